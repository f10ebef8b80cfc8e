"""Models of normal observations whose mean is linear in every parameter but the scales.

Given the scales, the other parameters are exactly normal. So they are integrated out, the few
scales are sampled or maximised, and the others are then drawn.
"""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from estimation.inference import importance, sampling
from estimation.inference.arrays import NUMPY, Values, in_chunks, jacobian
from estimation.inference.distributions import Gaussian
from estimation.inference.labelled import LabelledModel
from estimation.inference.mode import Peak, find_mode
from estimation.inference.model import Model, Posterior, Settings
from estimation.inference.priors import HalfNormal, Priors, from_scores, scales_of, size_of, slices

_FLAT = 1e-8  # the precision that stands for no prior
# These are our judgement, and are in the scores of the scales' priors.
_FURTHEST_SCORE = 8  # beyond it, a precision loses its digits
_REML_RANGE = (-3.5, 6)
_REML_STEP = 1e-4  # of finite differences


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

    description: LabelledModel
    free: Collection[str] = ()
    extra: np.ndarray | None = None

    @property
    def priors(self) -> Priors:
        return self.description.priors

    def _distribution(self, values: Values) -> Gaussian:
        distribution = self.description.distribution(values, NUMPY)
        assert isinstance(distribution, Gaussian)
        return distribution

    @cached_property
    def scales(self) -> Priors:
        return {name: prior for name, prior in self.priors.items() if isinstance(prior, HalfNormal)}

    @cached_property
    def linear(self) -> Priors:
        return {name: prior for name, prior in self.priors.items() if name not in self.scales}

    @cached_property
    def _means(self) -> np.ndarray:
        """At scores of zero, and then at a unit of each, with every scale at 1."""
        scores = np.eye(size_of(self.linear) + 1)[:, 1:]
        ones = dict.fromkeys(self.scales, np.ones((len(scores), 1)))
        return self._distribution(from_scores(self.linear, scores) | ones).mean

    @cached_property
    def design(self) -> np.ndarray:
        """Of shape (observations, columns): the change in each mean with a unit of each score."""
        columns = list(self._means[1:] - self._means[0])
        if self.extra is not None:
            columns.append(self.extra)
        return np.column_stack(columns)

    @property
    def response(self) -> np.ndarray:
        """The observations, less their means at the centre of the priors."""
        return self.description.observed.values - self._means[0]

    @cached_property
    def penalised(self) -> np.ndarray:
        """Which columns of the design have a prior."""
        has_prior = []
        for name, prior in self.linear.items():
            has_prior += [name not in self.free] * prior.size
        if self.extra is not None:
            has_prior.append(False)
        return np.array(has_prior)

    def at(self, scores: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each row of the scales' scores: the rows' variances, and the columns' factors."""
        values = from_scores(self.scales, scores)
        centre = from_scores(self.linear, np.zeros(size_of(self.linear)))
        factors = np.ones((len(np.atleast_2d(scores)), self.design.shape[1]))
        for steps, scale in scales_of(self.priors).items():
            factors[:, slices(self.linear)[steps]] = values[scale]
        return self._distribution(centre | values).variance, factors

    def solve(self, scores: np.ndarray) -> Solved:
        """The normal posterior of a weighted regression, at each row of the scales' scores."""
        variance, factors = self.at(scores)
        design = self.design
        size = design.shape[1]
        products = (design[:, :, None] * design[:, None, :]).reshape(len(design), -1)
        gram = (1 / variance @ products).reshape(-1, size, size)
        prior_precision = np.where(self.penalised, 1, _FLAT)
        precision = gram * factors[:, :, None] * factors[:, None, :] + np.diag(prior_precision)
        root = np.linalg.cholesky(precision)

        slope_at_zero = self.response / variance @ design * factors
        mean = np.linalg.solve(precision, slope_at_zero[..., None])[..., 0]
        residuals = self.response - (mean * factors) @ design.T
        misfit = (residuals**2 / variance + np.log(variance)).sum(axis=1)
        deviance = misfit + mean**2 @ prior_precision
        log_root = np.log(root.diagonal(axis1=1, axis2=2)).sum(axis=1)
        return Solved(-deviance / 2 - log_root, mean, root)

    def log_posterior(self, scores: np.ndarray) -> np.ndarray:
        """Of each row of the scales' scores, with the other parameters integrated out."""

        def log_marginal(part: np.ndarray) -> np.ndarray:
            return self.solve(part.clip(-_FURTHEST_SCORE, _FURTHEST_SCORE)).log_marginal

        cost = self.design.size // 8
        return in_chunks(log_marginal, scores, cost) - (scores**2).sum(axis=1) / 2

    def restricted_maximum(self) -> np.ndarray:
        """The scales' scores by restricted maximum likelihood (REML).

        A scale of random steps has its prior as a mild penalty, which keeps it off zero.
        """
        of_steps = np.array([name in scales_of(self.priors).values() for name in self.scales])

        def loss(scores: np.ndarray) -> np.ndarray:
            scores = np.atleast_2d(scores)
            return scores**2 @ of_steps / 2 - self.solve(scores).log_marginal

        return minimize(
            lambda scores: loss(scores)[0],
            np.zeros(len(of_steps)),
            jac=partial(jacobian, loss, step=_REML_STEP),
            bounds=[_REML_RANGE] * len(of_steps),
        ).x


def sample(model: LinearModel, settings: Settings, rng: np.random.Generator) -> Posterior:
    return sampling.sample_by(_ScalesFirst(model), settings, rng)


@dataclass
class _ScalesFirst(sampling.Route):
    model: LinearModel

    @property
    def priors(self) -> Priors:
        return {**self.model.scales, **self.model.linear}

    @cached_property
    def peak(self) -> Peak:
        return find_mode(self.model.log_posterior, np.zeros(size_of(self.model.scales)))

    def by_importance(self, draws: int, rng: np.random.Generator) -> Posterior | None:
        model = self.model

        def weigh(scores: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            solved = model.solve(scores.clip(-_FURTHEST_SCORE, _FURTHEST_SCORE))
            normals = rng.standard_normal((*solved.mean.shape, 1))
            linear_scores = solved.mean + np.linalg.solve(solved.root.mT, normals)[..., 0]
            log_posterior = solved.log_marginal - (scores**2).sum(axis=1) / 2
            return log_posterior, np.hstack([scores, linear_scores])

        peaks = [self.peak]
        posterior = importance.sample(self.priors, model.log_posterior, peaks, draws, rng, weigh)
        if posterior is None:
            return None
        return replace(posterior, values={name: posterior.values[name] for name in model.priors})

    def for_nuts(self) -> Model:
        model = self.model
        solved = model.solve(self.peak.mode[None])
        root = solved.root[0]
        start = from_scores(self.priors, np.r_[self.peak.mode, solved.mean[0]])
        # The scales, which come first, need no covariance.
        covariance = np.pad(np.linalg.inv(root @ root.T), (size_of(model.scales), 0))
        return Model(self.priors, model.description.log_likelihood, start, covariance=covariance)
