"""What a risk curve must provide."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from estimation.inference.arrays import Array, Ops, Values
from estimation.inference.priors import Normal, Prior

ORIGIN = 1900  # Styblo's c is the log hazard in this year
LEVEL = Normal(-5, 3, "the log hazard in the middle of the years of exposure")
SLOPE = Normal(0, 0.15, "the yearly change in the log hazard")


@dataclass(frozen=True)
class Window:
    """The years to which a survey's cohorts were exposed."""

    first: float
    centre: float  # curves are anchored here: at 1900, level and slope are nearly collinear
    last: float
    oldest: float


@dataclass(frozen=True)
class Curve(ABC):
    """A hazard of infection over calendar time. Every curve has a parameter named `level`."""

    name: ClassVar[str]
    window: Window
    breaks: tuple[float, ...] = ()

    @abstractmethod
    def priors(self) -> dict[str, Prior]: ...

    @abstractmethod
    def log_hazard(self, values: Values, years: np.ndarray) -> Array: ...

    @abstractmethod
    def cumulative(self, values: Values, years: np.ndarray, ages: np.ndarray, ops: Ops) -> Array:
        """The hazard summed over the life of someone of exact age `ages` at time `years`."""

    @abstractmethod
    def describe(self) -> str:
        """The curve as an assumption, in a sentence."""

    def quantities(self, values: Values) -> dict[str, np.ndarray]:
        """Numbers to report besides the risk, each of shape (draws, 1)."""
        return {}

    def age_weights(self, values: Values, ages: np.ndarray) -> np.ndarray | None:
        """The hazard at each age over `log_hazard`'s; None where all ages are alike."""
        return None
