"""All groups in one model: a shared shape with a level for each, separate or partially pooled."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from estimation.curves.base import Curve
from estimation.curves.constant import Constant
from estimation.errors import NotApplicable, NotIdentified
from estimation.inference import progress
from estimation.inference.arrays import Values
from estimation.inference.intervals import critical_value
from estimation.messages import Message, flag
from estimation.results.findings import Findings
from estimation.survey.checks import identification
from estimation.survey.checks.misfit import ALARM
from estimation.survey.choice import kinds
from estimation.survey.choice.rule import Candidates, Choice, choose
from estimation.survey.fitting import bayes, least_squares
from estimation.survey.fitting.frequentist import to_fit, with_scale_limits
from estimation.survey.fitting.likelihood import maximise
from estimation.survey.fitting.search import Solution
from estimation.survey.model.fit import Fit
from estimation.survey.model.prevalence import SurveyModel
from estimation.survey.model.survey import Survey
from estimation.survey.outputs.rows import add_choice, add_scale, derive
from estimation.survey.plan import Plan
from estimation.tables.groups import Group

# These are our judgement.
_MOST_GROUPS = 500
_MOST_GROUPS_FOR_BAYES = 8  # with separate levels; --pool is the Bayesian fit for more
_YEARS_APART = 2  # from which groups were surveyed in different years


def add_joint_fits(
    findings: Findings, survey: Survey, as_sampled: Survey, plan: Plan, groups: Iterable[Group]
) -> None:
    """Add the overall risk, the risk ratios and, if it was asked for, the pooled fit.

    In `survey` each group counts by its number tested, and in `as_sampled` by its weights.
    """
    if len(set(survey.group)) > _MOST_GROUPS:
        findings.skip("the joint fit of all groups", f"it takes up to {_MOST_GROUPS} groups.")
        return
    has_shape = len(survey.cells) > 1 or plan.options.fixed_s is not None
    curve = plan.curves[0] if has_shape else Constant()
    obstacle = plan.model(survey, curve).why_unidentifiable()
    if obstacle is not None:
        findings.skip("the joint fit of all groups", obstacle.reason + ".", obstacle.remedy)
        return
    everyone = plan.model(survey.subset(np.arange(len(survey))), curve)
    has_overall_risk = curve._kind.gives_overall_risk
    if plan.data_choose and has_shape:
        kind = _choose_for_all(findings, plan, everyone.survey)
        has_overall_risk = kind in (kinds.AVERAGE, kinds.TREND, kinds.ROUNDS)
        if kind == kinds.AVERAGE:
            everyone = plan.model(everyone.survey, Constant())
    counts_people_twice = any(group.total_over for group in groups)
    if has_overall_risk and not counts_people_twice:
        _add_overall(findings, everyone.on(as_sampled))
    _add_risk_ratios(findings, survey, curve, plan)
    if plan.options.pool:
        _add_pooled(findings, replace(everyone, levels="pooled"), plan)


def _choose_for_all(findings: Findings, plan: Plan, survey: Survey) -> str:
    """The kind of answer for all rows together. Small groups can each miss a trend they share."""
    choice = choose(Candidates(plan, survey))
    can_show_trend = not (survey.in_one_year and survey.is_narrow)
    if choice.kind == kinds.AVERAGE and plan.options.pool and can_show_trend:
        choice = Choice(kinds.TREND, "Styblo's curve leads, since pooled groups share its trend.")
    reason = f"For all groups together: {choice.reason}"
    add_choice(findings, choice.kind, reason)
    findings.assume(reason)
    return choice.kind


def _add_overall(findings: Findings, model: SurveyModel) -> None:
    """One curve for everyone. Groups of different years would pass their gaps for a trend."""
    last_years = pd.Series(model.survey.year).groupby(model.survey.group).max()
    if np.ptp(last_years) >= _YEARS_APART:
        return
    try:
        fit = to_fit(maximise(model), "maximum-likelihood", findings.level)
    except (NotApplicable, NotIdentified, np.linalg.LinAlgError, ArithmeticError):
        return  # the groups' own checks say why
    last = np.array([model.curve.window.last])
    derive(findings, fit, "overall_risk", partial(model.risk, years=last), year=last)
    if model.curve._kind.has_slope:
        of_slope = fit if model.estimates_slope else fit.without_interval()
        derive(findings, of_slope, "overall_decline", partial(model.quantity, "annual_decline"))
    findings.assume(
        "The overall risk is that of one curve through all groups' rows, by maximum likelihood. "
        "Each group counts by its number tested, or by its sampling weights, and not by its "
        "population; nobody may be in two groups."
    )


def _add_risk_ratios(findings: Findings, survey: Survey, curve: Curve, plan: Plan) -> None:
    group_means = pd.Series(survey.prevalence).groupby(survey.group).transform("mean").to_numpy()
    usable = np.flatnonzero((group_means > 0) & (group_means < 1))
    if len(set(survey.group[usable])) < 2:
        return
    model = replace(plan.model(survey.subset(usable), curve), levels="separate")
    for fit in _fits(findings, model, plan, "shared"):
        if curve._kind.log_linear:
            derive(findings, fit, "shared_s", lambda values: values["s"])
        for number, label in enumerate(model.groups.labels):
            _add_group_level(findings.for_group(label), fit, number)
    _check_slopes(findings, plan)
    findings.assume(
        f"Risk ratios are ratios of hazards against {model.groups.labels[0]}, from one fit in "
        "which all groups share the curve's shape. A group in which all results are the same "
        "is left out of it."
    )


def _add_group_level(findings: Findings, fit: Fit, number: int) -> None:
    """One group's c under the shared shape, and its hazard over the first group's."""
    model = fit.model

    def log_ratio(values: Values) -> np.ndarray:
        return model.offsets(values, np.array([number]))

    def c(values: Values) -> np.ndarray:
        return model.curve.quantities(values)["c"] + log_ratio(values)

    if model.curve._kind.built_in and "c" in model.quantities(fit.centre):
        derive(findings, fit, "shared_c", c)
    if number > 0:
        derive(findings, fit, "risk_ratio", lambda values: np.exp(log_ratio(values)))


def _add_pooled(findings: Findings, model: SurveyModel, plan: Plan) -> None:
    last = np.array([model.curve.window.last])
    for fit in _fits(findings, model, plan, "pooled"):
        add_scale(findings, fit, "pooled_spread", "spread")
        if model.curve._kind.log_linear:
            derive(findings, fit, "pooled_s", lambda values: values["s"])
        for number, label in enumerate(model.groups.labels):
            risk = partial(model.group_risks, groups=np.array([number]))
            derive(findings.for_group(label), fit, "pooled_risk", risk, year=last)
    findings.assume(
        "In the pooled fit, groups share the curve's shape and their log hazards are normal "
        "about a common mean. The frequentist intervals of their risks take that spread as "
        "known."
    )


def _fits(findings: Findings, model: SurveyModel, plan: Plan, name: str) -> list[Fit]:
    """The "shared" or the "pooled" fit, by each method that can make it."""
    progress.status(f"making the {name} fit of all groups")
    likelihood = maximise(model)
    fits = []
    for method in plan.methods:
        try:
            fit = _fit_by(method, likelihood, plan, name, findings)
        except (NotApplicable, NotIdentified) as error:
            finding = f"No {name} fit by {method}: " + error.reason + "."
            message = Message(finding, error.remedy, concerns="method")
            asked = None if name == "pooled" else method  # --pool asks for it, whatever the methods
            findings.check("applicability", "warn", message, asked)
        except (np.linalg.LinAlgError, ArithmeticError) as error:
            findings.check("fit", "fail", f"The {name} fit broke down ({error}).", method)
        else:
            if fit is not None:
                fits.append(fit)
    return fits


def _fit_by(
    method: str, likelihood: Solution, plan: Plan, name: str, findings: Findings
) -> Fit | None:
    """None where the fit is left to another method."""
    level = plan.settings.level
    if method == "maximum-likelihood":
        return with_scale_limits(to_fit(likelihood, method, level), likelihood, level)
    if method == "bayes":
        return _bayes(likelihood, plan, name, findings)
    if method == "least-squares" and name == "shared":
        return least_squares.fit(least_squares.minimise(likelihood), likelihood, level)
    if "maximum-likelihood" in plan.methods or "bayes" in plan.methods:
        return None
    raise NotApplicable("add maximum-likelihood or bayes")


def _bayes(likelihood: Solution, plan: Plan, name: str, findings: Findings) -> Fit | None:
    model = likelihood.model
    if name == "shared" and len(model.groups.labels) > _MOST_GROUPS_FOR_BAYES:
        findings.assume(
            f"With over {_MOST_GROUPS_FOR_BAYES} groups the shared-slope fit is frequentist only; "
            + flag("--pool")
            + " gives a Bayesian one."
        )
        return None
    fit = bayes.fit(likelihood, plan.bayesian(model), plan.settings)
    with findings.about(f"The {name} fit"):
        findings.keep(bayes.stored(fit, prefix=f"{name}_", part=name))
        findings.record(identification.rests_on_prior(likelihood))
    return fit


def _check_slopes(findings: Findings, plan: Plan) -> None:
    """Whether the groups' own slopes agree, as the last method estimated them."""
    curves = [curve.name for curve in plan.curves if curve._kind.log_linear]
    rows = [row for row in findings.rows if row["quantity"] == "s" and row["curve"] in curves]
    if not rows:
        return
    slopes = pd.DataFrame(rows)
    slopes = slopes[(slopes.method == slopes.method.iloc[-1]) & (slopes.upper > slopes.lower)]
    slopes = slopes.drop_duplicates("group")
    if len(slopes) < 2:
        return
    errors = (slopes.upper - slopes.lower) / (2 * critical_value(findings.level))
    if _cochran_p(slopes.estimate.to_numpy(), errors.to_numpy()) < ALARM:
        message = "The groups' trends differ, so one risk ratio does not hold for all years."
        findings.check("shared_slope", "warn", message)
    else:
        findings.check("shared_slope", "pass", "The groups' trends agree with one shared slope.")


def _cochran_p(estimates: np.ndarray, errors: np.ndarray) -> float:
    """The p-value of Cochran's Q, for independent estimates of one quantity and their errors."""
    weights = 1 / errors**2
    q = weights @ (estimates - np.average(estimates, weights=weights)) ** 2
    return float(chdtrc(len(estimates) - 1, q))
