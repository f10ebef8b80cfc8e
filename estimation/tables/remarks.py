"""What a table says of its own rows: partial and provisional years, flags and footnotes."""

import re
from dataclasses import dataclass

import pandas as pd

from estimation.messages import Message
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
# Eurostat's letters.
_FLAGS = {
    "b": "a break in the series",
    "d": "a different definition",
    "e": "estimated",
    "f": "a forecast",
    "i": "imputed",
    "p": "provisional",
    "s": "an estimate",
    "u": "of low reliability",
}
_REMARK_COLUMNS = ("note", "notes", "footnote", "remark", "remarks", "comment", "comments", "備考")
# These are our own judgement.
_MOST_ROWS = 200_000  # a longer table is a list of persons, and not worth the search
_MOST_SHOWN = 5
_MOST_LETTERS = 160
_COMMON_SHARE = 0.5  # a comment on this share of the rows singles out none of them


@dataclass(frozen=True)
class _Remark:
    words: str  # as the user is shown them
    partial: bool = False  # whether it says that a row covers only part of a year


def heed_remarks(table: Table, yearly: bool) -> None:
    """A part of a year is left out of a `yearly` table. Everything else is passed on."""
    if len(table.cells) > _MOST_ROWS:
        return
    for header in dict.fromkeys([*table.roles.values(), *table.by]):
        marked = list(_marked_cells(table, header).items())
        for remark, cells in marked[:_MOST_SHOWN]:
            _pass_on(table, table.cells[header].isin(cells), header, remark, yearly)
    for header in filter(is_remark_column, table.unused):
        for comment in _rare_comments(table.cells[header])[:_MOST_SHOWN]:
            _pass_on(table, table.cells[header] == comment, header, _quoted(comment), yearly)


def is_remark_column(header: str) -> bool:
    return plain(header) in _REMARK_COLUMNS


def _rare_comments(column: pd.Series) -> list[Cell]:
    comments = [cell for cell in column.unique() if cell != ""]
    return [comment for comment in comments if (column == comment).mean() < _COMMON_SHARE]


def _marked_cells(table: Table, header: str) -> dict[_Remark, list[Cell]]:
    """The cells of a column that carry each remark."""
    marked: dict[_Remark, list[Cell]] = {}
    for cell in table.cells[header].unique():
        if not isinstance(cell, str) or cell.replace(".", "").isdecimal():
            continue
        mark = fold(footnote_mark(cell))
        if mark:
            remark = _footnote(table.text, mark)
        elif header == table.roles.get("year"):
            remark = _remark_on_year(cell)
        else:
            remark = _remark_in_flags(cell)
        if remark is not None:
            marked.setdefault(remark, []).append(cell)
    return marked


def _quoted(comment: Cell) -> _Remark:
    """A footnote or comment in the table's own words. "January to December" is a whole year."""
    shown = label(comment)[:_MOST_LETTERS]
    words = fold(shown)
    names_a_part = bool(_PARTIAL.search(words)) and not _WHOLE_YEAR.search(words)
    return _Remark(repr(shown), partial="partial" in words or names_a_part)


def _footnote(lines: list[str], mark: str) -> _Remark | None:
    for line in lines:
        if re.match(rf"{re.escape(mark)}(?![*†‡])", fold(line)):
            return _quoted(line)
    return None


def _remark_on_year(cell: str) -> _Remark | None:
    """As in "2023 (Jan-Jun)" or "2023 (provisional)"."""
    words = plain(cell)
    bracketed = re.search(r"[(\[].*", words)
    if bracketed and (_PARTIAL.search(bracketed[0]) or re.search(_MONTH, bracketed[0])):
        if "partial" in words:
            return _Remark(repr(cell), partial=True)
        return _Remark(f"{cell!r}, so partial", partial=True)
    if _PROVISIONAL.search(words):
        return _Remark("provisional")
    return None


def _remark_in_flags(cell: str) -> _Remark | None:
    meanings = [_FLAGS[letter] for letter in flags(cell) if letter in _FLAGS]
    return _Remark(" and ".join(meanings)) if meanings else None


def _pass_on(table: Table, where: pd.Series, header: str, remark: _Remark, yearly: bool) -> None:
    if not where.any():
        return
    rows = table.row_numbers[where.index[where]].tolist()
    place = name_rows(rows, _MOST_SHOWN)
    if yearly and table.has("year") and table.column("year")[where].nunique() == 1:
        year = label(table.column("year")[where].iloc[0])[:4]
        if year in map(label, table.hints.completed):
            return
        place += f" ({year})"
    if yearly and remark.partial and not where.all():
        table.leave_out(where, "only part of a year")
        finding = f"Left out, as only part of a year: {place}, marked {remark.words}."
    else:
        finding = f"In {place}, column {header!r} is marked: {remark.words}. It was used as it is."
    table.doubts.append(Message(finding, rows=rows))
