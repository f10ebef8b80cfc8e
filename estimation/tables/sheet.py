"""A table on its way from a grid of cells to named columns, and what an agency declares of one."""

import re
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field

import pandas as pd

from estimation.tables.cells import Cell, label, plain

UNSTATED = 0.0  # a denominator that must be asked for, whatever the size of the rates
MODELLED = (
    "smoothed model estimates with their own limits, not observations. Their smoothness makes a "
    "trend look surer than it is."
)


@dataclass
class Hints:
    """What the headers do not say."""

    per_given: float | None = None  # by the user, which overrides all else
    per: float | None = None  # the denominator of rates, by the layout
    age_unit: str | None = None
    codes: str | None = None
    completed: Collection[float] = ()  # partial years that the user scales
    country: str | None = None  # the column that names each row's
    # The years in which an absent row is a small count.
    hidden_years: list[float] = field(default_factory=list)


@dataclass
class Sheet:
    """The body under its headers. A wide table repeats a row number once for each column."""

    file: str
    body: pd.DataFrame
    header_row: int
    given: Mapping[str, str]  # the roles that the user named
    values: str | None  # what the cells of a wide table hold
    agency: "Agency | None" = None
    events: str = "deaths"  # or "cases"
    roles: dict[str, str] = field(default_factory=dict)  # that the layout settles
    hints: Hints = field(default_factory=Hints)
    stacked: bool = False  # groups across the top, or in blocks, were made into columns
    left_out: dict[str, list[int]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    text: list[str] = field(default_factory=list)  # of the titles and notes left out

    def find(self, pattern: str) -> str | None:
        """The first column whose name, in lower case, is this."""
        return first_named(pattern, self.body)

    def says(self, pattern: str) -> re.Match[str] | None:
        """Search the titles and notes, in lower case."""
        return re.search(pattern, plain(" ".join(self.text)))

    def leave_out(self, where: pd.Series, reason: str) -> None:
        self.left_out.setdefault(reason, []).extend(self.body.index[where])
        self.body = self.body[~where.to_numpy()]

    def recode(self, name: str | None, change: Callable[[Cell], Cell]) -> None:
        if name is not None:
            column = self.body[name]
            changed = {cell: change(cell) for cell in column.unique()}
            self.body[name] = column.map(changed).astype(object)


@dataclass(frozen=True)
class Agency:
    """`headers` and `roles` are patterns of column names, in lower case.

    A file is in this layout if one row has all of `headers`, and its text above matches `title`.
    """

    name: str
    headers: tuple[str, ...]
    roles: Mapping[str, str] = field(default_factory=dict)
    title: str = ""
    per: float | None = None
    group: str = "group"  # what groups across the top are
    tidy: Callable[[Sheet], None] | None = None

    def heads(self, row: Iterable[Cell]) -> bool:
        names = [label(cell) for cell in row]
        return all(first_named(header, names) for header in self.headers)


def first_named(pattern: str, headers: Iterable[str]) -> str | None:
    """The first of the headers that, in lower case, is this."""
    for header in headers:
        if re.fullmatch(pattern, plain(header)):
            return header
    return None
