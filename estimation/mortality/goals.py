"""The chance of meeting each target, and the year in which the rate passes a threshold."""

from typing import Any

import numpy as np

from estimation.mortality.fitting.methods import Outcome
from estimation.mortality.model.series import PER, Forecast, Series
from estimation.mortality.model.targets import MILESTONES, Target
from estimation.mortality.plan import Plan
from estimation.results.findings import Findings
from estimation.tables.population import interpolation

_RECENT_YEARS = 5


def add_targets(findings: Findings, series: Series, outcome: Outcome, plan: Plan) -> None:
    for target in plan.targets:
        if reason := _add_target(findings, series, outcome, target):
            message = f"The target for {target.year} cannot be judged: {reason}."
            findings.check("target", "warn", message, "bayes")
    if plan.targets:
        findings.assume(
            "A target is met if the value observed in its year is at or under the baseline year's "
            "observed value, less the reduction. The change that is needed starts from the "
            "underlying value in the last year fitted."
        )


def _add_target(findings: Findings, series: Series, outcome: Outcome, target: Target) -> str | None:
    """Returns why not, if it cannot be judged."""
    assert outcome.fit is not None
    future, last = outcome.future, series.years[-1]
    baseline = target.baseline or last
    size, size_ahead = np.ones(len(series.years)), np.ones(len(future.years))
    if target.of_number:
        size, size_ahead = series.people.sum(axis=1) / PER, series.at_risk(future).sum(axis=1) / PER
        if np.isnan(size).all():
            return "it counts deaths, so it needs a population. Give --country or --population"
        if np.isnan(future.people).any():
            findings.assume("The targets' numbers of deaths keep the last known population.")
    observed = dict(zip(series.years, series.crude * size, strict=True))
    if not observed.get(baseline, np.nan) > 0:
        return f"its baseline, {baseline:g}, has no value over zero among the years fitted"
    if target.year <= baseline:
        return f"it is not after its baseline, {baseline:g}. Give an earlier --baseline"
    goal = observed[baseline] * (1 - target.reduction)
    keys: dict[str, Any] = {"year": target.year, "reduction": target.reduction}
    if target.year <= last:
        if np.isnan(value := observed.get(target.year, np.nan)):
            return "that year is past, and has no value"
        status, scale = (
            "met" if value <= goal * (1 + 1e-9) else "missed",
            size[series.years == target.year],
        )
        findings.add("probability_target_met", "bayes", float(status == "met"), **keys)
    else:
        at, crude = int(np.searchsorted(future.years, target.year)), outcome.crude
        status, scale, value = "ahead", size_ahead[[at]], np.nan
        chance = (crude.observed[:, at] * scale <= goal).mean()
        findings.add("probability_target_met", "bayes", chance, **keys)
        now = crude.underlying[:, 0] * size_ahead[0]
        needed = (goal / now) ** (1 / (target.year - last)) - 1
        findings.summarise("required_change", "bayes", needed, **keys)
        findings.summarise("recent_change", "bayes", _recent(series, outcome, size), **keys)
    facts = {"baseline": baseline, "counts": "number" if target.of_number else "rate"}
    reached = 1 - value / observed[baseline]
    findings.table(
        "targets",
        {
            **keys,
            **facts,
            "goal": goal,
            "as_rate": goal / scale,
            "status": status,
            "reached": reached,
        },
    )
    return None


def _recent(series: Series, outcome: Outcome, size: np.ndarray) -> np.ndarray:
    """The trend's mean yearly change over the last five years, apart from shocks and steps."""
    assert outcome.fit is not None
    known = np.flatnonzero(np.isfinite(series.weights).all(axis=1) & np.isfinite(size))
    earlier = known[:-1][
        np.abs(series.years[known[:-1]] - series.years[-1] + _RECENT_YEARS).argmin()
    ]
    ends = [earlier, known[-1]]
    rates = outcome.fit.lead.rates(series.years[ends], without=("passing", "lasting"))
    start, end = (rates.weighted(series.weights[ends]).underlying * size[ends]).T
    return (end / start) ** (1 / np.ptp(series.years[ends])) - 1


def add_thresholds(findings: Findings, method: str, outcome: Outcome, plan: Plan) -> None:
    """Damping was tested up to 13 years ahead, so these distant years are given both ways."""
    thresholds = MILESTONES if plan.options.events == "cases" else {}
    if plan.options.threshold is not None:
        thresholds = thresholds | {"threshold_year": plan.options.threshold}
    future, paths = outcome.future, {"": outcome.crude}
    if thresholds and outcome.fit is not None and outcome.fit.lead.model.damped:
        undamped = outcome.fit.lead.rates(future.years, without=("passing", "damping"))
        paths = {
            "": undamped.weighted(future.weights).times(outcome.level),
            "_damped": outcome.crude,
        }
    for quantity, threshold in thresholds.items():
        for ending, crude in paths.items():
            _add_year(findings, quantity, ending, method, crude, future.years, threshold)


def _add_year(
    findings: Findings,
    quantity: str,
    ending: str,
    method: str,
    crude: Forecast,
    years: np.ndarray,
    threshold: float,
) -> None:
    """The first year on the threshold's other side. A milestone is only passed downwards."""
    now = np.median(crude.underlying[:, 0]) if crude.point is None else crude.point[0]
    known = np.isfinite(crude.underlying[0])  # as far as the population that weights it goes
    years = years[known]
    if now < threshold and quantity in MILESTONES:
        findings.add(quantity + ending, method, years[0], direction="already below")
        return
    every = np.arange(years[0], years[-1] + 1)
    between = interpolation(every, years).T

    def first_year(rates: np.ndarray) -> np.ndarray:
        gap = np.log(np.maximum(rates[..., known], 1e-300) / threshold) @ between
        passed = gap < 0 if now >= threshold else gap > 0
        return np.where(passed.any(axis=-1), every[passed.argmax(axis=-1)], np.inf)

    point = None if crude.point is None else first_year(crude.point)
    keys = {"direction": "below" if now >= threshold else "above", "horizon": years[-1]}
    findings.summarise(quantity + ending, method, first_year(crude.underlying), point, True, **keys)
