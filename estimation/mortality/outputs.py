"""The rows that a forecast gives."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from estimation.inference.estimate import Estimate
from estimation.inference.intervals import critical_value
from estimation.mortality.fitting.methods import Outcome
from estimation.mortality.fitting.regression import Line, crude_line
from estimation.mortality.goals import add_thresholds
from estimation.mortality.methods import LOG_LINEAR
from estimation.mortality.model.series import PER, TINY_RATE, Series, rates_of
from estimation.mortality.plan import Plan
from estimation.results.findings import Findings
from estimation.tables.ages import age_keys

_WIDEST_LIMITS = (0.02, 50)  # a publisher's limits, over its rate, are held within these


def add_observed(findings: Findings, series: Series, fitted_years: np.ndarray) -> None:
    """The file's own rates, for the charts."""
    crude = pd.DataFrame({"year": series.years, "age": None, "rate": series.crude})
    if series.counted:
        crude["count"] = series.deaths.sum(axis=1)
    if series.limits is not None:
        crude[["lower", "upper"]] = series.crude[:, None] * series.limits
    frames = [crude]
    if series.by_age:
        by_age = {
            "year": np.repeat(series.years, len(series.bands)),
            "age": age_keys(series.bands) * len(series.years),
            "mean_age": series.mean_ages * len(series.years),
            "rate": series.rate.ravel(),
        }
        frames.append(pd.DataFrame(by_age))
    observed = pd.concat(frames).dropna(subset="rate")
    if series.most is not None and not series.by_age:
        hidden = {"year": series.years, "at_most": PER * series.most[:, 0] / series.people[:, 0]}
        findings.table("suppressed", pd.DataFrame(hidden).dropna())
    findings.table("observed", observed.assign(fitted=observed.year.isin(fitted_years)))


def add_fitted_trend(findings: Findings, method: str, series: Series, outcome: Outcome) -> None:
    """The line through the fitted years, of the methods that have one line for all ages."""
    if outcome.fit is not None:
        crude = outcome.fit.lead.rates(series.years).weighted(series.weights)
        rates = crude.underlying.centre[0]
    elif method == LOG_LINEAR.name:
        rates = rates_of(crude_line(series, series.years).mean, series.ceiling)
    else:
        return
    trend = pd.DataFrame({"method": method, "year": series.years, "rate": rates})
    findings.table("fitted_trend", trend.dropna())


def add_outcome(findings: Findings, method: str, outcome: Outcome, plan: Plan) -> None:
    """Every row of one method's forecast."""
    future = outcome.future
    years = future.years
    crude = outcome.crude
    if future.standardised:
        add_rates(findings, "standardised_rate", method, crude.underlying, years, plan)
    elif not future.of_counts:
        add_rates(findings, "rate", method, crude.observed, years, plan)
        add_rates(findings, "underlying_rate", method, crude.underlying, years, plan)

    exposure = future.people.sum(axis=1) / PER
    counts = crude.observed.map(lambda rates: rates * exposure)
    add_rates(findings, f"expected_{plan.options.events}", method, counts, years, plan)

    if outcome.forecast.by_age:
        _add_rates_by_age(findings, method, outcome, plan.to)
        if plan.standard is not None and not future.standardised:
            people = plan.standard.in_bands(years[:1], future.bands)
            standardised = outcome.forecast.weighted(people / people.sum()).underlying
            add_rates(findings, "standardised_rate", method, standardised, years, plan)
    _add_annual_change(findings, method, outcome, plan.to)
    add_thresholds(findings, method, outcome, plan)


def add_rates(
    findings: Findings,
    quantity: str,
    method: str,
    by_year: Estimate[np.ndarray],
    years: np.ndarray,
    plan: Plan,
) -> None:
    """Rows for the years after the last one fitted, up to the target."""
    shown = ((years > years[0]) & (years <= plan.last)) | (years == plan.to)
    shown &= np.isfinite(by_year.spread[0])
    if shown.any():
        in_shown_years = by_year.map(lambda values: values[:, shown])
        findings.report(quantity, method, in_shown_years, year=years[shown])


def _add_rates_by_age(findings: Findings, method: str, outcome: Outcome, to: int) -> None:
    years = outcome.future.years
    bands = outcome.future.bands
    shown = ((years > years[0]) & (years <= to)) | (years == to)
    by_cell = outcome.forecast.observed.map(lambda rates: rates[:, shown].reshape(len(rates), -1))
    ages = age_keys(bands) * int(shown.sum())
    findings.report("rate", method, by_cell, age=ages, year=np.repeat(years[shown], len(bands)))


def _add_annual_change(findings: Findings, method: str, outcome: Outcome, to: int) -> None:
    """The mean yearly change of the underlying rate, from the last year fitted to the target."""
    if len(outcome.lines) == 1:
        findings.add("annual_change", method, *_changes_of(outcome.lines, findings.level))
        return
    years = outcome.future.years
    end = max(int(np.searchsorted(years, to)), 1)

    def annual_change(rates: np.ndarray) -> np.ndarray:
        ratio = rates[:, end] / np.maximum(rates[:, 0], TINY_RATE)
        return ratio ** (1 / (years[end] - years[0])) - 1

    underlying = outcome.crude.underlying
    if np.isfinite(underlying.spread[0, end]):
        findings.report("annual_change", method, underlying.map(annual_change))
    if outcome.lines:
        changes = _changes_of(outcome.lines, findings.level)
        findings.add("annual_change", method, *changes, age=age_keys(outcome.future.bands))


def _changes_of(lines: Sequence[Line], level: float) -> np.ndarray:
    """Each line's yearly change as a share. The rows are the estimates, lower and upper limits."""
    slopes = np.array([line.slope for line in lines])
    margins = np.array([line.slope_error * critical_value(level, line.df) for line in lines])
    return np.expm1([slopes, slopes - margins, slopes + margins])


def with_own_limits(
    findings: Findings, series: Series, outcome: Outcome, rng: np.random.Generator
) -> Outcome:
    """Widen a posterior by the publisher's limits for the last year, as a split log-normal error.

    An estimate's error is much the same from year to year, so it scales the whole forecast.
    """
    if series.limits is None or np.isnan(series.limits[-1]).any():
        return outcome
    log_limits = np.log(series.limits[-1].clip(*_WIDEST_LIMITS))
    sd_below, sd_above = np.abs(log_limits) / critical_value(0.95)
    scores = rng.standard_normal((outcome.forecast.observed.count, 1, 1))
    factor = np.exp(scores * np.where(scores < 0, sd_below, sd_above))
    findings.assume(
        "bayes carries the file's own limits for its last year, taken as 95% ones, into every "
        "rate. They cancel from the annual change and from the targets."
    )
    return replace(outcome, forecast=outcome.forecast.times(factor), level=factor[:, 0])
