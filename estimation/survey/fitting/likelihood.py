"""Binomial maximum likelihood, with errors that allow for overdispersion or the design."""

import numpy as np
from scipy.special import kl_div

from estimation.survey.fitting.scatter import binomial_variance
from estimation.survey.fitting.search import Criterion, Solution, solve
from estimation.survey.model.prevalence import SurveyModel
from estimation.survey.model.survey import Survey


def deviance(survey: Survey, fitted: np.ndarray) -> np.ndarray:
    observed = survey.prevalence
    both = kl_div(observed, fitted) + kl_div(1 - observed, 1 - fitted)
    return 2 * survey.size * np.maximum(both, 0)


def _residuals(survey: Survey, fitted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    gap, variance = survey.prevalence - fitted, binomial_variance(survey, fitted)
    # Near a perfect fit the deviance is lost to rounding, and equals Pearson's square.
    close = gap**2 < 1e-11 * fitted * (1 - fitted)
    residuals = np.where(
        close, gap / np.sqrt(variance), np.sign(gap) * deviance(survey, fitted) ** 0.5
    )
    ratio = np.where(close, np.sqrt(variance), gap / np.where(residuals == 0, 1, residuals))
    return residuals, -ratio / variance


LIKELIHOOD = Criterion(_residuals, lambda *fit: 1 / binomial_variance(*fit))


def maximise(model: SurveyModel, start: np.ndarray | None = None) -> Solution:
    return solve(model, LIKELIHOOD, start)
