"""All groups in one model: a shared shape with a level for each, separate or partially pooled."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from estimation.curves.constant import Constant
from estimation.errors import NotApplicable, NotIdentified
from estimation.inference import progress
from estimation.inference.arrays import Values
from estimation.inference.intervals import critical_value
from estimation.results.findings import Findings
from estimation.survey.checks import identification
from estimation.survey.checks.misfit import ALARM
from estimation.survey.fitting import bayes, least_squares
from estimation.survey.fitting.frequentist import to_fit, with_scale_limits
from estimation.survey.fitting.likelihood import maximise
from estimation.survey.model.fit import Fit
from estimation.survey.model.prevalence import SurveyModel
from estimation.survey.model.survey import Survey
from estimation.survey.outputs.rows import add_scale, derive
from estimation.survey.plan import Plan
from estimation.tables.totals import is_total

_MOST_GROUPS = 500
_MOST_GROUPS_FOR_BAYES = 8  # with separate levels; --pool is the Bayesian fit for more


def add_joint_fits(findings: Findings, survey: Survey, plan: Plan) -> None:
    if len(set(survey.group)) > _MOST_GROUPS:
        findings.skip("the joint fit of all groups", f"it takes up to {_MOST_GROUPS} groups.")
        return
    shaped = len(survey.cells) > 1 or plan.options.fixed_s is not None
    curve = plan.curves[0] if shaped else Constant()
    obstacle = plan.model(survey, curve).why_unidentifiable()
    if obstacle is not None:
        findings.skip("the joint fit of all groups", obstacle.reason + ".", obstacle.remedy)
        return
    mean = pd.Series(survey.prevalence).groupby(survey.group).transform("mean").to_numpy()
    usable = np.flatnonzero((mean > 0) & (mean < 1))
    _add_overall(findings, plan.model(survey.subset(np.arange(len(survey))), curve))
    if len(set(survey.group[usable])) > 1:
        model = replace(plan.model(survey.subset(usable), curve), levels="separate")
        for fit in _fits(findings, model, plan, "shared"):
            _add_shared(findings, fit)
        if any(curve._log_linear for curve in plan.curves):
            _check_slopes(findings)
        findings.assume(
            f"Risk ratios are ratios of hazards against {model.groups[1][0]}, from one fit in "
            "which all groups share the curve's shape. A group in which all results are the same "
            "is left out of it."
        )
    if plan.options.pool:
        model = replace(plan.model(survey.subset(np.arange(len(survey))), curve), levels="pooled")
        for fit in _fits(findings, model, plan, "pooled"):
            _add_pooled(findings, fit)
        findings.assume(
            "In the pooled fit, groups share the curve's shape and their log hazards are normal "
            "about a common mean. The frequentist intervals of their risks take that spread as "
            "known."
        )


def _add_overall(findings: Findings, model: SurveyModel) -> None:
    """One curve for everyone. Groups of different years would pass their gaps for a trend."""
    survey, curve = model.survey, model.curve
    lasts = pd.Series(survey.year).groupby(survey.group).max()
    if not curve._gives_overall_risk or np.ptp(lasts) >= 2:
        return
    if any(is_total(value) for group in lasts.index for value in re.split(", |=", group)):
        return
    try:
        fit = to_fit(maximise(model), "maximum-likelihood", findings.level)
    except (NotApplicable, NotIdentified, np.linalg.LinAlgError, ArithmeticError):
        return  # the groups' own checks say why
    last = np.array([curve.window.last])
    derive(findings, fit, "overall_risk", partial(model.risk, years=last), year=last)
    if "annual_decline" in model.quantities(fit.centre):
        own = fit.without_interval() if model.held else fit
        derive(findings, own, "overall_decline", partial(model.quantity, "annual_decline"))
    findings.assume(
        "The overall risk is that of one curve through all groups' rows, by maximum likelihood. "
        "Each group counts by its number tested, or by its sampling weights, and not by its "
        "population; nobody may be in two groups."
    )


def _fits(findings: Findings, model: SurveyModel, plan: Plan, name: str) -> Iterator[Fit]:
    progress.status(f"making the {name} fit of all groups")
    solution, level = maximise(model), plan.settings.level
    for method in plan.methods:
        try:
            if method == "maximum-likelihood":
                yield with_scale_limits(to_fit(solution, method, level), solution, level)
            elif method == "least-squares" and name == "shared":
                yield least_squares.fit(least_squares.minimise(solution), solution, level)
            elif method != "bayes":
                if not {"bayes", "maximum-likelihood"} & set(plan.methods):
                    raise NotApplicable("add maximum-likelihood or bayes")
            elif name == "shared" and len(model.groups[1]) > _MOST_GROUPS_FOR_BAYES:
                findings.assume(
                    f"With over {_MOST_GROUPS_FOR_BAYES} groups the shared-slope fit is "
                    "frequentist only; --pool gives a Bayesian one."
                )
            else:
                fit = bayes.fit(solution, plan.bayesian(model), plan.settings)
                with findings.about(f"The {name} fit"):
                    findings.keep(bayes.stored(fit, prefix=f"{name}_", part=name))
                    findings.record(identification.rests_on_prior(solution))
                yield fit
        except (NotApplicable, NotIdentified) as reason:
            asked = None if name == "pooled" else method  # --pool asks for it, whatever the methods
            findings.check("applicability", "warn", f"No {name} fit by {method}: {reason}.", asked)
        except (np.linalg.LinAlgError, ArithmeticError) as error:
            findings.check("fit", "fail", f"The {name} fit broke down ({error}).", method)


def _by_group(findings: Findings, fit: Fit) -> Iterator[tuple[np.ndarray, Findings]]:
    for number, label in enumerate(fit.model.groups[1]):
        yield np.array([number]), findings.for_group(label)


def _add_shared(findings: Findings, fit: Fit) -> None:
    model = fit.model
    names = model.quantities(fit.centre) if model.curve._built_in else {}
    if "s" in names:
        derive(findings, fit, "shared_s", lambda values: values["s"])
    for number, own in _by_group(findings, fit):

        def offset(values: Values, number: np.ndarray = number) -> np.ndarray:
            return model.offsets(values, number)

        if "c" in names:
            derive(own, fit, "shared_c", lambda v: model.curve.quantities(v)["c"] + offset(v))
        if number[0]:
            derive(own, fit, "risk_ratio", lambda values: np.exp(offset(values)))


def _add_pooled(findings: Findings, fit: Fit) -> None:
    model, year = fit.model, np.array([fit.model.curve.window.last])
    add_scale(findings, fit, "pooled_spread", "spread")
    if model.curve._log_linear:
        derive(findings, fit, "pooled_s", lambda values: values["s"])
    for number, own in _by_group(findings, fit):
        derive(own, fit, "pooled_risk", partial(model.group_risks, groups=number), year=year)


def _check_slopes(findings: Findings) -> None:
    """Cochran's test of the groups' own slopes."""
    rows = pd.DataFrame([row for row in findings.rows if row["quantity"] == "s"])
    if rows.empty:
        return
    rows = rows[(rows.method == rows.method.iloc[-1]) & (rows.upper > rows.lower)]
    if len(rows := rows.drop_duplicates("group")) < 2:
        return
    weights = (2 * critical_value(findings.level) / (rows.upper - rows.lower)) ** 2
    squares = weights @ (rows.estimate - np.average(rows.estimate, weights=weights)) ** 2
    if chdtrc(len(rows) - 1, squares) < ALARM:
        message = "The groups' trends differ, so one risk ratio does not hold for all years."
        findings.check("shared_slope", "warn", message)
    else:
        findings.check("shared_slope", "pass", "The groups' trends agree with one shared slope.")
