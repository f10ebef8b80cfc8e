"""A hazard that never changes: the simple catalytic model."""

import numpy as np

from estimation.curves.base import LEVEL, Curve, Kind
from estimation.inference.arrays import Array, Ops, Values, ops_for
from estimation.inference.priors import Prior


class Constant(Curve):
    name = "constant"
    same_at_all_ages = True
    _kind = Kind(
        "is constant over time and age",
        gives_overall_risk=True,
    )

    def priors(self) -> dict[str, Prior]:
        return {"level": LEVEL}

    def log_hazard(self, values: Values, years: np.ndarray) -> Array:
        return values["level"] + np.zeros(len(years))

    def cumulative(self, values: Values, years: np.ndarray, ages: np.ndarray, ops: Ops) -> Array:
        return ops.exp(values["level"]) * ages

    def describe(self) -> str:
        return "The constant curve takes the hazard to be the same in all years and at all ages."

    def quantities(self, values: Values) -> dict[str, Array]:
        return {"hazard": ops_for(values).exp(values["level"]), "c": values["level"]}
