"""A hazard that is constant between given break years."""

import numpy as np

from estimation.curves.base import LEVEL, Curve, Kind
from estimation.inference.arrays import Array, Ops, Values
from estimation.inference.labelled import Axis
from estimation.inference.priors import Normal, Prior


class Piecewise(Curve):
    name = "piecewise"
    same_at_all_ages = True
    _kind = Kind(
        "is constant within periods and the same at all ages",
    )

    def __init__(self, breaks: tuple[float, ...]) -> None:
        self.breaks = breaks

    def priors(self) -> dict[str, Prior]:
        jump = Normal(0, 2, "the change in the log hazard at a break", len(self.breaks))
        return {"level": LEVEL, "jump": jump}

    def log_hazard(self, values: Values, years: np.ndarray) -> Array:
        breaks = np.array(self.breaks)[:, None]
        # `level` is the log hazard at the centre, so the jumps are counted from there.
        passed = (years >= breaks).astype(float) - (self.window.centre >= breaks)
        return values["level"] + values["jump"] @ passed

    def cumulative(self, values: Values, years: np.ndarray, ages: np.ndarray, ops: Ops) -> Array:
        edges = np.array([-np.inf, *self.breaks, np.inf])[:, None]
        lived = np.minimum(edges[1:], years) - np.maximum(edges[:-1], years - ages)
        hazards = ops.exp(self.log_hazard(values, edges[:-1, 0]))
        return hazards @ np.maximum(lived, 0)

    def describe(self) -> str:
        years = ", ".join(f"{year:g}" for year in self.breaks)
        return f"The piecewise curve's hazard is constant but for a step at the start of {years}."

    def quantities(self, values: Values) -> dict[str, Array]:
        return {}

    def _axes(self) -> dict[str, Axis]:
        return {"jump": Axis("break_year", self.breaks)}
