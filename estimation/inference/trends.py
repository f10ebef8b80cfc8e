"""Random walks in continuous time, as factors of their covariance. Gaps need no special care.

Each walk is zero at time 0 and runs outwards both ways, so past and future are independent.
"""

from collections.abc import Callable

import numpy as np

from estimation.inference.latent import Term

Kernel = Callable[[np.ndarray, np.ndarray], np.ndarray]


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
    parts = []
    for side, limit in ((times < 0, most), (times > 0, None)):
        distances, position = np.unique(np.abs(times[side]), return_inverse=True)
        pairs = np.minimum.outer(distances, distances), np.maximum.outer(distances, distances)
        factor = leading_factor(kernel(*pairs), limit)
        parts.append(np.zeros((len(times), factor.shape[1])))
        parts[-1][side] = factor[position]
    return np.hstack(parts)


def level_walk(times: np.ndarray, most: int | None = None) -> np.ndarray:
    """Steps of SD 1 a year. `most` keeps only the smoothest components of the past."""
    return _walk(times, _level, most)


def slope_walk(times: np.ndarray, most: int | None = 12) -> np.ndarray:
    """The running total of a slope that takes steps of SD 1 a year."""
    return _walk(times, _slope, most)


def wandering_line(times: np.ndarray, slope_sd: float) -> list[Term]:
    """A line whose level and slope both wander: the local linear trend."""
    return [
        Term("level", np.ones((len(times), 1)), 3.0),
        Term("slope", times[:, None], slope_sd),
        Term("level_steps", level_walk(times), "level_wander"),
        Term("slope_steps", slope_walk(times), "slope_wander"),
    ]
