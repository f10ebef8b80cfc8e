"""An estimate and its draws, which go through every formula together."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np

from estimation.inference.intervals import around

T = TypeVar("T")
U = TypeVar("U")


@dataclass(frozen=True)
class Estimate(Generic[T]):
    """A best value, and draws that give its interval.

    Both are arrays whose first axis runs over the draws, or mappings of such arrays by parameter.
    The point is laid out as a single draw, so that one formula serves both. A posterior has no
    `point`, and its median stands in. An estimate without an interval has no `draws`.
    The draws are `every` so many of those that the fit made.
    """

    point: T | None
    draws: T | None
    every: int = 1

    def map(self, formula: Callable[[T], U]) -> "Estimate[U]":
        """The estimate of a formula of this one."""
        point = None if self.point is None else formula(self.point)
        draws = None if self.draws is None else formula(self.draws)
        return Estimate(point, draws, self.every)

    def combine(self, other: "Estimate[Any]", formula: Callable[[T, Any], U]) -> "Estimate[U]":
        """A formula of two estimates, draw by draw. It lacks whatever either of them lacks."""
        point = None
        if self.point is not None and other.point is not None:
            point = formula(self.point, other.point)
        draws = None
        if self.draws is not None and other.draws is not None:
            shared = slice(min(self.count, other.count))
            draws = formula(_picked(self.draws, shared), _picked(other.draws, shared))
        return Estimate(point, draws, self.every)

    def __add__(self, other: "Estimate[T]") -> "Estimate[T]":
        return self.combine(other, lambda first, second: first + second)

    @property
    def count(self) -> int:
        """The number of draws."""
        if self.draws is None:
            return 0
        if isinstance(self.draws, Mapping):
            return len(next(iter(self.draws.values())))
        return len(self.draws)  # type: ignore[arg-type]

    @property
    def centre(self) -> T:
        """The point, or else the median of the draws, laid out as a single draw."""
        if self.point is not None:
            return self.point
        return _each_array(self.draws, lambda draws: np.median(draws, axis=0, keepdims=True))

    @property
    def spread(self) -> T:
        """The draws, or else the point as the only one."""
        if self.draws is not None:
            return self.draws
        return self.centre

    def keeping(self, draws: slice) -> "Estimate[T]":
        """With only these of its draws."""
        if self.draws is None:
            return self
        return Estimate(self.point, _picked(self.draws, draws), self.every * (draws.step or 1))

    def interval(self: "Estimate[np.ndarray]", level: float, whole: bool = False) -> np.ndarray:
        """The lower limits, the estimates and the upper limits. Without draws, limits are NaN.

        With `whole`, each limit is one of the draws, as years and ranks need.
        """
        point = None if self.point is None else self.point[0]
        return around(point, self.draws, level, whole)


def _picked(values: T, draws: slice) -> T:
    return _each_array(values, lambda array: array[draws])


def _each_array(values: Any, change: Callable[[np.ndarray], np.ndarray]) -> Any:
    if isinstance(values, Mapping):
        return {name: change(array) for name, array in values.items()}
    return change(values)
