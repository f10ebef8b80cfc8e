"""The mortality report's figures."""

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from estimation.mortality.methods import LOG_LINEAR
from estimation.mortality.page.leading import all_ages, axis_label, forecast_year, noun
from estimation.reporting import charts, figures
from estimation.reporting.page import Block
from estimation.reporting.panels import Panel, Panels
from estimation.reporting.view import Drawn, Leads, View
from estimation.reporting.words import in_prose

if TYPE_CHECKING:
    from matplotlib.axes import Axes

DEPARTURES = {"shock": "shock", "odd": "odd year", "step": "step", "disaster": "disaster"}
_HOLLOW = {"markerfacecolor": "white", "markersize": 5}
# These are our judgement of what reads well.
_MOST_YEARS = 3  # lines in the figure by age
_MOST_COHORTS = 5
_COHORT_YEARS = 5  # of birth, in each cohort
_RATE_MARGIN = 8  # the greatest factor by which the axis reaches beyond the rates


def _observed_at_all_ages(view: View, group: str) -> pd.DataFrame:
    observed = view.table("observed", group)
    return observed[observed.age.isna()]


def _with_fitted(view: View, group: str, forecast: pd.DataFrame) -> pd.DataFrame:
    """One method's forecast, after its trend through the years that it was fitted to."""
    past = view.table("fitted_trend", group).reindex(columns=["method", "year", "rate"])
    past = past[past.method.isin(forecast.method) & (past.year < forecast.year.min())]
    if past.empty:
        return forecast
    last = past.rate.where(past.year == past.year.max())  # from which the band opens
    return pd.concat([past.assign(estimate=past.rate, lower=last, upper=last), forecast])


def panels(view: View, leads: Leads) -> Panels:
    return Panels(
        f"{axis_label(view)} in each group, with a forecast to {forecast_year(view)}",
        f"Points are as observed, and the line is the trend with its {view.level} band.",
        list(leads),
        partial(_panel, view, leads),
        log=True,
        as_percent=False,
    )


def _panel(view: View, leads: Leads, group: str) -> Panel:
    observed = _observed_at_all_ages(view, group)
    observed = observed[observed.rate > 0]
    forecast = view.rows(all_ages(view, group), group, method=leads[group], age=None)
    line = _with_fitted(view, group, forecast)
    points = observed.assign(x=observed.year, estimate=observed.rate)
    return Panel(group, points, line.assign(x=line.year))


