"""Binomial maximum likelihood, as the least sum of squared deviance residuals."""

import numpy as np
from scipy.special import kl_div

from estimation.survey.fitting.best_fit import solve
from estimation.survey.fitting.scatter import binomial_variance
from estimation.survey.fitting.search import Criterion, Solution
from estimation.survey.model.prevalence import SurveyModel
from estimation.survey.model.survey import Survey

# Where a squared gap is under this share of p (1 - p), the deviance is lost to rounding. It then
# equals the square of Pearson's residual, which stands in.
_NEARLY_PERFECT = 1e-11


def deviance(survey: Survey, fitted: np.ndarray) -> np.ndarray:
    """Each row's binomial deviance, in the shape of `fitted`: (rows,) or (draws, rows)."""
    observed = survey.prevalence
    per_person = kl_div(observed, fitted) + kl_div(1 - observed, 1 - fitted)
    return 2 * survey.size * np.maximum(per_person, 0)


def _residuals(survey: Survey, fitted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The deviance residuals, and their derivatives by the fitted prevalence."""
    gap = survey.prevalence - fitted
    variance = binomial_variance(survey, fitted)
    sd = np.sqrt(variance)
    nearly_perfect = gap**2 < _NEARLY_PERFECT * fitted * (1 - fitted)
    residuals = np.where(nearly_perfect, gap / sd, np.sign(gap) * deviance(survey, fitted) ** 0.5)
    gap_per_residual = np.where(nearly_perfect, sd, gap / np.where(residuals == 0, 1, residuals))
    return residuals, -gap_per_residual / variance


def _weights(survey: Survey, fitted: np.ndarray) -> np.ndarray:
    return 1 / binomial_variance(survey, fitted)


LIKELIHOOD = Criterion(_residuals, _weights)


def maximise(model: SurveyModel, start: np.ndarray | None = None) -> Solution:
    return solve(model, LIKELIHOOD, start)
