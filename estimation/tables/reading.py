"""The reading of a table: one frozen value that holds every decision about what the table means.

A field that is None has not been decided. The user fills some fields, and the proposers fill the
others. `origins` says who filled each field, and why.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

from estimation.messages import Message

ROW = "row"  # in a condition, this name stands for the number of the row in the file
Across = Literal[
    "year", "age", "sex", "month", "quarter", "group", "measure-and-year", "measure-and-sex"
]


@dataclass(frozen=True)
class Column:
    """What one column is for. docs/input.md explains each field, with examples."""

    role: str | None = None  # "" says that the column has no role
    use: Literal["group", "keep", "sum", "label", "ignore"] | None = None
    values: tuple[str, ...] | None = None  # only the rows with these values are kept
    totals: tuple[str, ...] | None = None  # the values that stand for all the others together
    recode: Mapping[str, str] | None = None
    holds: Literal["countries", "measures", "fractions", "nested-ages"] | None = None
    measures: Mapping[str, str] | None = None  # the role that each value gives its row's number
    fill_down: bool | None = None
    same_people: bool | None = None  # whether its values share one population, as causes do
    decimal: Literal[".", ","] | None = None
    labels: tuple[str, ...] | None = None  # the values that are known, and are not totals


class Origin(NamedTuple):
    """Who set a field, and why. A `doubt` is stated beside the headline of the result."""

    by: Literal["user", "layout", "guess"]
    reason: str = ""
    doubt: Message | None = None


Key = tuple[str, str]  # the name of a column, or "" for the whole table, and the name of a field
TYPED = Origin("user", "an option")


@dataclass(frozen=True)
class Proposal:
    """Values for some fields of a column, or of the whole table if `column` is empty."""

    column: str
    fields: Mapping[str, Any]
    origin: Origin


def guess(reason: str, column: str = "", doubt: Message | None = None, **fields: Any) -> Proposal:
    """Propose some fields. The `reason` completes a sentence that begins with "because"."""
    return Proposal(column, fields, Origin("guess", reason, doubt))


def by_layout(column: str = "", **fields: Any) -> Proposal:
    """Propose some fields that a publisher's layout settles."""
    return Proposal(column, fields, Origin("layout", "the publisher's layout has it so"))


@dataclass(frozen=True)
class Reading:
    """Where a table's cells are, what shape they have, what a row is, and what each column is for.

    docs/input.md explains each field, with examples.
    """

    # A settled reading lists every column. Nothing is guessed, and anything new is asked about.
    settled: bool | None = None

    # The cells
    sheet: str | None = None
    encoding: str | None = None
    separator: str | None = None
    layout: str | None = None  # the publisher's name, or "none"
    header_row: int | None = None  # 0 if no row of the file is a header

    # The shape
    groups_in: Literal["row-above", "row-below"] | None = None
    groups_from: str | None = None  # the header of the first column that has a group
    blocks: bool | None = None
    units_row: bool | None = None
    shape: Literal["long", "across"] | None = None
    across: Across | None = None
    across_names: tuple[str, ...] | None = None  # of the groups, or of the measures
    values: str | None = None  # the role of the cells, where the shape is across
    measures_in: str | None = None  # or else the column that names that role, row by row

    # The rows
    rows_are: Literal["people", "counts"] | None = None
    country: str | None = None
    where: tuple[str, ...] | None = None
    without_rows: tuple[tuple[str, ...], ...] | None = None  # each by its cells
    sum: bool | None = None
    duplicates: Literal["add"] | None = None  # says that rows which nothing tells apart were summed
    period: Literal["year", "quarter", "month", "week", "us-week", "day"] | None = None
    absent: Literal["zero", "unknown", "suppressed"] | None = None

    # The units
    decimal: Literal[".", ","] | None = None
    dash: Literal["zero", "missing"] | None = None
    units: Literal["percent", "proportion"] | None = None
    per: float | None = None
    age_unit: Literal["years", "months", "days"] | None = None
    bands: Literal["as-written", "lower-ends", "shared-ends"] | None = None
    dates: Literal["day-first", "month-first", "month-year", "serial"] | None = None
    codes: str | None = None

    no_roles: tuple[str, ...] | None = None  # the roles that no column has
    columns: Mapping[str, Column] = field(default_factory=dict)
    tables: Mapping[str, "Reading"] = field(default_factory=dict)  # such as the population's
    origins: Mapping[Key, Origin] = field(default_factory=dict, compare=False)

    def column(self, name: str) -> Column:
        return self.columns.get(name, _UNDECIDED)

    @property
    def roles(self) -> dict[str, str]:
        """The column that has each role."""
        return {column.role: name for name, column in self.columns.items() if column.role}

    def used_as(self, *uses: str) -> list[str]:
        return [name for name, column in self.columns.items() if column.use in uses]

    def holding(self, what: str) -> list[str]:
        return [name for name, column in self.columns.items() if column.holds == what]

    def is_open(self, role: str) -> bool:
        """Whether nobody has yet said which column has this role, or that none has."""
        return role not in self.roles and role not in (self.no_roles or ())

    def origin(self, name: str, column: str = "") -> Origin:
        """A field that was set without a recorded origin comes from the user's own reading."""
        return self.origins.get((column, name), Origin("user", "the reading that was given"))

    def is_named(self, role: str) -> bool:
        """Whether the user gave this role to a column, or said that no column has it."""
        if role in self.roles:
            return self.origin("role", self.roles[role]).by == "user"
        return role in (self.no_roles or ())

    def changed(self, origin: Origin, column: str = "", **fields: Any) -> "Reading":
        """Return a copy with these fields of a column, or of the whole table, replaced."""
        origins = {**self.origins, **{(column, name): origin for name in fields}}
        if not column:
            return replace(self, origins=origins, **fields)
        columns = dict(self.columns)
        before = self.column(column)
        if fields.get("use") == "group" and before.use != "group" and column in columns:
            del columns[column]  # groups are named in the order of `columns`
            if before.holds == "countries":
                columns = {column: before, **columns}
        columns[column] = replace(before, **fields)
        return replace(self, columns=columns, origins=origins)

    def filled(self, proposal: Proposal) -> "Reading":
        """Return a copy with the proposal's values in those of its fields that are still empty."""
        present = self.column(proposal.column) if proposal.column else self
        fields = {
            name: value for name, value in proposal.fields.items() if getattr(present, name) is None
        }
        is_guessed = self.origin("use", proposal.column).by != "user"
        if "use" in proposal.fields and is_guessed and self.column(proposal.column).use == "label":
            fields["use"] = proposal.fields["use"]  # a label is a column that has no use yet
        if fields.get("role") and not self.is_open(fields["role"]):
            del fields["role"]
        totals = self.column(proposal.column).totals
        if totals and "totals" in proposal.fields:  # the column's other values are still open
            fields["totals"] = tuple(dict.fromkeys((*totals, *proposal.fields["totals"])))
        return self.changed(proposal.origin, proposal.column, **fields) if fields else self


_UNDECIDED = Column()
