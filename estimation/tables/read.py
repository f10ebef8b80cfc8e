"""From a file to a table: the proposers fill in the reading, and `apply` carries it out."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from estimation.errors import InputError
from estimation.messages import Flag, Message, flag
from estimation.options.shared import ReadsTable, TableLike, WithPopulation
from estimation.tables import apply, columns, propose
from estimation.tables.apply.cells import as_table
from estimation.tables.edits import edited
from estimation.tables.formats import Grid, read_grid
from estimation.tables.labels import key_columns
from estimation.tables.propose import Own
from estimation.tables.reading import TYPED, Reading
from estimation.tables.saved import from_plain
from estimation.tables.schema import Schema
from estimation.tables.sheet import Sheet
from estimation.tables.source import open_source
from estimation.tables.table import Table
from estimation.tables.totals import is_total
from estimation.tables.typed import year_and_share

_NONE = Own()


@dataclass(frozen=True)
class Attempt:
    """How far a file could be read. `state` is a finished table if there are no questions."""

    state: Sheet | Table | None
    questions: list[Message]

    @property
    def table(self) -> Table:
        if self.questions:
            raise InputError.asking(self.questions)
        assert isinstance(self.state, Table)
        return self.state


def attempt(data: TableLike, schema: Schema, reading: Reading, own: Own = _NONE) -> Attempt:
    """Read as far as possible, so that every open question is found at once."""
    source = open_source(data)
    state: Any = None
    questions: list[Message] = []
    try:
        state = apply.start(source.name, read_grid(source, reading), reading, schema)
        for step in apply.STEPS:
            for proposer in propose.before(step, own, bool(reading.settled)):
                for found in proposer(state.quietly()):
                    if isinstance(found, Message):
                        questions.append(found)
                    else:
                        state = state.read_as(state.reading.filled(found))
            if questions and step is apply.STEPS[-1]:
                break  # the rows cannot be added up before it is known what they are
            state = step(state)
    except InputError as error:
        questions = questions or error.questions  # a later fault may be due to an open question
    if isinstance(state, Table):
        questions += _unreadable_cells(state) if questions else []
        for doubt in dict.fromkeys(origin.doubt for origin in state.reading.origins.values()):
            if doubt is not None:
                state.state(doubt)
    return Attempt(state, list(dict.fromkeys(questions)))


def as_written(file: str, grid: Grid) -> Table:
    """Every cell of a file under the number of its column, to show a file that cannot be read."""
    names = [f"column {number + 1}" for number in range(grid.cells.shape[1])]
    cells = grid.cells.set_axis(names, axis=1)
    return as_table(Sheet(file, cells, Reading(), Schema((), ()), grid.facts, grid.has_names))


def _unreadable_cells(table: Table) -> list[Message]:
    """The questions about cells that cannot be read, in every column that has a plain role."""
    table = table.quietly()
    for name in key_columns(table):  # where the reading stopped early, the totals are still there
        cells = table.cells[name]
        table = table.only(cells[~cells.isin(list(filter(is_total, cells.unique())))])
    readers: list[Any] = [partial(columns.years, table, not table.schema.one_series)] * table.has(
        "year"
    )
    readers += [partial(columns.ages, table)] * (table.has("age") or table.has("age_min"))
    if not table.of_people:
        roles = filter(table.has, (*columns.COUNT_ROLES, "rate", "prevalence", "risk"))
        readers += [partial(columns.numbers, table, role) for role in roles]
    questions = []
    for read in readers:
        try:
            read()
        except InputError as error:
            questions += error.questions
    return questions


@contextmanager
def asking_all(table: Table) -> Iterator[None]:
    """Where a command stops at one cell, ask about the other unreadable cells too."""
    try:
        yield
    except InputError as error:
        more = _unreadable_cells(table) if error.message.rows else []
        asked = {question.column for question in error.questions}
        others = [question for question in more if question.column not in asked]
        raise InputError.asking([*error.questions, *others]) from None


def reading_of(options: ReadsTable) -> Reading:
    """The reading that the user gave, with the changes that their other options make to it."""
    given = vars(options)
    reading = from_plain(options.reading)
    if given.get("country_column"):
        if options.country is not None or given["population"] is not None:
            finding = flag("--country-column") + " gives each country's population."
            raise InputError(finding, "Give no other.")
        reading = reading.changed(TYPED, given["country_column"], use="group", holds="countries")
    names = [name for name in (options.columns or {}).values() if name]
    for name in (name for name in names if names.count(name) > 1):
        raise InputError(f"column {name!r} is given two roles.", "Give it one.", about="--column")
    asked = {condition.partition("=")[0] for condition in options.where if "!=" not in condition}
    if reading.where:  # a condition replaces the saved one of the same column and sign
        kept = tuple(saved for saved in reading.where if saved.partition("=")[0] not in asked)
        reading = replace(reading, where=kept or None)
    edits: list[tuple[str, Any]] = [("by", name) for name in options.by]
    edits += [("column", f"{role}={name}") for role, name in (options.columns or {}).items()]
    edits += [("where", condition) for condition in options.where]
    edits += [
        (key, given[key])
        for key in ("country", "sum", "per", "age_unit", "codes")
        if given.get(key)
    ]
    for option, value in edits:
        reading = edited(reading, option, value)
    return reading


def attempt_for(
    options: ReadsTable, data: TableLike, schema: Schema, own: Own, *command: str
) -> Attempt:
    """Read a command's main table as its options say. `command` is typed before the file."""
    completed = tuple(year_and_share(given)[1] for given in vars(options).get("complete", ()))
    schema = replace(schema, command=command, completed=completed)
    found = attempt(data, schema, reading_of(options), own)
    has_no_use = options.country and not isinstance(options, WithPopulation)
    if has_no_use and not found.questions and not found.table.country_columns:
        remedy = "Leave out " + flag("--country") + "."
        unused = Message("no column names countries.", remedy, file=found.table.name)
        return Attempt(found.state, [unused])
    return found


@contextmanager
def second_table(
    name: str, data: TableLike, schema: Schema, reading: Reading, own: Own = _NONE
) -> Iterator[Table]:
    """Read a table such as the population. Its questions offer options for that table alone."""

    def for_it(option: Flag) -> Flag:
        value = "" if option.value is None else f"={option.value}"
        return Flag("--for", f"{name.replace('_', '-')}:{option.name[2:]}{value}", option.blank)

    try:
        yield attempt(data, schema, reading.tables.get(name, Reading()), own).table
    except InputError as error:
        raise InputError.asking([asked.with_flags(for_it) for asked in error.questions]) from None
