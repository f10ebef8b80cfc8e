"""Importance sampling from a Student t that is fitted to the posterior. Nothing is compiled."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import softmax

from estimation.inference.mode import LogDensity

MAX_PARETO_K = 0.7  # above this, weights are unreliable (Vehtari et al., JMLR 2024)
_DF = 5
_PILOT = 600
_MOST_BATCHES = 8
_LEAST_ESS = 700

# Scores to their exact log density and whatever else was drawn along with them.
Weigh = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]


@dataclass(frozen=True)
class Weighted:
    points: np.ndarray
    ess: float
    pareto_k: float


def sample(
    log_density: LogDensity,
    peak: tuple[np.ndarray, np.ndarray],
    draws: int,
    rng: np.random.Generator,
    weigh: Weigh | None = None,
) -> Weighted | None:
    """Equally weighted draws, or None when the weights cannot be trusted.

    `peak` is what `find_mode` returns.
    With `weigh`, `log_density` is an approximation that only shapes the proposal.
    """
    weigh = weigh or (lambda scores: (log_density(scores), scores))
    centre, root = peak
    for _ in range(5):
        scores, log_proposal = _propose(centre, root, _PILOT, rng)
        log_weights = log_density(scores) - log_proposal
        if not np.isfinite(log_weights).any():
            return None
        centre, root = _adapt(scores, log_weights, centre, root)
        if _ess(log_weights) > 0.4 * _PILOT:
            break
    wanted = max(0.6 * draws, _LEAST_ESS)
    points, log_weights = [], np.empty(0)
    for batch in range(_MOST_BATCHES):
        # A rare heavy weight means a tail that is too thin, so later batches are wider.
        spread = root * 1.15 ** (batch // 2)
        scores, log_proposal = _propose(centre, spread, max(draws, 1000), rng)
        log_target, drawn = weigh(scores)
        points.append(drawn)
        log_weights = np.append(log_weights, log_target - log_proposal)
        ess = _ess(log_weights)
        if ess < 10 * batch:
            return None
        enough = ess >= wanted or (batch >= 2 and ess >= _LEAST_ESS)
        if enough and (pareto_k := _pareto_k(log_weights)) < MAX_PARETO_K:
            chosen = _resample(softmax(log_weights), draws, rng)
            distinct = draws**2 / (np.bincount(chosen) ** 2).sum()
            return Weighted(np.vstack(points)[chosen], min(ess, distinct), pareto_k)
    return None


def _propose(
    centre: np.ndarray, root: np.ndarray, count: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    size = len(centre)
    standard = rng.standard_normal((count, size)) * np.sqrt(_DF / rng.chisquare(_DF, (count, 1)))
    log_density = -(_DF + size) / 2 * np.log1p((standard**2).sum(axis=1) / _DF)
    return centre + standard @ root.T, log_density - np.linalg.slogdet(root)[1]


def _adapt(
    scores: np.ndarray, log_weights: np.ndarray, centre: np.ndarray, root: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Move to the weighted mean and covariance, as far as the pilot's information allows."""
    weights = softmax(log_weights)
    weights = np.minimum(weights, 1 / np.sqrt(len(weights)))
    weights /= weights.sum()
    trust = 1 / (1 + 2 * len(centre) * (weights**2).sum())
    mean = weights @ scores
    covariance = (scores - mean).T * weights @ (scores - mean)
    blended = trust * covariance + (1 - trust) * root @ root.T
    variances, axes = np.linalg.eigh(blended)
    return centre + trust * (mean - centre), axes * np.sqrt(np.maximum(variances, 1e-24))


def _ess(log_weights: np.ndarray) -> float:
    return float(1 / (softmax(log_weights) ** 2).sum())


def _pareto_k(log_weights: np.ndarray) -> float:
    """The shape of the weights' upper tail, by maximum likelihood."""
    tail = np.sort(softmax(log_weights))[-int(3 * np.sqrt(len(log_weights))) - 1 :]
    excess = (tail[1:] - tail[0]) / (tail[-1] - tail[0] + 1e-300)

    # Grimshaw's profile: given shape/scale, the shape is a plain mean.
    def shape(log_ratio: float) -> float:
        return float(np.log1p(np.expm1(log_ratio) * excess).mean())

    def loss(log_ratio: float) -> float:
        return float(np.log(shape(log_ratio) / np.expm1(log_ratio)) + shape(log_ratio))

    return shape(minimize_scalar(loss, bounds=(-4, 30), method="bounded").x)


def _resample(weights: np.ndarray, draws: int, rng: np.random.Generator) -> np.ndarray:
    """Systematic resampling, then shuffled so that any slice is a fair sample."""
    positions = (rng.random() + np.arange(draws)) / draws
    chosen = np.minimum(np.searchsorted(np.cumsum(weights), positions), len(weights) - 1)
    return rng.permutation(chosen)
