"""Run every method and curve on every group of a survey."""

from dataclasses import replace
from functools import partial

import numpy as np

from estimation.curves.base import Curve
from estimation.curves.constant import Constant
from estimation.eradication.fitted import Projection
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
from estimation.survey.choice import kinds
from estimation.survey.choice.prevalence import add_prevalence
from estimation.survey.choice.rule import ABOUT_AS_GOOD, Candidates, Choice, choose
from estimation.survey.fitting import bayes, noise
from estimation.survey.fitting.age_regression import add_age_regression
from estimation.survey.fitting.average import add_average_beside
from estimation.survey.fitting.induration import add_induration
from estimation.survey.fitting.joint import add_joint_fits
from estimation.survey.fitting.likelihood import maximise
from estimation.survey.fitting.methods import FITTERS
from estimation.survey.fitting.no_positives import add_no_positives
from estimation.survey.fitting.repeat_tests import add_repeat_risks
from estimation.survey.fitting.risk_factors import add_risk_factors
from estimation.survey.fitting.rounds import add_rounds
from estimation.survey.fitting.scars import add_scars
from estimation.survey.fitting.search import Solution
from estimation.survey.fitting.unequal_risk import add_unequal_risk
from estimation.survey.model.fit import Fit
from estimation.survey.model.survey import Survey
from estimation.survey.outputs import assumptions, rows
from estimation.survey.outputs.observed import ShareTable, add_shares
from estimation.survey.outputs.standardised import add_standardised
from estimation.survey.plan import Plan
from estimation.survey.study import GroupSurvey
from estimation.survey.titre_analysis import analyse_titres

# One of these answers a survey.
_RISKS = ("risk", "average_risk", "survey_prevalence")
_ROWS_OF_KIND = {
    kinds.AVERAGE: rows.add_leading_average,
    kinds.AGE: rows.add_leading_age,
    kinds.CURVED: rows.add_leading_curved,
    kinds.LATE: rows.add_leading_late,
}


def compare_groups(study: Study[Plan, GroupSurvey], findings: Findings) -> None:
    """The fits of all groups together, and the assumptions that they share."""
    plan = study.plan
    groups = list(study.groups.values())
    whole = groups[0].whole
    if "same_people" in study.settings:
        findings.assume(assumptions.SAME_PEOPLE)
    elif len(groups) > 1 and not plan.options.mixture:
        fitted_rows = np.sort(np.hstack([group.rows for group in groups]))
        everyone = groups[0].everyone.subset(fitted_rows)
        if not any(group.total_over for group in study.groups):
            add_shares(findings, everyone, groups[0].ages, plan.observation)
        with np.errstate(all="ignore"):
            add_joint_fits(findings, whole.subset(fitted_rows), everyone, plan, study.groups)
    if not plan.options.mixture:
        findings.assume(*plan.observation.describe(), assumptions.of_errors(whole))


def analyse_group(plan: Plan, group: GroupSurvey, findings: Findings) -> None:
    # Draws from a barely identified fit overflow; they become a risk of 1, and a check says so.
    with np.errstate(all="ignore"):
        if group.titres is None:
            _analyse_results(plan, group, findings)
        else:
            analyse_titres(plan, group, findings)
    is_explained = any(check.name == "separation" for check in findings.checks)
    if not is_explained and not any(row["quantity"] in _RISKS for row in findings.rows):
        findings.checks = [check for check in findings.checks if check.status != "pass"]
        findings.check("estimates", "fail", "No method gave a risk; the other checks say why.")


def _analyse_results(plan: Plan, group: GroupSurvey, findings: Findings) -> None:
    """Analyse a survey in which each person is either positive or negative."""
    survey = group.survey
    rows.add_data(findings, survey)
    rows.add_observed(findings, survey)
    add_shares(findings, survey, group.ages, plan.observation, group.breakdowns)
    if group.population is not None:
        table = ShareTable(findings, plan.observation)
        add_standardised(table, survey, group.ages, group.population, group.by_sex)
    candidates = Candidates(plan, survey)
    curve = _analyse_risk(candidates, findings)
    add_rounds(findings, candidates.rounds, _rounds_lead(findings))
    if group.readings is not None:
        cutoff.add_cutoffs(findings, group.readings, plan, curve)
    sizes = group.indurations
    if sizes is not None:
        add_induration(findings, sizes, plan.options.infected_by)
        findings.record(cutoff.round_readings(sizes.by_cutoff, sizes.readings))
    if group.parts is not None:
        scores = None if sizes is None else sizes.scores(plan.options.infected_by)
        add_scars(findings, group.parts, plan.observation, scores)
    if plan.options.repeat_tests:
        add_repeat_risks(findings, survey, plan.observation)
    if group.factors is not None:
        add_risk_factors(findings, group.factors, plan, curve)


