"""Intervals from draws, and draws from a frequentist covariance."""

from functools import cache

import numpy as np
from scipy import linalg, special

_IRRATIONALS = np.sqrt([2, 3, 5, 7, 11, 13, 17])
_MOST_BY_LATTICE = 3  # dimensions, unless more are asked for


def quantiles(draws: np.ndarray, level: float, whole: bool = False) -> np.ndarray:
    """Lower limit, median and upper limit along the first axis.

    With `whole`, each is one of the draws, as years and infinite draws need.
    """
    ordered = np.sort(np.ascontiguousarray(draws.T)).T
    ranks = np.array([(1 - level) / 2, 0.5, (1 + level) / 2]) * len(draws) - 0.5
    ranks = ranks.clip(0, len(draws) - 1)
    below = ordered[np.floor(ranks).astype(int)]
    above = ordered[np.ceil(ranks).astype(int)]
    if whole or not np.isfinite(above).all():
        return np.stack([below[0], below[1], above[2]])
    return below + ((above - below).T * (ranks % 1)).T


def around(
    point: np.ndarray | None, draws: np.ndarray | None, level: float, whole: bool = False
) -> np.ndarray:
    """As `quantiles`, but about `point` if there is one. Without draws, the limits are NaN."""
    if draws is None:
        no_limit = np.nan * np.asarray(point)
        return np.array([no_limit, point, no_limit])
    lower, middle, upper = quantiles(draws, level, whole)
    if point is not None:
        lower = np.minimum(lower, point)
        middle = point
        upper = np.maximum(upper, point)
    return np.array(np.broadcast_arrays(lower, middle, upper))


def critical_value(level: float, df: float = np.inf) -> float:
    """The standard errors from an estimate to its limits: Student's, or else the normal's."""
    share = (1 + level) / 2
    if np.isinf(df):
        return float(special.ndtri(share))
    return float(special.stdtrit(df, share))


def t_inflation(level: float, df: float) -> float:
    """The factor on a variance that turns a normal interval at `level` into Student's."""
    return (critical_value(level, df) / critical_value(level)) ** 2


def widest(first: np.ndarray, *others: np.ndarray) -> np.ndarray:
    """A covariance that is, in every direction, as wide as the widest of those given."""
    widest_so_far = first
    for other in others:
        total = widest_so_far + other
        sds = _sds(total)
        units = np.outer(sds, sds)
        # Along these axes both are diagonal, and their variances are shares that add up to 1.
        correlation = total / units + 1e-12 * np.eye(len(sds))
        shares, axes = linalg.eigh(widest_so_far / units, correlation)
        from_axes = np.linalg.inv(axes)
        widest_so_far = from_axes.T * np.maximum(shares, 1 - shares) @ from_axes * units
    return widest_so_far


def matrix_root(covariance: np.ndarray) -> np.ndarray:
    """Cholesky's lower root, even if the matrix is singular or its variances differ vastly."""
    sds = _sds(covariance)
    correlation = covariance / np.outer(sds, sds) + 1e-9 * np.eye(len(sds))
    return sds[:, None] * np.linalg.cholesky(correlation)


def _sds(covariance: np.ndarray) -> np.ndarray:
    return np.sqrt(np.maximum(np.diag(covariance), 1e-300))


def normal_draws(mean: np.ndarray, covariance: np.ndarray, by_lattice: bool = False) -> np.ndarray:
    """Evenly spread normal draws. They take no seed, so frequentist intervals never vary."""
    return mean + standard_draws(len(mean), by_lattice=by_lattice) @ matrix_root(covariance).T


@cache
def standard_draws(size: int, count: int = 4096, by_lattice: bool = False) -> np.ndarray:
    """A low-discrepancy sequence, as standard normal scores of shape (count, size)."""
    if size <= _MOST_BY_LATTICE or (by_lattice and size <= len(_IRRATIONALS)):
        # Multiples of irrational numbers, ranked so that each margin is an exact grid. Here they
        # are as even as Sobol's points, whose import would be a quarter of a survey's whole run.
        points = (0.5 + np.outer(np.arange(count), _IRRATIONALS[:size])) % 1
        ranks = points.argsort(axis=0).argsort(axis=0)
        return special.ndtri((ranks + 0.5) / count)
    from scipy.stats import qmc

    return special.ndtri(qmc.Sobol(size, rng=0).random(count).clip(1e-9, 1 - 1e-9))


def wilson(share: float, size: float, level: float) -> tuple[float, float]:
    """Wilson's score interval for a proportion `share` of `size` people, who may be fractional."""
    ratio = critical_value(level) ** 2 / size
    centre = (share + ratio / 2) / (1 + ratio)
    half_width = np.sqrt(ratio * share * (1 - share) + ratio**2 / 4) / (1 + ratio)
    lower = min(max(centre - half_width, 0), share)
    upper = max(min(centre + half_width, 1), share)
    return lower, upper
