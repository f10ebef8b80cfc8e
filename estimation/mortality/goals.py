"""The chance of meeting each target, and the year in which the rate passes a threshold."""

from typing import Any

import numpy as np

from estimation.errors import NotApplicable
from estimation.inference.estimate import Estimate
from estimation.messages import Message, flag
from estimation.mortality.fitting.methods import Outcome
from estimation.mortality.model.series import PER, TINY_RATE, Series
from estimation.mortality.model.targets import MILESTONES, Target
from estimation.mortality.plan import Plan
from estimation.results.findings import Findings
from estimation.tables.population import interpolation

_RECENT_YEARS = 5  # over which the change so far is set against that needed; our judgement
_ROUNDING = 1e-9  # a value that equals its goal must not miss it by this


def add_targets(findings: Findings, series: Series, outcome: Outcome, plan: Plan) -> None:
    for target in plan.targets:
        try:
            _add_target(findings, series, outcome, target)
        except NotApplicable as error:
            finding = f"The target for {target.year} cannot be judged: " + error.reason + "."
            findings.check("target", "warn", Message(finding, error.remedy), "bayes")
    if plan.targets:
        findings.assume(
            "A target is met if the value observed in its year is at or under the baseline year's "
            "observed value, less the reduction. The change that is needed starts from the "
            "underlying value in the last year fitted."
        )


def _add_target(findings: Findings, series: Series, outcome: Outcome, target: Target) -> None:
    """A target's "value" is a rate times its year's exposure: a number, or the rate itself."""
    last_year = series.years[-1]
    baseline = target.baseline or last_year
    exposure, future_exposure = _exposures(findings, series, outcome.future, target)
    observed = dict(zip(series.years, series.crude * exposure, strict=True))
    _require_baseline(observed.get(baseline, np.nan), baseline, target)
    goal = observed[baseline] * (1 - target.reduction)
    keys: dict[str, Any] = {"year": target.year, "reduction": target.reduction}

    value = observed.get(target.year, np.nan)
    if target.year <= last_year:
        if np.isnan(value):
            raise NotApplicable("that year is past, and has no value")
        met = value <= goal * (1 + _ROUNDING)
        status = "met" if met else "missed"
        target_exposure = exposure[series.years == target.year]
        findings.add("probability_target_met", "bayes", float(met), **keys)
    else:
        status = "ahead"
        at = int(np.searchsorted(outcome.future.years, target.year))
        target_exposure = future_exposure[[at]]
        crude = outcome.crude
        chance = (crude.observed.spread[:, at] * target_exposure <= goal).mean()
        findings.add("probability_target_met", "bayes", chance, **keys)
        present = crude.underlying.map(lambda rates: rates[:, 0] * future_exposure[0])
        required = present.map(lambda now: (goal / now) ** (1 / (target.year - last_year)) - 1)
        findings.report("required_change", "bayes", required, **keys)
        findings.report("recent_change", "bayes", _recent_change(series, outcome, exposure), **keys)
    findings.table(
        "targets",
        {
            **keys,
            "baseline": baseline,
            "counts": "number" if target.of_number or series.of_counts else "rate",
            "goal": goal,
            "as_rate": goal / target_exposure,
            "status": status,
            "reached": 1 - value / observed[baseline],
        },
    )


def _exposures(
    findings: Findings, series: Series, future: Series, target: Target
) -> tuple[np.ndarray, np.ndarray]:
    """What turns a rate into the target's value, in each year fitted and each year forecast."""
    if not target.of_number:
        return np.ones(len(series.years)), np.ones(len(future.years))
    exposure = series.people.sum(axis=1) / PER
    if np.isnan(exposure).all():
        raise NotApplicable(
            "it counts deaths, so it needs a population",
            "Give " + flag("--country") + " or " + flag("--population") + ".",
        )
    if np.isnan(future.people).any():
        findings.assume("The targets' numbers of deaths keep the last known population.")
    return exposure, series.at_risk(future).sum(axis=1) / PER


