"""Ohmori's histories of risk: a level, then declines from given years."""

import math
from collections.abc import Sequence

import numpy as np

from estimation.curves.base import risk_of
from estimation.eradication.people import hazard_of
from estimation.eradication.reading import METHOD, Decline
from estimation.eradication.scenarios import MOST_LOG_HAZARD, Outlook, Paths, add_scenarios
from estimation.inference.estimate import Estimate
from estimation.inference.model import Settings
from estimation.limits import HORIZON
from estimation.results.findings import Findings

_FASTEST_DECLINE = 0.999  # a cap on a drawn rate, since a fall of 100% has no logarithm
_LEAST_RISK = 1e-300  # a floor, since a risk of 0 has no logarithm


def add_declines(
    findings: Findings,
    risk: float,
    declines: Sequence[Decline],
    weights: np.ndarray | None,
    outlook: Outlook,
) -> None:
    starts = np.array([decline.year for decline in declines])
    rates = _rates(declines, outlook.settings, outlook.settings.kept_draws)

    def log_risks(years: np.ndarray) -> Estimate[np.ndarray]:
        return rates.map(lambda drawn: math.log(risk) + _log_falls(starts, drawn, years))

    turn = outlook.future.slow_after
    if turn is None:
        turn = starts[-1]
    trend = log_risks(outlook.years_of_exposure(turn)).map(lambda logs: Paths(logs, weights))
    add_scenarios(findings, METHOD, outlook, turn, trend, _to_risk)

    years = outlook.years(starts[0])[1:]
    risks = log_risks(years).map(_to_risk)
    findings.report("risk", METHOD, risks, year=years, scenario="continues")
    findings.assume(*_describe(risk, declines))


def with_declines(
    before: Estimate[Paths],
    count: int,
    declines: Sequence[Decline],
    years: np.ndarray,
    settings: Settings,
) -> Estimate[Paths]:
    """Follow fitted log hazards up to the first decline, and the given declines from then on."""
    starts = np.array([decline.year for decline in declines])
    rates = _rates(declines, settings, count or settings.kept_draws)

    def declining(paths: Paths, drawn: np.ndarray) -> Paths:
        first_decline = np.searchsorted(years, starts[0])
        held = paths.logs[:, np.minimum(np.arange(len(years)), first_decline)]
        falls = np.exp(_log_falls(starts, drawn, years))
        risks = risk_of(np.minimum(held, MOST_LOG_HAZARD)) * falls
        return Paths(np.log(hazard_of(np.maximum(risks, _LEAST_RISK))), paths.weights)

    point = None if before.point is None else declining(before.point, rates.centre)
    if before.draws is None and rates.draws is None:
        return Estimate(point, None)
    return Estimate(point, declining(before.spread, rates.spread), before.every)


def _rates(declines: Sequence[Decline], settings: Settings, count: int) -> Estimate[np.ndarray]:
    """The yearly declines, of shape (draws, declines). They have normal draws if any has an SD."""
    rates = np.array([decline.rate for decline in declines])
    sds = np.array([decline.sd for decline in declines])
    if not sds.any():
        return Estimate(rates[None], None)
    scores = settings.rng("declines").standard_normal((count, len(sds)))
    return Estimate(rates[None], np.minimum(rates + sds * scores, _FASTEST_DECLINE))


def _log_falls(starts: np.ndarray, rates: np.ndarray, years: np.ndarray) -> np.ndarray:
    """How far the log risk has moved, of shape (draws, years), as in Ohmori (Kekkaku 1991).

    After each of `starts`, the risk is multiplied by 1 - rate every year.
    """
    ends = np.r_[starts[1:], HORIZON]
    years_under_each = np.clip(years, starts[:, None], ends[:, None]) - starts[:, None]
    return np.log1p(-rates) @ years_under_each


def _to_risk(log_risks: np.ndarray) -> np.ndarray:
    return np.exp(np.minimum(log_risks, 0))


def in_words(declines: Sequence[Decline]) -> str:
    """Such as "10% a year after 1947, then 5% a year after 1977"."""
    steps = []
    for decline in declines:
        rate = f"{decline.rate * 100:g}%"
        if decline.sd:
            rate += f" (normal, SD {decline.sd * 100:g})"
        steps.append(f"{rate} a year after {decline.year}")
    return ", then ".join(steps)


def _describe(risk: float, declines: Sequence[Decline]) -> list[str]:
    sentences = [
        f"The annual risk is {risk * 100:g}% up to {declines[0].year}, and falls by "
        f"{in_words(declines)}."
    ]
    if not any(decline.sd for decline in declines):
        sentences.append(
            "The declines are taken as exact, so only the predictive scenario has an interval. "
            "Give YEAR:RATE:SD for a decline that is uncertain."
        )
    return sentences
