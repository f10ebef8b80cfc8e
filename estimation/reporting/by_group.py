"""The one place where groups are ranked and reported.

A subject whose groups can be compared declares a `Ranking`, which gives the sentence of their
range, their table, their chart and their small panels. A subject whose page tells of one group at a
time hands that page to `page_by_group`.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import mode
from typing import TypeVar

import pandas as pd

from estimation.reporting.figures import RankedChart, ranked
from estimation.reporting.numbers import estimate_text, phrase
from estimation.reporting.page import (
    ALL_GROUPS,
    MOST_HEADLINE_WORDS,
    Block,
    Chart,
    KeyFigure,
    Page,
    Section,
    Table,
    word_count,
)
from estimation.reporting.panels import Panels, small_panels
from estimation.reporting.view import MOST_GROUPS_DRAWN, Row, View
from estimation.tables.groups import Group

T = TypeVar("T")
# With more, the answer gives their range in place of a sentence for each. It is our judgement.
MOST_GROUPS_SPELT_OUT = 3
_MOST_KEY_FIGURES = 4


@dataclass(frozen=True)
class RangeWords:
    """A subject's words in "Across <groups>, <quantity> runs from ... to ...<proviso>."."""

    groups: str
    quantity: str
    proviso: str = ""
    with_level: bool = True  # whether the first interval is called a "95% interval"
    with_years: bool = False  # for estimates whose years may differ


@dataclass(frozen=True)
class Column:
    """`cell` is given a group's leading row. An `optional` column is left out if it is empty."""

    header: str
    cell: Callable[[Row], str]
    optional: bool = False


@dataclass(frozen=True)
class RankedTable:
    """`columns` follow the group's name. The `starred` groups have a footnote in the caption."""

    caption: str
    columns: Sequence[Column]
    numbered: bool = False
    starred: Collection[str] = ()


@dataclass(frozen=True)
class Ranking:
    """What a subject declares of its groups. `leading` has the row by which each is ranked."""

    view: View
    leading: Sequence[Row]
    words: RangeWords
    table: RankedTable
    chart: RankedChart
    panels: Panels

    def range_sentence(self) -> str:
        """Where long names leave no room for the intervals, the table has them."""
        lowest = min(self.leading, key=lambda row: row.estimate)
        highest = max(self.leading, key=lambda row: row.estimate)
        lead_in = f"{self.view.level} interval " if self.words.with_level else ""

        def sentence(low: str, high: str) -> str:
            return (
                f"Across {self.words.groups}, {self.words.quantity} runs from {low} for "
                f"{self._whose(lowest)} to {high} for {self._whose(highest)}{self.words.proviso}."
            )

        in_full = sentence(phrase(lowest, lead_in), phrase(highest))
        if word_count(in_full) <= MOST_HEADLINE_WORDS:
            return in_full
        return sentence(estimate_text(lowest), estimate_text(highest))

    def _whose(self, row: Row) -> str:
        name = self.view.words.name(row.group) or "the total"
        if self.words.with_years:
            return f"{name} in {int(row.year)}"
        return name

    def ranked_table(self) -> Table:
        """From the highest estimate down."""
        in_rank = sorted(self.leading, key=lambda row: -row.estimate)
        columns = {}
        if self.table.numbered:
            columns["Rank"] = [str(rank) for rank in range(1, len(in_rank) + 1)]
        columns["Group"] = [self._name_in_table(row.group) for row in in_rank]
        for column in self.table.columns:
            cells = [column.cell(row) for row in in_rank]
            if any(cells) or not column.optional:
                columns[column.header] = cells
        rows = [list(cells) for cells in zip(*columns.values(), strict=True)]
        return Table(self.table.caption, list(columns), rows)

    def _name_in_table(self, group: str) -> str:
        name = self.view.words.name(group) or "Total"
        return f"{name} *" if group in self.table.starred else name

    def ranked_chart(self) -> list[Block]:
        """The total is not ranked among its parts."""
        parts = [row for row in self.leading if row.group]
        return ranked(self.view, parts, self.chart)

    def small_panels(self) -> list[Block]:
        return small_panels(self.view, self.panels)


def page_by_group(
    view: View,
    groups: Sequence[str],
    page: Callable[[View], Page],
    panels: Panels | None = None,
    subgroups: Collection[Group] = (),
) -> Page:
    """The pages of several groups, made into one.

    Args:
        page: The subject's page for a result without groups.
        panels: They are drawn where there are too many groups to draw each in full.
        subgroups: Those into which the subject itself parts every group, such as the sexes.
    """
    if not any(groups):
        return page(view)
    pages = {group: page(_only(view, group, subgroups)) for group in groups}
    too_many = len(pages) > MOST_GROUPS_DRAWN

    def sections() -> list[Section]:
        overview = small_panels(view, panels) if panels and too_many else []
        if too_many:
            overview.append(f"Large figures are drawn for the first {MOST_GROUPS_DRAWN} groups.")
        every = [Section(ALL_GROUPS, overview)]
        for number, group in enumerate(groups[:MOST_GROUPS_DRAWN], 1):
            name = view.words.name(group) or ALL_GROUPS.lower()
            every += [_of_group(section, number, name) for section in pages[group].sections()]
        return every

    methods = {method for page in pages.values() for method in page.methods}
    lead = _lead(view, pages)
    return replace(lead, headline=_headline(view, pages), sections=sections, methods=methods)


