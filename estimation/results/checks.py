"""A check's verdict, and the checks that every Bayesian fit gets."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy.special import bdtrc, softmax

from estimation.errors import NotApplicable
from estimation.inference.diagnostics import convergence_status
from estimation.inference.model import Posterior, Settings
from estimation.inference.priors import HalfNormal, Priors, PriorSetting, stated
from estimation.messages import Message

Status = Literal["pass", "warn", "fail"]
_LEAST_KEPT = 0.5  # of the draws' worth, after reweighting
_REFIT_DRAWS = {"importance": 2000, "nuts": 1200}
_MOST_SHIFT = (0.5, 1.0)  # of the median and of a limit, in posterior SDs


@dataclass(frozen=True, init=False)
class Check:
    """A check's verdict.

    Attributes:
        status: "fail" says not to use the numbers, and "warn" that they need care.
        method: The method that it is about, or None for all of them.
        group: The label of the group that it is about.
        curve: The risk curve that it is about, or None for all of them.
    """

    name: str
    status: Status
    message: Message
    method: str | None = None
    group: str = ""
    curve: str | None = None

    def __init__(
        self,
        name: str,
        status: Status,
        message: str,
        method: str | None = None,
        group: str = "",
        curve: str | None = None,
    ) -> None:
        """Plain words are taken as a finding without a remedy."""
        vars(self).update(
            name=name,
            status=status,
            message=Message.of(message),
            method=method,
            group=str(group),
            curve=curve,
        )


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
            f"bulk ESS {posterior.ess:,.0f}, {posterior.diverging.sum()} divergences, "
            f"{posterior.saturated:.0%} of paths at the greatest tree depth."
        )
    advice = {"pass": "", "warn": " Raise --draws to be sure.", "fail": " Do not use this fit."}
    return Check("convergence", status, message + advice[status], method)


Answers = dict[str, np.ndarray]  # draws, each on a scale where its interval is about symmetric


def prior_sensitivity(
    priors: Priors,
    posterior: Posterior,
    answers: Answers,
    refit: Callable[[dict[str, PriorSetting], Settings], Answers],
    settings: Settings,
    method: str,
) -> Check:
    """How far the answers and their limits would move under priors twice as wide.

    The draws are reweighted. But they cannot show what lies beyond them, so where a few would take
    most of the weight, `refit` is given the wider priors.
    """
    chosen = stated(priors)
    squares = sum(
        ((posterior.values[n] - p.mean) ** 2).sum(axis=1) / p.sd**2 for n, p in chosen.items()
    )
    weights = softmax(3 / 8 * squares)
    wider, how = {name: _marks(draws, weights) for name, draws in answers.items()}, ""
    if 1 / (weights**2).sum() < _LEAST_KEPT * len(weights):
        doubled: dict[str, PriorSetting] = {
            name: 2 * prior.sd if isinstance(prior, HalfNormal) else (prior.mean, 2 * prior.sd)
            for name, prior in chosen.items()
        }
        sampler = posterior.sampler
        quick = replace(
            settings, draws=min(settings.draws, _REFIT_DRAWS[sampler]), sampler=sampler, retry=False
        )
        try:
            wider = {name: _marks(draws) for name, draws in refit(doubled, quick).items()}
        except (NotApplicable, ArithmeticError, np.linalg.LinAlgError):
            how = " That is rough, since the fit with those priors did not settle."
    shifts = {}
    for name, draws in answers.items():
        sd = max(np.subtract(*np.quantile(draws, [0.84, 0.16])) / 2, 1e-300)
        lower, median, upper = np.abs(wider[name] - _marks(draws)) / sd
        # With long tails, a limit is judged by the SD of a normal that has the same limit.
        tails = np.maximum(np.diff(_marks(draws)) / 1.96 / sd, 1)
        shifts[name] = median, max(lower / tails[0], upper / tails[1])
    worst = max(shifts, key=lambda name: np.divide(shifts[name], _MOST_SHIFT).max())
    message = (
        f"Priors twice as wide would move {worst} by {shifts[worst][0]:.2f} posterior SD, and a "
        f"limit of its 95% interval by {shifts[worst][1]:.2f}.{how}"
    )
    if np.greater(shifts[worst], _MOST_SHIFT).any():
        advice = " The prior matters here: check that it suits your setting (--prior)."
        return Check("prior_sensitivity", "warn", message + advice, method)
    return Check("prior_sensitivity", "pass", message, method)


def _marks(draws: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
    return np.quantile(draws, [0.025, 0.5, 0.975], weights=weights, method="inverted_cdf")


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
