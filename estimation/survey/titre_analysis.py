"""Analyse one group's titres by a mixture, in which nobody is called positive or negative."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.special import chdtrc

from estimation.curves.base import Curve
from estimation.curves.constant import Constant
from estimation.curves.exponential import Exponential
from estimation.inference.arrays import Values
from estimation.messages import Message
from estimation.results.findings import Findings
from estimation.survey.checks import cutoff, gaps, identification, separation
from estimation.survey.checks.misfit import TRY_ANOTHER_CURVE
from estimation.survey.choice import kinds
from estimation.survey.choice.rule import NARROW_ROUND, by_test_of_trend
from estimation.survey.fitting import bayes, risk_factors
from estimation.survey.fitting.titres import FreeFit, JointFit, fit_free
from estimation.survey.model.factors import FactorSurvey
from estimation.survey.model.fit import Fit
from estimation.survey.model.prevalence import SurveyModel
from estimation.survey.model.survey import Survey
from estimation.survey.model.titres import Titres, distributions
from estimation.survey.model.two_groups import TINY
from estimation.survey.outputs import assumptions, rows
from estimation.survey.outputs.titres import Infected, add_histogram, add_infected, strata_of
from estimation.survey.plan import Plan
from estimation.survey.study import GroupSurvey

_MOST_CENSORED = 0.8  # of a group whose mean and SD are reported; our judgement


def analyse_titres(plan: Plan, group: GroupSurvey, findings: Findings) -> None:
    titres = group.titres
    assert titres is not None
    stratum = strata_of(titres.cells, group.ages)
    free = fit_free(titres.in_cells(stratum))
    titres = replace(titres, in_logs=free.peak.titres.in_logs)
    cells = _with_rough_shares(titres, free, free.shares[stratum])
    verdict = separation.check(free)
    findings.record(verdict)
    findings.assume(assumptions.of_mixture(titres.in_logs, titres.parts.design is not None))
    has_groups = verdict.status == "pass"
    add_histogram(findings, free, has_groups)
    rows.add_data(findings, cells if has_groups else replace(cells, prevalence=cells.age * np.nan))
    curve = None
    if has_groups:
        infected = Infected(free, cells, stratum)
        add_infected(findings, infected, group.ages, group.population)
        curve = _analyse_curves(plan, titres, infected, findings)
        if titres.with_factors is not None:
            by_factors = replace(titres.with_factors, in_logs=titres.in_logs)
            _add_ratios(findings, plan, by_factors, free, curve)
    if group.readings is not None:
        rows.add_observed(findings, group.survey)
        cutoff.add_cutoffs(findings, group.readings, plan, curve)


def _with_rough_shares(titres: Titres, free: FreeFit, prior: np.ndarray | float) -> Survey:
    """Return the cells, each with its people's mean chance of being infected, given their value."""
    if_not, if_infected = titres.of_each_group(free.values)
    before = np.reshape(prior, (-1, 1))
    chances = before * if_infected / (before * if_infected + (1 - before) * if_not + TINY)
    counts = titres.counts
    return replace(titres.cells, prevalence=(chances * counts).sum(axis=1) / counts.sum(axis=1))


def _analyse_curves(
    plan: Plan, titres: Titres, infected: Infected, findings: Findings
) -> Curve | None:
    """Returns the curve that leads, or None where the share infected does."""
    cells = infected.cells

    def joint(curve: Curve) -> JointFit:
        return JointFit.of(plan.model(cells, curve), titres, infected.free)

    if len(cells.cells) == 1:
        findings.record(identification.ONE_AGE)
        for fit in _fits(plan, joint(Constant()), findings, leads=True):
            rows.add_classic_risk(findings, fit)
            rows.add_average_risk(findings, fit)
        return Constant()
    if not plan.data_choose:
        for curve in plan.curves:
            _add_named(plan, joint(curve), infected, findings, leads=curve is plan.curves[0])
        return plan.curves[0]

    constant = joint(Constant())
    styblo = joint(Exponential())
    kind, reason = _choose(constant, styblo)
    leading = constant if kind == kinds.AVERAGE else styblo
    gap = _large_gap(leading, infected)
    if gap is not None:
        kind = kinds.UNFIT
        reason = f"No annual risk leads, because the {leading.model.curve.name} curve fits badly."
        finding = f"No curve of risk describes these data. {gap}"
        findings.check("fit", "warn", Message(finding, TRY_ANOTHER_CURVE))
    rows.add_choice(findings, kind, reason)
    findings.assume(reason, assumptions.AVERAGE)

    first_check = len(findings.checks)
    fits = _fits(plan, styblo, findings, leads=kind == kinds.TREND)
    for fit in fits:
        rows.add_fit(findings, fit, plan.options.to)
    if kind != kinds.TREND:
        findings.mark_as_beside(first_check, Exponential.name)
        findings.assume(assumptions.STYBLO_BESIDE)
    averages = _fits(plan, constant, findings, leads=kind == kinds.AVERAGE)
    for fit in averages:
        rows.add_leading_average(findings, fit, None)
    if kind == kinds.UNFIT:
        return None
    _project(plan, fits if kind == kinds.TREND else averages, findings, kind == kinds.TREND)
    return leading.model.curve


