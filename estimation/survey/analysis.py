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
    identification,
    misfit,
    plateau,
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
            add_joint_fits(findings, whole.subset(fitted_rows), study.plan)
    findings.assume(*study.plan.observation.describe(), assumptions.of_errors(whole))


def analyse_group(plan: Plan, group: GroupSurvey, findings: Findings) -> None:
    survey = group.survey
    readings = group.readings
    options = plan.options
    rows.add_data(findings, survey)
    rows.add_observed(findings, survey)
    # Draws from a barely identified fit overflow; they become a risk of 1, and a check says so.
    with np.errstate(all="ignore"):
        if readings is not None:
            cutoff.add_cutoffs(findings, readings, plan)
            if readings.unit == "mm":
                add_induration(findings, survey, readings, options.mirror_at)
                findings.record(cutoff.round_readings(survey, readings))
        if options.repeat_tests:
            add_repeat_risks(findings, survey, plan.observation)
        shapeless = options.fixed_s is None and plan.curve_names != ["constant"]
        if survey.tested is not None and not survey.prevalence.any():
            add_no_positives(findings, survey, plan)
        elif len(survey.cells) == 1 and shapeless:
            _analyse_one_age(plan, survey, findings)
        else:
            _analyse_curves(plan, survey, findings)
    if not any(row["quantity"] == "risk" for row in findings.rows):
        findings.checks = [check for check in findings.checks if check.status != "pass"]
        findings.check("estimates", "fail", "No method gave a risk; the other checks say why.")


def _analyse_one_age(plan: Plan, survey: Survey, findings: Findings) -> None:
    exact = replace(survey, lower=survey.age, upper=survey.age)
    solution = maximise(plan.model(exact, Constant()))
    findings.record(identification.ONE_AGE, misfit.overdispersion(solution))
    findings.record(identification.accuracy(solution))
    for method in plan.methods:
        # With one cell, Styblo's first step is already the likelihood's answer.
        same = method == "styblo" and plan.observation.is_perfect
        with findings.guarding(method):
            fit = _fit("maximum-likelihood" if same else method, solution, None, plan, findings)
            rows.add_classic_risk(findings, replace(fit, method=method))


def _analyse_curves(plan: Plan, survey: Survey, findings: Findings) -> None:
    fits = []
    for curve in progress.steps(plan.curves):
        subject = f"{curve.name.capitalize()} curve" if len(plan.curves) > 1 else ""
        with findings.about(subject, curve.name):
            model = plan.model(survey, curve)
            obstacle = model.why_unidentifiable()
            if obstacle is not None:
                finding = f"The {curve.name} curve is not identified: " + obstacle.reason + "."
                message = Message(finding, obstacle.remedy)
                findings.check("identification", "fail", message)
            else:
                fits += _analyse_curve(plan, model, curve is plan.curves[0], findings)
    compare_curves(findings, fits)


def _analyse_curve(plan: Plan, model: SurveyModel, leads: bool, findings: Findings) -> list[Fit]:
    solution, level = maximise(model), findings.level
    findings.assume(*assumptions.of_model(model))
    add_age_regression(findings, model)
    suspects = single_rows.suspects(solution)
    gross = misfit.swallowed(solution, suspects)
    # On a plateau, a trend that runs away is no news.
    flat = leads and plateau.check(findings, model)
    fits = []
    for method in progress.steps(plan.methods):
        with findings.guarding(method, expect_unidentified=flat):
            fit = _fit(method, solution, gross, plan, findings)
            fits.append(fit)
            rows.add_fit(findings, fit, plan.options.to)
            findings.record(identification.of_trend(fit, level))
    if plan.project is not None:
        for fit in fits:
            plan.project(fit.fitted_curve, leads and fit is fits[-1], findings)
    findings.record(misfit.of_curve(solution, gross), *identification.of_model(solution))
    if leads:
        findings.record(misfit.overdispersion(solution), misfit.falling_tail(solution))
        findings.record(single_rows.influence(solution, suspects, level))
    if fits:
        findings.record(identification.of_shape(fits[-1], level))
        age_and_time.check(findings, plan, solution, fits[-1])
    if fits and leads:
        findings.record(methods_agree(solution, fits, level))
        rows.add_cohorts(findings, fits[-1])
        rows.add_s_and_c(findings, fits)
    return fits


def _fit(method: str, solution: Solution, gross: str | None, plan: Plan, findings: Findings) -> Fit:
    """`gross` is any misfit that the scatter has swallowed."""
    fit = FITTERS[method](solution, plan, findings)
    if fit.posterior is not None:
        findings.record(
            identification.of_priors(fit, solution, plan.settings),
            identification.rests_on_prior(solution),
            misfit.posterior_predictive(fit, gross, plan.settings.rng(findings.group)),
        )
    return fit
