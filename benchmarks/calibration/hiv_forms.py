"""The same simulated people, in each form in which agencies publish their HIV counts."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from benchmarks.calibration import hiv
from benchmarks.calibration.records import Cell, Record, alarm, interval
from estimation import estimate_hiv, simulate_hiv

Form = Callable[[pd.DataFrame], pd.DataFrame]


def as_published(*roles: str) -> Form:
    """Keep the diagnoses, and a column for each of these roles. A joined role is a sum."""

    def form(table: pd.DataFrame) -> pd.DataFrame:
        sums = {role: table[role.split("+")].sum(axis=1, skipna=False) for role in roles}
        return table[["year", "hiv"]].assign(**sums)

    return form


FORMS = {
    "four bands": as_published("concurrent", "cd4_1", "cd4_2", "cd4_3", "cd4_4"),
    "three bands": as_published("concurrent", "cd4_1", "cd4_2+cd4_3", "cd4_4"),
    "AIDS within the lowest band": as_published("cd4_1", "cd4_2", "cd4_3", "cd4_4+concurrent"),
    "late diagnoses": as_published("cd4_3+cd4_4+concurrent"),
    "AIDS at diagnosis alone": as_published("concurrent"),
}
EARLY_FORMS = {"inclusive counts to 1995": ["hiv", "aids"], "AIDS alone to 1995": ["aids"]}


def named(table: pd.DataFrame) -> dict[str, str]:
    return {role: role for role in table}


def covers(form: str, method: str, seed: int) -> list[Record]:
    table = hiv.staged_epidemic("every CD4 count", seed)
    published = FORMS[form](table)
    result = estimate_hiv(
        published, columns=named(published), methods=[method], seed=seed, draws=1200
    )
    rows = result.estimates.query("quantity == 'undiagnosed' and year == 2023")
    truth = table.true_undiagnosed.iloc[-1].item()
    return [interval(result, method, "undiagnosed", truth, rows), alarm(result)]


def early_epidemic(seed: int) -> pd.DataFrame:
    """From 1980 to 1995, with a test from 1985. Infections level off or fall, at a random time."""
    rng = np.random.default_rng([seed, 3])
    years = np.arange(16)
    wave = np.exp(-(((years - rng.uniform(4, 9)) / 2.5) ** 2) / 2)
    return simulate_hiv(
        infections=rng.uniform(300, 900) / (1 + np.exp(4 - years)) + rng.uniform(0, 900) * wave,
        testing=np.linspace(0.08, rng.uniform(0.1, 0.2), 16) * (years >= 5),
        stage_testing=np.sort(rng.uniform(0.7, 2.5, 4)).tolist(),
        first_year=1980,
        seed=seed,
    )


def covers_early(form: str, method: str, seed: int) -> list[Record]:
    table = early_epidemic(seed)
    quantity = "undiagnosed"
    truth = table.true_undiagnosed.iloc[-1].item()
    if "hiv" not in EARLY_FORMS[form]:
        quantity = "infected_without_aids"
        truth += int(table.hiv.sum() - table.aids.sum())
    result = estimate_hiv(
        table[["year", *EARLY_FORMS[form]]],
        counts="inclusive",
        methods=[method],
        seed=seed,
        draws=1200,
    )
    rows = result.estimates.query(f"quantity == '{quantity}' and year == 1995")
    return [interval(result, method, quantity, truth, rows), alarm(result)]


CELLS = [
    Cell(f"HIV form, {ending}: {form}", "coverage", runs, partial(run, form, method))
    for ending, method, runs in (("penalised", "maximum-likelihood", 200), ("NUTS", "bayes", 10))
    for run, forms in ((covers, FORMS), (covers_early, EARLY_FORMS))
    for form in forms
]
