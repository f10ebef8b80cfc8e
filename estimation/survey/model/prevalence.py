"""The one formula that every method fits: from a curve's parameters to each row's prevalence."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from estimation.curves.base import Coverage, Curve, risk_of
from estimation.errors import NotIdentified
from estimation.inference.arrays import NUMPY, Array, Ops, Values, over_draws
from estimation.inference.priors import HalfNormal, Normal, Prior, Steps
from estimation.survey.model.observation import Observation
from estimation.survey.model.survey import Survey

SPREAD = HalfNormal(1, "the SD of the log hazard between pooled groups")
LOG_RATIO = Normal(0, 2, "the log of a group's hazard over the first group's")
LOG_FACTOR = Normal(0, 2, "the log of a risk factor's ratio; for a number, over one SD of it")
_EDGE = 1e-12  # keeps a prevalence off 0 and 1, where likelihoods are infinite
_ROUNDING = 1e-9  # of a year


class GroupIndex(NamedTuple):
    numbers: np.ndarray  # of each row's group, in the order in which the groups first appear
    labels: np.ndarray  # of each number


@dataclass(frozen=True)
class SurveyModel:
    """A curve, seen through a test, in a survey's rows.

    Attributes:
        held: The curve's parameters that are given, and not estimated.
        levels: Gives each group its own level of the one curve, `separate` or `pooled`.
        borrowed: How many of the held parameters were estimated from the same data.
        terms: The labels of the survey's covariates, each of which multiplies the hazard.
    """

    survey: Survey
    curve: Curve
    observation: Observation = field(default_factory=Observation)
    held: Mapping[str, float] = field(default_factory=dict)
    levels: Literal["separate", "pooled"] | None = None
    borrowed: int = 0
    terms: tuple[str, ...] = ()

    @classmethod
    def of(cls, survey: Survey, curve: Curve, **others: Any) -> "SurveyModel":
        return cls(survey, curve._for(survey.window), **others)

    @cached_property
    def groups(self) -> GroupIndex:
        return GroupIndex(*pd.factorize(self.survey.group))

    @cached_property
    def priors(self) -> dict[str, Prior]:
        """The default prior of everything that is estimated: the curve, the groups and the test."""
        priors = dict(self.curve.priors())
        for name in self.held:
            priors.pop(name, None)
        groups = len(self.groups.labels)
        if self.levels == "separate":
            priors["log_ratio"] = replace(LOG_RATIO, size=groups - 1)
        if self.levels == "pooled":
            priors |= {"spread": SPREAD, "group_steps": Steps(groups, "spread")}
        if self.terms:
            priors["log_factor"] = replace(LOG_FACTOR, size=len(self.terms))
        return priors | self.observation.priors()

    @cached_property
    def quadrature(self) -> tuple[np.ndarray, np.ndarray]:
        """Ages of shape (rows, nodes) and the weights that average over each band."""
        widths = self.survey.upper - self.survey.lower
        widest = widths.max()
        if self.curve._kind.finest is None or widest == 0:
            nodes, weights = np.polynomial.legendre.leggauss(_nodes_needed(widest))
        else:  # prevalence can jump, so take the midpoints of equal parts
            count = int(np.ceil(widest / self.curve._kind.finest))
            nodes = (2 * np.arange(count) + 1) / count - 1
            weights = np.full(count, 2 / count)
        return self.survey.age[:, None] + widths[:, None] * nodes / 2, weights / 2

    @property
    def cost(self) -> int:
        """The array elements that one draw's prevalence needs."""
        return self.quadrature[0].size

    def why_unidentifiable(self) -> NotIdentified | None:
        """Why no survey of these ages and years could identify the curve, if none could."""
        survey = self.survey
        ages, weights = self.quadrature
        age_groups = len(np.unique(survey.age))
        coverage = Coverage(ages, weights, age_groups, len(survey.cells), survey.in_one_year)
        return self.curve._why_unidentifiable(coverage, slope_is_held=bool(self.held))

    @property
    def estimates_slope(self) -> bool:
        """Whether `s` is among the parameters, and is the yearly change in the log hazard."""
        return self.curve._kind.has_slope and "s" not in self.held

    def complete(self, values: Values) -> Values:
        """The values with the held parameters among them."""
        any_parameter = next(iter(values.values()))
        zero_per_draw = 0 * any_parameter[:, :1]
        held = {name: value + zero_per_draw for name, value in self.held.items()}
        return {**values, **held}

    def quantities(self, values: Values, ops: Ops = NUMPY) -> dict[str, Array]:
        """The single numbers that describe the curve and the test."""
        values = self.complete(values)
        return self.curve.quantities(values) | self.observation.uncertain(values, ops)

    def quantity(self, name: str, values: Values) -> Array:
        return self.quantities(values)[name]

    def risk(self, values: Values, years: np.ndarray, ops: Ops = NUMPY) -> Array:
        """The annual risk of infection, of shape (draws, years)."""
        return risk_of(self.curve.log_hazard(self.complete(values), years), ops)

    def group_risks(self, values: Values, groups: np.ndarray, ops: Ops = NUMPY) -> Array:
        """At the last survey, where groups have their own levels."""
        latest = self.curve.log_hazard(self.complete(values), np.array([self.curve.window.last]))
        return risk_of(latest + self.offsets(values, groups), ops)

    def years(self, to: float | None = None) -> np.ndarray:
        """Those for which a risk is reported: each whole year of exposure, and each survey's."""
        window = self.curve.window
        whole = np.arange(np.ceil(window.first), max(window.last, to or 0) + _ROUNDING)
        return np.union1d(whole, self.survey.year)

    def offsets(self, values: Values, group: np.ndarray) -> Array:
        """The log of each group's hazard over the shared curve's."""
        if self.levels == "pooled":
            return values["spread"] * values["group_steps"][:, group]
        # The first group is the reference, and has no ratio of its own.
        return values["log_ratio"][:, np.maximum(group - 1, 0)] * (group > 0)

    def on(self, survey: Survey) -> "SurveyModel":
        """The same curve, anchored in the same years, for other rows."""
        return replace(self, survey=survey)

    def at(
        self, values: Values, years: np.ndarray, ages: np.ndarray, ops: Ops, factor: Array = 1.0
    ) -> Array:
        """The chance of a positive test at exact ages and times, at `factor` times the hazard."""
        values = self.complete(values)

        def cumulative(share: float) -> Array:
            then = years - (1 - share) * ages
            return factor * self.curve.cumulative(values, then, share * ages, ops)

        return self.observation.positive(cumulative, ages, values, ops)

    def prevalence(self, values: Values, ops: Ops = NUMPY) -> Array:
        """Each row's share positive, averaged over its band of age, of shape (draws, rows)."""
        ages, weights = self.quadrature
        factor = 1.0
        if self.levels:
            factor = ops.exp(self.offsets(values, np.repeat(self.groups.numbers, len(weights))))
        if self.terms:
            assert self.survey.covariates is not None
            by_node = np.repeat(self.survey.covariates, len(weights), axis=0)
            factor = ops.exp(values["log_factor"] @ by_node.T)
        years = np.repeat(self.survey.year, len(weights))
        positive = self.at(values, years, ages.ravel(), ops, factor)
        averaged = (positive.reshape((-1, len(weights))) @ weights).reshape((-1, len(ages)))
        return _EDGE + (1 - 2 * _EDGE) * averaged

    def prevalence_of_draws(self, values: Values) -> np.ndarray:
        """The same, a few draws at a time, to bound the memory."""
        return over_draws(self.prevalence, values, self.cost)


def _nodes_needed(width: float) -> int:
    """Gauss-Legendre nodes for a smooth curve over a band of so many years, by our judgement."""
    if width == 0:
        return 1
    if width <= 1:
        return 2
    if width <= 10:
        return 4
    return 12
