"""Models whose log mean is a sum of Gaussian terms with unknown scales."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from estimation.inference.arrays import Array, Ops, Values
from estimation.inference.model import Model, Posterior
from estimation.inference.priors import Normal, Priors


@dataclass(frozen=True)
class Term:
    """`factor` (cells, k) times k standard normals, times a fixed scale or a named parameter."""

    factor: np.ndarray
    scale: str | float


@dataclass(frozen=True)
class LatentModel:
    """`seen` lists the cells that were observed; the others are predicted.

    `likelihood` takes the predictor at those cells, and finds `data` and `noise` in its values.
    `guess` is a rough value of the predictor there.
    """

    priors: Priors
    terms: Sequence[Term]
    seen: np.ndarray
    likelihood: Callable[[Array, Values, Ops], Array]
    data: Mapping[str, np.ndarray]
    guess: np.ndarray

    @cached_property
    def factor(self) -> np.ndarray:
        return np.hstack([term.factor for term in self.terms])

    @cached_property
    def informed(self) -> np.ndarray:
        """Which columns touch an observed cell. The others keep their prior."""
        return np.abs(self.factor[self.seen]).max(axis=0) > 1e-12

    @cached_property
    def design(self) -> np.ndarray:
        return self.factor[self.seen][:, self.informed]

    @cached_property
    def scaling(self) -> np.ndarray:
        """Each column's scale is the first row plus the parameters times the other rows."""
        columns = [
            [0.0, *(float(name == term.scale) for name in self.priors)]
            if isinstance(term.scale, str)
            else [term.scale, *(0.0 for _ in self.priors)]
            for term in self.terms
        ]
        return np.repeat(columns, [term.factor.shape[1] for term in self.terms], axis=0).T

    def scales(self, values: Values, scaling: Array) -> Array:
        return scaling[0] + sum(values[name] * scaling[i] for i, name in enumerate(self.priors, 1))

    def coefficients(self, posterior: Posterior, rng: np.random.Generator) -> np.ndarray:
        """Draws whose product with `factor` is the predictor at every cell."""
        standard = rng.standard_normal((len(posterior), len(self.informed)))
        standard[:, self.informed] = posterior.values["steps"]
        return standard * self.scales(posterior.values, self.scaling)

    def as_model(self) -> Model:
        """The same model with every standardised coefficient as a parameter."""
        likelihood = self.likelihood

        def log_likelihood(values: Values, ops: Ops) -> Array:
            coefficients = values["steps"] * self.scales(values, values["scaling"])
            return likelihood(coefficients @ values["design"], values, ops)

        return Model(
            {**self.priors, "steps": Normal(0, 1, size=self.design.shape[1])},
            log_likelihood,
            data={**self.data, "design": self.design.T, "scaling": self.scaling[:, self.informed]},
            cost=len(self.seen),
        )
