"""A check's verdict, and the checks that every Bayesian fit gets."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import bdtrc, softmax

from estimation.errors import NotApplicable
from estimation.inference.diagnostics import convergence_status, has_only_stray_divergences
from estimation.inference.importance import MAX_PARETO_K
from estimation.inference.model import Posterior, Settings
from estimation.inference.priors import HalfNormal, Priors, PriorSetting, stated
from estimation.messages import Message, aside, flag

Status = Literal["pass", "warn", "fail"]
Answers = dict[str, np.ndarray]  # draws, each on a scale where its interval is about symmetric
Refit = Callable[[dict[str, PriorSetting], Settings], Answers]

# All the limits are our judgement. For the priors:
_LEAST_KEPT = 0.5  # of the draws' worth, after reweighting
_REFIT_DRAWS = {"importance": 2000, "nuts": 1200, "pymc": 1200}
_MOST_MEDIAN_SHIFT = 0.5  # in posterior SDs
_MOST_LIMIT_SHIFT = 1.0
# A small survey's far limits always lean on the priors. This shift nearly doubles an interval.
FOR_SURVEYS = 3.0
# For the replicates:
_OUTSIDE = 0.05  # the share of observations that a true model leaves outside its range
_BAD_FIT_P = 0.01
_REPLICATES_PER_OBSERVATION = 40  # with fewer, one may well be beyond them all by chance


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
    figures = f"R-hat {posterior.rhat:.3f}, bulk ESS {posterior.ess:,.0f}"
    if posterior.sampler == "importance":
        finding = (
            f"Importance sampling: {figures}, "
            f"Pareto k {posterior.pareto_k:.2f} (reliable under {MAX_PARETO_K})."
        )
    else:
        sampler = "NUTS by pymc.sample" if posterior.sampler == "pymc" else "NUTS"
        sampler += ", second try" if posterior.retried else ""
        finding = (
            f"{sampler}: {figures}, {posterior.diverging.sum()} divergences, "
            f"{posterior.saturated:.0%} of paths at the greatest tree depth."
        )
    remedies = {
        "pass": "",
        "warn": "Raise " + flag("--draws") + " to be sure.",
        "fail": "Do not use this fit.",
    }
    status = convergence_status(posterior)
    if has_only_stray_divergences(posterior):
        return Check("convergence", status, Message(finding, concerns="method"), method)
    return Check("convergence", status, Message(finding, remedies[status]), method)


class _Shift(NamedTuple):
    """How far an answer moves, in posterior SDs: its median, and the limit that moves most."""

    median: float
    limit: float

    def severity(self, most_limit_shift: float) -> float:
        """Over 1 where either moves too far."""
        return np.maximum(self.median / _MOST_MEDIAN_SHIFT, self.limit / most_limit_shift)


def prior_sensitivity(
    priors: Priors,
    posterior: Posterior,
    answers: Answers,
    refit: Refit,
    settings: Settings,
    method: str,
    most_limit_shift: float = _MOST_LIMIT_SHIFT,
) -> Check:
    """How far the answers and their limits would move under priors twice as wide."""
    wider, is_rough = _under_wider_priors(priors, posterior, answers, refit, settings)
    shifts = {name: _shift(draws, wider[name]) for name, draws in answers.items()}
    worst = max(shifts, key=lambda name: shifts[name].severity(most_limit_shift))
    shift = shifts[worst]
    finding = (
        f"Priors twice as wide would move {worst} by {shift.median:.2f} posterior SD, and a "
        f"limit of its 95% interval by {shift.limit:.2f}."
    )
    if is_rough:
        finding += " That is rough, since the fit with those priors did not settle."
    if shift.severity(most_limit_shift) > 1:
        remedy = "The prior matters here: check that it suits your setting" + aside("--prior") + "."
        return Check("prior_sensitivity", "warn", Message(finding, remedy), method)
    return Check("prior_sensitivity", "pass", finding, method)


def _under_wider_priors(
    priors: Priors, posterior: Posterior, answers: Answers, refit: Refit, settings: Settings
) -> tuple[dict[str, np.ndarray], bool]:
    """Each answer's `_interval` under priors twice as wide, and whether those are only rough.

    The draws are reweighted. But they cannot show what lies beyond them, so where a few would take
    most of the weight, `refit` is given the wider priors.
    """
    weights = _weights_for_wider_priors(priors, posterior)
    reweighted = {name: _interval(draws, weights) for name, draws in answers.items()}
    effective_draws = 1 / (weights**2).sum()
    needs_refit = effective_draws < _LEAST_KEPT * len(weights)
    if not needs_refit:
        return reweighted, False
    refit_draws = min(settings.draws, _REFIT_DRAWS[posterior.sampler])
    quick = replace(settings, draws=refit_draws, sampler=posterior.sampler, retry=False)
    try:
        refitted = refit(_doubled(priors), quick)
    except (NotApplicable, ArithmeticError, np.linalg.LinAlgError):
        return reweighted, True
    return {name: _interval(draws) for name, draws in refitted.items()}, False


def _weights_for_wider_priors(priors: Priors, posterior: Posterior) -> np.ndarray:
    """Doubling a normal's SD turns exp(-z²/2) into exp(-z²/8), which is a factor of exp(3z²/8)."""
    squares = np.zeros(len(posterior))
    for name, prior in stated(priors).items():
        squares += ((posterior.values[name] - prior.mean) ** 2).sum(axis=1) / prior.sd**2
    return softmax(3 / 8 * squares)


