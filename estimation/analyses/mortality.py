"""`estimate mortality`."""

from collections.abc import Mapping

import numpy as np

from estimation.analyses import options as o
from estimation.analyses.entry import analysis
from estimation.bundled import DATA
from estimation.errors import InputError
from estimation.inference.model import Settings
from estimation.inference.result import Result
from estimation.mortality.analysis import analyse
from estimation.mortality.cohort import Windows
from estimation.mortality.methods import Plan
from estimation.mortality.reading import SCHEMA, read_groups
from estimation.tables.population import load_population
from estimation.tables.read import read_table
from estimation.tables.source import TableLike, open_source
from estimation.tables.table import Table
from estimation.tables.typed import span


@analysis("mortality")
def forecast_mortality(
    data: TableLike,
    *,
    to: o.Year,
    fit: str | None = None,
    by: o.Names = (),
    methods: o.Names | None = None,
    country: str | None = None,
    population: TableLike | None = None,
    standard: TableLike | None = None,
    threshold: o.Positive | None = None,
    backtest: bool = True,
    cohort_from: str | None = None,
    cohort_to: str | None = None,
    cohort_start: o.Year | None = None,
    columns: Mapping[str, str] | None = None,
    reading: Mapping[str, str] | None = None,
    priors: o.PriorSettings | None = None,
    draws: o.Draws = 4000,
    sampler: o.Sampler = "auto",
    level: o.Level = 0.95,
    seed: o.Seed = 1,
) -> Result:
    """Forecast a death rate per 100,000 to the year `to`, with a back-test of each method.

    >>> result = forecast_mortality(
    ...     "example:japan_tb_mortality_by_sex", to=1980, fit="1953:1967", by=["sex"],
    ...     methods=["log-linear"],
    ... )
    >>> result.estimates.query("quantity == 'rate' and year == 1980").estimate.round(3).tolist()
    [2.719, 9.176]
    """
    table = read_table(data, SCHEMA, columns, by, o.reading_of(reading))
    totals = _totals(table, wanted="regional" in (methods or ()))
    people = load_population(country, population)
    groups = read_groups(table, people)
    by_age = any(group.series.by_age for group in groups.values())
    if standard is not None and not by_age:
        raise InputError(f"{table.name} has no ages to standardise. Leave out --standard.")
    source = open_source(DATA / "who_standard_population.csv" if standard is None else standard)
    earlier, later = (
        None if text is None else span(text if ":" in text else f"{text}:{text}", flag, "1961:1963")
        for text, flag in ((cohort_from, "--cohort-from"), (cohort_to, "--cohort-to"))
    )
    plan = Plan(
        to=to,
        settings=Settings(level, seed, draws, sampler),
        methods=methods or None,
        fit=(-np.inf, np.inf) if fit is None else span(fit, "--fit", "1953:1967"),
        windows=Windows(earlier, later, cohort_start),
        priors=priors or {},
        threshold=threshold,
        standard=load_population(None, source) if by_age else None,
        backtest=backtest,
    )
    totals = {total: [g for g in labels if g in groups] for total, labels in totals.items()}
    findings = analyse(groups, totals, plan, table.name)
    findings.note_input(table.record())
    findings.assume(*(people.notes if people else ()))
    if by_age:
        name = "the WHO world standard (Ahmad et al. 2001)" if standard is None else source.name
        findings.assume(f"Standardised rates use {name}, over the file's ages.")
    return findings.result(input=table.record())


def _totals(table: Table, wanted: bool) -> dict[str, list[str]]:
    """The groups that are regions, under the label of what they sum to."""
    if wanted and table.by and not table.has("region"):
        table.roles["region"] = table.by[-1]
    region = table.roles.get("region")
    if wanted and region is not None and region not in table.by:
        table.by.append(region)
    if region not in table.by:
        table.roles.pop("region", None)
        return {}
    regions = table.groups()
    return {
        total: list(labels.unique())
        for total, labels in regions.groupby(table.groups(without=region), sort=False)
    }
