"""A curve with its fitted parameters."""

from dataclasses import dataclass, replace

import numpy as np

from estimation.curves.base import Curve
from estimation.inference.arrays import Values

_FEWER_DRAWS = 1024


def _centre(point: Values | None, draws: Values | None) -> Values:
    if point is not None:
        return point
    assert draws is not None
    return {name: np.median(own, axis=0, keepdims=True) for name, own in draws.items()}


@dataclass(frozen=True)
class FittedCurve:
    """A curve with all of its parameters, whatever it was fitted to. See `Fit`."""

    method: str
    curve: Curve
    point: Values | None
    draws: Values | None

    @property
    def centre(self) -> Values:
        return _centre(self.point, self.draws)

    def lighter(self, most: int) -> "FittedCurve":
        """With at most so many of a posterior's draws, and as few of others as `Fit` keeps."""
        if self.draws is None:
            return self
        count = len(next(iter(self.draws.values())))
        kept = slice(None, None, -(-count // most)) if self.point is None else slice(_FEWER_DRAWS)
        return replace(self, draws={name: own[kept] for name, own in self.draws.items()})
