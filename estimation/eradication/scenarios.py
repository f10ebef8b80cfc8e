"""Three futures for a history of risk, each carried draw by draw to the eradication year."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from estimation.eradication import people
from estimation.eradication.model import LEAD_IN, eradication_year, infected_share
from estimation.eradication.options import Future
from estimation.eradication.walks import Past, drift, drift_limit
from estimation.errors import InputError
from estimation.inference.estimate import Estimate
from estimation.inference.model import Settings
from estimation.limits import HORIZON
from estimation.messages import flag
from estimation.results.findings import Findings
from estimation.tables.population import Population

MOST_LOG_HAZARD = 10  # at which everyone is infected at once; a cap against overflow
_LATEST_START = 1950  # of a yearly series, which is where the UN's populations begin
_LEAST_TOP_AGE = 60  # of a table that can stand for a whole population, by our judgement
_DECADES = range(1950, 2060, 10)  # the years of the figure by age, after Ohmori's Figure 3


@dataclass(frozen=True)
class Paths:
    """Log risks (or log hazards) of shape (draws, years), and weights for the age at exposure."""

    logs: np.ndarray
    weights: np.ndarray | None


@dataclass(frozen=True)
class _History:
    """Annual risks of shape (draws, years), and weights for the age at exposure."""

    years: np.ndarray
    risk: np.ndarray
    weights: np.ndarray | None

    def shares(self, structure: np.ndarray, mid_year: bool) -> np.ndarray:
        """The share infected in each year after the lead-in: at its start, or in its middle."""
        share = infected_share(self.risk, structure, self.weights)
        if not mid_year:
            return share
        escapes_half_a_year = np.sqrt(1 - self.risk[:, LEAD_IN:])
        return 1 - (1 - share) * escapes_half_a_year

    def counted(self, year: int, living: np.ndarray) -> np.ndarray:
        risk_so_far = self.risk[:, : int(year - self.years[0]) + 1]
        return people.counted(risk_so_far, self.weights, living)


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
    decades: bool = False  # people are also counted in every tenth year
    summed: bool = False  # this population is one of several that make a total
    eradicates: bool = True  # without it, there are only the people infected in the year `at`

    def __post_init__(self) -> None:
        ages = self.population.ages
        if not has_all_ages(self.population):
            raise InputError(
                f"The population of {self.population.name} covers ages {ages.label} only, or has "
                "no ages.",
                "Eradication needs the whole population, by age.",
                about="--population",
            )
        first, last = self.population.years
        held = self.future.hold_population
        if held is not None and not first <= held <= last:
            raise InputError(
                flag("--hold-population", held) + " is outside the population's years.",
                f"Give a year from {first:g} to {last:g}.",
            )

    def years(self, start: float) -> np.ndarray:
        """The years that are reported, from `start` at the latest, and the one before them."""
        first = min(_LATEST_START, int(start))
        if self.at is not None:
            first = min(first, self.at)
        return np.arange(first - 1, HORIZON + 1)

    def years_of_exposure(self, start: float) -> np.ndarray:
        """Those years, and the earlier ones that the oldest people have lived through."""
        return np.arange(self.years(start)[0] - LEAD_IN, HORIZON + 1)

    def structure(self, years: np.ndarray) -> np.ndarray:
        """Each whole age's share of the population, of shape (years, ages)."""
        if self.future.hold_population is not None:
            years = np.minimum(years, self.future.hold_population)
        living = self.population.by_single_age(years)
        return living / living.sum(axis=1, keepdims=True)

    def people(self, year: int) -> np.ndarray:
        """At each whole age. A structure that is held keeps that year's own total."""
        years = np.array([year])
        return self.structure(years)[0] * self.population.by_single_age(years).sum()

    def describe(self, turn: float) -> list[str]:
        future = self.future
        if not self.eradicates:
            return [
                *self.population.notes,
                self._describe_structure(),
                "These data show no clear trend, so no year of eradication is given.",
            ]
        return [
            *self.population.notes,
            self._describe_structure(),
            f"Eradication is the first year in which under {future.threshold * 100:g}% of the "
            "population is infected and the share is still falling, if it then stays under. "
            "Infection lasts for life, and nobody migrates.",
            f"Scenarios: the trend continues; it slows to {future.slowdown:g} of its pace after "
            f"{turn:g}; and predictive, in which the yearly change in log risk wanders after "
            f"{turn:g}. Its steps have an SD of {future.wander:g} a year and fade over "
            f"{future.wander_memory:g} years, so its SD never passes {drift_limit(future):.2g}.",
        ]

    def _describe_structure(self) -> str:
        held = self.future.hold_population
        if held is not None:
            return (
                f"The age structure is held at that of {held} from then on. It "
                "is a stand-in, not a projection; an older population eradicates later."
            )
        first, last = self.population.years
        if np.isinf(last):
            return "One age structure stands for all years."
        return f"Outside {first:g}-{last:g} the nearest year's age structure is used."


