"""How infection is observed: reactions that revert, and a test that errs."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from estimation.inference.arrays import Array, Ops, Values
from estimation.inference.priors import Normal, Prior

REVERSION_NODES = 12


@dataclass(frozen=True)
class Observation:
    """Each field is a known number, or a prior on its logit (accuracy) or log (reversion)."""

    sensitivity: float | Normal = 1.0
    specificity: float | Normal = 1.0
    reversion: float | Normal = 0.0

    @property
    def is_perfect(self) -> bool:
        return self == Observation()

    def priors(self) -> dict[str, Prior]:
        given = {
            "logit_sensitivity": self.sensitivity,
            "logit_specificity": self.specificity,
            "log_reversion": self.reversion,
        }
        return {name: prior for name, prior in given.items() if isinstance(prior, Normal)}

    def uncertain(self, values: Values, ops: Ops) -> dict[str, Array]:
        """The uncertain fields, on their own scales."""
        return {
            name.partition("_")[2]: (ops.exp if name == "log_reversion" else ops.expit)(
                values[name]
            )
            for name in self.priors()
        }

    def positive(
        self, cumulative: Callable[[float], Array], ages: np.ndarray, values: Values, ops: Ops
    ) -> Array:
        """The chance of a positive test. `cumulative(x)` sums the hazard over a share x of life."""
        known: dict[str, Array] = vars(self) | self.uncertain(values, ops)
        whole_life = cumulative(1.0)
        reacting = -ops.expm1(-whole_life)
        if self.reversion != 0:
            # Look back to the last event that would have reverted a reaction: whoever was
            # infected since then reacts today. That event lies an exponential time back.
            lifetime_rate = known["reversion"] * ages
            reacting = reacting * ops.exp(-lifetime_rate)
            nodes, weights = np.polynomial.legendre.leggauss(REVERSION_NODES)
            for back, weight in zip((nodes + 1) / 2, weights / 2, strict=True):
                since = -ops.expm1(cumulative(1 - back) - whole_life)
                reacting = (
                    reacting + weight * lifetime_rate * ops.exp(-lifetime_rate * back) * since
                )
        if (self.sensitivity, self.specificity) == (1, 1):
            return reacting
        return known["sensitivity"] * reacting + (1 - known["specificity"]) * (1 - reacting)

    def describe(self) -> list[str]:
        test = "The test is perfect: no non-specific reactions, and no infection is missed."
        if (self.sensitivity, self.specificity) != (1, 1):
            sensitivity, specificity = (
                "as uncertain as its validation counts" if isinstance(value, Normal) else value
                for value in (self.sensitivity, self.specificity)
            )
            test = (
                f"The test's sensitivity is {sensitivity} and its specificity {specificity}. "
                "Fitted prevalence is that of positive tests; the risk is that of infection."
            )
        if self.reversion == 0:
            return [test, "A reaction never reverts, and infection does not change survival."]
        rate = "an uncertain rate" if isinstance(self.reversion, Normal) else self.reversion
        return [test, f"Reactions revert at {rate} a year, after which infection can recur."]
