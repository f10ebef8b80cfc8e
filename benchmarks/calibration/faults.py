"""Does each check of a survey catch its own fault, and stay quiet where there is none?"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.calibration.curves import YEAR, surveyed, two_surveys
from benchmarks.calibration.records import Cell, Record
from estimation import fit_survey, simulate_survey

Made = tuple[pd.DataFrame, dict[str, Any]]  # a table, and the options to fit it with
EDGES = [0, 1, 3, 6, 10, 15, 20, 30, 40, 50, 60]
CHECKS = ("age_and_time", "plateau", "infants", "influential_row", "methods_agree", "fit")
CHECKS += ("posterior_predictive", "prior_sensitivity", "unobserved_past", "shape")
CHECKS += ("falling_tail", "plausible")
CHOSEN = {"curves": ["auto"]}


def steady(rng: np.random.Generator, decline: float = 0.0, tested: int = 300) -> pd.DataFrame:
    return surveyed(lambda t, a: 0.01 * np.exp(-decline * (t - YEAR)), EDGES, tested, rng)


def _with_row(rng: np.random.Generator, row: int, share: float) -> Made:
    table = steady(rng)
    table.loc[row, "positive"] = rng.binomial(table.tested[row], share)
    return table, {}


def _counted(rng: np.random.Generator, **truth: Any) -> pd.DataFrame:
    people = simulate_survey(**{"ages": (0, 29), "seed": int(rng.integers(2**31))} | truth)
    keys = [name for name in ("year", "age", "cluster") if name in people]
    return people.groupby(keys, as_index=False).positive.agg(tested="size", positive="sum")


def _like_the_dutch(rng: np.random.Generator) -> Made:
    """The largest rows are teenagers, whose higher risk the curve lacks."""

    def hazard(t: np.ndarray, age: np.ndarray) -> np.ndarray:
        return 0.0003 * np.exp(-0.11 * (t - YEAR) + 0.14 * (age - 10))

    return pd.concat(
        surveyed(hazard, [*range(first, last + 1)], tested, rng, year)
        for (first, last), tested in {(6, 12): 8000, (12, 19): 60_000}.items()
        for year in (YEAR - 6, YEAR - 3, YEAR)
    ), {}


def _stalled(rng: np.random.Generator) -> Made:
    def hazard(t: np.ndarray, age: np.ndarray) -> np.ndarray:
        return 0.002 * np.exp(0.15 * np.maximum(YEAR - 20 - t, 0))

    return surveyed(hazard, [*range(0, 41, 2)], 2000, rng), {}


def _swapped_ages(rng: np.random.Generator) -> Made:
    table = steady(rng)
    table.loc[[3, 8], "positive"] = table.positive[[8, 3]].to_numpy()
    return table, {}


def _swapped_results(rng: np.random.Generator) -> Made:
    table = steady(rng)[1:]
    return table.assign(positive=table.tested - table.positive), {}


Maker = Callable[[np.random.Generator], Made]
FAULTS: dict[str, tuple[tuple[str, ...], Maker]] = {
    "a risk that falls 8% with each year of age, in one survey": (
        ("age_and_time",),
        lambda rng: (surveyed(lambda t, a: 0.2 * np.exp(-0.08 * a), EDGES[1:-2], 300, rng), {}),
    ),
    "the same and no trend, in two surveys 5 years apart": (
        ("age_and_time",),
        lambda rng: (two_surveys(0, -0.08, 5, rng), {}),
    ),
    "an outbreak last year, in 450 people": (
        ("plateau",),
        lambda rng: (
            surveyed(lambda t, a: 0.6 * (t > YEAR - 1), [1, 20, 40, 60, 80], 112, rng),
            {},
        ),
    ),
    "reactions that wane at 10% a year": (
        ("plateau",),
        lambda rng: (_counted(rng, risk=0.1, reversion=0.1, ages=(0, 59), band=5, people=4000), {}),
    ),
    "maternal antibody in 10% of infants": (("infants",), lambda rng: _with_row(rng, 0, 0.1)),
    "the oldest row at 75% in place of 42%": (
        ("influential_row",),
        lambda rng: _with_row(rng, 9, 0.75),
    ),
    "two rows swapped": (("fit", "posterior_predictive"), _swapped_ages),
    "an age effect among uneven rows": (("methods_agree",), _like_the_dutch),
    "a decline that stalled 20 years ago": (("methods_agree",), _stalled),
    "a prior for s that is 5 SDs off": (
        ("prior_sensitivity",),
        lambda rng: (steady(rng, 0.04), {"priors": {"s": (-0.015, 0.005)}}),
    ),
    "transmission that ended 15 years ago": (
        ("plausible",),
        lambda rng: (surveyed(lambda t, a: 0.005 * (t < YEAR - 15), [*range(1, 81)], 100, rng), {}),
    ),
    "positives and negatives swapped": (("shape",), _swapped_results),
    "only children were surveyed": (
        ("unobserved_past",),
        lambda rng: (_counted(rng, risk=0.003, decline=0.07, ages=(6, 14)), {"country": "JP"}),
    ),
}
RIGHT: dict[str, Maker] = {
    "a steady risk, ages 0 to 59": lambda rng: (steady(rng), {}),
    "a falling risk, ages 0 to 59, carried to eradication": lambda rng: (
        steady(rng, 0.04),
        {"country": "JP"},
    ),
    "600 people in 6 rows": lambda rng: (
        _counted(rng, risk=0.005, decline=0.08, people=600, band=5),
        {},
    ),
    "overdispersed, 15 rows": lambda rng: (
        _counted(rng, risk=0.005, decline=0.08, people=20_000, band=2, scatter=0.2),
        {},
    ),
    "30 clusters": lambda rng: (
        _counted(rng, risk=0.005, decline=0.08, people=9000, band=3, clusters=30, cluster_cv=0.5),
        {},
    ),
    "two surveys 5 years apart": lambda rng: (two_surveys(-0.05, 0, 5, rng), {}),
    "about eight positives, with no curve named": lambda rng: (
        _counted(rng, risk=0.001, decline=0.0, ages=(1, 59), people=270, band=10),
        CHOSEN,
    ),
    "400 adults, with no curve named": lambda rng: (
        _counted(rng, risk=0.008, decline=0.0, ages=(20, 69), people=400, band=5),
        CHOSEN,
    ),
    "a high risk in 500 people, with no curve named": lambda rng: (
        _counted(rng, risk=0.06, decline=0.0, ages=(1, 69), people=500),
        CHOSEN,
    ),
}


def verdicts(make: Maker, names: tuple[str, ...], expected: bool, seed: int) -> list[Record]:
    """A check that was not made misses its fault, and is no false alarm either."""
    table, options = make(np.random.default_rng(seed))
    checks = fit_survey(
        table, seed=seed, draws=2000, **{"curves": ["exponential"]} | options
    ).checks
    raised = {check.name for check in checks if check.status != "pass"}
    made = (
        names
        if expected
        else {check.name for check in checks} | {"age_and_time", "shape", "plateau"}
    )
    return [{"check": name, "alarm": name in raised} for name in names if name in made]


CELLS = [
    Cell(f"checks: {name}", "misfit", 50, partial(verdicts, make, names, True))
    for name, (names, make) in FAULTS.items()
]
CELLS += [
    Cell(f"checks: {name}", "coverage", 100, partial(verdicts, make, CHECKS, False))
    for name, make in RIGHT.items()
]