def _doubled(priors: Priors) -> dict[str, PriorSetting]:
    settings: dict[str, PriorSetting] = {}
    for name, prior in stated(priors).items():
        if isinstance(prior, HalfNormal):
            settings[name] = 2 * prior.sd
        else:
            settings[name] = (prior.mean, 2 * prior.sd)
    return settings


def _interval(draws: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
    """The lower 95% limit, the median and the upper limit."""
    return np.quantile(draws, [0.025, 0.5, 0.975], weights=weights, method="inverted_cdf")


def _shift(draws: np.ndarray, other_interval: np.ndarray) -> _Shift:
    """From the draws' own interval to the other. An SD is half the range of their middle 68%."""
    sd_below, sd_above = np.quantile(draws, [0.16, 0.84])
    sd = max((sd_above - sd_below) / 2, 1e-300)
    interval = _interval(draws)
    lower, median, upper = np.abs(other_interval - interval) / sd
    # With long tails, a limit is judged by the SD of a normal that has the same limit.
    lower_tail, upper_tail = np.maximum(np.diff(interval) / 1.96 / sd, 1)
    return _Shift(median, max(lower / lower_tail, upper / upper_tail))


def predictive_coverage(observed: np.ndarray, replicated: np.ndarray, method: str) -> Check:
    """Whether the observations lie where the fitted model would put them.

    `replicated` has the shape (draws, observations).
    """
    below = (replicated <= observed).mean(axis=0)
    above = (replicated >= observed).mean(axis=0)
    p_values = 2 * np.minimum(below, above)
    count = len(observed)
    outside = int((p_values < _OUTSIDE).sum())
    chance_of_so_many = bdtrc(outside - 1, count, _OUTSIDE)
    enough_replicates = count < len(replicated) / _REPLICATES_PER_OBSERVATION

    finding = f"{outside} of {count} observations lie outside the model's own 95% range."
    if chance_of_so_many < _BAD_FIT_P:
        return Check("posterior_predictive", "warn", f"{finding} It fits badly.", method)
    if enough_replicates and (p_values == 0).any():
        remedy = "One is beyond every replicate: look for an error or a one-off event."
        return Check("posterior_predictive", "warn", Message(finding, remedy), method)
    return Check("posterior_predictive", "pass", finding, method)
