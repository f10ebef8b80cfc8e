"""Run every method on every group of a table of deaths or cases."""

from dataclasses import replace

import numpy as np

from estimation.errors import NotApplicable
from estimation.inference import progress
from estimation.messages import Message, flag
from estimation.mortality import life_tables, outputs, past, plausible, ratios, trend
from estimation.mortality.checks import add_backtest, check_bayes
from estimation.mortality.departures import (
    add_departures,
    check_years_outside_shocks,
    warn_of_shocks,
)
from estimation.mortality.fitting import cohort, methods
from estimation.mortality.fitting.bayes import BayesForecast
from estimation.mortality.fitting.surprises import WALK_EVERY
from estimation.mortality.goals import add_targets
from estimation.mortality.methods import BAYES, COHORT, FORECASTS, REGIONAL, Method
from estimation.mortality.model.series import Series
from estimation.mortality.model.wandering import PRIORS, SLOPE_SD
from estimation.mortality.plan import Plan
from estimation.mortality.study import GroupSeries
from estimation.results.findings import Findings
from estimation.results.fits import Fitted, StoredFit
from estimation.results.runner import Study
from estimation.tables.groups import Group

_WINDOW_SLACK = 1  # years by which the cohort ratios' span may differ from a step; our judgement


def analyse_group(plan: Plan, group: GroupSeries, findings: Findings) -> None:
    outputs.add_observed(findings, group.every, group.fitted.years)
    if np.nansum(group.fitted.rate) == 0 and not group.fitted.hidden.any():
        finding = (
            f"Every {group.fitted.noun} is zero, so there is no trend to estimate or forecast."
        )
        findings.check("estimates", "fail", finding)
        return
    trend.add_trend(findings, group.fitted, plan)
    if plan.forecasts:
        _add_forecasts(findings, group, plan)
    if group.levels:
        ratios.add_ratios(findings, group.levels, group.fitted.years, plan)


def _add_forecasts(findings: Findings, group: GroupSeries, plan: Plan) -> None:
    _describe_rates(findings, group, plan)
    for method in progress.steps(plan.methods_for(group.fitted)):
        with findings.guarding(method.name):
            _add_forecast(findings, method, group, plan)
            if plan.options.backtest:
                progress.status(f"back-testing {method.name} on earlier years")
                add_backtest(findings, group.fitted, method, plan)
    plausible.check(findings, group.fitted, group.future.years[1], plan.options.events)


def _add_forecast(findings: Findings, method: Method, group: GroupSeries, plan: Plan) -> None:
    series = group.fitted
    rng = plan.settings.rng(findings.group, method.name)
    outcome = methods.run(method, series, group.future, plan, rng)
    if outcome.fit is None:
        warn_of_shocks(findings, series, method.name, plan)
        _offer_lines(findings, method, outcome)
    else:
        _store_fit(findings, outcome.fit, plan)
        check_bayes(findings, outcome.fit, plan)
        _describe_bayes(findings, outcome.fit, plan)
        add_departures(findings, series, outcome.fit, plan)
        check_years_outside_shocks(findings, series, plan)
        add_targets(findings, series, outcome, plan)
        past.add_past_change(findings, series, outcome.fit.lead, plan.settings.rng(findings.group))
        past.check_usefulness(findings, series, outcome, plan.to)
        outcome = outputs.with_own_limits(findings, series, outcome, rng)
    outputs.add_outcome(findings, method.name, outcome, plan)
    past.check_ceiling(findings, outcome, method.name, plan.to)
    outputs.add_fitted_trend(findings, method.name, series, outcome)
    if method.needs_ages:
        findings.assume(
            "For age-specific and cohort intervals, each age's scatter is pulled towards that of "
            "all ages, and ages err independently."
        )
    if method == COHORT:
        _describe_cohort(findings, series, plan)


def _offer_lines(findings: Findings, method: Method, outcome: methods.Outcome) -> None:
    for line, band in zip(outcome.lines, outcome.future.bands, strict=False):
        part = ""
        if method.needs_ages:
            part = ", ".join(filter(None, [findings.group, f"age={band.label}"]))
        findings.offer(Fitted(method.name, part=part, statsmodels=line.statsmodels))


def _store_fit(findings: Findings, forecast: BayesForecast, plan: Plan) -> None:
    fit = forecast.lead
    model = fit.model
    target = int(np.searchsorted(model.future.years, plan.to))
    rates = fit.forecast.weighted(model.future.weights).observed.spread
    stored = StoredFit(model, fit.posterior, forecasts={"rate": rates[:, target]})
    if forecast.otherwise is not None and not plan.options.no_shock:
        caution = "It reads the odd last years in one way, and the report mixes both readings."
        stored = replace(stored, caution=caution)
    elif model.series.limits is not None:
        stored = replace(stored, caution="The report also carries the file's own limits.")
    priors = {**model.latent.priors, **model.damping_prior}
    for name in plan.long_tailed:
        meaning = f"{PRIORS[name].meaning}. This scale is multiplied by the series' roughness"
        priors[name] = replace(PRIORS[name], meaning=meaning)
    findings.keep(stored, priors)


