"""The mortality report's figures."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from estimation.reporting import charts, figures
from estimation.reporting.page import Block, Chart
from estimation.reporting.panels import Panel, small_panels
from estimation.reporting.view import View

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_LINES = 5


def forecast_year(view: View) -> int:
    return int(view.result.settings.get("to") or view.options["to"])


def all_ages(view: View, group: str) -> str:
    """The quantity that sums up a group: its crude rate, where a population gives one."""
    return "standardised_rate" if view.rows("rate", group, age=None).empty else "rate"


def _rate_name(view: View) -> str:
    return f"{'Cases' if view.command == 'incidence' else 'Deaths'} per 100,000"


def _with_fitted(view: View, group: str, forecast: pd.DataFrame) -> pd.DataFrame:
    """One method's forecast, after its trend through the years that it was fitted to."""
    past = view.table("fitted_trend", group).reindex(columns=["method", "year", "rate"])
    past = past[past.method.isin(forecast.method) & (past.year < forecast.year.min())]
    if past.empty:
        return forecast
    last = past.rate.where(past.year == past.year.max())  # from which the band opens
    return pd.concat([past.assign(estimate=past.rate, lower=last, upper=last), forecast])


def panels(view: View, leads: dict[str, str | None]) -> list[Block]:
    every = []
    for group, lead in leads.items():
        seen = Group(view, group, lead, "", "").crude.query("rate > 0")
        line = _with_fitted(
            view, group, view.rows(all_ages(view, group), group, method=lead or "", age=None)
        )
        every.append(
            Panel(group, seen.assign(x=seen.year, estimate=seen.rate), line.assign(x=line.year))
        )
    title = f"{_rate_name(view)} in each group, with a forecast to {forecast_year(view)}"
    caption = f"Points are as observed, and the line is the trend with its {view.level} band."
    return small_panels(view, title, caption, every, log=True, as_percent=False)


def _spread(values: np.ndarray, most: int = _MOST_LINES) -> np.ndarray:
    return values[np.linspace(0, len(values) - 1, min(len(values), most)).round().astype(int)]


def _rate_axis(axes: "Axes", shown: pd.Series) -> None:
    """Logarithmic, and not stretched by an interval that reaches zero or runs wild."""
    if (positive := shown[shown > 0]).empty:
        return
    axes.set_yscale("log")
    low, high = axes.get_ylim()
    axes.set(ylim=(max(low, positive.min() / 8), min(high, positive.max() * 8)))
    axes.set_ylabel("Rate per 100,000")
    charts.scale(axes, log=True)


