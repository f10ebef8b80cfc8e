"""The array functions that model formulas use, so that one formula serves NumPy and PyMC.

Formulas take `values`, a mapping from each parameter to an array of shape (draws, size), and
return arrays of shape (draws, ...). Under PyMC there is one symbolic draw.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import linalg, special

Array = Any  # a NumPy array or a PyTensor variable
Values = Mapping[str, Array]

_CHUNK_ELEMENTS = 40_000  # in the arrays of one batch of draws; our judgement of what is fastest


@dataclass(frozen=True)
class Ops:
    exp: Callable[..., Array]
    expm1: Callable[..., Array]
    log: Callable[..., Array]
    log1p: Callable[..., Array]
    arcsin: Callable[..., Array]
    expit: Callable[..., Array]
    ndtr: Callable[..., Array]  # the standard normal distribution function
    gammaln: Callable[..., Array]
    where: Callable[..., Array]
    concatenate: Callable[..., Array]
    cumsum: Callable[..., Array]
    exprel: Callable[..., Array]  # (exp(x) - 1) / x, smooth through zero
    cholesky: Callable[..., Array]
    solve_triangular: Callable[..., Array]


def _exprel(x: np.ndarray) -> np.ndarray:
    x = x + 1e-300  # several times faster than SciPy's, and as exact
    return np.expm1(x) / x


_SAME_NAME = ("exp", "expm1", "log", "log1p", "arcsin", "where", "concatenate")
NUMPY = Ops(
    **{name: getattr(np, name) for name in _SAME_NAME},
    cumsum=np.cumsum,
    expit=special.expit,
    ndtr=special.ndtr,
    gammaln=special.gammaln,
    exprel=_exprel,
    cholesky=np.linalg.cholesky,
    solve_triangular=linalg.solve_triangular,
)


def symbolic() -> Ops:
    """The same functions for PyTensor's variables."""
    import pytensor.tensor as pt

    def cumsum(x: Array, axis: int | None = None) -> Array:
        # Along a matrix, PyTensor makes a new array for each element, so one draw goes as a vector.
        x = pt.as_tensor(x)
        if axis == 1 and x.ndim == 2 and x.type.shape[0] == 1:
            return pt.cumsum(x[0])[None]
        return pt.cumsum(x, axis)

    def exprel(x: Array) -> Array:
        small = abs(x) < 1e-6  # where the quotient's gradient is lost to rounding
        safe = pt.where(small, 1.0, x)
        return pt.where(small, 1 + x / 2, pt.expm1(safe) / safe)

    def gammaln(x: Array) -> Array:
        # Stirling's series, six steps up, good to 1e-8. The gradient of PyTensor 2's own cannot be
        # cached, so every run would compile again.
        z = x + 6
        series = (1 / 12 - (1 / 360 - 1 / (1260 * z**2)) / z**2) / z + np.log(2 * np.pi) / 2
        ends = x * (x + 5)
        six_steps = ends * (ends + 4) * (ends + 6)  # x (x + 1) ... (x + 5)
        return (z - 0.5) * pt.log(z) - z + series - pt.log(six_steps)

    return Ops(
        **{name: getattr(pt, name) for name in _SAME_NAME},
        cumsum=cumsum,
        expit=pt.sigmoid,
        ndtr=lambda x: pt.erfc(-x / np.sqrt(2)) / 2,
        gammaln=gammaln,
        exprel=exprel,
        cholesky=pt.linalg.cholesky,
        solve_triangular=pt.linalg.solve_triangular,
    )


def ops_for(values: Values) -> Ops:
    """For a formula that is not handed its `ops`."""
    numeric = all(isinstance(value, np.ndarray | float) for value in values.values())
    return NUMPY if numeric else symbolic()


def chunks(x: np.ndarray, cost: int) -> list[np.ndarray]:
    """The rows of `x`, a few at a time. `cost` is the array elements that one row needs."""
    step = max(1, _CHUNK_ELEMENTS // max(cost, 1))
    return [x[start : start + step] for start in range(0, len(x), step)]


def in_chunks(function: Callable[[np.ndarray], np.ndarray], x: np.ndarray, cost: int) -> np.ndarray:
    return np.concatenate([function(part) for part in chunks(x, cost)])


def over_draws(function: Callable[[Values], np.ndarray], values: Values, cost: int) -> np.ndarray:
    """Apply a formula to many draws, a few at a time."""

    def of_some(draws: np.ndarray) -> np.ndarray:
        return function({name: value[draws] for name, value in values.items()})

    any_parameter = next(iter(values.values()))
    return in_chunks(of_some, np.arange(len(any_parameter)), cost)


def jacobian(
    function: Callable[[np.ndarray], np.ndarray], x: np.ndarray, step: float
) -> np.ndarray:
    """Central differences, shaped (outputs, inputs), of a function that takes a batch of points."""
    shifts = step * np.eye(len(x))
    above, below = np.split(function(np.vstack([x + shifts, x - shifts])), 2)
    return (above - below).T / (2 * step)
