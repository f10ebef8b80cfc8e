"""What was observed, with no curve of risk: in sentences, in a table and in a figure."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd

from estimation.reporting import charts
from estimation.reporting.numbers import cell, estimate_text, key_figure, phrase
from estimation.reporting.page import Block, Chart, KeyFigure, Table
from estimation.reporting.view import View
from estimation.reporting.words import capital, listing
from estimation.survey.choice.kinds import AGE_GROUPS, ALL, STANDARD

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_SIDE_BY_SIDE = 6  # groups, each with its own column and line
_MOST_ROWS_IN_VIEW = 24  # a longer table is for the analyst
_CLEAR = 0.01  # the p-value under which the age groups differ


class Share(NamedTuple):
    """One row of the result's table `shares`. What it lacks is NaN."""

    by: str
    level: str
    method: str
    year: float
    mean_age: float
    tested: float
    positive: float
    estimate: float
    lower: float
    upper: float
    corrected: float
    corrected_lower: float
    corrected_upper: float

    @property
    def quantity(self) -> str:
        return "observed_prevalence"

    @property
    def when_corrected(self) -> "Share":
        return self._replace(
            estimate=self.corrected, lower=self.corrected_lower, upper=self.corrected_upper
        )


class Observed:
    """One group's shares."""

    def __init__(self, view: View, group: str) -> None:
        self.view = view
        self.group = group
        table = view.table("shares", group) if "shares" in view.result.tables else self._as_of_old()
        table = table.reindex(columns=list(Share._fields)).fillna({"level": ""})
        numbers = dict.fromkeys(Share._fields[3:], float)
        self.shares = [Share(*row) for row in table.astype(numbers).itertuples(index=False)]

    def _as_of_old(self) -> pd.DataFrame:
        """A result of an earlier release has no such table, but it has the rows of its survey."""
        view = self.view
        rows = view.rows("observed_prevalence", self.group)
        cells = view.table("survey", self.group)
        everyone = rows[rows.age.isna()].head(1).assign(by=ALL)
        by_age = rows.dropna(subset="age").head(len(cells))
        by_age = by_age.assign(
            by=AGE_GROUPS, level=[str(age).removesuffix(".0") for age in by_age.age]
        )
        if "tested" in cells and len(by_age) == len(cells):
            everyone = everyone.assign(tested=cells.tested.sum())
            by_age = by_age.assign(tested=cells.tested.to_numpy())
        return pd.concat(
            [everyone, by_age.assign(mean_age=cells.mean_age.to_numpy()[: len(by_age)])]
        )

    def by(self, name: str) -> list[Share]:
        return [share for share in self.shares if share.by == name]

    @property
    def everyone(self) -> Share | None:
        return next(iter(self.by(ALL)), None)

    @property
    def rounds(self) -> list[Share]:
        """Each round's share, if there are several."""
        dated = [share for share in self.by(ALL) if pd.notna(share.year)]
        return dated if len(dated) > 1 else []

    @property
    def latest(self) -> Share | None:
        return self.rounds[-1] if self.rounds else self.everyone

    def in_last_round(self, name: str) -> list[Share]:
        shares = self.by(name)
        return [share for share in shares if share.year == shares[-1].year]

    @property
    def columns(self) -> list[str]:
        """The columns of the file by which the share is broken down."""
        names = dict.fromkeys(share.by for share in self.shares)
        return [name for name in names if name not in (ALL, AGE_GROUPS, STANDARD)]

    @property
    def by_mixture(self) -> bool:
        return any(share.method == "mixture" for share in self.shares)

    @property
    def word(self) -> str:
        """What those who are counted are called."""
        is_scored = self.view.options.get("infected_by", "cut-off") != "cut-off"
        return "infected" if self.by_mixture or is_scored else "positive"

    def when(self, share: Share) -> str:
        if pd.notna(share.year):
            return f"{int(share.year)}"
        years = self.view.table("survey", self.group or None).year
        first = int(years.min())
        last = int(years.max())
        return f"{first} to {last}" if last > first else f"{first}"

    def clause(self, share: Share | None, with_level: bool = False) -> str:
        """Such as "of 600 people tested in 2023, 71% (67 to 75%) were positive"."""
        if share is None:
            ages = self.in_last_round(AGE_GROUPS)
            if not ages:
                return ""
            return f"in {self.when(ages[0])}, the share {self.word} was {_ends(ages)}"
        figure = phrase(share, f"{self.view.level} interval " if with_level else "")
        who = "those" if pd.isna(share.tested) else f"{share.tested:,.0f} people"
        how = ", by the mixture" if self.by_mixture else ""
        return f"of {who} tested in {self.when(share)}, {figure} were {self.word}{how}"

    def sentence(self) -> str:
        """What every lead says of the latest round."""
        clause = self.clause(self.latest)
        return f"{capital(clause)}." if clause else ""

    def adjusted(self) -> list[str]:
        """The latest share, corrected for the test and standardised to the population."""
        sentences = []
        if self.latest is not None and pd.notna(self.latest.corrected):
            infected = phrase(self.latest.when_corrected)
            sentences.append(f"Corrected for the test's errors, {infected} were infected.")
        for share in self.in_last_round(STANDARD):
            sentences.append(f"Standardised by {share.level}, {phrase(share)} were {self.word}.")
        return sentences

    def spread(self) -> list[str]:
        """How the share differs: by age, and by the first column that breaks it down."""
        sentences = []
        ages = self.in_last_round(AGE_GROUPS)
        p = self.view.table("ages_differ", self.group).get("p", pd.Series()).min()
        if len(ages) > 1 and self.latest is not None:
            opening = f"In {self.when(ages[0])}, the share" if self.rounds else "The share"
            if p >= _CLEAR:
                sentences.append(f"{opening} shows no clear change with age.")
            else:
                sentences.append(f"{opening} was {_ends(ages)}.")
        for column in self.columns[:1]:
            lowest, *_, highest = 2 * sorted(self.by(column), key=lambda share: share.estimate)
            sentences.append(
                f"By {column!r}, the share runs from {estimate_text(lowest)} for {lowest.level} to "
                f"{estimate_text(highest)} for {highest.level}."
            )
        return sentences

    def key_figure(self, share: Share) -> KeyFigure:
        whose = {AGE_GROUPS: f" at age {share.level}", STANDARD: ", standardised"}
        ending = whose.get(share.by, f" in {self.when(share)}")
        return key_figure(capital(self.word) + ending, share)


