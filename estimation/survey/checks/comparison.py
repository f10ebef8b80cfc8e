"""Several curves on one survey, compared by AIC and by leave-one-out cross-validation."""

from collections.abc import Sequence

import numpy as np

from estimation.inference.arrays import over_draws
from estimation.inference.generations import leave_one_out
from estimation.inference.importance import MAX_PARETO_K
from estimation.inference.intervals import critical_value
from estimation.inference.model import CHAINS
from estimation.inference.priors import size_of, stated
from estimation.messages import Message
from estimation.results.findings import Findings
from estimation.survey.fitting import scatter
from estimation.survey.fitting.likelihood import deviance
from estimation.survey.model.fit import Fit

# A difference's error comes from the spread of its rows. How many that takes is our judgement.
_FEWEST_ROWS = 6
_FEWEST_SPARE_ROWS = 3


def compare_curves(findings: Findings, fits: Sequence[Fit]) -> None:
    """Add each curve's distance from the best, on the deviance scale: smaller is better."""
    if len({fit.model.curve.name for fit in fits}) < 2:
        return
    rows = len(fits[0].model.survey)
    parameters = max(size_of(stated(fit.model.priors)) for fit in fits)
    rows_needed = max(_FEWEST_ROWS, parameters + _FEWEST_SPARE_ROWS)
    if rows < rows_needed:
        finding = f"The curves are not ranked: that takes {rows_needed} rows, and there are {rows}."
        findings.check("comparison", "warn", finding)
        return

    by_likelihood = [fit for fit in fits if fit.method == "maximum-likelihood"]
    if len(by_likelihood) > 1:
        _add_differences(findings, "aic_difference", by_likelihood, _aic(by_likelihood))
    by_bayes = [fit for fit in fits if fit.method == "bayes"]
    if len(by_bayes) > 1:
        losses = []
        for fit in by_bayes:
            loss, pareto_k = _loo(fit)
            _check_loo(findings, fit, pareto_k)
            losses.append(loss)
        _add_differences(findings, "loo_difference", by_bayes, losses)
    findings.assume(
        "Curves are compared on the deviance scale, by AIC divided through by the dispersion and "
        "by leave-one-row-out cross-validation. With a design, both use its design effect, "
        "which is approximate."
    )


def _aic(fits: Sequence[Fit]) -> list[np.ndarray]:
    """For each fit, each row's part of its quasi-AIC. All use the least of their dispersions."""
    survey = fits[0].model.survey
    deviances = []
    dispersions = []
    for fit in fits:
        fitted = fit.model.prevalence(fit.centre)[0]
        df = len(survey) - fit.effective_parameters
        deviances.append(deviance(survey, fitted))
        dispersions.append(scatter.dispersion(survey, fitted, df))
    return [
        by_row / min(dispersions) + 2 * fit.effective_parameters / len(survey)
        for fit, by_row in zip(fits, deviances, strict=True)
    ]


def _loo(fit: Fit) -> tuple[np.ndarray, np.ndarray]:
    """For each row, -2 times its log density given the others by PSIS-LOO, and its Pareto k."""
    assert fit.parameters.draws is not None and fit.bayesian is not None
    pointwise = over_draws(fit.bayesian.pointwise, fit.parameters.draws, fit.model.cost)
    log_density, pareto_k = leave_one_out(pointwise.reshape(CHAINS, -1, len(fit.model.survey)))
    return -2 * log_density, pareto_k


def _check_loo(findings: Findings, fit: Fit, pareto_k: np.ndarray) -> None:
    unreliable = (pareto_k > MAX_PARETO_K).sum()
    if unreliable:
        finding = (
            f"For the {fit.model.curve.name} curve, {unreliable} of {len(fit.model.survey)} rows "
            "weigh too much for LOO to be reliable (Pareto k over 0.7)."
        )
        findings.check("loo", "warn", Message(finding, concerns="method"), "bayes")


def _add_differences(
    findings: Findings, quantity: str, fits: Sequence[Fit], losses: list[np.ndarray]
) -> None:
    """Each fit's loss less the best one's, with a t interval from how that varies by row."""
    best = min(losses, key=np.sum)
    for fit, loss in zip(fits, losses, strict=True):
        by_row = loss - best
        total = by_row.sum()
        error = np.sqrt(len(by_row)) * by_row.std(ddof=1)
        margin = critical_value(findings.level, len(by_row) - 1) * error
        curve = fit.model.curve.name
        findings.add(quantity, fit.method, total, total - margin, total + margin, curve=curve)