def _rounds_lead(findings: Findings) -> bool:
    chosen = findings.tables.get("leading", [])[-1:]
    return any(
        (table.group.item(), table.kind.item()) == (findings.group, kinds.ROUNDS)
        for table in chosen
    )


def _add_levels(findings: Findings, solution: Solution) -> None:
    """Say which levels of noise the leading fit's intervals include."""
    rounds_vary = noise.round_shifts(solution, findings.level) is not None
    if _rounds_lead(findings):
        rounds_vary = len(solution.model.survey.rounds) >= noise.FEWEST_ROUNDS
    has_spare_rows = solution.df >= misfit.FEWEST_DF
    sentence = assumptions.of_levels(solution.model.survey, has_spare_rows, rounds_vary)
    findings.table("noise", {"levels": [sentence]})
    findings.assume(sentence)


def _analyse_risk(candidates: Candidates, findings: Findings) -> Curve | None:
    """Returns the curve that leads, or None where the prevalence does."""
    plan = candidates.plan
    survey = candidates.survey
    if survey.tested is not None and not survey.prevalence.any():
        add_no_positives(findings, survey, plan)
        return plan.curves[0]
    trend_is_assumed = plan.options.fixed_s is not None or plan.curve_names == ["constant"]
    if len(survey.cells) == 1 and not trend_is_assumed:
        _analyse_one_age(plan, survey, findings)
        return Constant()
    if plan.data_choose:
        return _analyse_choice(candidates, findings)
    _analyse_named_curves(candidates, findings)
    return plan.curves[0]


def _analyse_one_age(plan: Plan, survey: Survey, findings: Findings) -> None:
    """The classic risk, which takes everyone to be of the band's middle age."""
    at_middle_age = replace(survey, lower=survey.age, upper=survey.age)
    solution = maximise(plan.model(at_middle_age, Constant()))
    _add_levels(findings, solution)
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
            rows.offer(findings, replace(fit, method=method))
            if method in plan.likelihood_methods:
                rows.add_average_risk(findings, fit)


def _analyse_choice(candidates: Candidates, findings: Findings) -> Curve | None:
    plan = candidates.plan
    choice = choose(candidates)
    rows.add_choice(findings, choice.kind, choice.reason)
    findings.assume(choice.reason)
    shape = candidates.shape
    if shape is not None and shape.kind in (choice.kind, plateau.RISING):  # else it is explained
        plateau.record(findings, candidates.styblo.model, shape)

    if choice.kind in (kinds.TREND, kinds.ROUNDS):
        first_check = len(findings.checks)
        fits = _analyse_curve(plan, candidates.styblo, findings, leads=True)
        if choice.kind == kinds.ROUNDS and plan.project is None:
            findings.mark_as_beside(first_check, candidates.styblo.model.curve.name)
        if fits and candidates.survey.in_one_year:
            age_and_time.check(findings, plan, candidates.styblo, fits[-1])
            add_unequal_risk(findings, candidates.styblo)
    else:
        beside = _add_styblo_beside(plan, candidates.styblo, findings)
        project = plan.project
        is_doubtful = choice.kind == kinds.AVERAGE and candidates.has_doubtful_trend
        if project is not None and (is_doubtful or choice.kind == kinds.LATE):
            # A constant past would be no safer than that trend, so it is not projected.
            for fit in beside:
                project(fit.fitted_curve, fit is beside[-1], findings)
            project = None
        _analyse_other_lead(candidates, choice, findings, project)
    if choice.kind != kinds.AVERAGE:
        add_average_beside(findings, plan, candidates.constant)
    if choice.solution is None:
        return None

    if choice.kind in (kinds.TREND, kinds.LATE) and candidates.late_gain > -ABOUT_AS_GOOD:
        assert candidates.late is not None
        findings.record(age_and_time.late_start(candidates.late, choice.kind == kinds.LATE))
    if candidates.free_in_age is not None:
        age_and_time.check_bands(
            findings, candidates.styblo, candidates.free_in_age, candidates.p_of_age
        )
    curve = choice.solution.model.curve
    plausible.check(findings, candidates.survey, plan, curve, choice.kind)
    return curve


def _analyse_other_lead(
    candidates: Candidates, choice: Choice, findings: Findings, project: Projection | None
) -> None:
    """Analyse what leads in place of Styblo's curve: another curve, or the prevalence."""
    plan = candidates.plan
    solution = choice.solution
    if solution is None:
        add_prevalence(findings, candidates, choice)
        findings.record(identification.accuracy(candidates.styblo))
        if choice.kind == kinds.UNFIT:  # where one wrong row may be the whole cause
            suspects = single_rows.suspects(candidates.styblo)
            findings.record(single_rows.influence(candidates.styblo, suspects, findings.level))
        if plan.project is not None:
            findings.assume(assumptions.NO_PROJECTION)
        return
    if choice.kind == kinds.AVERAGE:
        findings.assume(assumptions.AVERAGE)
        if project is not None:
            project = replace(project, eradicates=False)
    own_plan = replace(
        plan,
        options=replace(plan.options, methods=plan.likelihood_methods),
        is_quick=choice.kind == kinds.CURVED,
        curves=[*plan.curves, solution.model.curve],
        project=project,
    )
    _analyse_curve(own_plan, solution, findings, leads=True, add_rows=_ROWS_OF_KIND[choice.kind])


