"""Straight lines through log rates: of all ages together, or of each age.

The methods are those of Yanagawa, Shigematsu and Kato (Kekkaku 1971).
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import stdtrit

from estimation.errors import NotApplicable
from estimation.inference.estimate import Estimate
from estimation.mortality.model.series import PER, Forecast, Series, rates_of

DRAWS = 2000
BORROWED_DF = 6  # the weight of all ages' scatter in each age's own; our judgement


@dataclass(frozen=True)
class Line:
    """A line's log rates at the years asked for.

    Attributes:
        unit_error: The standard error of each `mean`, in units of `scatter`.
        slope: The yearly change in the log rate.
        scatter: The residual SD, which has `df` degrees of freedom.
        counting: The part of the scatter's variance that counting the deaths explains, if known.
    """

    mean: np.ndarray
    unit_error: np.ndarray
    slope: float
    unit_slope_error: float
    scatter: float
    df: float
    counting: float
    statsmodels: Any = None  # the results object

    @property
    def error(self) -> np.ndarray:
        return self.scatter * self.unit_error

    @property
    def slope_error(self) -> float:
        return self.scatter * self.unit_slope_error

    def scores(self) -> np.ndarray:
        """Student's t at even steps of probability, so that quantiles of draws are exact."""
        return stdtrit(self.df, (np.arange(DRAWS) + 0.5) / DRAWS)


def _fit_line(series: Series, logs: np.ndarray, people: np.ndarray, years: np.ndarray) -> Line:
    """Least squares through log rates in the series' years, extended to `years`."""
    from statsmodels.regression.linear_model import OLS

    known = np.isfinite(logs)
    if known.sum() < 3:
        raise NotApplicable("a line with an interval needs three years with every age's rate")

    def regressors(at: np.ndarray) -> np.ndarray:
        return np.column_stack([np.ones(len(at)), at - series.years[-1]])

    fit = OLS(logs[known], regressors(series.years[known])).fit()
    fit.model.data.xnames = [f"log rate in {series.years[-1]:g}", "slope"]
    fit.model.data.ynames = "log rate"
    ahead = regressors(years)
    unit_covariance = fit.normalized_cov_params
    expected_deaths = rates_of(fit.fittedvalues, series.ceiling) * people[known] / PER
    return Line(
        mean=fit.predict(ahead),
        unit_error=np.sqrt((ahead @ unit_covariance * ahead).sum(axis=1)),
        slope=fit.params[1],
        unit_slope_error=unit_covariance[1, 1] ** 0.5,
        scatter=fit.scale**0.5,
        df=fit.df_resid,
        counting=np.mean(1 / expected_deaths) if series.counted else np.nan,
        statsmodels=fit,
    )


def crude_line(series: Series, years: np.ndarray) -> Line:
    """The line through the log of the rate at all ages."""
    return _fit_line(series, series.require_logs(series.crude), series.people.sum(axis=1), years)


def age_lines(series: Series, years: np.ndarray) -> list[Line]:
    """A line for each band, whose scatter is pulled towards that of all bands.

    With three years a line has one degree of freedom, and a sum of such intervals is absurd.
    """
    if not series.by_age:
        raise NotApplicable("it needs rates by age")
    bands = zip(series.require_logs(series.rate).T, series.people.T, strict=True)
    lines = [_fit_line(series, logs, people, years) for logs, people in bands]
    pooled_variance = sum(line.scatter**2 for line in lines) / len(lines)
    borrowed_df = min(BORROWED_DF, sum(line.df for line in lines[1:]))

    def moderated(line: Line) -> Line:
        df = line.df + borrowed_df
        variance = (line.df * line.scatter**2 + borrowed_df * pooled_variance) / df
        return replace(line, scatter=variance**0.5, df=df)

    return [moderated(line) for line in lines]


def forecast(
    lines: list[Line],
    rng: np.random.Generator,
    people: np.ndarray | float = np.nan,
    ceiling: float = PER,
) -> Forecast:
    """Each line's confidence and prediction intervals, as draws. Lines err independently.

    With `people` at risk by year and line, fewer deaths than were fitted get more counting error.
    """
    scores = np.column_stack([rng.permutation(line.scores()) for line in lines])[:, None, :]
    mean = np.column_stack([line.mean for line in lines])
    error = np.column_stack([line.error for line in lines])
    prediction_error = np.hypot(error, [line.scatter for line in lines])
    point = rates_of(mean, ceiling)
    underlying = rates_of(mean + scores * error, ceiling)
    observed = rates_of(mean + scores * prediction_error, ceiling)

    # A Poisson count in this unit keeps the mean, and adds the variance that the scatter lacks.
    unit = PER / people - point * [line.counting for line in lines]
    few_deaths = unit > 1e-9
    counts = rng.poisson(observed[:, few_deaths] / unit[few_deaths])
    observed[:, few_deaths] = np.minimum(unit[few_deaths] * counts, ceiling)
    return Forecast(Estimate(point[None], underlying), Estimate(point[None], observed))
