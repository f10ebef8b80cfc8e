"""Simulated surveys."""

from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.calibration.records import Cell, Record, alarm, interval
from estimation import fit_survey, simulate_survey
from estimation.eradication.model import LEAD_IN, eradication_year, infected_share
from estimation.limits import HORIZON
from estimation.survey.options import METHODS
from estimation.tables.countries import country_called
from estimation.tables.population import of_country

YEAR = 1970
STYBLO = {"curves": ["exponential"]}  # choice.py scores the curve that the data choose
BASE = {"risk": 0.005, "decline": 0.08, "ages": (0, 29), "people": 20_000}
SCHOOLS = {"ages": (5, 19), "cluster_cv": 0.5}
TRUTHS: dict[str, dict[str, Any]] = {
    "small (600 people in 6 rows)": {"people": 600, "band": 5},
    "large (100,000 people)": {"people": 100_000},
    "rare (risk 0.00003)": {"risk": 0.00003, "people": 200_000, "band": 3},
    "common (risk 0.05)": {"risk": 0.05, "decline": 0.05, "people": 5000, "band": 2},
    "flat risk": {"decline": 0.0, "band": 2},
    "rising risk": {"decline": -0.04, "band": 2},
    "wide bands (3 of 15 years)": {"ages": (0, 44), "band": 15, "risk": 0.003},
    "overdispersed, 30 rows": {"scatter": 0.2},
    "overdispersed, only 6 rows": {"scatter": 0.15, "band": 5},
    "10 clusters": SCHOOLS | {"clusters": 10, "people": 5000},
    "30 clusters": SCHOOLS | {"clusters": 30, "people": 9000},
    "informative weights": SCHOOLS | {"clusters": 40, "people": 8000, "oversample": 3},
    "prevalence alone, 6 rows": {"band": 5},
    "prevalence alone, 15 rows": {"band": 2},
    # Tables so coarse that prevalence mostly rises, which styblo needs.
    "flat risk, 6 rows": {"decline": 0.0, "band": 5},
    "rising risk, 4 rows": {"decline": -0.04, "ages": (0, 19), "band": 5},
    "30 clusters, 5 rows": SCHOOLS | {"clusters": 30, "people": 9000, "band": 3},
    "imperfect test": {"sensitivity": 0.85, "specificity": 0.98, "band": 2},
}
WRONG: dict[str, dict[str, Any]] = {
    "outbreak (5 times the risk for 3 years)": {
        "hazard_factor": lambda t: np.where(abs(t - YEAR + 12) < 1.5, 5.0, 1.0)
    },
    "break in the trend (a 12% decline turns into a 5% rise)": {
        "decline": -0.05,
        "hazard_factor": lambda t: np.exp(0.18 * np.maximum(YEAR - 15 - t, 0)),
    },
    "waning reactions (past age 45, at 3% a year)": {"ages": (0, 79), "band": 5, "decline": 0.02},
}


def _table(people: pd.DataFrame, name: str) -> pd.DataFrame:
    keys = [key for key in ("year", "age", "cluster", "weight") if key in people]
    table = people.groupby(keys, as_index=False).positive.agg(tested="size", positive="sum")
    if name.startswith("prevalence alone"):
        return table[keys].assign(prevalence=table.positive / table.tested)
    return table


@cache
def true_year(risk: float, decline: float, oldest: int) -> float:
    years = np.arange(1949, HORIZON + 1)
    people = of_country(country_called("Japan")).by_single_age(years)
    times = np.maximum(np.arange(years[0] - LEAD_IN, HORIZON + 1) + 0.5, YEAR - oldest - 1)
    risks = 1 - (1 - risk) ** ((1 - decline) ** (times - YEAR))
    share = infected_share(risks[None], people / people.sum(axis=1, keepdims=True))
    return eradication_year(share, years, 0.01).item()


def covers(name: str, seed: int) -> list[Record]:
    truth = BASE | TRUTHS[name]
    year = true_year(truth["risk"], truth["decline"], truth["ages"][1])
    projected = YEAR < year <= HORIZON
    table = _table(simulate_survey(year=YEAR, seed=seed, **truth), name)
    options = {key: truth[key] for key in ("sensitivity", "specificity") if key in truth}
    result = fit_survey(
        table, seed=seed, draws=1000, country="JP" if projected else None, **options, **STYBLO
    )
    rows = result.estimates
    wanted = {
        "s": (np.log(1 - truth["decline"]), rows[rows.quantity == "s"]),
        "risk": (truth["risk"], rows[(rows.quantity == "risk") & (rows.year == YEAR)]),
    }
    if projected:
        wanted["eradication year"] = (year, rows[rows.quantity == "eradication_year"])
    # Overdispersion that is really there, and few clusters, are rightly flagged.
    expected = ["overdispersion"] if "scatter" in truth or "clusters" in truth else []
    found = [
        interval(result, m, quantity, *pair) for m in METHODS for quantity, pair in wanted.items()
    ]
    return [*found, alarm(result, expected)]


def catches(name: str, seed: int) -> list[Record]:
    people = simulate_survey(
        year=YEAR, seed=seed, **BASE | {"risk": 0.01, "decline": 0.05} | WRONG[name]
    )
    if name.startswith("waning"):
        past = np.maximum(people.age.str.partition("-")[0].astype(int) + 2.5 - 45, 0)
        people["positive"] *= np.random.default_rng(seed).random(len(people)) < 0.97**past
    result = fit_survey(_table(people, name), seed=seed, draws=1000, methods=METHODS[2:], **STYBLO)
    return [alarm(result)]


CELLS = [Cell(f"survey: {name}", "coverage", 400, partial(covers, name)) for name in TRUTHS]
CELLS += [Cell(f"survey: {name}", "misfit", 100, partial(catches, name)) for name in WRONG]