@dataclass(frozen=True)
class Group:
    view: View
    name: str
    lead: str | None
    ending: str
    of: str

    @property
    def crude(self) -> pd.DataFrame:
        observed = self.view.table("observed", self.name)
        return observed[observed.age.isna()]

    def _points(self, axes: "Axes", rows: pd.DataFrame, label: str, hollow: bool = False) -> None:
        if len(rows := rows[rows.rate > 0]):
            look: dict[str, Any] = charts.OBSERVED | (
                {"markerfacecolor": "white", "markersize": 5} if hollow else {}
            )
            axes.plot(rows.year, rows.rate, label=label, **look)

    def _zeros(self, rows: pd.DataFrame) -> str:
        zeros = int((rows.rate == 0).sum())
        return f" Rates of zero ({zeros}) cannot be drawn on this scale." * bool(zeros)

    def fan(self) -> list[Block]:
        quantity, hidden = all_ages(self.view, self.name), self.view.table("suppressed", self.name)
        crude, rates = self.crude, self.view.rows(quantity, self.name, age=None)
        crude = crude[crude.year <= rates.year.max()]
        if rates.empty:
            return []

        def draw(axes: "Axes") -> None:
            for method, rows in rates.groupby("method", sort=False):
                whole = _with_fitted(self.view, self.name, rows)
                charts.line(axes, whole, method, method, band=method in (self.lead, "log-linear"))
            self._points(axes, crude[crude.fitted], "observed")
            self._points(axes, crude[~crude.fitted], "not fitted", hollow=True)
            if len(hidden):
                look: dict[str, Any] = charts.OBSERVED | {
                    "marker": "v",
                    "markerfacecolor": "white",
                    "markersize": 5,
                }
                axes.plot(hidden.year, hidden.at_most, label="suppressed: at most this", **look)
            goals = self._mark(axes, crude)
            _rate_axis(axes, pd.concat([crude.rate, rates.estimate, goals]))
            charts.whole_years(axes)

        what = "rate that will be observed" if quantity == "rate" else "standardised rate"
        banded = " and ".join(m for m in rates.method.unique() if m in (self.lead, "log-linear"))
        caption = (
            "Lines are the fitted trend and its forecast, on a logarithmic scale. The "
            f"{self.view.level} bands, of {banded}, are for the {what}.{self._zeros(crude)}"
        )
        title = f"{_rate_name(self.view)}, with a forecast to {forecast_year(self.view)}{self.of}"
        return [Chart(f"forecast{self.ending}", title, caption, draw, main=True)]

    def methods(self) -> list[Block]:
        to = forecast_year(self.view)
        rates = self.view.rows(all_ages(self.view, self.name), self.name, age=None, year=to)
        title = f"{_rate_name(self.view)} in {to}, by each method{self.of}"
        note = "Only the Bayesian one allows the trend to change; the others are too narrow."
        rows = {f"Rate per 100,000 in {to}": list(rates.itertuples())}
        return figures.methods(self.view, f"methods{self.ending}", title, rows, note)

    def _mark(self, axes: "Axes", crude: pd.DataFrame) -> pd.Series:
        """Shocks, odd years, steps, the file's own limits, and the targets, which it returns."""
        names = {"shock": "shock", "odd": "odd year", "step": "step"}
        for row in self.view.table("departures", self.name).itertuples():
            label = names.pop(row.kind, None)
            if row.kind == "step":
                axes.axvline(row.year - 0.5, color="black", linestyle=":", label=label)
            else:
                colour = "#888888" if row.kind == "shock" else "#E69F00"
                look: dict[str, Any] = {"color": colour, "alpha": 0.2, "linewidth": 0}
                axes.axvspan(row.year - 0.5, row.year + 0.5, label=label, **look)
        if "lower" in crude:
            limits = crude.year, crude.lower, crude.upper
            axes.vlines(*limits, color="#888888", linewidth=0.6, label="the file's limits")
        goals = self.view.table("targets", self.name).reindex(columns=["year", "as_rate"])
        if len(goals):
            axes.plot(
                goals.year, goals.as_rate, "*", color="#C00000", markersize=10, label="target"
            )
        return goals.as_rate

    def ages(self) -> list[Block]:
        observed = self.view.table("observed", self.name).dropna(subset="age")
        if observed.empty:
            return []
        to, fitted = forecast_year(self.view), observed[observed.fitted]
        middle = observed.groupby("age").mean_age.first()
        ahead = self.view.rows("rate", self.name, method=self.lead)
        ahead = ahead[ahead.age.isin(middle.index)]
        ahead = ahead.assign(mean_age=ahead.age.map(middle), rate=ahead.estimate)

        def by_age(axes: "Axes") -> None:
            for slot, year in enumerate(_spread(fitted.year.unique(), 3), 1):
                rows = fitted[(fitted.year == year) & (fitted.rate > 0)]
                axes.plot(rows.mean_age, rows.rate, label=f"{year:g}", **charts.style(slot))
            if len(target := ahead[ahead.year == to]):
                charts.line(
                    axes, target.where(target.estimate > 0), 0, f"{to} forecast", "mean_age"
                )
            if len(seen := observed[(observed.year == to) & (observed.rate > 0)]):
                axes.plot(seen.mean_age, seen.rate, label=f"{to} observed", **charts.OBSERVED)
            axes.set_xlabel("Age (years)")
            _rate_axis(axes, pd.concat([fitted.rate, ahead.rate]))

        def by_cohort(axes: "Axes") -> None:
            both = pd.concat([fitted, ahead.assign(fitted=False)]).query("rate > 0")
            both["born"] = ((both.year - both.mean_age) // 5 * 5).astype(int)
            counts = both[both.fitted].born.value_counts().sort_index()
            for slot, born in enumerate(
                _spread(counts.index[counts >= counts.max() / 2].to_numpy())
            ):
                path = both[both.born == born].groupby("mean_age")[["rate", "fitted"]].mean()
                look = charts.dots(slot) | charts.style(slot)
                axes.plot(path.index, path.rate, markerfacecolor="white", **look)
                past = path[path.fitted > 0]
                axes.plot(past.index, past.rate, label=f"born {born}-{born + 4}", **look)
            axes.set_xlabel("Age (years)")
            _rate_axis(axes, both.rate)

        by = f" The forecast is that of {self.lead}." * bool(len(ahead) and self.lead == "bayes")
        name = _rate_name(self.view)
        return [
            Chart(
                f"by_age{self.ending}",
                f"{name}, by age{self.of}",
                f"The scale is logarithmic.{by}{self._zeros(fitted)}",
                by_age,
            ),
            Chart(
                f"by_cohort{self.ending}",
                f"{name}, as each generation ages{self.of}",
                "The scale is logarithmic. Hollow points are forecasts.",
                by_cohort,
            ),
        ]

    def backtest(self) -> list[Block]:
        trials = self.view.table("backtest", self.name)
        if trials.empty:
            return []
        origin, crude = trials.origin.min(), self.crude
        trials = trials[trials.origin == origin]
        crude = crude[crude.fitted & (crude.year <= trials.year.max())]

        def draw(axes: "Axes") -> None:
            for method, rows in trials.groupby("method", sort=False):
                charts.line(axes, rows, method, method, band=method in (self.lead, "log-linear"))
            self._points(axes, crude[crude.year <= origin], "observed")
            self._points(axes, crude[crude.year > origin], "held back", hollow=True)
            _rate_axis(axes, pd.concat([crude.rate, trials.estimate]))
            charts.whole_years(axes)

        title = f"What each method would have forecast in {origin:g}, and what followed{self.of}"
        caption = f"Bands are {self.view.level} intervals, and the scale is logarithmic."
        return [Chart(f"backtest{self.ending}", title, caption, draw)]
