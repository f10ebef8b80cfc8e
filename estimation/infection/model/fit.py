"""What any method makes of a `SurveyModel`."""

from dataclasses import dataclass, replace

import numpy as np

from estimation.infection.model.bayesian import BayesianSurvey
from estimation.infection.model.prevalence import SurveyModel
from estimation.inference.arrays import Values
from estimation.inference.model import Posterior


@dataclass(frozen=True)
class Fit:
    """`point` is None for a posterior, and `draws` is None when no interval can be had."""

    method: str
    model: SurveyModel
    point: Values | None
    draws: Values | None
    posterior: Posterior | None = None
    bayesian: BayesianSurvey | None = None
    effective_parameters: float = 0.0

    @property
    def lighter(self) -> "Fit":
        """For costly quantities. The start of an evenly spread sequence is itself even, so a
        frequentist fit needs only that; a posterior keeps every draw."""
        if self.posterior is not None or self.draws is None:
            return self
        return replace(self, draws={name: draws[:1024] for name, draws in self.draws.items()})

    @property
    def centre(self) -> Values:
        if self.point is not None:
            return self.point
        assert self.draws is not None
        return {name: np.median(draws, axis=0, keepdims=True) for name, draws in self.draws.items()}
