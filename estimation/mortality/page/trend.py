"""What a series has done so far: in a sentence, in tables and in a figure."""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from estimation.mortality.page.leading import axis_label, counted, noun, of_counts, per, value_text
from estimation.reporting import charts
from estimation.reporting.numbers import cell, chance_text, key_figure, phrase
from estimation.reporting.page import Block, KeyFigure, Table
from estimation.reporting.view import Drawn, Row, View
from estimation.reporting.words import capital

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_SEGMENTS_IN_BRIEF = 12  # rows that the terminal shows
_PROBABLE = 0.8  # the chance from which a direction is named, though its interval spans zero
_SURE = 0.01  # a chance of rising that is this near 0 or 1 adds nothing to the interval


def _size(change: Row, with_interval: bool = True) -> str:
    """Such as "rising by 3.5% (1.1 to 6.0%)"."""
    size, _, interval = cell(change).partition("\n")
    return size.replace(" ", " by ", 1) + (f" ({interval})" if with_interval and interval else "")


@dataclass(frozen=True)
class Past:
    """One group's last observed value, and the one trend that its lead gives."""

    view: View
    group: str

    @cached_property
    def observed(self) -> pd.DataFrame:
        """The years that were fitted, at all ages. A total of groups has only its trend's table."""
        observed = self.view.table("observed", self.group)
        if observed.empty:
            return self.view.table("trend", self.group)
        return observed[observed.age.isna() & observed.fitted]

    @cached_property
    def latest(self) -> Row:
        return next(self.observed.tail(1).itertuples(), None)

    @cached_property
    def change(self) -> Row:
        """A result of an earlier release has only the past change, or the line's."""
        one = partial(self.view.one, group=self.group)
        return (
            one("current_change", method="bayes")
            or one("current_change")
            or one("past_change")
            or one("annual_change", method="log-linear", age=None)
        )

    @property
    def is_standardised(self) -> bool:
        """Whether the trend is that of the standardised rate."""
        return bool(self.view.table("trend", self.group).get("standardised", pd.Series()).any())

    @property
    def name(self) -> str:
        view = self.view
        if of_counts(view):
            return f"number of {counted(view)}"
        name = "case rate" if counted(view) == "cases" else "death rate"
        is_standard = self.group in view.result.settings.get("standardised", ()) or (
            view.one("standardised_rate", self.group) and not view.one("rate", self.group, age=None)
        )
        return f"age-standardised {name}" if is_standard else name

    @property
    def since(self) -> str:
        """Such as " since about 2016". It is empty where the trend is not seen to have turned."""
        change = self.change
        if change.quantity == "past_change":
            return f" since {change.since:g}"
        has_turned = self.view.one("turning_year", self.group, method=change.method) is not None
        return f" since about {change.since:g}" if has_turned else ""

    def present(self) -> str:
        value = value_text(self.view, self.latest.rate)
        return f"The {self.name} was {value}{per(self.view)} in {self.latest.year:g}"

    def trend(self, with_interval: bool = True) -> str:
        """What follows `present`, with its comma."""
        change = self.change
        if change is None:
            return ""
        if change.lower < 0 < change.upper or change.lower == change.upper == 0:
            words = f"with no clear trend{self.since}"
            rising = self.view.one("probability_rising", self.group)
            if rising is not None and abs(rising.estimate - 0.5) > _PROBABLE - 0.5:
                words = f"probably {_size(change, with_interval=False)} a year{self.since}"
        else:
            words = f"{_size(change, with_interval)} a year{self.since}"
        if change.year < self.latest.year:
            words += f" up to {change.year:g}"
        if self.is_standardised and not self.name.startswith("age"):
            verb = words.replace("with no", "has no") if words.startswith("with") else f"is {words}"
            words = f"and allowing for age it {verb}"
        return f", {words}"

    def sentences(self) -> list[str]:
        """What follows the headline: a doubt about the last year, and the chance of a rise."""
        view = self.view
        sentences = []
        for short in view.table("incomplete", self.group).itertuples():
            if short.year == self.latest.year:
                sentences.append(
                    f"The {noun(view)} in {short.year:g} is only {short.share:.0%} of what the "
                    "trend suggests, so that year may be incomplete."
                )
        rising = view.one("probability_rising", self.group)
        if rising is not None and _SURE < rising.estimate < 1 - _SURE:
            sentences.append(f"The chance of a rising trend is {chance_text(rising.estimate)}.")
        sentences += self._where_methods_differ()
        if not view.has(f"{noun(view)}_if_passing"):  # else the forecast says so
            for doubt in view.table("undecided", self.group).itertuples():
                sentences.append(f"It is too early to tell if {doubt.since:g} began a new trend.")
        if of_counts(view):
            sentences.append("These are counts, so any growth of the population is in their trend.")
        return sentences

    def _where_methods_differ(self) -> list[str]:
        """Explain a last segment that is clear, when the Bayesian trend is not."""
        last = self.view.one("current_change", self.group, method="joinpoint")
        if last is None or self.view.rows("turning_year", self.group, method="joinpoint").empty:
            return []
        if last.lower < 0 < last.upper or not self.change.lower < 0 < self.change.upper:
            return []
        return [
            f"Joinpoint regression finds it {_size(last)} a year since {last.since:g}, "
            "but takes that turn as certain."
        ]

    def key_figures(self) -> list[KeyFigure]:
        """An observed rate has limits only where its publisher gives them."""
        view = self.view
        latest = self.latest
        limits = ""
        if "lower" in self.observed and pd.notna(latest.lower):
            limits = f"{value_text(view, latest.lower)} to {value_text(view, latest.upper)}"
        label = f"{capital(self.name)} in {latest.year:g}{per(view, comma=True)}"
        figures = [KeyFigure(label, value_text(view, latest.rate), limits, latest.rate)]
        if self.change is not None:
            figures.append(key_figure(f"Yearly change{self.since or ' now'}", self.change))
        return figures

    def details(self) -> list[str]:
        turn = self.view.one("turning_year", self.group, method="bayes")
        return [] if turn is None else [f"The trend last turned in {phrase(turn)}."]


