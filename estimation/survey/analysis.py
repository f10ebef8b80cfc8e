"""Run every method and curve on every group of a survey."""

from dataclasses import replace

import numpy as np

from estimation.curves.constant import Constant
from estimation.inference import progress
from estimation.messages import Message
from estimation.results.findings import Findings
from estimation.results.runner import Study
from estimation.survey.checks import (
    age_and_time,
    cutoff,
    falling_tail,
    identification,
    misfit,
    plateau,
    plausible,
    posterior_predictive,
    single_rows,
)
from estimation.survey.checks.agreement import methods_agree
from estimation.survey.checks.comparison import compare_curves
from estimation.survey.fitting.age_regression import add_age_regression
from estimation.survey.fitting.induration import add_induration
from estimation.survey.fitting.joint import add_joint_fits
from estimation.survey.fitting.likelihood import maximise
from estimation.survey.fitting.methods import FITTERS
from estimation.survey.fitting.no_positives import add_no_positives
from estimation.survey.fitting.repeat_tests import add_repeat_risks
from estimation.survey.fitting.search import Solution
from estimation.survey.model.fit import Fit
from estimation.survey.model.prevalence import SurveyModel
from estimation.survey.model.readings import Readings
from estimation.survey.model.survey import Survey
from estimation.survey.outputs import assumptions, rows
from estimation.survey.plan import Plan
from estimation.survey.study import GroupSurvey


def compare_groups(study: Study[Plan, GroupSurvey], findings: Findings) -> None:
    """The fits of all groups together, and the assumptions that they share."""
    groups = list(study.groups.values())
    whole = groups[0].whole
    if len(groups) > 1:
        fitted_rows = np.sort(np.hstack([group.rows for group in groups]))
        with np.errstate(all="ignore"):
            add_joint_fits(findings, whole.subset(fitted_rows), study.plan, study.groups)
    findings.assume(*study.plan.observation.describe(), assumptions.of_errors(whole))


def analyse_group(plan: Plan, group: GroupSurvey, findings: Findings) -> None:
    survey = group.survey
    rows.add_data(findings, survey)
    rows.add_observed(findings, survey)
    # Draws from a barely identified fit overflow; they become a risk of 1, and a check says so.
    with np.errstate(all="ignore"):
        if group.readings is not None:
            _analyse_readings(plan, survey, group.readings, findings)
        if plan.options.repeat_tests:
            add_repeat_risks(findings, survey, plan.observation)
        trend_is_assumed = plan.options.fixed_s is not None or plan.curve_names == ["constant"]
        if survey.tested is not None and not survey.prevalence.any():
            add_no_positives(findings, survey, plan)
        elif len(survey.cells) == 1 and not trend_is_assumed:
            _analyse_one_age(plan, survey, findings)
        else:
            _analyse_curves(plan, survey, findings)
            plausible.check(findings, survey, plan)
    if not any(row["quantity"] == "risk" for row in findings.rows):
        findings.checks = [check for check in findings.checks if check.status != "pass"]
        findings.check("estimates", "fail", "No method gave a risk; the other checks say why.")


def _analyse_readings(plan: Plan, survey: Survey, readings: Readings, findings: Findings) -> None:
    cutoff.add_cutoffs(findings, readings, plan)
    if readings.unit == "mm":
        add_induration(findings, survey, readings, plan.options.mirror_at)
        findings.record(cutoff.round_readings(survey, readings))


def _analyse_one_age(plan: Plan, survey: Survey, findings: Findings) -> None:
    """The classic risk, which takes everyone to be of the band's middle age."""
    at_middle_age = replace(survey, lower=survey.age, upper=survey.age)
    solution = maximise(plan.model(at_middle_age, Constant()))
    findings.record(identification.ONE_AGE)
    findings.record(misfit.overdispersion(solution))
    findings.record(identification.accuracy(solution))
    for method in plan.methods:
        fitted_by = method
        if method == "styblo" and plan.observation.is_perfect:
            fitted_by = "maximum-likelihood"  # with one cell, Styblo's first step is its answer
        with findings.guarding(method):
            fit = _fit(plan, fitted_by, solution, findings, hidden_misfit=None)
            rows.add_classic_risk(findings, replace(fit, method=method))


def _analyse_curves(plan: Plan, survey: Survey, findings: Findings) -> None:
    fits = []
    for curve in progress.steps(plan.curves):
        subject = f"{curve.name.capitalize()} curve" if len(plan.curves) > 1 else ""
        with findings.about(subject, curve.name):
            model = plan.model(survey, curve)
            obstacle = model.why_unidentifiable()
            if obstacle is None:
                fits += _analyse_curve(plan, model, findings, leads=curve is plan.curves[0])
            else:
                finding = f"The {curve.name} curve is not identified: " + obstacle.reason + "."
                findings.check("identification", "fail", Message(finding, obstacle.remedy))
    compare_curves(findings, fits)


def _analyse_curve(plan: Plan, model: SurveyModel, findings: Findings, leads: bool) -> list[Fit]:
    """One curve by every method. The one that `leads` the report has more checks and charts."""
    level = findings.level
    solution = maximise(model)
    findings.assume(*assumptions.of_model(model))
    add_age_regression(findings, model)
    suspects = single_rows.suspects(solution)
    hidden_misfit = misfit.taken_for_scatter(solution, suspects)
    on_plateau = False
    if leads:
        on_plateau = plateau.check(findings, model)

    fits = []
    for method in progress.steps(plan.methods):
        # On a plateau, a trend that runs away is no news.
        with findings.guarding(method, expect_unidentified=on_plateau):
            fit = _fit(plan, method, solution, findings, hidden_misfit)
            fits.append(fit)
            rows.add_fit(findings, fit, plan.options.to)
            findings.record(identification.of_trend(fit, level))
    if plan.project is not None:
        for fit in fits:
            plan.project(fit.fitted_curve, leads and fit is fits[-1], findings)

    findings.record(misfit.of_curve(solution, hidden_misfit))
    findings.record(identification.reversion(solution))
    findings.record(identification.accuracy(solution))
    if leads:
        findings.record(misfit.overdispersion(solution))
        findings.record(falling_tail.check(solution))
        findings.record(single_rows.influence(solution, suspects, level))
    if not fits:
        return fits

    leading_fit = fits[-1]  # the methods run from the simplest to the one that a report prefers
    findings.record(identification.of_shape(leading_fit, level))
    age_and_time.check(findings, plan, solution, leading_fit)
    if leads:
        findings.record(methods_agree(solution, fits, level))
        rows.add_cohorts(findings, leading_fit)
        rows.add_s_and_c(findings, fits)
    return fits


def _fit(
    plan: Plan, method: str, solution: Solution, findings: Findings, hidden_misfit: str | None
) -> Fit:
    """One method's fit, with the checks of its posterior if it has one."""
    fit = FITTERS[method](solution, plan, findings)
    if fit.posterior is not None:
        findings.record(
            identification.of_priors(fit, solution, plan.settings),
            identification.rests_on_prior(solution),
            posterior_predictive.check(fit, hidden_misfit, plan.settings.rng(findings.group)),
        )
    return fit
