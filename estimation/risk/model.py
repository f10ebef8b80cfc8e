"""Log hazards that scatter about a curve, beyond their own sampling errors.

Those that come from the prevalence of disease also share one error, that of Styblo's ratio.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from estimation.curves.base import Curve, Window, risk_of
from estimation.inference.arrays import Array, Ops, Values
from estimation.inference.distributions import Gaussian, noise_variance
from estimation.inference.labelled import Axis, LabelledModel, Observed
from estimation.inference.priors import HalfNormal, Normal, Prior, PriorSetting, customise

SCATTERS = {
    "scatter": HalfNormal(0.5, "the SD of a survey's log hazard about the curve, beyond sampling"),
    "prevalence_scatter": HalfNormal(0.25, "the same for a hazard from the prevalence of disease"),
}


@dataclass(frozen=True)
class Points:
    """One series of risks. Each array has an element for each point, in order of `surveyed`."""

    row: np.ndarray  # in the file
    surveyed: np.ndarray  # the year as written
    age: np.ndarray  # the subjects' mean age, or NaN
    log_hazard: np.ndarray
    variance: np.ndarray  # of that, without the ratio's; 0 where no point of its kind has any
    from_disease: np.ndarray
    has_limits: bool = False  # whether the table states every point's precision

    def __len__(self) -> int:
        return len(self.row)

    @cached_property
    def year(self) -> np.ndarray:
        """A survey measures the risk of its subjects' whole lives, and so belongs to the middle."""
        return self.surveyed - np.nan_to_num(self.age) / 2

    @property
    def window(self) -> Window:
        first_birth = (self.surveyed - np.nan_to_num(self.age)).min()
        last_survey = self.surveyed.max()
        return Window(first_birth, float(self.year.mean()), last_survey, last_survey - first_birth)

    @property
    def kinds(self) -> dict[str, np.ndarray]:
        """Which points have each scatter, of those that any point has."""
        members = {"scatter": ~self.from_disease, "prevalence_scatter": self.from_disease}
        return {name: is_member for name, is_member in members.items() if is_member.any()}

    def stated_variance(self, ratio_sd: float) -> np.ndarray:
        """Of each log hazard taken alone, and so with the ratio's error if it has that."""
        return self.variance + ratio_sd**2 * self.from_disease


@dataclass(frozen=True)
class RiskModel(LabelledModel):
    points: Points
    curve: Curve
    priors: Mapping[str, Prior]
    years: np.ndarray  # for which the posterior holds the risk

    @classmethod
    def of(
        cls,
        points: Points,
        curve: Curve,
        ratio_sd: float,
        settings: Mapping[str, PriorSetting],
        years: np.ndarray,
    ) -> "RiskModel":
        curve = curve._for(points.window)
        scatters = {name: SCATTERS[name] for name in points.kinds}
        priors = customise({**curve.priors(), **scatters}, settings)
        if points.from_disease.any() and ratio_sd > 0:
            priors["ratio_error"] = Normal(0, ratio_sd, "the error of the log of Styblo's ratio")
        return cls(points, curve, priors, years)

    @cached_property
    def observed(self) -> Observed:
        return Observed("log_hazard", self.points.log_hazard, {"year": self.points.year})

    def distribution(self, values: Values, ops: Ops) -> Gaussian:
        """The mean and variance of each point's log hazard, of shape (draws, points)."""
        points = self.points
        mean = self.curve.log_hazard(values, points.year)
        if "ratio_error" in self.priors:
            mean = mean + values["ratio_error"] * points.from_disease.astype(float)
        scatter_variance = sum(
            noise_variance(values[name]) * is_member.astype(float)
            for name, is_member in points.kinds.items()
        )
        return Gaussian(mean, scatter_variance + points.variance)

    def risk(self, values: Values, years: np.ndarray, ops: Ops) -> Array:
        """The annual risk as a proportion, of shape (draws, years)."""
        return risk_of(self.curve.log_hazard(values, years), ops)

    def last_risk(self, values: Values, ops: Ops) -> Array:
        """At the last survey, of shape (draws, 1)."""
        return self.risk(values, np.array([self.curve.window.last]), ops)

    def derived(self, values: Values, ops: Ops) -> dict[str, Array]:
        quantities = self.curve.quantities(values)
        quantities["risk"] = self.last_risk(values, ops)
        if len(self.years):
            quantities["risk_by_year"] = self.risk(values, self.years, ops)
        return quantities

    def axes(self) -> dict[str, Axis]:
        axes = dict(self.curve._axes())
        if len(self.years):
            axes["risk_by_year"] = Axis("year", self.years)
        return axes

    @property
    def priors_but_the_ratio(self) -> dict[str, Prior]:
        return {name: prior for name, prior in self.priors.items() if name != "ratio_error"}
