"""The table as it is read: each column's role, and each doubt beside its row."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from estimation.analyses.arguments import checked
from estimation.errors import InputError
from estimation.inspect.options import InspectOptions
from estimation.inspect.reading import SCHEMAS, read_as
from estimation.messages import Message
from estimation.options.declaration import declarations, flags_of
from estimation.options.flags import arguments_of
from estimation.results.findings import Findings
from estimation.tables.cells import label
from estimation.tables.headers import find_column, role_of
from estimation.tables.read import read_sheet
from estimation.tables.source import Source
from estimation.tables.table import Table

# How much of a table is shown: our judgement of what can be taken in.
_FIRST_ROWS = 8
_MOST_ROWS = 40
_MOST_ROWS_OF_A_REASON = 3  # among those that are left out
_MOST_COLUMNS = 200
_LONGEST_CELL = 60

READING_OPTIONS = {declared.name for declared in flags_of(InspectOptions)} - {"data"}
_POPULATION_OPTIONS = {"country", "population", "country_column"}


@dataclass
class Preview:
    """Its messages are not yet in the page's words. Rows go by the user's own numbers."""

    name: str
    choices: list[str]  # the roles that a column can have
    columns: list[str] = field(default_factory=list)
    roles: dict[str, str] = field(default_factory=dict)  # by column
    groups: list[str] = field(default_factory=list)
    unknown_groups: list[str] = field(default_factory=list)  # asked for, but not in this file
    rows: list[tuple[int, list[str]]] = field(default_factory=list)
    count: int = 0
    remarks: dict[int, list[str]] = field(default_factory=lambda: defaultdict(list))
    left_out: set[int] = field(default_factory=set)
    doubts: list[str] = field(default_factory=list)  # those of no row in particular
    notes: list[str] = field(default_factory=list)
    refusal: Message | None = None


def preview_of(command: str, source: Source, flags: dict[str, Any]) -> Preview:
    kind = command if command in SCHEMAS else "survey"  # vaccination reads a serosurvey
    schema = SCHEMAS[kind]
    preview = Preview(source.name, [schema.said(role) for role in schema.roles])
    try:
        options = _reading_options(source, flags)
        sheet, _ = read_sheet(source, schema, options.columns, options.how_to_read)
    except InputError as error:
        preview.refusal = error.message
        return preview

    findings = Findings(InspectOptions.level)
    table, refusal = read_as(kind, options, findings)
    if table is None:
        column_of_role = _roles_by_header(list(sheet.body), schema.roles)
        column_of_role.update(sheet.given)
        preview.groups = list(options.by)
        preview.unknown_groups = [name for name in options.by if not _has_column(sheet.body, name)]
    else:
        column_of_role = table.roles
        preview.groups = table.by
        preview.notes = list(dict.fromkeys(table.notes))
        _add_left_out(preview, table)
        _add_doubts(preview, [*table.doubts, *(check.message for check in findings.checks)])
    preview.roles = {name: schema.said(role) for role, name in column_of_role.items() if name}
    if refusal is not None and not _wants_a_given_population(refusal.message, flags):
        preview.refusal = refusal.message
        _add_remark(preview, refusal.message.changed(file=None), refusal.message.rows)
    _add_rows(preview, sheet.body)
    return preview


def _reading_options(source: Source, flags: dict[str, Any]) -> InspectOptions:
    """Those of the analysis's options that bear on how its table is read."""
    reading = {name: value for name, value in flags.items() if name in READING_OPTIONS}
    if flags.get("country_column"):
        reading["by"] = [flags["country_column"], *flags.get("by", ())]
    declared = declarations(InspectOptions)
    arguments = arguments_of(InspectOptions, reading)
    values = {name: checked(declared[name], value) for name, value in arguments.items()}
    return replace(InspectOptions(source), **values)


def _roles_by_header(headers: list[str], roles: Sequence[str]) -> dict[str, str]:
    column_of_role = {}
    for header in headers:
        role = role_of(header)
        if role is not None and role in roles:
            column_of_role[role] = header
    return column_of_role


def _has_column(body: pd.DataFrame, name: str) -> bool:
    try:
        find_column(name, list(body), file="")
    except InputError:
        return False
    return True


def _wants_a_given_population(refusal: Message, flags: dict[str, Any]) -> bool:
    """A population is an option of the analysis, which the table alone does not know of."""
    asks_for_country = any(flag.name == "--country" for flag in refusal.flags)
    return asks_for_country and not _POPULATION_OPTIONS.isdisjoint(flags)


def _add_remark(preview: Preview, remark: str, rows: Sequence[int]) -> None:
    for row in list(dict.fromkeys(rows))[:_MOST_ROWS]:
        preview.remarks[row].append(remark)


def _add_left_out(preview: Preview, table: Table) -> None:
    for reason, rows in table.left_out.items():
        preview.left_out.update(rows)
        _add_remark(preview, "Left out: " + reason + ".", rows)


def _add_doubts(preview: Preview, doubts: list[str]) -> None:
    """Rows that are left out already say why, so a doubt about them must add a remedy."""
    for doubt in map(Message.of, dict.fromkeys(doubts)):
        if not doubt.rows:
            preview.doubts.append(doubt)
        elif doubt.remedy or not preview.left_out.issuperset(doubt.rows):
            _add_remark(preview, doubt, doubt.rows)


def _add_rows(preview: Preview, body: pd.DataFrame) -> None:
    used = [name for name in body if name in preview.roles or name in preview.groups]
    first_columns = list(body)[: _MOST_COLUMNS - len(used)]
    preview.columns = [name for name in body if name in used or name in first_columns]
    preview.count = len(body)
    shown = body.iloc[_positions_shown(preview, body)][preview.columns]
    for row, *cells in shown.itertuples(name=None):
        preview.rows.append((row, [label(cell)[:_LONGEST_CELL] for cell in cells]))


def _positions_shown(preview: Preview, body: pd.DataFrame) -> list[int]:
    """The first rows that are used, then those with a doubt, and then some that are left out."""
    row_numbers = pd.Series(body.index)
    is_left_out = row_numbers.isin(preview.left_out)
    has_remark = row_numbers.isin(list(preview.remarks))
    positions = list(row_numbers.index[~is_left_out][:_FIRST_ROWS])
    positions += list(row_numbers.index[has_remark & ~is_left_out])
    by_reason: dict[str, list[int]] = defaultdict(list)
    for position, row in row_numbers[has_remark & is_left_out].items():
        by_reason[preview.remarks[row][0]].append(position)
    for reason in sorted(by_reason):
        positions += by_reason[reason][:_MOST_ROWS_OF_A_REASON]
    return sorted(list(dict.fromkeys(positions))[:_MOST_ROWS])