def _ends(ages: Sequence[Share]) -> str:
    """The youngest group's share and the oldest's, with the highest if that lies between them."""
    highest = max(ages, key=lambda share: share.estimate)
    is_clear_peak = highest.lower > max(ages[0].upper, ages[-1].upper)
    shown = [ages[0], highest, ages[-1]] if is_clear_peak else [ages[0], ages[-1]]
    return listing(
        [f"{estimate_text(share)} at age {share.level}" for share in dict.fromkeys(shown)]
    )


def _count(people: float) -> str:
    return "" if pd.isna(people) else f"{people:,.0f}"


def _labelled(observed: Observed) -> dict[str, Share]:
    """The rows of one group's table, by their labels."""
    view = observed.view
    rows = {}
    if observed.everyone is not None and observed.everyone not in observed.rounds:
        rows["All"] = observed.everyone
    if not view.has("round_risk"):  # whose own table has them
        rows |= {f"Year {observed.when(share)}": share for share in observed.rounds}
    ages = observed.in_last_round(AGE_GROUPS)
    has_rounds = len({share.year for share in observed.by(AGE_GROUPS)}) > 1
    ending = f", in {observed.when(ages[0])}" if has_rounds else ""
    if len(ages) > 1 or not rows:
        rows |= {f"Age {share.level}{ending}": share for share in ages}
    for column in observed.columns:
        rows |= {f"{capital(column)}: {share.level}": share for share in observed.by(column)}
    for share in observed.in_last_round(STANDARD):
        rows[f"Standardised by {share.level}{ending}"] = share
    return rows


def _caption(observed: Observed) -> str:
    view = observed.view
    caption = f"The share {observed.word}, with {view.level} intervals"
    if observed.by_mixture:
        caption += ", by the mixture"
    design = {"cluster", "stratum", "weight"} & set(view.result.settings["input"]["columns"])
    if design:
        caption += ". The intervals follow the sampling design"
    if "weight" in design:
        caption += ", and the shares are weighted"
    return caption


def _long_table(observed: Observed, shares: dict[str, Share]) -> Table:
    columns = {
        "": list(shares),
        "Tested": [_count(share.tested) for share in shares.values()],
        "Positive": [_count(share.positive) for share in shares.values()],
        "Prevalence": [cell(share) for share in shares.values()],
        "Corrected for the test": [
            "" if pd.isna(share.corrected) else cell(share.when_corrected)
            for share in shares.values()
        ],
    }
    columns = {name: cells for name, cells in columns.items() if any(cells)}
    rows = [list(row) for row in zip(*columns.values(), strict=True)]
    return Table(_caption(observed), list(columns), rows, analyst=len(rows) > _MOST_ROWS_IN_VIEW)


