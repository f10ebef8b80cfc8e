"""Two distributions of reaction size, of which the upper one, which is normal, is infection.

Non-specific reactions are usually skewed, so they are fitted as a gamma and as a Weibull
distribution. A normal one is tried as well, and the best fit is kept.

Throughout, `mm` are whole millimetres over 0, and `counts` the reactors at each. A mixture's
`parameters` are the logit of the upper share, then the mean and log SD of each distribution.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit, gammainc, gammaln, logit

from estimation.inference.intervals import critical_value
from estimation.survey.model.two_groups import TINY, normal_chance, p_of_counts, starting_means

Shape = str  # "gamma", "Weibull" or "normal"
# A Weibull's shape is near its mean over its SD, to this power. That only places the search.
_WEIBULL_POWER = 1.086

# All of these are our judgement.
_LEAST_SD = 1.0  # in mm: narrower components only fit readers' liking for round numbers
_GREATEST_SD = 20
_LEAST_SKEWED_MEAN = 0.5
_GREATEST_LOGIT = 6  # which keeps either share over a quarter of a percent
_START_SHARES = (0.1, 0.3, 0.5, 0.7, 0.9)
_START_SDS = (1.5, 4.0)
_SAME_SHARE = 0.05  # two optima whose shares are this near are taken as one
_RIVAL = 3.0  # log-likelihood units within which another optimum competes
_PROFILE_STEP = 0.05  # in the logit of the share


@dataclass(frozen=True)
class Mixture:
    parameters: np.ndarray
    log_likelihood: float
    shape: Shape  # of the non-specific reactions

    @property
    def share(self) -> float:
        """Of the reactors, those in the upper distribution."""
        return float(expit(self.parameters[0]))

    @property
    def means(self) -> np.ndarray:
        return self.parameters[[1, 3]]


def components(parameters: np.ndarray, mm: np.ndarray, shape: Shape) -> np.ndarray:
    """Each distribution's share of reactors at each whole millimetre, of shape (2, mm).

    Readings are rounded, so each is cut off at 0.5 mm, under which there is no reaction.
    """
    logit_upper = parameters[0]
    shares = expit([[-logit_upper], [logit_upper]])
    means = parameters[[1, 3], None]
    sds = np.exp(parameters[[2, 4], None])
    edges = np.concatenate([[0.5], mm - 0.5, mm + 0.5]).clip(0)
    above = normal_chance(edges, np.inf, means, sds)
    if shape == "gamma":
        rate = means[0] / sds[0] ** 2
        above[0] = 1 - gammainc(means[0] * rate, edges * rate)
    elif shape == "Weibull":
        power = (means[0] / sds[0]) ** _WEIBULL_POWER
        above[0] = np.exp(-((edges * np.exp(gammaln(1 + 1 / power)) / means[0]) ** power))
    at_each_mm = above[:, 1 : len(mm) + 1] - above[:, len(mm) + 1 :]
    return shares * at_each_mm / (above[:, :1] + TINY)


def best_and_rivals(mm: np.ndarray, counts: np.ndarray) -> tuple[Mixture, list[Mixture]]:
    """The likelihood's maximum from a grid of starts, and other optima that fit nearly as well."""
    starts = [*product(_START_SHARES, _START_SDS, _START_SDS, ["normal"])]
    starts += product(_START_SHARES, _START_SDS[1:], _START_SDS[1:], ["gamma", "Weibull"])
    optima = [_optimum_from(mm, counts, *start) for start in starts]
    distinct: list[Mixture] = []
    for optimum in sorted(optima, key=lambda optimum: -optimum.log_likelihood):
        if all(abs(optimum.share - other.share) > _SAME_SHARE for other in distinct):
            distinct.append(optimum)
    best, *others = distinct
    rivals = [other for other in others if other.log_likelihood > best.log_likelihood - _RIVAL]
    return best, rivals


def share_limits(best: Mixture, mm: np.ndarray, counts: np.ndarray, level: float) -> np.ndarray:
    """The lowest and highest share that the profile likelihood allows, going out from `best`."""
    critical = critical_value(level)

    def loss(shapes: np.ndarray, logit_upper: float) -> float:
        return _loss(np.append(logit_upper, shapes), mm, counts, best.shape)

    limits = []
    for direction in (-1, 1):
        logit_upper = best.parameters[0]
        shapes = best.parameters[1:]
        distance = 0.0  # the root of twice the loss beyond the best, which is nearly linear
        while abs(logit_upper) < _GREATEST_LOGIT:
            logit_upper += direction * _PROFILE_STEP
            bounds = _bounds_of_shapes(mm, best.shape)
            minimum = minimize(loss, shapes, (logit_upper,), bounds=bounds)
            shapes = minimum.x
            before, distance = distance, np.sqrt(2 * max(minimum.fun + best.log_likelihood, 0))
            if distance > critical:
                logit_upper -= (
                    direction * _PROFILE_STEP * (distance - critical) / (distance - before)
                )
                break
        limits.append(expit(logit_upper))
    return np.array(limits)


def p_of_fit(best: Mixture, counts: np.ndarray) -> float:
    """Pearson's test, for the reactors at 1, 2, 3, ... mm. It is 1 if they are too few for it.

    Readers favour multiples of 5, so each of those is taken with its two neighbours.
    """
    mm = np.arange(1.0, len(counts) + 1)
    expected = components(best.parameters, mm, best.shape).sum(axis=0) * counts.sum()
    classes = np.unique(2 * ((mm + 1) // 5) + ((mm + 1) % 5 > 2), return_inverse=True)[1]
    observed = np.bincount(classes, counts)
    expected = np.bincount(classes, expected)
    expected[-1] += counts.sum() - expected.sum()
    return p_of_counts(observed, expected, len(best.parameters))


def _loss(parameters: np.ndarray, mm: np.ndarray, counts: np.ndarray, shape: Shape) -> float:
    """Minus the multinomial log likelihood."""
    chances = components(parameters, mm, shape).sum(axis=0) + TINY
    return float(-counts @ np.log(chances))


def _bounds_of_shapes(mm: np.ndarray, shape: Shape) -> list[tuple[float, float]]:
    mean = (0, mm.max())
    log_sd = (np.log(_LEAST_SD), np.log(_GREATEST_SD))
    return [(_LEAST_SKEWED_MEAN, mm.max()) if shape != "normal" else mean, log_sd, mean, log_sd]


def _optimum_from(
    mm: np.ndarray, counts: np.ndarray, share: float, lower_sd: float, upper_sd: float, shape: Shape
) -> Mixture:
    """Each mean starts at the median of its own part of the histogram."""
    lower_mean, upper_mean = starting_means(mm, counts, share)
    start = [logit(share), lower_mean, np.log(lower_sd), upper_mean, np.log(upper_sd)]
    bounds = [(-_GREATEST_LOGIT, _GREATEST_LOGIT), *_bounds_of_shapes(mm, shape)]
    minimum = minimize(_loss, start, args=(mm, counts, shape), bounds=bounds, method="L-BFGS-B")

    logit_second, first_mean, first_log_sd, second_mean, second_log_sd = minimum.x
    if first_mean <= second_mean:
        return Mixture(minimum.x, -minimum.fun, shape)
    if shape != "normal":  # the skewed one has taken the larger reactions, so this is no solution
        return Mixture(minimum.x, -np.inf, shape)
    swapped = np.array([-logit_second, second_mean, second_log_sd, first_mean, first_log_sd])
    return Mixture(swapped, -minimum.fun, shape)