def add_scenarios(
    findings: Findings,
    method: str,
    outlook: Outlook,
    turn: float,
    trend: Estimate[Paths],
    to_risk: Callable[[np.ndarray], np.ndarray],
    past: Past | None = None,
    **keys: Any,
) -> None:
    """Add the rows of all scenarios.

    Args:
        turn: The year after which the scenarios part.
        trend: As it would continue, in each of `outlook.years_of_exposure(turn)`.
        to_risk: From the trend's logarithms to annual risks.
        past: The part of the trend's draws that no data inform, if that is to be varied.
        keys: Further columns of each row.
    """
    years = outlook.years(turn)
    structure = outlook.structure(years)
    for scenario, history in _histories(outlook, turn, trend, to_risk, past).items():
        row_keys = {"scenario": scenario, **keys}
        share = history.map(lambda risks: risks.shares(structure, outlook.mid_year))
        if outlook.eradicates:
            _add_eradication(findings, method, outlook, turn, share, row_keys)
        else:
            share_then = share.map(lambda shares: shares[:, years == outlook.at])
            findings.report("infected_share", method, share_then, year=outlook.at, **row_keys)
        if outlook.decades and scenario != "predictive":
            counts = {year: _count(outlook, history, year) for year in _DECADES}
            people.add_decades(findings, method, counts, row_keys)
        if outlook.at is not None:
            count = _count(outlook, history, outlook.at)
            _add_people(
                findings, outlook, count, {"method": method, "year": outlook.at, **row_keys}
            )

    findings.assume(*outlook.describe(turn))
    if past is not None:
        findings.assume(past.describe())
    findings.assume(people.EVER_IS_NOT_STILL)
    if outlook.at is not None:
        findings.assume(people.HOW_PEOPLE_ARE_COUNTED)


def _histories(
    outlook: Outlook,
    turn: float,
    trend: Estimate[Paths],
    to_risk: Callable[[np.ndarray], np.ndarray],
    past: Past | None,
) -> dict[str, Estimate[_History]]:
    """The annual risks under each scenario. `predictive` is made of draws alone."""
    years = outlook.years_of_exposure(turn)
    after_turn = years[1:] > turn  # of each step from one year to the next

    def history(paths: Paths, pace: float = 1.0, strays: np.ndarray | float = 0.0) -> _History:
        """After the turn, each yearly change in the logarithm is times `pace`, plus `strays`."""
        added_change = ((pace - 1) * np.diff(paths.logs) + strays) * after_turn
        departure = np.pad(np.cumsum(added_change, axis=1), ((0, 0), (1, 0)))
        logs = np.minimum(paths.logs + departure, MOST_LOG_HAZARD)
        return _History(years, to_risk(logs), paths.weights)

    draws = outlook.settings.kept_draws if trend.draws is None else len(trend.draws.logs)
    rng = outlook.settings.rng("wander")
    strays = np.zeros((draws, len(after_turn)))
    strays[:, after_turn] = drift(outlook.future, draws, after_turn.sum(), rng)
    unsure = trend.spread
    if past is not None:
        unsure = replace(unsure, logs=past.varied(unsure.logs, years, draws, outlook.future, rng))

    return {
        "continues": trend.map(history),
        "slows": trend.map(partial(history, pace=outlook.future.slowdown)),
        "predictive": Estimate(None, history(unsure, strays=strays), trend.every),
    }


def _add_eradication(
    findings: Findings,
    method: str,
    outlook: Outlook,
    turn: float,
    share: Estimate[np.ndarray],
    keys: dict[str, Any],
) -> None:
    """The year of eradication; and by year, the share infected and the chance of eradication."""
    years = outlook.years(turn)
    threshold = outlook.future.threshold
    eradicated = share.map(lambda shares: eradication_year(shares, years, threshold))
    findings.report("eradication_year", method, eradicated, whole=True, **keys)

    shown = (years % outlook.every == 0) | (years == outlook.at)
    shown[0] = False  # it is there only to show whether the next year's share is falling
    shown_share = share.map(lambda shares: shares[:, shown])
    findings.report("infected_share", method, shown_share, year=years[shown], **keys)
    chance = (eradicated.spread[:, None] <= years[shown]).mean(axis=0)
    findings.add("probability_eradicated", method, chance, year=years[shown], **keys)

    if np.median(eradicated.spread) <= turn:
        message = (
            f"The threshold is met by {turn:g}, before the scenarios part. The year then rests on "
            f"the risk assumed for the distant past, and no year before {years[1]} is projected."
        )
        findings.check("eradication", "warn", message, method)


def _count(outlook: Outlook, history: Estimate[_History], year: int) -> people.Count:
    living = outlook.people(year)
    infected = history.map(lambda risks: risks.counted(year, living))
    return people.Count(infected, people.in_bands(living))


def _add_people(
    findings: Findings, outlook: Outlook, count: people.Count, keys: dict[str, Any]
) -> None:
    """`keys` include the method and the year, since a total is made for each."""
    # A survey's yearly shares have rows by age only if asked: scripts pick them by year alone.
    if outlook.shares_by_age or outlook.future.at is not None:
        people.add_shares(findings, count, people.BANDS, **keys)
    if not outlook.population.counts_group:
        return
    people.add_counts(findings, count, **keys)
    people.add_population(findings, count, keys["year"])
    if outlook.summed and not _has_failed(findings, keys["method"]):
        findings.summable[tuple(keys.items())] = _shuffled(count, outlook.settings, findings.group)


def _has_failed(findings: Findings, method: str) -> bool:
    failures = [check for check in findings.checks if check.status == "fail"]
    return any(check.method in (None, method) for check in failures)


def _shuffled(count: people.Count, settings: Settings, group: str) -> people.Count:
    """Every group has the same random numbers, so its draws are shuffled before they are added.

    They are also repeated as far as needed to give all groups equally many.
    """
    infected = count.infected
    if infected.draws is None:
        return count
    order = settings.rng("total", group).permutation(settings.kept_draws) % infected.count
    return replace(count, infected=Estimate(infected.point, infected.draws[order]))


def has_all_ages(population: Population) -> bool:
    ages = population.ages
    return population.has_ages and ages.lower == 0 and ages.upper >= _LEAST_TOP_AGE
