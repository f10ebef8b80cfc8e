"""A table whose columns have roles, and whose errors name the file, row, column and value."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from estimation.errors import InputError
from estimation.limits import MAX_GROUPS
from estimation.messages import Message, blank, flag
from estimation.options.shared import Reading
from estimation.tables import wordings
from estimation.tables.cells import Cell, CellError, fold, is_missing, label
from estimation.tables.groups import WHOLE, Group
from estimation.tables.headers import Schema, is_named, is_unit_column, list_columns, role_of
from estimation.tables.sheet import Hints
from estimation.tables.totals import is_total

_LONGEST_SHOWN = 60  # letters of a cell in a message
_MOST_ROWS_MARKED = 200  # beside which the page shows one doubt


@dataclass
class Table:
    """`cells` keeps its index as rows are left out, so parsed columns stay aligned with it."""

    name: str
    cells: pd.DataFrame
    row_numbers: np.ndarray
    roles: dict[str, str]
    by: list[str]
    reading: Reading
    facts: dict[str, Any]
    schema: Schema
    left_out: dict[str, list[int]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)  # readings that were chosen
    doubts: list[str] = field(default_factory=list)  # things that the user should look at
    hints: Hints = field(default_factory=Hints)
    text: list[str] = field(default_factory=list)  # the titles and notes around the table
    named: set[str] = field(default_factory=set)  # the roles that the user gave
    command: tuple[str, ...] = ()  # as it is typed before the file
    set_aside: pd.DataFrame | None = None  # the rows that --where did not keep
    unfiltered: pd.DataFrame | None = None  # every row, from before any was left out
    filtered_by: set[str] = field(default_factory=set)  # the columns that --where names
    named_totals: dict[str, set[str]] = field(default_factory=dict)  # such as a country's name
    country_columns: list[str] = field(default_factory=list)
    summed_over: list[str] | None = None  # the columns that --sum added up over, if it was given
    summed_measures: list[str] = field(default_factory=list)  # those of them that it should not
    known_groups: dict[str, Group] = field(default_factory=dict)  # by label
    # Reads the file again with further columns named, to try a suggestion before it is made.
    reread: "Callable[[Mapping[str, str]], Table] | None" = None

    def has(self, *roles: str) -> bool:
        return all(role in self.roles for role in roles)

    def column(self, role: str) -> pd.Series:
        if role not in self.roles:
            raise InputError(
                f"no {role} column was found. {list_columns(list(self.cells))}",
                "Give " + blank("--column", f"{role}=NAME") + ".",
                file=self.name,
            )
        return self.cells[self.roles[role]]

    def file_cells(self, role: str) -> np.ndarray:
        """The distinct cells of a column in the whole file, by which its units are judged.

        So no filter changes how a number is read. Rows of another measure are no evidence.
        """
        kept = self.column(role)
        if self.unfiltered is None or kept.name not in self.unfiltered:
            return kept.unique()
        rows = self.unfiltered
        for name in filter(is_unit_column, rows.columns.intersection(self.cells.columns)):
            rows = rows[rows[name].isin(self.cells[name].unique())]
        return rows[kept.name].unique()

    def with_role(self, role: str, name: str) -> "Table":
        """The same table, in which this column is read in that role."""
        return replace(self, roles={**self.roles, role: name})

    @property
    def unused(self) -> list[str]:
        return [name for name in self.cells if name not in (*self.roles.values(), *self.by)]

    def only_value(self, header: str) -> str | None:
        """What a column says on every row, if it says the same on all."""
        column = self.cells[header]
        first = column.iloc[0]
        if first == "" or first != column.iloc[-1] or (column != first).any():
            return None
        return label(first)

    def refuse(self, where: pd.Series, role: str, problem: str, remedy: str) -> None:
        """Raise for the first row at which `where` is true, if there is one."""
        if not where.any():
            return
        position = where.idxmax()
        header = self.roles.get(role, role)
        value = label(self.cells.at[position, header])
        shown = repr(value[:_LONGEST_SHOWN]) if value else "the empty cell"
        raise InputError(
            f"{shown} " + problem + ".",
            remedy,
            file=self.name,
            rows=[self.row_numbers[position]],
            column=header,
        )

    def parse(self, role: str, parser: Callable[[Cell], Any], missing: Any = math.nan) -> pd.Series:
        """Apply `parser` once to each distinct cell. The column takes the type of `missing`."""
        column = self.column(role)
        codes, cells = pd.factorize(column)
        parsed = np.full(len(cells), missing)
        for code, cell in enumerate(cells):
            try:
                parsed[code] = missing if is_missing(cell) else parser(cell)
            except CellError as error:
                rows = pd.Series(codes == code, column.index)
                self.refuse(rows, role, error.problem, error.remedy)
        return pd.Series(parsed[codes], column.index)

    def leave_out(self, where: pd.Series, reason: str, doubtful: bool = False) -> int:
        """Drop the rows at which `where` is true, on the record. Returns how many."""
        positions = where.index[where].intersection(self.cells.index)
        if len(positions):
            rows = self.row_numbers[positions].tolist()
            self.left_out.setdefault(reason, []).extend(rows)
            self.cells = self.cells.drop(positions)
            if doubtful:
                finding = f"Left out, {reason}: {name_rows(rows, most=5)}."
                self.doubts.append(Message(finding, rows=rows[:_MOST_ROWS_MARKED]))
        if self.cells.empty:
            raise InputError(
                f"no rows remain after leaving out those with this reason: {reason}.",
                "Check the columns and the options.",
                file=self.name,
            )
        return len(positions)

    def names(self, header: str) -> pd.Series:
        """A column of names. Those that differ only in case, width or a full stop are one name."""
        commonest: dict[str, str] = {}
        spelling = {}
        for cell in self.cells[header].value_counts().index:
            spelling[cell] = commonest.setdefault(fold(label(cell)).rstrip("."), label(cell))
            if spelling[cell] != label(cell):
                self.notes.append(f"In column {header!r}, {cell!r} was read as {spelling[cell]!r}.")
        return self.cells[header].map(spelling).astype(object)

    def groups(self) -> pd.Series:
        """Each row's label, such as "sex=male"; "" without --by. `group` gives it as a value."""
        if not self.by:
            return pd.Series("", self.cells.index, dtype=object)
        for name in self.by:
            self.refuse(self.cells[name] == "", name, "names no group", "Fill it in.")
        values = pd.DataFrame({name: self.names(name) for name in self.by})
        distinct = values.drop_duplicates()
        if len(distinct) > MAX_GROUPS:
            raise InputError(
                flag("--by") + f" makes {len(distinct):,} groups, and the limit is {MAX_GROUPS:,}.",
                "Group by a column with fewer values.",
                file=self.name,
            )
        labels = []
        for cells in distinct.to_dict("records"):
            group = Group(
                cells, [name for name, value in cells.items() if self.is_total(name, value)]
            )
            self.known_groups[group] = group
            labels.append(str(group))
        numbers = values.groupby(self.by, sort=False).ngroup().to_numpy()
        return pd.Series(np.array(labels, dtype=object)[numbers], self.cells.index, dtype=object)

    def is_total(self, header: str, value: str) -> bool:
        return is_total(value) or value in self.named_totals.get(header, ())

    def group(self, label: str) -> Group:
        """The group behind one of the labels that `groups` gave."""
        return self.known_groups[label] if label else WHOLE

    def parts(self) -> "dict[Group, Table]":
        """Each group's rows as a table of its own, with notes and doubts of its own."""
        return {
            self.group(label): replace(self, cells=cells, notes=[], doubts=[])
            for label, cells in self.cells.groupby(self.groups(), sort=False)
        }

    def record(self) -> dict[str, Any]:
        """How the file was read, for the result."""
        left_out = [
            {"reason": reason, "count": len(rows), "rows": _ranges(rows)}
            for reason, rows in self.left_out.items()
            if rows
        ]
        return {
            "file": self.name,
            **self.facts,
            **self._place(),
            "columns": {self.schema.said(role): name for role, name in self.roles.items()},
            "unused_columns": self.unused,
            "simulated": any(self.cells[name].iloc[0] == "simulated" for name in self.unused),
            "rows_used": len(self.cells),
            "left_out": left_out,
            "notes": list(dict.fromkeys(self.notes)),
            "doubts": list(dict.fromkeys(self.doubts)),
        }

    def _place(self) -> dict[str, str]:
        """The one value of a column that names a place, if there is such a column."""
        for name in self.unused:
            if role_of(name) == "region" or is_named(name, f"{wordings.COUNTRIES} place site"):
                place = self.only_value(name)
                if place is not None and not is_total(place):
                    return {"place": place}
        return {}


