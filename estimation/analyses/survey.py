"""`estimate survey`."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Annotated, Any

from pydantic import Field

from estimation.analyses import options as o
from estimation.analyses.entry import analysis
from estimation.eradication.fitted import add_fitted
from estimation.eradication.scenarios import Outlook
from estimation.errors import InputError
from estimation.infection.analysis import analyse
from estimation.infection.observation import parse_observation
from estimation.infection.outcomes import DEFAULT_CUTOFF
from estimation.infection.plan import METHODS, Plan
from estimation.infection.reading import SCHEMA, Selection, read_survey
from estimation.inference.model import Settings
from estimation.inference.result import Result
from estimation.tables.population import load_population
from estimation.tables.read import read_table
from estimation.tables.source import TableLike


@analysis("survey")
def fit_survey(
    data: TableLike,
    *,
    year: float | str | None = None,
    by: o.Names = (),
    methods: o.Names | None = None,
    age_range: str | None = None,
    exact_ages: bool = False,
    oldest_age: o.Age | None = None,
    to: o.Year | None = None,
    country: str | None = None,
    population: TableLike | None = None,
    hold_population: o.Year | None = None,
    threshold: o.Share | None = None,
    flat_before: o.Year | None = None,
    slow_after: o.Year | None = None,
    slowdown: o.Fraction | None = None,
    wander: o.Fraction | None = None,
    age: float | str | None = None,
    where: o.Names = (),
    codes: str | None = None,
    cutoff: o.Positive | None = None,
    mirror_at: o.Positive | None = None,
    sensitivity: float | str = 1.0,
    specificity: float | str = 1.0,
    reversion: float | str = 0.0,
    repeat_tests: bool = False,
    curves: o.Names = ("exponential",),
    breaks: Sequence[float] = (),
    fixed_s: Annotated[float, Field(ge=-1, le=1)] | None = None,
    pool: bool = False,
    columns: Mapping[str, str] | None = None,
    reading: Mapping[str, str] | None = None,
    priors: o.PriorSettings | None = None,
    draws: o.Draws = 4000,
    sampler: o.Sampler = "auto",
    level: o.Level = 0.95,
    seed: o.Seed = 1,
) -> Result:
    """Estimate the annual risk of infection and its trend from prevalence by age.

    With `country` or `population`, each fit is also carried to the year of eradication.
    `data` is a path or a DataFrame. The options are those of `estimate survey`; docs/reference.md
    describes each.

    >>> result = fit_survey("example:okinawa_1968", methods=["least-squares"])
    >>> result.estimates.query("quantity == 'c'").estimate.round(3).item()
    2.384
    """
    settings = Settings(level, seed, draws, sampler)
    observation = parse_observation(sensitivity, specificity, reversion)
    people = load_population(country, population)
    future: dict[str, Any] = {
        "hold_population": hold_population,
        "threshold": threshold,
        "slowdown": slowdown,
        "wander": wander,
    }
    for name, value in {**future, "flat_before": flat_before, "slow_after": slow_after}.items():
        if value is not None and people is None:
            flag = name.replace("_", "-")
            raise InputError(
                f"--{flag} is for the eradication year. Add --country or --population."
            )
    table = read_table(data, SCHEMA, columns, by, o.reading_of(reading))
    selection = Selection(year, age, age_range, exact_ages, oldest_age, where, cutoff, codes)
    survey, sizes = read_survey(table, selection)
    if mirror_at is not None and sizes is None:
        raise InputError(f"{table.name} has no indurations in use. Leave out --mirror-at.")
    project = None
    if people is not None:
        outlook = Outlook(people, settings, **{n: v for n, v in future.items() if v is not None})
        project = partial(add_fitted, outlook, table.group_keys(), flat_before, slow_after)
    plan = Plan(
        settings=settings,
        methods=sorted(methods or METHODS, key=lambda m: METHODS.index(m) if m in METHODS else 0),
        curves=curves or ("exponential",),
        breaks=tuple(sorted(set(breaks))),
        fixed_s=fixed_s,
        observation=observation,
        priors=priors or {},
        to=to,
        pool=pool,
        repeat_tests=repeat_tests,
        cutoff=cutoff or DEFAULT_CUTOFF,
        mirror_at=mirror_at,
        project=project,
    )
    findings = analyse(survey, sizes, plan)
    findings.note_input(table.record())
    return findings.result(input=table.record())
