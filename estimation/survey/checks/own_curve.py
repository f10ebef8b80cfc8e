"""Try a user's own curve before any fit, so that a slip in it is named and not fitted."""

import re

import numpy as np

from estimation.curves.base import Curve
from estimation.errors import InputError
from estimation.inference.arrays import NUMPY
from estimation.inference.priors import HalfNormal, Normal, from_scores, size_of
from estimation.results.quantities import BY_COMMAND
from estimation.survey.model.survey import Survey
from estimation.survey.options import CURVE_NAMES

# Names that the rest of a survey's model or result uses. The curves' own may be reused.
_TAKEN = {"scatter", "log_noise", "log_ratio", "spread", "group_steps", "risk_by_year", "positive"}
_TAKEN |= {"year", "age", "group", "row", "chain", "draw"}
_TAKEN |= {name for own in BY_COMMAND.values() for name in own}
_TAKEN -= {"s", "c", "annual_decline", "hazard", "A", "B"}


def own_curve(given: object, survey: Survey) -> Curve:
    """An instance of the user's curve, if it is one and its formula runs on this survey."""
    try:
        curve = given() if isinstance(given, type) and issubclass(given, Curve) else given
    except TypeError as error:
        raise InputError(
            f"The curve cannot be made ({error}). Give it priors and cumulative, and pass an "
            "instance if it takes arguments."
        ) from None
    if not isinstance(curve, Curve):
        raise InputError(
            f"--curve {given!r} is not a curve. Give a subclass of Curve, or one of: "
            f"{', '.join(CURVE_NAMES)}."
        )
    if curve.name in CURVE_NAMES or not re.fullmatch(r"[\w -]+", curve.name):
        raise InputError(f"A curve cannot be named {curve.name!r}. Give it another, plain name.")
    placed = curve._for(survey.window)
    _check_priors(placed)
    _check_formula(placed, survey)
    return curve


def _check_priors(curve: Curve) -> None:
    priors = curve.priors()
    if not priors or not all(isinstance(p, Normal | HalfNormal) for p in priors.values()):
        raise InputError(
            f"The {curve.name} curve's priors cannot be used. Return a dictionary with a Normal or "
            "a HalfNormal for each parameter."
        )
    for name in sorted(_TAKEN & priors.keys()):
        raise InputError(f"The {curve.name} curve's {name!r} means something else here. Rename it.")


def _check_formula(curve: Curve, survey: Survey) -> None:
    priors = curve.priors()
    medians = from_scores(priors, np.zeros((len(survey) + 1, size_of(priors))))
    with np.errstate(all="ignore"):
        found = np.asarray(curve.cumulative(medians, survey.year, survey.age, NUMPY))
        at_birth = np.asarray(curve.cumulative(medians, survey.year, 1e-9 * survey.age, NUMPY))
    start = f"The {curve.name} curve's cumulative hazard"
    if found.shape != (len(survey) + 1, len(survey)):
        raise InputError(
            f"{start} has the shape {found.shape}, and must have one row for each draw and one "
            "column for each age. Combine the parameters, as they come, with `ages`."
        )
    if not (np.isfinite(found) & (found >= 0)).all():
        raise InputError(
            f"{start} is negative or not a number at the middle of its priors. Check the formula, "
            "and give a HalfNormal to each parameter that must be positive."
        )
    if (np.abs(at_birth) > 1e-3 * found.max() + 1e-6).any():
        raise InputError(f"{start} is not zero at birth. Give the hazard summed over ages 0 to a.")
