"""A frozen table whose columns have roles. Its errors name the file, row, column and value."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from estimation.errors import InputError
from estimation.limits import MAX_GROUPS
from estimation.messages import Choice, Message, blank, choice, flag, question, to_fill_in
from estimation.tables.ages import open_band_meant
from estimation.tables.cells import Cell, CellError, fold, is_missing, label
from estimation.tables.groups import WHOLE, Group
from estimation.tables.headers import is_unit_column, list_columns
from estimation.tables.ledger import Ledger, Why
from estimation.tables.reading import ROW, Reading
from estimation.tables.schema import NUMBER, Schema

EMPTY_TOTAL = "Total"  # what an empty cell is called where it marks a total
_LONGEST_SHOWN = 60  # letters of a cell in a message
_MOST_ROWS_MARKED = 200  # beside which the page shows one doubt
_MOST_VALUES_ASKED = 5  # of one column; where more cannot be read, the column is asked about
_MOST_ROWS_OFFERED = 30  # that one choice leaves out by their numbers
_FIRST_VALUES = 5
_SAMPLE = 2000  # rows in which a column's first values are looked for


@dataclass(frozen=True)
class Table:
    """`cells` keeps its index as rows are left out, so parsed columns stay aligned with it.

    Attributes:
        row_numbers: The number in the file of each row of `cells`, by its index.
        whole: Every row of data, from before any was left out or added up.
        whole_numbers: The number in the file of each of those rows.
        place: Once rows have been added up, the index in `cells` that each of them went into.
        text: The titles and notes around the table.
        years_covered: The years that a publisher's export covers, with or without a row.
        set_aside: The rows that the user's conditions did not keep.
        filtered_by: The columns that those conditions name.
        summed_over: The columns that were added up over. It is None if nothing was added up.
    """

    name: str
    cells: pd.DataFrame
    row_numbers: np.ndarray
    whole: pd.DataFrame
    whole_numbers: np.ndarray
    reading: Reading
    schema: Schema
    facts: Mapping[str, Any]
    ledger: Ledger
    roles: Mapping[str, str]
    by: tuple[str, ...] = ()
    place: np.ndarray | None = None
    text: tuple[str, ...] = ()
    stacked: bool = False
    years_covered: tuple[float, ...] = ()
    set_aside: pd.DataFrame | None = None
    filtered_by: frozenset[str] = frozenset()
    summed_over: tuple[str, ...] | None = None

    def read_as(self, reading: Reading) -> "Table":
        """Return the same rows under a reading in which more has been decided."""
        roles = {self.schema.role_for(role): name for role, name in reading.roles.items()}
        if "date" in roles and "year" not in roles:
            roles["year"] = roles.pop("date")
        # A role that `apply` has added or dropped stays so.
        before = set(self.reading.roles.items())
        new = {name for role, name in reading.roles.items() if (role, name) not in before}
        roles = {**self.roles, **{role: name for role, name in roles.items() if name in new}}
        by = tuple(name for name in reading.used_as("group") if name in self.cells)
        return replace(self, reading=reading, roles=roles, by=by)

    # Roles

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

    def with_role(self, role: str, name: str, cells: pd.Series | None = None) -> "Table":
        """Return a table in which this column, which may be a new one, has that role."""
        columns = self.cells
        if cells is not None:
            columns = columns.copy(deep=False)
            columns[name] = cells.astype(object)
        return replace(self, cells=columns, roles={**self.roles, role: name})

    def without_roles(self, *roles: str) -> "Table":
        kept = {role: name for role, name in self.roles.items() if role not in roles}
        return replace(self, roles=kept)

    @property
    def of_people(self) -> bool:
        """Whether each row of the file is one person."""
        return self.reading.rows_are == "people"

    @property
    def unused(self) -> list[str]:
        used = {*self.roles.values(), *self.by}
        return [name for name in self.cells if name not in used]

    @property
    def country_columns(self) -> list[str]:
        countries = self.reading.holding("countries")
        names = [name for name in self.cells if name in countries]
        return sorted(names, key=lambda name: self.reading.origin("holds", name).by != "user")

    # Cells

    def file_cells(self, role: str) -> np.ndarray:
        """The distinct cells of a column in the whole file, by which its units are judged.

        So no filter changes how a number is read. Rows of another measure are no evidence.
        """
        kept = self.column(role)
        if self.place is not None or kept.name not in self.whole:
            return kept.unique()
        cells = self.whole[kept.name]
        for name in filter(is_unit_column, self.whole.columns.intersection(self.cells.columns)):
            cells = cells[self.whole[name][cells.index].isin(self.cells[name].unique())]
        return cells.unique()

    def first_values(self, headers: Iterable[str]) -> dict[str, list[str]]:
        """The first few different values of each of these columns, to show with a question."""
        values = {}
        for header in headers:
            cells = [cell for cell in self.cells[header].head(_SAMPLE).unique() if cell != ""]
            values[header] = [label(cell)[:_LONGEST_SHOWN] for cell in cells[:_FIRST_VALUES]]
        return values

    def only_value(self, header: str) -> str | None:
        """What a column says on every row, if it says the same on all."""
        column = self.cells[header]
        first = column.iloc[0]
        if first == "" or first != column.iloc[-1] or (column != first).any():
            return None
        return label(first)

    def parse(self, role: str, parser: Callable[[Cell], Any], missing: Any = math.nan) -> pd.Series:
        """Apply `parser` once to each distinct cell. The column takes the type of `missing`."""
        column = self.column(role)
        codes, cells = pd.factorize(column)
        parsed = np.full(len(cells), missing)
        errors = {}
        for code, cell in enumerate(cells):
            try:
                parsed[code] = missing if is_missing(cell) else parser(cell)
            except CellError as error:
                errors[cell] = error
        if errors:
            self._ask_about_cells(role, errors)
        return pd.Series(parsed[codes], column.index)

    def names(self, header: str) -> pd.Series:
        """A column of names. Those that differ only in case, width or a full stop are one name."""
        commonest: dict[str, str] = {}
        spelling = {}
        for cell in self.cells[header].value_counts().index:
            spelling[cell] = commonest.setdefault(fold(label(cell)).rstrip("."), label(cell))
            if spelling[cell] != label(cell):
                self.note(f"In column {header!r}, {cell!r} was read as {spelling[cell]!r}.")
        if all(cell == name for cell, name in spelling.items()):
            return self.cells[header]
        return self.cells[header].map(spelling).astype(object)

    def sharing_a_value(self, header: str) -> pd.DataFrame:
        """The rows whose cell of this column, such as an identifier, is also another row's."""
        column = self.cells[header]
        if len(set(column.to_numpy())) == len(column):  # which is quicker to find
            return self.cells.head(0)
        return self.cells[column.duplicated(keep=False) & (column != "")]

    # The ledger

    def note(self, text: str) -> None:
        self.ledger.notes.append(text)

    def doubt(self, text: str) -> None:
        self.ledger.doubts.append(text)

    def state(self, text: str) -> None:
        """Record a doubt that must stand beside the headline."""
        self.ledger.stated.append(text)
        self.doubt(text)

    def quietly(self) -> "Table":
        """Return the same table, for a look at it that leaves nothing on the record."""
        return replace(self, ledger=self.ledger.scratch())

    def leave_out(
        self, where: pd.Series, reason: str, why: Why = Why.LOST, doubtful: bool = False
    ) -> None:
        """Record the fate of the rows at which `where` is true."""
        place = np.arange(len(self.whole)) if self.place is None else self.place
        places = self.ledger.leave_out(np.isin(place, where.index[where]), reason, why)
        if doubtful and len(places):
            rows = self.whole_numbers[places].tolist()
            finding = f"Left out, {reason}: {name_rows(rows, most=5)}."
            self.doubt(Message(finding, rows=rows[:_MOST_ROWS_MARKED]))

    def without(
        self, where: pd.Series, reason: str, why: Why = Why.LOST, doubtful: bool = False
    ) -> "Table":
        """Return the table without the rows at which `where` is true, and record their fate."""
        where = where.reindex(self.cells.index, fill_value=False)
        if not where.any():
            return self
        if where.all():
            raise InputError(
                f"no rows remain after leaving out those with this reason: {reason}.",
                "Check the columns and the options.",
                file=self.name,
            )
        self.leave_out(where, reason, why, doubtful)
        return replace(self, cells=self.cells[~where])

    def only(self, rows: pd.DataFrame | pd.Series) -> "Table":
        """Return the table with these rows alone. The fate of the others is already recorded."""
        is_kept = self.cells.index.isin(rows.index)
        return self if is_kept.all() else replace(self, cells=self.cells[is_kept])

    def in_use(self) -> "Table":
        """Return the table without any row whose fate has been recorded."""
        place = np.arange(len(self.whole)) if self.place is None else self.place
        return replace(self, cells=self.cells[~self.cells.index.isin(place[self.ledger.fates > 0])])

    def merged(self, cells: pd.DataFrame, into: pd.Series, **changes: Any) -> "Table":
        """Return a table of new rows. `into` gives the new row that each present row went into."""
        place = np.arange(len(self.whole)) if self.place is None else self.place
        firsts = into.drop_duplicates()
        numbers = np.full(len(cells), self.row_numbers[into.index[0]])  # a new row may have none
        numbers[firsts.to_numpy()] = self.row_numbers[firsts.index]
        place = into.reindex(place, fill_value=-1).to_numpy()
        return replace(self, cells=cells, row_numbers=numbers, place=place, **changes)

    # Questions

    def question(
        self, where: pd.Series, role: str, problem: str, *choices: Choice, remedy: str = ""
    ) -> Message:
        """Ask about the cell in the first row at which `where` is true."""
        position = where.idxmax()
        header = self.roles.get(role, role)
        value = label(self.cells.at[position, header])
        shown = repr(value[:_LONGEST_SHOWN]) if value else "the empty cell"
        return question(
            f"{shown} " + problem + ".",
            *choices,
            remedy=remedy,
            file=self.name,
            rows=[self.row_numbers[position]],
            column=header,
            values=self.first_values([header]),
        )

    def ask(self, where: pd.Series, role: str, problem: str, *choices: Choice) -> None:
        if where.any():
            raise InputError(self.question(where, role, problem, *choices))

    def refuse_cells(self, where: pd.Series, role: str, problem: str, remedy: str = "") -> None:
        """Ask about values that cannot be used in any row, such as a negative count."""
        if where.any():
            cells = self.cells[self.roles.get(role, role)][where.index[where]].unique()
            self._ask_about_cells(role, dict.fromkeys(cells, CellError(problem, remedy)))

    def refuse_rows(self, where: pd.Series, role: str, problem: str, *choices: Choice) -> None:
        """Ask about rows that contradict themselves or another row."""
        if where.any():
            self.ask(where, role, problem, *choices, *self.to_leave_out(where))

    def to_leave_out(self, where: pd.Series) -> list[Choice]:
        """Offer to leave out some rows by their numbers, if they are few."""
        rows = sorted(set(self.row_numbers[where.index[where]]))
        if len(rows) > _MOST_ROWS_OFFERED or len(rows) == len(set(self.whole_numbers)):
            return []
        numbers = ",".join(map(str, rows))
        meaning = f"{name_rows(rows, most=5)} should be left out"
        return [choice(meaning, "--where", f"{ROW}!={numbers}")]

    def _ask_about_cells(self, role: str, errors: Mapping[Cell, CellError]) -> NoReturn:
        """Ask one question for each value, or one for the whole column if many are at fault."""
        header = self.roles.get(role, role)
        column = self.cells[header]
        is_wrong = column.isin(list(errors))
        is_all = is_wrong.sum() == (column != "").sum() or is_wrong.all()
        questions = []
        for cell, error in errors.items():
            choices = self._choices_for_cell(role, cell)
            if is_all or len(errors) > _MOST_VALUES_ASKED:
                whole = [choice("the column should not be used", "--ignore", header)]
                choices = [choices[0], *([] if is_all else self.to_leave_out(is_wrong)), *whole]
            where = column == cell
            questions.append(
                self.question(where, role, error.problem, *choices, remedy=error.remedy)
            )
            if is_all or len(errors) > _MOST_VALUES_ASKED:
                break
        raise InputError.asking(questions)

    def _choices_for_cell(self, role: str, cell: Cell) -> list[Choice]:
        header = self.roles.get(role, role)
        if header not in self.whole:  # its cells came from the column of numbers
            header = self.reading.roles.get(NUMBER, header)
        old = f"{header}:{label(cell)}"
        choices = [to_fill_in("it stands for another value", "--recode", f"{old}=NEW")]
        if role == "age" and (band := open_band_meant(cell, self.cells[header].unique())):
            choices.insert(0, choice(f"it means {band}", "--recode", f"{old}={band}"))
        if cell == "" and header in self.whole and self.whole[header].iloc[0] != "":
            choices.append(choice("it repeats the value above it", "--fill-down", header))
        if cell != "" and role not in ("year", "cluster", "stratum", "weight"):
            choices.append(choice("it means unknown", "--recode", f"{old}="))
        choices.append(choice("its rows should be left out", "--where", f"{header}!={label(cell)}"))
        return choices

    # Groups

    def groups(self) -> pd.Series:
        """Each row's label, such as "sex=male"; "" without --by. `group` gives it as a value."""
        if not self.by:
            return pd.Series("", self.cells.index, dtype=object)
        for name in self.by:
            self.ask(
                self.cells[name] == "",
                name,
                "names no group",
                choice("its rows are a group of their own", "--recode", f"{name}:=Unknown"),
                choice("its rows are totals", "--total", f"{name}="),
                choice("its rows should be left out", "--where", f"{name}!="),
            )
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
            totals = [name for name, value in cells.items() if self.is_total(name, value)]
            group = Group(cells, totals)
            self.ledger.groups[group] = group
            labels.append(str(group))
        numbers = values.groupby(list(self.by), sort=False).ngroup().to_numpy()
        return pd.Series(np.array(labels, dtype=object)[numbers], self.cells.index, dtype=object)

    def is_total(self, header: str, cell: Cell) -> bool:
        totals = self.reading.column(header).totals or ()
        return label(cell) in totals or (cell == EMPTY_TOTAL and "" in totals)

    def group(self, label: str) -> Group:
        """The group behind one of the labels that `groups` gave."""
        return self.ledger.groups[label] if label else WHOLE

    def parts(self) -> "dict[Group, Table]":
        """Each group's rows as a table of its own, with notes and doubts of its own."""
        return {
            self.group(label): replace(self, cells=cells, ledger=self.ledger.for_group())
            for label, cells in self.cells.groupby(self.groups(), sort=False)
        }


def row_ranges(rows: Iterable[int]) -> list[str]:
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
    ranges = row_ranges(rows)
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
