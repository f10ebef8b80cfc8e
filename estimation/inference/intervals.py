"""Intervals from draws, and draws from a frequentist covariance."""

from functools import cache

import numpy as np
from scipy import linalg, special


def quantiles(draws: np.ndarray, level: float, whole: bool = False) -> np.ndarray:
    """Lower limit, median and upper limit along the first axis.

    With `whole`, each is one of the draws, as years and infinite draws need.
    """
    ordered = np.sort(np.ascontiguousarray(draws.T)).T
    ranks = np.array([(1 - level) / 2, 0.5, (1 + level) / 2]) * len(draws) - 0.5
    ranks = ranks.clip(0, len(draws) - 1)
    below, above = ordered[np.floor(ranks).astype(int)], ordered[np.ceil(ranks).astype(int)]
    if whole or not np.isfinite(above).all():
        return np.stack([below[0], below[1], above[2]])
    return below + ((above - below).T * (ranks % 1)).T


def around(
    point: np.ndarray | None, draws: np.ndarray | None, level: float, whole: bool = False
) -> np.ndarray:
    """As `quantiles`, but about `point` if there is one. Without draws, the limits are NaN."""
    if draws is None:
        return np.array([np.nan * np.asarray(point), point, np.nan * np.asarray(point)])
    lower, median, upper = quantiles(draws, level, whole)
    if point is not None:
        lower, median, upper = np.minimum(lower, point), point, np.maximum(upper, point)
    return np.array(np.broadcast_arrays(lower, median, upper))


def critical_value(level: float, df: float = np.inf) -> float:
    share = (1 + level) / 2
    return float(special.ndtri(share) if np.isinf(df) else special.stdtrit(df, share))


def t_inflation(level: float, df: float) -> float:
    """The factor on a variance that turns a normal interval at `level` into Student's."""
    return (critical_value(level, df) / critical_value(level)) ** 2


def widest(first: np.ndarray, *others: np.ndarray) -> np.ndarray:
    """A covariance that is, in every direction, as wide as the widest of those given."""
    for other in others:
        total = first + other
        scale = np.sqrt(np.maximum(np.diag(total), 1e-300))
        outer = np.outer(scale, scale)
        shares, axes = linalg.eigh(first / outer, total / outer + 1e-12 * np.eye(len(scale)))
        back = np.linalg.inv(axes)
        first = back.T * np.maximum(shares, 1 - shares) @ back * outer
    return first


def matrix_root(covariance: np.ndarray) -> np.ndarray:
    scale = np.sqrt(np.maximum(np.diag(covariance), 1e-300))
    correlation = covariance / np.outer(scale, scale) + 1e-9 * np.eye(len(scale))
    return scale[:, None] * np.linalg.cholesky(correlation)


def normal_draws(mean: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """Evenly spread normal draws. They take no seed, so frequentist intervals never vary."""
    return mean + standard_draws(len(mean)) @ matrix_root(covariance).T


@cache
def standard_draws(size: int, count: int = 4096) -> np.ndarray:
    """A low-discrepancy sequence, as standard normal scores."""
    if size <= 3:
        # Multiples of irrational numbers, ranked so that each margin is an exact grid. Here they
        # are as even as Sobol's points, whose import would be a quarter of a survey's whole run.
        points = (0.5 + np.outer(np.arange(count), np.sqrt([2, 3, 5][:size]))) % 1
        return special.ndtri((points.argsort(axis=0).argsort(axis=0) + 0.5) / count)
    from scipy.stats import qmc

    return special.ndtri(qmc.Sobol(size, rng=0).random(count).clip(1e-9, 1 - 1e-9))


def wilson(share: float, size: float, level: float) -> tuple[float, float]:
    ratio = critical_value(level) ** 2 / size
    centre = (share + ratio / 2) / (1 + ratio)
    half = np.sqrt(ratio * share * (1 - share) + ratio**2 / 4) / (1 + ratio)
    return min(max(centre - half, 0), share), max(min(centre + half, 1), share)
