"""Run every method and curve on every group of a survey."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from estimation.infection import diagnostics, outputs, scatter
from estimation.infection.comparison import compare_curves
from estimation.infection.curves.age_term import AgeTerm
from estimation.infection.fitting import bayes, least_squares, styblo
from estimation.infection.fitting.frequentist import Solution, to_fit
from estimation.infection.fitting.likelihood import maximise
from estimation.infection.induration import add_induration
from estimation.infection.joint import add_joint_fits
from estimation.infection.model import Fit, SurveyModel
from estimation.infection.plan import Plan
from estimation.infection.repeat_tests import add_repeat_risks
from estimation.infection.survey import Survey
from estimation.inference import progress
from estimation.inference.arrays import NUMPY
from estimation.inference.checks import prior_sensitivity
from estimation.inference.findings import Findings, for_each_group


def analyse(survey: Survey, sizes: pd.DataFrame | None, plan: Plan) -> Findings:
    plan.check(survey)
    groups = {
        str(label): (survey.subset(rows), None if sizes is None else sizes[sizes.group == label])
        for label, rows in pd.Series(survey.group).groupby(survey.group, sort=False).indices.items()
    }
    findings = for_each_group(partial(_analyse_group, plan), groups, plan.settings.level)
    if len(groups) > 1:
        with np.errstate(all="ignore"):
            add_joint_fits(findings, survey, plan)
    findings.assume(*plan.observation.describe(), _error_model(survey))
    return findings


def _error_model(survey: Survey) -> str:
    if survey.design is not None:
        return (
            "Frequentist errors are design-based, by linearisation. The Bayesian fit is a weighted "
            "pseudo-posterior, widened to the design's covariance (Williams and Savitsky, "
            "International Statistical Review 2021), so its risk is the population's."
        )
    if survey.tested is None:
        return (
            "Numbers tested are not given, so the scatter comes from the residuals, as if equal "
            "numbers had been tested in every row."
        )
    return (
        "Frequentist intervals are the widest of the binomial, quasi-binomial and sandwich ones; "
        "under ten rows, Williams's model replaces the sandwich. The Bayesian model is "
        "beta-binomial, with noise that multiplies each row's hazard."
    )


def _analyse_group(
    plan: Plan, data: tuple[Survey, pd.DataFrame | None], findings: Findings
) -> None:
    survey, sizes = data
    outputs.add_data(findings, survey)
    outputs.add_observed(findings, survey)
    # Draws from a barely identified fit overflow; they become a risk of 1, and a check says so.
    with np.errstate(all="ignore"):
        if sizes is not None:
            add_induration(findings, survey, sizes, plan.cutoff, plan.mirror_at)
        if plan.repeat_tests:
            add_repeat_risks(findings, survey, plan.observation)
        if len(survey.cells) == 1 and plan.fixed_s is None and list(plan.curves) != ["constant"]:
            _classic(plan, survey, findings)
        else:
            _analyse_curves(plan, survey, findings)
    if not any(row["quantity"] == "risk" for row in findings.rows):
        findings.checks = [check for check in findings.checks if check.status != "pass"]
        findings.check("estimates", "fail", "No method gave a risk; the other checks say why.")


def _analyse_curves(plan: Plan, survey: Survey, findings: Findings) -> None:
    fits = []
    for curve in progress.steps(plan.curves):
        with findings.about(f"{curve.capitalize()} curve" if len(plan.curves) > 1 else ""):
            fits += _analyse_curve(plan, _model(plan, survey, curve, findings), findings)
    if len(plan.curves) > 1:
        compare_curves(findings, fits)


def _classic(plan: Plan, survey: Survey, findings: Findings) -> None:
    exact = replace(survey, lower=survey.age, upper=survey.age)
    solution = maximise(plan.model(exact, "constant"))
    findings.check(
        "trend",
        "warn",
        "One age group in one survey identifies no trend, so there is no s, c or eradication "
        "year. The risk is the classic 1 - (1 - P)^(1/age), dated at the middle of the group's "
        "life. Add ages or years, or assume a trend with --fixed-s.",
    )
    findings.record(diagnostics.overdispersion(solution), diagnostics.accuracy(solution))
    for method in plan.methods:
        # With one cell, Styblo's first step is already the likelihood's answer.
        same = method == "styblo" and plan.observation.is_perfect
        with findings.guarding(method):
            fit = _fit("maximum-likelihood" if same else method, solution, plan, findings)
            outputs.add_classic_risk(findings, replace(fit, method=method))


def _model(plan: Plan, survey: Survey, curve: str, findings: Findings) -> SurveyModel:
    model = plan.model(survey, curve)
    findings.assume(model.curve.describe())
    if model.held:
        findings.assume(f"s is held at {model.held['s']:.4g}; the intervals take it as known.")
    if isinstance(shape := model.curve, AgeTerm):
        if np.ptp(survey.year) < 1:
            message = (
                "One survey cannot tell age from time. As in Mori's paper, s is held at "
                f"{model.held['s']:.4f}{', from the exponential curve' * model.borrowed}. The age "
                "term is true only if that is, and LOO flatters it. Surveys from several years "
                "would separate the two."
            )
            findings.check("age_and_time", "warn", message)
        if model.held and model.observation.is_perfect and (survey.prevalence < 1).all():
            findings.table("age_term", _age_term_by_regression(model, shape))
    return model


def _age_term_by_regression(model: SurveyModel, curve: AgeTerm) -> pd.DataFrame:
    """Mori's own way to A and B: least squares on the cumulative hazard at band midpoints."""
    survey = model.survey
    unit = {"s": model.held["s"], "level": 0.0}
    terms = np.column_stack(curve.terms(unit, survey.year, survey.age, NUMPY))
    scale = np.exp(curve.log_hazard(unit, np.array([1900.0])))
    b, a = np.linalg.lstsq(terms, -np.log1p(-survey.prevalence))[0] * scale
    return pd.DataFrame({"s": [unit["s"]], "A": a, "B": b})


