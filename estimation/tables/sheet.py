"""A table on its way from a grid of cells to named columns, and what an agency declares of one."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import pandas as pd

from estimation.messages import Message
from estimation.tables.cells import Cell, label, plain
from estimation.tables.reading import Proposal, Reading
from estimation.tables.schema import Schema

if TYPE_CHECKING:
    from estimation.tables.table import Table

Found = Iterable[Proposal | Message]  # what a proposer gives: proposals, and questions
UNSTATED = 0.0  # a denominator that must be asked for, whatever the size of the rates
MODELLED = (
    "smoothed model estimates with their own limits, not observations. Their smoothness makes a "
    "trend look surer than it is."
)


@dataclass(frozen=True)
class Sheet:
    """The cells, indexed by the file's row numbers. A wide table repeats each of those numbers.

    Attributes:
        has_names: Whether the format itself names the columns, as a Stata file does.
        header, above: The header's cells and the rows above it, until the columns are named.
        lines: The numbers of the rows that hold no data, by reason.
        text: The words of those rows.
        stacked: Whether groups across the top, or in blocks, were made into a column.
    """

    name: str
    cells: pd.DataFrame
    reading: Reading
    schema: Schema
    facts: Mapping[str, Any]
    has_names: bool
    header: pd.Series = field(default_factory=pd.Series)
    above: pd.DataFrame = field(default_factory=pd.DataFrame)
    lines: Mapping[str, list[int]] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    text: tuple[str, ...] = ()
    stacked: bool = False

    def read_as(self, reading: Reading) -> "Sheet":
        return replace(self, reading=reading)

    def quietly(self) -> "Sheet":
        return self

    def find(self, pattern: str) -> str | None:
        """The first column whose name, in lower case, is this."""
        return first_named(pattern, self.cells)

    def says(self, pattern: str) -> re.Match[str] | None:
        """Search the titles and notes, in lower case."""
        return re.search(pattern, plain(" ".join(self.text)))

    def noting(self, note: str, **changes: Any) -> "Sheet":
        return replace(self, notes=(*self.notes, note), **changes)

    def without(self, rows: Iterable[int], reason: str) -> "Sheet":
        numbers = list(rows)
        if not numbers:
            return self
        return replace(self, cells=self.cells.drop(numbers), lines={**self.lines, reason: numbers})

    def with_column(self, name: str, cells: pd.Series | str) -> "Sheet":
        columns = self.cells.copy(deep=False)
        columns[name] = cells
        return replace(self, cells=columns.astype({name: object}))

    def recoded(self, name: str | None, change: Callable[[Cell], Cell]) -> "Sheet":
        if name is None:
            return self
        changed = {cell: change(cell) for cell in self.cells[name].unique()}
        return self.with_column(name, self.cells[name].map(changed))


@dataclass(frozen=True)
class Agency:
    """A publisher's layout. `headers` and `roles` are patterns of column names, in lower case.

    A file is in this layout if one row has all of `headers`, and its text above matches `title`.

    Attributes:
        per: The denominator of its rates, or a function that finds it.
        group: What the groups across the top are.
        tidy: Decodes the cells.
        propose: Gives whatever else the layout says of the reading.
        remark: Adds what users should know of these data, once the roles are known.
        years: Gives the years that the export covers, whether or not they have a row.
        by_country: Whether each row is a whole country's, so that the UN's population suits it.
    """

    name: str
    headers: tuple[str, ...]
    roles: Mapping[str, str] = field(default_factory=dict)
    title: str = ""
    per: "float | Callable[[Table], float] | None" = None
    group: str = "group"
    tidy: Callable[[Sheet], Sheet] | None = None
    propose: Callable[[Sheet], Found] | None = None
    remark: "Callable[[Table], None] | None" = None
    years: Callable[[Sheet], list[float]] | None = None
    by_country: bool = False

    def heads(self, names: list[str]) -> bool:
        """`names` are the cells of a row, in lower case."""
        return all(any(re.fullmatch(header, name) for name in names) for header in self.headers)


def first_named(pattern: str, headers: Iterable[str]) -> str | None:
    """The first of the headers that, in lower case, is this."""
    for header in headers:
        if re.fullmatch(pattern, plain(label(header))):
            return header
    return None
