"""Simulated HIV epidemics: 30 years fitted, and 10 more for Tanaka's total in hindsight."""

from functools import partial

import numpy as np
import pandas as pd

from benchmarks.calibration.records import Cell, Record, alarm, interval
from estimation import estimate_hiv, simulate_hiv

YEARS = np.arange(40.0)
FIRST, LAST = 1990, 2019


def _wave(peak: float, width: float) -> np.ndarray:
    return np.exp(-(((YEARS - peak) / width) ** 2) / 2)


SHAPES = {
    "rising": lambda u: 1500 / (1 + np.exp(-(YEARS - 20 - 14 * u) / 5)),
    "falling": lambda u: 1200 * _wave(11 + 6 * u, 5) + 150 / (1 + np.exp(10 - YEARS)),
    "two waves": lambda u: 700 * _wave(9, 3.5) + 900 * _wave(21 + 8 * u, 6),
}


def epidemic(shape: str, seed: int, **options: float) -> pd.DataFrame:
    """The timing varies from run to run, and testing rises from 0.08 to 0.25 a year."""
    timing, change = np.random.default_rng([seed, 1]).random(2)
    testing = 0.08 + 0.17 / (1 + np.exp(-(YEARS - 12 - 12 * change) / 2))
    infections = SHAPES[shape](timing)
    return simulate_hiv(
        infections=infections, testing=testing, first_year=FIRST, seed=seed, **options
    )


def covers(shape: str, methods: list[str], seed: int) -> list[Record]:
    table = epidemic(shape, seed)
    result = estimate_hiv(table, through=LAST, methods=methods, seed=seed, draws=1200)
    rows = result.estimates[result.estimates.year == LAST]
    if methods == ["tanaka-bayes"]:
        truth = rows.estimate[rows.quantity == "infected_in_hindsight"].item()
        return [interval(result, methods[0], "infected", truth, rows[rows.quantity == "infected"])]
    truth, rows = table.true_undiagnosed[LAST - FIRST].item(), rows[rows.quantity == "undiagnosed"]
    return [interval(result, method, "undiagnosed", truth, rows) for method in methods] + [
        alarm(result)
    ]


def catches(seed: int) -> list[Record]:
    table = epidemic("falling", seed, incubation_median=6)
    return [alarm(estimate_hiv(table, through=LAST, methods=["maximum-likelihood"], seed=seed))]


CELLS = [
    Cell(f"HIV, {ending}: {shape}", "coverage", 60, partial(covers, shape, [method]))
    for ending, method in (
        ("penalised", "maximum-likelihood"),
        ("sums", "tanaka-bayes"),
        ("NUTS", "bayes"),
    )
    for shape in SHAPES
]
CELLS.append(
    Cell("HIV, penalised: wrong incubation time (6 years, taken as 10)", "misfit", 60, catches)
)