def _require_baseline(value: float, baseline: float, target: Target) -> None:
    if np.isnan(value) or value <= 0:
        raise NotApplicable(
            f"its baseline, {baseline:g}, has no value over zero among the years fitted"
        )
    if target.year <= baseline:
        raise NotApplicable(
            f"it is not after its baseline, {baseline:g}",
            "Give an earlier " + flag("--baseline") + ".",
        )


def _recent_change(series: Series, outcome: Outcome, exposure: np.ndarray) -> Estimate[np.ndarray]:
    """The trend's mean yearly change over the last five years, apart from shocks and steps."""
    assert outcome.fit is not None
    usable = np.flatnonzero(np.isfinite(series.weights).all(axis=1) & np.isfinite(exposure))
    earlier = usable[:-1]
    years_back = series.years[-1] - series.years[earlier]
    ends = [earlier[np.abs(years_back - _RECENT_YEARS).argmin()], usable[-1]]
    years = series.years[ends]
    trend = outcome.fit.lead.rates(years, without=("passing", "lasting"))

    def annual_change(rates: np.ndarray) -> np.ndarray:
        start, end = (rates * exposure[ends]).T
        return (end / start) ** (1 / (years[1] - years[0])) - 1

    return trend.weighted(series.weights[ends]).underlying.map(annual_change)


def add_thresholds(findings: Findings, method: str, outcome: Outcome, plan: Plan) -> None:
    """Damping was tested up to 13 years ahead, so these distant years are given both ways."""
    thresholds = {}
    if plan.options.events == "cases" and not outcome.future.of_counts:
        thresholds.update(MILESTONES)
    if plan.options.threshold is not None:
        thresholds["threshold_year"] = plan.options.threshold
    if not thresholds:
        return
    future = outcome.future
    slope_held = outcome.crude.underlying
    slope_fading = None
    if outcome.fit is not None and outcome.fit.lead.model.damped:
        slope_fading = slope_held
        undamped = outcome.fit.lead.rates(future.years, without=("passing", "damping"))
        slope_held = undamped.weighted(future.weights).times(outcome.level).underlying

    for quantity, threshold in thresholds.items():
        paths = {quantity: slope_held}
        if slope_fading is not None:
            paths[f"{quantity}_damped"] = slope_fading
        only_downwards = quantity in MILESTONES
        for name, rate in paths.items():
            _add_year(findings, name, method, rate, future.years, threshold, only_downwards)


def _add_year(
    findings: Findings,
    quantity: str,
    method: str,
    rate: Estimate[np.ndarray],
    years: np.ndarray,
    threshold: float,
    only_downwards: bool,
) -> None:
    """The first year in which a rate, of shape (draws, years), is on the threshold's other side."""
    present = rate.map(lambda rates: rates[:, 0]).centre[0]
    known = np.isfinite(rate.spread[0])  # as far as the population that weights it goes
    years = years[known]
    if present < threshold and only_downwards:
        findings.add(quantity, method, years[0], direction="already below")
        return
    downwards = present >= threshold
    year = rate.map(lambda rates: _first_year_past(rates[:, known], years, threshold, downwards))
    direction = "below" if downwards else "above"
    findings.report(quantity, method, year, whole=True, direction=direction, horizon=years[-1])


def _first_year_past(
    rates: np.ndarray, years: np.ndarray, threshold: float, downwards: bool
) -> np.ndarray:
    """For each draw, or infinity if it never passes. Log rates are linear between `years`."""
    every_year = np.arange(years[0], years[-1] + 1)
    log_ratio = np.log(np.maximum(rates, TINY_RATE) / threshold)
    log_ratio = log_ratio @ interpolation(every_year, years).T
    passed = log_ratio < 0 if downwards else log_ratio > 0
    return np.where(passed.any(axis=1), every_year[passed.argmax(axis=1)], np.inf)
