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
    row: np.ndarray  # in the file
    surveyed: np.ndarray  # the year as written
    age: np.ndarray  # the subjects' mean age, or NaN
    log_hazard: np.ndarray
    variance: np.ndarray  # its own, without the ratio's; 0 where no point of its kind has any
    from_disease: np.ndarray

    def __len__(self) -> int:
        return len(self.row)

    @cached_property
    def year(self) -> np.ndarray:
        """A survey measures the risk of its subjects' whole lives, and so belongs to the middle."""
        return self.surveyed - np.nan_to_num(self.age) / 2

    @property
    def window(self) -> Window:
        first, last = (self.surveyed - np.nan_to_num(self.age)).min(), self.surveyed.max()
        return Window(first, float(self.year.mean()), last, last - first)

    @property
    def kinds(self) -> dict[str, np.ndarray]:
        """Which points have each scatter, of those that any point has."""
        both = dict(zip(SCATTERS, (~self.from_disease, self.from_disease), strict=True))
        return {name: which for name, which in both.items() if which.any()}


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
        priors = customise({**curve.priors(), **{n: SCATTERS[n] for n in points.kinds}}, settings)
        if points.from_disease.any() and ratio_sd:
            priors["ratio_error"] = Normal(0, ratio_sd, "the error of the log of Styblo's ratio")
        return cls(points, curve, priors, years)

    @cached_property
    def observed(self) -> Observed:
        return Observed("log_hazard", self.points.log_hazard, {"year": self.points.year})

    def distribution(self, values: Values, ops: Ops) -> Gaussian:
        points = self.points
        mean = self.curve.log_hazard(values, points.year)
        if "ratio_error" in self.priors:
            mean = mean + values["ratio_error"] * points.from_disease.astype(float)
        scatter = sum(
            noise_variance(values[n]) * own.astype(float) for n, own in points.kinds.items()
        )
        return Gaussian(mean, scatter + points.variance)

    def risk(self, values: Values, years: np.ndarray, ops: Ops) -> Array:
        return risk_of(self.curve.log_hazard(values, years), ops)

    def derived(self, values: Values, ops: Ops) -> dict[str, Array]:
        found = self.curve.quantities(values)
        found["risk"] = self.risk(values, np.array([self.curve.window.last]), ops)
        if len(self.years):
            found["risk_by_year"] = self.risk(values, self.years, ops)
        return found

    def axes(self) -> dict[str, Axis]:
        return self.curve._axes() | (
            {"risk_by_year": Axis("year", self.years)} if len(self.years) else {}
        )
