"""Run every method and curve on every group of a survey."""

from dataclasses import replace
from functools import partial

import numpy as np

from estimation.infection.checks import (
    age_and_time,
    cutoff,
    identification,
    misfit,
    plateau,
    single_rows,
)
from estimation.infection.checks.agreement import methods_agree
from estimation.infection.checks.comparison import compare_curves
from estimation.infection.fitting.age_regression import add_age_regression
from estimation.infection.fitting.induration import add_induration
from estimation.infection.fitting.joint import add_joint_fits
from estimation.infection.fitting.likelihood import maximise
from estimation.infection.fitting.methods import FITTERS
from estimation.infection.fitting.no_positives import add_no_positives
from estimation.infection.fitting.repeat_tests import add_repeat_risks
from estimation.infection.fitting.search import Solution
from estimation.infection.model.curves.constant import Constant
from estimation.infection.model.fit import Fit
from estimation.infection.model.prevalence import SurveyModel
from estimation.infection.model.readings import Readings
from estimation.infection.model.survey import Survey
from estimation.infection.outputs import assumptions, rows
from estimation.infection.plan import Plan
from estimation.inference import progress
from estimation.results.findings import Findings, for_each_group


def analyse(survey: Survey, readings: Readings | None, plan: Plan) -> Findings:
    options, findings = plan.options, Findings(plan.options.level)
    groups, fitted = {}, []
    for label, own in survey.groups.items():
        with np.errstate(all="ignore"):
            kept, check = single_rows.infants(survey.subset(own), plan.observation)
        findings.for_group(label).record(check)
        fitted.append(own[kept])
        part = survey.subset(own[kept])
        groups[label] = part, readings and readings.like(part)
    analyse_group = partial(_analyse_group, plan)
    findings.extend(for_each_group(analyse_group, groups, options.level, options.workers))
    if len(groups) > 1:
        with np.errstate(all="ignore"):
            add_joint_fits(findings, survey.subset(np.sort(np.hstack(fitted))), plan)
    findings.assume(*plan.observation.describe(), assumptions.of_errors(survey))
    return findings


def _analyse_group(plan: Plan, data: tuple[Survey, Readings | None], findings: Findings) -> None:
    (survey, readings), options = data, plan.options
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
            if reason := identification.impossible(model):
                message = f"The {curve.name} curve is not identified: {reason}."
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
