"""Try a user's own curve before any fit, so that a slip in it is named and not fitted."""

import re
from itertools import chain

import numpy as np

from estimation.curves.base import Curve
from estimation.errors import InputError
from estimation.inference.arrays import NUMPY
from estimation.inference.priors import HalfNormal, Normal, from_scores, size_of
from estimation.messages import flag
from estimation.results.quantities import BY_COMMAND
from estimation.survey.model.survey import Survey
from estimation.survey.options import CURVE_NAMES

# Names that the rest of a survey's model or result uses. The curves' own may be reused.
_TAKEN = {"scatter", "log_noise", "log_ratio", "spread", "group_steps", "risk_by_year", "positive"}
_TAKEN |= {"year", "age", "group", "row", "chain", "draw"}
_TAKEN |= set(chain.from_iterable(BY_COMMAND.values()))
_TAKEN -= {"s", "c", "annual_decline", "hazard", "A", "B"}

_JUST_BORN = 1e-9  # of each age; a formula may divide by an age of exactly 0
# What passes for zero at birth, by our judgement: a share of the largest value, plus rounding.
_RELATIVE_TOLERANCE = 1e-3
_ABSOLUTE_TOLERANCE = 1e-6


def own_curve(given: object, survey: Survey) -> Curve:
    """An instance of the user's curve, if it is one and its formula runs on this survey."""
    curve = _instance(given)
    if curve.name in CURVE_NAMES or not re.fullmatch(r"[\w -]+", curve.name):
        raise _bad_curve(f"A curve cannot be named {curve.name!r}.", "Give it another, plain name.")
    placed = curve._for(survey.window)
    _check_priors(placed)
    _check_formula(placed, survey)
    return curve


def _bad_curve(finding: str, remedy: str) -> InputError:
    return InputError(finding, remedy, about="--curve")


def _instance(given: object) -> Curve:
    if isinstance(given, Curve):
        return given
    if not (isinstance(given, type) and issubclass(given, Curve)):
        raise InputError(
            flag("--curve") + f" {given!r} is not a curve.",
            f"Give a subclass of Curve, or one of: {', '.join(CURVE_NAMES)}.",
        )
    try:
        return given()
    except TypeError as error:
        raise _bad_curve(
            f"The curve cannot be made ({error}).",
            "Give it priors and cumulative, and pass an instance if it takes arguments.",
        ) from None


def _check_priors(curve: Curve) -> None:
    priors = curve.priors()
    if not priors or not all(isinstance(prior, Normal | HalfNormal) for prior in priors.values()):
        raise _bad_curve(
            f"The {curve.name} curve's priors cannot be used.",
            "Return a dictionary with a Normal or a HalfNormal for each parameter.",
        )
    taken = sorted(_TAKEN & priors.keys())
    if taken:
        raise _bad_curve(
            f"The {curve.name} curve's {taken[0]!r} means something else here.", "Rename it."
        )


def _check_formula(curve: Curve, survey: Survey) -> None:
    priors = curve.priors()
    draws = len(survey) + 1  # not as many as the rows, so that swapped axes show
    medians = from_scores(priors, np.zeros((draws, size_of(priors))))
    with np.errstate(all="ignore"):
        cumulative = np.asarray(curve.cumulative(medians, survey.year, survey.age, NUMPY))
        at_birth = np.asarray(
            curve.cumulative(medians, survey.year, _JUST_BORN * survey.age, NUMPY)
        )
    subject = f"The {curve.name} curve's cumulative hazard"
    if cumulative.shape != (draws, len(survey)):
        raise _bad_curve(
            f"{subject} has the shape {cumulative.shape}, and must have one row for each draw and "
            "one column for each age.",
            "Combine the parameters, as they come, with `ages`.",
        )
    if not (np.isfinite(cumulative) & (cumulative >= 0)).all():
        raise _bad_curve(
            f"{subject} is negative or not a number at the middle of its priors.",
            "Check the formula, and give a HalfNormal to each parameter that must be positive.",
        )
    if (np.abs(at_birth) > _RELATIVE_TOLERANCE * cumulative.max() + _ABSOLUTE_TOLERANCE).any():
        raise _bad_curve(
            f"{subject} is not zero at birth.", "Give the hazard summed over ages 0 to a."
        )
