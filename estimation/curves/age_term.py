"""Mori's age term: the hazard (A z + B) exp(s (t - 1900)) at age z."""

import numpy as np

from estimation.curves.base import Kind
from estimation.curves.exponential import Exponential
from estimation.inference.arrays import NUMPY, Array, Ops, Values, ops_for
from estimation.inference.priors import Normal, Prior

_SERIES_BELOW = 1e-3  # nearer zero, a quotient loses its digits, and its Taylor series stands in


class AgeTerm(Exponential):
    name = "age"
    same_at_all_ages = False
    _kind = Kind(
        "is linear in age and changes by a constant factor each year",
        has_slope=True,
        log_linear=True,
        has_age_term=True,
        borrows_slope=True,
    )

    def priors(self) -> dict[str, Prior]:
        effect = Normal(0, 1, "the log of the hazard at the oldest age over that at birth")
        return {**super().priors(), "age_effect": effect}

    def _age_weight_line(self, values: Values, ops: Ops) -> tuple[Array, Array]:
        """The weight at birth and its rise a year. It averages 1, and is never negative."""
        at_birth = 2 * ops.expit(-values["age_effect"])
        return at_birth, 2 * (1 - at_birth) / self.window.oldest

    def cumulative(self, values: Values, years: np.ndarray, ages: np.ndarray, ops: Ops) -> Array:
        at_birth, rise = self._age_weight_line(values, ops)
        flat, sloped = self.terms(values, years, ages, ops)
        return at_birth * flat + rise * sloped

    def terms(
        self, values: Values, years: np.ndarray, ages: np.ndarray, ops: Ops
    ) -> tuple[Array, Array]:
        """The cumulative hazards under the age weights 1 and z.

        With x = -s a, the second is h(t) a^2 (exp(x) - 1 - x) / x^2 at age a in year t.
        """
        x = -values["s"] * ages
        near_zero = abs(x) < _SERIES_BELOW
        safe_x = ops.where(near_zero, 1.0, x)
        quotient = ops.where(near_zero, 1 / 2 + x / 6, (ops.exprel(safe_x) - 1) / safe_x)
        hazard = ops.exp(self.log_hazard(values, years))
        flat = super().cumulative(values, years, ages, ops)
        sloped = hazard * ages**2 * quotient
        return flat, sloped

    def describe(self) -> str:
        return (
            "The age curve's hazard at age z in year t is (A z + B) exp(s (t - 1900)). Its risk "
            f"and c are averages over ages 0 to {self.window.oldest:g}."
        )

    def quantities(self, values: Values) -> dict[str, Array]:
        shared = super().quantities(values)
        ops = ops_for(values)
        at_birth, rise = self._age_weight_line(values, ops)
        scale = ops.exp(shared["c"])
        ratio = ops.exp(values["age_effect"])
        return {**shared, "A": rise * scale, "B": at_birth * scale, "age_ratio": ratio}

    def age_weights(self, values: Values, ages: np.ndarray) -> np.ndarray:
        at_birth, rise = self._age_weight_line(values, NUMPY)
        return at_birth + rise * np.minimum(ages, self.window.oldest)
