"""Whether the points identify a trend, follow the curve, and agree with each other."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from estimation.curves.base import risk_of
from estimation.curves.fitted import FittedCurve
from estimation.inference.arrays import NUMPY
from estimation.messages import Message, advise, significant
from estimation.results.checks import Check
from estimation.results.findings import Findings
from estimation.results.witness import Witness, judge, leading_row
from estimation.risk.fitting import AddedTerm, added_term
from estimation.risk.model import Points, RiskModel
from estimation.survey.checks.misfit import ALARM

# All of these are our judgement.
SHORTEST_SPAN = 2  # in years, of the surveys from which a trend is drawn
FEWEST_TO_WANDER = 4  # distinct dates, for a slope that changes or for a test of one
_FEWEST_FOR_OUTLIER = 5  # points
# Differences in the log hazard under which no warning is worth giving, however sure they are.
_BEND_THAT_MATTERS = 0.25
_OUTLIER_THAT_MATTERS = 0.5
_GAP_THAT_MATTERS = np.log(1.6)  # between the surveys and the prevalence of disease
_GAP_ALARM = 0.05  # the p value under which that gap is taken to be real
# How far the line's end may rightly be from the last risks. These are our judgement.
_WITNESSES = 3
_WITNESS_FACTOR = 2
_FASTEST_CHANGE = 0.15  # of the log hazard a year


def has_trend(points: Points) -> bool:
    """Whether the risks lie far enough apart in time, both as surveyed and at mid-life."""
    surveyed_apart = np.ptp(points.surveyed) >= SHORTEST_SPAN
    dated_apart = np.ptp(points.year) >= SHORTEST_SPAN / 2
    return bool(surveyed_apart and dated_apart)


def can_bend(points: Points) -> bool:
    """Whether there are dates enough to show a change of slope."""
    return len(np.unique(points.year)) >= FEWEST_TO_WANDER


def identification(points: Points) -> Check:
    if not has_trend(points):
        opening = "One risk identifies" if len(points) == 1 else "Risks of one time identify"
        message = (
            f"{opening} no trend: s, c, the number infected and the year of eradication are not "
            f"identified. That takes risks at least {SHORTEST_SPAN} years apart."
        )
        return Check("identification", "warn", message)
    if len(points) == 2:
        message = (
            "A line passes through any two risks, so neither its fit nor the scatter between "
            "surveys is identified. least-squares has no interval, and that of bayes rests on the "
            "prior for that scatter."
        )
        return Check("identification", "warn", message)
    return Check("identification", "pass", f"{len(points)} risks identify the trend and scatter.")


def too_few_dates_to_wander() -> Check:
    message = (
        f"A slope that wanders needs risks of {FEWEST_TO_WANDER} dates. Styblo's line was fitted "
        "instead."
    )
    return Check("identification", "warn", message)


def bend(model: RiskModel) -> Check | None:
    if not model.curve._kind.log_linear or not can_bend(model.points):
        return None
    parabola = _parabola(model)
    departure = abs(parabola.coefficient)
    if parabola.p < ALARM and departure > _BEND_THAT_MATTERS:
        message = Message(
            "The risks bend away from one steady trend, by a factor of up to "
            f"{significant(np.exp(departure))}.",
            "Use " + advise("--curve", "random-walk") + ", which lets the slope change.",
        )
        return Check("fit", "warn", message)
    return Check("fit", "pass", "The risks show no bend that matters.")


def _parabola(model: RiskModel) -> AddedTerm:
    """A square term in time, whose coefficient is its furthest departure from a line, in logs."""
    points = model.points
    time = points.year - points.year.mean()
    squares = time**2
    beyond_line = squares - np.polyval(np.polyfit(time, squares, 1), time)
    # The errors of an estimated prevalence are much the same from year to year, and hide no bend.
    variance = np.where(points.from_disease, 0.0, points.variance)
    model = replace(model, points=replace(points, variance=variance))
    return added_term(model, beyond_line / np.abs(beyond_line).max())


def outlier(model: RiskModel, fit: FittedCurve) -> Check | None:
    """The point furthest from the curve, against the scatter of the others."""
    points = model.points
    if len(points) < _FEWEST_FOR_OUTLIER:
        return None
    furthest = _furthest_point(model, fit)
    shift = added_term(model, (np.arange(len(points)) == furthest).astype(float))
    bonferroni_p = shift.p * len(points)  # since any of the points might have been the furthest
    if bonferroni_p < ALARM and abs(shift.coefficient) > _OUTLIER_THAT_MATTERS:
        row = points.row[furthest]
        message = Message(
            f"The risk of {points.surveyed[furthest]:g}, in row {row}, is "
            f"{significant(np.exp(shift.coefficient))} times what the others lead one to expect.",
            "Check it and its units.",
            rows=[row],
        )
        return Check("influential_row", "warn", message)
    return Check("influential_row", "pass", "No risk lies far from the others.")


def _furthest_point(model: RiskModel, fit: FittedCurve) -> int:
    """The index of the largest residual, in its own SDs."""
    expected = model.distribution(fit.centre, NUMPY)
    residuals = model.points.log_hazard - expected.mean[0]
    return int((np.abs(residuals) / expected.variance[0] ** 0.5).argmax())


def methods_agree(model: RiskModel, fits: list[FittedCurve], level: float) -> Check | None:
    """Least squares and Bayes, in that order, on the last risk."""
    if len(fits) < 2 or fits[0].parameters.draws is None:
        return None
    line_lower, line_risk, line_upper = _last_risk(model, fits[0], level)
    bayes_lower, bayes_risk, bayes_upper = _last_risk(model, fits[1], level)
    both = f"least-squares puts the last risk at {line_risk:.2%}, and bayes at {bayes_risk:.2%}."
    if line_lower <= bayes_risk <= line_upper or bayes_lower <= line_risk <= bayes_upper:
        return Check("methods_agree", "pass", f"{both} That is within their intervals.")
    cause = _how_the_weights_differ(model.points)
    message = cause.after(f"{both} Each is outside the other's interval. ")
    return Check("methods_agree", "warn", message)


def _last_risk(model: RiskModel, fit: FittedCurve, level: float) -> np.ndarray:
    """The lower limit, the estimate and the upper limit."""
    risk = fit.parameters.map(lambda values: model.last_risk(values, NUMPY))
    return risk.interval(level)[:, 0]


def _how_the_weights_differ(points: Points) -> Message:
    if len(points.kinds) > 1:
        return Message(
            "least-squares counts each risk from the prevalence of disease as a point of its own, "
            "where bayes lets them all share the error of Styblo's ratio."
        )
    weights = 1 / np.maximum(points.variance, 1e-12)  # equal, if no variance is stated
    heaviest_row = points.row[weights.argmax()]
    return Message(
        f"least-squares gives {weights.max() / weights.sum():.0%} of its weight to row "
        f"{heaviest_row}, where bayes evens the weights out and has priors.",
        rows=[heaviest_row],
    )


def sources_agree(model: RiskModel) -> Check | None:
    """How far the hazards from disease lie from the surveys', with the ratio left free."""
    points = model.points
    if len(points.kinds) < 2:
        return None
    without_ratio = replace(model, priors=model.priors_but_the_ratio)
    gap = added_term(without_ratio, points.from_disease.astype(float))
    comparison = (
        f"The prevalence of disease gives {significant(np.exp(gap.coefficient))} times the "
        "risk that the surveys do"
    )
    if gap.p < _GAP_ALARM and abs(gap.coefficient) > _GAP_THAT_MATTERS:
        message = (
            f"{comparison}. Styblo's ratio may not suit this place, or the surveys may not stand "
            "for it. bayes follows the surveys' level, while least-squares counts every point."
        )
        return Check("sources_agree", "warn", message)
    message = f"{comparison}, which is within their errors or the ratio's."
    return Check("sources_agree", "pass", message)


def plausible(findings: Findings, points: Points, methods: Sequence[str]) -> None:
    """The witness is the range of the last few risks in the table."""
    answer = leading_row(findings, "risk", tuple(reversed(methods)), year=points.window.last)
    if answer is None:
        return
    latest = np.argsort(points.year, kind="stable")[-_WITNESSES:]
    log_hazards = points.log_hazard[latest]
    years_on = points.window.last - points.year[latest]
    allowed = (
        np.log(_WITNESS_FACTOR) + _FASTEST_CHANGE * years_on + 3 * np.sqrt(points.variance[latest])
    )
    says = (
        f"The table's last risks are from {significant(100 * risk_of(log_hazards.min()))}% to "
        f"{significant(100 * risk_of(log_hazards.max()))}% a year."
    )
    witness = Witness(
        says, risk_of((log_hazards - allowed).min()), risk_of((log_hazards + allowed).max())
    )
    judge(
        findings,
        witness,
        answer,
        f"The model's last risk is {significant(100 * answer['estimate'])}%.",
    )
