"""The table as it is read: each column's role, and each doubt beside its row."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from estimation.analyses.arguments import checked
from estimation.app import menus
from estimation.errors import InputError
from estimation.inspect.options import InspectOptions
from estimation.inspect.reading import SCHEMAS, read_as
from estimation.messages import Message
from estimation.options.declaration import declarations, flags_of
from estimation.options.flags import arguments_of
from estimation.results.findings import Findings
from estimation.tables.cells import label
from estimation.tables.countries import find_country_columns
from estimation.tables.headers import Schema, find_column, role_of
from estimation.tables.read import read_sheet
from estimation.tables.sheet import Sheet
from estimation.tables.source import Source
from estimation.tables.table import Table

# How much of a table is shown: our judgement of what can be taken in.
_FIRST_ROWS = 8
_MOST_ROWS = 40
_MOST_ROWS_OF_A_REASON = 3  # among those that are left out
_MOST_COLUMNS = 200
_LONGEST_CELL = 60

_OF_INSPECT = {declared.name for declared in flags_of(InspectOptions)} - {"data"}
READING_OPTIONS = {*_OF_INSPECT, "country_column"}


@dataclass
class Preview:
    """Its messages are not yet in the page's words. Rows go by the user's own numbers."""

    name: str
    choices: list[str]  # the roles that a column can have
    columns: list[str] = field(default_factory=list)
    roles: dict[str, str] = field(default_factory=dict)  # by column
    groups: list[str] = field(default_factory=list)
    filtered_by: set[str] = field(default_factory=set)
    unknown_groups: list[str] = field(default_factory=list)  # asked for, but not in this file
    rows: list[tuple[int, list[str]]] = field(default_factory=list)
    count: int = 0
    count_used: int | None = None  # None where the reading did not get so far
    remarks: dict[int, list[str]] = field(default_factory=lambda: defaultdict(list))
    left_out: set[int] = field(default_factory=set)  # places in `rows`
    doubts: list[str] = field(default_factory=list)  # those of no row in particular
    notes: list[str] = field(default_factory=list)
    refusal: Message | None = None
    sheets: list[str] = field(default_factory=list)
    sheet: str = ""  # the one that was read
    country_column: str | None = None
    countries: dict[str, str] = field(default_factory=dict)
    values: dict[str, list[str]] = field(default_factory=dict)  # by column, to keep rows by


def preview_of(command: str, source: Source, flags: dict[str, Any]) -> Preview:
    kind = command if command in SCHEMAS else "survey"  # vaccination reads a serosurvey
    schema = SCHEMAS[kind]
    preview = Preview(source.name, [schema.said(role) for role in schema.roles])
    preview.sheets = menus.sheets_in(source)
    try:
        options = _reading_options(source, flags)
        sheet, facts = read_sheet(source, schema, options.columns, options.how_to_read)
    except InputError as error:
        preview.refusal = error.message
        return preview
    preview.sheet = facts.get("sheet") or facts.get("member", "")

    findings = Findings(InspectOptions.level)
    table, refusal = read_as(kind, options, findings)
    if table is None:
        table = _by_headers_alone(sheet, schema, options)
        preview.unknown_groups = [name for name in options.by if not _has_column(sheet.body, name)]
    preview.groups = table.by
    preview.filtered_by = table.filtered_by
    preview.roles = {name: schema.said(role) for role, name in table.roles.items() if name}
    preview.notes = list(dict.fromkeys(table.notes))
    _add_left_out(preview, table, options)
    warnings = [Message.of(check.message) for check in findings.checks]
    # `inspect` doubts rows that differ by a column, not knowing that it will be adjusted for.
    warnings = [warning for warning in warnings if warning.column not in flags.get("adjust", ())]
    _add_doubts(preview, table, [*table.doubts, *warnings])
    if refusal is not None and not _is_met_by_country_column(refusal.message, flags):
        preview.refusal = refusal.message
        _add_remark(preview, refusal.message.changed(file=None), refusal.message.rows)
    _add_rows(preview, sheet.body, _is_used(sheet.body, table))
    _add_menus(preview, sheet.body, table)
    return preview


def _reading_options(source: Source, flags: dict[str, Any]) -> InspectOptions:
    """Those of the analysis's options that bear on how its table is read."""
    reading = {name: value for name, value in flags.items() if name in _OF_INSPECT}
    if flags.get("country_column"):
        reading["by"] = [flags["country_column"], *flags.get("by", ())]
    declared = declarations(InspectOptions)
    arguments = arguments_of(InspectOptions, reading)
    values = {name: checked(declared[name], value) for name, value in arguments.items()}
    return replace(InspectOptions(source), **values)


