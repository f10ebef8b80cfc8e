"""Simulated HIV epidemics: 30 years fitted, and 10 more for Tanaka's total in hindsight."""

from functools import partial

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from benchmarks.calibration.records import Cell, Record, alarm, interval, refused
from estimation import InputError, estimate_hiv, simulate_hiv

YEARS = np.arange(40.0)
FIRST, LAST = 1990, 2019
FIRST_INFECTIONS = 1979  # of an epidemic with a history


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


HISTORIES = ("a backlog", "a backlog and biased CD4 counts", "a late start")


def historic_epidemic(history: str, seed: int) -> pd.DataFrame:
    """From 1979 to 2018: a first wave, a backlog when the test arrives in 1985, and a long tail.

    Where CD4 is counted, that is mostly in the sick until 1992, and testing under 200 cells rises
    up to fivefold within a few years. A late start keeps the last 10 to 15 years, without CD4.
    """
    rng = np.random.default_rng([seed, 2])
    years = FIRST_INFECTIONS + YEARS
    tail = _wandering(0.08, 0.85, rng) / (1 + np.exp(4 - YEARS))
    infections = np.minimum(400 * tail / tail.mean(), 5000) + rng.uniform(300, 1200) * _wave(5, 2)
    testing = _wandering(0.03, 0.85, rng) * np.linspace(0.1, rng.uniform(0.15, 0.35), len(YEARS))
    common = {
        "infections": infections,
        "testing": testing * (years >= 1985),
        "backlog": rng.uniform(0.1, 0.5),
        "first_year": FIRST_INFECTIONS,
        "seed": seed,
    }
    if history == "a backlog":
        return simulate_hiv(**common).query("year >= 1982")
    if history == "a late start":
        return simulate_hiv(**common).tail(rng.integers(10, 16))
    multiples = np.tile(np.sort(rng.uniform(0.7, 2.5, 4)), (len(YEARS), 1))
    multiples[:, 3] *= 1 + rng.uniform(0, 4) / (1 + np.exp(rng.uniform(2000, 2016) - years))
    counted = np.where(years[:, None] < 1992, [0.03, 0.03, 0.05, 0.3], 0.85)
    table = simulate_hiv(**common, stage_testing=multiples, cd4_known=counted)
    return table.query("year >= 1982")


def covers_historic(
    history: str, seed: int, method: str = "maximum-likelihood", **options: int
) -> list[Record]:
    table = historic_epidemic(history, seed)
    counts = "inclusive" if "concurrent" in table else "exclusive"
    try:
        result = estimate_hiv(table, methods=[method], seed=seed, counts=counts, **options)
    except InputError:  # such as an epidemic that has died out
        return [refused(method, "undiagnosed")]
    rows = result.estimates.query(f"quantity == 'undiagnosed' and year == {table.year.iloc[-1]}")
    truth = table.true_undiagnosed.iloc[-1].item()
    doubted = any(check.name == "plausible" and check.status == "fail" for check in result.checks)
    return [
        interval(result, method, "undiagnosed", truth, rows),
        alarm(result),
        {"check": "plausible", "alarm": doubted},
    ]


CELLS = [
    Cell(f"HIV, {ending}: {shape}", "coverage", runs, partial(covers, shape, method))
    for ending, method, runs in (
        ("penalised", "maximum-likelihood", 100),
        ("sums", "tanaka-bayes", 100),
        ("NUTS", "bayes", 30),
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
CELLS += [
    Cell(f"HIV, penalised: {history}", "coverage", 100, partial(covers_historic, history))
    for history in HISTORIES
]
CELLS += [
    Cell(
        f"HIV, NUTS: {history}",
        "coverage",
        30 if "CD4" in history else 40,
        partial(covers_historic, history, method="bayes", draws=1200),
    )
    for history in HISTORIES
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
