"""A smooth curve in time: a log hazard whose slope takes a random walk."""

import numpy as np

from estimation.curves.base import LEVEL, SLOPE, Curve, Kind
from estimation.inference.arrays import Array, Ops, Values, ops_for
from estimation.inference.labelled import Axis
from estimation.inference.priors import HalfNormal, Prior, Steps

# Both are our judgement.
_KNOTS = 8  # years at which the slope takes a step
_PIECES = 60  # the hazard is summed over this many short pieces of the window


class RandomWalk(Curve):
    name = "random-walk"
    same_at_all_ages = True
    _kind = Kind(
        "has a log slope that follows a random walk and is the same at all ages",
        has_slope=True,
        wanders=True,
        gives_overall_risk=True,
    )

    def priors(self) -> dict[str, Prior]:
        return {
            "s": SLOPE,
            "level": LEVEL,
            "roughness": HalfNormal(0.04, "the SD of a year's change in the slope"),
            "bends": Steps(_KNOTS, "roughness"),
        }

    @property
    def _knots(self) -> np.ndarray:
        return np.linspace(self.window.first, self.window.last, _KNOTS + 2)[1:-1]

    def log_hazard(self, values: Values, years: np.ndarray) -> Array:
        knots = self._knots[:, None]
        spacing = self._knots[1] - self._knots[0]
        # The walk runs outwards from the centre, so `s` is the slope there.
        outwards = np.where(knots > self.window.centre, years - knots, knots - years)
        bent = values["bends"] @ (np.maximum(outwards, 0) * np.sqrt(spacing))
        line = values["level"] + values["s"] * (years - self.window.centre)
        return line + values["roughness"] * bent

    def cumulative(self, values: Values, years: np.ndarray, ages: np.ndarray, ops: Ops) -> Array:
        """The log hazard is taken as a straight line within each short piece of the window."""
        edges = np.linspace(self.window.first, self.window.last, _PIECES + 1)
        logs = self.log_hazard(values, edges)
        mean_hazards = ops.exp(logs[:, :-1]) * ops.exprel(logs[:, 1:] - logs[:, :-1])
        lived = np.minimum(edges[1:, None], years) - np.maximum(edges[:-1, None], years - ages)
        return mean_hazards @ np.maximum(lived, 0)

    def describe(self) -> str:
        return (
            f"The random-walk curve's log hazard bends at {_KNOTS} evenly spaced years. "
            "Its annual decline is the latest one."
        )

    def quantities(self, values: Values) -> dict[str, Array]:
        logs = self.log_hazard(values, self.window.last + np.array([0.0, 1.0]))
        return {
            "annual_decline": -ops_for(values).expm1(logs[:, 1:] - logs[:, :1]),
            "roughness": values["roughness"],
        }

    def _axes(self) -> dict[str, Axis]:
        return {"bends": Axis("knot_year", self._knots.round(2))}
