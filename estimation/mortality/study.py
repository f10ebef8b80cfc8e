"""From a forecast's options to each group's series, and the plan for fitting them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from estimation.bundled import DATA
from estimation.errors import InputError
from estimation.limits import HORIZON
from estimation.messages import Message, flag
from estimation.mortality.fitting.joinpoint import room_for_bends
from estimation.mortality.methods import REGIONAL
from estimation.mortality.model.series import Series
from estimation.mortality.options import MortalityOptions
from estimation.mortality.plan import Plan
from estimation.mortality.proposers import attempt_series
from estimation.mortality.ratios import Level, read_levels
from estimation.mortality.reading import FEWEST_YEARS, GroupRates, read_groups
from estimation.mortality.trend import observed_logs
from estimation.options.shared import STANDARDS
from estimation.results.findings import Findings
from estimation.results.runner import Study
from estimation.tables.cells import Cell, label
from estimation.tables.countries import FIRST_REGION, known_country
from estimation.tables.groups import Group
from estimation.tables.labels import About, about
from estimation.tables.population import Population, load_population
from estimation.tables.reading import Reading
from estimation.tables.source import open_source
from estimation.tables.table import Table
from estimation.tables.whose_population import second_population

_GIVE_A_POPULATION = "Give " + flag("--country") + " or " + flag("--population")
_MOST_YEARS = 30  # of a table by age that are fitted by default; our judgement
_TUBERCULOSIS = re.compile(
    r"(?<![a-z])(?<!non-)(?:tb|tbc|tuberculos[ie]s?|tuberkulose)(?![a-z])|結核", re.IGNORECASE
)


@dataclass(frozen=True)
class GroupSeries:
    """All of the file's years, those to fit, and a blank series for the years to forecast."""

    every: Series
    fitted: Series
    future: Series
    levels: Sequence[Level] = ()  # the same people, by the values of the risk factors


def read_study(options: MortalityOptions, findings: Findings) -> Study[Plan, GroupSeries]:
    asked = options.methods or ()
    table = attempt_series(options).table
    levels = read_levels(options, table) if options.adjust else {}
    if REGIONAL.name in asked and table.by and not table.has("region"):
        table = table.with_role("region", table.by[-1])
    if table.roles.get("region") not in table.by:
        table = table.without_roles("region")
    regions = _regions(table)
    rates = read_groups(table, options, findings)

    by_age = any(group.series.by_age for group in rates.values())
    years = np.concatenate([group.series.years[group.series.measured] for group in rates.values()])
    plan = Plan.of(options, _standard(table, options, by_age), regions, years)
    plan.check(by_age)

    def prepare(group: Group, group_rates: GroupRates) -> GroupSeries:
        file = f"{table.name} ({group})" if group else table.name
        series = _group_series(group_rates, plan, file, findings.for_group(group))
        return replace(series, levels=levels.get(group, ()))

    groups = findings.usable(prepare, rates)
    settings: dict[str, object] = {"to": plan.to}
    if any(group.fitted.of_counts for group in groups.values()):
        settings["of_counts"] = True
    standardised = [str(group) for group, series in groups.items() if series.fitted.standardised]
    if standardised:
        settings["standardised"] = standardised
    if table.by and all(_are_other_people(table, name) for name in table.by):
        plan = replace(plan, groups_add_up=True)
    of_tuberculosis = _groups_of_tuberculosis(table, options, list(groups))
    if of_tuberculosis:
        settings["tuberculosis"] = of_tuberculosis
    return Study(plan, groups, table, asked, settings, options.workers)


def _are_other_people(table: Table, header: str) -> bool:
    """Whether a column's values are places or kinds of people, whose counts can be added up."""
    is_same = table.reading.column(header).same_people
    if is_same is not None:
        return not is_same
    if header in table.country_columns:  # a list of countries may also hold regions of the world
        return all(map(_is_one_country, table.cells[header].unique()))
    return about(table, header) in (About.PLACE, About.PEOPLE)


def _is_one_country(cell: Cell) -> bool:
    country = known_country(label(cell))
    return country is not None and country.code < FIRST_REGION


def _groups_of_tuberculosis(
    table: Table, options: MortalityOptions, groups: list[Group]
) -> list[str]:
    """The labels of those that the file or an option says are of tuberculosis."""
    named = [str(group) for group in groups if _TUBERCULOSIS.search(group)]
    if named and not options.end_tb:
        return named
    said_of_all = [Path(table.name).name, *table.roles.values(), *table.text]
    said_of_all += [table.only_value(name) or "" for name in table.unused]
    said_of_all += map(str, table.facts.values())
    if options.end_tb or any(map(_TUBERCULOSIS.search, said_of_all)):
        return [str(group) for group in groups]
    return []


def _standard(table: Table, options: MortalityOptions, by_age: bool) -> Population | None:
    """The population by which rates are standardised, under the name that a report gives it."""
    if not by_age and options.standard is not None:
        raise InputError(
            f"{table.name} has no ages to standardise.", "Leave out " + flag("--standard") + "."
        )
    if not by_age:
        return None
    name = "who" if options.standard is None else options.standard
    if not isinstance(name, str):
        return second_population(table, None, options.standard, "standard")
    file = DATA / f"{name.replace('-', '_')}_standard_population.csv"
    named = load_population(None, open_source(file), Reading())
    assert named is not None
    return replace(named, name=STANDARDS[name])


def _regions(table: Table) -> dict[Group, list[Group]]:
    """The groups that are regions, under the group that they sum to. It is empty without any."""
    column = table.roles.get("region")
    if column is None:
        return {}
    regions: dict[Group, list[Group]] = {}
    for name in table.groups().unique():
        group = table.group(name)
        if column not in group.total_over:  # a total that could not be rebuilt is no region
            regions.setdefault(group.without(column), []).append(group)
    return regions