def _add_styblo_beside(plan: Plan, solution: Solution, findings: Findings) -> list[Fit]:
    """Styblo's s and c by every method. Nothing that is wrong with them bears on the answer."""
    curve = solution.model.curve
    findings.assume(assumptions.STYBLO_BESIDE)
    first_check = len(findings.checks)
    fits = []
    for method in progress.steps(plan.methods):
        with findings.guarding(method, expect_unidentified=True):
            fit = FITTERS[method](solution, plan, findings)
            fits.append(fit)
            rows.offer(findings, fit)
            rows.add_fit(findings, fit, plan.options.to)
            findings.record(identification.of_trend(fit, findings.level))
    rows.add_s_and_c(findings, fits)
    findings.mark_as_beside(first_check, curve.name)
    return fits


def _analyse_named_curves(candidates: Candidates, findings: Findings) -> None:
    plan = candidates.plan
    fits = []
    for curve in progress.steps(plan.curves):
        subject = f"{curve.name.capitalize()} curve" if len(plan.curves) > 1 else ""
        with findings.about(subject, curve.name):
            fits += _analyse_named_curve(plan, candidates.survey, curve, findings)
    compare_curves(findings, fits)

    constant_fits = [fit for fit in fits if type(fit.model.curve) is Constant]
    for fit in constant_fits:
        if fit.method in plan.likelihood_methods:
            rows.add_average_risk(findings, fit)
    if fits and not constant_fits:
        add_average_beside(findings, plan, candidates.constant)
    plausible.check(findings, candidates.survey, plan, plan.curves[0])


def _analyse_named_curve(plan: Plan, survey: Survey, curve: Curve, findings: Findings) -> list[Fit]:
    model = plan.model(survey, curve)
    obstacle = model.why_unidentifiable()
    if obstacle is not None:
        finding = f"The {curve.name} curve is not identified: " + obstacle.reason + "."
        findings.check("identification", "fail", Message(finding, obstacle.remedy))
        return []
    leads = curve is plan.curves[0]
    shape = plateau.shape_of(model) if leads else None
    plateau.record(findings, model, shape)
    on_plateau = shape is not None and shape.kind in kinds.OF_PREVALENCE

    solution = maximise(model)
    add_age_regression(findings, model)
    fits = _analyse_curve(plan, solution, findings, leads, on_plateau)
    if fits:
        age_and_time.check(findings, plan, solution, fits[-1])
    return fits


def _analyse_curve(
    plan: Plan,
    solution: Solution,
    findings: Findings,
    leads: bool,
    on_plateau: bool = False,
    add_rows: rows.AddRows = rows.add_fit,
) -> list[Fit]:
    """One curve by every method. The one that `leads` the report has more checks and charts."""
    level = findings.level
    findings.assume(*assumptions.of_model(solution.model))
    suspects = single_rows.suspects(solution)
    hidden_misfit = misfit.taken_for_scatter(solution, suspects)

    fits = []
    for method in progress.steps(plan.methods):
        # On a plateau, a trend that runs away is no news.
        with findings.guarding(method, expect_unidentified=on_plateau):
            fit = _fit(plan, method, solution, findings, hidden_misfit)
            fits.append(fit)
            rows.offer(findings, fit)
            add_rows(findings, fit, plan.options.to)
            findings.record(identification.of_trend(fit, level))
    if plan.project is not None:
        for fit in fits:
            plan.project(fit.fitted_curve, leads and fit is fits[-1], findings)

    findings.record(misfit.of_curve(solution, hidden_misfit))
    findings.record(identification.reversion(solution))
    findings.record(identification.accuracy(solution))
    if leads:
        _add_levels(findings, solution)
        findings.record(misfit.overdispersion(solution))
        findings.record(falling_tail.check(solution))
        findings.record(single_rows.influence(solution, suspects, level))
    if not fits:
        return fits

    leading_fit = fits[-1]  # the methods run from the simplest to the one that a report prefers
    findings.record(identification.of_shape(leading_fit, level))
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
            identification.of_priors(fit, partial(bayes.fit, solution), plan.settings),
            identification.rests_on_prior(solution),
            posterior_predictive.check(fit, hidden_misfit, plan.settings.rng(findings.group)),
        )
    return fit
