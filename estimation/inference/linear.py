"""Models of normal observations whose mean is linear in every parameter but the scales.

Given the scales, the other parameters are exactly normal. So they are integrated out, the few
scales are sampled or maximised, and the others are then drawn.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from estimation.inference import importance, nuts, progress
from estimation.inference.arrays import NUMPY, Array, Ops, Values, in_chunks, jacobian
from estimation.inference.distributions import Gaussian
from estimation.inference.mode import find_mode
from estimation.inference.model import Model, Posterior, Settings
from estimation.inference.priors import HalfNormal, Priors, from_scores, scales_of, size_of, slices

_FLAT = 1e-8  # the precision that stands for no prior


class Solved(NamedTuple):
    """For each row of the scales' scores. The rest is in the scores of the linear parameters."""

    log_marginal: np.ndarray  # without the scales' own prior
    mean: np.ndarray
    root: np.ndarray  # Cholesky's, of the precision


@dataclass(frozen=True)
class LinearModel:
    """The half-normal priors are the scales'. The parameters in `free` are given no prior.

    `extra` is one more column of the design, for a test of whether it is needed.
    """

    priors: Priors
    distribution: Callable[[Values, Ops], Gaussian]
    observed: np.ndarray
    free: Collection[str] = ()
    extra: np.ndarray | None = None

    @cached_property
    def scales(self) -> Priors:
        return {name: p for name, p in self.priors.items() if isinstance(p, HalfNormal)}

    @cached_property
    def linear(self) -> Priors:
        return {name: p for name, p in self.priors.items() if name not in self.scales}

    @cached_property
    def _means(self) -> np.ndarray:
        """At scores of zero, and then at a unit of each, with every scale at 1."""
        scores = np.eye(size_of(self.linear) + 1)[:, 1:]
        ones = dict.fromkeys(self.scales, np.ones((len(scores), 1)))
        return self.distribution(from_scores(self.linear, scores) | ones, NUMPY).mean

    @cached_property
    def design(self) -> np.ndarray:
        extra = [] if self.extra is None else [self.extra]
        return np.column_stack([*(self._means[1:] - self._means[0]), *extra])

    @property
    def response(self) -> np.ndarray:
        return self.observed - self._means[0]

    @cached_property
    def penalised(self) -> np.ndarray:
        own = [name not in self.free for name, p in self.linear.items() for _ in range(p.size)]
        return np.array(own + [False] * (self.extra is not None))

    def at(self, scores: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each row of the scales' scores: the rows' variances, and the columns' factors."""
        values = from_scores(self.scales, scores)
        centre = from_scores(self.linear, np.zeros(size_of(self.linear)))
        factors = np.ones((len(np.atleast_2d(scores)), self.design.shape[1]))
        for steps, scale in scales_of(self.priors).items():
            factors[:, slices(self.linear)[steps]] = values[scale]
        return self.distribution(centre | values, NUMPY).variance, factors

    def solve(self, scores: np.ndarray) -> Solved:
        variance, factors = self.at(scores)
        design, size = self.design, self.design.shape[1]
        products = (design[:, :, None] * design[:, None, :]).reshape(len(design), -1)
        gram = (1 / variance @ products).reshape(-1, size, size)
        prior = np.where(self.penalised, 1, _FLAT)
        precision = gram * factors[:, :, None] * factors[:, None, :] + np.diag(prior)
        root = np.linalg.cholesky(precision)
        pull = self.response / variance @ design * factors
        mean = np.linalg.solve(precision, pull[..., None])[..., 0]
        residuals = self.response - (mean * factors) @ design.T
        deviance = (residuals**2 / variance + np.log(variance)).sum(axis=1) + mean**2 @ prior
        log_root = np.log(root.diagonal(axis1=1, axis2=2)).sum(axis=1)
        return Solved(-deviance / 2 - log_root, mean, root)

    def log_posterior(self, scores: np.ndarray) -> np.ndarray:
        """Of the scales. The furthest tails are cut off, where a precision loses its digits."""
        found = in_chunks(
            lambda s: self.solve(s.clip(-8, 8)).log_marginal, scores, self.design.size // 8
        )
        return found - (scores**2).sum(axis=1) / 2

    def restricted_maximum(self) -> np.ndarray:
        """The scales' scores by REML. A scale of random steps has its prior as a mild penalty,
        which keeps it off zero."""
        stepped = np.array([name in scales_of(self.priors).values() for name in self.scales])

        def loss(scores: np.ndarray) -> np.ndarray:
            scores = np.atleast_2d(scores)
            return scores**2 @ stepped / 2 - self.solve(scores).log_marginal

        bounds = [(-3.5, 6)] * len(stepped)
        slope = partial(jacobian, loss, step=1e-4)
        return minimize(lambda s: loss(s)[0], np.zeros(len(stepped)), jac=slope, bounds=bounds).x


def sample(model: LinearModel, settings: Settings, rng: np.random.Generator) -> Posterior:
    progress.status("sampling")
    priors = {**model.scales, **model.linear}
    peak = find_mode(model.log_posterior, np.zeros(size_of(model.scales)))

    def weigh(scores: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        log_marginal, mean, root = model.solve(scores.clip(-8, 8))
        shift = np.linalg.solve(root.mT, rng.standard_normal((*mean.shape, 1)))[..., 0]
        return log_marginal - (scores**2).sum(axis=1) / 2, np.hstack([scores, mean + shift])

    draws = settings.kept_draws
    if settings.sampler != "nuts":
        found = importance.sample(priors, model.log_posterior, [peak], draws, rng, weigh)
        if found is not None:
            return replace(found, values={name: found.values[name] for name in model.priors})
    nuts.require_wanted(settings)

    def log_likelihood(values: Values, ops: Ops) -> Array:
        return model.distribution(values, ops).kernel(model.observed, ops)

    _, (mean,), (root,) = model.solve(peak[0][None])
    covariance = np.zeros((size_of(priors),) * 2)
    covariance[-len(mean) :, -len(mean) :] = np.linalg.inv(root @ root.T)
    start = from_scores(priors, np.r_[peak[0], mean])
    target = Model(priors, log_likelihood, start, covariance=covariance)
    return nuts.sample(target, draws, rng, settings.retry)
