"""A check's verdict, and the checks that every Bayesian fit gets."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import bdtrc, softmax

from estimation.inference.diagnostics import convergence_status
from estimation.inference.model import Posterior
from estimation.inference.priors import Priors, stated

Status = Literal["pass", "warn", "fail"]


@dataclass(frozen=True)
class Check:
    """`fail`: do not use the numbers. `warn`: they need care. `method` is None for all methods."""

    name: str
    status: Status
    message: str
    method: str | None = None
    group: str = ""


def convergence(posterior: Posterior, method: str) -> Check:
    status = convergence_status(posterior)
    if posterior.sampler == "importance":
        message = (
            f"Importance sampling: R-hat {posterior.rhat:.3f}, bulk ESS {posterior.ess:,.0f}, "
            f"Pareto k {posterior.pareto_k:.2f} (reliable under 0.7)."
        )
    else:
        message = (
            f"NUTS{', second try' if posterior.retried else ''}: R-hat {posterior.rhat:.3f}, "
            f"bulk ESS {posterior.ess:,.0f}, {posterior.diverging.sum()} divergences."
        )
    advice = {"pass": "", "warn": " Raise --draws to be sure.", "fail": " Do not use this fit."}
    return Check("convergence", status, message + advice[status], method)


def prior_sensitivity(
    priors: Priors, posterior: Posterior, answers: dict[str, np.ndarray], method: str
) -> Check:
    """How far the answers would move under priors twice as wide, by reweighting the draws."""
    squares = sum(
        (((posterior.values[name] - prior.mean) / prior.sd) ** 2).sum(axis=1)
        for name, prior in stated(priors).items()
    )
    weights = softmax(3 / 8 * squares)
    shifts = {}
    for name, draws in answers.items():
        moved = np.quantile(draws, 0.5, weights=weights, method="inverted_cdf") - np.median(draws)
        shifts[name] = abs(moved) / max(np.subtract(*np.quantile(draws, [0.84, 0.16])) / 2, 1e-300)
    worst = max(shifts, key=lambda name: shifts[name])
    message = f"Priors twice as wide would move {worst} by {shifts[worst]:.2f} posterior SD."
    if shifts[worst] > 0.5:
        advice = " The prior matters here: check that it suits your setting (--prior)."
        return Check("prior_sensitivity", "warn", message + advice, method)
    return Check("prior_sensitivity", "pass", message, method)


def predictive_coverage(observed: np.ndarray, replicated: np.ndarray, method: str) -> Check:
    """Whether the observations lie where the fitted model would put them."""
    below, above = (replicated <= observed).mean(axis=0), (replicated >= observed).mean(axis=0)
    tails = 2 * np.minimum(below, above)
    outside, count = int((tails < 0.05).sum()), len(observed)
    message = f"{outside} of {count} observations lie outside the model's own 95% range."
    if bdtrc(outside - 1, count, 0.05) < 0.01:
        return Check("posterior_predictive", "warn", f"{message} It fits badly.", method)
    if count < len(replicated) / 40 and (tails == 0).any():
        advice = " One is beyond every replicate: look for an error or a one-off event."
        return Check("posterior_predictive", "warn", message + advice, method)
    return Check("posterior_predictive", "pass", message, method)
