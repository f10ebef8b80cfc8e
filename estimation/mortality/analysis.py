"""Run every method on every group of a table of deaths or cases."""

import numpy as np

from estimation.errors import NotApplicable
from estimation.inference import progress
from estimation.messages import Message, flag
from estimation.mortality import outputs, plausible
from estimation.mortality.checks import add_backtest, check_bayes
from estimation.mortality.departures import add_departures, warn_of_shocks
from estimation.mortality.fitting import cohort, methods
from estimation.mortality.fitting.bayes import BayesFit
from estimation.mortality.goals import add_targets
from estimation.mortality.model.series import Series
from estimation.mortality.model.wandering import SLOPE_SD
from estimation.mortality.options import METHODS
from estimation.mortality.plan import Plan
from estimation.mortality.study import GroupSeries
from estimation.results.draws import StoredFit
from estimation.results.findings import Findings
from estimation.results.runner import Study
from estimation.tables.groups import Group

_LINE_METHODS = ("log-linear", "age-specific", "regional")
_WINDOW_SLACK = 1  # years by which the cohort ratios' span may differ from a step; our judgement


def analyse_group(plan: Plan, group: GroupSeries, findings: Findings) -> None:
    outputs.add_observed(findings, group.every, group.fitted.years)
    _describe_rates(findings, group, plan)
    for method in progress.steps(plan.methods_for(group.fitted)):
        with findings.guarding(method):
            _add_forecast(findings, method, group, plan)
            if plan.options.backtest:
                progress.status(f"back-testing {method} on earlier years")
                add_backtest(findings, group.fitted, method, plan)
    plausible.check(findings, group.fitted, next_year=group.future.years[1])


def _add_forecast(findings: Findings, method: str, group: GroupSeries, plan: Plan) -> None:
    series = group.fitted
    rng = plan.settings.rng(findings.group, method)
    outcome = methods.run(method, series, group.future, plan, rng)
    if outcome.fit is None:
        warn_of_shocks(findings, series, method, plan)
    else:
        _store_fit(findings, outcome.fit.lead, plan)
        check_bayes(findings, outcome.fit, plan)
        _describe_bayes(findings, series, plan)
        add_departures(findings, series, outcome.fit, plan)
        add_targets(findings, series, outcome, plan)
        outcome = outputs.with_own_limits(findings, series, outcome, rng)
    outputs.add_outcome(findings, method, outcome, plan)
    outputs.add_fitted_trend(findings, method, series, outcome)
    if method in ("age-specific", "cohort"):
        findings.assume(
            "For age-specific and cohort intervals, each age's scatter is pulled towards that of "
            "all ages, and ages err independently."
        )
    if method == "cohort":
        _describe_cohort(findings, series, plan)


def _store_fit(findings: Findings, fit: BayesFit, plan: Plan) -> None:
    model = fit.model
    target = int(np.searchsorted(model.future.years, plan.to))
    rates = fit.forecast.weighted(model.future.weights).observed.spread
    stored = StoredFit(model, fit.posterior, forecasts={"rate": rates[:, target]})
    findings.keep(stored, {**model.latent.priors, **model.damping_prior})


def compare_groups(study: Study[Plan, GroupSeries], findings: Findings) -> None:
    """The sum of regions, and what is to be said once of all groups."""
    plan = study.plan
    if plan.wants("regional"):
        for total, regions in plan.regions.items():
            _sum_regions(findings.for_group(total), regions, study)
    _warn_of_narrow_intervals(findings)
    findings.assume(
        "Rates are per 100,000. The interval of a rate or of an expected count is for the value "
        "that will be observed. Those of the underlying and standardised rates, the annual "
        "change and a threshold year leave out each year's own variation."
    )
    if plan.standard is not None:
        findings.assume(f"Standardised rates use {plan.standard.name}, over the file's ages.")


def _sum_regions(findings: Findings, regions: list[Group], study: Study[Plan, GroupSeries]) -> None:
    from estimation.mortality.fitting.regional import add_regional  # scipy.stats is slow to import

    with findings.guarding("regional"):
        for region in regions:
            if region not in study.groups:
                raise NotApplicable(f"{region} has no result, so the regions make no total")
        add_regional(findings, {region: study.groups[region] for region in regions}, study.plan)
        warn_of_shocks(findings, study.groups[regions[0]].fitted, "regional", study.plan)


def _warn_of_narrow_intervals(findings: Findings) -> None:
    reported = {row["method"] for row in findings.rows}
    classical = [method for method in METHODS if method in reported and method != "bayes"]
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
    if series.counted and any(plan.wants(method) for method in _LINE_METHODS):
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
        findings.check("cohort_windows", "warn", message, "cohort")
    if plan.options.backtest and plan.windows != cohort.Windows():
        findings.assume("The back-test of cohort takes its ratios from the last two periods.")
    findings.assume(
        f"cohort applies the ratios from {cohort.name_window(earlier)} to "
        f"{cohort.name_window(later)}, unscaled, starting in {start}. Cohorts born later take the "
        "age-specific value."
    )


def _describe_bayes(findings: Findings, series: Series, plan: Plan) -> None:
    trend = "lets the level and slope of the log rate wander"
    if series.by_age:
        trend += ", shares trends between nearby ages and along cohorts,"
    errors = "counts as negative binomial" if series.counted else "log rates as normal"
    findings.assume(
        f"bayes {trend} and takes {errors}. The present slope has a normal prior of SD "
        f"{SLOPE_SD:g}. The default prior for slope_wander was chosen on Japanese death rates by "
        "cause, and sets much of the interval's width. Where a trend holds exactly, the interval "
        "is wider than it need be."
    )
    if plan.options.damping:
        findings.assume(
            Message(
                "The present slope fades in the years to come, and the faster the less well it is "
                "known.",
                flag("--no-damping") + " keeps it.",
            )
        )
