"""Simulated surveys for the curves with an age pattern or an outbreak, and for an unknown past."""

from collections.abc import Callable
from functools import cache

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from benchmarks.calibration.records import Cell, Record, interval
from estimation import fit_survey
from estimation.eradication.model import LEAD_IN, eradication_year, infected_share
from estimation.limits import HORIZON
from estimation.tables.countries import country_called
from estimation.tables.population import of_country

Hazard = Callable[[np.ndarray, np.ndarray], np.ndarray]  # of calendar time and age
YEAR = 2000
METHODS = ["least-squares", "maximum-likelihood", "bayes"]


def surveyed(
    hazard: Hazard, edges: list[int], tested: int, rng: np.random.Generator, year: float = YEAR
) -> pd.DataFrame:
    """People of uniform ages in each band, each infected by the hazard summed along their life."""
    ages = np.linspace(edges[0], edges[-1], 401)
    lived = ages[:, None] * (np.arange(2000) + 0.5) / 2000
    summed = hazard(year - ages[:, None] + lived, lived).mean(axis=1) * ages
    own = rng.uniform(edges[:-1], edges[1:], (tested, len(edges) - 1))
    positive = (rng.exponential(size=own.shape) < np.interp(own, ages, summed)).sum(axis=0)
    limits = {"age_min": edges[:-1], "age_max": np.array(edges[1:]) - 1}
    return pd.DataFrame({"year": year, **limits, "tested": tested, "positive": positive})


def _scored(
    table: pd.DataFrame, truths: dict[str, float], seed: int, **options: object
) -> list[Record]:
    result = fit_survey(table, methods=METHODS, seed=seed, draws=1000, **options)
    rows = result.estimates
    names = rows.quantity + (" " + rows.age.astype(str)).where(rows.age.notna(), "")
    return [
        interval(result, method, name, truth, rows[names == name])
        for method in METHODS
        for name, truth in truths.items()
    ]


def age_bands(seed: int) -> list[Record]:
    rng = np.random.default_rng(seed)
    hazards = rng.uniform([0.03, 0.05, 0.0], [0.12, 0.15, 0.04])
    edges = [*range(1, 16), 20, 25, 30, 35, 40, 45]
    table = surveyed(lambda t, a: hazards[np.searchsorted([5, 15], a)], edges, 150, rng)
    truths = {f"hazard_by_age {a}": h for a, h in zip(("0-4", "5-14", "15+"), hazards, strict=True)}
    return _scored(table, truths, seed, curves=["age-bands"], age_breaks=[5, 15])


def two_surveys(s: float, b: float, gap: int, rng: np.random.Generator) -> pd.DataFrame:
    def hazard(t: np.ndarray, age: np.ndarray) -> np.ndarray:
        return 0.02 * np.exp(s * (t - YEAR) + b * (age - 10))

    return pd.concat(surveyed(hazard, [*range(1, 26, 2)], 300, rng, y) for y in (YEAR - gap, YEAR))


def age_and_time(seed: int) -> list[Record]:
    rng = np.random.default_rng(seed)
    s, b = rng.uniform(-0.08, 0.02), rng.uniform(-0.08, 0.08)
    table = two_surveys(s, b, rng.integers(2, 11), rng)
    return _scored(table, {"s": s, "age_slope": b}, seed, curves=["age-and-time"])


def outbreak(seed: int) -> list[Record]:
    rng = np.random.default_rng(seed)
    attack, date = rng.uniform(0.2, 0.6), YEAR - rng.uniform(1, 30)
    background = rng.choice([0, rng.uniform(0, 0.01)])

    def hazard(t: np.ndarray, age: np.ndarray) -> np.ndarray:
        return background - 2 * np.log1p(-attack) * (np.abs(t - date) < 0.25)

    table = surveyed(hazard, [1, *range(5, 55, 5)], 120, rng)
    return _scored(table, {"attack_rate": attack, "outbreak_year": date}, seed, curves=["outbreak"])


@cache
def _japan() -> tuple[np.ndarray, np.ndarray]:
    years = np.arange(1949, HORIZON + 1)
    people = of_country(country_called("Japan")).by_single_age(years)
    return years, people / people.sum(axis=1, keepdims=True)


def varied_past(seed: int) -> list[Record]:
    """Children of 6 to 14 are surveyed. Before the oldest was born, the risk fell at another pace
    from a plateau that may lie anywhere between their own risk and 10%. The future wanders."""
    rng, (years, structure) = np.random.default_rng(seed), _japan()
    s, first = rng.uniform(-0.10, -0.04), YEAR - 15
    at_first = np.log(0.002) + s * (first - YEAR)
    plateau, earlier = rng.uniform(at_first, np.log(0.1)), s * rng.uniform(0.5, 1.5)

    def log_hazard(t: np.ndarray) -> np.ndarray:
        before = np.minimum(at_first + earlier * (t - first), plateau)
        return np.where(t < first, before, at_first + s * (t - first))

    exposure = np.arange(years[0] - LEAD_IN, HORIZON + 1)
    steps = rng.normal(0, 0.01, len(exposure)) * (exposure > YEAR)
    logs = log_hazard(exposure + 0.5) + lfilter([1], [1, -np.exp(-1 / 25)], steps).cumsum()
    share = infected_share(-np.expm1(-np.exp(logs))[None], structure)
    table = surveyed(lambda t, a: np.exp(log_hazard(t)), [*range(6, 16)], 20_000, rng)
    result = fit_survey(
        table, curves=["exponential"], methods=METHODS[1:], country="JP", seed=seed, draws=1000
    )
    rows = result.estimates[result.estimates.scenario == "predictive"]
    wanted = {
        "infected share": (
            share[0, years == YEAR].item(),
            rows[(rows.quantity == "infected_share") & (rows.year == YEAR)],
        ),
        "eradication year": (
            eradication_year(share, years, 0.01).item(),
            rows[rows.quantity == "eradication_year"],
        ),
    }
    return [interval(result, m, name, *pair) for m in METHODS[1:] for name, pair in wanted.items()]


CELLS = [
    Cell("curve: age-bands", "coverage", 200, age_bands),
    Cell("curve: age-and-time, 2 to 10 years apart", "coverage", 200, age_and_time),
    Cell("curve: outbreak", "coverage", 200, outbreak),
    Cell("predictive, under varied pasts", "coverage", 200, varied_past),
]
