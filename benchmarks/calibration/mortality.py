"""Simulated series of deaths: 20 years fitted, and the rate 10 years on."""

from functools import partial

import numpy as np
import pandas as pd

from benchmarks.calibration.records import Cell, Record, alarm, interval
from estimation import Result, forecast_mortality, simulate_mortality

YEARS = np.arange(30.0)
TO = 2029
OPTIONS = {"to": TO, "fit": "2000:2019", "backtest": False, "draws": 1000}


def _path(shape: str, rng: np.random.Generator) -> np.ndarray:
    change = np.full(len(YEARS), -0.03)
    if shape == "bends":  # by about three points a year, before or after the last year fitted
        change[rng.integers(10, 26) :] += rng.normal(0, 0.03)
    if shape == "wanders":
        level, slope = np.abs(rng.normal(0, [0.05, 0.01]))
        change += rng.normal(0, level, len(YEARS)) + np.cumsum(rng.normal(0, slope, len(YEARS)))
    return np.exp(np.cumsum(change))


def _departures(result: Result, kind: str) -> list[Record]:
    if "bayes" not in set(result.estimates.method):
        return []
    found = {check.name for check in result.checks} & {"odd_year", "step", "last_years"}
    return [{"check": "odd_year, step or last_years", "alarm": bool(found), "kind": kind}]


def _records(
    table: pd.DataFrame, methods: list[str], seed: int, kind: str = "coverage", **options: object
) -> list[Record]:
    """`kind` is misfit where there is a departure to find."""
    result = forecast_mortality(table, methods=methods, seed=seed, **OPTIONS, **options)
    last, rows = table[table.year == TO], result.estimates
    rows = rows[
        (rows.quantity == "rate") & (rows.year == TO) & rows.age.isna() & (rows.group == "")
    ]
    truth = 1e5 * last.deaths.sum() / last.population.sum()
    return [interval(result, method, "rate", truth, rows) for method in methods] + [
        alarm(result),
        *_departures(result, kind),
    ]


def series(shape: str, population: int, seed: int) -> list[Record]:
    rates = 60 * _path(shape, np.random.default_rng([seed, 1]))
    table = simulate_mortality(rates=rates, population=population, noise=0.03, seed=seed)
    return _records(table, ["log-linear", "bayes"], seed)


def disturbed(kind: str, seed: int) -> list[Record]:
    """A wandering trend with a named shock in its last two years, or an odd year or a step."""
    rng = np.random.default_rng([seed, 1])
    rates, size, year = (
        60 * _path("wanders", rng),
        rng.choice([-1, 1]) * rng.uniform(0.3, 0.7),
        rng.integers(5, 16),
    )
    rates[
        {"shock": slice(18, 20), "odd": slice(year, year + 1), "step": slice(year, None)}[kind]
    ] *= np.exp(size)
    table = simulate_mortality(rates=rates, population=10**6, noise=0.03, seed=seed)
    if kind == "shock":
        return _records(table, ["bayes"], seed, shocks=["2018:2019"])
    return _records(table, ["bayes"], seed, "misfit")


def _own_paths(rng: np.random.Generator) -> np.ndarray:
    """Factors for eight five-year bands: slopes and yearly steps that neighbouring ages share,
    and a random walk over years of birth."""
    slope, step, cohort = np.abs(rng.normal(0, 0.03, 3))
    shared = rng.normal(size=(8, 1 + len(YEARS))).cumsum(axis=0) / 3
    born = (YEARS + 5 * np.arange(8)[::-1, None]).astype(int)
    by_birth = rng.normal(0, cohort, born.max() + 1).cumsum()[born]
    return np.exp((slope * shared[:, :1] + step * shared[:, 1:]).cumsum(axis=1) + by_birth)


def parts(column: str, shape: str, methods: list[str], seed: int) -> list[Record]:
    rng = np.random.default_rng([seed, 1])
    paths = _path(shape, rng) * (_own_paths(rng) if shape == "wanders" else np.ones((8, 1)))
    tables = [
        simulate_mortality(rates=40 * 1.4**i * path, noise=0.03, seed=100 * seed + i).assign(
            **{column: f"{40 + 5 * i}-{44 + 5 * i}" if column == "age" else f"region {i}"}
        )
        for i, path in enumerate(paths)
    ]
    return _records(pd.concat(tables), methods, seed, by=["region"] if column == "region" else [])


CELLS = [
    Cell(f"mortality: {name}", "coverage", runs, run)
    for name, runs, run in [
        ("straight, 10 million people", 400, partial(series, "straight", 10**7)),
        ("straight, 30,000 people", 400, partial(series, "straight", 30_000)),
        ("a trend that bends", 400, partial(series, "bends", 10**7)),
        ("a trend that wanders", 400, partial(series, "wanders", 10**6)),
        ("a named shock at the end", 100, partial(disturbed, "shock")),
        ("an odd year, 0.3 to 0.7 in logs", 100, partial(disturbed, "odd")),
        ("a lasting step, 0.3 to 0.7 in logs", 100, partial(disturbed, "step")),
        ("straight, by age", 400, partial(parts, "age", "straight", ["age-specific", "cohort"])),
        ("straight, by region", 400, partial(parts, "region", "straight", ["regional"])),
        ("wandering, by age and cohort", 100, partial(parts, "age", "wanders", ["bayes"])),
    ]
]
