"""One group's answer in words: what has happened, and then what may."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from estimation.mortality.page import goals
from estimation.mortality.page.leading import age_proviso, counted, first_that_fits
from estimation.reporting.numbers import (
    cell,
    key_figure,
    number,
    percent,
    phrase,
    trend_phrase,
)
from estimation.reporting.page import KeyFigure
from estimation.reporting.view import Row, View

_MOST_KEY_FIGURES = 4


@dataclass(frozen=True)
class Story:
    """`rate` is the group's leading forecast. A sum of regions has no past of its own."""

    view: View
    rate: Row

    @property
    def group(self) -> str:
        return self.rate.group

    @cached_property
    def _observed(self) -> pd.DataFrame:
        observed = self.view.table("observed", self.group)
        return observed if observed.empty else observed[observed.age.isna()]

    @cached_property
    def _fitted(self) -> pd.DataFrame:
        observed = self._observed
        return observed if observed.empty else observed[observed.fitted]

    @cached_property
    def latest(self) -> Row:
        """The last rate that was fitted, or None."""
        return next(self._fitted.tail(1).itertuples(), None)

    @cached_property
    def past_change(self) -> Row:
        """Without a Bayesian one, it is the slope of the line through all the years fitted."""
        if self.rate.method == "bayes" and self.view.one("past_change", self.group):
            return self.view.one("past_change", self.group)
        return self.view.one("annual_change", self.group, method="log-linear", age=None)

    @property
    def _since(self) -> float:
        if self.past_change.quantity == "past_change":
            return self.past_change.since
        return self._fitted.year.min()

    @property
    def _range(self) -> str:
        return f"{number(self._fitted.rate.min())} to {number(self._fitted.rate.max())}"

    @property
    def is_too_wide(self) -> bool:
        return self.rate.method == "bayes" and self.view.warned("wide_forecast", self.group)

    @property
    def name_of_rate(self) -> str:
        name = "case rate" if counted(self.view) == "cases" else "death rate"
        if self.rate.quantity == "standardised_rate":
            return f"age-standardised {name}"
        return name

    def headline(self, opening: str = "") -> str:
        """`opening` names the group. Where there are targets, they lead."""
        verdicts = goals.verdicts(self.view, self.group)
        if verdicts:
            present = f"{opening}{self._present()}."
            return first_that_fits([*(f"{present} {verdict}" for verdict in verdicts), present])
        return self._past_and_forecast(opening)

    def _past_and_forecast(self, opening: str) -> str:
        forecast = self._forecast()
        if self.latest is None:
            return f"{opening}The {self.name_of_rate} per 100,000 {forecast}."
        present = opening + self._present()
        pasts = [self._past(with_interval=True), self._past(with_interval=False), ""]
        return first_that_fits([f"{present}{past}. It {forecast}." for past in pasts])

    def _present(self) -> str:
        rate = number(self.latest.rate)
        return f"The {self.name_of_rate} was {rate} per 100,000 in {self.latest.year:g}"

    def _past(self, with_interval: bool) -> str:
        change = self.past_change
        if change is None:
            return ""
        if change.lower < 0 < change.upper or change.lower == change.upper == 0:
            return f", with no clear trend since {self._since:g}"
        trend, _, interval = cell(change).partition("\n")
        if with_interval and interval:
            trend += f" ({interval})"
        return f", {trend} a year since {self._since:g}"

    def _forecast(self) -> str:
        """What follows "It", with the one proviso that matters most."""
        rate = self.rate
        if self.is_too_wide and self.latest is not None:
            return f"has ranged from {self._range}, and cannot be forecast usefully"
        verb = "fitted" if self.latest is not None and self.latest.year == rate.year else "forecast"
        forecast = f"is {verb} at {phrase(rate)} in {rate.year:g}"
        if rate.method != "bayes":
            return f"{forecast}{age_proviso(self.view, self.group)}, if the trend holds exactly"
        if_passing = self.view.one("rate_if_passing", self.group)
        if if_passing is not None:
            return f"{forecast}, but {if_passing.since:g} broke the trend"
        return forecast + age_proviso(self.view, self.group)

    def further(self) -> list[str]:
        """What follows the headline, the most important first."""
        sentences = []
        if goals.verdicts(self.view, self.group):
            sentences += goals.target_sentence(self.view, self.group)
            sentences.append(f"The rate {self._forecast()}.")
            if self.past_change is not None:
                trend = trend_phrase(self.past_change, unclear="without a clear trend")
                sentences.append(f"Since {self._since:g} it has been {trend}.")
        sentences += self._both_ways()
        if self.is_too_wide:
            sentences.append(f"The model's forecast for {self.rate.year:g} is {phrase(self.rate)}.")
        adjusted = self.view.one("age_adjusted_past_change", self.group)
        if adjusted is not None and self.rate.method == "bayes":
            trend = trend_phrase(adjusted, unclear="without a clear trend")
            sentences.append(f"Apart from the changing mix of ages, it has been {trend}.")
        if len(self._observed):
            for row in self._observed[self._observed.year == self.rate.year].itertuples():
                sentences.append(f"In {row.year:g}, the rate observed was {number(row.rate)}.")
        return sentences

    def _both_ways(self) -> list[str]:
        if_passing = self.view.one("rate_if_passing", self.group)
        if if_passing is None or self.rate.method != "bayes":
            return []
        if_lasting = self.view.one("rate_if_lasting", self.group)
        return [
            f"It is too early to tell what the change in {if_passing.since:g} means: the forecast "
            f"is {phrase(if_passing)} if it passes, and {phrase(if_lasting)} if it lasts."
        ]

    def details(self) -> list[str]:
        sentences = goals.milestone_sentence(self.view, self.group, self.rate.method)
        excesses = self.view.rows("excess", self.group)
        departures = self.view.table("departures", self.group)
        if len(excesses) and (departures.kind == "shock").any():
            shocks = excesses[excesses.year.isin(departures.year[departures.kind == "shock"])]
            sizes = [f"{_off_trend(row.estimate)} in {row.year:g}" for row in shocks.itertuples()]
            sentences.append(f"Against its trend, the rate was {', '.join(sizes)}.")
        return sentences

    def key_figures(self) -> list[KeyFigure]:
        figures = []
        if self.latest is not None:
            figures.append(self._latest_figure())
        if self.latest is not None and self.past_change is not None:
            figures.append(key_figure(f"Yearly change since {self._since:g}", self.past_change))
        if self.is_too_wide:
            figures.append(KeyFigure(f"Range since {self._fitted.year.min():g}", self._range))
        else:
            figures.append(key_figure(f"Forecast for {self.rate.year:g}, per 100,000", self.rate))
        figures += goals.key_figures(self.view, self.group)
        events = counted(self.view)
        keys = {"method": self.rate.method, "year": self.rate.year, "age": None}
        expected = self.view.one(f"expected_{events}", self.group, **keys)
        if expected is not None and not self.is_too_wide:
            figures.append(key_figure(f"Number of {events} in {self.rate.year:g}", expected))
        return figures[:_MOST_KEY_FIGURES]

    def _latest_figure(self) -> KeyFigure:
        """An observed rate has limits only where its publisher gives them."""
        latest = self.latest
        limits = ""
        if "lower" in self._fitted and pd.notna(latest.lower):
            limits = f"{number(latest.lower)} to {number(latest.upper)}"
        label = f"{self.name_of_rate.capitalize()} in {latest.year:g}, per 100,000"
        return KeyFigure(label, number(latest.rate), limits, latest.rate)


def _off_trend(excess: float) -> str:
    side = "higher" if excess > 0 else "lower"
    return f"{percent(abs(excess))} {side}"
