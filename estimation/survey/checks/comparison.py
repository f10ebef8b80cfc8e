"""Several curves on one survey, compared by AIC and by leave-one-out cross-validation."""

from collections.abc import Sequence

import numpy as np

from estimation.inference.arrays import over_draws
from estimation.inference.generations import leave_one_out
from estimation.inference.importance import MAX_PARETO_K
from estimation.inference.intervals import critical_value
from estimation.inference.model import CHAINS
from estimation.inference.priors import size_of, stated
from estimation.results.findings import Findings
from estimation.survey.fitting import scatter
from estimation.survey.fitting.likelihood import deviance
from estimation.survey.model.fit import Fit

_FEWEST_ROWS, _FEWEST_SPARE = 6, 3  # a difference's error comes from the spread of its rows


def compare_curves(findings: Findings, fits: Sequence[Fit]) -> None:
    """Add each curve's distance from the best, on the deviance scale: smaller is better."""
    if len({fit.model.curve.name for fit in fits}) < 2:
        return
    rows = len(fits[0].model.survey)
    parameters = max(size_of(stated(fit.model.priors)) for fit in fits)
    if rows < (needed := max(_FEWEST_ROWS, parameters + _FEWEST_SPARE)):
        message = f"The curves are not ranked: that takes {needed} rows, and there are {rows}."
        findings.check("comparison", "warn", message)
        return
    by_likelihood = [fit for fit in fits if fit.method == "maximum-likelihood"]
    if len(by_likelihood) > 1:
        _add_differences(findings, "aic_difference", by_likelihood, _aic(by_likelihood))
    by_bayes = [fit for fit in fits if fit.method == "bayes"]
    if len(by_bayes) > 1:
        _add_differences(
            findings, "loo_difference", by_bayes, [_loo(findings, f) for f in by_bayes]
        )
    findings.assume(
        "Curves are compared on the deviance scale, by AIC divided through by the dispersion and "
        "by leave-one-row-out cross-validation. With a design, both use its design effect, "
        "which is approximate."
    )


def _aic(fits: Sequence[Fit]) -> list[np.ndarray]:
    survey = fits[0].model.survey
    fitted = [fit.model.prevalence(fit.centre)[0] for fit in fits]
    dispersion = min(
        scatter.dispersion(survey, values, len(survey) - fit.effective_parameters)
        for fit, values in zip(fits, fitted, strict=True)
    )
    return [
        deviance(survey, values) / dispersion + 2 * fit.effective_parameters / len(survey)
        for fit, values in zip(fits, fitted, strict=True)
    ]


def _loo(findings: Findings, fit: Fit) -> np.ndarray:
    assert fit.parameters.draws is not None and fit.bayesian is not None
    survey = fit.model.survey
    pointwise = over_draws(fit.bayesian.pointwise, fit.parameters.draws, fit.model.cost)
    density, pareto_k = leave_one_out(pointwise.reshape(CHAINS, -1, len(survey)))
    if unreliable := (pareto_k > MAX_PARETO_K).sum():
        message = (
            f"For the {fit.model.curve.name} curve, {unreliable} of {len(survey)} rows weigh too "
            "much for LOO to be reliable (Pareto k over 0.7)."
        )
        findings.check("loo", "warn", message, "bayes")
    return -2 * density


def _add_differences(
    findings: Findings, quantity: str, fits: Sequence[Fit], pointwise: list[np.ndarray]
) -> None:
    best = min(pointwise, key=np.sum)
    for fit, own in zip(fits, pointwise, strict=True):
        total = (own - best).sum()
        error = np.sqrt(len(own)) * (own - best).std(ddof=1)
        half = critical_value(findings.level, len(own) - 1) * error
        curve = fit.model.curve.name
        findings.add(quantity, fit.method, total, total - half, total + half, curve=curve)
