"""Ohmori's histories of risk: a level, then declines from given years."""

import math
from collections.abc import Sequence

import numpy as np

from estimation.eradication.reading import METHOD, Decline
from estimation.eradication.scenarios import Outlook, Paths, add_scenarios
from estimation.inference.estimate import Estimate
from estimation.inference.model import Settings
from estimation.limits import HORIZON
from estimation.results.findings import Findings

_FASTEST_DECLINE = 0.999  # a cap on a drawn rate, since a fall of 100% has no logarithm


def add_declines(
    findings: Findings,
    risk: float,
    declines: Sequence[Decline],
    weights: np.ndarray | None,
    outlook: Outlook,
) -> None:
    starts = np.array([decline.year for decline in declines])
    rates = _rates(declines, outlook.settings)

    def log_risks(years: np.ndarray) -> Estimate[np.ndarray]:
        return rates.map(lambda drawn: _log_risks(risk, starts, drawn, years))

    turn = outlook.future.slow_after
    if turn is None:
        turn = starts[-1]
    trend = log_risks(outlook.years_of_exposure(turn)).map(lambda logs: Paths(logs, weights))
    add_scenarios(findings, METHOD, outlook, turn, trend, _to_risk)

    years = outlook.years(starts[0])[1:]
    risks = log_risks(years).map(_to_risk)
    findings.report("risk", METHOD, risks, year=years, scenario="continues")
    findings.assume(*_describe(risk, declines))


def _rates(declines: Sequence[Decline], settings: Settings) -> Estimate[np.ndarray]:
    """The yearly declines, of shape (draws, declines). They have normal draws if any has an SD."""
    rates = np.array([decline.rate for decline in declines])
    sds = np.array([decline.sd for decline in declines])
    if not sds.any():
        return Estimate(rates[None], None)
    scores = settings.rng("declines").standard_normal((settings.kept_draws, len(sds)))
    return Estimate(rates[None], np.minimum(rates + sds * scores, _FASTEST_DECLINE))


def _log_risks(risk: float, starts: np.ndarray, rates: np.ndarray, years: np.ndarray) -> np.ndarray:
    """The log of the annual risk, of shape (draws, years), as in Ohmori (Kekkaku 1991).

    It is `risk` up to the first of `starts`. After each, it is multiplied by 1 - rate every year.
    """
    ends = np.r_[starts[1:], HORIZON]
    years_under_each = np.clip(years, starts[:, None], ends[:, None]) - starts[:, None]
    return math.log(risk) + np.log1p(-rates) @ years_under_each


def _to_risk(log_risks: np.ndarray) -> np.ndarray:
    return np.exp(np.minimum(log_risks, 0))


def _describe(risk: float, declines: Sequence[Decline]) -> list[str]:
    steps = []
    for decline in declines:
        rate = f"{decline.rate * 100:g}%"
        if decline.sd:
            rate += f" (normal, SD {decline.sd * 100:g})"
        steps.append(f"{rate} a year after {decline.year}")
    sentences = [
        f"The annual risk is {risk * 100:g}% up to {declines[0].year}, and falls by "
        f"{', then '.join(steps)}."
    ]
    if not any(decline.sd for decline in declines):
        sentences.append(
            "The declines are taken as exact, so only the predictive scenario has an interval. "
            "Give YEAR:RATE:SD for a decline that is uncertain."
        )
    return sentences
