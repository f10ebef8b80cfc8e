"""One way to call each method, which also records what is peculiar to it."""

from collections.abc import Callable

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
    model, own = likelihood.model, least_squares.minimise(likelihood)
    fit = least_squares.fit(own, likelihood, findings.level)
    findings.assume(assumptions.PROFILE if fit.on_edge else assumptions.LEAST_SQUARES)
    if not fit.on_edge and (error := least_squares.textbook_error_of_s(own)) is not None:
        findings.add("s_textbook_error", fit.method, error, curve=model.curve.name)
    return fit


def _maximum_likelihood(likelihood: Solution, plan: Plan, findings: Findings) -> Fit:
    fit = to_fit(likelihood, "maximum-likelihood", findings.level)
    findings.assume(*[assumptions.PROFILE] * fit.on_edge)
    return with_scale_limits(fit, likelihood, findings.level)


def _bayes(likelihood: Solution, plan: Plan, findings: Findings) -> Fit:
    fit = bayes.fit(likelihood, plan.bayesian(likelihood.model), plan.settings)
    curve = fit.model.curve.name
    leads = curve not in plan.curve_names[1:]
    findings.keep(bayes.stored(fit, prefix="" if leads else f"{curve.replace('-', '_')}_"))
    return fit


# Each takes the model at its maximum likelihood, from which all of them start.
FITTERS: dict[str, Callable[[Solution, Plan, Findings], Fit]] = {
    "styblo": _styblo,
    "least-squares": _least_squares,
    "maximum-likelihood": _maximum_likelihood,
    "bayes": _bayes,
}
