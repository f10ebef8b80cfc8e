"""Titres without a cut-off: does the mixture's interval hold, and does `separation` do its job?

Log titres are normal, with an SD of 0.6 among the uninfected and 0.8 among the infected. The
hazard is constant, and ages run from 1 to 49. Everything here is simulated.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from benchmarks.calibration.records import Cell, Record, interval
from estimation import Result, fit_survey

HAZARD = 0.03
METHODS = ["maximum-likelihood", "bayes"]
Hump = Callable[[np.random.Generator, np.ndarray], np.ndarray]  # titres, from each person's age


def titres(rng: np.random.Generator, gap: float, people: int, villages: int = 0) -> pd.DataFrame:
    """`gap` lies between the two means. Villages multiply the chance of infection."""
    age = rng.uniform(1, 50, people)
    chance = -np.expm1(-HAZARD * age)
    table = pd.DataFrame({"year": 2023, "age": age.astype(int)})
    if villages:
        table["cluster"] = rng.integers(villages, size=people)
        chance = chance * rng.uniform(0.72, 1.28, villages)[table.cluster]
    is_infected = rng.random(people) < chance
    logs = np.where(is_infected, rng.normal(3 + gap, 0.8, people), rng.normal(3, 0.6, people))
    return table.assign(value=np.exp(logs).round(2))


def as_dilutions(table: pd.DataFrame) -> pd.DataFrame:
    """Twofold dilutions from 20 to 1,280, with both ends censored."""
    titre = (20 * 2 ** np.floor(np.log2(table.value / 20))).clip(upper=1280)
    return table.assign(value=titre.astype(int).astype(str).where(titre >= 20, "<20"))


def _separation(result: Result) -> Record:
    failed = any(check.name == "separation" and check.status == "fail" for check in result.checks)
    return {"check": "separation", "alarm": failed}


def two_groups(make: Callable[[np.random.Generator], pd.DataFrame], seed: int) -> list[Record]:
    """A run in which `separation` fails gives no hazard, and is counted apart."""
    table = make(np.random.default_rng(seed))
    result = fit_survey(table, mixture=True, curves=["constant"], seed=seed, draws=1000)
    verdict = _separation(result)
    if verdict["alarm"]:
        declined = {"quantity": "hazard", "declined": True, "failed": False, "covered": False}
        return [verdict, *({"method": method, **declined} for method in METHODS)]
    rows = result.estimates[result.estimates.quantity == "hazard"]
    return [verdict, *(interval(result, method, "hazard", HAZARD, rows) for method in METHODS)]


def one_hump(hump: Hump, seed: int) -> list[Record]:
    """The samples are of 300, 1,000 and 3,000 people in turn."""
    rng = np.random.default_rng(seed)
    age = rng.integers(1, 50, (300, 1000, 3000)[seed % 3])
    table = pd.DataFrame({"year": 2023, "age": age, "value": hump(rng, age)})
    result = fit_survey(table, mixture=True, curves=["constant"], methods=METHODS[:1])
    return [_separation(result)]


DESIGNS: dict[str, Callable[[np.random.Generator], pd.DataFrame]] = {
    "well separated, 500 people": partial(titres, gap=3.5, people=500),
    "overlapping, 1,500 people": partial(titres, gap=1.8, people=1500),
    "heavily overlapping, 3,000 people": partial(titres, gap=1.2, people=3000),
    "dilutions with both ends censored": lambda rng: as_dilutions(titres(rng, 2.5, 1000)),
    "overlapping, in 30 villages": partial(titres, gap=2.2, people=1500, villages=30),
}
HUMPS: dict[str, Hump] = {
    "log-normal": lambda rng, age: rng.lognormal(3, 0.8, len(age)),
    "logs skewed to the right": lambda rng, age: np.exp(rng.gamma(3, 0.5, len(age))),
    "logs skewed to the left": lambda rng, age: rng.gamma(2, 10, len(age)),
    "logs with long tails": lambda rng, age: np.exp(3 + 0.5 * rng.standard_t(4, len(age))),
    "log-normal, rising with age": lambda rng, age: rng.lognormal(3 + age / 60, 0.8),
    "skewed, rising with age": lambda rng, age: np.exp(age / 60 + rng.gamma(3, 0.5, len(age))),
}
CELLS = [
    Cell(f"titres: {name}", "coverage", 200, partial(two_groups, make))
    for name, make in DESIGNS.items()
]
CELLS += [
    Cell(f"titres: one hump, {name}", "misfit", 60, partial(one_hump, hump))
    for name, hump in HUMPS.items()
]
