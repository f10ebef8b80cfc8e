"""Random walks in continuous time, as factors of their covariance. Gaps need no special care.

Each walk is zero at time 0 and runs outwards both ways, so past and future are independent.
"""

from collections.abc import Callable

import numpy as np

from estimation.inference.latent import Term

# A walk's covariance at two times on the same side, from their distances to time 0.
Kernel = Callable[[np.ndarray, np.ndarray], np.ndarray]

# Both are our judgement.
_LEVEL_SD = 3.0  # of the log level about its rough value, which is next to no prior
_SLOPE_COMPONENTS = 12  # a slope's walk is so smooth that further ones add next to nothing


def _level(shorter: np.ndarray, longer: np.ndarray) -> np.ndarray:
    return shorter


def _slope(shorter: np.ndarray, longer: np.ndarray) -> np.ndarray:
    return shorter**2 * (3 * longer - shorter) / 6


def leading_factor(covariance: np.ndarray, most: int | None = None) -> np.ndarray:
    """The `most` largest principal components, scaled so that they sum to the covariance."""
    variances, axes = np.linalg.eigh(covariance)
    factor = (axes * np.sqrt(np.maximum(variances, 0)))[:, ::-1][:, :most]
    return factor * np.where(factor[:1] < 0, -1, 1)  # the same signs on every machine


def _walk(times: np.ndarray, kernel: Kernel, most: int | None) -> np.ndarray:
    """Of shape (times, components): those of the past, and then those of the future."""
    past = _one_side(times, times < 0, kernel, most)
    future = _one_side(times, times > 0, kernel, None)
    return np.hstack([past, future])


def _one_side(times: np.ndarray, side: np.ndarray, kernel: Kernel, most: int | None) -> np.ndarray:
    distances, position = np.unique(np.abs(times[side]), return_inverse=True)
    shorter = np.minimum.outer(distances, distances)
    longer = np.maximum.outer(distances, distances)
    factor = leading_factor(kernel(shorter, longer), most)
    at_all_times = np.zeros((len(times), factor.shape[1]))
    at_all_times[side] = factor[position]
    return at_all_times


def level_walk(times: np.ndarray, most: int | None = None) -> np.ndarray:
    """Steps of SD 1 a year. `most` keeps only the smoothest components of the past."""
    return _walk(times, _level, most)


def slope_walk(times: np.ndarray, most: int | None = _SLOPE_COMPONENTS) -> np.ndarray:
    """The running total of a slope that takes steps of SD 1 a year."""
    return _walk(times, _slope, most)


def wandering_line(times: np.ndarray, slope_sd: float) -> list[Term]:
    """A line whose level and slope both wander: the local linear trend."""
    return [
        Term("level", np.ones((len(times), 1)), _LEVEL_SD),
        Term("slope", times[:, None], slope_sd),
        Term("level_steps", level_walk(times), "level_wander"),
        Term("slope_steps", slope_walk(times), "slope_wander"),
    ]
