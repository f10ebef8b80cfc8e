"""A hazard that never changes in time, and is constant within bands of age."""

from itertools import pairwise

import numpy as np

from estimation.curves.base import Coverage, Curve, Kind
from estimation.errors import NotIdentified
from estimation.inference.arrays import Array, Ops, Values, ops_for
from estimation.inference.labelled import Axis
from estimation.inference.priors import HalfNormal, Prior
from estimation.messages import flag
from estimation.tables.ages import Band


class AgeBands(Curve):
    name = "age-bands"
    _kind = Kind(
        "is constant over time and within bands of age",
        irregular=True,  # a band's hazard may be zero
    )

    def __init__(self, breaks: tuple[float, ...]) -> None:
        self.edges = np.array([0, *breaks, np.inf])

    @property
    def _age_bands(self) -> list[str]:
        return [Band(lower, upper).label for lower, upper in pairwise(self.edges)]

    def priors(self) -> dict[str, Prior]:
        bands = len(self._age_bands)
        return {"hazard_by_age": HalfNormal(0.5, "the hazard in a band of age", bands)}

    def lived(self, ages: np.ndarray) -> np.ndarray:
        """The years that each age has spent in each band, of shape (bands, ages)."""
        return np.maximum(np.minimum(self.edges[1:, None], ages) - self.edges[:-1, None], 0)

    def cumulative(self, values: Values, years: np.ndarray, ages: np.ndarray, ops: Ops) -> Array:
        return values["hazard_by_age"] @ self.lived(ages)

    def log_hazard(self, values: Values, years: np.ndarray) -> Array:
        ops = ops_for(values)
        oldest = np.full(len(years), self.window.oldest)
        return ops.log(self.cumulative(values, years, oldest, ops) / oldest)

    def describe(self) -> str:
        return (
            "The age-bands curve's hazard is the same in all years, and constant within the ages "
            f"{', '.join(self._age_bands)}. Its risk is the average over ages 0 to "
            f"{self.window.oldest:g}."
        )

    def _why_unidentifiable(self, coverage: Coverage, slope_is_held: bool) -> NotIdentified | None:
        lived = self.lived(coverage.ages.ravel()).reshape(-1, *coverage.ages.shape)
        told_apart = np.linalg.matrix_rank(lived @ coverage.weights)
        if told_apart < len(self._age_bands):
            return NotIdentified(
                f"these ages tell only {told_apart} of its bands apart",
                "Give fewer with " + flag("--age-break") + ".",
            )
        return None

    def _axes(self) -> dict[str, Axis]:
        return {"hazard_by_age": Axis("age", self._age_bands)}
