"""The table as it is read: each column's role, and each doubt beside its row."""

import re
from collections import defaultdict
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from estimation.analyses.arguments import checked
from estimation.errors import InputError
from estimation.inspect.command import SCHEMAS, read_as
from estimation.inspect.options import InspectOptions
from estimation.options.declaration import declarations, flags_of
from estimation.options.flags import arguments_of
from estimation.results.findings import Findings
from estimation.tables.cells import label
from estimation.tables.headers import role_of
from estimation.tables.read import read_sheet
from estimation.tables.source import Source

_FIRST_ROWS, _MOST_ROWS, _MOST_COLUMNS = 8, 40, 200
_ROWS = re.compile(r"\brows? ([0-9]+(?:(?:-|, | and )[0-9]+)*)")
READING_OPTIONS = {declared.name for declared in flags_of(InspectOptions)} - {"data"}


@dataclass
class Preview:
    """Its texts still name flags."""

    name: str
    choices: list[str]
    columns: list[str] = field(default_factory=list)
    roles: dict[str, str] = field(default_factory=dict)  # by column
    groups: list[str] = field(default_factory=list)
    rows: list[tuple[int, list[str]]] = field(default_factory=list)
    count: int = 0
    remarks: dict[int, list[str]] = field(default_factory=lambda: defaultdict(list))
    left_out: set[int] = field(default_factory=set)
    doubts: list[str] = field(default_factory=list)  # those of no row in particular
    notes: list[str] = field(default_factory=list)
    refusal: str = ""


def preview_of(command: str, source: Source, flags: dict[str, Any]) -> Preview:
    kind = command if command in SCHEMAS else "survey"
    schema = SCHEMAS[kind]
    preview = Preview(source.name, [schema.said(role) for role in schema.roles])
    findings, declared = Findings(InspectOptions.level), declarations(InspectOptions)
    flags = flags | {"by": [*filter(None, [flags.get("country_column")]), *flags.get("by", ())]}
    try:
        given = arguments_of(
            InspectOptions, {n: v for n, v in flags.items() if n in READING_OPTIONS}
        )
        given = {name: checked(declared[name], value) for name, value in given.items()}
        options = replace(InspectOptions(source), **given)
        sheet, _ = read_sheet(source, schema, options.columns, options.how_to_read)
    except InputError as error:
        preview.refusal = str(error)
        return preview
    table, refusal = read_as(kind, options, findings)
    # A population is an option of the analysis, which the table alone does not know of.
    lacks_people = "--country" in str(refusal) and {
        "country",
        "population",
        "country_column",
    } & set(flags)
    preview.refusal = "" if refusal is None or lacks_people else str(refusal)
    if table is None:
        roles = {r: name for name in sheet.body if (r := role_of(name)) in schema.roles}
        roles |= sheet.given
        preview.groups = list(options.by)
    else:
        roles, preview.groups, preview.notes = (
            table.roles,
            table.by,
            list(dict.fromkeys(table.notes)),
        )
        _add_remarks(
            preview, table.left_out, [*table.doubts, *(c.message for c in findings.checks)]
        )
    preview.roles = {name: schema.said(role) for role, name in roles.items() if name}
    for row in _rows_named(preview.refusal.partition(":")[0]):
        preview.remarks[row].append(
            preview.refusal.partition(", column")[2].partition(": ")[2] or preview.refusal
        )
    _add_rows(preview, sheet.body)
    return preview


def _rows_named(text: str) -> list[int]:
    found: list[int] = []
    for part in re.split(", | and ", ", ".join(_ROWS.findall(text))):
        first, _, last = part.partition("-")
        found += (
            range(int(first), min(int(last or first), int(first) + _MOST_ROWS) + 1) if first else ()
        )
    return found


def _add_remarks(preview: Preview, left_out: dict[str, list[int]], doubts: list[str]) -> None:
    for reason, rows in left_out.items():
        preview.left_out.update(rows)
        for row in rows[:_MOST_ROWS]:
            preview.remarks[row].append(f"Left out: {reason}.")
    for doubt in dict.fromkeys(doubts):
        if not doubt.startswith("Left out"):
            for row in (rows := _rows_named(doubt)):
                preview.remarks[row].append(doubt)
            preview.doubts += [] if rows else [doubt]


def _add_rows(preview: Preview, body: pd.DataFrame) -> None:
    """The first rows that are used, then those with a doubt, and then some that are left out."""
    used = [name for name in body if name in preview.roles or name in preview.groups]
    kept = {*used, *list(body)[: _MOST_COLUMNS - len(used)]}
    preview.columns, preview.count = [name for name in body if name in kept], len(body)
    numbers = pd.Series(body.index)
    gone, remarked = numbers.isin(preview.left_out), numbers.isin(list(preview.remarks))
    places = [*numbers.index[~gone][:_FIRST_ROWS], *numbers.index[remarked & ~gone]]
    for _, alike in numbers[remarked & gone].groupby(
        lambda place: preview.remarks[numbers[place]][0]
    ):
        places += list(alike.index[:3])
    shown = body.iloc[sorted(list(dict.fromkeys(places))[:_MOST_ROWS])][preview.columns]
    preview.rows = [
        (row, [label(cell)[:60] for cell in cells]) for row, *cells in shown.itertuples(name=None)
    ]
