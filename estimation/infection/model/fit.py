"""What any method makes of a `SurveyModel`, or of a curve through published risks."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from estimation.infection.model.bayesian import BayesianSurvey
from estimation.infection.model.curves.base import Curve
from estimation.infection.model.prevalence import SurveyModel
from estimation.inference.arrays import Values
from estimation.inference.intervals import around
from estimation.inference.model import Posterior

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


@dataclass(frozen=True)
class Fit:
    """`point` is None for a posterior, and `draws` is None when no interval can be had.

    With `on_edge`, the draws lie on the edge of a confidence region, and their extremes are limits.
    """

    method: str
    model: SurveyModel
    point: Values | None
    draws: Values | None
    posterior: Posterior | None = None
    bayesian: BayesianSurvey | None = None
    effective_parameters: float = 0.0
    on_edge: bool = False
    # Of the scales of random steps, which a frequentist fit's draws hold fixed.
    limits: Mapping[str, tuple[float, float]] = field(default_factory=dict)

    @property
    def lighter(self) -> "Fit":
        """For costly quantities. The start of an evenly spread sequence is itself even, so a
        frequentist fit needs only that; a posterior keeps every draw."""
        if self.posterior is not None or self.draws is None or self.on_edge:
            return self
        return replace(
            self, draws={name: draws[:_FEWER_DRAWS] for name, draws in self.draws.items()}
        )

    def interval(self, formula: Callable[[Values], np.ndarray], level: float) -> np.ndarray:
        """The lower limits, estimates and upper limits of a formula of the parameters."""
        point, draws = (
            None if values is None else formula(self.model.complete(values))
            for values in (self.point, self.draws)
        )
        found = around(None if point is None else point[0], draws, 1.0 if self.on_edge else level)
        # A search ends next to a hazard of zero, and not on it.
        return np.where(self.on_edge & (np.abs(found) < 1e-9), 0.0, found)

    @property
    def centre(self) -> Values:
        return _centre(self.point, self.draws)

    @property
    def fitted_curve(self) -> FittedCurve:
        point, draws = (v and self.model.complete(v) for v in (self.point, self.lighter.draws))
        return FittedCurve(self.method, self.model.curve, point, draws)
