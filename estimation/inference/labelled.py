"""The description of a Bayesian model: its priors, its data, and how those are distributed.

The likelihood, the replicates, the PyMC model and ArviZ's groups all follow from it.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from estimation.inference.arrays import NUMPY, Array, Ops, Values, over_draws
from estimation.inference.distributions import Distribution
from estimation.inference.priors import Priors

_COST_OF_A_ROW = 20  # array elements for one observation and draw; a rough guess, to size batches


@dataclass(frozen=True)
class Axis:
    name: str
    labels: Sequence[Any] | np.ndarray


@dataclass(frozen=True)
class Observed:
    """The data that were fitted. `keys` say what each one is: its year, age, group or series."""

    name: str
    values: np.ndarray
    keys: Mapping[str, Sequence[Any] | np.ndarray] = field(default_factory=dict)


class LabelledModel(ABC):
    """A subject's formulas, which must be the ones that its sampler was given.

    It crosses between processes and stays in the result, so it holds data and no closures.
    """

    priors: Priors

    @property
    @abstractmethod
    def observed(self) -> Observed: ...

    @abstractmethod
    def distribution(self, values: Values, ops: Ops) -> Distribution:
        """Of the observed values."""

    @abstractmethod
    def derived(self, values: Values, ops: Ops) -> dict[str, Array]:
        """What follows from the parameters, each of shape (draws, size)."""

    @abstractmethod
    def axes(self) -> dict[str, Axis]:
        """Of each parameter or derived quantity that runs over years, groups or the like."""

    def caveat(self) -> str | None:
        """What the reported posterior has that these formulas lack."""
        return None

    def log_likelihood(self, values: Values, ops: Ops) -> Array:
        """Of shape (draws, observations), without the terms that no parameter changes."""
        return self.distribution(values, ops).kernel(self.observed.values, ops)

    def pointwise(self, values: Values) -> np.ndarray:
        """Each observation's log likelihood, as cross-validation should weigh it."""
        return self.distribution(values, NUMPY).log_density(self.observed.values, NUMPY)

    def replicates(self, values: Values, rng: np.random.Generator) -> np.ndarray:
        """The observations as they might come out again, of shape (draws, observations)."""

        def replicate(some_draws: Values) -> np.ndarray:
            return self.distribution(some_draws, NUMPY).draw(rng)

        return over_draws(replicate, values, self.cost_of_a_draw)

    @property
    def cost_of_a_draw(self) -> int:
        return _COST_OF_A_ROW * len(self.observed.values)

    def all_axes(self) -> dict[str, Axis]:
        """With numbers for the elements of any other parameter that has several."""
        numbered = {}
        for name, prior in self.priors.items():
            if prior.size > 1:
                numbered[name] = Axis(f"{name}_index", np.arange(prior.size))
        return numbered | self.axes()
