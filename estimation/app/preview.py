"""The table as it is read: each column's role, and each doubt beside its row."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from estimation.analyses.arguments import checked
from estimation.app import menus
from estimation.commands import ANALYSES
from estimation.errors import InputError
from estimation.inspect.options import InspectOptions
from estimation.inspect.reading import SCHEMAS, read_as
from estimation.messages import Message
from estimation.options.declaration import declarations, flags_of
from estimation.reporting.reading import who_was_counted
from estimation.results.findings import Findings
from estimation.tables.accounting import accounting, by_year, loss
from estimation.tables.cells import label
from estimation.tables.formats import Grid, read_grid
from estimation.tables.labels import key_columns
from estimation.tables.ledger import Why
from estimation.tables.numbers import is_number
from estimation.tables.read import Attempt, as_written
from estimation.tables.saved import from_plain
from estimation.tables.source import Source
from estimation.tables.table import Table

# How much of a table is shown: our judgement of what can be taken in.
_FIRST_ROWS = 8
_MOST_ROWS = 40
_MOST_ROWS_OF_A_REASON = 3  # among those that are left out
_MOST_COLUMNS = 200
_LONGEST_CELL = 60

_MOST_TOTALS_OFFERED = 300  # values of one column

# The options that bear on how a table is read.
READING_OPTIONS = {"counts", "counts_are", "columns"}
READING_OPTIONS |= {declared.name for declared in flags_of(InspectOptions)}


@dataclass
class Preview:
    """Its messages are not yet in the page's words. Rows go by the user's own numbers."""

    name: str
    choices: list[str]  # the roles that a column can have
    columns: list[str] = field(default_factory=list)
    roles: dict[str, str] = field(default_factory=dict)  # by column
    groups: list[str] = field(default_factory=list)
    leading: set[str] = field(default_factory=set)  # the columns that a wide file starts with
    rows: list[tuple[int, list[str]]] = field(default_factory=list)
    count: int = 0
    count_used: int | None = None  # None where the reading did not get so far
    remarks: dict[int, list[str]] = field(default_factory=lambda: defaultdict(list))
    left_out: set[int] = field(default_factory=set)  # places in `rows`
    doubts: list[str] = field(default_factory=list)  # those of no row in particular
    notes: list[str] = field(default_factory=list)
    questions: list[Message] = field(default_factory=list)
    counted: str = ""  # the accounting, in a sentence
    yearly: dict[int, float] = field(default_factory=dict)  # the people of a list, by year
    header_rows: dict[str, str] = field(default_factory=dict)
    totals: list[str] = field(default_factory=list)  # each as COLUMN=VALUE
    possible_totals: list[str] = field(default_factory=list)
    sheets: list[str] = field(default_factory=list)
    sheet: str = ""  # the one that was read
    country_column: str | None = None
    countries: dict[str, str] = field(default_factory=dict)
    values: dict[str, list[str]] = field(default_factory=dict)  # by column, to keep rows by


def preview_of(command: str, source: Source, arguments: dict[str, Any]) -> Preview:
    """Read a table as the analysis will. If that fails, show its cells as they are written."""
    kind = command if command in SCHEMAS else "survey"  # vaccination reads a serosurvey
    preview = Preview(source.name, SCHEMAS[kind].choices, sheets=menus.sheets_in(source))
    findings = Findings(InspectOptions.level)
    declared = declarations(ANALYSES[command])
    given: dict[str, Any] = {"data": source}
    try:
        for name in arguments.keys() & {*READING_OPTIONS, "reading", "adjust"} - {"data"}:
            given[name] = checked(declared[name], arguments[name])
        found = read_as(kind, given, findings, needs_year=kind == command, quickly=True)
    except InputError as error:
        found = Attempt(None, error.questions)
    preview.questions = found.questions

    table = found.state
    grid = _grid(source, given.get("reading"), preview.sheets)
    if grid is None:
        return preview
    preview.sheet = grid.facts.get("sheet") or grid.facts.get("member", "")
    preview.header_rows = menus.header_rows(grid)
    if not isinstance(table, Table):
        table = as_written(source.name, grid)
        preview.choices = []
    _add_reading(preview, table)
    warnings = [Message.of(check.message) for check in findings.checks]
    # Rows that differ by a column are no doubt if that column is adjusted for.
    warnings = [
        warning for warning in warnings if warning.column not in arguments.get("adjust", ())
    ]
    _add_remarks(preview, table, [*filter(None, [loss(table)]), *table.ledger.doubts, *warnings])
    _add_rows(preview, table)
    if preview.choices:
        _add_menus(preview, table)
    return preview


def _grid(source: Source, keys: Any, sheets: list[str]) -> Grid | None:
    """The cells that were read. Until a sheet is chosen, they are those of the first."""
    reading = from_plain(keys)
    for sheet in (reading.sheet, *sheets[:1]):
        with suppress(InputError):
            grid = read_grid(source, replace(reading, sheet=sheet))
            return grid if sheet == reading.sheet else replace(grid, facts={})
    return None


def _add_reading(preview: Preview, table: Table) -> None:
    schema = table.schema
    reading = table.reading
    # A role that is not needed once the rows are added up has still been used.
    roles = {} if table.place is None else reading.roles
    roles |= {schema.said(role): name for role, name in table.roles.items()}
    preview.roles = {name: role for role, name in roles.items() if role in schema.choices}
    preview.groups = list(table.by)
    guessed = [name for name in preview.roles if reading.origin("role", name).by != "user"]
    preview.leading = {*guessed, *table.by, *table.filtered_by, *table.country_columns[:1]}
    preview.notes = list(dict.fromkeys(table.ledger.notes))
    if not preview.questions:
        counts = accounting(table)
        preview.counted = (
            "" if counts["unit"] == "rows" else who_was_counted({"accounting": counts})
        )
    if table.of_people:
        preview.yearly = {int(year): people for year, people in by_year(table).items()}


def _add_remark(preview: Preview, remark: str, rows: Sequence[int]) -> None:
    for row in list(dict.fromkeys(rows))[:_MOST_ROWS]:
        preview.remarks[row].append(remark)


def _add_remarks(preview: Preview, table: Table, doubts: list[str]) -> None:
    """Rows that are left out say why, so a doubt about them must add a remedy."""
    fates = table.ledger.fates
    for fate, (reason, why) in enumerate(table.ledger.reasons, start=1):
        if why is not Why.ASKED:
            rows = table.whole_numbers[fates == fate][:_MOST_ROWS].tolist()
            _add_remark(preview, "Left out: " + reason + ".", rows)
    for doubt in map(Message.of, dict.fromkeys(doubts)):
        if not doubt.rows:
            preview.doubts.append(doubt)
        elif doubt.remedy or not np.isin(doubt.rows, table.whole_numbers[fates > 0]).all():
            _add_remark(preview, doubt, doubt.rows)
    for asked in preview.questions:
        if asked.file == table.name:
            _add_remark(preview, asked.changed(file=None), asked.rows)


def _add_rows(preview: Preview, table: Table) -> None:
    body = table.whole.set_axis(table.whole_numbers)
    is_used = table.ledger.fates == 0
    used = [name for name in body if name in preview.roles or name in preview.groups]
    first_columns = list(body)[: _MOST_COLUMNS - len(used)]
    preview.columns = [name for name in body if name in used or name in first_columns]
    preview.count = len(body)
    if not preview.questions:
        preview.count_used = int(is_used.sum())
    positions = _positions_shown(preview, pd.Series(body.index), is_used)
    preview.left_out = {place for place, used in enumerate(is_used[positions]) if not used}
    for row, *cells in body.iloc[positions][preview.columns].itertuples(name=None):
        preview.rows.append((row, [label(cell)[:_LONGEST_CELL] for cell in cells]))


def _positions_shown(preview: Preview, row_numbers: pd.Series, is_used: np.ndarray) -> list[int]:
    """The first rows that are used, then those with a doubt, and then some that are left out."""
    has_remark = row_numbers.isin(list(preview.remarks))
    positions = list(
        row_numbers.index[is_used][: _FIRST_ROWS if preview.choices else _MOST_ROWS // 2]
    )
    positions += list(row_numbers.index[has_remark & is_used])
    by_reason: dict[str, list[int]] = defaultdict(list)
    for position, row in row_numbers[has_remark & ~is_used].items():
        by_reason[preview.remarks[row][0]].append(position)
    for reason in sorted(by_reason):
        positions += by_reason[reason][:_MOST_ROWS_OF_A_REASON]
    return sorted(list(dict.fromkeys(positions))[:_MOST_ROWS])


def _add_menus(preview: Preview, table: Table) -> None:
    body = table.whole
    for name in replace(table, cells=body).country_columns[:1]:
        preview.country_column = name
        preview.countries = menus.countries_in(body[name])
    measures = [table.roles.get(role) for role in table.schema.values]
    others = [name for name in preview.columns if name not in measures]
    preview.values = menus.values_in(body, others)
    for name in body:
        column = table.reading.column(name)
        preview.totals += [f"{name}={value}" for value in column.totals or ()]
        cells = body[name].unique() if column.use or name in key_columns(table) else ()
        if 1 < len(cells) <= _MOST_TOTALS_OFFERED and not table.of_people:
            values = [label(cell) for cell in cells if column.use or not is_number(cell)]
            preview.possible_totals += [
                f"{name}={v}" for v in values if not table.is_total(name, v)
            ]
