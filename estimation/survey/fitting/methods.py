"""One way to call each method, which also records what is peculiar to it."""

from collections.abc import Callable
from dataclasses import replace

from estimation.results.findings import Findings
from estimation.survey.fitting import bayes, least_squares, styblo
from estimation.survey.fitting.frequentist import to_fit, with_scale_limits
from estimation.survey.fitting.search import Solution
from estimation.survey.model.fit import Fit
from estimation.survey.outputs import assumptions
from estimation.survey.plan import Plan


def _styblo(likelihood: Solution, plan: Plan, findings: Findings) -> Fit:
    fit, steps, variants = styblo.fit(likelihood, findings.level)
    findings.table("styblo_steps", steps)
    findings.table("styblo_variants", variants)
    return fit


def _least_squares(likelihood: Solution, plan: Plan, findings: Findings) -> Fit:
    solution = least_squares.minimise(likelihood)
    fit = least_squares.fit(solution, likelihood, findings.level)
    if fit.on_edge:
        findings.assume(assumptions.PROFILE)
        return fit
    findings.assume(assumptions.LEAST_SQUARES)
    error = least_squares.textbook_error_of_s(solution)
    if error is not None:
        findings.add("s_textbook_error", fit.method, error, curve=fit.model.curve.name)
    return fit


def _maximum_likelihood(likelihood: Solution, plan: Plan, findings: Findings) -> Fit:
    fit = to_fit(likelihood, "maximum-likelihood", findings.level)
    if fit.on_edge:
        findings.assume(assumptions.PROFILE)
    return with_scale_limits(fit, likelihood, findings.level)


def _bayes(likelihood: Solution, plan: Plan, findings: Findings) -> Fit:
    fit = bayes.fit(likelihood, plan.bayesian(likelihood.model), plan.settings)
    curve = fit.model.curve.name
    prefix = ""
    if curve in plan.curve_names[1:]:  # the first curve's priors and draws keep their plain names
        prefix = curve.replace("-", "_") + "_"
    was_chosen = plan.data_choose and bool(prefix)
    findings.keep(replace(bayes.stored(fit, prefix), leads=was_chosen, asked=not was_chosen))
    return fit


# Each takes the model at its maximum likelihood, from which all of them start.
FITTERS: dict[str, Callable[[Solution, Plan, Findings], Fit]] = {
    "styblo": _styblo,
    "least-squares": _least_squares,
    "maximum-likelihood": _maximum_likelihood,
    "bayes": _bayes,
}
