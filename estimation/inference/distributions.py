"""How an observation varies about what a model expects: its density, and draws from it.

Fields are arrays of shape (draws, observations), or broadcast to that. Counts may be fractional.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from estimation.inference.arrays import NUMPY, Array, Ops

_LEAST_NOISE = 0.005  # keeps perfectly smooth data from sending a precision to infinity
_MOSTLY_LONGER = 0.8  # of the rows, from which picking them out saves no time
MOST_LOG_COUNT = 30  # a larger count overflows the generators of random numbers


def noise_variance(noise: Array) -> Array:
    """The variance of noise with this SD, over a small floor."""
    return noise**2 + _LEAST_NOISE**2


class Distribution(ABC):
    @abstractmethod
    def kernel(self, observed: Array, ops: Ops) -> Array:
        """The part of the log density that depends on the parameters: all that a sampler needs."""

    @abstractmethod
    def constant(self, observed: Array, ops: Ops) -> Array:
        """The rest of the log density."""

    @abstractmethod
    def draw(self, rng: np.random.Generator) -> np.ndarray: ...

    def log_density(self, observed: Array, ops: Ops) -> Array:
        return self.kernel(observed, ops) + self.constant(observed, ops)


@dataclass(frozen=True)
class Gaussian(Distribution):
    mean: Array
    variance: Array

    def kernel(self, observed: Array, ops: Ops) -> Array:
        return -((observed - self.mean) ** 2 / self.variance + ops.log(self.variance)) / 2

    def constant(self, observed: Array, ops: Ops) -> Array:
        return -np.log(2 * np.pi) / 2

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        return np.asarray(rng.normal(self.mean, np.sqrt(self.variance)))


@dataclass(frozen=True)
class NegativeBinomial(Distribution):
    """Poisson counts whose mean varies by a relative SD of `noise`."""

    log_mean: Array
    noise: Array

    def kernel(self, observed: Array, ops: Ops) -> Array:
        size = 1 / noise_variance(self.noise)
        log_odds = self.log_mean - ops.log(size)
        log_ways = ops.gammaln(observed + size) - ops.gammaln(size)
        return log_ways + observed * log_odds - (observed + size) * ops.log1p(ops.exp(log_odds))

    def constant(self, observed: Array, ops: Ops) -> Array:
        return -ops.gammaln(observed + 1)

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        variance = noise_variance(self.noise)
        factor = rng.gamma(1 / variance, variance, self.log_mean.shape)
        mean = np.exp(np.minimum(self.log_mean, MOST_LOG_COUNT))
        return rng.poisson(mean * factor).astype(float)


@dataclass(frozen=True)
class CensoredCounts(NegativeBinomial):
    """Each count is known only to lie from `least` to `most`, which is given as the observation.

    The two are equal for a count that is known. Draws are of the counts themselves.
    """

    least: np.ndarray
    most: np.ndarray

    def kernel(self, observed: Array, ops: Ops) -> Array:
        size = 1 / noise_variance(self.noise)
        inverse_chance = 1 + size * ops.exp(-self.log_mean)
        highest_censored = int(self.most[self.most > self.least].max(initial=0))
        # The chance of the whole range over that of its top, summed from the bottom up.
        ratio: Array = 1.0
        for count in range(1, highest_censored + 1):
            one_fewer = count / (count - 1 + size) * inverse_chance  # P(count - 1) / P(count)
            in_range = (self.least < count) & (count <= self.most)
            ratio = ops.where(in_range, 1 + ratio * one_fewer, ratio)
        return super().kernel(observed, ops) + ops.log(ratio)

    def expected(self) -> np.ndarray:
        """The mean of each count, given that it lies in its range. This is for a single draw."""
        is_hidden = self.most > self.least
        counts = np.arange(self.most[is_hidden].max(initial=0) + 1)[:, None]
        hidden = NegativeBinomial(self.log_mean[:, is_hidden], self.noise[:, is_hidden])
        in_range = (self.least[is_hidden] <= counts) & (counts <= self.most[is_hidden])
        logs = np.where(in_range, hidden.log_density(counts, NUMPY), -np.inf)
        means = self.most.astype(float)
        means[is_hidden] = (softmax(logs, axis=0) * counts).sum(axis=0)
        return means


@dataclass(frozen=True)
class Binomial(Distribution):
    """Its draws are as variable as those of a sample that is `design_effect` times smaller."""

    tested: Array
    chance: Array
    design_effect: Array = 1.0

    def kernel(self, observed: Array, ops: Ops) -> Array:
        return observed * ops.log(self.chance) + (self.tested - observed) * ops.log1p(-self.chance)

    def constant(self, observed: Array, ops: Ops) -> Array:
        log_orders = ops.gammaln(observed + 1) + ops.gammaln(self.tested - observed + 1)
        return ops.gammaln(self.tested + 1) - log_orders

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        trials = np.maximum(np.round(self.tested / self.design_effect), 1).astype(np.int64)
        return rng.binomial(trials, self.chance) * (self.tested / trials)


def _log_rising(start: Array, steps: Array, ops: Ops) -> Array:
    """Of start (start + 1) ... (start + steps - 1).

    A list of persons has mostly 0 or 1 steps, which need none of the costly log gammas.
    """
    if isinstance(start, np.ndarray) and np.shape(steps) == start.shape[1:]:
        longer = np.flatnonzero((steps != 0) & (steps != 1))
        if len(longer) < _MOSTLY_LONGER * len(steps):
            logs = np.log(start) * steps
            starts = start[:, longer]
            logs[:, longer] = ops.gammaln(starts + steps[longer]) - ops.gammaln(starts)
            return logs
    return ops.gammaln(start + steps) - ops.gammaln(start)


@dataclass(frozen=True)
class BetaBinomial(Distribution):
    """Binomial counts whose chance is beta, with mean `chance` and alpha + beta `precision`."""

    tested: Array
    chance: Array
    precision: Array

    @property
    def shapes(self) -> tuple[Array, Array]:
        return self.precision * self.chance, self.precision * (1 - self.chance)

    def kernel(self, observed: Array, ops: Ops) -> Array:
        alpha, beta = self.shapes
        positive = _log_rising(alpha, observed, ops)
        negative = _log_rising(beta, self.tested - observed, ops)
        return positive + negative - _log_rising(self.precision, self.tested, ops)

    def constant(self, observed: Array, ops: Ops) -> Array:
        return Binomial(self.tested, self.chance).constant(observed, ops)

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        return Binomial(self.tested, rng.beta(*self.shapes)).draw(rng)
