"""Whether chains agree, and how many independent draws they are worth.

R-hat and the bulk ESS are those of Vehtari et al. (Bayesian Analysis 2021). They are computed here
because importing ArviZ takes longer than a whole survey; a test holds them to ArviZ's.
"""

from typing import Literal

import numpy as np
from scipy.special import ndtri

from estimation.inference.model import CHAINS, Posterior

MOST_SATURATED = 0.2


def diagnose(draws: np.ndarray) -> tuple[float, float]:
    """The worst R-hat and bulk ESS of the columns of `draws`, which holds chain after chain."""
    half = len(draws) // CHAINS // 2
    rhats, sizes = [], []
    for column in draws.T:
        chains = column.reshape(CHAINS, -1)
        halves = np.vstack([chains[:, :half], chains[:, -half:]])
        if (np.ptp(halves, axis=1) == 0).all():  # stuck
            return 99.0, 0.0
        bulk, tails = _normal_scores(halves), _normal_scores(np.abs(halves - np.median(halves)))
        rhats += [_rhat(bulk), _rhat(tails)]
        sizes.append(_ess(bulk))
    return max(rhats), min(sizes)


def convergence_status(posterior: Posterior) -> Literal["pass", "warn", "fail"]:
    diverged = posterior.diverging.mean()
    if posterior.rhat > 1.05 or posterior.ess < 100 or diverged > 0.01:
        return "fail"
    slow = posterior.ess < 400 or posterior.saturated > MOST_SATURATED
    return "warn" if posterior.rhat > 1.01 or slow or diverged > 0 else "pass"


def _normal_scores(chains: np.ndarray) -> np.ndarray:
    _, which, ties = np.unique(chains.ravel(), return_inverse=True, return_counts=True)
    ranks = np.cumsum(ties) - (ties - 1) / 2
    return ndtri((ranks - 3 / 8) / (chains.size + 1 / 4))[which].reshape(chains.shape)


def _variances(chains: np.ndarray) -> tuple[float, float]:
    """Within a chain, and of all chains together."""
    within = chains.var(axis=1, ddof=1).mean()
    return within, chains.var(axis=1).mean() + chains.mean(axis=1).var(ddof=1)


def _rhat(chains: np.ndarray) -> float:
    within, together = _variances(chains)
    return float(np.sqrt(together / max(within, 1e-4 * together, 1e-300)))


def _ess(chains: np.ndarray) -> float:
    length = chains.shape[1]
    spectrum = np.fft.rfft(chains - chains.mean(axis=1, keepdims=True), 2 * length)
    covariance = np.fft.irfft(np.abs(spectrum) ** 2)[:, :length].mean(axis=0) / length
    within, together = _variances(chains)
    correlation = np.r_[1, 1 - (within - covariance[1:]) / together]
    # Geyer's rule: sums of neighbouring lags count only while they are positive, and never rise.
    pairs = correlation[: length // 2 * 2].reshape(-1, 2).sum(axis=1)
    time = 2 * np.minimum.accumulate(pairs).clip(min=0).sum() - 1
    return float(chains.size / max(time, 1 / np.log10(chains.size)))