def compare_groups(study: Study[Plan, GroupSeries], findings: Findings) -> None:
    """The sum of regions, and what is to be said once of all groups."""
    plan = study.plan
    if plan.groups_add_up and not any(group.total_over for group in study.groups):
        trend.add_trend_of_total(findings, [group.fitted for group in study.groups.values()], plan)
    if plan.standard is not None:
        findings.assume(f"Standardised rates use {plan.standard.name}, over the file's ages.")
    if not plan.forecasts:
        return
    if plan.wants(REGIONAL):
        for total, regions in plan.regions.items():
            _sum_regions(findings.for_group(total), regions, study)
    _warn_of_narrow_intervals(findings)
    findings.assume(
        "Rates are per 100,000. The interval of a rate or of an expected count is for the value "
        "that will be observed. Those of the underlying and standardised rates, the annual "
        "change and a threshold year leave out each year's own variation."
    )


def _sum_regions(findings: Findings, regions: list[Group], study: Study[Plan, GroupSeries]) -> None:
    from estimation.mortality.fitting.regional import add_regional  # scipy.stats is slow to import

    with findings.guarding(REGIONAL.name):
        for region in regions:
            if region not in study.groups:
                raise NotApplicable(f"{region} has no result, so the regions make no total")
        add_regional(findings, {region: study.groups[region] for region in regions}, study.plan)
        warn_of_shocks(findings, study.groups[regions[0]].fitted, REGIONAL.name, study.plan)


def _warn_of_narrow_intervals(findings: Findings) -> None:
    reported = {row["method"] for row in findings.rows if row["quantity"] == "annual_change"}
    classical = [each.name for each in FORECASTS if each.name in reported and each != BAYES]
    if classical:
        message = Message(
            f"The intervals of {', '.join(classical)} assume that the past trend holds exactly.",
            "They are too narrow for a forecast: use that of bayes.",
            concerns="method",
        )
        findings.check("narrow_intervals", "warn", message)


def _describe_rates(findings: Findings, group: GroupSeries, plan: Plan) -> None:
    series = group.fitted
    future = group.future
    if series.by_age and not series.standardised:
        ages = f"{series.bands[0].label} to {series.bands[-1].label}"
        findings.assume(f"The rate at all ages is crude, over the file's ages: {ages}.")
    if series.counted and any(plan.wants(method) for method in FORECASTS if method.is_line):
        findings.assume(
            "Where a line expects smaller counts than it was fitted to, its interval adds their "
            "greater counting error."
        )
    if series.counted and np.isnan(future.people[future.years == plan.to]).any():
        findings.assume("The counting error of future rates takes the last known population.")


def _describe_cohort(findings: Findings, series: Series, plan: Plan) -> None:
    _, width = cohort.in_even_bands(series)
    earlier, later, start = plan.windows.resolved(series.years[-1], width)
    gap = np.mean(later) - np.mean(earlier)
    if abs(gap - width) > _WINDOW_SLACK:
        message = Message(
            f"The ratios span {gap:g} years, but are applied in steps of {width:g}.",
            "Move the windows.",
            concerns="method",
        )
        findings.check("cohort_windows", "warn", message, COHORT.name)
    if plan.options.backtest and plan.windows != cohort.Windows():
        findings.assume("The back-test of cohort takes its ratios from the last two periods.")
    findings.assume(
        f"cohort applies the ratios from {cohort.name_window(earlier)} to "
        f"{cohort.name_window(later)}, unscaled, starting in {start}. Cohorts born later take the "
        "age-specific value."
    )


def _describe_bayes(findings: Findings, fit: BayesForecast, plan: Plan) -> None:
    series = fit.lead.model.series
    trend = "lets the level and slope of the log rate wander"
    if series.by_age:
        trend += ", shares trends between nearby ages and along cohorts,"
    errors = "counts as negative binomial" if fit.lead.model.fits_counts else "log rates as normal"
    findings.assume(
        f"bayes {trend} and takes {errors}. The present slope has a normal prior of SD "
        f"{SLOPE_SD:g}. The default prior for slope_wander was chosen on Japanese death rates by "
        "cause, and sets much of the interval's width. Where a trend holds exactly, the interval "
        "is wider than it need be."
    )
    if plan.options.long_tails:
        _describe_long_tails(findings, fit, plan)
    if plan.options.damping:
        findings.assume(
            Message(
                "The present slope fades in the years to come, and the faster the less well it is "
                "known.",
                flag("--no-damping") + " keeps it.",
            )
        )


def _describe_long_tails(findings: Findings, fit: BayesForecast, plan: Plan) -> None:
    finding = "Odd years and disasters are expected as often as they have come."
    if plan.long_tailed:
        findings.add("roughness_factor", "bayes", fit.roughness)
        finding += (
            f" The priors for {' and '.join(plan.long_tailed)} are widened by the series' own "
            "roughness, which is given among the estimates."
        )
    if life_tables.is_of_all_causes(fit.lead.model.series):
        finding += (
            " This is taken as a life table of all causes, for which slope_wander and cohort_bend "
            "have narrower default priors."
        )
    if not fit.lead.model.series.by_age:
        finding += (
            f" With six years or more and no suppressed count, one draw in {WALK_EVERY} of a "
            "future rate is from a random walk with drift."
        )
    findings.assume(Message(finding, flag("--no-long-tails") + " does none of this."))
