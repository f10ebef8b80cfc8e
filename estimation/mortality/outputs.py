"""The rows that a forecast gives."""

from dataclasses import replace

import numpy as np
import pandas as pd

from estimation.inference.intervals import critical_value
from estimation.mortality.fitting.methods import Outcome
from estimation.mortality.fitting.regression import crude_line
from estimation.mortality.goals import add_thresholds
from estimation.mortality.model.series import PER, Forecast, Series, rates_of
from estimation.mortality.plan import Plan
from estimation.results.findings import Findings
from estimation.tables.ages import age_keys


def add_observed(findings: Findings, series: Series, fitted: np.ndarray) -> None:
    crude = pd.DataFrame({"year": series.years, "age": None, "rate": series.crude})
    if series.limits is not None:
        crude[["lower", "upper"]] = series.crude[:, None] * series.limits
    frames = [crude]
    if series.by_age:
        years, width = np.repeat(series.years, len(series.bands)), len(series.years)
        ages = {"age": age_keys(series.bands) * width, "mean_age": series.mean_ages * width}
        frames.append(pd.DataFrame({"year": years, **ages, "rate": series.rate.ravel()}))
    observed = pd.concat(frames).dropna(subset="rate")
    if series.most is not None and not series.by_age:
        hidden = {"year": series.years, "at_most": PER * series.most[:, 0] / series.people[:, 0]}
        findings.table("suppressed", pd.DataFrame(hidden).dropna())
    findings.table("observed", observed.assign(fitted=observed.year.isin(fitted)))


def add_fitted_trend(findings: Findings, method: str, series: Series, outcome: Outcome) -> None:
    """The line through the fitted years, of the methods that have one line for all ages."""
    if outcome.fit is not None:
        rates = np.median(
            outcome.fit.lead.rates(series.years).weighted(series.weights).underlying, axis=0
        )
    elif method == "log-linear":
        rates = rates_of(crude_line(series, series.years).mean)
    else:
        return
    trend = pd.DataFrame({"method": method, "year": series.years, "rate": rates})
    findings.table("fitted_trend", trend.dropna())


def add_rates(
    findings: Findings,
    quantity: str,
    method: str,
    forecast: Forecast,
    years: np.ndarray,
    plan: Plan,
) -> None:
    """Rows for the years after the last one fitted, up to the target."""
    shown = ((years > years[0]) & (years <= plan.last)) | (years == plan.to)
    draws = (
        forecast.observed
        if quantity == "rate" or quantity.startswith("expected")
        else forecast.underlying
    )
    shown &= np.isfinite(draws[0])
    if shown.any():
        point = None if forecast.point is None else forecast.point[shown]
        findings.summarise(quantity, method, draws[:, shown], point, year=years[shown])


def add_outcome(findings: Findings, method: str, outcome: Outcome, plan: Plan) -> None:
    future, forecast, crude = outcome.future, outcome.forecast, outcome.crude
    years, by_age = future.years, forecast.underlying.shape[2] > 1
    for quantity in ("standardised_rate",) if future.standardised else ("rate", "underlying_rate"):
        add_rates(findings, quantity, method, crude, years, plan)
    people = future.people.sum(axis=1) / PER
    deaths = Forecast(crude.underlying, crude.observed * people, _times(crude.point, people))
    add_rates(findings, f"expected_{plan.options.events}", method, deaths, years, plan)
    if by_age:
        shown = ((years > years[0]) & (years <= plan.to)) | (years == plan.to)
        point = None if forecast.point is None else forecast.point[shown].ravel()
        at = np.repeat(years[shown], len(future.bands))
        ages = age_keys(future.bands) * int(shown.sum())
        draws = forecast.observed[:, shown].reshape(len(forecast.observed), -1)
        findings.summarise("rate", method, draws, point, age=ages, year=at)
        if plan.standard is not None and not future.standardised:
            weights = plan.standard.in_bands(years[:1], future.bands)
            standardised = forecast.weighted(weights / weights.sum())
            add_rates(findings, "standardised_rate", method, standardised, years, plan)
    _add_change(findings, method, outcome, plan.to)
    add_thresholds(findings, method, outcome, plan)


def with_own_limits(
    findings: Findings, series: Series, outcome: Outcome, rng: np.random.Generator
) -> Outcome:
    """An estimate's error is much the same from year to year, so it scales the whole forecast."""
    if series.limits is None or np.isnan(series.limits[-1]).any():
        return outcome
    below, above = np.abs(np.log(series.limits[-1].clip(0.02, 50))) / critical_value(0.95)
    scores = rng.standard_normal((len(outcome.forecast.observed), 1, 1))
    findings.assume(
        "bayes carries the file's own limits for its last year, taken as 95% ones, into every "
        "rate. They cancel from the annual change and from the targets."
    )
    factor = np.exp(scores * np.where(scores < 0, below, above))
    return replace(outcome, forecast=outcome.forecast.times(factor), level=factor[:, 0])


def _times(values: np.ndarray | None, factor: np.ndarray) -> np.ndarray | None:
    return None if values is None else values * factor


def _add_change(findings: Findings, method: str, outcome: Outcome, to: int) -> None:
    """The mean yearly change of the underlying rate, from the last year fitted to the target."""
    years, crude = outcome.future.years, outcome.crude
    if outcome.lines:
        slopes, errors = np.array([(line.slope, line.slope_error) for line in outcome.lines]).T
        half = errors * [critical_value(findings.level, line.df) for line in outcome.lines]
        ages = age_keys(outcome.future.bands) if len(slopes) > 1 else None
        changes = np.expm1([slopes, slopes - half, slopes + half])
        if ages is None:
            findings.add("annual_change", method, *changes)
            return
    end = max(int(np.searchsorted(years, to)), 1)

    def change(rates: np.ndarray) -> np.ndarray:
        ratio = rates[..., end] / np.maximum(rates[..., 0], 1e-300)
        return ratio ** (1 / (years[end] - years[0])) - 1

    if np.isfinite(crude.underlying[0, end]):
        point = None if crude.point is None else change(crude.point)
        findings.summarise("annual_change", method, change(crude.underlying), point)
    if outcome.lines:
        findings.add("annual_change", method, *changes, age=ages)
