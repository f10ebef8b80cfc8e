"""The one formula that every method fits: from a curve's parameters to each row's prevalence."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from estimation.infection.curves.base import Curve
from estimation.infection.observation import Observation
from estimation.infection.survey import Survey
from estimation.inference.arrays import NUMPY, Array, Ops, Values, in_chunks
from estimation.inference.model import Posterior
from estimation.inference.priors import HalfNormal, Normal, Prior

SPREAD = HalfNormal(1, "the SD of the log hazard between pooled groups")
LOG_RATIO = Normal(0, 2, "the log of a group's hazard over the first group's")
_EDGE = 1e-12  # keeps a prevalence off 0 and 1, where likelihoods are infinite


@dataclass(frozen=True)
class SurveyModel:
    """`levels` gives groups their own level of one curve: each `separate`, or `pooled`."""

    survey: Survey
    curve: Curve
    observation: Observation = field(default_factory=Observation)
    held: Mapping[str, float] = field(default_factory=dict)
    levels: Literal["separate", "pooled"] | None = None
    borrowed: int = 0  # how many of the held parameters were estimated from the same data

    @cached_property
    def groups(self) -> tuple[np.ndarray, np.ndarray]:
        """Each row's group number, and the groups' labels."""
        return pd.factorize(self.survey.group)

    @cached_property
    def priors(self) -> dict[str, Prior]:
        priors = {n: prior for n, prior in self.curve.priors().items() if n not in self.held}
        count = len(self.groups[1])
        if self.levels == "separate":
            priors["log_ratio"] = replace(LOG_RATIO, size=count - 1)
        if self.levels == "pooled":
            priors |= {"spread": SPREAD, "group_steps": Normal(0, 1, size=count)}
        return priors | self.observation.priors()

    def complete(self, values: Values) -> dict[str, Array]:
        """The values with the held parameters among them."""
        held = {name: value + 0 * values["level"] for name, value in self.held.items()}
        return {**values, **held}

    def offsets(self, values: Values, group: np.ndarray) -> Array:
        """The log of each group's hazard over the shared curve's."""
        if self.levels == "pooled":
            return values["spread"] * values["group_steps"][:, group]
        return values["log_ratio"][:, np.maximum(group - 1, 0)] * (group > 0)

    def at(
        self, values: Values, years: np.ndarray, ages: np.ndarray, ops: Ops, factor: Array = 1.0
    ) -> Array:
        """The chance of a positive test at exact ages and times."""
        values = self.complete(values)

        def cumulative(share: float) -> Array:
            then = years - (1 - share) * ages
            return factor * self.curve.cumulative(values, then, share * ages, ops)

        return self.observation.positive(cumulative, ages, values, ops)

    def prevalence(self, values: Values, ops: Ops = NUMPY) -> Array:
        ages, weights = self.survey.quadrature
        factor = 1.0
        if self.levels:
            factor = ops.exp(self.offsets(values, np.repeat(self.groups[0], len(weights))))
        years = np.repeat(self.survey.year, len(weights))
        positive = self.at(values, years, ages.ravel(), ops, factor)
        averaged = (positive.reshape((-1, len(weights))) @ weights).reshape((-1, len(ages)))
        return _EDGE + (1 - 2 * _EDGE) * averaged

    def prevalence_of_draws(self, values: Values) -> np.ndarray:
        def part(draws: np.ndarray) -> np.ndarray:
            return self.prevalence({name: value[draws] for name, value in values.items()})

        return in_chunks(part, np.arange(len(values["level"])), self.survey.quadrature[0].size)


@dataclass(frozen=True)
class Fit:
    """`point` is None for a posterior, and `draws` is None when no interval can be had."""

    method: str
    model: SurveyModel
    point: Values | None
    draws: Values | None
    posterior: Posterior | None = None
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
