"""One group's answer in words: what has happened, and then what may."""

from dataclasses import dataclass
from functools import cached_property

from estimation.mortality.page import goals
from estimation.mortality.page.leading import (
    age_proviso,
    annual_change,
    counted,
    first_that_fits,
    noun,
    of_counts,
    per,
    value_text,
)
from estimation.mortality.page.trend import Past, ratio_sentences
from estimation.reporting.numbers import key_figure, people, percent, phrase
from estimation.reporting.page import KeyFigure
from estimation.reporting.view import Row, View

_MOST_KEY_FIGURES = 4


@dataclass(frozen=True)
class Story:
    """`rate` is the group's leading forecast, or None if it has only a trend."""

    view: View
    group: str
    rate: Row

    @cached_property
    def past(self) -> Past:
        return Past(self.view, self.group)

    @property
    def latest(self) -> Row:
        return self.past.latest

    @property
    def _range(self) -> str:
        rates = self.past.observed.rate
        return f"{value_text(self.view, rates.min())} to {value_text(self.view, rates.max())}"

    def _warned(self, name: str) -> bool:
        """Whether this check warned of the leading forecast."""
        warnings = self.view.checks(self.group, "warn") if self.rate is not None else []
        return any(check.name == name and check.method == self.rate.method for check in warnings)

    @property
    def is_too_wide(self) -> bool:
        return self._warned("wide_forecast")

    def _if(self, way: str) -> Row:
        """The forecast if the last years' change is "passing", or "lasting"."""
        if self.rate is None or self.rate.method != "bayes":
            return None
        return self.view.one(f"{noun(self.view)}_if_{way}", self.group)

    def headline(self, opening: str = "") -> str:
        """`opening` names the group. The next open target takes the place of the forecast."""
        if self.latest is None:
            return f"{opening}The {self.past.name}{per(self.view)} {self._forecast()}."
        present = opening + self.past.present()
        endings = goals.verdicts(self.view, self.group)
        if not endings and self.rate is not None:
            endings = [f"It {self._forecast()}."]
        pasts = [f"{present}{self.past.trend(with_interval)}." for with_interval in (True, False)]
        whole = [f"{past} {ending}" for past in pasts for ending in endings]
        return first_that_fits([*whole, *pasts, f"{present}."])

    def _forecast(self) -> str:
        """What follows "It", with the one proviso that matters most."""
        rate = self.rate
        if self._warned("ceiling"):
            return f"cannot be forecast to {rate.year:g}, because the forecast reaches its cap"
        if self.is_too_wide and self.latest is not None:
            return f"has ranged from {self._range}, and cannot be forecast usefully"
        verb = "fitted" if self.latest is not None and self.latest.year == rate.year else "forecast"
        forecast = f"is {verb} at {phrase(rate)} in {rate.year:g}"
        if rate.method != "bayes":
            return f"{forecast}{age_proviso(self.view, self.group)}, if the trend holds exactly"
        if self._if("passing") is not None:
            return f"{forecast}, but {self._if('passing').since:g} broke the trend"
        return forecast + age_proviso(self.view, self.group)

    def further(self, opening: str = "") -> list[str]:
        """What follows the headline that has this `opening`, the most important first."""
        view = self.view
        headline = self.headline(opening)
        sentences = [] if self.latest is None else self.past.sentences()
        sentences += ratio_sentences(view, self.group)
        if self.rate is None:
            return sentences
        verdicts = goals.verdicts(view, self.group)
        if not any(verdict in headline for verdict in verdicts):
            sentences[:0] = verdicts[:1]
        sentences += goals.target_sentences(view, self.group)
        if self._forecast() not in headline:
            forecast = f"The {noun(view)} {self._forecast()}."
            sentences.insert(len(sentences) if verdicts else 0, forecast)
        sentences += self._both_ways() + self._why_it_turns()
        if self.is_too_wide:
            sentences.append(f"The model's forecast for {self.rate.year:g} is {phrase(self.rate)}.")
        observed = view.table("observed", self.group)
        if len(observed):
            for row in observed[
                observed.age.isna() & (observed.year == self.rate.year)
            ].itertuples():
                value = value_text(view, row.rate)
                sentences.append(f"In {row.year:g}, the {noun(view)} observed was {value}.")
        return sentences

    def _why_it_turns(self) -> list[str]:
        """Explain a forecast that heads the other way from a clear current trend."""
        now = self.past.change
        to_come = annual_change(self.view, self.rate)
        if now is None or to_come is None or now.quantity != "current_change" or self.is_too_wide:
            return []
        if now.lower < 0 < now.upper or now.estimate * to_come.estimate >= 0:
            return []
        because = "it gives more weight to the earlier years"
        if self.rate.quantity == "rate" and self.past.is_standardised:
            because = "it is of the crude rate, which also follows the changing mix of ages"
        elif self._if("passing") is not None:
            because = "it takes the last years as more likely to pass"
        return [f"The forecast {'rises' if to_come.estimate > 0 else 'falls'} because {because}."]

    def _both_ways(self) -> list[str]:
        if_passing = self._if("passing")
        if if_passing is None:
            return []
        return [
            f"It is too early to tell what the change in {if_passing.since:g} means: the forecast "
            f"is {phrase(if_passing)} if it passes, and {phrase(self._if('lasting'))} if it lasts."
        ]

    def details(self) -> list[str]:
        view = self.view
        sentences = self.past.details()
        if self.rate is not None:
            sentences += goals.milestone_sentence(view, self.group, self.rate.method)
        excesses = view.rows("excess", self.group)
        departures = view.table("departures", self.group)
        if len(excesses) and (departures.kind == "shock").any():
            shocks = excesses[excesses.year.isin(departures.year[departures.kind == "shock"])]
            sizes = ", ".join(map(self._off_trend, shocks.itertuples()))
            sentences.append(f"Against its trend, the {noun(view)} was {sizes}.")
        return sentences

    def _off_trend(self, excess: Row) -> str:
        side = "higher" if excess.estimate > 0 else "lower"
        words = f"{percent(abs(excess.estimate))} {side} in {excess.year:g}"
        count = self.view.one("excess_count", self.group, year=excess.year)
        return (
            words
            if count is None
            else f"{words} ({people(abs(count.estimate))} {counted(self.view)})"
        )

    def key_figures(self) -> list[KeyFigure]:
        view = self.view
        figures = [] if self.latest is None else self.past.key_figures()
        if self.rate is None or self._warned("ceiling"):
            return figures
        if self.is_too_wide:
            figures.append(KeyFigure(f"Range since {self.past.observed.year.min():g}", self._range))
        else:
            label = f"Forecast for {self.rate.year:g}{per(view, comma=True)}"
            figures.append(key_figure(label, self.rate))
        figures += goals.key_figures(view, self.group)
        events = counted(view)
        keys = {"method": self.rate.method, "year": self.rate.year, "age": None}
        expected = view.one(f"expected_{events}", self.group, **keys)
        if expected is not None and not (self.is_too_wide or of_counts(view)):
            figures.append(key_figure(f"Number of {events} in {self.rate.year:g}", expected))
        return figures[:_MOST_KEY_FIGURES]
