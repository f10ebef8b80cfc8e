"""What a table says of its own rows: partial and provisional years, flags and footnotes."""

import re
from dataclasses import dataclass

import pandas as pd

from estimation.messages import Message
from estimation.tables import units
from estimation.tables.agencies import agency_of
from estimation.tables.cells import Cell, flags, fold, footnote_mark, label, plain
from estimation.tables.ledger import PART_YEAR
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


def heed_remarks(table: Table) -> Table:
    """A yearly table loses the rows that are marked as part of a year. The rest is passed on."""
    agency = agency_of(table.reading)
    if agency and agency.remark:
        agency.remark(table)
    _doubt_units_outside(table)
    if len(table.cells) > _MOST_ROWS:
        return table
    for header in dict.fromkeys([*table.roles.values(), *table.by]):
        marked = list(_marked_cells(table, header).items())
        for remark, cells in marked[:_MOST_SHOWN]:
            table = _pass_on(table, table.cells[header].isin(cells), header, remark)
    for header in filter(is_remark_column, table.unused):
        for comment in _rare_comments(table.cells[header])[:_MOST_SHOWN]:
            table = _pass_on(table, table.cells[header] == comment, header, _quoted(comment))
    return table


def _doubt_units_outside(table: Table) -> None:
    for line in table.text:
        roles = ["prevalence"] if units.denominator(line) else []
        roles += ["population"] if units.multiplier(line) != 1 else []
        for header in (table.roles[role] for role in roles if table.has(role)):
            if not units.denominator(header) and units.multiplier(header) == 1:
                table.doubt(f"The line {line[:80]!r} names units, which {header!r} was not given.")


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


def _footnote(lines: tuple[str, ...], mark: str) -> _Remark | None:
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


def _pass_on(table: Table, where: pd.Series, header: str, remark: _Remark) -> Table:
    if not where.any():
        return table
    yearly = table.schema.one_series
    rows = table.row_numbers[where.index[where]].tolist()
    place = name_rows(rows, _MOST_SHOWN)
    if yearly and table.has("year") and table.column("year")[where].nunique() == 1:
        year = label(table.column("year")[where].iloc[0])[:4]
        if year in map(label, table.schema.completed):
            return table
        place += f" ({year})"
    if yearly and remark.partial and not where.all():
        finding = f"Left out, as only part of a year: {place}, marked {remark.words}."
        table = table.without(where, PART_YEAR)
    else:
        finding = f"In {place}, column {header!r} is marked: {remark.words}. It was used as it is."
    table.doubt(Message(finding, rows=rows))
    return table
