"""Tuberculin surveys as they are done. Each headline is scored for what a surveyor takes it for.

    One round        Infections over the years that the children had lived uninfected
    Several rounds   The true yearly decline; and the latest round's own risk
    Cross-reactions  The true risk, which the cut-off cannot give

Schools multiply the chance of infection by a factor that averages 1 and has a CV of 0.5. Rounds
multiply the hazard. Everything here is simulated.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from benchmarks.calibration import surveys
from benchmarks.calibration.records import Cell, Record, interval
from estimation import Result, fit_survey

METHODS = ["maximum-likelihood", "bayes"]
RUNS = 400
YEAR = 2010
CHILDREN = range(6, 10)
_STEPS = 200  # along a life
_SCHOOLS_CV = 0.5

Hazard = Callable[[np.ndarray, np.ndarray], np.ndarray]  # by year and age


def falling(decline: float, hazard: float = 0.01) -> Hazard:
    return lambda year, age: hazard * (1 - decline) ** (year - YEAR) + 0 * age


def adolescence(year: np.ndarray, age: np.ndarray) -> np.ndarray:
    return np.where(age < 12, 0.02, 0.05) + 0 * year


def lives(hazard: Hazard, year: int, ages: range, factor: float = 1.0) -> pd.DataFrame:
    """For each completed age, the share infected and the mean years lived uninfected."""
    exact = np.add.outer(ages, np.linspace(0.1, 0.9, 5))[..., None]
    lived = exact * (np.arange(_STEPS) + 0.5) / _STEPS
    steps = factor * hazard(year - exact + lived, lived) * exact / _STEPS
    summed = steps.cumsum(axis=-1)
    at_risk = (np.exp(steps / 2 - summed) * exact / _STEPS).sum(axis=-1).mean(axis=1)
    infected = -np.expm1(-summed[..., -1]).mean(axis=1)
    return pd.DataFrame({"year": year, "age": ages, "infected": infected, "at_risk": at_risk})


def average_risk(expected: pd.DataFrame) -> float:
    return -np.expm1(-expected.infected.sum() / expected.at_risk.sum())


def in_schools(expected: pd.DataFrame, schools: int, rng: np.random.Generator) -> pd.DataFrame:
    """Each school has about 40 children of each age, and some schools are twice as large."""
    names = [f"{expected.year.iloc[0]}-{number}" for number in range(schools)]
    drawn = {"cluster": names, "effect": 2.5 * rng.beta(2, 3, schools)}
    table = pd.DataFrame(drawn | {"size": rng.uniform(25, 55, schools)}).merge(
        expected, how="cross"
    )
    table["tested"] = rng.poisson(table["size"])
    table["positive"] = rng.binomial(table.tested, (table.infected * table.effect).clip(upper=1))
    return table[["year", "cluster", "age", "tested", "positive"]]


def _fit(table: pd.DataFrame, seed: int, **options: object) -> Result:
    return fit_survey(table, methods=METHODS, seed=seed, draws=1000, **options)  # type: ignore[arg-type]


def _scored(
    result: Result, kind: str | None, name: str, quantity: str, truth: float, methods: list[str]
) -> list[Record]:
    """A run in which another kind of answer leads counts as a miss."""
    rows = result.estimates[result.estimates.quantity == quantity][::-1]
    if kind is not None and result.tables["leading"].kind.item() != kind:
        rows = rows[:0]
    return [interval(result, method, name, truth, rows) | {"declined": False} for method in methods]


def one_band(seed: int) -> list[Record]:
    expected = lives(falling(0.03), YEAR, range(7, 8))
    positive = np.random.default_rng(seed).binomial(1200, expected.infected)
    table = expected[["year", "age"]].assign(tested=1200, positive=positive)
    return _scored(_fit(table, seed), None, "risk", "risk", average_risk(expected), METHODS)


def one_round(hazard: Hazard, ages: range, schools: int, seed: int) -> list[Record]:
    expected = lives(hazard, YEAR, ages)
    result = _fit(in_schools(expected, schools, np.random.default_rng(seed)), seed)
    truth = average_risk(expected)
    return _scored(result, "average", "average risk", "average_risk", truth, METHODS)


def _of_rounds(result: Result, decline: float, latest: pd.DataFrame) -> list[Record]:
    return [
        *_scored(result, "rounds", "decline", "decline_between_rounds", decline, ["design"]),
        *_scored(result, "rounds", "decline", "annual_decline", decline, METHODS),
        *_scored(result, "rounds", "latest risk", "round_risk", average_risk(latest), ["design"]),
    ]


def two_rounds(as_totals: bool, seed: int) -> list[Record]:
    """As two rows, the surveyor gives the design effect that such schools have on average."""
    rng = np.random.default_rng(seed)
    rounds = [lives(falling(0.03), year, CHILDREN) for year in (YEAR - 10, YEAR)]
    table = pd.concat(in_schools(expected, 50, rng) for expected in rounds)
    if not as_totals:
        return _of_rounds(_fit(table, seed), 0.03, rounds[-1])
    share = pd.concat(rounds).infected.mean()
    sizes = table.groupby("cluster").tested.sum()
    correlation = _SCHOOLS_CV**2 * share / (1 - share)
    design_effect = 1 + (sizes @ sizes / sizes.sum() - 1) * correlation
    totals = table.groupby("year", as_index=False)[["tested", "positive"]].sum().assign(age="6-9")
    return _of_rounds(_fit(totals, seed, design_effect=design_effect), 0.03, rounds[-1])


def seven_rounds(seed: int) -> list[Record]:
    rng = np.random.default_rng(seed)
    hazard = falling(0.0676, 0.004)
    years = range(YEAR - 30, YEAR + 1, 5)
    rounds = [lives(hazard, year, CHILDREN, rng.lognormal(0, 0.15)) for year in years]
    table = pd.concat(in_schools(expected, 30, rng) for expected in rounds)
    return _of_rounds(_fit(table, seed), 0.0676, rounds[-1])


def eradication_after_seven_rounds(seed: int) -> list[Record]:
    """The rounds end in 1970, so that Japan's true year of eradication comes before 2100."""
    rng = np.random.default_rng(seed)
    last = surveys.YEAR
    hazard = falling(0.0676, -np.log1p(-0.002) * (1 - 0.0676) ** (YEAR - last))
    years = range(last - 30, last + 1, 5)
    rounds = [lives(hazard, year, CHILDREN, rng.lognormal(0, 0.15)) for year in years]
    table = pd.concat(in_schools(expected, 30, rng) for expected in rounds)
    result = _fit(table, seed, country="JP")
    rows = result.estimates.query("quantity == 'eradication_year' and scenario == 'continues'")
    truth = surveys.true_year(0.002, 0.0676, oldest=30 + CHILDREN[-1])
    return [interval(result, method, "eradication year", truth, rows) for method in METHODS]