@dataclass(frozen=True)
class GroupCharts:
    """The figures of one group. Each method gives none where the result has nothing to draw."""

    view: View
    drawn: Drawn
    lead: str | None

    @property
    def group(self) -> str:
        return self.drawn.group

    def _has_band(self, method: str) -> bool:
        return method in (self.lead, LOG_LINEAR.name)

    def forecast(self) -> list[Block]:
        quantity = all_ages(self.view, self.group)
        rates = self.view.rows(quantity, self.group, age=None)
        if rates.empty:
            return []
        observed = _observed_at_all_ages(self.view, self.group)
        observed = observed[observed.year <= rates.year.max()]
        what = f"{noun(self.view)} that will be observed"
        if quantity == "standardised_rate":
            what = "standardised rate"
        banded = [in_prose(method) for method in rates.method.unique() if self._has_band(method)]
        caption = (
            "Lines are the fitted trend and its forecast, on a logarithmic scale. The "
            f"{self.view.level} bands, of {' and '.join(banded)}, are for the {what}."
            f"{_zeros_note(observed)}"
        )
        title = f"{axis_label(self.view)}, with a forecast to {forecast_year(self.view)}"
        draw = partial(self._draw_forecast, observed, rates)
        return [self.drawn.chart("forecast", title, caption, draw, main=True)]

    def _draw_forecast(self, observed: pd.DataFrame, rates: pd.DataFrame, axes: "Axes") -> None:
        for method, forecast in rates.groupby("method", sort=False):
            line = _with_fitted(self.view, self.group, forecast)
            charts.line(axes, line, method, method, band=self._has_band(method))
        _draw_points(axes, observed[observed.fitted], "observed")
        _draw_points(axes, observed[~observed.fitted], "not fitted", hollow=True)
        suppressed = self.view.table("suppressed", self.group)
        if len(suppressed):
            look: dict[str, Any] = charts.OBSERVED | _HOLLOW | {"marker": "v"}
            axes.plot(suppressed.year, suppressed.at_most, label="suppressed: at most this", **look)
        _draw_departures(axes, self.view.table("departures", self.group))
        if "lower" in observed:
            look = {"color": "#888888", "linewidth": 0.6, "label": "the file's limits"}
            axes.vlines(observed.year, observed.lower, observed.upper, **look)
        targets = self.view.table("targets", self.group).reindex(columns=["year", "as_rate"])
        if len(targets):
            look = {"color": "#C00000", "markersize": 10, "label": "target"}
            axes.plot(targets.year, targets.as_rate, "*", **look)
        _rate_axis(
            axes, pd.concat([observed.rate, rates.estimate, targets.as_rate]), axis_label(self.view)
        )
        charts.whole_years(axes)

    def methods(self) -> list[Block]:
        year = forecast_year(self.view)
        rates = self.view.rows(all_ages(self.view, self.group), self.group, age=None, year=year)
        return figures.methods(
            self.view,
            f"methods{self.drawn.file_ending}",
            f"{axis_label(self.view)} in {year}, by each method{self.drawn.title_ending}",
            {f"{axis_label(self.view)} in {year}": list(rates.itertuples())},
            note="Only the Bayesian one allows the trend to change; the others are too narrow.",
        )

    def ages(self) -> list[Block]:
        observed = self.view.table("observed", self.group).dropna(subset="age")
        if observed.empty:
            return []
        fitted = observed[observed.fitted]
        mean_ages = observed.groupby("age").mean_age.first()
        forecast = self.view.rows("rate", self.group, method=self.lead)
        forecast = forecast[forecast.age.isin(mean_ages.index)]
        forecast = forecast.assign(mean_age=forecast.age.map(mean_ages), rate=forecast.estimate)

        caption = "The scale is logarithmic."
        if len(forecast) and self.lead == "bayes":
            caption += f" The forecast is that of {in_prose('bayes')}."
        by_age = self.drawn.chart(
            "by_age",
            f"{axis_label(self.view)}, by age",
            caption + _zeros_note(fitted),
            partial(_draw_by_age, observed, forecast, forecast_year(self.view)),
        )
        by_cohort = self.drawn.chart(
            "by_cohort",
            f"{axis_label(self.view)}, as each generation ages",
            "The scale is logarithmic. Hollow points are forecasts.",
            partial(_draw_by_cohort, fitted, forecast),
        )
        return [by_age, by_cohort]

    def backtest(self) -> list[Block]:
        trials = self.view.table("backtest", self.group)
        if trials.empty:
            return []
        origin = trials.origin.min()
        trials = trials[trials.origin == origin]
        observed = _observed_at_all_ages(self.view, self.group)
        observed = observed[observed.fitted & (observed.year <= trials.year.max())]

        def draw(axes: "Axes") -> None:
            for method, rows in trials.groupby("method", sort=False):
                charts.line(axes, rows, method, method, band=self._has_band(method))
            _draw_points(axes, observed[observed.year <= origin], "observed")
            _draw_points(axes, observed[observed.year > origin], "held back", hollow=True)
            _rate_axis(axes, pd.concat([observed.rate, trials.estimate]), axis_label(self.view))
            charts.whole_years(axes)

        title = f"What each method would have forecast in {origin:g}, and what followed"
        caption = f"Bands are {self.view.level} intervals, and the scale is logarithmic."
        return [self.drawn.chart("backtest", title, caption, draw)]


