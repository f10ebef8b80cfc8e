"""What a subject hands to the samplers, and what it gets back."""

import math
import zlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Literal

import numpy as np

from estimation.inference.arrays import NUMPY, Array, Ops, Values, in_chunks
from estimation.inference.priors import Priors, from_scores
from estimation.options.shared import Bayesian, Options

CHAINS = 4


@dataclass(frozen=True)
class Model:
    """What a sampler works on: independent priors, and a log likelihood in its coordinates.

    The log likelihood has the shape (draws, observations). `data` reaches it beside the parameters.
    `Steps` with a scale need `covariance`, a rough posterior covariance of all prior scores at
    `start`.
    """

    priors: Priors
    log_likelihood: Callable[[Values, Ops], Array]
    start: Mapping[str, np.ndarray] = field(default_factory=dict)
    data: Mapping[str, np.ndarray] = field(default_factory=dict)
    covariance: np.ndarray | None = None
    other_starts: Sequence[Values] = ()  # near other peaks, for importance sampling to cover
    nearly_normal: bool = True  # False where importance sampling would only lose time
    target_accept: float = 0.95  # of NUTS's first try; a lower one takes fewer, longer steps
    cost: int = 100  # array elements that one draw needs; it sets the size of batches

    def log_posterior(self, scores: np.ndarray) -> np.ndarray:
        """Of each row of prior scores, up to a constant. An impossible row has -inf."""

        def evaluate(part: np.ndarray) -> np.ndarray:
            values = {**self.data, **from_scores(self.priors, part)}
            return self.log_likelihood(values, NUMPY).sum(axis=1) - (part**2).sum(axis=1) / 2

        with np.errstate(all="ignore"):  # proposals reach far into the tails
            density = in_chunks(evaluate, scores, self.cost)
        return np.where(np.isfinite(density), density, -np.inf)


@dataclass(frozen=True)
class Settings:
    """The options that say how to draw."""

    level: float = Bayesian.level
    seed: int = Bayesian.seed
    draws: int = Bayesian.draws
    # "importance" is for side fits, which had better give up than keep the user waiting for NUTS.
    sampler: Literal["auto", "nuts", "pymc", "importance"] = Bayesian.sampler
    retry: bool = True  # a second, much slower run of NUTS; a mere check goes without

    @classmethod
    def of(cls, options: Options) -> "Settings":
        """Those of an analysis, and the defaults for any that it lacks."""
        given = vars(options)
        shared = [setting.name for setting in fields(cls) if setting.name in given]
        return cls(**{name: given[name] for name in shared})

    def rng(self, *purpose: object) -> np.random.Generator:
        """A stream that depends on the seed and its purpose, never on order or on workers."""
        checksums = [zlib.crc32(str(word).encode()) for word in purpose]
        return np.random.default_rng([self.seed, *checksums])

    @property
    def kept_draws(self) -> int:
        """Rounded up, so that the chains are of equal length."""
        return math.ceil(self.draws / CHAINS) * CHAINS


@dataclass(frozen=True)
class Posterior:
    """Draws of shape (draws, size), one chain after another, with their diagnostics."""

    values: dict[str, np.ndarray]
    sampler: Literal["importance", "nuts", "pymc"]
    rhat: float
    ess: float
    statistics: Mapping[str, np.ndarray] = field(default_factory=dict)  # for each draw
    pareto_k: float | None = None
    retried: bool = False
    saturated: float = 0.0  # the share of NUTS's paths that were cut short at the greatest depth
    note: str = ""  # why another sampler ran than the one that was meant to

    @property
    def diverging(self) -> np.ndarray:
        return self.statistics.get("diverging", np.zeros(1, dtype=bool))

    def __len__(self) -> int:
        return len(next(iter(self.values.values())))