def _analyse_curve(plan: Plan, model: SurveyModel, findings: Findings) -> list[Fit]:
    survey, solution = model.survey, maximise(model)
    leads = model.curve.name == plan.curves[0]
    checks = [
        diagnostics.misfit(solution),
        diagnostics.reversion(solution),
        diagnostics.accuracy(solution),
    ]
    if leads:
        checks.append(diagnostics.overdispersion(solution))
        if model.observation.reversion == 0:
            dispersion = scatter.dispersion(survey, solution.fitted, solution.df)
            checks.append(diagnostics.falling_tail(survey, min(dispersion, _cap(survey))))
    fits = []
    for method in progress.steps(plan.methods):
        with findings.guarding(method):
            fit = _fit(method, solution, plan, findings)
            fits.append(fit)
            outputs.add_fit(findings, fit, plan.to)
            checks.append(diagnostics.identification(fit, bayes.priors_of(model, plan.priors)))
            if plan.project is not None:
                plan.project(fit, findings)
    if fits and leads:
        outputs.add_cohorts(findings, fits[-1])
        _add_s_and_c(findings, fits)
    findings.record(*checks)
    return fits


def _cap(survey: Survey) -> float:
    """A falling tail inflates the dispersion that it is judged by, so that has a limit."""
    return max(survey.design_effect, 4.0)


def _fit(method: str, solution: Solution, plan: Plan, findings: Findings) -> Fit:
    level, model = plan.settings.level, solution.model
    if method == "styblo":
        fit, steps, variants = styblo.fit(solution, level)
        findings.table("styblo_steps", steps)
        findings.table("styblo_variants", variants)
        return fit
    if method == "least-squares":
        findings.assume(
            "least-squares leans on the few rows of highest prevalence. Its interval can be "
            "slightly narrow where rows are overdispersed, and slightly wide where they are not."
        )
        own = least_squares.minimise(solution)
        fit = least_squares.fit(own, solution, level)
        if "s" in model.priors and own.df >= 0.5 and not own.penalised.any():
            error = least_squares.textbook_covariance(own)[0, 0] ** 0.5 * model.priors["s"].sd
            findings.add("s_textbook_error", method, error, curve=model.curve.name)
        return fit
    if method == "maximum-likelihood":
        return to_fit(solution, method, level)
    fit = bayes.fit(solution, plan.priors, plan.settings)
    assert fit.posterior is not None and fit.draws is not None
    priors, posterior = bayes.priors_of(model, plan.priors), bayes.reported(fit)
    latest = model.curve.log_hazard(model.complete(fit.draws), np.array([model.curve.window.last]))
    derived = outputs.quantities(fit, fit.draws) | {"risk": outputs.risk_of(latest)}
    others = model.curve.name in plan.curves[1:]
    prefix = f"{model.curve.name.replace('-', '_')}_" if others else ""
    findings.posterior(method, posterior, priors, derived, prefix)
    answers = {"the log risk": latest[:, 0]} | (
        {"s": fit.draws["s"][:, 0]} if "s" in priors else {}
    )
    chosen = {name: p for name, p in priors.items() if name not in model.observation.priors()}
    findings.record(prior_sensitivity(chosen, fit.posterior, answers, method))
    findings.record(diagnostics.rests_on_prior(solution))
    if len(model.survey) > 2:
        findings.record(diagnostics.posterior_predictive(fit, plan.settings.rng(findings.group)))
    return fit


def _add_s_and_c(findings: Findings, fits: list[Fit]) -> None:
    """The mean and covariance of s and c, from which the report draws their joint region."""
    for fit in fits:
        if fit.draws is not None and not fit.model.held:
            found = outputs.quantities(fit, fit.draws)
            if "s" in found:
                s, c = found["s"][:, 0], found["c"][:, 0]
                moments = {"s": s.mean(), "c": c.mean(), "s_sd": s.std(), "c_sd": c.std()}
                correlation = np.corrcoef(s, c)[0, 1]
                findings.table("s_and_c", {"method": [fit.method], **moments, "r": correlation})
