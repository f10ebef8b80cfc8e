"""Simulated HIV epidemics: 30 years fitted, and 10 more for Tanaka's total in hindsight."""

from functools import partial

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from benchmarks.calibration.records import Cell, Record, alarm, interval, refused
from estimation import InputError, estimate_hiv, simulate_hiv

YEARS = np.arange(40.0)
FIRST, LAST = 1990, 2019


def _wave(peak: float, width: float) -> np.ndarray:
    return np.exp(-(((YEARS - peak) / width) ** 2) / 2)


SHAPES = {
    "rising": lambda u: 1500 / (1 + np.exp(-(YEARS - 20 - 14 * u) / 5)),
    "falling": lambda u: 1200 * _wave(11 + 6 * u, 5) + 150 / (1 + np.exp(10 - YEARS)),
    "two waves": lambda u: 700 * _wave(9, 3.5) + 900 * _wave(21 + 8 * u, 6),
}


def _wandering(scale: float, memory: float, rng: np.random.Generator) -> np.ndarray:
    """A curve whose growth takes a random step each year, with a passing 5% beside it."""
    steps = rng.normal(0, abs(rng.normal(0, scale)), len(YEARS))
    return np.exp(lfilter([1], [1, -memory], steps).cumsum() + rng.normal(0, 0.05, len(YEARS)))


def epidemic(shape: str, seed: int, **options: float) -> pd.DataFrame:
    """In the named shapes the timing varies, and testing rises from 0.08 to 0.25 a year."""
    rng, fitted = np.random.default_rng([seed, 1]), slice(LAST - FIRST + 1)
    if shape == "wandering reports":  # no epidemic lies behind them, as tanaka-bayes assumes
        means = {name: _wandering(0.06, 1, rng) for name in ("hiv", "aids")}
        counts = {
            n: rng.poisson(np.minimum(300 * m / m[fitted][-1], 1e7)) for n, m in means.items()
        }
        return pd.DataFrame({"year": FIRST + YEARS, **counts})
    if shape == "wandering":
        infections = _wandering(0.08, 0.85, rng) / (1 + np.exp(5 - YEARS))
        infections = np.minimum(500 * infections / infections[fitted].mean(), 50_000)
        testing = _wandering(0.03, 0.85, rng)
        testing *= rng.uniform(0.08, 0.25) / testing[fitted].mean()
    else:
        timing, change = rng.random(2)
        infections = SHAPES[shape](timing)
        testing = 0.08 + 0.17 / (1 + np.exp(-(YEARS - 12 - 12 * change) / 2))
    return simulate_hiv(
        infections=infections, testing=testing, first_year=FIRST, seed=seed, **options
    )


def covers(shape: str, method: str, seed: int, **truth: float) -> list[Record]:
    table = epidemic(shape, seed, **truth)
    quantity = "infected" if method == "tanaka-bayes" else "undiagnosed"
    try:
        result = estimate_hiv(
            table, through=LAST, methods=[method], seed=seed, draws=1200, counts="exclusive"
        )
    except InputError:  # such as too few years with reports
        return [refused(method, quantity)]
    rows = result.estimates[result.estimates.year == LAST]
    if quantity == "infected":
        count = rows.estimate[rows.quantity == "infected_in_hindsight"].item()
    else:
        count = table.true_undiagnosed[LAST - FIRST].item()
    return [
        interval(result, method, quantity, count, rows[rows.quantity == quantity]),
        alarm(result),
    ]


def staged_epidemic(setting: str, seed: int) -> pd.DataFrame:
    """The 20 years to 2023. Testing is quicker in later stages, and rises."""
    rng, years = np.random.default_rng([seed, 1]), np.arange(20)
    infections = _wandering(0.08, 0.85, rng)[:20] / (1 + np.exp(4 - years))
    testing = _wandering(0.03, 0.85, rng)[:20] * np.linspace(0.1, 0.2, 20)
    testing[16:18] *= 0.6 if "dip" in setting else 1
    return simulate_hiv(
        infections=400 * infections / infections.mean(),
        testing=testing,
        stage_testing=np.sort(rng.uniform(0.7, 2.5, 4)).tolist(),
        cd4_known=0.5 if "missing" in setting else 1,
        first_year=2004,
        seed=seed,
    )


def covers_staged(setting: str, method: str, seed: int) -> list[Record]:
    table = staged_epidemic(setting, seed)
    result = estimate_hiv(table, methods=[method], seed=seed, draws=1200)
    rows = result.estimates.query("quantity == 'undiagnosed' and year == 2023")
    truth = table.true_undiagnosed.iloc[-1].item()
    return [interval(result, method, "undiagnosed", truth, rows), alarm(result)]


CELLS = [
    Cell(f"HIV, {ending}: {shape}", "coverage", runs, partial(covers, shape, method))
    for ending, method, runs in (
        ("penalised", "maximum-likelihood", 100),
        ("sums", "tanaka-bayes", 100),
        ("NUTS", "bayes", 50),
    )
    for shape in (*SHAPES, "wandering")
]
CELLS.append(
    Cell(
        "HIV, sums: wandering reports",
        "coverage",
        200,
        partial(covers, "wandering reports", "tanaka-bayes"),
    )
)
CELLS += [
    Cell(
        f"HIV, staged: {setting}",
        "coverage",
        30,
        partial(covers_staged, setting, "maximum-likelihood"),
    )
    for setting in ("every CD4 count", "half the counts missing", "a dip in testing")
]
CELLS.append(
    Cell(
        "HIV, staged by NUTS: half the counts missing",
        "coverage",
        30,
        partial(covers_staged, "half the counts missing", "bayes"),
    )
)
CELLS.append(
    Cell(
        "HIV, penalised: wrong incubation time (6 years, taken as 10)",
        "misfit",
        60,
        partial(covers, "falling", "maximum-likelihood", incubation_median=6),
    )
)
