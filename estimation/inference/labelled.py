"""A Bayesian model with names on everything: what PyMC and ArviZ are given."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from estimation.inference.arrays import NUMPY, Array, Ops, Values
from estimation.inference.distributions import Distribution
from estimation.inference.priors import Priors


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

    def pointwise(self, values: Values) -> np.ndarray:
        """Each observation's log likelihood, as cross-validation should weigh it."""
        return self.distribution(values, NUMPY).log_density(self.observed.values, NUMPY)

    def all_axes(self) -> dict[str, Axis]:
        """With numbers for the elements of any other parameter that has several."""
        sizes = {name: prior.size for name, prior in self.priors.items() if prior.size > 1}
        return {n: Axis(f"{n}_index", np.arange(size)) for n, size in sizes.items()} | self.axes()
