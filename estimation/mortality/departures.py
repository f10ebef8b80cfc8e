"""What a forecast says of shocks, odd years and steps."""

import numpy as np
from scipy.special import bdtrc

from estimation.messages import Message, flag
from estimation.mortality.fitting.bayes import OTHERWISE_EVERY, BayesFit, BayesForecast
from estimation.mortality.methods import BAYES
from estimation.mortality.model.screening import Departure
from estimation.mortality.model.series import PER, Series
from estimation.mortality.plan import Plan
from estimation.results.checks import Check
from estimation.results.findings import Findings
from estimation.tables.years import name_years

_OUTSIDE = 0.05  # the chance of a year outside its 95% range
# Findings that chance would give less often than these earn a warning. They are our judgement.
_RARE_EXTREME = 0.002  # of any year as far out as the furthest
_RARE_COUNT = 0.01  # of so many years outside their ranges
_FEWEST_ORDINARY = 3  # years, as for any trend


def check_years_outside_shocks(findings: Findings, series: Series, plan: Plan) -> None:
    """A shock's years do not bend the trend, so they cannot show it either."""
    ordinary = np.setdiff1d(series.years, plan.shocks_in(series.years))
    if plan.options.no_shock or len(ordinary) >= min(_FEWEST_ORDINARY, len(series.years)):
        return
    message = Message(
        f"Of the years fitted, {len(ordinary)} lie outside the shock, so the trend is little more "
        "than the prior's.",
        "Add earlier years, or let the shock's years count with " + flag("--no-shock") + ".",
    )
    findings.check("identification", "warn" if len(ordinary) else "fail", message, "bayes")


def warn_of_shocks(findings: Findings, series: Series, method: str, plan: Plan) -> None:
    """The regression methods keep the paper's definitions, so a shock pulls their lines."""
    years = np.intersect1d(plan.shocks_in(series.years), series.years)
    if len(years):
        message = Message(
            f"It takes the shock of {name_years(years)} as trend.",
            "Use bayes, or " + flag("--fit") + ".",
            concerns="method" if plan.wants(BAYES) else "answer",
        )
        findings.check("shock", "warn", message, method)


def add_departures(findings: Findings, series: Series, fit: BayesForecast, plan: Plan) -> None:
    allowed_for = not plan.options.no_shock
    shocks = [departure.years[0] for departure in fit.departures if departure.kind == "shock"]
    if shocks:
        findings.assume(
            Message(
                f"bayes lets {name_years(shocks)} depart from the trend without bending it, as a "
                "shock.",
                flag("--shock") + " names other years, and " + flag("--no-shock") + " none.",
            )
        )
    for departure in fit.departures:
        findings.record(_warning_of(departure, series.noun, allowed_for))
    if allowed_for:
        for departure in fit.lead.model.departures:
            _add_excess(findings, series, fit.lead, departure)
    if fit.otherwise is not None:
        _add_both_ways(findings, fit, plan)
    findings.record(_one_step_ahead(fit))


def _warning_of(departure: Departure, noun: str, allowed_for: bool) -> Check | None:
    """A shock gets none, since the user named it."""
    years = name_years(departure.years)
    size = f"{abs(np.expm1(departure.size)):,.0%}"
    side = "above" if departure.size > 0 else "below"
    if departure.undecided:
        finding = (
            f"The {noun} in {years} is about {size} {side} the earlier trend. A passing shock "
            "and a new trend cannot yet be told apart, so the forecast is given both ways."
        )
        return Check("last_years", "warn", finding)
    if departure.kind == "odd":
        finding = f"The {noun} in {years} is about {size} {side} the trend, and then returns to it."
        remedy = "Look for an error or a one-off event."
        if allowed_for:
            remedy += " bayes does not let it bend the trend."
        return Check("odd_year", "warn", Message(finding, remedy))
    if departure.kind == "disaster":
        finding = (
            f"In {years}, the rates of several ages leap together, as in a disaster. bayes leaves "
            "that year out of the trends."
        )
        return Check("odd_year", "warn", Message(finding, concerns="method"))
    if departure.kind == "step":
        direction = "up" if departure.size > 0 else "down"
        finding = f"The {noun} steps {direction} by about {size} in {years}, and stays there."
        remedy = "Look for a change in coding or reporting."
        if allowed_for:
            remedy += " bayes forecasts from the new level."
        return Check("step", "warn", Message(finding, remedy))
    return None


def _add_excess(findings: Findings, series: Series, fit: BayesFit, departure: Departure) -> None:
    """Where it is and, if it passes, the observed rate's excess, as a share and a number."""
    if departure.kind == "step":
        findings.table("departures", {"year": departure.years[:1], "kind": "step"})
        return
    findings.table("departures", {"year": departure.years, "kind": departure.kind})
    at = np.isin(series.years, departure.years) & np.isfinite(series.crude)
    if at.any():
        trend = fit.rates(series.years[at]).weighted(series.weights[at]).underlying
        excess = trend.map(lambda rates: series.crude[at] / rates - 1)
        findings.report("excess", "bayes", excess, year=series.years[at])
        exposure = series.people[at].sum(axis=1) / PER
        if np.isfinite(exposure).all():
            counts = trend.map(lambda rates: (series.crude[at] - rates) * exposure)
            findings.report("excess_count", "bayes", counts, year=series.years[at])


def _add_both_ways(findings: Findings, fit: BayesForecast, plan: Plan) -> None:
    """The target year's rate if the undecided last years pass, and if they last."""
    assert fit.otherwise is not None
    future = fit.lead.model.future
    undecided = next(departure for departure in fit.departures if departure.undecided)
    if plan.options.no_shock or undecided.kind == "step":
        readings = {"lasting": fit.lead, "passing": fit.otherwise}
    else:
        readings = {"passing": fit.lead, "lasting": fit.otherwise}
    for way, reading in readings.items():
        quantity = f"{future.noun}_if_{way}"
        crude = reading.forecast.weighted(future.weights)
        by_year = crude.underlying if future.standardised else crude.observed
        rate = by_year.map(lambda rates: rates[:, future.years == plan.to])
        findings.report(quantity, "bayes", rate, year=plan.to, since=undecided.years[0])
    if not plan.options.no_shock:
        findings.assume(
            "Where the last years are odd, bayes takes one or two such years as passing and three "
            f"as lasting, and gives the other reading one chance in {OTHERWISE_EVERY}."
        )


def _one_step_ahead(fit: BayesForecast) -> Check | None:
    """Replicates reuse the fitted path, which follows any data. These forecasts do not."""
    departures = fit.lead.model.departures
    chances = fit.screen.one_step_ahead(departures)
    for departure in departures:
        chances = chances.drop(list(departure.years), errors="ignore")
    if chances.empty:
        return None
    tails = 2 * np.minimum(chances, 1 - chances)
    count = len(tails)
    outside = int((tails < _OUTSIDE).sum())
    message = f"{outside} of {count} years lie outside the 95% range forecast from those before."
    if tails.min() < _RARE_EXTREME / count:
        misfit = f"The rate of {tails.idxmin():g} is far outside it: the model does not fit there."
    elif bdtrc(outside - 1, count, _OUTSIDE) < _RARE_COUNT:
        misfit = "The series turns more sharply than the model expects."
    else:
        return Check("posterior_predictive", "pass", message, "bayes")
    return Check("posterior_predictive", "warn", f"{message} {misfit}", "bayes")