def _choose(constant: JointFit, styblo: JointFit) -> tuple[str, str]:
    """The kind of answer and the reason, by the same tests as with a cut-off."""
    cells = styblo.model.survey
    if not cells.in_one_year:
        return kinds.TREND, "Styblo's curve leads, because there are several rounds."
    if cells.is_narrow:
        return kinds.AVERAGE, NARROW_ROUND
    gain = 2 * (styblo.peak.log_likelihood - constant.peak.log_likelihood)
    return by_test_of_trend(float(chdtrc(1, max(gain, 0) / styblo.peak.design_effect)))


def _large_gap(joint: JointFit, infected: Infected) -> gaps.Gap | None:
    cells = infected.cells
    fitted = joint.model.prevalence(joint.values)[0]
    found = []
    for stratum in np.unique(infected.stratum):
        of_stratum = np.flatnonzero(infected.stratum == stratum)
        share = infected.of_rows(of_stratum, gaps.LEVEL)
        by_curve = float(np.average(fitted[of_stratum], weights=cells.size[of_stratum]))
        found.append(gaps.Gap(cells.name_of(of_stratum), *share[:3], by_curve))
    return gaps.largest(found)


def _add_named(
    plan: Plan, joint: JointFit, infected: Infected, findings: Findings, leads: bool
) -> None:
    curve = joint.model.curve
    subject = f"{curve.name.capitalize()} curve" if len(plan.curves) > 1 else ""
    with findings.about(subject, curve.name):
        fits = _fits(plan, joint, findings, leads)
        for fit in fits:
            rows.add_fit(findings, fit, plan.options.to)
            if type(curve) is Constant:
                rows.add_average_risk(findings, fit)
        gap = _large_gap(joint, infected)
        if gap is not None:
            findings.check("fit", "warn", Message(str(gap), TRY_ANOTHER_CURVE))
        if leads:
            _project(plan, fits, findings, eradicates=True)


def _fits(plan: Plan, joint: JointFit, findings: Findings, leads: bool) -> list[Fit]:
    """One curve by each method. The one that `leads` also gives the two distributions."""
    curve = joint.model.curve
    findings.assume(*assumptions.of_model(joint.model))
    is_first = curve.name == plan.curve_names[0] or len(joint.model.survey.cells) == 1
    prefix = "" if is_first else curve.name.replace("-", "_") + "_"
    fits = []
    for method in plan.methods:
        with findings.guarding(method, expect_unidentified=not leads):
            fit = joint.by(method, replace(plan, is_quick=not leads and plan.data_choose))
            fits.append(fit)
            rows.offer(findings, fit)
            findings.record(identification.of_trend(fit, findings.level))
            if fit.posterior is not None:
                findings.keep(
                    replace(bayes.stored(fit, prefix), leads=leads, asked=not plan.data_choose)
                )
            if fit.posterior is not None and leads:
                findings.record(identification.of_priors(fit, joint.by_bayes, plan.settings))
            for name in _seen(joint) if leads else ():
                rows.derive(findings, fit, name, partial(_of_distribution, name))
    return fits


def _seen(joint: JointFit) -> list[str]:
    """The distributions' means and SDs, without those of a group that is nearly all censored."""
    if_not, if_infected = joint.peak.titres.of_each_group(joint.values)
    censored = {"negative": if_not[0, 0], "positive": if_infected[0, -1]}
    names = distributions(joint.values)
    return [name for name in names if censored[name.partition("_")[0]] < _MOST_CENSORED]


def _of_distribution(name: str, values: Values) -> np.ndarray:
    return distributions(values)[name]


def _project(plan: Plan, fits: Sequence[Fit], findings: Findings, eradicates: bool) -> None:
    if plan.project is not None:
        project = replace(plan.project, eradicates=eradicates)
        for fit in fits:
            project(fit.fitted_curve, fit is fits[-1], findings)


def _add_ratios(
    findings: Findings, plan: Plan, titres: Titres, free: FreeFit, leading: Curve | None
) -> None:
    """The risk factors multiply the hazard within the mixture."""
    cells = _with_rough_shares(titres, free, free.shares.mean())
    factors = [factor.subset(titres.first_parts) for factor in titres.factors]

    def fit_by(model: SurveyModel, method: str) -> Fit:
        return JointFit.of(model, titres, free).by(method, plan)

    risk_factors.add_risk_factors(findings, FactorSurvey(cells, factors), plan, leading, fit_by)
