"""How many people have been infected, by age: ever, and in the last two years."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from estimation.inference.estimate import Estimate
from estimation.results.findings import Findings
from estimation.results.runner import Totals
from estimation.tables.ages import Band
from estimation.tables.population import OLDEST

_EDGES = np.array([0, 5, 15, 25, 35, 45, 55, 65])  # WHO's ages for tuberculosis
_BAND_LABELS = [Band(lower, upper).label for lower, upper in pairwise([*_EDGES, np.inf])]
# An array by age has a column for each band, and then one for all ages, which has no label.
_LABELS = [*_BAND_LABELS, None]
BANDS = np.arange(len(_BAND_LABELS))
_ALL_AGES = np.array([len(_BAND_LABELS)])
_ALL_THEN_BANDS = np.r_[_ALL_AGES, BANDS]

_COUNTS = ("infected", "recently_infected", "recently_first_infected")
# The risk of someone already infected, over that of someone who is not (Houben and Dodd).
_REINFECTION = 0.21
# How much of this year, last year and the year before lies in the two years up to mid-year.
_RECENT_PARTS = np.array([0.5, 1, 0.5])
_MOST_RISK = 0.999  # a cap, since a risk of 1 has no finite hazard

EVER_IS_NOT_STILL = (
    "Ever infected is not still infected: many have since cleared the infection or been treated, "
    "and those who carry living bacteria are far fewer."
)
HOW_PEOPLE_ARE_COUNTED = (
    "People are counted at mid-year, at their exact ages. Recently infected means infected or "
    f"reinfected in the two years before, where an earlier infection leaves {_REINFECTION:.0%} of "
    "the risk (Houben and Dodd, PLoS Med 2016)."
)


@dataclass(frozen=True)
class Count:
    """The people infected, as `counted` lays them out, and all people, as `in_bands` does."""

    infected: Estimate[np.ndarray]
    people: np.ndarray

    def __add__(self, other: "Count") -> "Count":
        return Count(self.infected + other.infected, self.people + other.people)

    def inhabited(self, ages: np.ndarray) -> np.ndarray:
        """Those of these columns that have any people."""
        return ages[self.people[ages] > 0]

    def number(self, name: str, ages: np.ndarray) -> Estimate[np.ndarray]:
        return self.infected.map(lambda counts: counts[:, _COUNTS.index(name), ages])

    def share_infected(self, ages: np.ndarray) -> Estimate[np.ndarray]:
        return self.number("infected", ages).map(lambda infected: infected / self.people[ages])


def counted(risk: np.ndarray, weights: np.ndarray | None, people: np.ndarray) -> np.ndarray:
    """The people ever infected, recently infected, and recently infected for the first time.

    With H the hazard since birth and R that of the last two years, their shares are 1 - exp(-H),
    0.21 R + 0.79 F, and F = exp(R - H) - exp(-H) (Houben and Dodd, PLoS Med 2016).

    Args:
        risk: Annual risks, (draws, years), whose last year is that of the count.
        weights: Factors on the risk for the age at exposure, (1 or draws, ages).
        people: At each whole age.

    Returns:
        Numbers of people at mid-year, of shape (draws, 3, bands + 1).
    """
    since_birth, recent = _cumulative_hazards(risk, weights)
    escaped = np.exp(-since_birth)
    ever_infected = 1 - escaped
    first_infected = escaped * np.expm1(recent)
    recently_infected = np.minimum(_REINFECTION * recent + (1 - _REINFECTION) * first_infected, 1)

    people_by_age_and_band = in_bands(np.diag(people))
    shares = (ever_infected, recently_infected, first_infected)
    return np.stack([share @ people_by_age_and_band for share in shares], axis=1)


def _cumulative_hazards(
    risk: np.ndarray, weights: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray]:
    """Since birth, and in the last two years, at mid-year. Each is of shape (draws, ages)."""
    ages = np.arange(OLDEST + 1)
    risk_by_years_ago = risk[:, ::-1][:, : len(ages)]
    parts_lived = np.ones(len(ages))
    parts_lived[0] = 0.5  # of this year
    recent_years = len(_RECENT_PARTS)

    if weights is None:
        hazard = hazard_of(risk_by_years_ago)
        since_birth = np.cumsum(hazard * parts_lived, axis=1)
        recent_so_far = np.cumsum(hazard[:, :recent_years] * _RECENT_PARTS, axis=1)
        return since_birth, recent_so_far[:, np.minimum(ages, recent_years - 1)]

    since_birth = np.zeros(risk_by_years_ago.shape)
    recent = np.zeros(risk_by_years_ago.shape)
    for age in ages:
        life = slice(age + 1)
        weight_by_years_ago = weights[:, age::-1]
        hazard = hazard_of(risk_by_years_ago[:, life] * weight_by_years_ago)
        since_birth[:, age] = hazard @ parts_lived[life]
        recent[:, age] = hazard[:, :recent_years] @ _RECENT_PARTS[life]
    return since_birth, recent


def hazard_of(risk: np.ndarray) -> np.ndarray:
    return -np.log1p(-np.minimum(risk, _MOST_RISK))


def in_bands(by_age: np.ndarray) -> np.ndarray:
    """Sum the last axis, of whole ages, within each band and then over all ages."""
    bands = np.add.reduceat(by_age, _EDGES, axis=-1)
    return np.concatenate([bands, bands.sum(axis=-1, keepdims=True)], axis=-1)


def add_shares(
    findings: Findings, count: Count, ages: np.ndarray, method: str, **keys: Any
) -> None:
    ages = count.inhabited(ages)
    findings.report("infected_share", method, count.share_infected(ages), age=_named(ages), **keys)


def add_counts(findings: Findings, count: Count, method: str, **keys: Any) -> None:
    ages = count.inhabited(_ALL_THEN_BANDS)
    for name in _COUNTS:
        findings.report(name, method, count.number(name, ages), age=_named(ages), **keys)


def add_population(findings: Findings, count: Count, year: int) -> None:
    """Once for each group, however many methods and scenarios it has."""
    for table in findings.tables.get("population", []):
        if (table.group == findings.group).any():
            return
    findings.table("population", {"year": year, "age": _LABELS, "people": count.people})


def add_decades(
    findings: Findings, method: str, counts: Mapping[int, Count], keys: Mapping[str, Any]
) -> None:
    """Ohmori's Figure 3, with the number of people infected in each of its years."""
    for year, count in counts.items():
        bands = count.inhabited(BANDS)
        share = count.share_infected(bands)
        findings.report(
            "decade_infected_share", method, share, age=_named(bands), **keys, year=year
        )
        everyone = count.inhabited(_ALL_AGES)
        infected = count.number("infected", everyone)
        findings.report(
            "decade_infected", method, infected, age=_named(everyone), **keys, year=year
        )


def add_total(findings: Findings, totals: Totals) -> None:
    """All countries together, draw by draw."""
    lacking: list[str] = []
    for pairs, total in totals.items():
        keys = dict(pairs)
        count = total.value
        add_shares(findings, count, _ALL_THEN_BANDS, **keys)
        add_counts(findings, count, **keys)
        add_population(findings, count, keys["year"])
        size = {"countries": len(total.parts), "people": count.people[_ALL_AGES]}
        findings.table("summed", keys | size)
        lacking += [country for country in total.lacking if country not in lacking]
    if lacking:
        message = (
            f"The total leaves out {len(lacking)}, with no trend, no known population or a fit "
            f"that failed: {'; '.join(lacking)}."
        )
        findings.check("total", "warn", message)
    if totals:
        findings.assume(
            "The total adds up the countries draw by draw, and takes their errors to be "
            "independent. An error that they share, such as one in Styblo's ratio, would widen it."
        )


def _named(ages: np.ndarray) -> np.ndarray:
    return np.array(_LABELS)[ages]
