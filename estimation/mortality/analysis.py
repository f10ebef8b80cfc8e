"""Run every method on every group of a table of deaths or cases."""

from dataclasses import replace

import numpy as np

from estimation.errors import NotApplicable
from estimation.inference import progress
from estimation.inference.arrays import NUMPY
from estimation.inference.diagnostics import convergence_status
from estimation.inference.model import Settings
from estimation.inference.priors import PriorSetting
from estimation.mortality import outputs
from estimation.mortality.checks import add_backtest
from estimation.mortality.departures import add_departures, warn_of_shocks
from estimation.mortality.fitting import cohort, methods
from estimation.mortality.fitting.bayes import BayesFit, fit_model
from estimation.mortality.fitting.methods import Outcome
from estimation.mortality.goals import add_targets
from estimation.mortality.model.series import Series
from estimation.mortality.model.wandering import SLOPE_SD
from estimation.mortality.options import METHODS
from estimation.mortality.plan import Plan
from estimation.mortality.study import GroupSeries
from estimation.results.checks import Answers, convergence, predictive_coverage, prior_sensitivity
from estimation.results.draws import StoredFit
from estimation.results.findings import Findings
from estimation.results.runner import Study


def compare_groups(study: Study[Plan, GroupSeries], findings: Findings) -> None:
    """The sum of regions, and what is to be said once of all groups."""
    plan = study.plan
    jobs = study.groups
    for total, labels in plan.regions.items() if plan.wants("regional") else ():
        from estimation.mortality.fitting.regional import add_regional

        own = findings.for_group(total)
        with own.guarding("regional"):
            if lacking := [label for label in labels if label not in jobs]:
                raise NotApplicable(f"{lacking[0]} has no result, so the regions make no total")
            add_regional(
                own, {label: (jobs[label].fitted, jobs[label].future) for label in labels}, plan
            )
            warn_of_shocks(own, jobs[labels[0]].fitted, "regional", plan)
    if narrow := [m for m in METHODS[:-1] if any(r["method"] == m for r in findings.rows)]:
        findings.check(
            "narrow_intervals",
            "warn",
            f"The intervals of {', '.join(narrow)} assume that the past trend holds exactly. They "
            "are too narrow for a forecast: use that of bayes.",
        )
    findings.assume(
        "Rates are per 100,000. The interval of a rate or of an expected count is for the value "
        "that will be observed. Those of the underlying and standardised rates, the annual "
        "change and a threshold year leave out each year's own variation."
    )
    if plan.standard is not None:
        findings.assume(f"Standardised rates use {plan.standard.name}, over the file's ages.")


def analyse_group(plan: Plan, group: GroupSeries, findings: Findings) -> None:
    every = group.every
    series = group.fitted
    future = group.future
    outputs.add_observed(findings, every, series.years)
    if series.by_age and not series.standardised:
        ages = f"{series.bands[0].label} to {series.bands[-1].label}"
        findings.assume(f"The rate at all ages is crude, over the file's ages: {ages}.")
    if series.counted and set(plan.options.methods or METHODS) - {"cohort", "bayes"}:
        findings.assume(
            "Where a line expects smaller counts than it was fitted to, its interval adds their "
            "greater counting error."
        )
    if series.counted and np.isnan(future.people[future.years == plan.to]).any():
        findings.assume("The counting error of future rates takes the last known population.")
    for method in progress.steps(plan.methods_for(series)):
        with findings.guarding(method):
            rng = plan.settings.rng(findings.group, method)
            outcome = methods.run(method, series, future, plan, rng)
            if outcome.fit is not None:
                _record_bayes(findings, series, outcome, plan)
                add_departures(findings, series, outcome.fit, plan)
                add_targets(findings, series, outcome, plan)
                outcome = outputs.with_own_limits(findings, series, outcome, rng)
            else:
                warn_of_shocks(findings, series, method, plan)
            outputs.add_outcome(findings, method, outcome, plan)
            outputs.add_fitted_trend(findings, method, series, outcome)
            if method in ("age-specific", "cohort"):
                findings.assume(
                    "For age-specific and cohort intervals, each age's scatter is pulled towards "
                    "that of all ages, and ages err independently."
                )
            if method == "cohort":
                _describe_cohort(findings, series, plan)
            if plan.options.backtest:
                progress.status(f"back-testing {method} on earlier years")
                add_backtest(findings, series, method, plan)


