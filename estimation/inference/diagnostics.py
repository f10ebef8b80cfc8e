"""Whether chains agree, and how many independent draws they are worth.

R-hat and the bulk ESS are those of Vehtari et al. (Bayesian Analysis 2021). They are computed here
because importing ArviZ takes longer than a whole survey; a test holds them to ArviZ's.
"""

from typing import Literal

import numpy as np
from scipy.special import ndtri

from estimation.inference.model import CHAINS, Posterior

# A fit passes within the limits that Vehtari et al. recommend. The others are our judgement.
_GOOD_RHAT = 1.01
_GOOD_ESS = 400
_WORST_RHAT = 1.05
_WORST_ESS = 100
_STRAY_DIVERGING = 0.001  # of the draws; our judgement
_MOST_DIVERGING = 0.01
_MOST_SATURATED = 0.2
_RHAT_IF_STUCK = 99.0


def diagnose(draws: np.ndarray) -> tuple[float, float]:
    """The worst R-hat and bulk ESS of the columns of `draws`, which holds chain after chain."""
    half = len(draws) // CHAINS // 2
    rhats = []
    sizes = []
    for column in draws.T:
        chains = column.reshape(CHAINS, -1)
        halves = np.vstack([chains[:, :half], chains[:, -half:]])
        if (np.ptp(halves, axis=1) == 0).all():
            return _RHAT_IF_STUCK, 0.0
        bulk = _normal_scores(halves)
        tails = _normal_scores(np.abs(halves - np.median(halves)))
        rhats += [_rhat(bulk), _rhat(tails)]
        sizes.append(_ess(bulk))
    return max(rhats), min(sizes)


def convergence_status(posterior: Posterior) -> Literal["pass", "warn", "fail"]:
    diverging = posterior.diverging.mean()
    if posterior.rhat > _WORST_RHAT or posterior.ess < _WORST_ESS or diverging > _MOST_DIVERGING:
        return "fail"
    if posterior.rhat > _GOOD_RHAT or posterior.ess < _GOOD_ESS or has_faulty_paths(posterior):
        return "warn"
    return "pass"


def has_faulty_paths(posterior: Posterior) -> bool:
    """Whether NUTS's paths diverged or were often cut short, which no longer run would mend."""
    return bool(posterior.diverging.any() or posterior.saturated > _MOST_SATURATED)


def has_only_stray_divergences(posterior: Posterior) -> bool:
    """Whether a run's one fault is too few divergences to move a 95% limit."""
    has_mixed = posterior.rhat <= _GOOD_RHAT and posterior.ess >= _GOOD_ESS
    is_stray = 0 < posterior.diverging.mean() <= _STRAY_DIVERGING
    return bool(has_mixed and is_stray and posterior.saturated <= _MOST_SATURATED)


def _normal_scores(chains: np.ndarray) -> np.ndarray:
    """Each draw's rank among all, as a normal quantile by Blom's rule. Ties share their mean."""
    _, position, ties = np.unique(chains.ravel(), return_inverse=True, return_counts=True)
    ranks = np.cumsum(ties) - (ties - 1) / 2
    return ndtri((ranks - 3 / 8) / (chains.size + 1 / 4))[position].reshape(chains.shape)


def _variances(chains: np.ndarray) -> tuple[float, float]:
    """Within a chain, and of all chains together. `chains` has one in each row."""
    within = chains.var(axis=1, ddof=1).mean()
    together = chains.var(axis=1).mean() + chains.mean(axis=1).var(ddof=1)
    return within, together


def _rhat(chains: np.ndarray) -> float:
    """The SD of all chains together over that within one, up to 100."""
    within, together = _variances(chains)
    return float(np.sqrt(together / max(within, 1e-4 * together, 1e-300)))


def _ess(chains: np.ndarray) -> float:
    """The number of draws over their autocorrelation time."""
    length = chains.shape[1]
    spectrum = np.fft.rfft(chains - chains.mean(axis=1, keepdims=True), 2 * length)
    autocovariance = np.fft.irfft(np.abs(spectrum) ** 2)[:, :length].mean(axis=0) / length
    within, together = _variances(chains)
    autocorrelation = np.r_[1, 1 - (within - autocovariance[1:]) / together]
    # Geyer's rule: sums of neighbouring lags count only while they are positive, and never rise.
    pairs = autocorrelation[: length // 2 * 2].reshape(-1, 2).sum(axis=1)
    time = 2 * np.minimum.accumulate(pairs).clip(min=0).sum() - 1
    return float(chains.size / max(time, 1 / np.log10(chains.size)))
