"""From the options about the test to an `Observation`."""

import math

from estimation.errors import InputError
from estimation.inference.priors import Normal
from estimation.messages import flag
from estimation.survey.model.observation import Observation


def parse_observation(sensitivity: object, specificity: object, reversion: object) -> Observation:
    stated_sensitivity, modelled_sensitivity = _accuracy("--sensitivity", sensitivity)
    stated_specificity, modelled_specificity = _accuracy("--specificity", specificity)
    if stated_sensitivity + stated_specificity <= 1:
        raise InputError(
            f"Sensitivity {stated_sensitivity:g} plus specificity {stated_specificity:g} is 1 or "
            "less, so the test says nothing about infection.",
            "Check both values: their sum must be over 1.",
            about="--sensitivity",
        )
    return Observation(modelled_sensitivity, modelled_specificity, _reversion(reversion))


def _numbers(text: object, separator: str) -> list[float]:
    """Empty if any part is not a number."""
    try:
        return [float(part) for part in str(text).split(separator)]
    except ValueError:
        return []


def _accuracy(option: str, given: object) -> tuple[float, float | Normal]:
    """The share of right results, and what the model takes: that share, or a prior from counts."""
    match _numbers(given, "/"):
        case [share] if 0 < share <= 1:
            return share, share
        case [right, total] if 0 < right <= total < math.inf and right % 1 == total % 1 == 0:
            return right / total, _logit_prior(option.removeprefix("--"), right, total)
    raise InputError(
        flag(option, str(given)) + " is not a proportion over 0 and up to 1.",
        "Give one like 0.9, or a validation study's counts like 90/100.",
    )


def _logit_prior(name: str, right: float, total: float) -> Normal:
    """The empirical logit and its SD. Half is added to each count, so 100 of 100 is finite."""
    hits = right + 0.5
    misses = total - right + 0.5
    meaning = f"the logit of the {name}, from {right:g} right of {total:g}"
    return Normal(math.log(hits / misses), math.sqrt(1 / hits + 1 / misses), meaning)


def _reversion(given: object) -> float | Normal:
    """The yearly rate, or a prior for its log if it is given with an SD."""
    match _numbers(given, ":"):
        case [rate] | [rate, 0] if 0 <= rate <= 1:
            return rate
        case [rate, sd] if 0 < rate <= 1 and 0 < sd <= 1:
            # The log-normal distribution that has this mean and SD.
            variance = math.log1p((sd / rate) ** 2)
            meaning = f"the log of the reversion rate, which has mean {rate:g} and SD {sd:g}"
            return Normal(math.log(rate) - variance / 2, math.sqrt(variance), meaning)
    raise InputError(
        flag("--reversion", str(given)) + " is not a yearly rate from 0 to 1.",
        "Give one like 0.01, or with its SD like 0.01:0.005.",
    )
