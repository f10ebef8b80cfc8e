"""How many people have been infected, by age: ever, and in the last two years."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from estimation.inference.estimate import Estimate
from estimation.results.findings import Findings
from estimation.results.runner import Totals
from estimation.tables.ages import Band
from estimation.tables.population import OLDEST

_EDGES = np.array([0, 5, 15, 25, 35, 45, 55, 65])  # WHO's ages for tuberculosis
AGES = [Band(*ends).label for ends in zip(_EDGES, [*_EDGES[1:], np.inf], strict=True)]
BANDS, ALL, _ONES = np.arange(len(AGES)), np.array([len(AGES)]), np.ones(len(AGES) + 1)
COUNTS = ("infected", "recently_infected", "recently_first_infected")
REINFECTION = 0.21  # the risk of someone already infected, over that of someone who is not
ASSUMPTIONS = (
    "Ever infected is not still infected: many have since cleared the infection or been treated, "
    "and those who carry living bacteria are far fewer.",
    "People are counted at mid-year, at their exact ages. Recently infected means infected or "
    f"reinfected in the two years before, where an earlier infection leaves {REINFECTION:.0%} of "
    "the risk (Houben and Dodd, PLoS Med 2016).",
)


@dataclass(frozen=True)
class Count:
    """The people infected, as `counted` lays them out, and all the people in each band."""

    infected: Estimate[np.ndarray]
    people: np.ndarray

    def __add__(self, other: "Count") -> "Count":
        return Count(self.infected + other.infected, self.people + other.people)


def counted(risk: np.ndarray, weights: np.ndarray | None, people: np.ndarray) -> np.ndarray:
    """Each of `COUNTS` in each band, and then at all ages: (draws, counts, bands + 1).

    Args:
        risk: Annual risks, (draws, years), whose last year is that of the count.
        weights: Factors on the risk for the age at exposure, (1 or draws, ages).
        people: At each whole age.
    """
    back = risk[:, : -OLDEST - 2 : -1]  # by how many years ago
    ago = np.arange(OLDEST + 1)
    # Half of this year has been lived, and the last two years take in half of the year before last.
    lived, lately = np.where(ago == 0, 0.5, 1.0), np.array([0.5, 1, 0.5])
    if weights is None:
        hazard = -np.log1p(-np.minimum(back, 0.999))
        ever = np.cumsum(hazard * lived, axis=1)
        recent = np.cumsum(hazard[:, :3] * lately, axis=1)[:, np.minimum(ago, 2)]
    else:
        ever, recent = np.zeros((2, *back.shape))
        for age in ago:
            hazard = -np.log1p(-np.minimum(back[:, : age + 1] * weights[:, age::-1], 0.999))
            ever[:, age] = hazard @ lived[: age + 1]
            recent[:, age] = hazard[:, :3] @ lately[: age + 1]
    escaped = np.exp(-ever)
    first = escaped * np.expm1(recent)
    again = np.minimum(REINFECTION * recent + (1 - REINFECTION) * first, 1)
    bands = _in_bands(np.diag(people))
    return np.stack([share @ bands for share in (1 - escaped, again, first)], axis=1)


def _in_bands(by_age: np.ndarray) -> np.ndarray:
    bands = np.add.reduceat(by_age, _EDGES, axis=-1)
    return np.concatenate([bands, bands.sum(axis=-1, keepdims=True)], axis=-1)


def count_of(point: np.ndarray | None, draws: np.ndarray | None, people: np.ndarray) -> Count:
    return Count(Estimate(point, draws), _in_bands(people))


def add_count(
    findings: Findings, count: Count, keys: Mapping[str, Any], shares: np.ndarray
) -> None:
    """`shares` are the ages whose share infected gets a row too: any of `BANDS` and `ALL`."""
    keys = dict(keys)
    method, every = keys.pop("method"), np.r_[ALL, BANDS]
    if len(shares):
        _add(findings, "infected_share", method, count, 0, count.people, shares, keys)
    for kind, name in enumerate(COUNTS):
        _add(findings, name, method, count, kind, _ONES, every, keys)


def _add(
    findings: Findings,
    name: str,
    method: str,
    count: Count,
    kind: int,
    per: np.ndarray,
    shown: np.ndarray,
    keys: Mapping[str, Any],
) -> None:
    shown = shown[count.people[shown] > 0]
    infected = count.infected.map(lambda counts: counts[:, kind, shown] / per[shown])
    findings.report(name, method, infected, age=np.array([*AGES, None])[shown], **keys)


def add_population(findings: Findings, count: Count, year: int) -> None:
    if not any((t.group == findings.group).any() for t in findings.tables.get("population", [])):
        findings.table("population", {"year": year, "age": [*AGES, None], "people": count.people})


def add_decades(
    findings: Findings, method: str, counts: Mapping[int, Count], keys: Mapping[str, Any]
) -> None:
    """Ohmori's Figure 3, with the number of people infected in each of its years."""
    for year, count in counts.items():
        own = {**keys, "year": year}
        _add(findings, "decade_infected_share", method, count, 0, count.people, BANDS, own)
        _add(findings, "decade_infected", method, count, 0, _ONES, ALL, own)


def add_total(findings: Findings, totals: Totals) -> None:
    """All countries together, draw by draw."""
    lacking: list[str] = []
    for key, total in totals.items():
        keys = dict(key)
        add_count(findings, total.value, keys, np.r_[ALL, BANDS])
        add_population(findings, total.value, keys["year"])
        size = {"countries": len(total.parts), "people": total.value.people[ALL]}
        findings.table("summed", {**{name: [value] for name, value in keys.items()}, **size})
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
