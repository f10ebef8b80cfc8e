"""The current trend of a series: is the last year's true slope inside its interval?

Each series has 20 years. Its rates have a noise of 0.03 in logs, unless its name says otherwise.
Everything here is simulated.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from benchmarks.calibration.records import Cell, Record, interval
from estimation import forecast_incidence

YEARS = np.arange(2000, 2020)
TIMES = (YEARS - YEARS[-1]).astype(float)
Maker = Callable[[np.ndarray, np.random.Generator], pd.DataFrame]  # from the true log rates


def rates(logs: np.ndarray, rng: np.random.Generator, correlation: float = 0.0) -> pd.DataFrame:
    covariance = 0.03**2 * correlation ** np.abs(TIMES[:, None] - TIMES)
    noisy = rng.multivariate_normal(logs, covariance)
    return pd.DataFrame({"year": YEARS, "rate": 50 * np.exp(noisy)})


def counts(latest: float, logs: np.ndarray, rng: np.random.Generator) -> pd.DataFrame:
    cases = rng.poisson(latest * np.exp(logs - logs[-1]))
    return pd.DataFrame({"year": YEARS, "cases": cases, "population": 10**6})


def bent(size: float, years_ago: int) -> np.ndarray:
    return -0.04 * TIMES + size * np.maximum(TIMES + years_ago, 0)


class Setting(NamedTuple):
    logs: np.ndarray
    make: Maker = rates


STRAIGHT = -0.04 * TIMES
SETTINGS = {
    "a straight line": Setting(STRAIGHT),
    "a straight line, with noise correlated by 0.6": Setting(
        STRAIGHT, partial(rates, correlation=0.6)
    ),
    "a straight line, down to 5 cases a year": Setting(STRAIGHT, partial(counts, 5)),
    "a bend of 0.12, six years ago": Setting(bent(0.12, 6)),
    "a bend of 0.03, six years ago": Setting(bent(0.03, 6)),
    "a bend of 0.07, three years ago": Setting(bent(0.07, 3)),
    "a bend of 0.12, with correlated noise": Setting(
        bent(0.12, 6), partial(rates, correlation=0.6)
    ),
    "a bend of 0.12, at 30 cases a year": Setting(bent(0.12, 6), partial(counts, 30)),
    "a smooth curve": Setting(0.02 * TIMES + 0.003 * TIMES**2),
    "a wave": Setting(0.2 * np.sin(TIMES / 4)),
}


def current(setting: Setting, seed: int) -> list[Record]:
    table = setting.make(setting.logs, np.random.default_rng(seed))
    result = forecast_incidence(table, methods=["joinpoint"])
    truth = np.expm1(setting.logs[-1] - setting.logs[-2])
    rows = result.estimates[result.estimates.quantity == "current_change"]
    names_turn = "since about" in result.to_dict()["summary"][0]
    return [
        *(
            interval(result, method, "current change", truth, rows)
            for method in ("joinpoint", "bayes")
        ),
        {"check": "the headline names a turn", "alarm": names_turn},
    ]


CELLS = [
    Cell(
        f"trend: {name}",
        "coverage" if "straight" in name else "misfit",
        200,
        partial(current, each),
    )
    for name, each in SETTINGS.items()
]
