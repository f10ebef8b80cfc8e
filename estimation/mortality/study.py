"""From a forecast's options to each group's series, and the plan for fitting them."""

from dataclasses import dataclass, replace

import numpy as np

from estimation.bundled import DATA
from estimation.errors import InputError
from estimation.limits import HORIZON
from estimation.mortality.model.series import Series
from estimation.mortality.options import MortalityOptions
from estimation.mortality.plan import Plan
from estimation.mortality.reading import CASES_SCHEMA, FEWEST_YEARS, SCHEMA, GroupRates, read_groups
from estimation.results.findings import Findings
from estimation.results.runner import Study
from estimation.tables.countries import given_column
from estimation.tables.groups import Group
from estimation.tables.population import Population, load_population, of_countries
from estimation.tables.read import read_for
from estimation.tables.source import open_source
from estimation.tables.table import Table


@dataclass(frozen=True)
class GroupSeries:
    """All of the file's years, those to fit, and a blank series for the years to forecast."""

    every: Series
    fitted: Series
    future: Series


def read_study(options: MortalityOptions, findings: Findings) -> Study[Plan, GroupSeries]:
    schema = CASES_SCHEMA if options.events == "cases" else SCHEMA
    table = read_for(options, options.data, schema, options.command)
    regions = _regions(table, wanted="regional" in (options.methods or ()))
    rates = read_groups(table, _populations(table, options, findings), findings)
    by_age = any(group.series.by_age for group in rates.values())
    plan = Plan.of(options, _standard(table, options, by_age), regions)
    plan.check(by_age)

    def prepare(group: Group, group_rates: GroupRates) -> GroupSeries:
        name = f"{table.name} ({group})" if group else table.name
        return GroupSeries(*_prepare(findings.for_group(group), group_rates, plan, name))

    groups = findings.usable(prepare, rates)
    return Study(plan, groups, table, options.methods or (), {"to": plan.to}, options.workers)


def _standard(table: Table, options: MortalityOptions, by_age: bool) -> Population | None:
    """The population by which rates are standardised, under the name that a report gives it."""
    if not by_age and options.standard is not None:
        raise InputError(f"{table.name} has no ages to standardise. Leave out --standard.")
    if not by_age:
        return None
    if options.standard is not None:
        return load_population(None, options.standard)
    world = load_population(None, open_source(DATA / "who_standard_population.csv"))
    assert world is not None
    return replace(world, name="the WHO world standard (Ahmad et al. 2001)")


def _populations(
    table: Table, options: MortalityOptions, findings: Findings
) -> dict[str, Population]:
    people = load_population(options.country, options.population)
    table.hints.country = given_column(table, options, people) or table.hints.country
    if people is None:
        return of_countries(table, table.hints.country) if table.hints.country else {}
    table.hints.country = None
    findings.assume(*people.notes)
    return dict.fromkeys(table.groups().unique(), people)


def _regions(table: Table, wanted: bool) -> dict[Group, list[Group]]:
    """The groups that are regions, under the group that they sum to. It is empty without any."""
    if wanted and table.by and not table.has("region"):
        table.roles["region"] = table.by[-1]
    column = table.roles.get("region")
    if wanted and column is not None and column not in table.by:
        table.by.append(column)
    if column is None or column not in table.by:
        table.roles.pop("region", None)
        return {}
    regions: dict[Group, list[Group]] = {}
    for group in map(table.group, table.groups().unique()):
        if column not in group.total_over:  # a total that could not be rebuilt is no region
            regions.setdefault(group.without(column), []).append(group)
    return regions


def _prepare(
    findings: Findings, group: GroupRates, plan: Plan, name: str
) -> tuple[Series, Series, Series]:
    """All of the file's years, those to fit, and a blank series for the years to forecast."""
    every = group.series
    if not np.isfinite(every.weights).all(axis=1).any():
        assert plan.standard is not None
        shares = plan.standard.in_bands(every.years, every.bands)
        every = replace(every, weights=shares / shares.sum(1, keepdims=True), standardised=True)
        findings.assume(
            "No population is known, so the rate at all ages is the standardised one. Give "
            "--country or --population for the crude rate and the expected count."
        )
    rated = (np.isfinite(every.rate) | every.hidden).any(axis=1)
    series = every.during(rated & (every.years >= plan.years[0]) & (every.years <= plan.years[1]))
    if (shown := np.isfinite(series.rate).any(axis=1).sum()) < FEWEST_YEARS:
        raise InputError(
            f"{name}: {shown} year(s) to fit, and a trend needs at least "
            f"{FEWEST_YEARS}. Add years{', or widen --fit' * bool(np.isfinite(plan.years).any())}."
        )
    first, last = series.years[0], series.years[-1]
    if plan.options.to is not None and plan.to < last:
        raise InputError(
            f"{name}: the target --to {plan.to} is before the end of the data "
            f"({first:g}-{last:g}). Give a later year, or fit earlier years with --fit FIRST:LAST."
        )
    if plan.to < last:
        raise InputError(f"{name}: every target is past. Give a later year to forecast with --to.")
    step = np.gcd.reduce(np.diff(series.years).astype(int))
    distant = plan.options.threshold or plan.options.events == "cases"
    end = max(plan.last, last + step, HORIZON if distant else 0)
    asked = [plan.to, *(target.year for target in plan.targets if target.year > last)]
    future = group.blank(np.union1d(np.arange(last, end + 1, step), asked))
    weighted = np.isfinite(future.weights).all(axis=1)
    if weighted[future.years <= plan.last].all() and not series.standardised:
        return every, series, future.during(weighted | (future.years == last + step))
    years, weights = np.r_[series.years, future.years], np.vstack([series.weights, future.weights])
    latest = np.flatnonzero(np.isfinite(weights).all(axis=1))
    if not len(latest):
        raise InputError(f"{name}: no year that is fitted has every age. Add them, or widen --fit.")
    if series.standardised:
        weighted, latest = np.zeros_like(weighted), latest[:1]
    else:
        findings.table("held_ages", {"year": years[latest[-1:]]})
        findings.assume(
            f"No population is known after {years[latest[-1]]:g}, so the rate at all ages keeps "
            "that year's mix of ages. Give --country or --population to allow for ageing."
        )
    held = np.where(weighted[:, None], future.weights, weights[latest[-1]])
    return every, series, replace(future, weights=held, standardised=series.standardised)
