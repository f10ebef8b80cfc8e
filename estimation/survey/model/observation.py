"""How infection is observed: reactions that revert, and a test that errs."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from estimation.inference.arrays import Array, Ops, Values
from estimation.inference.priors import Normal, Prior

_REVERSION_NODES = 12  # Gauss-Legendre nodes over a life; our judgement


@dataclass(frozen=True)
class Observation:
    """Each field is a known number, or a prior on its logit (accuracy) or log (reversion)."""

    sensitivity: float | Normal = 1.0
    specificity: float | Normal = 1.0
    reversion: float | Normal = 0.0

    @property
    def is_perfect(self) -> bool:
        return self == Observation()

    @property
    def errs(self) -> bool:
        return self.sensitivity != 1 or self.specificity != 1

    def priors(self) -> dict[str, Prior]:
        given = {
            "logit_sensitivity": self.sensitivity,
            "logit_specificity": self.specificity,
            "log_reversion": self.reversion,
        }
        return {name: prior for name, prior in given.items() if isinstance(prior, Normal)}

    def uncertain(self, values: Values, ops: Ops) -> dict[str, Array]:
        """The uncertain fields, on their own scales."""
        fields = {}
        if isinstance(self.sensitivity, Normal):
            fields["sensitivity"] = ops.expit(values["logit_sensitivity"])
        if isinstance(self.specificity, Normal):
            fields["specificity"] = ops.expit(values["logit_specificity"])
        if isinstance(self.reversion, Normal):
            fields["reversion"] = ops.exp(values["log_reversion"])
        return fields

    def positive(
        self, cumulative: Callable[[float], Array], ages: np.ndarray, values: Values, ops: Ops
    ) -> Array:
        """The chance of a positive test. `cumulative(x)` sums the hazard over a share x of life."""
        uncertain = self.uncertain(values, ops)
        if self.reversion == 0:
            reacting = -ops.expm1(-cumulative(1.0))
        else:
            reversion = uncertain.get("reversion", self.reversion)
            reacting = _still_reacting(cumulative, reversion * ages, ops)
        if not self.errs:
            return reacting
        sensitivity = uncertain.get("sensitivity", self.sensitivity)
        specificity = uncertain.get("specificity", self.specificity)
        return sensitivity * reacting + (1 - specificity) * (1 - reacting)

    def describe(self) -> list[str]:
        return [self._describe_test(), self._describe_reversion()]

    def _describe_test(self) -> str:
        if not self.errs:
            return "The test is perfect: no non-specific reactions, and no infection is missed."
        return (
            f"The test's sensitivity is {_in_words(self.sensitivity)} and its specificity "
            f"{_in_words(self.specificity)}. Fitted prevalence is that of positive tests; the risk "
            "is that of infection."
        )

    def _describe_reversion(self) -> str:
        if self.reversion == 0:
            return "A reaction never reverts, and infection does not change survival."
        rate = "an uncertain rate" if isinstance(self.reversion, Normal) else self.reversion
        return f"Reactions revert at {rate} a year, after which infection can recur."


def _still_reacting(cumulative: Callable[[float], Array], lifetime_rate: Array, ops: Ops) -> Array:
    """The share P that reacts, where dP/da = h (1 - P) - w P, and `lifetime_rate` is w a.

    Look back to the last event that would have reverted a reaction: whoever was infected since then
    reacts today. That event lies an exponential time back, which may be before birth.
    """
    whole_life = cumulative(1.0)
    ever_infected = -ops.expm1(-whole_life)
    reacting = ever_infected * ops.exp(-lifetime_rate)
    nodes, weights = np.polynomial.legendre.leggauss(_REVERSION_NODES)
    for share_back, weight in zip((nodes + 1) / 2, weights / 2, strict=True):
        infected_since = -ops.expm1(cumulative(1 - share_back) - whole_life)
        last_event_then = weight * lifetime_rate * ops.exp(-lifetime_rate * share_back)
        reacting = reacting + last_event_then * infected_since
    return reacting


def _in_words(accuracy: float | Normal) -> str:
    if isinstance(accuracy, Normal):
        return "as uncertain as its validation counts"
    return str(accuracy)
