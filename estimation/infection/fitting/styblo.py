"""The three steps of Styblo's procedure, as Mori (Kekkaku 1971) applies them to one survey."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from estimation.infection import scatter
from estimation.infection.curves.base import ORIGIN
from estimation.infection.curves.exponential import Exponential
from estimation.infection.fitting.frequentist import Solution
from estimation.infection.model import Fit, SurveyModel
from estimation.inference.arrays import NUMPY
from estimation.inference.checks import NotApplicable
from estimation.inference.intervals import normal_draws, t_inflation

# Where each interval's hazard is placed, as a share of the interval from its middle, and whether
# the log of the risk is regressed in place of the log of the hazard.
VARIANTS = {
    "hazard at the middle of its interval": (0.0, False),
    "hazard at the later end, as in the paper": (0.5, False),
    "risk at the later end, as in the paper's text": (0.5, True),
}


@dataclass(frozen=True)
class Steps:
    table: pd.DataFrame
    s: float
    level: float
    s_variance: float  # from the regression alone; NaN with two intervals


def interval_hazards(ages: np.ndarray, prevalence: np.ndarray) -> np.ndarray:
    """Step 1: the rise in cumulative hazard from each age to the next, over the years between."""
    return np.diff(-np.log1p(-prevalence), prepend=0) / np.diff(ages, prepend=0)


def _require_rising(model: SurveyModel) -> None:
    cells = model.survey.summed
    if type(model.curve) is not Exponential or model.held:
        raise NotApplicable("its steps fit only the exponential curve, with s free")
    if not model.observation.is_perfect:
        raise NotApplicable("its steps assume a perfect test and no reversion")
    for year in np.unique(cells.year):
        rows = np.flatnonzero(cells.year == year)
        rising = (np.diff(cells.prevalence[rows], prepend=0) > 0) & (cells.prevalence[rows] < 1)
        rising &= np.diff(cells.age[rows], prepend=0) > 0
        if not rising.all():
            raise NotApplicable(
                "it needs prevalence to rise from each age to the next and stay under 100%, "
                f"which fails at age {cells.band[rows[~rising][0]].label} in {year:g}"
            )


def steps(
    model: SurveyModel, prevalence: np.ndarray, shift: float = 0.0, on_risk: bool = False
) -> Steps:
    from statsmodels.regression.linear_model import OLS

    cells, centre = model.survey.summed, model.curve.window.centre
    surveys = [cells.year == year for year in np.unique(cells.year)]
    hazard = np.concatenate([interval_hazards(cells.age[r], prevalence[r]) for r in surveys])
    width = np.concatenate([np.diff(cells.age[rows], prepend=0) for rows in surveys])
    born = cells.year - cells.age
    placed = born + (0.5 + shift) * width
    if np.ptp(placed) == 0:
        raise NotApplicable("all its intervals fall in the same year")
    regressors = np.column_stack([np.ones(len(cells)), placed - centre])
    regression = OLS(np.log(-np.expm1(-hazard) if on_risk else hazard), regressors).fit()
    s = regression.params[1]
    cumulative = -np.log1p(-prevalence)
    unit = model.curve.cumulative({"s": s, "level": 0.0}, cells.year, cells.age, NUMPY)
    levels = np.log(cumulative / unit)
    table = pd.DataFrame(
        {
            "year": cells.year,
            "age": cells.age,
            "born": born,
            "prevalence": prevalence,
            "cumulative_hazard": cumulative,
            "hazard": hazard,
            "placed_at": placed,
            "c": levels + s * (ORIGIN - centre),
        }
    )
    return Steps(table, s, levels.mean(), regression.bse[1] ** 2 if len(cells) > 2 else np.nan)


def fit(likelihood: Solution, level: float) -> tuple[Fit, Steps, pd.DataFrame]:
    """The fit, its intermediate table, and s and c under each reading of the paper."""
    model = likelihood.model
    _require_rising(model)
    survey, observed = model.survey, model.survey.summed.prevalence
    found = steps(model, observed)
    estimate = np.array([found.s, found.level])
    # Neighbouring hazards share a prevalence, so errors are carried through all three steps.
    influence = np.zeros((2, len(survey)))
    for cell, rows in enumerate(survey.cells):
        nudge = 1e-7 * observed * (1 - observed) * (np.arange(len(observed)) == cell)
        moved = steps(model, observed + nudge)
        change = (np.array([moved.s, moved.level]) - estimate) / nudge[cell]
        influence[:, rows] = np.outer(change, survey.size[rows] / survey.size[rows].sum())
    covariance = scatter.sampling_covariance(
        survey, likelihood.fitted, influence, likelihood.leverage, level
    )
    draws = None
    if covariance is not None:
        if len(observed) > 2:
            by_regression = found.s_variance * t_inflation(level, len(observed) - 2)
            along_s = covariance[0] / covariance[0, 0]
            covariance += max(by_regression - covariance[0, 0], 0) * np.outer(along_s, along_s)
        draws = _values(normal_draws(estimate, covariance))
    readings = {name: steps(model, observed, *how) for name, how in VARIANTS.items()}
    variants = pd.DataFrame(
        [(name, other.s, other.table.c.mean()) for name, other in readings.items()],
        columns=["variant", "s", "c"],
    )
    return Fit("styblo", model, _values(estimate[None]), draws), found, variants


def _values(pairs: np.ndarray) -> dict[str, np.ndarray]:
    return {"s": pairs[:, :1], "level": pairs[:, 1:]}