def _side_by_side(groups: Sequence[Observed]) -> Table:
    """A column for each group. Each cell has the share, and the counts beside its interval."""
    view = groups[0].view
    by_group = [_labelled(observed) for observed in groups]
    labels = dict.fromkeys(label for shares in by_group for label in shares)

    def with_counts(share: Share | None) -> str:
        if share is None:
            return ""
        estimate, _, interval = cell(share).partition("\n")
        counts = "/".join(filter(None, map(_count, (share.positive, share.tested))))
        return f"{estimate} [{counts}]\n{interval}".replace(" []", "").strip()

    rows = []
    for label in labels:
        shares = [of_group.get(label) for of_group in by_group]
        rows.append([label, *map(with_counts, shares)])
        if label == "All" and all(share and pd.notna(share.corrected) for share in shares):
            corrected = [cell(share.when_corrected) for share in shares if share]
            rows.append(["All, corrected for the test", *corrected])
    caption = _caption(groups[0])
    if any(pd.notna(share.tested) for share in groups[0].shares):
        counted = "number" if groups[0].word == "infected" else "numbers positive and"
        caption += f". Square brackets hold the {counted} tested"
    header = ["", *(view.words.name(observed.group) for observed in groups)]
    return Table(caption, header, rows, analyst=len(rows) > _MOST_ROWS_IN_VIEW)


def tables(view: View) -> list[Table]:
    """The table of the whole survey and its groups, and then a few groups side by side."""
    whole = Observed(view, "")
    if not view.has_groups:
        return _first_is_main([_long_table(whole, _labelled(whole))])
    groups = [observed for group in view.groups if (observed := Observed(view, group)).shares]
    if not groups:
        return []
    found = []
    are_few = len(groups) <= MOST_SIDE_BY_SIDE
    if whole.shares or not are_few:
        shares = _labelled(whole)
        shares |= {view.words.name(each.group): each.everyone for each in groups if each.everyone}
        found.append(_long_table(groups[0], shares))
    if are_few:
        found.append(_side_by_side(groups))
    return _first_is_main(found)


def _first_is_main(found: list[Table]) -> list[Table]:
    first, *others = found
    return [replace(first, main=not first.analyst and len(first.rows) > 1), *others]


def by_round(view: View) -> Table:
    """Each round's age groups, where the first table has only those of the last round."""
    rows = []
    for drawn in view.drawn_groups():
        observed = Observed(view, drawn.group)
        for share in observed.by(AGE_GROUPS) if observed.rounds else ():
            counts = map(_count, (share.tested, share.positive))
            rows.append([drawn.group, observed.when(share), share.level, *counts, cell(share)])
    header = ["Year", "Age", "Tested", "Positive", "Prevalence"]
    caption = f"Prevalence by age in each round, with {view.level} intervals"
    return Table(caption, *view.grouped(header, rows))


def chart_of_groups(view: View) -> list[Block]:
    """A few groups or outcomes by age, in one figure."""
    if not 1 < len(view.groups) <= MOST_SIDE_BY_SIDE:
        return []
    groups = [Observed(view, group) for group in view.groups]
    by_age = {view.words.name(each.group): each.in_last_round(AGE_GROUPS) for each in groups}
    if max(map(len, by_age.values())) < 2:
        return []
    caption = f"Points are the age groups of the latest round, and bars are {view.level} intervals."
    title = f"Share {groups[0].word}, by age"
    draw = partial(_draw_groups, by_age, groups[0].word)
    return [Chart("prevalence", title, caption, draw, main=True, legend=True)]


def _draw_groups(by_age: dict[str, list[Share]], word: str, axes: "Axes") -> None:
    every = sorted(
        (share for shares in by_age.values() for share in shares), key=lambda s: s.mean_age
    )
    labels = list(dict.fromkeys(share.level for share in every))
    for slot, (name, shares) in enumerate(by_age.items()):
        points = pd.DataFrame(shares, columns=Share._fields)
        shift = 0.4 / len(by_age) * (slot - (len(by_age) - 1) / 2)
        places = [labels.index(level) + shift for level in points.level]
        look: dict[str, Any] = charts.dots(slot) | charts.style(slot)
        axes.errorbar(places, points.estimate, charts.bars(points), label=name, lw=1, ms=5, **look)
    every_nth = len(labels) // 12 + 1
    axes.set_xticks(range(0, len(labels), every_nth), labels[::every_nth])
    axes.set(xlabel="Age (years)", ylabel=f"Share {word}", ylim=(0, min(axes.get_ylim()[1], 1.01)))
    charts.scale(axes, percent=True)
