"""One way to call each forecasting method, for the forecast and for its back-test alike."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from estimation.mortality.fitting import bayes, cohort, regression
from estimation.mortality.methods import BAYES, COHORT, LOG_LINEAR, Method
from estimation.mortality.model.series import Forecast, Series
from estimation.mortality.plan import Plan


@dataclass(frozen=True)
class Outcome:
    """`future` has the forecast's own bands, which may be wider than the file's."""

    forecast: Forecast
    future: Series
    lines: Sequence[regression.Line] = ()
    fit: bayes.BayesForecast | None = None
    level: np.ndarray | float = 1.0  # the factor in each draw for the file's own limits

    @property
    def crude(self) -> Forecast:
        """At all ages, of shape (draws, years)."""
        return self.forecast.weighted(self.future.weights)


def run(
    method: Method, series: Series, future: Series, plan: Plan, rng: np.random.Generator
) -> Outcome:
    if method == BAYES:
        fit = bayes.forecast(series, future, plan, rng)
        return Outcome(fit.forecast, future, fit=fit)
    if method == COHORT:
        even, _ = cohort.in_even_bands(series)
        forecast = cohort.forecast(even, future.years, plan.windows, rng)
        return Outcome(forecast, future.merged(even.bands))
    people = series.at_risk(future)
    if method == LOG_LINEAR:
        lines = [regression.crude_line(series, future.years)]
        people = people.sum(axis=1, keepdims=True)
    else:
        lines = regression.age_lines(series, future.years)
    return Outcome(regression.forecast(lines, rng, people, series.ceiling), future, lines)
