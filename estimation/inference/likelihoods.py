"""Ways of observing a log mean, each with one parameter of extra variation named `noise`."""

import numpy as np

from estimation.inference.arrays import Array, Ops, Values

_LEAST_NOISE = 0.005  # keeps perfectly smooth data from sending a precision to infinity


def noise_variance(noise: Array) -> Array:
    return noise**2 + _LEAST_NOISE**2


def negative_binomial(counts: Array, log_mean: Array, noise: Array, ops: Ops) -> Array:
    """Poisson counts whose mean varies by a relative SD of `noise`. Counts may be fractional."""
    size = 1 / noise_variance(noise)
    log_odds = log_mean - ops.log(size)
    ways = ops.gammaln(counts + size) - ops.gammaln(size)
    return ways + counts * log_odds - (counts + size) * ops.log1p(ops.exp(log_odds))


def draw_counts(log_mean: np.ndarray, noise: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    variance = noise_variance(noise)
    mean = np.exp(np.minimum(log_mean, 30)) * rng.gamma(1 / variance, variance, log_mean.shape)
    return rng.poisson(mean).astype(float)


def of_counts(predictor: Array, values: Values, ops: Ops) -> Array:
    return negative_binomial(values["observed"], predictor + values["offset"], values["noise"], ops)


def of_logs(predictor: Array, values: Values, ops: Ops) -> Array:
    variance = noise_variance(values["noise"])
    gap = values["observed"] - predictor - values["offset"]
    return -(gap**2 / variance + ops.log(variance)) / 2
