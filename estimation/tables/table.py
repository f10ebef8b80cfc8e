"""A table whose columns have roles, and whose errors name the file, row, column and value."""

import math
import shlex
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from estimation.errors import InputError
from estimation.limits import MAX_GROUPS
from estimation.messages import flag
from estimation.options.shared import Reading
from estimation.tables.cells import Cell, CellError, fold, is_missing, label, sex_of
from estimation.tables.groups import WHOLE, Group
from estimation.tables.headers import COUNTRY_HEADERS, Schema, is_named, list_columns, role_of
from estimation.tables.sheet import Hints
from estimation.tables.totals import is_total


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
    command: str = ""  # as it is typed before the file
    set_aside: pd.DataFrame | None = None  # the rows that --where did not keep
    known_groups: dict[str, Group] = field(default_factory=dict)  # by label

    def has(self, *roles: str) -> bool:
        return all(role in self.roles for role in roles)

    def column(self, role: str) -> pd.Series:
        if role not in self.roles:
            self.refuse_missing(f"{role} column", f"--column {role}=NAME")
        return self.cells[self.roles[role]]

    def with_role(self, role: str, name: str) -> "Table":
        """The same table, in which this column is read in that role."""
        return replace(self, roles={**self.roles, role: name})

    @property
    def unused(self) -> list[str]:
        return [name for name in self.cells if name not in (*self.roles.values(), *self.by)]

    def refuse_missing(self, what: str, remedy: str) -> NoReturn:
        raise InputError(
            f"{self.name}: no {what} was found. {list_columns(list(self.cells))} Give {remedy}."
        )

    def refuse(self, where: pd.Series, role: str, problem: str, remedy: str) -> None:
        """Raise for the first row at which `where` is true, if there is one."""
        if where.any():
            position, header = where.idxmax(), self.roles.get(role, role)
            value = label(self.cells.at[position, header])
            shown = repr(value[:60]) if value else "the empty cell"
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
                self.refuse(pd.Series(codes == code, column.index), role, *error.args)
        return pd.Series(parsed[codes], column.index)

    def leave_out(self, where: pd.Series, reason: str, doubtful: bool = False) -> int:
        """Drop the rows at which `where` is true, on the record. Returns how many."""
        positions = where.index[where].intersection(self.cells.index)
        if len(positions):
            rows = self.row_numbers[positions].tolist()
            self.left_out.setdefault(reason, []).extend(rows)
            self.cells = self.cells.drop(positions)
            if doubtful:
                self.doubts.append(f"Left out, {reason}: {name_rows(rows, most=5)}.")
        if self.cells.empty:
            raise InputError(
                f"{self.name}: no rows remain after leaving out those with this reason: {reason}. "
                "Check the columns and the options."
            )
        return len(positions)

    def names(self, header: str) -> pd.Series:
        """A column of names. Those that differ only in case, width or a full stop are one name."""
        commonest: dict[str, str] = {}
        spelt = {}
        for cell in self.cells[header].value_counts().index:
            spelt[cell] = commonest.setdefault(fold(label(cell)).rstrip("."), label(cell))
            if spelt[cell] != label(cell):
                self.notes.append(f"In column {header!r}, {cell!r} was read as {spelt[cell]!r}.")
        return self.cells[header].map(spelt).astype(object)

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
            group = Group(cells, [name for name, value in cells.items() if is_total(value)])
            self.known_groups[group] = group
            labels.append(str(group))
        numbers = values.groupby(self.by, sort=False).ngroup().to_numpy()
        return pd.Series(np.array(labels, dtype=object)[numbers], self.cells.index, dtype=object)

    def group(self, label: str) -> Group:
        """The group behind one of the labels that `groups` gave."""
        return self.known_groups[label] if label else WHOLE

    def parts(self) -> "dict[Group, Table]":
        """Each group's rows as a table of its own, with notes and doubts of its own."""
        return {
            self.group(label): replace(self, cells=cells, notes=[], doubts=[])
            for label, cells in self.cells.groupby(self.groups(), sort=False)
        }

    def group_keys(self) -> dict[str, dict[str, str]]:
        """Each group's values by column, with any wording of the sex column as "sex"."""
        labels = self.groups().drop_duplicates()
        one_sex = [n for n in self.unused if role_of(n) == "sex" and self.cells[n].nunique() == 1]
        one_sex = [name for name in one_sex if sex_of(label(self.cells[name].iloc[0]))]
        names = {"sex" if role_of(name) == "sex" else name: name for name in self.by + one_sex}
        return {
            text: {key: label(self.cells.at[position, name]) for key, name in names.items()}
            for position, text in labels.items()
        }

    def refuse_repeats(self, keys: pd.DataFrame, what: str) -> None:
        """Refuse rows that share all `keys`, and name the column that tells them apart."""
        repeated = keys.duplicated()
        if not repeated.any():
            return
        first = keys.index[(keys == keys[repeated].iloc[0]).all(axis=1)][0]
        splitting = [
            f"--by {shlex.quote(name)}"
            for name in self.unused
            if self.cells.at[first, name] != self.cells.at[repeated.idxmax(), name]
            and self.cells[name].nunique() <= len(keys) / 2
        ]
        remedy = "Remove one of them, or sum them."
        if splitting:
            remedy = f"Add {' or '.join(splitting)}, or keep one series with --where."
        problem = f"is a duplicate of the {what} in row {self.row_numbers[first]}"
        self.refuse(repeated, "year", problem, remedy)

    def _place(self) -> dict[str, str]:
        """The one value of a column that names a place, if there is such a column."""
        for name in self.unused:
            is_place = role_of(name) == "region" or is_named(name, f"{COUNTRY_HEADERS} place site")
            if is_place and self.cells[name].nunique() == 1 and self.cells[name].iloc[0] != "":
                return {"place": label(self.cells[name].iloc[0])}
        return {}

    def record(self) -> dict[str, Any]:
        """How the file was read, for the result."""
        return {
            "file": self.name,
            **self.facts,
            **self._place(),
            "columns": {self.schema.said(role): name for role, name in self.roles.items()},
            "unused_columns": self.unused,
            "simulated": any(self.cells[name].iloc[0] == "simulated" for name in self.unused),
            "rows_used": len(self.cells),
            "left_out": [
                {"reason": reason, "count": len(rows), "rows": _ranges(rows)}
                for reason, rows in self.left_out.items()
                if rows
            ],
            "notes": list(dict.fromkeys(self.notes)),
            "doubts": list(dict.fromkeys(self.doubts)),
        }


def _ranges(rows: Iterable[int]) -> list[str]:
    ordered = np.unique(list(rows))
    breaks = np.flatnonzero(np.diff(ordered) > 1)
    ends = zip(ordered[np.r_[0, breaks + 1]], ordered[np.r_[breaks, -1]], strict=True)
    return [f"{first}" if first == last else f"{first}-{last}" for first, last in ends]


def name_rows(rows: Sequence[int], most: int) -> str:
    ranges = _ranges(rows)
    more = f", ... ({len(rows):,} in all)" if len(ranges) > most else ""
    return f"row{'s' if len(set(rows)) > 1 else ''} {', '.join(ranges[:most])}{more}"
