"""How infection is observed: reactions that revert, and a test that errs."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from estimation.errors import InputError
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


def parse_observation(
    sensitivity: float | str, specificity: float | str, reversion: float | str
) -> Observation:
    found, sensitive = _accuracy("sensitivity", sensitivity)
    cleared, specific = _accuracy("specificity", specificity)
    if found + cleared <= 1:
        raise InputError(
            f"Sensitivity {found:g} plus specificity {cleared:g} is 1 or less, so the test says "
            "nothing about infection. Check both values: their sum must be over 1."
        )
    return Observation(sensitive, specific, _reversion(reversion))


def _numbers(text: float | str, separator: str) -> list[float]:
    try:
        return [float(part) for part in str(text).split(separator)]
    except ValueError:
        return []


def _accuracy(name: str, given: float | str) -> tuple[float, float | Normal]:
    match _numbers(given, "/"):
        case [share] if 0 < share <= 1:
            return share, share
        case [right, total] if 0 < right <= total < math.inf and right % 1 == total % 1 == 0:
            # The empirical logit and its variance, which stay finite at 100 of 100.
            hits, misses = right + 0.5, total - right + 0.5
            meaning = f"the logit of the {name}, from {right:g} right of {total:g}"
            sd = math.sqrt(1 / hits + 1 / misses)
            return right / total, Normal(math.log(hits / misses), sd, meaning)
    raise InputError(
        f"--{name} {given} is not a proportion over 0 and up to 1. Give one like 0.9, "
        "or a validation study's counts like 90/100."
    )


def _reversion(given: float | str) -> float | Normal:
    match _numbers(given, ":"):
        case [rate] | [rate, 0] if 0 <= rate <= 1:
            return rate
        case [rate, sd] if 0 < rate <= 1 and 0 < sd <= 1:
            variance = math.log1p((sd / rate) ** 2)
            meaning = f"the log of the reversion rate, which has mean {rate:g} and SD {sd:g}"
            return Normal(math.log(rate) - variance / 2, math.sqrt(variance), meaning)
    raise InputError(
        f"--reversion {given} is not a yearly rate from 0 to 1. Give one like 0.01, "
        "or with its SD like 0.01:0.005."
    )