def _describe_cohort(findings: Findings, series: Series, plan: Plan) -> None:
    windows = cohort.resolve(*cohort.in_even_bands(series), plan.windows)
    earlier, later = (
        "-".join(dict.fromkeys(f"{year:g}" for year in window or ()))
        for window in (windows.earlier, windows.later)
    )
    assert windows.earlier and windows.later
    gap, width = np.mean(windows.later) - np.mean(windows.earlier), cohort.in_even_bands(series)[1]
    if abs(gap - width) > 1:
        message = f"The ratios span {gap:g} years, but are applied in steps of {width:g}."
        findings.check("cohort_windows", "warn", f"{message} Move the windows.", "cohort")
    if plan.options.backtest and plan.windows != cohort.Windows():
        findings.assume("The back-test of cohort takes its ratios from the last two periods.")
    findings.assume(
        f"cohort applies the ratios from {earlier} to {later}, unscaled, starting in "
        f"{windows.start}. Cohorts born later take the age-specific value."
    )


def _record_bayes(findings: Findings, series: Series, outcome: Outcome, plan: Plan) -> None:
    assert outcome.fit is not None
    fit, future = outcome.fit.lead, outcome.future
    target, priors = int(np.searchsorted(future.years, plan.to)), fit.model.latent.priors
    forecast = {"rate": fit.forecast.weighted(future.weights).observed[:, target]}
    stored = StoredFit(fit.model, fit.posterior, forecasts=forecast)
    findings.keep(stored, {**priors, **fit.model.damping_prior})
    if (other := outcome.fit.otherwise) and convergence_status(other.posterior) != "pass":
        findings.record(convergence(other.posterior, "bayes"))

    def answers(found: BayesFit) -> Answers:
        crude = found.forecast.weighted(future.weights)
        return {"the forecast": np.log(crude.underlying[:, target] + 1e-300)}

    def refit(wider: dict[str, PriorSetting], settings: Settings) -> Answers:
        model = replace(fit.model, prior_settings={**fit.model.prior_settings, **wider})
        return answers(fit_model(model, settings, settings.rng(findings.group, "wider priors")))

    # These two set a forecast's width by design, and the back-tests are their check.
    tested = {"slope_wander", "cohort_bend"} - fit.model.prior_settings.keys()
    doubted = {name: prior for name, prior in priors.items() if name not in tested}
    findings.record(
        prior_sensitivity(doubted, fit.posterior, answers(fit), refit, plan.settings, "bayes")
    )
    if series.by_age:
        rng, shown = plan.settings.rng(findings.group), ~series.hidden.ravel()[fit.model.known]
        replicated = fit.model.distribution(fit.posterior.values, NUMPY).draw(rng)[:, shown]
        findings.record(predictive_coverage(fit.model.observed.values[shown], replicated, "bayes"))
    findings.assume(
        "bayes lets the level and slope of the log rate wander"
        + ", shares trends between nearby ages and along cohorts," * series.by_age
        + (
            " and takes counts as negative binomial."
            if series.counted
            else " and takes log rates as normal."
        )
        + f" The present slope has a normal prior of SD {SLOPE_SD:g}. The default prior for "
        "slope_wander was chosen on Japanese death rates by cause, and sets much of the "
        "interval's width. Where a trend holds exactly, the interval is wider than it need be."
    )
    if plan.options.damping:
        findings.assume(
            "The present slope fades in the years to come, and the faster the less well it is "
            "known. --no-damping keeps it."
        )
