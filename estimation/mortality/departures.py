"""What a forecast says of shocks, odd years and steps."""

import numpy as np
from scipy.special import bdtrc

from estimation.mortality.fitting.bayes import OTHERWISE_EVERY, BayesForecast
from estimation.mortality.model.series import Series
from estimation.mortality.plan import Plan
from estimation.results.checks import Check
from estimation.results.findings import Findings
from estimation.tables.years import name_years


def warn_of_shocks(findings: Findings, series: Series, method: str, plan: Plan) -> None:
    """The regression methods keep the paper's definitions, so a shock pulls their lines."""
    if len(years := np.intersect1d(plan.shocks_in(series.years), series.years)):
        message = f"It takes the shock of {name_years(years)} as trend. Use bayes, or --fit."
        findings.check("shock", "warn", message, method)


def add_departures(findings: Findings, series: Series, fit: BayesForecast, plan: Plan) -> None:
    allowed = not plan.options.no_shock
    if shocks := [each.years[0] for each in fit.found if each.kind == "shock"]:
        findings.assume(
            f"bayes lets {name_years(shocks)} depart from the trend without bending it, as a "
            "shock. --shock names other years, and --no-shock none."
        )
    for each in fit.found:
        years, size = name_years(each.years), f"{abs(np.expm1(each.size)):.0%}"
        side = "above" if each.size > 0 else "below"
        if each.undecided:
            name, said = (
                "last_years",
                (
                    f"The rate in {years} is about {size} {side} the earlier trend. A passing "
                    "shock and a new trend cannot yet be told apart, so the forecast is given "
                    "both ways."
                ),
            )
        elif each.kind == "odd":
            name, said = (
                "odd_year",
                (
                    f"The rate in {years} is about {size} {side} the trend, and then returns to "
                    "it. Look for an error or a one-off event. "
                    + ("bayes does not let it bend the trend." if allowed else "")
                ),
            )
        elif each.kind == "step":
            name, said = (
                "step",
                (
                    f"The rate steps {'up' if each.size > 0 else 'down'} by about {size} in "
                    f"{years}, and stays there. Look for a change in coding or reporting. "
                    + ("bayes forecasts from the new level." if allowed else "")
                ),
            )
        else:
            continue
        findings.check(name, "warn", said.strip())
    if allowed:
        _add_excess(findings, series, fit)
    if fit.otherwise is not None:
        _add_both_ways(findings, fit, plan)
    findings.record(_one_step_ahead(fit))


def _add_excess(findings: Findings, series: Series, fit: BayesForecast) -> None:
    for each in fit.lead.model.departures:
        years = each.years[:1] if each.kind == "step" else each.years
        findings.table("departures", {"year": years, "kind": each.kind})
        at = np.isin(series.years, years) & np.isfinite(series.crude)
        if each.kind != "step" and at.any():
            trend = fit.lead.rates(series.years[at]).weighted(series.weights[at]).underlying
            findings.summarise(
                "excess", "bayes", series.crude[at] / trend - 1, year=series.years[at]
            )


def _add_both_ways(findings: Findings, fit: BayesForecast, plan: Plan) -> None:
    assert fit.otherwise is not None
    future, undecided = fit.lead.model.future, next(each for each in fit.found if each.undecided)
    ways = ["rate_if_passing", "rate_if_lasting"]
    if plan.options.no_shock or undecided.kind == "step":
        ways.reverse()
    for quantity, own in zip(ways, (fit.lead, fit.otherwise), strict=True):
        crude = own.forecast.weighted(future.weights)
        draws = crude.underlying if future.standardised else crude.observed
        findings.summarise(
            quantity,
            "bayes",
            draws[:, future.years == plan.to],
            year=plan.to,
            since=undecided.years[0],
        )
    if not plan.options.no_shock:
        findings.assume(
            "Where the last years are odd, bayes takes one or two such years as passing and three "
            f"as lasting, and gives the other reading one chance in {OTHERWISE_EVERY}."
        )


def _one_step_ahead(fit: BayesForecast) -> Check | None:
    """Replicates reuse the fitted path, which follows any data. These forecasts do not."""
    departures = fit.lead.model.departures
    chances = fit.screen.one_step_ahead(departures)
    chances = chances.drop([year for each in departures for year in each.years], errors="ignore")
    if not (count := len(tails := 2 * np.minimum(chances, 1 - chances))):
        return None
    outside = int((tails < 0.05).sum())
    message = f"{outside} of {count} years lie outside the 95% range forecast from those before."
    if tails.min() < 0.002 / count:
        message += (
            f" The rate of {tails.idxmin():g} is far outside it: the model does not fit there."
        )
    elif bdtrc(outside - 1, count, 0.05) < 0.01:
        message += " The series turns more sharply than the model expects."
    else:
        return Check("posterior_predictive", "pass", message, "bayes")
    return Check("posterior_predictive", "warn", message, "bayes")
