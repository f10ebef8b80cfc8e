"""A trend in time and one in age: the hazard exp(level + s t + b a)."""

import numpy as np

from estimation.curves.base import Coverage, Kind
from estimation.curves.exponential import Exponential
from estimation.errors import NotIdentified
from estimation.inference.arrays import NUMPY, Array, Ops, Values
from estimation.inference.priors import Normal, Prior
from estimation.messages import flag


class AgeAndTime(Exponential):
    name = "age-and-time"
    same_at_all_ages = False
    _kind = Kind(
        "is log-linear in both age and calendar time",
        has_slope=True,
        log_linear=True,
        has_age_term=True,
        irregular=True,
    )

    def priors(self) -> dict[str, Prior]:
        slope = Normal(0, 0.15, "the change in the log hazard with each year of age")
        return {**super().priors(), "age_slope": slope}

    def _at_birth(self, values: Values, ops: Ops) -> Array:
        """The hazard at birth over its average at the ages surveyed."""
        return 1 / ops.exprel(values["age_slope"] * self.window.oldest)

    def cumulative(self, values: Values, years: np.ndarray, ages: np.ndarray, ops: Ops) -> Array:
        newborn = ops.exp(self.log_hazard(values, years - ages)) * self._at_birth(values, ops)
        return newborn * ages * ops.exprel((values["s"] + values["age_slope"]) * ages)

    def describe(self) -> str:
        return (
            "The age-and-time curve's log hazard changes by s each year, and by age_slope with "
            f"each year of age. Its risk and c are averages over ages 0 to {self.window.oldest:g}, "
            "and older people have the oldest age's hazard."
        )

    def quantities(self, values: Values) -> dict[str, Array]:
        return {**super().quantities(values), "age_slope": values["age_slope"]}

    def age_weights(self, values: Values, ages: np.ndarray) -> np.ndarray:
        rise = np.exp(values["age_slope"] * np.minimum(ages, self.window.oldest))
        return self._at_birth(values, NUMPY) * rise

    def _why_unidentifiable(self, coverage: Coverage, slope_is_held: bool) -> NotIdentified | None:
        if coverage.in_one_year and not slope_is_held:
            return NotIdentified(
                "in one survey, a fall over time and a rise with age give the same prevalence",
                "Add a survey from another year, or assume a trend with " + flag("--fixed-s") + ".",
            )
        if coverage.age_groups == 1:
            return NotIdentified("one age group says nothing of age")
        return None

    def _other_starts(self, peak: Values) -> list[Values]:
        """Within one year, s and minus the age slope can change places without a trace."""
        if "s" not in peak:  # it is held
            return []
        return [{**peak, "s": -peak["age_slope"], "age_slope": -peak["s"]}]