def _zeros_note(observed: pd.DataFrame) -> str:
    zeros = (observed.rate == 0).sum()
    if zeros == 0:
        return ""
    return f" Rates of zero ({zeros}) cannot be drawn on this scale."


def _evenly_picked(values: np.ndarray, most: int) -> np.ndarray:
    positions = np.linspace(0, len(values) - 1, min(len(values), most))
    return values[positions.round().astype(int)]


def _rate_axis(axes: "Axes", shown: pd.Series, label: str = "Rate per 100,000") -> None:
    """Logarithmic, and not stretched by an interval that reaches zero or runs wild."""
    positive = shown[shown > 0]
    if positive.empty:
        return
    axes.set_yscale("log")
    low, high = axes.get_ylim()
    low = max(low, positive.min() / _RATE_MARGIN)
    high = min(high, positive.max() * _RATE_MARGIN)
    axes.set(ylim=(low, high), ylabel=label)
    charts.scale(axes, log=True)


def _draw_points(axes: "Axes", observed: pd.DataFrame, label: str, hollow: bool = False) -> None:
    positive = observed[observed.rate > 0]
    if len(positive):
        look: dict[str, Any] = charts.OBSERVED | _HOLLOW if hollow else charts.OBSERVED
        axes.plot(positive.year, positive.rate, label=label, **look)


def _draw_departures(axes: "Axes", departures: pd.DataFrame) -> None:
    not_yet_in_legend = dict(DEPARTURES)
    for departure in departures.itertuples():
        label = not_yet_in_legend.pop(departure.kind, None)
        if departure.kind == "step":
            axes.axvline(departure.year - 0.5, color="black", linestyle=":", label=label)
        else:
            colour = "#888888" if departure.kind == "shock" else "#E69F00"
            look: dict[str, Any] = {"color": colour, "alpha": 0.2, "linewidth": 0}
            axes.axvspan(departure.year - 0.5, departure.year + 0.5, label=label, **look)


def _draw_by_age(
    observed: pd.DataFrame, forecast: pd.DataFrame, last_year: int, axes: "Axes"
) -> None:
    fitted = observed[observed.fitted]
    for slot, year in enumerate(_evenly_picked(fitted.year.unique(), _MOST_YEARS), 1):
        rows = fitted[(fitted.year == year) & (fitted.rate > 0)]
        axes.plot(rows.mean_age, rows.rate, label=f"{year:g}", **charts.style(slot))
    expected = forecast[forecast.year == last_year]
    if len(expected):
        positive = expected.where(expected.estimate > 0)
        charts.line(axes, positive, 0, f"{last_year} forecast", "mean_age")
    outcome = observed[(observed.year == last_year) & (observed.rate > 0)]
    if len(outcome):
        axes.plot(outcome.mean_age, outcome.rate, label=f"{last_year} observed", **charts.OBSERVED)
    axes.set_xlabel("Age (years)")
    _rate_axis(axes, pd.concat([fitted.rate, forecast.rate]))


def _draw_by_cohort(fitted: pd.DataFrame, forecast: pd.DataFrame, axes: "Axes") -> None:
    rates = pd.concat([fitted, forecast.assign(fitted=False)]).query("rate > 0")
    rates["born"] = ((rates.year - rates.mean_age) // _COHORT_YEARS * _COHORT_YEARS).astype(int)
    times_seen = rates[rates.fitted].born.value_counts().sort_index()
    well_seen = times_seen.index[times_seen >= times_seen.max() / 2].to_numpy()
    for slot, born in enumerate(_evenly_picked(well_seen, _MOST_COHORTS)):
        path = rates[rates.born == born].groupby("mean_age")[["rate", "fitted"]].mean()
        look = charts.dots(slot) | charts.style(slot)
        axes.plot(path.index, path.rate, markerfacecolor="white", **look)
        past = path[path.fitted > 0]
        axes.plot(past.index, past.rate, label=f"born {born}-{born + _COHORT_YEARS - 1}", **look)
    axes.set_xlabel("Age (years)")
    _rate_axis(axes, rates.rate)
