"""Whether the points identify a trend, follow the curve, and agree with each other."""

from dataclasses import replace

import numpy as np

from estimation.curves.fitted import FittedCurve
from estimation.inference.arrays import NUMPY
from estimation.inference.intervals import around
from estimation.results.checks import Check
from estimation.risk.fitting import added_term
from estimation.risk.model import Points, RiskModel
from estimation.survey.checks.misfit import ALARM

SHORTEST_SPAN = 2  # in years, of the surveys from which a trend is drawn
FEWEST_TO_WANDER = 4
_MATTERS = 0.25  # in the log hazard: less than this is not worth a warning, however sure
_SOURCES_APART = 1.6


def has_trend(points: Points) -> bool:
    return bool(min(np.ptp(points.surveyed), 2 * np.ptp(points.year)) >= SHORTEST_SPAN)


def identification(points: Points) -> Check:
    if not has_trend(points):
        which = "One risk identifies" if len(points) == 1 else "Risks of one time identify"
        message = (
            f"{which} no trend: s, c, the number infected and the year of eradication are not "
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


def bend(model: RiskModel) -> Check | None:
    """A parabola in place of the line.

    The errors of an estimated prevalence are much the same from year to year, and so hide no bend.
    """
    years = model.points.year
    if not model.curve._log_linear or len(np.unique(years)) < FEWEST_TO_WANDER:
        return None
    squares = (years - years.mean()) ** 2
    beyond_line = squares - np.polyval(
        np.polyfit(years - years.mean(), squares, 1), years - years.mean()
    )
    points = replace(model.points, variance=model.points.variance * ~model.points.from_disease)
    size, p = added_term(replace(model, points=points), beyond_line / np.abs(beyond_line).max())
    if p < ALARM and abs(size) > _MATTERS:
        message = (
            "The risks bend away from one steady trend, by a factor of up to "
            f"{np.exp(abs(size)):.2g}. Use --curve random-walk, which lets the slope change."
        )
        return Check("fit", "warn", message)
    return Check("fit", "pass", "The risks show no bend that matters.")


def outlier(model: RiskModel, fit: FittedCurve) -> Check | None:
    """The point furthest from the curve, against the scatter of the others."""
    points, expected = model.points, model.distribution(fit.centre, NUMPY)
    if len(points) < 5:
        return None
    worst = (np.abs(points.log_hazard - expected.mean[0]) / expected.variance[0] ** 0.5).argmax()
    size, p = added_term(model, (np.arange(len(points)) == worst).astype(float))
    if p * len(points) < ALARM and abs(size) > 2 * _MATTERS:
        message = (
            f"The risk of {points.surveyed[worst]:g}, in row {points.row[worst]}, is "
            f"{np.exp(size):.2g} times what the others lead one to expect. Check it and its units."
        )
        return Check("influential_row", "warn", message)
    return Check("influential_row", "pass", "No risk lies far from the others.")


def methods_agree(model: RiskModel, fits: list[FittedCurve], level: float) -> Check | None:
    """On the last risk. Where they part, the message shows how differently they weight."""
    if len(fits) < 2 or fits[0].parameters.draws is None:
        return None
    last, points = np.array([model.curve.window.last]), model.points
    found = [
        around(
            None if f.parameters.point is None else model.risk(f.parameters.point, last, NUMPY)[0],
            model.risk(f.parameters.draws, last, NUMPY),
            level,
        )[:, 0]
        for f in fits
        if f.parameters.draws is not None
    ]
    message = (
        f"least-squares puts the last risk at {found[0][1]:.2%}, and bayes at {found[1][1]:.2%}."
    )
    if any(a[0] <= b[1] <= a[2] for a, b in (found, found[::-1])):
        return Check("methods_agree", "pass", f"{message} That is within their intervals.")
    if len(points.kinds) > 1:
        cause = (
            "least-squares counts each risk from the prevalence of disease as a point of its own, "
            "where bayes lets them all share the error of Styblo's ratio."
        )
    else:
        weights = 1 / np.maximum(points.variance, 1e-12)
        cause = (
            f"least-squares gives {weights.max() / weights.sum():.0%} of its weight to row "
            f"{points.row[weights.argmax()]}, where bayes evens the weights out and has priors."
        )
    return Check(
        "methods_agree", "warn", f"{message} Each is outside the other's interval. {cause}"
    )


def sources_agree(model: RiskModel) -> Check | None:
    """How far the hazards from disease lie from the surveys', with the ratio left free."""
    points = model.points
    if len(points.kinds) < 2:
        return None
    freed = replace(model, priors={n: p for n, p in model.priors.items() if n != "ratio_error"})
    gap, p = added_term(freed, points.from_disease.astype(float))
    message = (
        f"The prevalence of disease gives {np.exp(gap):.2g} times the risk that the surveys do"
    )
    if p < 0.05 and abs(gap) > np.log(_SOURCES_APART):
        advice = (
            ". Styblo's ratio may not suit this place, or the surveys may not stand for it. bayes "
            "follows the surveys' level, while least-squares counts every point."
        )
        return Check("sources_agree", "warn", message + advice)
    return Check(
        "sources_agree", "pass", f"{message}, which is within their errors or the ratio's."
    )
