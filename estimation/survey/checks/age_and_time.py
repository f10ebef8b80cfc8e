"""Is a trend one of time, or of age?

In one survey, a hazard h exp(s (t - T)) at every age and a hazard h exp(-s a) in every year give
the same prevalence. Only surveys of the same ages in different years tell them apart.
"""

from dataclasses import replace

import numpy as np
from scipy.special import fdtrc

from estimation.curves.age_and_time import AgeAndTime
from estimation.errors import NotApplicable, NotIdentified
from estimation.inference.diagnostics import convergence_status
from estimation.inference.priors import describe
from estimation.messages import Message
from estimation.results.checks import Check
from estimation.results.findings import Findings
from estimation.survey.checks.misfit import ALARM, p_text, smooth_departure
from estimation.survey.fitting import bayes, scatter
from estimation.survey.fitting.frequentist import to_fit
from estimation.survey.fitting.likelihood import deviance, maximise
from estimation.survey.fitting.search import Solution
from estimation.survey.model.fit import Fit
from estimation.survey.outputs.rows import add_age_adjusted
from estimation.survey.plan import Plan


def check(findings: Findings, plan: Plan, solution: Solution, lead: Fit) -> None:
    """`lead` is the fit whose trend the report would state."""
    model = solution.model
    if model.survey.in_one_year:
        findings.record(_held(solution) or _rising(lead, findings.level))
    elif model.curve._is_styblos and not model.held and np.ptp(model.survey.age) > 0:
        _with_an_age_term(findings, plan, solution)


def _held(solution: Solution) -> Check | None:
    model = solution.model
    if not model.curve._has_age_term:
        return None
    message = (
        "One survey cannot tell age from time. As in Mori's paper, s is held at "
        f"{model.held['s']:.4f}{', from the exponential curve' * model.borrowed}. The age term is "
        "true only if that is, and LOO flatters it. Surveys from several years would separate "
        "the two."
    )
    return Check("age_and_time", "warn", message)


def _rising(fit: Fit, level: float) -> Check | None:
    """Most infections are caught young, so an apparent rise is more often age than time."""
    model = fit.model
    if model.held or "annual_decline" not in model.quantities(fit.centre):
        return None
    _, decline, upper = fit.interval(lambda v: model.quantity("annual_decline", v), level)[:, 0]
    if decline >= 0 or upper >= 0:
        return None
    message = (
        f"One survey cannot tell a risk that rises by {-decline:.1%} a year from a steady one that "
        f"falls by {1 - 1 / (1 - decline):.1%} with each year of age, as is usual for infections "
        "of childhood. Do not report a rise without a survey from another year. For the risk by "
        "age, use --curve age-bands with --age-break."
    )
    return Check("age_and_time", "warn", message)


def _with_an_age_term(findings: Findings, plan: Plan, plain: Solution) -> None:
    survey, level = plain.model.survey, findings.level
    solution = maximise(plan.model(survey, AgeAndTime()))
    try:
        fit = to_fit(solution, "maximum-likelihood", level)
    except (NotIdentified, NotApplicable):
        return
    if fit.parameters.draws is None:
        return
    add_age_adjusted(findings, fit)
    if "bayes" in plan.methods:
        _add_bayes(findings, plan, solution)
    gain = (deviance(survey, plain.fitted) - deviance(survey, solution.fitted)).sum()
    df = survey.design.df if survey.design else solution.df if solution.df >= 0.5 else 1e6
    p = float(fdtrc(1, df, max(gain, 0) / scatter.dispersion(survey, solution.fitted, solution.df)))
    lower, adjusted, upper = fit.interval(lambda values: values["s"], level)[:, 0]
    found = (
        f"With an age term, s is {adjusted:.3f} ({lower:.3f} to {upper:.3f}) by likelihood, "
        f"against {plain.point['s'].item():.3f} without one ({p_text(p)})."
    )
    if p >= ALARM:
        findings.check("age_and_time", "pass", found)
        return
    message = (
        f"The risk depends on age, and Styblo's s takes that for time. {found} The answer above "
        "has the age term; --curve age-and-time gives its figures and its eradication year."
    )
    findings.check("age_and_time", "warn", message)
    if (left := smooth_departure(solution)) is not None and left.status == "warn":
        message = "Even with the age term, the curve misses a pattern in age or year."
        findings.record(replace(left, message=Message(message), curve=AgeAndTime.name))


def _add_bayes(findings: Findings, plan: Plan, solution: Solution) -> None:
    try:
        settings = replace(plan.settings, sampler="importance")
        fit = bayes.fit(solution, plan.bayesian(solution.model), settings)
    except NotApplicable:
        return
    assert fit.posterior is not None and fit.bayesian is not None
    if convergence_status(fit.posterior) != "fail":
        findings.priors |= describe(fit.bayesian.priors)
        add_age_adjusted(findings, fit)
