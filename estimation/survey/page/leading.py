"""Which method, curve and row give a group's answer."""

from collections.abc import Callable
from typing import Any

from estimation.reporting.view import Row, View

PREFERRED = ("bayes", "maximum-likelihood", "least-squares", "styblo")
CURVES_OF_TREND_ALONE = ("exponential", "random-walk")
CURVES_WITH_EQUAL_AGES = (*CURVES_OF_TREND_ALONE, "constant", "piecewise")
# The shares of the groups that may have a warning before it bears on all of them together.
# They are our judgement.
_TOLERATED = {"plateau": 1 / 10, "age_and_time": 1 / 10, "fit": 1 / 3}

LatestRisk = Callable[..., Row]  # as `latest_risk`: from the view, a group and a fit's keys


def curve_of(view: View, group: str) -> str | None:
    """The first curve fitted; a group of one age has the constant one, whatever was asked."""
    risk = view.one("risk", group)
    if risk is None or "curve" not in view.result.estimates:
        return None
    return risk.curve


def allows_for_age(view: View, group: str) -> bool:
    """Whether the answer sets aside the curve that was asked for, as it takes age for time."""
    warned = view.warned("age_and_time", group, curve_of(view, group))
    return warned and view.one("age_adjusted_risk", group) is not None


def latest_risk(view: View, group: str, **keys: Any) -> Row:
    """The risk at the last survey, or the one classic risk."""
    last_survey = view.table("survey", group).year.max()
    return view.one("risk", group, year=last_survey, **keys) or view.one("risk", group, **keys)


def widely_warned(view: View, check: str) -> bool:
    warned = sum(view.warned(check, group) for group in view.groups)
    return warned / len(view.groups) > _TOLERATED[check]


def overall_risk(view: View) -> Row:
    """The risk of all groups together, unless one curve is known not to describe them."""
    if widely_warned(view, "plateau"):
        return None
    return view.one("overall_risk")
