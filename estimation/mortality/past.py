"""What has happened: the yearly change so far, and whether a forecast can add anything to it."""

import numpy as np

from estimation.inference.estimate import Estimate
from estimation.messages import Message, flag
from estimation.mortality.fitting.bayes import BayesFit
from estimation.mortality.fitting.methods import Outcome
from estimation.mortality.model.series import PER, TINY_RATE, Series, rate_text
from estimation.results.findings import Findings

_NEARLY = 0.999  # of the cap, which rounding may miss
# All three are our judgement.
PAST_YEARS = 15  # over which the past change is taken
_FEWEST_POINTS = 4  # for which it goes further back, over gaps or a step
_USELESS_RATIO = 100  # of an interval's upper limit to its lower


def add_past_change(
    findings: Findings, series: Series, fit: BayesFit, rng: np.random.Generator
) -> None:
    """With ages it is also given at the last year's mix of them, which takes out ageing."""
    weighted = np.flatnonzero(np.isfinite(series.weights).all(axis=1))
    recent = (series.years[weighted] > series.years[-1] - PAST_YEARS).sum()
    used = weighted[-max(recent, _FEWEST_POINTS) :]
    for departure in fit.model.departures:
        since_step = used[series.years[used] >= departure.years[0]]
        if departure.kind == "step" and len(since_step) >= _FEWEST_POINTS:
            used = since_step
    if len(used) < 3:
        return
    years = series.years[used]
    trend = fit.rates(years)
    mixes = {"past_change": series.weights[used]}
    if series.by_age and not series.standardised:
        mixes["age_adjusted_past_change"] = series.weights[used[-1]]
    for quantity, weights in mixes.items():
        change = yearly_change(years, trend.weighted(weights).underlying.spread, rng)
        findings.report(quantity, "bayes", Estimate(None, change), since=years[0], year=years[-1])
    findings.assume(
        f"The past yearly change is the slope of a line through the Bayesian trend's last "
        f"{PAST_YEARS} years or fewer. Shocks and odd years do not count towards it. It starts "
        f"after a lasting step, if {_FEWEST_POINTS} years or more follow that."
    )


def yearly_change(years: np.ndarray, rates: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Draws of the yearly change as a share, from draws of a trend, of shape (draws, years).

    Each is the slope of least squares through a draw's log rates, plus that slope's own error. So
    a trend that only swings up and down has no clear change, however well its path is known.
    """
    times = years - years.mean()
    logs = np.log(rates + TINY_RATE)
    slopes = logs @ times / (times @ times)
    residuals = logs - logs.mean(axis=1, keepdims=True) - np.outer(slopes, times)
    df = len(years) - 2
    errors = np.sqrt((residuals**2).sum(axis=1) / df / (times @ times))
    return np.expm1(slopes + errors * rng.standard_t(df, len(slopes)))


def check_usefulness(findings: Findings, series: Series, outcome: Outcome, to: int) -> None:
    """Warn if the interval spans orders of magnitude. A lower limit counts as one event or more."""
    future = outcome.future
    target = int(np.searchsorted(future.years, to))
    lower, _, upper = outcome.crude.observed.interval(findings.level)[:, target]
    if series.counted:
        lower = max(lower, PER / series.at_risk(future)[target].sum())
    rates = series.crude[np.isfinite(series.crude)]
    if not upper > _USELESS_RATIO * lower or not len(rates):
        return
    message = Message(
        f"The {series.noun} cannot be forecast usefully for {to}: its interval spans more than a "
        f"factor of {_USELESS_RATIO}. From {series.years[0]:g} to {series.years[-1]:g} it stayed "
        "between "
        f"{rate_text(rates.min())} and {rate_text(rates.max())}{series.unit}.",
        "Plan for that range, or try a nearer year with " + flag("--to") + ".",
    )
    findings.check("wide_forecast", "warn", message, "bayes")


def check_ceiling(findings: Findings, outcome: Outcome, method: str, to: int) -> None:
    """Warn where a forecast has run into the cap of one event a person."""
    future = outcome.future
    target = int(np.searchsorted(future.years, to))
    _, estimate, upper = outcome.crude.underlying.interval(findings.level)[:, target]
    is_capped = np.array([estimate, upper]) >= _NEARLY * future.ceiling
    if not is_capped.any():
        return
    what = "The forecast" if is_capped[0] else "The upper limit of the forecast"
    message = Message(
        f"{what} for {to} has reached the cap of {future.ceiling:,.0f}{future.unit}. No trend can "
        "go on like this, so that figure means nothing.",
        "Forecast a nearer year with " + flag("--to") + ".",
    )
    findings.check("ceiling", "warn", message, method)