def cross_reactions(seed: int) -> list[Record]:
    """30% of the uninfected have a reaction, of a gamma size with mean 6 mm and SD 3.5 mm."""
    rng = np.random.default_rng(seed)
    expected = lives(falling(0.0, 0.007), YEAR, CHILDREN)
    counts = in_schools(expected, 60, rng)
    people = counts.loc[counts.index.repeat(counts.tested)]
    is_infected = people.groupby(level=0).cumcount() < people.positive
    others = rng.gamma(3, 2, len(people)) * (rng.random(len(people)) < 0.3)
    mm = np.where(is_infected, rng.normal(17, 3.5, len(people)), others).round().clip(0)
    table = people.assign(induration=mm).value_counts(["year", "cluster", "age", "induration"])
    result = _fit(table.reset_index(), seed, mirror_at=17, infected_by="mirror")
    truth = average_risk(expected)
    return [
        *_scored(result, "average", "average risk by mirror", "average_risk", truth, METHODS),
        *_scored(result, None, "average risk", "induration_risk", truth, ["mixture"]),
    ]


_DESIGNS: dict[str, Callable[[int], list[Record]]] = {
    "one age band": one_band,
    "one round of 30 schools": partial(one_round, falling(0.03), CHILDREN, 30),
    "one round of 100 schools": partial(one_round, falling(0.03), CHILDREN, 100),
    "adolescents in 20 schools": partial(one_round, adolescence, range(12, 19), 20),
    "two rounds of 50 schools": partial(two_rounds, False),
    "two rounds as two rows": partial(two_rounds, True),
    "seven rounds that vary": seven_rounds,
    "eradication after seven rounds": eradication_after_seven_rounds,
    "cross-reactions": cross_reactions,
}
CELLS = [Cell(f"tuberculin: {name}", "coverage", RUNS, run) for name, run in _DESIGNS.items()]
