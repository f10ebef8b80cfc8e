"""A curve through the points, by weighted least squares and by Bayes."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import stdtr

from estimation.curves.fitted import FittedCurve
from estimation.inference import linear
from estimation.inference.estimate import Estimate
from estimation.inference.intervals import normal_draws, t_inflation
from estimation.inference.linear import LinearModel
from estimation.inference.model import Posterior, Settings
from estimation.inference.priors import from_scores, scales_of
from estimation.risk.model import RiskModel

_WITHOUT_PRIOR = ("s", "level")  # in a frequentist fit


class _Coefficients(NamedTuple):
    """The linear parameters in units of their priors, and the two parts of their covariance."""

    mean: np.ndarray
    from_scatter: np.ndarray  # of the points, which is estimated and so calls for Student's t
    from_assumptions: np.ndarray  # the ratio's error and a walk's steps, which are taken as known
    statsmodels: Any  # the results object


class AddedTerm(NamedTuple):
    coefficient: float
    p: float


def bayes(model: RiskModel, settings: Settings, rng: np.random.Generator) -> Posterior:
    return linear.sample(_as_regression(model), settings, rng)


def least_squares(model: RiskModel, level: float) -> tuple[FittedCurve, Any]:
    """Styblo's line, or a penalised random walk, with the scatters held at their REML estimates.

    It has draws, whose interval at `level` is Student's, only if there are points to spare.
    The results object of statsmodels is returned beside it.
    """
    regression = _as_regression(model, _WITHOUT_PRIOR)
    scales = regression.restricted_maximum()
    (variance,), (column_factors,) = regression.at(scales)
    design = regression.design * column_factors
    if scales_of(model.priors):
        coefficients = _penalised_walk(regression, design, variance)
    else:
        coefficients = _weighted_line(model, regression, design, variance)

    def parameters(scores: np.ndarray) -> dict[str, np.ndarray]:
        held = from_scores(regression.scales, np.tile(scales, (len(scores), 1)))
        return from_scores(regression.linear, scores) | held

    draws = None
    df = _degrees_of_freedom(regression)
    if df >= 1:
        widened = coefficients.from_scatter * t_inflation(level, df)
        draws = normal_draws(coefficients.mean, widened + coefficients.from_assumptions)
    scores = Estimate(coefficients.mean[None], draws)
    return FittedCurve(
        "least-squares", model.curve, scores.map(parameters)
    ), coefficients.statsmodels


def added_term(model: RiskModel, column: np.ndarray) -> AddedTerm:
    """Student's two-sided test of one more term in the log hazard, with the scatter refitted.

    `column` is the term's value at each point.
    """
    regression = replace(_as_regression(model, _WITHOUT_PRIOR), extra=column)
    df = _degrees_of_freedom(regression)
    if df < 1:
        return AddedTerm(0.0, 1.0)
    solved = regression.solve(regression.restricted_maximum()[None])
    coefficient = solved.mean[0, -1]
    # The last element of the precision's Cholesky factor is 1 over the last standard error.
    t = abs(coefficient) * solved.root[0, -1, -1]
    return AddedTerm(coefficient, 2 * stdtr(df, -t))


def _as_regression(model: RiskModel, without_prior: tuple[str, ...] = ()) -> LinearModel:
    return LinearModel(model, without_prior)


def _degrees_of_freedom(regression: LinearModel) -> int:
    return len(regression.response) - (~regression.penalised).sum()


def _weighted_line(
    model: RiskModel, regression: LinearModel, design: np.ndarray, variance: np.ndarray
) -> _Coefficients:
    """Weight each point by its stated precision alone, as published lines do.

    The covariance is that of this estimate when the points really have `variance`, which includes
    their scatter, and when those from disease all share the ratio's error.
    """
    from statsmodels.regression.linear_model import WLS

    points = model.points
    ratio_sd = model.priors["ratio_error"].sd if "ratio_error" in model.priors else 0.0
    stated = points.stated_variance(ratio_sd)
    # A kind of point that states no precision is weighted by its scatter.
    weights = 1 / np.where(points.variance > 0, stated, stated + variance)
    fitted = ~regression.penalised
    # The line is fitted in the parameters' own units, in which a user will read its summary.
    priors = {name: prior for name, prior in regression.linear.items() if name in regression.free}
    centres, units = np.array([(prior.mean, prior.sd) for prior in priors.values()]).T
    columns = pd.DataFrame(design[:, fitted] / units, columns=list(priors))
    logs = pd.Series(regression.response + columns.to_numpy() @ centres, name="log hazard")
    line = WLS(logs, columns, weights).fit()
    mean = np.zeros(len(fitted))
    mean[fitted] = (line.params - centres) / units

    # How far each coefficient moves for a unit change in each point's log hazard.
    influence = np.zeros((len(fitted), len(points)))
    influence[fitted] = line.model.pinv_wexog * np.sqrt(weights) / units[:, None]
    from_scatter = (influence * variance) @ influence.T
    shift_by_ratio = (ratio_sd * influence) @ points.from_disease
    return _Coefficients(mean, from_scatter, np.outer(shift_by_ratio, shift_by_ratio), line)


def _penalised_walk(
    regression: LinearModel, design: np.ndarray, variance: np.ndarray
) -> _Coefficients:
    """Weight each point by its whole `variance`, and draw each step of the walk towards zero.

    A penalty is one more observation, that a coefficient is 0 with a variance of 1.
    """
    from statsmodels.regression.linear_model import WLS

    penalties = np.eye(len(regression.penalised))[regression.penalised]
    weights = np.r_[1 / variance, np.ones(len(penalties))]
    response = np.r_[regression.response, np.zeros(len(penalties))]
    fit = WLS(response, np.vstack([design, penalties]), weights).fit()

    covariance = fit.normalized_cov_params
    influence = (covariance @ design.T) / variance
    from_scatter = (influence * variance) @ influence.T
    return _Coefficients(fit.params, from_scatter, covariance - from_scatter, fit)
