"""Which method, curve and row give a group's answer."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from estimation.reporting.view import Row, View
from estimation.survey.choice import kinds

PREFERRED = ("bayes", "maximum-likelihood", "least-squares", "styblo")
CURVES_OF_TREND_ALONE = ("exponential", "random-walk")
CURVES_WITH_EQUAL_AGES = (*CURVES_OF_TREND_ALONE, "constant", "piecewise")
# The shares of the groups that may have a warning before it bears on all of them together.
# They are our judgement.
_TOLERATED = {"plateau": 1 / 10, "age_and_time": 1 / 10, "fit": 1 / 3}
_RISK_OF_KIND = {
    kinds.AVERAGE: "average_risk",
    kinds.AGE: "age_adjusted_risk",
    kinds.CURVED: "flexible_risk",
    kinds.LATE: "flexible_risk",
}
_DECLINE_OF_KIND = {kinds.AGE: "age_adjusted_decline", kinds.CURVED: "flexible_decline"}

LatestRisk = Callable[..., Row]  # as `latest_risk`: from the view, a group and a fit's keys


@dataclass(frozen=True)
class Lead:
    """A group's answer.

    Attributes:
        kind: What the data chose. None for a named curve, one age group, or no positives.
        risk: The leading row. None where no method gave one, or the prevalence leads.
    """

    view: View
    group: str
    kind: str | None
    risk: Row

    @property
    def method(self) -> str | None:
        return None if self.risk is None else self.risk.method

    @property
    def curve(self) -> str | None:
        return None if self.risk is None else self.risk.curve

    @property
    def has_own_rows(self) -> bool:
        """Whether Styblo's curve was fitted only for comparison."""
        return self.kind not in (None, kinds.TREND, kinds.ROUNDS)

    @property
    def is_one_survey(self) -> bool:
        years = self.view.table("survey", self.group).year
        return bool(
            years.max() - years.min() < 1 or len(self.view.table("rounds", self.group)) == 1
        )

    @property
    def is_one_narrow_round(self) -> bool:
        rounds = self.view.table("rounds", self.group)
        return len(rounds) == 1 and (rounds.oldest - rounds.youngest).item() <= kinds.NARROW_SPAN

    @property
    def levels_of_noise(self) -> list[str]:
        """The sentence that says what the intervals allow for. An older result has none."""
        return list(self.view.table("noise", self.group).get("levels", []))[:1]

    @property
    def shows_no_risk(self) -> bool:
        """Whether the prevalence is the answer."""
        view = self.view
        if self.kind is not None:
            data_failed = any(check.method is None for check in view.checks(self.group, "fail"))
            return self.kind in kinds.OF_PREVALENCE and not data_failed
        if self.curve is not None and self.curve not in CURVES_WITH_EQUAL_AGES:
            return False
        return any(view.warned(check, self.group, self.curve) for check in ("plateau", "shape"))

    def risk_by(self, method: str) -> Row:
        if self.kind in _RISK_OF_KIND:
            return self.view.one(_RISK_OF_KIND[self.kind], self.group, method=method)
        return latest_risk(self.view, self.group, method=method, curve=self.curve)

    def decline_by(self, method: str | None) -> Row:
        quantity = _DECLINE_OF_KIND.get(self.kind or "", "annual_decline")
        return self.view.one(quantity, self.group, method=method, curve=self.curve)

    def fitted(self) -> Any:
        """The rows of fitted prevalence to draw. Where no risk leads, there are none."""
        if self.risk is None:
            return self.view.rows("leading_prevalence", self.group).head(0)
        quantity = "leading_prevalence" if self.has_own_rows else "prevalence"
        return self.view.rows(quantity, self.group, method=self.method, curve=self.curve)


def kind_of(view: View, group: str) -> str | None:
    chosen = view.table("leading", group)
    return chosen.kind.iloc[0] if len(chosen) else None


def lead_of(view: View, group: str) -> Lead:
    kind = kind_of(view, group)
    if kind in kinds.OF_PREVALENCE:
        return Lead(view, group, kind, None)
    return Lead(view, group, kind, risk_of_kind(view, group, kind))


def risk_of_kind(view: View, group: str, kind: str | None) -> Row:
    """By the most preferred method that gave it and failed no check."""
    if kind not in _RISK_OF_KIND:
        curve = curve_of(view, group)
        method = view.lead("risk", group, PREFERRED, curve=curve)
        return latest_risk(view, group, method=method, curve=curve) if method else None
    quantity = _RISK_OF_KIND[kind]
    any_row = view.one(quantity, group)
    if any_row is None:
        return None
    method = view.lead(quantity, group, PREFERRED, curve=any_row.curve)
    return view.one(quantity, group, method=method) if method else None


def curve_of(view: View, group: str) -> str | None:
    """The first curve fitted; a group of one age has the constant one, whatever was asked."""
    risk = view.one("risk", group)
    if risk is None or "curve" not in view.result.estimates:
        return None
    return risk.curve


def sets_named_curve_aside(view: View, group: str) -> bool:
    """Whether the answer allows for age, because the curve that was named takes age for time."""
    if kind_of(view, group) is not None:
        return False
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
