"""Three futures for a history of risk, each carried draw by draw to the eradication year."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from estimation.eradication.model import HORIZON, LEAD_IN, infected_share
from estimation.eradication.outputs import add_rows
from estimation.eradication.walks import Past, drift, drift_limit
from estimation.errors import InputError
from estimation.inference.model import Settings
from estimation.options.eradication import Future
from estimation.results.findings import Findings
from estimation.tables.population import Population


@dataclass(frozen=True)
class Paths:
    """Log risks (or log hazards) by draw and year, with each draw's age weights."""

    logs: np.ndarray
    weights: np.ndarray | None


@dataclass(frozen=True)
class Outlook:
    """The population, and what is assumed about the future."""

    population: Population
    settings: Settings
    future: Future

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
        return np.arange(min(1950, int(start)) - 1, HORIZON + 1)

    def structure(self, years: np.ndarray) -> np.ndarray:
        people = self.population.by_single_age(
            np.minimum(years, self.future.hold_population or HORIZON)
        )
        return people / people.sum(axis=1, keepdims=True)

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

    def share(base: Paths | None, pace: float = 1.0, strays: Any = 0.0) -> np.ndarray | None:
        if base is None:
            return None
        change = np.cumsum(((pace - 1) * np.diff(base.logs) + strays) * future, axis=1)
        logs = base.logs + np.pad(change, ((0, 0), (1, 0)))
        return infected_share(to_risk(np.minimum(logs, 10)), structure, base.weights)

    base = draws or point
    assert base is not None
    count = len(base.logs) if draws else outlook.settings.kept_draws
    rng, strays = outlook.settings.rng("wander"), np.zeros((count, len(future)))
    strays[:, future] = drift(outlook.future, count, future.sum(), rng)
    if past is not None:
        base = replace(base, logs=past.varied(base.logs, exposure, count, outlook.future, rng))
    shares = {
        "continues": (share(point), share(draws)),
        "slows": (share(point, outlook.future.slowdown), share(draws, outlook.future.slowdown)),
        "predictive": (None, share(base, strays=strays)),
    }
    for scenario, (at_point, over_draws) in shares.items():
        own = {"scenario": scenario, **keys}
        add_rows(findings, method, at_point, over_draws, years, outlook.future.threshold, turn, own)
    findings.assume(*outlook.describe(turn), *([] if past is None else [past.describe()]))
