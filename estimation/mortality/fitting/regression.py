"""Straight lines through log rates: of all ages together, or of each age."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import stdtrit

from estimation.errors import NotApplicable
from estimation.mortality.model.series import PER, Forecast, Series, rates_of

DRAWS = 2000
BORROWED_DF = 6  # the weight of all ages' scatter in each age's own


@dataclass(frozen=True)
class Line:
    """Log rates at the years asked for. Their standard errors are in units of `scatter`.

    `counting` is the part of the scatter's variance that counting the deaths explains, if known.
    """

    mean: np.ndarray
    unit_error: np.ndarray
    slope: float
    unit_slope_error: float
    scatter: float
    df: float
    counting: float

    @property
    def error(self) -> np.ndarray:
        return self.scatter * self.unit_error

    @property
    def slope_error(self) -> float:
        return self.scatter * self.unit_slope_error

    def scores(self) -> np.ndarray:
        """Student's t at even steps of probability, so that quantiles of draws are exact."""
        return stdtrit(self.df, (np.arange(DRAWS) + 0.5) / DRAWS)


def _fit_line(series: Series, logs: np.ndarray, people: np.ndarray, targets: np.ndarray) -> Line:
    from statsmodels.regression.linear_model import OLS

    years, known = series.years, np.isfinite(logs)
    if known.sum() < 3:
        raise NotApplicable("a line with an interval needs three years with every age's rate")

    def regressors(at: np.ndarray) -> np.ndarray:
        return np.column_stack([np.ones(len(at)), at - years[-1]])

    fit = OLS(logs[known], regressors(years[known])).fit()
    ahead, unit = regressors(targets), fit.normalized_cov_params
    errors = np.sqrt((ahead @ unit * ahead).sum(axis=1))
    slope = fit.params[1], unit[1, 1] ** 0.5
    expected = rates_of(fit.fittedvalues) * people[known] / PER
    counting = np.mean(1 / expected) if series.counted else np.nan
    return Line(fit.predict(ahead), errors, *slope, fit.scale**0.5, fit.df_resid, counting)


def crude_line(series: Series, targets: np.ndarray) -> Line:
    return _fit_line(series, series.require_logs(series.crude), series.people.sum(axis=1), targets)


def age_lines(series: Series, targets: np.ndarray) -> list[Line]:
    if not series.by_age:
        raise NotApplicable("it needs rates by age")
    ages = zip(series.require_logs(series.rate).T, series.people.T, strict=True)
    lines = [_fit_line(series, logs, people, targets) for logs, people in ages]
    # With three years a line has one degree of freedom, and a sum of such intervals is absurd.
    pooled = sum(line.scatter**2 for line in lines) / len(lines)
    borrowed = min(BORROWED_DF, sum(line.df for line in lines[1:]))

    def moderated(line: Line) -> Line:
        df = line.df + borrowed
        scatter = ((line.df * line.scatter**2 + borrowed * pooled) / df) ** 0.5
        return replace(line, scatter=scatter, df=df)

    return [moderated(line) for line in lines]


def forecast(
    lines: list[Line], rng: np.random.Generator, people: np.ndarray | float = np.nan
) -> Forecast:
    """Each line's regression intervals as draws. Lines err independently of each other.

    With `people` at risk by year and line, fewer deaths than were fitted get more counting error.
    """
    scores = np.column_stack([rng.permutation(line.scores()) for line in lines])[:, None, :]
    mean, error = (np.column_stack([getattr(line, n) for line in lines]) for n in ("mean", "error"))
    observed = rates_of(mean + scores * np.hypot(error, [line.scatter for line in lines]))
    # A Poisson count in this unit keeps the mean, and adds the variance that the scatter lacks.
    unit = PER / people - rates_of(mean) * [line.counting for line in lines]
    few = unit > 1e-9
    observed[:, few] = np.minimum(unit[few] * rng.poisson(observed[:, few] / unit[few]), PER)
    return Forecast(rates_of(mean + scores * error), observed, rates_of(mean))