def _by_headers_alone(sheet: Sheet, schema: Schema, options: InspectOptions) -> Table:
    """Stands in for a table that the reader refused."""
    column_of_role = {}
    for header in sheet.body:
        role = role_of(header)
        if role is not None and role in schema.roles:
            column_of_role[role] = header
    table = Table(
        name=sheet.file,
        cells=sheet.body.reset_index(drop=True),
        row_numbers=sheet.body.index.to_numpy(),
        roles=column_of_role | dict(sheet.given),
        by=list(options.by),
        reading=options.how_to_read,
        facts={},
        schema=schema,
    )
    if len(table.cells):
        table.country_columns = find_country_columns(table)
    return table


def _has_column(body: pd.DataFrame, name: str) -> bool:
    try:
        find_column(name, list(body), file="")
    except InputError:
        return False
    return True


def _is_met_by_country_column(refusal: Message, flags: dict[str, Any]) -> bool:
    """That option gives each country's population, and is not one of `inspect`."""
    asks_for_country = any(flag.name == "--country" for flag in refusal.flags)
    return asks_for_country and "country_column" in flags


def _add_remark(preview: Preview, remark: str, rows: Sequence[int]) -> None:
    for row in list(dict.fromkeys(rows))[:_MOST_ROWS]:
        preview.remarks[row].append(remark)


def _add_left_out(preview: Preview, table: Table, options: InspectOptions) -> None:
    """Rows that the user did not ask for need no remark."""
    unwanted = {"another country", *(f"not {condition}" for condition in options.where)}
    for reason, rows in table.left_out.items():
        if reason not in unwanted:
            _add_remark(preview, "Left out: " + reason + ".", rows)


def _add_doubts(preview: Preview, table: Table, doubts: list[str]) -> None:
    """Rows that are left out already say why, so a doubt about them must add a remedy."""
    left_out = _rows_left_out(table)
    for doubt in map(Message.of, dict.fromkeys(doubts)):
        if not doubt.rows:
            preview.doubts.append(doubt)
        elif doubt.remedy or not left_out.issuperset(doubt.rows):
            _add_remark(preview, doubt, doubt.rows)


def _rows_left_out(table: Table) -> set[int]:
    return {row for rows in table.left_out.values() for row in rows}


def _is_used(body: pd.DataFrame, table: Table) -> np.ndarray:
    """For each row of the body. Those made from one row of a wide table share its number."""
    keeps_its_places = table.summed_over is None and np.array_equal(table.row_numbers, body.index)
    if keeps_its_places and body.index.has_duplicates:
        return np.isin(np.arange(len(body)), table.cells.index)
    return ~body.index.isin(_rows_left_out(table))


def _add_rows(preview: Preview, body: pd.DataFrame, is_used: np.ndarray) -> None:
    used = [name for name in body if name in preview.roles or name in preview.groups]
    first_columns = list(body)[: _MOST_COLUMNS - len(used)]
    preview.columns = [name for name in body if name in used or name in first_columns]
    preview.count = len(body)
    if preview.refusal is None:
        preview.count_used = int(is_used.sum())
    positions = _positions_shown(preview, pd.Series(body.index), is_used)
    preview.left_out = {place for place, used in enumerate(is_used[positions]) if not used}
    for row, *cells in body.iloc[positions][preview.columns].itertuples(name=None):
        preview.rows.append((row, [label(cell)[:_LONGEST_CELL] for cell in cells]))


def _positions_shown(preview: Preview, row_numbers: pd.Series, is_used: np.ndarray) -> list[int]:
    """The first rows that are used, then those with a doubt, and then some that are left out."""
    has_remark = row_numbers.isin(list(preview.remarks))
    positions = list(row_numbers.index[is_used][:_FIRST_ROWS])
    positions += list(row_numbers.index[has_remark & is_used])
    by_reason: dict[str, list[int]] = defaultdict(list)
    for position, row in row_numbers[has_remark & ~is_used].items():
        by_reason[preview.remarks[row][0]].append(position)
    for reason in sorted(by_reason):
        positions += by_reason[reason][:_MOST_ROWS_OF_A_REASON]
    return sorted(list(dict.fromkeys(positions))[:_MOST_ROWS])


def _add_menus(preview: Preview, body: pd.DataFrame, table: Table) -> None:
    if table.country_columns and table.country_columns[0] in body:
        preview.country_column = table.country_columns[0]
        preview.countries = menus.countries_in(body[preview.country_column])
    measures = [table.roles.get(role) for role in table.schema.values]
    others = [name for name in preview.columns if name not in measures]
    preview.values = menus.values_in(body, others)
