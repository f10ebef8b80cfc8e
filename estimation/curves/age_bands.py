"""A hazard that never changes in time, and is constant within bands of age."""

import numpy as np

from estimation.curves.base import Curve
from estimation.inference.arrays import Array, Ops, Values, ops_for
from estimation.inference.labelled import Axis
from estimation.inference.priors import HalfNormal, Prior
from estimation.tables.ages import Band


class AgeBands(Curve):
    name = "age-bands"
    _irregular = True  # a band's hazard may be zero

    def __init__(self, breaks: tuple[float, ...]) -> None:
        self.edges = np.array([0, *breaks, np.inf])

    @property
    def labels(self) -> list[str]:
        return [Band(*ends).label for ends in zip(self.edges[:-1], self.edges[1:], strict=True)]

    def priors(self) -> dict[str, Prior]:
        return {"hazard_by_age": HalfNormal(0.5, "the hazard in a band of age", len(self.labels))}

    def lived(self, ages: np.ndarray) -> np.ndarray:
        """The years that each age has spent in each band, of shape (bands, ages)."""
        return np.maximum(np.minimum(self.edges[1:, None], ages) - self.edges[:-1, None], 0)

    def cumulative(self, values: Values, years: np.ndarray, ages: np.ndarray, ops: Ops) -> Array:
        return values["hazard_by_age"] @ self.lived(ages)

    def log_hazard(self, values: Values, years: np.ndarray) -> Array:
        ops, oldest = ops_for(values), np.full(len(years), self.window.oldest)
        return ops.log(self.cumulative(values, years, oldest, ops) / oldest)

    def describe(self) -> str:
        return (
            "The age-bands curve's hazard is the same in all years, and constant within the ages "
            f"{', '.join(self.labels)}. Its risk is the average over ages 0 to "
            f"{self.window.oldest:g}."
        )

    def _axes(self) -> dict[str, Axis]:
        return {"hazard_by_age": Axis("age", self.labels)}
