"""Models whose log mean is a sum of Gaussian terms with unknown scales."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from estimation.inference.arrays import Array, Ops, Values
from estimation.inference.distributions import (
    Distribution,
    Gaussian,
    NegativeBinomial,
    noise_variance,
)
from estimation.inference.model import Model, Posterior
from estimation.inference.priors import Normal, Prior, Priors, Steps, from_scores

Observe = Callable[[Array, Array], Distribution]  # from the log mean and the noise

_NEGLIGIBLE = 1e-12  # an element of a factor that is only rounding error


def normal_logs(log_mean: Array, noise: Array) -> Distribution:
    """For rates without counts, whose logs are what is observed."""
    return Gaussian(log_mean, noise_variance(noise))


@dataclass(frozen=True)
class Term:
    """`factor` (cells, k) times k standard normals, times a fixed scale or a named parameter."""

    name: str
    factor: np.ndarray
    scale: str | float

    @property
    def prior(self) -> Prior:
        size = self.factor.shape[1]
        if isinstance(self.scale, str):
            return Steps(size, self.scale)
        return Normal(0, self.scale, size=size)


@dataclass(frozen=True)
class LatentModel:
    """`priors` are those of the scales and of `noise`. `seen` lists the cells that were observed.

    At those cells, the log mean is the sum of the terms and `offset`, and `guess` is a rough value
    of that sum of terms. The other cells are predicted.
    """

    priors: Priors
    terms: Sequence[Term]
    seen: np.ndarray
    observed: np.ndarray
    offset: np.ndarray
    guess: np.ndarray
    observe: Observe = NegativeBinomial

    @cached_property
    def factor(self) -> np.ndarray:
        return np.hstack([term.factor for term in self.terms])

    @cached_property
    def informed(self) -> np.ndarray:
        """Which columns touch an observed cell. The others keep their prior."""
        return np.abs(self.factor[self.seen]).max(axis=0) > _NEGLIGIBLE

    @cached_property
    def design(self) -> np.ndarray:
        """Of shape (observed cells, informed columns)."""
        return self.factor[self.seen][:, self.informed]

    @property
    def term_priors(self) -> dict[str, Prior]:
        return {term.name: term.prior for term in self.terms}

    @cached_property
    def data(self) -> dict[str, np.ndarray]:
        """What the samplers' formulas need, of the informed columns alone.

        A column's scale is its `fixed_scale` plus each parameter times its row of `uses_scale`.
        """
        scales: list[str | float] = []
        for term in self.terms:
            scales += [term.scale] * term.factor.shape[1]
        fixed = np.array([0.0 if isinstance(scale, str) else scale for scale in scales])
        uses = np.zeros((len(self.priors), len(scales)))
        for row, name in enumerate(self.priors):
            uses[row] = [scale == name for scale in scales]
        return {
            "observed": self.observed,
            "offset": self.offset,
            "design": self.design.T,
            "fixed_scale": fixed[self.informed],
            "uses_scale": uses[:, self.informed],
        }

    def scales(self, values: Values) -> Array:
        """Of the informed columns. `values` has the parameters and `data`."""
        used = [values[name] * values["uses_scale"][row] for row, name in enumerate(self.priors)]
        return values["fixed_scale"] + sum(used)

    def log_likelihood(self, predictor: Array, values: Values, ops: Ops) -> Array:
        """Of each observed cell, given the sum of the terms there."""
        distribution = self.observe(predictor + values["offset"], values["noise"])
        return distribution.kernel(values["observed"], ops)

    def as_model(self) -> Model:
        """The same model with the informed columns' standard normals as one parameter."""

        def log_likelihood(values: Values, ops: Ops) -> Array:
            coefficients = values["steps"] * self.scales(values)
            return self.log_likelihood(coefficients @ values["design"], values, ops)

        priors = {**self.priors, "steps": Steps(self.design.shape[1])}
        return Model(priors, log_likelihood, data=self.data, cost=len(self.seen))

    def by_term(self, posterior: Posterior, rng: np.random.Generator) -> dict[str, np.ndarray]:
        """Draws of the scales and of each term, with the columns that no data inform."""
        standard = rng.standard_normal((len(posterior), len(self.informed)))
        standard[:, self.informed] = posterior.values["steps"]
        values = {name: posterior.values[name] for name in self.priors}
        return values | from_scores(self.term_priors, standard)

    def predictor(self, values: Values, cells: np.ndarray, without: Collection[str] = ()) -> Array:
        """The sum of the terms at some cells, from values like those of `by_term`."""
        total = 0
        for term in self.terms:
            if term.name in without:
                continue
            scale = values[term.scale] if isinstance(term.scale, str) else 1
            total = total + (scale * values[term.name]) @ term.factor[cells].T
        return total

    def distribution(self, values: Values) -> Distribution:
        return self.observe(self.predictor(values, self.seen) + self.offset, values["noise"])
