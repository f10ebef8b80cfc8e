"""A curve through the points, by weighted least squares and by Bayes."""

from dataclasses import replace

import numpy as np
from scipy.special import stdtr

from estimation.curves.fitted import FittedCurve
from estimation.inference import linear
from estimation.inference.estimate import Estimate
from estimation.inference.intervals import normal_draws, t_inflation
from estimation.inference.linear import LinearModel
from estimation.inference.model import Posterior, Settings
from estimation.inference.priors import from_scores, scales_of
from estimation.risk.model import RiskModel

_FREE = ("s", "level")


def _linear(model: RiskModel, free: tuple[str, ...] = ()) -> LinearModel:
    return LinearModel(model.priors, model.distribution, model.points.log_hazard, free)


def bayes(model: RiskModel, settings: Settings, rng: np.random.Generator) -> Posterior:
    return linear.sample(_linear(model), settings, rng)


def least_squares(model: RiskModel, level: float) -> FittedCurve:
    """Styblo's line weights each point by its stated precision alone, as published lines do.

    Its errors are those of that estimate when points also scatter, by as much as REML finds, and
    share the ratio's error. A curve that wanders is a penalised fit, with all that in its weights.
    """
    from statsmodels.regression.linear_model import WLS

    points, whole = model.points, _linear(model, _FREE)
    scales = whole.restricted_maximum()
    (variance,), (factors,) = whole.at(scales)
    design, free = whole.design * factors, ~whole.penalised
    df, mean = len(points) - free.sum(), np.zeros(len(free))
    if scales_of(model.priors):
        penalties = np.eye(len(free))[whole.penalised]
        weights = np.r_[1 / variance, np.ones(len(penalties))]
        response = np.r_[whole.response, np.zeros(len(penalties))]
        fit = WLS(response, np.vstack([design, penalties]), weights).fit()
        mean = fit.params
        influence = fit.normalized_cov_params @ design.T / variance
        own = influence * variance @ influence.T
        shared = fit.normalized_cov_params - own
    else:
        ratio_sd = model.priors["ratio_error"].sd if "ratio_error" in model.priors else 0.0
        stated = points.variance + ratio_sd**2 * points.from_disease
        # A kind of point that states no precision is weighted by its scatter.
        weights = 1 / np.where(points.variance > 0, stated, stated + variance)
        regression = WLS(whole.response, design[:, free], weights)
        mean[free] = regression.fit().params
        influence = np.zeros((len(free), len(points)))
        influence[free] = regression.pinv_wexog * np.sqrt(weights)
        own = influence * variance @ influence.T
        moved = ratio_sd * influence @ points.from_disease
        shared = np.outer(moved, moved)

    def values(scores: np.ndarray) -> dict[str, np.ndarray]:
        held = from_scores(whole.scales, np.tile(scales, (len(scores), 1)))
        return from_scores(whole.linear, scores) | held

    draws = None
    if df >= 1:
        draws = values(normal_draws(mean, own * t_inflation(level, df) + shared))
    return FittedCurve("least-squares", model.curve, Estimate(values(mean[None]), draws))


def added_term(model: RiskModel, column: np.ndarray) -> tuple[float, float]:
    """The coefficient of one more term in the mean, and its p value, with the scatter refitted."""
    whole = replace(_linear(model, _FREE), extra=column)
    df = len(column) - (~whole.penalised).sum()
    if df < 1:
        return 0.0, 1.0
    _, (mean,), (root,) = whole.solve(whole.restricted_maximum()[None])
    return mean[-1], 2 * stdtr(df, -abs(mean[-1]) * root[-1, -1])
