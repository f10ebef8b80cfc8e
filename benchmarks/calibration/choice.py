"""Surveys whose data choose the leading estimate, and surveys with risk factors.

The leading number is scored after the choice, and for what it claims to be:

    The average risk     Infections over the years that the people tested had lived uninfected
    Styblo's, one survey The risk at the survey, which is the newborn's if the cause is age
    Several surveys      The last survey's risk, over the years lived uninfected in its life table
    The latest round     That round's average risk
    The prevalence       A miss, since every survey here has an annual risk
"""

from dataclasses import dataclass
from functools import cache, partial

import numpy as np
import pandas as pd

from benchmarks.calibration.curves import YEAR, Hazard
from benchmarks.calibration.records import Cell, Record, interval
from estimation import Result, fit_survey
from estimation.survey.choice import kinds

METHODS = ["maximum-likelihood", "bayes"]
_STEPS = 400  # along a life
_AGES_IN_A_BAND = 10


@dataclass(frozen=True)
class Setting:
    hazard: Hazard
    edges: tuple[int, ...]  # of the bands of age
    tested: int  # in each row: a band, a survey, and a sex or a cluster
    years: tuple[int, ...] = (YEAR,)
    clusters: int = 0


def _falling(hazard: float, pace: float) -> Hazard:
    return lambda year, age: hazard * np.exp(-pace * (year - YEAR)) + 0 * age


def _childhood(year: np.ndarray, age: np.ndarray) -> np.ndarray:
    return (0.05 + 0.3 * np.exp(-age / 5)) * np.exp(0.03 * (year - YEAR))


def _adolescence(year: np.ndarray, age: np.ndarray) -> np.ndarray:
    return 0.003 * np.exp(0.1 * age - 0.08 * (year - YEAR))


_TO_20 = tuple(range(0, 21, 2))
_SCHOOL = tuple(range(5, 16))
_THREE_SURVEYS = (YEAR - 10, YEAR - 5, YEAR)
SETTINGS = {
    "constant risk": Setting(_falling(0.02, 0), _TO_20, 150),
    "constant risk, ages 6 to 8": Setting(_falling(0.017, 0), (6, 7, 8, 9), 200),
    "constant risk, 30 clusters": Setting(_falling(0.015, 0), _SCHOOL, 15, clusters=30),
    "falling by 8% a year": Setting(_falling(0.005, 0.08), _TO_20, 500),
    "weak trend, falling by 4% a year": Setting(_falling(0.015, 0.04), _TO_20, 250),
    "falling with age, one survey": Setting(
        lambda year, age: 0.2 * np.exp(-0.08 * age) + 0 * year, _TO_20, 60
    ),
    "high in childhood, three surveys": Setting(_childhood, _TO_20, 30, _THREE_SURVEYS),
    "rising with age, three surveys": Setting(_adolescence, _TO_20, 300, _THREE_SURVEYS),
}


