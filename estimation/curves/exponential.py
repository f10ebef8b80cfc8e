"""Styblo's curve: the hazard exp(s (t - 1900) + c)."""

import numpy as np

from estimation.curves.base import LEVEL, ORIGIN, SLOPE, Curve, Kind
from estimation.inference.arrays import Array, Ops, Values, ops_for
from estimation.inference.priors import Prior


class Exponential(Curve):
    name = "exponential"
    same_at_all_ages = True
    _kind = Kind(
        "changes by a constant factor each year and is the same at all ages",
        has_slope=True,
        log_linear=True,
        gives_overall_risk=True,
    )

    def priors(self) -> dict[str, Prior]:
        return {"s": SLOPE, "level": LEVEL}

    def log_hazard(self, values: Values, years: np.ndarray) -> Array:
        return values["level"] + values["s"] * (years - self.window.centre)

    def cumulative(self, values: Values, years: np.ndarray, ages: np.ndarray, ops: Ops) -> Array:
        return ops.exp(self.log_hazard(values, years)) * ages * ops.exprel(-values["s"] * ages)

    def describe(self) -> str:
        return (
            "The hazard of infection in year t is exp(s (t - 1900) + c), the same at all ages. "
            "The annual risk is 1 - exp(-hazard)."
        )

    def quantities(self, values: Values) -> dict[str, Array]:
        return {
            "s": values["s"],
            "c": self.log_hazard(values, np.array([ORIGIN])),
            "annual_decline": -ops_for(values).expm1(values["s"]),
        }