def _lead(view: View, pages: Mapping[str, Page]) -> Page:
    """The total leads if there is one, and otherwise the groups' first key figures compared."""
    parts = {_name(view, group): page for group, page in pages.items() if group}
    ranked_figures = _ranked_figures(parts)
    comparison = [_comparison(ranked_figures)] if len(ranked_figures) > 1 else []
    details = _details_by_group(parts)
    if "" in pages:
        total = pages[""]
        answer = [f"{ALL_GROUPS}: {total.answer[0]}", *comparison, *total.answer[1:]]
        return replace(total, answer=answer, details=[*total.details, *details])
    name, first = next(iter(parts.items()))
    if len(parts) == 1:
        return replace(first, answer=[f"{name}: {first.answer[0]}", *first.answer[1:]])
    if not comparison:
        answer = [f"{name}: {page.answer[0]}" for name, page in parts.items()]
        return replace(first, answer=answer, key_figures=(), details=details)
    figures = [replace(figure, label=f"{name}: {figure.label}") for name, figure in ranked_figures]
    figures = highest_and_lowest(figures)
    if len(ranked_figures) < len(parts):
        left_out = len(parts) - len(ranked_figures)
        comparison.append(f"That leaves out {left_out} of the groups, which lack this figure.")
    return replace(first, answer=comparison, key_figures=figures, details=details)


def highest_and_lowest(in_rank: Sequence[T]) -> list[T]:
    """As many as there is room for among the key figures: the first ones, and the last."""
    if len(in_rank) <= _MOST_KEY_FIGURES:
        return list(in_rank)
    return [*in_rank[: _MOST_KEY_FIGURES - 1], in_rank[-1]]


def _ranked_figures(parts: Mapping[str, Page]) -> list[tuple[str, KeyFigure]]:
    """Each group's name and first key figure, from the highest down, if they share its label."""
    firsts = {name: page.key_figures[0] for name, page in parts.items() if page.key_figures}
    firsts = {name: figure for name, figure in firsts.items() if pd.notna(figure.estimate)}
    if not firsts:
        return []
    label = mode(figure.label for figure in firsts.values())
    alike = [(name, figure) for name, figure in firsts.items() if figure.label == label]
    return sorted(alike, key=lambda named: named[1].estimate or 0, reverse=True)


def _comparison(ranked_figures: Sequence[tuple[str, KeyFigure]]) -> str:
    highest_name, highest = ranked_figures[0]
    lowest_name, lowest = ranked_figures[-1]
    high = f"{highest.with_interval} for {highest_name}"
    low = f"{lowest.with_interval} for {lowest_name}"
    if len(ranked_figures) == 2:
        return f"{highest.label}: {high}, and {low}."
    return f"{highest.label}: from {low} to {high}, across {len(ranked_figures)} groups."


def _details_by_group(parts: Mapping[str, Page]) -> list[str]:
    """Each group's own sentences. What they all say is said once, at the end."""
    sentences = {name: [*page.answer, *page.details] for name, page in parts.items()}
    first, *others = sentences.values()
    shared = [text for text in first[1:] if others and all(text in other for other in others)]
    details = []
    for name, texts in sentences.items():
        details.append(f"{name}: " + " ".join(text for text in texts if text not in shared))
    return details + shared


def _name(view: View, group: str) -> str:
    return view.words.name(group) or ALL_GROUPS


def _only(view: View, group: str, subgroups: Collection[Group]) -> View:
    """The result as if this group were all of it."""
    new_labels = {group: ""}
    for subgroup in subgroups:
        new_labels[f"{group}, {subgroup}"] = str(subgroup)

    def group_rows(frame: pd.DataFrame) -> pd.DataFrame:
        rows = frame[frame.group.isin(list(new_labels))]
        return rows.assign(group=rows.group.map(new_labels))

    result = view.result
    tables = {name: group_rows(table) for name, table in result.tables.items() if "group" in table}
    checks = [replace(check, group="") for check in result.checks if check.group in ("", group)]
    return View(
        replace(result, estimates=group_rows(result.estimates), tables=tables, checks=tuple(checks))
    )


def _of_group(section: Section, number: int, name: str) -> Section:
    """With the group's name in its titles, and the group's number in its charts' file names."""
    blocks = []
    for block in section.blocks:
        if isinstance(block, Chart):
            block = replace(block, name=f"{block.name}_{number}", title=f"{block.title} ({name})")
        blocks.append(block)
    return Section(f"{section.title} ({name})", blocks, section.analyst)


def _headline(view: View, pages: Mapping[str, Page]) -> list[Table]:
    """Every group's first table together, then every group's second, and so on."""
    by_position: dict[int, dict[str, Table]] = {}
    for group, page in pages.items():
        for position, table in enumerate(page.headline):
            by_position.setdefault(position, {})[group] = table
    headline = []
    for tables in by_position.values():
        headline += _stacked(view, tables)
    return headline


def _stacked(view: View, tables: Mapping[str, Table]) -> list[Table]:
    """One table for the groups whose tables have the same caption and columns."""
    alike: dict[tuple[str, tuple[str, ...]], list[list[str]]] = {}
    for group, table in tables.items():
        rows = alike.setdefault((table.caption, tuple(table.header)), [])
        rows += [[_name(view, group), *row] for row in table.rows]
    analyst = all(table.analyst for table in tables.values())
    return [
        Table(caption, ["Group", *header], rows, analyst=analyst)
        for (caption, header), rows in alike.items()
    ]
