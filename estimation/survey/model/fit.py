"""What any method makes of a `SurveyModel`."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from estimation.curves.fitted import ENOUGH_EVEN_DRAWS, FittedCurve
from estimation.inference.arrays import Values
from estimation.inference.estimate import Estimate
from estimation.inference.model import Posterior
from estimation.survey.model.bayesian import BayesianSurvey
from estimation.survey.model.prevalence import SurveyModel

_AS_GOOD_AS_ZERO = 1e-9  # a search ends next to a hazard of zero, and not on it


@dataclass(frozen=True)
class Fit:
    """One method's estimate of one model.

    Attributes:
        parameters: Those that were estimated. The model adds any that were held.
        on_edge: The draws lie on the edge of a confidence region, so their extremes are limits.
        limits: Of the scales of random steps, which a frequentist fit's draws hold fixed.
    """

    method: str
    model: SurveyModel
    parameters: Estimate[Values]
    posterior: Posterior | None = None
    bayesian: BayesianSurvey | None = None
    effective_parameters: float = 0.0
    on_edge: bool = False
    limits: Mapping[str, tuple[float, float]] = field(default_factory=dict)

    @property
    def centre(self) -> Values:
        return self.parameters.centre

    def with_fewer_draws(self) -> "Fit":
        """For costly quantities. A posterior, or the edge of a region, needs every draw."""
        if self.posterior is not None or self.on_edge:
            return self
        return replace(self, parameters=self.parameters.keeping(slice(ENOUGH_EVEN_DRAWS)))

    def without_interval(self) -> "Fit":
        """For a quantity that was held, and not estimated."""
        return replace(self, parameters=Estimate(self.centre, None))

    def estimate(self, formula: Callable[[Values], np.ndarray]) -> Estimate[np.ndarray]:
        return self.parameters.map(self.model.complete).map(formula)

    def interval(self, formula: Callable[[Values], np.ndarray], level: float) -> np.ndarray:
        """The lower limits, estimates and upper limits of a formula of the parameters.

        The formula gives an array of shape (draws, n), and the result has the shape (3, n).
        """
        estimate = self.estimate(formula)
        if not self.on_edge:
            return estimate.interval(level)
        extremes = estimate.interval(1.0)
        return np.where(np.abs(extremes) < _AS_GOOD_AS_ZERO, 0.0, extremes)

    @property
    def fitted_curve(self) -> FittedCurve:
        parameters = self.with_fewer_draws().parameters.map(self.model.complete)
        return FittedCurve(self.method, self.model.curve, parameters)