def segments(view: View) -> Table:
    """The joinpoints' segments, and then each method's current trend."""
    rows = []
    for group in view.rows("segment_change", None).group.unique():
        of_group = list(view.rows("segment_change", group).itertuples())
        turns = [*view.rows("turning_year", group, method="joinpoint").itertuples(), None]
        name = group or "Total"
        for segment, turn in zip(of_group, turns, strict=True):
            rows.append([name, f"{segment.since:g} to {segment.year:g}", cell(segment), cell(turn)])
        if len(of_group) > 1:
            rows.append([name, "Average", cell(view.one("average_change", group)), ""])
        current = view.one("current_change", group, method="bayes")
        if current is not None:
            turn = view.one("turning_year", group, method="bayes")
            rows.append([name, f"In {current.year:g}, by Bayes", cell(current), cell(turn)])
    header = ["Years", "Yearly change", "Turn"]
    if not any(row[-1] for row in rows):
        header.pop()
        rows = [row[:-1] for row in rows]
    caption = f"The trend by joinpoint regression, with {view.level} intervals"
    if view.table("trend").get("standardised", pd.Series()).any():
        caption += ", of the age-standardised rate"
    return Table(caption, *view.grouped(header, rows), brief=len(rows) <= _MOST_SEGMENTS_IN_BRIEF)


def ratio_labels(view: View) -> set[str]:
    """Those under which the rate ratios stand, which are no groups of the analysis."""
    return set(view.table("rate_ratios").get("label", []))


def ratios(view: View) -> Table:
    methods = view.methods("adjusted_rate_ratio", None)
    rows = []
    for level in view.table("rate_ratios").itertuples() if methods else ():
        cells = [
            "reference"
            if level.reference
            else cell(view.one("adjusted_rate_ratio", level.label, method=method))
            for method in methods
        ]
        rows.append([level.group, f"{level.factor} {level.level}", f"{level.count:,.0f}", *cells])
    names = ["Bayesian" if method == "bayes" else "Quasi-Poisson" for method in methods]
    caption = f"Rate ratios, allowing for age, year and each other, with {view.level} intervals"
    return Table(caption, *view.grouped(["Factor", capital(counted(view)), *names], rows))


def ratio_sentences(view: View, group: str) -> list[str]:
    """The two ratios whose intervals lie furthest from 1."""
    levels = list(view.table("rate_ratios", group).itertuples())
    references = {level.factor: level.level for level in levels if level.reference}
    failed = any(check.curve == "adjusted" for check in view.checks(group, "fail"))
    found = []
    for level in levels:
        rows = list(view.rows("adjusted_rate_ratio", level.label).itertuples())
        if rows:
            found.append((level, rows[0 if failed else -1]))
    found.sort(key=lambda pair: -max(pair[1].lower, 1 / pair[1].upper))
    clauses = [
        f"{phrase(ratio)} for {level.factor} {level.level} against {references[level.factor]}"
        for level, ratio in found[:2]
    ]
    return [f"The adjusted rate ratio is {', and '.join(clauses)}."] if clauses else []


def chart(view: View, drawn: Drawn, main: bool) -> list[Block]:
    points = view.table("trend", drawn.group)
    if points.empty:
        return []
    label = axis_label(view)
    if Past(view, drawn.group).is_standardised:
        label += ", age-standardised"
    caption = "Each segment of the joinpoint line has its yearly change. The scale is logarithmic."
    draw = partial(_draw, points, view.rows("segment_change", drawn.group), axis_label(view))
    return [
        drawn.chart("trend", f"{label}, and their trend", caption, draw, main=main, legend=True)
    ]


def _draw(points: pd.DataFrame, segments: pd.DataFrame, label: str, axes: "Axes") -> None:
    is_used = points.used.astype(bool)
    hollow: dict[str, Any] = charts.OBSERVED | {"markerfacecolor": "white"}
    axes.plot(points.year[is_used], points.value[is_used], label="observed", **charts.OBSERVED)
    if not is_used.all():
        axes.plot(points.year[~is_used], points.value[~is_used], label="set aside", **hollow)
    look = charts.style(0)
    line = points.dropna(subset="fitted")
    axes.plot(line.year, line.fitted, label="segments", **look)
    turns = line[line.year.isin(segments.since[1:])]
    axes.plot(turns.year, turns.fitted, "D", color=look["color"], ms=6)
    for number, segment in enumerate(segments.itertuples()):
        middle = (segment.since + segment.year) / 2
        height = np.exp(np.interp(middle, line.year, np.log(line.fitted)))
        axes.annotate(
            f"{segment.estimate:+.1%}".replace("-", "\N{MINUS SIGN}"),
            (middle, height),
            (0, -24 if number % 2 else 16),
            textcoords="offset points",
            ha="center",
            color=look["color"],
            bbox={"boxstyle": "round,pad=0.15", "fc": "white", "ec": "none", "alpha": 0.85},
        )
    axes.set_yscale("log")
    axes.margins(y=0.15)
    axes.set_ylabel(label)
    charts.scale(axes, log=True)
    charts.whole_years(axes)
