"""Two normal distributions of reaction size, of which the upper one is infection.

Throughout, `mm` are whole millimetres over 0, and `counts` the reactors at each. A mixture's
`parameters` are the logit of the upper share, then the mean and log SD of each distribution.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit, logit, ndtr

from estimation.inference.intervals import critical_value

# All of these are our judgement.
_LEAST_SD = 1.0  # in mm: narrower components only fit readers' liking for round numbers
_GREATEST_SD = 20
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

    @property
    def share(self) -> float:
        """Of the reactors, those in the upper distribution."""
        return float(expit(self.parameters[0]))

    @property
    def means(self) -> np.ndarray:
        return self.parameters[[1, 3]]


def components(parameters: np.ndarray, mm: np.ndarray) -> np.ndarray:
    """Each distribution's share of reactors at each whole millimetre, of shape (2, mm).

    Readings are rounded, so each normal is cut off at 0.5 mm, under which there is no reaction.
    """
    logit_upper = parameters[0]
    shares = expit([[-logit_upper], [logit_upper]])
    means = parameters[[1, 3], None]
    sds = np.exp(parameters[[2, 4], None])
    at_each_mm = ndtr((means - mm + 0.5) / sds) - ndtr((means - mm - 0.5) / sds)
    reacting = ndtr((means - 0.5) / sds)
    return shares * at_each_mm / reacting


def best_and_rivals(mm: np.ndarray, counts: np.ndarray) -> tuple[Mixture, list[Mixture]]:
    """The likelihood's maximum from a grid of starts, and other optima that fit nearly as well."""
    starts = product(_START_SHARES, _START_SDS, _START_SDS)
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
    allowed_loss = critical_value(level) ** 2 / 2 - best.log_likelihood

    def loss(shapes: np.ndarray, logit_upper: float) -> float:
        return _loss(np.append(logit_upper, shapes), mm, counts)

    limits = []
    for direction in (-1, 1):
        logit_upper = best.parameters[0]
        shapes = best.parameters[1:]
        while abs(logit_upper) < _GREATEST_LOGIT:
            logit_upper += direction * _PROFILE_STEP
            minimum = minimize(loss, shapes, (logit_upper,), bounds=_bounds_of_shapes(mm))
            shapes = minimum.x
            if minimum.fun > allowed_loss:
                break
        limits.append(expit(logit_upper))
    return np.array(limits)


def _loss(parameters: np.ndarray, mm: np.ndarray, counts: np.ndarray) -> float:
    """Minus the multinomial log likelihood."""
    chances = components(parameters, mm).sum(axis=0) + 1e-300  # never zero
    return float(-counts @ np.log(chances))


def _bounds_of_shapes(mm: np.ndarray) -> list[tuple[float, float]]:
    mean = (0, mm.max())
    log_sd = (np.log(_LEAST_SD), np.log(_GREATEST_SD))
    return [mean, log_sd, mean, log_sd]


def _optimum_from(
    mm: np.ndarray, counts: np.ndarray, share: float, lower_sd: float, upper_sd: float
) -> Mixture:
    """Each mean starts at the median of its own part of the histogram."""
    middles = [(1 - share) / 2, 1 - share / 2]
    lower_mean, upper_mean = np.quantile(mm, middles, weights=counts, method="inverted_cdf")
    start = [logit(share), lower_mean, np.log(lower_sd), upper_mean, np.log(upper_sd)]
    bounds = [(-_GREATEST_LOGIT, _GREATEST_LOGIT), *_bounds_of_shapes(mm)]
    minimum = minimize(_loss, start, args=(mm, counts), bounds=bounds, method="L-BFGS-B")

    logit_second, first_mean, first_log_sd, second_mean, second_log_sd = minimum.x
    if first_mean <= second_mean:
        return Mixture(minimum.x, -minimum.fun)
    swapped = np.array([-logit_second, second_mean, second_log_sd, first_mean, first_log_sd])
    return Mixture(swapped, -minimum.fun)
