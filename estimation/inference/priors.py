"""Priors, and the standard-normal scores in which optimisers and importance samplers work.

A value's score is the standard normal quantile of its place in its prior. So the median has the
score 0, and every prior is a standard normal in its scores.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
from scipy.special import erf, log_ndtr, ndtri, ndtri_exp

from estimation.errors import InputError, require_known
from estimation.messages import flag

PriorSetting = float | Sequence[float]  # a half-normal's scale, or a normal's mean and SD

# These keep a positive parameter off zero, and its score finite.
_LEAST_POSITIVE = 1e-12
_FURTHEST_SCORE = 6


@dataclass(frozen=True)
class Normal:
    """A normal prior, for a parameter of either sign.

    Args:
        mean: Its centre.
        sd: Its standard deviation.
        meaning: What the parameter is, in words, for the report.
        size: How many independent parameters share this prior.

    Examples:
        >>> print(Normal(0, 0.15, "the yearly change in the log hazard"))
        Normal(mean 0, SD 0.15)
    """

    mean: float
    sd: float
    meaning: str = ""
    size: int = 1

    def __post_init__(self) -> None:
        _require_distribution(self)

    def from_score(self, score: np.ndarray) -> np.ndarray:
        return self.mean + self.sd * score

    def to_score(self, value: np.ndarray) -> np.ndarray:
        return (value - self.mean) / self.sd

    def __str__(self) -> str:
        return f"Normal(mean {self.mean:.3g}, SD {self.sd:.3g})"


@dataclass(frozen=True)
class HalfNormal:
    """A prior for a positive parameter: the absolute value of a normal with mean 0.

    Args:
        sd: The standard deviation of that normal. 95% of the prior lies under twice this.
        meaning: What the parameter is, in words, for the report.
        size: How many independent parameters share this prior.

    Examples:
        >>> print(HalfNormal(0.2, "the hazard in adults"))
        HalfNormal(scale 0.2)
    """

    sd: float
    meaning: str = ""
    size: int = 1
    mean: ClassVar[float] = 0.0  # of the normal before it is folded

    def __post_init__(self) -> None:
        _require_distribution(self)

    def from_score(self, score: np.ndarray) -> np.ndarray:
        log_upper_tail = log_ndtr(-score) - math.log(2)  # of the normal before it is folded
        return np.maximum(-self.sd * ndtri_exp(log_upper_tail), _LEAST_POSITIVE)

    def to_score(self, value: np.ndarray) -> np.ndarray:
        share_below = erf(value / (self.sd * math.sqrt(2)))
        return np.clip(ndtri(share_below), -_FURTHEST_SCORE, _FURTHEST_SCORE)

    def __str__(self) -> str:
        return f"HalfNormal(scale {self.sd:.3g})"


@dataclass(frozen=True)
class Steps:
    """Standard normal random steps. They are part of a model's form, so users do not change them.

    `scale` names the parameter that multiplies them, where a single one does.
    """

    size: int
    scale: str | None = None
    mean: ClassVar[float] = 0.0
    sd: ClassVar[float] = 1.0

    def from_score(self, score: np.ndarray) -> np.ndarray:
        return score

    def to_score(self, value: np.ndarray) -> np.ndarray:
        return value


Prior = Normal | HalfNormal | Steps
Priors = Mapping[str, Prior]


def _require_distribution(prior: Normal | HalfNormal) -> None:
    if not (math.isfinite(prior.mean) and 0 < prior.sd < math.inf and prior.size >= 1):
        raise InputError(
            f"{prior!r} is no distribution.", "Give a positive sd, and finite numbers."
        )


def stated(priors: Priors) -> dict[str, Normal | HalfNormal]:
    """The priors that users see and may change."""
    return {name: prior for name, prior in priors.items() if not isinstance(prior, Steps)}


def scales_of(priors: Priors) -> dict[str, str]:
    """Each set of steps that has a scale, with the name of that scale."""
    scales = {}
    for name, prior in priors.items():
        if isinstance(prior, Steps) and prior.scale:
            scales[name] = prior.scale
    return scales


def size_of(priors: Priors) -> int:
    return sum(prior.size for prior in priors.values())


def slices(priors: Priors) -> dict[str, slice]:
    """The columns of each parameter, where all stand side by side."""
    columns = {}
    start = 0
    for name, prior in priors.items():
        columns[name] = slice(start, start + prior.size)
        start += prior.size
    return columns


def from_scores(priors: Priors, scores: np.ndarray) -> dict[str, np.ndarray]:
    """Scores of shape (draws, all parameters) to a mapping of values."""
    scores = np.atleast_2d(scores)
    return {name: priors[name].from_score(scores[:, part]) for name, part in slices(priors).items()}


def to_scores(priors: Priors, values: Mapping[str, np.ndarray]) -> np.ndarray:
    """The inverse of `from_scores`. A parameter that is absent sits at its prior median."""
    draws = max((len(value) for value in values.values()), default=1)
    scores = np.zeros((draws, size_of(priors)))
    for name, part in slices(priors).items():
        if name in values:
            scores[:, part] = priors[name].to_score(values[name])
    return scores


def check_settings(settings: Mapping[str, PriorSetting], known: Priors, used: bool) -> None:
    """Refuse a prior that no method uses, that no model has, or that is not a distribution."""
    if settings and not used:
        raise InputError(
            "No method that was chosen has priors.",
            "Add bayes, or leave out " + flag("--prior") + ".",
        )
    for name in settings:
        require_known("prior", name, stated(known), about="--prior")
    customise(known, settings)


def customise(priors: Priors, settings: Mapping[str, PriorSetting]) -> dict[str, Prior]:
    """With the user's numbers. A setting for a prior that this model lacks is passed over."""
    changed = dict(priors)
    for name, setting in settings.items():
        if name in priors:
            changed[name] = _with_setting(name, priors[name], setting)
    return changed


def _with_setting(name: str, prior: Prior, setting: PriorSetting) -> Prior:
    if isinstance(prior, Normal):
        fields = ["mean", "sd"]
        remedy = f"Give {name}=MEAN:SD, with a positive SD."
    else:
        fields = ["sd"]
        remedy = f"Give {name}=SCALE, with a positive SCALE."
    numbers = np.atleast_1d(setting)
    if len(numbers) != len(fields) or not np.isfinite(numbers).all() or numbers[-1] <= 0:
        typed = ":".join(f"{number:g}" for number in numbers)
        raise InputError(f"The prior for {name} is {typed}.", remedy, about="--prior")
    return replace(prior, **dict(zip(fields, numbers.tolist(), strict=True)))


def describe(priors: Priors) -> dict[str, str]:
    """Each stated prior in words, for the report."""
    return {
        name: f"{prior}: {prior.meaning}" if prior.meaning else str(prior)
        for name, prior in stated(priors).items()
    }
