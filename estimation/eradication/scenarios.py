"""Three futures for a history of risk, each carried draw by draw to the eradication year."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from estimation.eradication import people
from estimation.eradication.model import LEAD_IN, infected_share
from estimation.eradication.options import Future
from estimation.eradication.outputs import add_rows
from estimation.eradication.walks import Past, drift, drift_limit
from estimation.errors import InputError
from estimation.inference.model import Settings
from estimation.limits import HORIZON
from estimation.results.findings import Findings
from estimation.tables.population import Population

_DECADES = range(1950, 2060, 10)


@dataclass(frozen=True)
class Paths:
    """Log risks (or log hazards) by draw and year, with each draw's age weights."""

    logs: np.ndarray
    weights: np.ndarray | None


@dataclass(frozen=True)
class _History:
    """Annual risks by draw and year."""

    years: np.ndarray
    risk: np.ndarray
    weights: np.ndarray | None

    def shares(self, structure: np.ndarray, mid_year: bool) -> np.ndarray:
        share = infected_share(self.risk, structure, self.weights)
        return 1 - (1 - share) * np.sqrt(1 - self.risk[:, LEAD_IN:]) if mid_year else share

    def counted(self, year: int, living: np.ndarray) -> np.ndarray:
        return people.counted(self.risk[:, : int(year - self.years[0]) + 1], self.weights, living)


@dataclass(frozen=True)
class Outlook:
    """The population, what is assumed about the future, and what is wanted of it."""

    population: Population
    settings: Settings
    future: Future
    at: int | None = None  # the year in which people are counted
    mid_year: bool = False  # yearly shares at exact ages, and not at Ohmori's whole ones
    shares_by_age: bool = False  # get rows in the year in which people are counted
    every: int = 1  # years between the rows of a yearly series
    decades: bool = False
    summed: bool = False  # this population is one of several that make a total

    def __post_init__(self) -> None:
        ages = self.population.ages
        if ages.lower > 0 or ages.upper < 60 or self.population.people.lower.max() == 0:
            raise InputError(
                f"The population of {self.population.name} covers ages {ages.label} only, or has "
                "no ages. Eradication needs the whole population, by age."
            )
        first, last = self.population.years
        held = self.future.hold_population
        if held is not None and not first <= held <= last:
            raise InputError(
                f"--hold-population {held} is outside the population's years. "
                f"Give a year from {first:g} to {last:g}."
            )

    def years(self, start: float) -> np.ndarray:
        """From the year before the first that is reported, which is 1950 at the latest."""
        return np.arange(min(1950, int(start), self.at or 1950) - 1, HORIZON + 1)

    def structure(self, years: np.ndarray) -> np.ndarray:
        living = self.population.by_single_age(
            np.minimum(years, self.future.hold_population or HORIZON)
        )
        return living / living.sum(axis=1, keepdims=True)

    def people(self, year: int) -> np.ndarray:
        years = np.array([year])
        return self.structure(years)[0] * self.population.by_single_age(years).sum()

    def describe(self, turn: float) -> list[str]:
        future, (first, last) = self.future, self.population.years
        if future.hold_population is not None:
            held = (
                f"The age structure is held at that of {future.hold_population} from then on. It "
                "is a stand-in, not a projection; an older population eradicates later."
            )
        elif np.isinf(last):
            held = "One age structure stands for all years."
        else:
            held = f"Outside {first:g}-{last:g} the nearest year's age structure is used."
        return [
            *self.population.notes,
            held,
            f"Eradication is the first year in which under {future.threshold * 100:g}% of the "
            "population is infected and the share is still falling, if it then stays under. "
            "Infection lasts for life, and nobody migrates.",
            f"Scenarios: the trend continues; it slows to {future.slowdown:g} of its pace after "
            f"{turn:g}; and predictive, in which the yearly change in log risk wanders after "
            f"{turn:g}. Its steps have an SD of {future.wander:g} a year and fade over "
            f"{future.wander_memory:g} years, so its SD never passes {drift_limit(future):.2g}.",
        ]


