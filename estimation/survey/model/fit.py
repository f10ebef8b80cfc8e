"""What any method makes of a `SurveyModel`, or of a curve through published risks."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from estimation.curves.fitted import _FEWER_DRAWS, FittedCurve, _centre
from estimation.inference.arrays import Values
from estimation.inference.intervals import around
from estimation.inference.model import Posterior
from estimation.survey.model.bayesian import BayesianSurvey
from estimation.survey.model.prevalence import SurveyModel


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
