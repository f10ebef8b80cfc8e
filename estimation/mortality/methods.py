"""One way to call each forecasting method, for the forecast and for its back-test alike."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from estimation.inference.model import Settings
from estimation.inference.priors import PriorSetting
from estimation.mortality import bayes, cohort, regression
from estimation.mortality.series import Forecast, Series
from estimation.tables.population import Population

METHODS = ("log-linear", "age-specific", "cohort", "regional", "bayes")


@dataclass(frozen=True)
class Plan:
    to: int
    settings: Settings = field(default_factory=Settings)
    methods: Sequence[str] | None = None  # None: all that the data allow
    fit: tuple[float, float] = (-np.inf, np.inf)
    windows: cohort.Windows = field(default_factory=cohort.Windows)
    priors: Mapping[str, PriorSetting] = field(default_factory=dict)
    threshold: float | None = None
    standard: Population | None = None
    backtest: bool = True

    def methods_for(self, series: Series) -> list[str]:
        allowed = METHODS if series.by_age else ("log-linear", "bayes")
        return [m for m in METHODS if m in (self.methods or allowed) and m != "regional"]


@dataclass(frozen=True)
class Outcome:
    """`future` has the forecast's own bands, which may be wider than the file's."""

    forecast: Forecast
    future: Series
    lines: Sequence[regression.Line] = ()
    fit: bayes.BayesFit | None = None

    @property
    def crude(self) -> Forecast:
        return self.forecast.weighted(self.future.weights)


def run(
    method: str, series: Series, future: Series, plan: Plan, rng: np.random.Generator
) -> Outcome:
    if method == "bayes":
        fit = bayes.fit(series, future, plan.priors, plan.settings, rng)
        return Outcome(fit.forecast, future, fit=fit)
    if method == "cohort":
        even, _ = cohort.in_even_bands(series)
        forecast = cohort.forecast(even, future.years, plan.windows, rng)
        return Outcome(forecast, future.merged(even.bands))
    people = series.at_risk(future)
    if method == "log-linear":
        lines, people = [regression.crude_line(series, future.years)], people.sum(1, keepdims=True)
    else:
        lines = regression.age_lines(series, future.years)
    return Outcome(regression.forecast(lines, rng, people), future, lines)
