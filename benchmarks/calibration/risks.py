"""Simulated series of published risks: counted people, scatter between surveys, a shared ratio."""

from functools import partial

import numpy as np
import pandas as pd

from benchmarks.calibration.records import Cell, Record, interval
from estimation import fit_risks
from estimation.tables.countries import country_called
from estimation.tables.population import of_country

FIRST, LAST, AT = 1960, 2010, 2010
METHODS = ("least-squares", "bayes")
_TIMES = np.arange(1900, LAST + 1, 0.05)


def log_hazards(rng: np.random.Generator, wander: float = 0.0) -> tuple[np.ndarray, float]:
    """At each of `_TIMES`, and the slope without its wandering."""
    s = rng.uniform(-0.06, -0.01)
    slopes = rng.normal(0, wander * 0.05**0.5, len(_TIMES)).cumsum()
    logs = 0.05 * (s + slopes - slopes[np.searchsorted(_TIMES, 1985)]).cumsum()
    logs += np.log(rng.uniform(0.004, 0.01)) - np.interp(1985, _TIMES, logs)
    return logs, s


def surveys(logs: np.ndarray, count: int, scatter: float, rng: np.random.Generator) -> pd.DataFrame:
    """Each survey's children are infected by the hazard summed over their lives."""
    years = np.sort(np.r_[FIRST, LAST, rng.uniform(FIRST, LAST, count - 2).round()])
    ages, tested = rng.uniform(5, 12, count).round(1), np.exp(rng.uniform(7, 10, count)).round()
    summed = 0.05 * np.exp(logs).cumsum()
    lived = np.interp(years, _TIMES, summed) - np.interp(years - ages, _TIMES, summed)
    positive = rng.binomial(
        tested.astype(int), -np.expm1(-lived * rng.lognormal(0, scatter, count))
    )
    risk = 1 - (1 - positive / tested) ** (1 / ages)
    return pd.DataFrame({"year": years, "risk": risk, "tested": tested, "mean_age": ages})


def disease(logs: np.ndarray, rng: np.random.Generator) -> pd.DataFrame:
    years = np.arange(1986, LAST + 1)
    per_case = 0.5 * 5.7363 * rng.lognormal(0, 0.371) * rng.lognormal(0, 0.1, len(years))
    prevalence = 1e5 * np.exp(np.interp(years, _TIMES, logs)) / per_case
    return pd.DataFrame({"year": years, "disease_prevalence": prevalence})


def ever_infected(logs: np.ndarray) -> float:
    """The share of Thailand's people in the middle of `AT`, under a hazard flat before 1934."""
    summed = 0.05 * np.exp(np.interp(np.maximum(_TIMES, 1934), _TIMES, logs)).cumsum()
    people = of_country(country_called("TH")).by_single_age(np.array([AT]))[0]
    born = np.interp(AT - np.arange(len(people)), _TIMES, summed)
    return np.average(-np.expm1(born - np.interp(AT + 0.5, _TIMES, summed)), weights=people)


def run(
    seed: int,
    count: int = 0,
    scatter: float = 0.0,
    with_disease: bool = False,
    wander: float = 0.0,
    counted: bool = False,
) -> list[Record]:
    rng = np.random.default_rng(seed)
    logs, s = log_hazards(rng, wander)
    parts = [surveys(logs, count, scatter, rng)] if count else []
    table = pd.concat(parts + [disease(logs, rng)] * with_disease)
    table = table[
        table.get("risk", 0 * table.year) != 1
    ]  # nobody publishes a risk if all are infected
    options = {"country": "TH", "flat_before": 1934} if counted else {}
    curves = ["random-walk" if wander else "exponential"]
    result = fit_risks(
        table,
        seed=seed,
        draws=1000,
        curves=curves,
        smear_positive=0.5,
        reading={"units": "proportion"},
        **options,
    )
    rows = result.estimates
    last = rows[rows.year == LAST]
    wanted = {
        "risk": (-np.expm1(-np.exp(np.interp(LAST, _TIMES, logs))), last[last.quantity == "risk"])
    }
    if not wander:
        wanted["s"] = s, rows[rows.quantity == "s"]
    if counted:
        shares = last[(last.quantity == "infected_share") & last.age.isna()]
        wanted["infected share"] = ever_infected(logs), shares[shares.scenario == "continues"]
    warned = {check.name for check in result.checks if check.status != "pass"}
    watched = [] if wander else ["fit", "influential_row", "methods_agree", "prior_sensitivity"]
    return [interval(result, m, name, *pair) for m in METHODS for name, pair in wanted.items()] + [
        {"check": name, "alarm": name in warned} for name in watched
    ]


CELLS = [
    Cell("risks: 5 surveys", "coverage", 300, partial(run, count=5, scatter=0.3)),
    Cell("risks: 12 surveys", "coverage", 300, partial(run, count=12, scatter=0.3, counted=True)),
    Cell("risks: 12 surveys, little scatter", "coverage", 300, partial(run, count=12, scatter=0.1)),
    Cell("risks: prevalence of disease", "coverage", 300, partial(run, with_disease=True)),
    Cell(
        "risks: both kinds", "coverage", 300, partial(run, count=5, scatter=0.3, with_disease=True)
    ),
    Cell(
        "risks: a slope that wanders",
        "coverage",
        300,
        partial(run, count=15, scatter=0.2, wander=0.01),
    ),
]