def _escape(hazards: np.ndarray, step: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
    """The chance of infection, and the years lived uninfected, over steps on the last axis."""
    summed = np.cumsum(hazards * step, axis=-1)
    uninfected = np.exp(hazards * step / 2 - summed)
    return -np.expm1(-summed[..., -1]), (uninfected * step).sum(axis=-1)


@cache
def _expected(name: str) -> pd.DataFrame:
    """Each band's share infected and mean years lived uninfected, in each survey."""
    setting = SETTINGS[name]
    rows = []
    for year in setting.years:
        for lower, upper in zip(setting.edges, setting.edges[1:], strict=False):
            ages = lower + (upper - lower) * (np.arange(_AGES_IN_A_BAND) + 0.5) / _AGES_IN_A_BAND
            lived = ages[:, None] * (np.arange(_STEPS) + 0.5) / _STEPS
            hazards = setting.hazard(year - ages[:, None] + lived, lived)
            infected, at_risk = _escape(hazards, ages[:, None] / _STEPS)
            rows.append((year, lower, upper - 1, infected.mean(), at_risk.mean()))
    return pd.DataFrame(rows, columns=["year", "age_min", "age_max", "infected", "at_risk"])


def _claimed(name: str, kind: str) -> float:
    setting = SETTINGS[name]
    if kind in (kinds.AVERAGE, kinds.ROUNDS):
        expected = _expected(name)
        if kind == kinds.ROUNDS:
            expected = expected[expected.year == YEAR]
        return -np.expm1(-expected.infected.sum() / expected.at_risk.sum())
    if len(setting.years) == 1:
        return -np.expm1(-setting.hazard(np.array(YEAR), np.array(0.0))).item()
    step = setting.edges[-1] / _STEPS
    ages = (np.arange(_STEPS) + 0.5) * step
    infected, at_risk = _escape(setting.hazard(np.full(_STEPS, YEAR), ages), step)
    return -np.expm1(-infected / at_risk)


def _cluster_effects(clusters: int, rng: np.random.Generator) -> np.ndarray:
    """They multiply the chance of infection, and average 1, so the population keeps its curve."""
    return 2.5 * rng.beta(2, 3, clusters)


def _survey(name: str, rng: np.random.Generator) -> pd.DataFrame:
    """Sex makes no difference, so `mixed_rows` should not speak of it."""
    setting = SETTINGS[name]
    parts = pd.DataFrame({"sex": ["female", "male"], "effect": 1.0})
    if setting.clusters:
        effects = _cluster_effects(setting.clusters, rng)
        parts = pd.DataFrame({"cluster": range(setting.clusters), "effect": effects})
    table = _expected(name).merge(parts, how="cross")
    table["tested"] = setting.tested
    table["positive"] = rng.binomial(setting.tested, table.infected * table.effect)
    return table.drop(columns=["infected", "at_risk", "effect"])


def _alarms(result: Result, *names: str) -> list[Record]:
    raised = {check.name for check in result.checks if check.status != "pass"}
    return [{"check": name, "alarm": name in raised} for name in names]


def after_the_choice(name: str, seed: int) -> list[Record]:
    table = _survey(name, np.random.default_rng(seed))
    result = fit_survey(table, methods=METHODS, seed=seed, draws=1000)
    kind = result.tables["leading"].kind.item()
    rows = result.estimates
    leading = {
        kinds.AVERAGE: rows[rows.quantity == "average_risk"],
        kinds.TREND: rows[(rows.quantity == "risk") & (rows.year == YEAR)],
        kinds.AGE: rows[rows.quantity == "age_adjusted_risk"],
    }
    truth = _claimed(name, kind)
    records = []
    for method in METHODS:
        if kind == kinds.ROUNDS:  # whose headline is the same whatever the methods
            leading[kind] = rows[rows.quantity == "round_risk"].tail(1).assign(method=method)
        record = interval(result, method, "leading risk", truth, leading.get(kind, rows[:0]))
        records.append(record | {"declined": False, "chosen": kind})
    return records + _alarms(result, "plausible", "mixed_rows")


RATIOS = {"contact=yes": 2.0, "area=urban": 1.5}  # of a person, and of a whole cluster
DESIGNS = {"30 clusters": (30, 100), "60 clusters": (60, 50)}  # and the people in each


def with_risk_factors(clusters: int, size: int, rng: np.random.Generator) -> pd.DataFrame:
    """One row a person, at a constant hazard. Contacts are commoner in towns, which confounds."""
    cluster = np.repeat(np.arange(clusters), size)
    urban = cluster % 2 == 1
    contact = rng.random(len(cluster)) < np.where(urban, 0.5, 0.2)
    age = rng.uniform(5, 15, len(cluster))
    hazard = 0.01 * RATIOS["contact=yes"] ** contact * RATIOS["area=urban"] ** urban
    chance = -np.expm1(-hazard * age) * _cluster_effects(clusters, rng)[cluster]
    columns = {
        "year": YEAR,
        "age": age.astype(int),
        "cluster": cluster,
        "area": np.where(urban, "urban", "rural"),
        "contact": np.where(contact, "yes", "no"),
        "positive": (rng.random(len(cluster)) < chance).astype(int),
    }
    return pd.DataFrame(columns)


def adjusted(name: str, seed: int) -> list[Record]:
    people = with_risk_factors(*DESIGNS[name], np.random.default_rng(seed))
    result = fit_survey(people, adjust=["contact", "area"], methods=METHODS, seed=seed, draws=1000)
    rows = result.estimates[result.estimates.quantity == "adjusted_risk_ratio"]
    records = [
        interval(result, method, f"ratio, {level}", truth, rows[rows.group == level])
        for method in METHODS
        for level, truth in RATIOS.items()
    ]
    return records + _alarms(result, "plausible", "mixed_rows")


CELLS = [
    Cell(f"choice: {name}", "coverage", 400, partial(after_the_choice, name)) for name in SETTINGS
]
CELLS += [
    Cell(f"risk factors: {name}", "coverage", 300, partial(adjusted, name)) for name in DESIGNS
]
