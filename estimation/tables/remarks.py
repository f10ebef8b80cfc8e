"""What a table says of its own rows: partial and provisional years, flags and footnotes."""

import re

import pandas as pd

from estimation.tables.cells import Cell, flags, fold, footnote_mark, label, plain
from estimation.tables.table import Table, name_rows
from estimation.tables.years import MONTHS

_MONTH = "|".join(rf"{month}[a-z]*" for month in MONTHS)
_PARTIAL = re.compile(
    r"partial|incomplete|part of|to date|ytd|first (?:half|\w+ (?:months|quarters?))|half[- ]year"
    rf"|\b(?:{_MONTH})\.? ?(?:-|~|to|through) ?(?:{_MONTH})\b"
    rf"|(?:through|up to|until|to) (?:\d+ )?(?:{_MONTH})\b"
    r"|\b[qh][1-3]\b|[0-9]月(?:末)?まで|[0-9]月?[-~][0-9]+月|上半期|四半期"
)
_WHOLE_YEAR = re.compile(r"\bdec|12月|\bq4\b")
_PROVISIONAL = re.compile(r"provisional|preliminary|概数|速報|(?<=[0-9]) ?\(?p\)?$")
_FLAGS = {
    "b": "a break in the series",
    "d": "a different definition",
    "e": "estimated",
    "f": "a forecast",
    "p": "provisional",
    "s": "an estimate",
    "u": "of low reliability",
}
_REMARK_COLUMNS = ("note", "notes", "footnote", "remark", "remarks", "comment", "comments", "備考")
_MOST_ROWS = 200_000
_MOST_SHOWN = 5


def heed_remarks(table: Table, yearly: bool) -> None:
    """A part of a year is left out of a `yearly` table. Everything else is passed on."""
    if len(table.cells) > _MOST_ROWS:
        return
    for header in dict.fromkeys([*table.roles.values(), *table.by]):
        column, is_year = table.cells[header], header == table.roles.get("year")
        said: dict[str, list[Cell]] = {}
        for cell in (cell for cell in column.unique() if isinstance(cell, str)):
            if not cell.replace(".", "").isdecimal() and (remark := _remark(table, cell, is_year)):
                said.setdefault(remark, []).append(cell)
        for remark, cells in list(said.items())[:_MOST_SHOWN]:
            _pass_on(table, table.cells[header].isin(cells), header, remark, yearly)
    for header in (name for name in table.unused if is_remark_column(name)):
        column = table.cells[header]
        for cell in [c for c in column.unique() if c != "" and (column == c).mean() < 0.5][
            :_MOST_SHOWN
        ]:
            _pass_on(table, table.cells[header] == cell, header, repr(label(cell)[:160]), yearly)


def is_remark_column(header: str) -> bool:
    return plain(header) in _REMARK_COLUMNS


def _remark(table: Table, cell: str, is_year: bool) -> str | None:
    if mark := fold(footnote_mark(cell)):
        notes = (
            line for line in table.text if re.match(rf"{re.escape(mark)}(?![*†‡])", fold(line))
        )
        return next((repr(line[:160]) for line in notes), None)
    if is_year:
        words = plain(cell)
        bracketed = re.search(r"[(\[].*", words)
        partial = bracketed and (_PARTIAL.search(bracketed[0]) or re.search(_MONTH, bracketed[0]))
        if partial and "partial" not in words:
            return f"{cell!r}, so partial"
        return repr(cell) if partial else "provisional" if _PROVISIONAL.search(words) else None
    return " and ".join(_FLAGS[flag] for flag in flags(cell) if flag in _FLAGS) or None


def _pass_on(table: Table, where: pd.Series, header: str, remark: str, yearly: bool) -> None:
    if not where.any():
        return
    rows = name_rows(table.row_numbers[where.index[where]].tolist(), _MOST_SHOWN)
    if yearly and table.has("year") and table.column("year")[where].nunique() == 1:
        year = label(table.column("year")[where].iloc[0])[:4]
        if year in map(label, table.hints.completed):
            return
        rows += f" ({year})"
    words = fold(remark)
    partial = _PARTIAL.search(words) and ("partial" in words or not _WHOLE_YEAR.search(words))
    if yearly and partial and not where.all():
        table.leave_out(where, "only part of a year")
        table.doubts.append(f"Left out, as only part of a year: {rows}, marked {remark}.")
    else:
        table.doubts.append(
            f"In {rows}, column {header!r} is marked: {remark}. It was used as it is."
        )
