"""Would the Bayesian fit produce surveys like this one?"""

import math

import numpy as np

from estimation.messages import Message
from estimation.results.checks import Check
from estimation.survey.checks.misfit import ALARM, TRY_ANOTHER_CURVE, p_text
from estimation.survey.model.fit import Fit

_MOST_REPLICATES = 1000  # ten of them lie beyond the alarm
_FEWEST_ROWS = 3  # that can show a run
_TINY = 1e-12  # keeps a divisor off zero


def check(fit: Fit, hidden_misfit: str | None, rng: np.random.Generator) -> Check | None:
    """`hidden_misfit` is what `misfit.taken_for_scatter` found."""
    survey = fit.model.survey
    if hidden_misfit is not None:
        finding = "Replicates match these rows only because the scatter has absorbed the misfit."
        return Check("posterior_predictive", "warn", finding, "bayes")
    if len(survey) < _FEWEST_ROWS:
        return None

    p_of_worst_row, p_of_runs = _p_values(fit, rng)
    if survey.design is not None:
        p_of_worst_row = 1.0  # replicates cannot mimic single rows of a weighted sample
    p = min(p_of_worst_row, p_of_runs)
    if p >= ALARM:
        alike = f"runs of residuals like these ({p_text(p_of_runs)})"
        if survey.design is None:
            alike += f" and a worst row like this one ({p_text(p_of_worst_row)})"
        finding = f"Surveys replicated from the posterior have {alike}."
        return Check("posterior_predictive", "pass", finding, "bayes")
    if p_of_runs < p_of_worst_row:
        finding = f"Replicated surveys seldom have runs of residuals as long ({p_text(p)})."
    else:
        finding = f"Replicated surveys seldom have a row as far from the curve ({p_text(p)})."
    return Check("posterior_predictive", "warn", Message(finding, TRY_ANOTHER_CURVE), "bayes")


def _p_values(fit: Fit, rng: np.random.Generator) -> tuple[float, float]:
    """The shares of replicated surveys with a worst row as bad, and with runs as long.

    Each posterior draw gives one replicate. Its residuals and the survey's own are taken from that
    draw's curve, on the arcsine-root scale, in units of each row's SD among the replicates.
    """
    assert fit.posterior is not None and fit.bayesian is not None
    survey = fit.model.survey
    values = {}
    for name, draws in fit.posterior.values.items():
        thinning = math.ceil(len(draws) / _MOST_REPLICATES)
        values[name] = draws[::thinning]
    fitted = fit.model.prevalence_of_draws(values)
    replicates = fit.bayesian.replicate(fitted, values, rng)

    expected = np.arcsin(fitted**0.5)
    replicated_residuals = np.arcsin(replicates**0.5) - expected
    observed_residuals = np.arcsin(survey.prevalence**0.5) - expected
    sd = replicated_residuals.std(axis=0) + _TINY
    by_year_and_age = np.lexsort((survey.age, survey.year))
    replicated = _centred((replicated_residuals / sd)[:, by_year_and_age])
    observed = _centred((observed_residuals / sd)[:, by_year_and_age])

    p_of_worst_row = np.mean(_worst_row(replicated) >= _worst_row(observed))
    p_of_runs = np.mean(_autocorrelation(replicated) >= _autocorrelation(observed))
    return float(p_of_worst_row), float(p_of_runs)


def _centred(residuals: np.ndarray) -> np.ndarray:
    return residuals - residuals.mean(axis=1, keepdims=True)


def _worst_row(residuals: np.ndarray) -> np.ndarray:
    return np.abs(residuals).max(axis=1)


def _autocorrelation(residuals: np.ndarray) -> np.ndarray:
    """Between neighbouring rows, for each draw. It is high where residuals come in runs."""
    products = (residuals[:, 1:] * residuals[:, :-1]).sum(axis=1)
    return products / ((residuals**2).sum(axis=1) + _TINY)
