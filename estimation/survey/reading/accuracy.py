"""From the options about the test to an `Observation`."""

import math

from estimation.errors import InputError
from estimation.inference.priors import Normal
from estimation.survey.model.observation import Observation


def parse_observation(sensitivity: object, specificity: object, reversion: object) -> Observation:
    found, sensitive = _accuracy("sensitivity", sensitivity)
    cleared, specific = _accuracy("specificity", specificity)
    if found + cleared <= 1:
        raise InputError(
            f"Sensitivity {found:g} plus specificity {cleared:g} is 1 or less, so the test says "
            "nothing about infection. Check both values: their sum must be over 1."
        )
    return Observation(sensitive, specific, _reversion(reversion))


def _numbers(text: object, separator: str) -> list[float]:
    try:
        return [float(part) for part in str(text).split(separator)]
    except ValueError:
        return []


def _accuracy(name: str, given: object) -> tuple[float, float | Normal]:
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


def _reversion(given: object) -> float | Normal:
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
