"""Is a trend one of time, or of age?

In one survey, a hazard h exp(s (t - T)) at every age and a hazard h exp(-s a) in every year give
the same prevalence. Only surveys of the same ages in different years tell them apart.
"""

from functools import partial

import numpy as np
from scipy.special import fdtrc

from estimation.curves.age_and_time import AgeAndTime
from estimation.errors import NotApplicable, NotIdentified
from estimation.inference.priors import describe
from estimation.messages import Message, flag, significant
from estimation.results.checks import Check
from estimation.results.findings import Findings
from estimation.survey.checks.misfit import ALARM, FEWEST_DF, p_of_smooth_departure, p_text
from estimation.survey.checks.single_rows import KNOWN_VARIANCE_DF
from estimation.survey.fitting import bayes, scatter
from estimation.survey.fitting.frequentist import to_fit
from estimation.survey.fitting.likelihood import deviance, maximise
from estimation.survey.fitting.search import Solution
from estimation.survey.model.fit import Fit
from estimation.survey.model.prevalence import SurveyModel
from estimation.survey.outputs.rows import add_age_adjusted
from estimation.survey.plan import Plan


def check(findings: Findings, plan: Plan, solution: Solution, lead: Fit) -> None:
    """`lead` is the fit whose trend the report would state."""
    model = solution.model
    if model.survey.in_one_year and model.curve._kind.has_age_term:
        findings.record(_slope_was_held(model))
    elif model.survey.in_one_year:
        findings.record(_apparent_rise(lead, findings.level))
    elif model.curve._is_styblos and not model.held and np.ptp(model.survey.age) > 0:
        _refit_with_age_term(findings, plan, solution)


def _slope_was_held(model: SurveyModel) -> Check:
    held_at = f"{model.held['s']:.4f}"
    if model.borrowed:
        held_at += ", from the exponential curve"
    message = Message(
        f"One survey cannot tell age from time. As in Mori's paper, s is held at {held_at}. "
        "The age term is true only if that is, and LOO flatters it.",
        "Surveys from several years would separate the two.",
    )
    return Check("age_and_time", "warn", message)


def _apparent_rise(fit: Fit, level: float) -> Check | None:
    """Most infections are caught young, so an apparent rise is more often age than time."""
    model = fit.model
    if model.held or "annual_decline" not in model.quantities(fit.centre):
        return None
    _, decline, upper = fit.interval(partial(model.quantity, "annual_decline"), level)[:, 0]
    if decline >= 0 or upper >= 0:
        return None
    rise = -decline
    fall_with_age = 1 - 1 / (1 + rise)
    by_age = flag("--curve", "age-bands") + " with " + flag("--age-break")
    message = Message(
        f"One survey cannot tell a risk that rises by {rise:.1%} a year from a steady one that "
        f"falls by {fall_with_age:.1%} with each year of age, as is usual for infections of "
        "childhood. Do not report a rise without a survey from another year.",
        "For the risk by age, use " + by_age + ".",
    )
    return Check("age_and_time", "warn", message)


def _refit_with_age_term(findings: Findings, plan: Plan, without_age: Solution) -> None:
    """Add the trend that allows for age, and say whether the age term is needed."""
    with_age = maximise(plan.model(without_age.model.survey, AgeAndTime()))
    try:
        fit = to_fit(with_age, "maximum-likelihood", findings.level)
    except (NotIdentified, NotApplicable):
        return
    if fit.parameters.draws is None:
        return
    add_age_adjusted(findings, fit)
    if "bayes" in plan.methods:
        _add_bayes(findings, plan, with_age)

    p = _p_of_age_term(without_age, with_age)
    comparison = _comparison(without_age, fit, p, findings.level)
    if p >= ALARM:
        findings.check("age_and_time", "pass", comparison)
        return
    message = Message(
        f"The risk depends on age, and Styblo's s takes that for time. {comparison} "
        "The answer above has the age term.",
        "Use " + flag("--curve", AgeAndTime.name) + " for its figures and its eradication year.",
    )
    findings.check("age_and_time", "warn", message)

    p_of_misfit = p_of_smooth_departure(with_age)
    if p_of_misfit is not None and p_of_misfit < ALARM:
        finding = "Even with the age term, the curve misses a pattern in age or year."
        findings.record(Check("fit", "warn", finding, curve=AgeAndTime.name))


def _p_of_age_term(without_age: Solution, with_age: Solution) -> float:
    """The F test of the fall in deviance, over the dispersion that is left with the age term."""
    survey = without_age.model.survey
    gain = (deviance(survey, without_age.fitted) - deviance(survey, with_age.fitted)).sum()
    dispersion = scatter.dispersion(survey, with_age.fitted, with_age.df)
    df: float
    if survey.design is not None:
        df = survey.design.df
    elif with_age.df >= FEWEST_DF:
        df = with_age.df
    else:
        df = KNOWN_VARIANCE_DF
    return float(fdtrc(1, df, max(gain, 0) / dispersion))


def _add_bayes(findings: Findings, plan: Plan, solution: Solution) -> None:
    bayesian = plan.bayesian(solution.model)
    try:
        fit = bayes.quick_fit(solution, bayesian, plan.settings)
    except NotApplicable:
        return
    findings.priors |= describe(bayesian.priors)
    add_age_adjusted(findings, fit)


def check_bands(findings: Findings, styblo: Solution, free_in_age: Solution, p: float) -> None:
    """Where the data chose: `p` is that of the hazard's steps between bands of age."""
    if np.isnan(p):
        return
    try:
        fit = to_fit(free_in_age, "maximum-likelihood", findings.level)
    except (NotIdentified, NotApplicable):
        return
    comparison = _comparison(styblo, fit, p, findings.level)
    if p >= ALARM:
        add_age_adjusted(findings, fit)
        findings.assume(fit.model.curve.describe())
        findings.check("age_and_time", "pass", comparison)
        return
    finding = (
        f"The risk depends on age, and Styblo's s takes that for time. {comparison} The answer, "
        "and all that follows from it, allows for age."
    )
    findings.check("age_and_time", "warn", Message(finding, concerns="method"))


def _comparison(without_age: Solution, with_age: Fit, p: float, level: float) -> str:
    lower, adjusted, upper = with_age.interval(lambda values: values["s"], level)[:, 0]
    return (
        f"With an age term, s is {adjusted:.3f} ({lower:.3f} to {upper:.3f}) by likelihood, "
        f"against {without_age.point['s'].item():.3f} without one ({p_text(p)})."
    )


def late_start(late: Solution, leads: bool) -> Check:
    """Without young children, a steady risk that starts late looks like a falling one."""
    age = np.floor(late.model.survey.lower.min())
    risk = -np.expm1(-late.point["hazard_by_age"][0, 1])
    message = Message(
        f"Nobody under {age:g} was tested. A steady risk of {significant(100 * risk)}% a year from "
        f"that age fits {'better than' if leads else 'about as well as'} a risk that has fallen "
        "over the years, and one survey cannot settle which is true.",
        "For the risk by age, give "
        + flag("--curve", "age-bands")
        + " "
        + flag("--age-break", age)
        + ".",
    )
    return Check("age_and_time", "warn", message)