def _ranges(rows: Iterable[int]) -> list[str]:
    """Such as ["2-5", "9"]."""
    ordered = np.unique(list(rows))
    breaks = np.flatnonzero(np.diff(ordered) > 1)
    firsts = ordered[np.r_[0, breaks + 1]]
    lasts = ordered[np.r_[breaks, -1]]
    return [
        f"{first}" if first == last else f"{first}-{last}"
        for first, last in zip(firsts, lasts, strict=True)
    ]


def name_rows(rows: Sequence[int], most: int) -> str:
    """Such as "rows 2-5, 9", with at most so many runs."""
    ranges = _ranges(rows)
    noun = "rows" if len(set(rows)) > 1 else "row"
    named = f"{noun} {', '.join(ranges[:most])}"
    if len(ranges) > most:
        return f"{named}, ... ({len(rows):,} in all)"
    return named


def name_some(names: Iterable[Cell], most: int = 5) -> str:
    """Such as "'a', 'b' and 3 more"."""
    quoted = [repr(label(name)[:_LONGEST_SHOWN]) for name in names]
    if len(quoted) > most:
        return f"{', '.join(quoted[:most])} and {len(quoted) - most:,} more"
    if len(quoted) > 1:
        return f"{', '.join(quoted[:-1])} and {quoted[-1]}"
    return "".join(quoted)