def _group_series(rates: GroupRates, plan: Plan, file: str, findings: Findings) -> GroupSeries:
    """`file` names the table and the group in an error."""
    every = rates.series
    if not _has_weights(every).any():
        every = _standardised(every, plan, findings)
    fitted = _useful_years(_years_to_fit(every, plan, file), plan, findings)
    _require_target_ahead(fitted, plan, file)
    _require_room_for_turns(fitted, plan, file)
    future = _years_to_forecast(rates, fitted, plan, file, findings)
    return GroupSeries(every, fitted, future)


def _has_weights(series: Series) -> np.ndarray:
    """For each year, whether its mix of ages is known."""
    return np.isfinite(series.weights).all(axis=1)


def _standardised(series: Series, plan: Plan, findings: Findings) -> Series:
    """With the standard's mix of ages, for want of a population."""
    assert plan.standard is not None
    people = plan.standard.in_bands(series.years, series.bands)
    findings.assume(
        Message(
            "No population is known, so the rate at all ages is the standardised one.",
            _GIVE_A_POPULATION + " for the crude rate and the expected count.",
        )
    )
    return replace(series, weights=people / people.sum(axis=1, keepdims=True), standardised=True)


def _years_to_fit(every: Series, plan: Plan, file: str) -> Series:
    first, last = plan.years
    fitted = every.during(every.measured & (every.years >= first) & (every.years <= last))
    years_with_rates = np.isfinite(fitted.rate).any(axis=1).sum()
    if years_with_rates < FEWEST_YEARS:
        remedy = "Give a table with more years."
        if np.isfinite(plan.years).any():
            remedy = "Widen " + flag("--fit") + "."
        raise InputError(
            f"{years_with_rates} year(s) to fit, and a trend needs at least {FEWEST_YEARS}.",
            remedy,
            file=file,
        )
    return fitted


def _useful_years(series: Series, plan: Plan, findings: Findings) -> Series:
    """The last years of a long table by age, unless the user has chosen the years."""
    if plan.options.fit is not None or not series.by_age or len(series.years) <= _MOST_YEARS:
        return series
    first = min(series.years[-_MOST_YEARS], plan.first_named_year)
    if first <= series.years[0]:
        return series
    every_year = f"{series.years[0]:g}:{series.years[-1]:g}"
    findings.assume(
        Message(
            f"Only the years from {first:g} on were fitted, since earlier ones say little of "
            "today's trends by age.",
            flag("--fit", every_year) + " takes them all.",
        )
    )
    return series.during(series.years >= first)


def _require_room_for_turns(fitted: Series, plan: Plan, file: str) -> None:
    wanted = plan.options.joinpoints
    if not wanted:
        return
    most = room_for_bends(len(observed_logs(fitted, plan).years))
    if wanted > most:
        raise InputError(
            flag("--joinpoints", wanted) + f" is too many for its years, which allow {most}.",
            "Give fewer, or let the data choose.",
            file=file,
        )


def _require_target_ahead(fitted: Series, plan: Plan, file: str) -> None:
    first = fitted.years[0]
    last = fitted.years[-1]
    if plan.to >= last:
        return
    if plan.options.to is None:
        remedy = "Give a later year to forecast with " + flag("--to") + "."
        raise InputError("every target is past.", remedy, file=file)
    target = "the target " + flag("--to", plan.to)
    raise InputError(
        target + f" is before the end of the data ({first:g}-{last:g}).",
        "Give a later year, or fit earlier years with " + flag("--fit", "FIRST:LAST") + ".",
        file=file,
    )


def _years_to_forecast(
    rates: GroupRates, fitted: Series, plan: Plan, file: str, findings: Findings
) -> Series:
    """A blank series from the last year fitted, at the data's own spacing and in each target."""
    last = fitted.years[-1]
    step = np.gcd.reduce(np.diff(fitted.years).astype(int))
    end = max(plan.last, last + step)
    if plan.options.threshold or plan.options.events == "cases":
        end = max(end, HORIZON)  # the year in which a rate is reached may be far off
    asked = [plan.to] + [target.year for target in plan.targets if target.year > last]
    future = rates.blank(np.union1d(np.arange(last, end + 1, step), asked))

    weighted = _has_weights(future)
    if weighted[future.years <= plan.last].all() and not fitted.standardised:
        return future.during(weighted | (future.years == last + step))
    return _with_ages_held(fitted, future, file, findings)


def _with_ages_held(fitted: Series, future: Series, file: str, findings: Findings) -> Series:
    """The future, in which years without a population keep the last mix of ages that is known."""
    years = np.concatenate([fitted.years, future.years])
    weights = np.vstack([fitted.weights, future.weights])
    known = np.flatnonzero(np.isfinite(weights).all(axis=1))
    if not len(known):
        remedy = (
            "Widen "
            + flag("--fit")
            + ". If an absent age had none, give "
            + flag("--absent", "zero")
            + "."
        )
        raise InputError("no year that is fitted has every age.", remedy, file=file)
    if fitted.standardised:
        standard = np.tile(weights[known[0]], (len(future.years), 1))
        return replace(future, weights=standard, standardised=True)

    latest = known[-1]
    findings.table("held_ages", {"year": [years[latest]]})
    findings.assume(
        Message(
            f"No population is known after {years[latest]:g}, so the rate at all ages keeps that "
            "year's mix of ages.",
            _GIVE_A_POPULATION + " to allow for ageing.",
        )
    )
    held = np.where(_has_weights(future)[:, None], future.weights, weights[latest])
    return replace(future, weights=held)
