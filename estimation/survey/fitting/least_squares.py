"""Unweighted least squares on prevalence."""

from dataclasses import replace

import numpy as np

from estimation.inference.intervals import t_inflation, widest
from estimation.inference.priors import slices
from estimation.survey.fitting import noise, scatter
from estimation.survey.fitting.best_fit import solve
from estimation.survey.fitting.frequentist import needs_profile, to_fit
from estimation.survey.fitting.search import Criterion, Solution
from estimation.survey.model.fit import Fit
from estimation.survey.model.survey import Survey

_LEAST_VARIANCE = 1e-12  # stands in where every row is at 0% or 100%


def _weights(survey: Survey, fitted: np.ndarray) -> np.ndarray:
    """One weight for all rows. Its size matters only against a penalty."""
    typical_variance = scatter.binomial_variance(survey, survey.prevalence).mean()
    return np.full(len(survey), 1 / max(typical_variance, _LEAST_VARIANCE))


def _residuals(survey: Survey, fitted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    root_weights = np.sqrt(_weights(survey, fitted))
    return (survey.prevalence - fitted) * root_weights, -root_weights


def minimise(likelihood: Solution) -> Solution:
    """The least sum of squares, searched for from the likelihood's maximum."""
    return solve(likelihood.model, Criterion(_residuals, _weights), likelihood.scores)


def textbook_covariance(solution: Solution) -> np.ndarray:
    """The covariance of the scores if every row scattered equally."""
    squares = ((solution.model.survey.prevalence - solution.fitted) ** 2).sum()
    return squares / solution.df * solution.influence @ solution.influence.T


def textbook_error_of_s(solution: Solution) -> float | None:
    """The standard error of s by that covariance, where it has one."""
    model = solution.model
    if not model.estimates_slope or solution.df < scatter.LEAST_DF or solution.penalised.any():
        return None
    variances = np.diag(textbook_covariance(solution))
    error_in_scores = variances[slices(model.priors)["s"]].item() ** 0.5
    return error_in_scores * model.priors["s"].sd


def fit(solution: Solution, likelihood: Solution, level: float) -> Fit:
    """The scatter is judged about the likelihood's fit: least squares neglects small rows."""
    survey = solution.model.survey
    if needs_profile(likelihood):  # a sum of squares has no such region of its own
        profiled = to_fit(likelihood, "least-squares", level)
        return replace(profiled, parameters=replace(profiled.parameters, point=solution.point))
    covariance = noise.covariance(likelihood, solution.influence, level)
    if covariance is not None and survey.tested is None:
        df = max(solution.df, scatter.LEAST_DF)
        covariance = widest(covariance, textbook_covariance(solution) * t_inflation(level, df))
    return to_fit(solution, "least-squares", level, covariance)