def add_scenarios(
    findings: Findings,
    method: str,
    outlook: Outlook,
    turn: float,
    paths: Callable[[np.ndarray], tuple[Paths | None, Paths | None]],
    to_risk: Callable[[np.ndarray], np.ndarray],
    past: Past | None = None,
    **keys: Any,
) -> None:
    """Add the rows of all scenarios. They part in the year `turn`.

    `paths(years)` gives the continuing trend at the estimate and over the draws. Either may be
    None: a posterior has no separate estimate, and a fixed scenario has no draws. `past`, if given,
    is the part of those draws that no data inform.
    """
    years = outlook.years(turn)
    exposure = np.arange(years[0] - LEAD_IN, HORIZON + 1)
    point, draws = paths(exposure)
    structure = outlook.structure(years)
    future = exposure[1:] > turn

    def changed(base: Paths | None, pace: float = 1.0, strays: Any = 0.0) -> _History | None:
        if base is None:
            return None
        change = np.cumsum(((pace - 1) * np.diff(base.logs) + strays) * future, axis=1)
        logs = base.logs + np.pad(change, ((0, 0), (1, 0)))
        return _History(exposure, to_risk(np.minimum(logs, 10)), base.weights)

    base = draws or point
    assert base is not None
    count = len(base.logs) if draws else outlook.settings.kept_draws
    rng, strays = outlook.settings.rng("wander"), np.zeros((count, len(future)))
    strays[:, future] = drift(outlook.future, count, future.sum(), rng)
    if past is not None:
        base = replace(base, logs=past.varied(base.logs, exposure, count, outlook.future, rng))
    slowdown = outlook.future.slowdown
    scenarios = {
        "continues": (changed(point), changed(draws)),
        "slows": (changed(point, slowdown), changed(draws, slowdown)),
        "predictive": (None, changed(base, strays=strays)),
    }
    for scenario, histories in scenarios.items():
        own = {"scenario": scenario, **keys}
        at_point, over_draws = (
            None if h is None else h.shares(structure, outlook.mid_year) for h in histories
        )
        threshold, every = outlook.future.threshold, outlook.every
        shown = (years % every == 0) | (years == outlook.at)
        add_rows(findings, method, at_point, over_draws, years, shown, threshold, turn, own)
        _add_people(findings, method, outlook, histories, own)
    findings.assume(*outlook.describe(turn), *([] if past is None else [past.describe()]))
    findings.assume(*people.ASSUMPTIONS[: 1 if outlook.at is None else 2])


def _add_people(
    findings: Findings,
    method: str,
    outlook: Outlook,
    histories: tuple[_History | None, _History | None],
    keys: dict[str, Any],
) -> None:
    def count(year: int) -> people.Count:
        living = outlook.people(year)
        point, draws = (None if h is None else h.counted(year, living) for h in histories)
        return people.count_of(point, draws, living)

    if outlook.decades and keys["scenario"] != "predictive":
        people.add_decades(findings, method, {year: count(year) for year in _DECADES}, keys)
    if outlook.at is None:
        return
    own, found = {"method": method, "year": outlook.at, **keys}, count(outlook.at)
    # A survey's yearly shares have rows by age only if asked: scripts pick them by year alone.
    by_age = outlook.shares_by_age or outlook.future.at is not None
    people.add_count(findings, found, own, people.BANDS[: None if by_age else 0])
    people.add_population(findings, found, outlook.at)
    failed = any(c.status == "fail" and c.method in (None, method) for c in findings.checks)
    if outlook.summed and not failed:
        # Every group has the same random numbers, so its draws are shuffled before they are added.
        infected = found.infected
        if infected.draws is not None:
            rng = outlook.settings.rng("total", findings.group)
            order = rng.permutation(outlook.settings.kept_draws) % infected.count
            infected = replace(infected, draws=infected.draws[order])
        findings.summable[tuple(own.items())] = replace(found, infected=infected)
