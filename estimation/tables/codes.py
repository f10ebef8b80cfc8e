"""Read a column of codes: one person's result."""

from functools import partial

import pandas as pd

from estimation.messages import Text, blank, choice, flag, to_fill_in
from estimation.tables.cells import Cell, CellError, is_missing, label, parses, plain
from estimation.tables.numbers import parse_number
from estimation.tables.table import Table

_POSITIVE = 1.0
_NEGATIVE = 0.0
_INDETERMINATE = -1.0
_SPELLINGS = {
    _POSITIVE: {
        "1", "positive", "pos", "p", "+", "(+)", "yes", "y", "true", "t", "reactive",
        "seropositive", "陽性",
    },
    _NEGATIVE: {
        "0", "negative", "neg", "n", "-", "(-)", "no", "false", "f", "non-reactive", "nonreactive",
        "seronegative", "陰性",
    },
    _INDETERMINATE: {
        "indeterminate", "ind", "equivocal", "borderline", "invalid", "not read", "not done",
        "inconclusive", "±", "+/-", "(±)", "判定不可", "判定保留", "疑陽性",
    },
}  # fmt: skip


def results(table: Table, role: str, coding: tuple[str, str] | None) -> pd.Series:
    """One person's test: 1 positive, 0 negative, -1 indeterminate, NaN missing.

    `coding` is the user's codes for positive and negative, each one or a list with commas. Any
    other is then indeterminate.
    """
    header = table.roles[role]
    column = table.column(role)
    codes = {code_of(cell) for cell in column.unique() if not is_missing(cell)}
    if coding is not None:
        meanings = {}
        for written, result in zip(coding, (_POSITIVE, _NEGATIVE), strict=True):
            listed = [written] if code_of(written) in codes else written.split(",")
            for code in listed:
                meanings[code_of(code)] = result
                if code_of(code) not in codes:
                    table.doubt(f"No cell of column {header!r} holds the code {code!r}.")
        return table.parse(role, lambda cell: meanings.get(code_of(cell), _INDETERMINATE))
    if "2" in codes and "0" not in codes:
        table.ask(
            column.map(code_of) == "2",
            role,
            "is a code whose meaning is not known",
            choice("1 is positive and 2 is negative", "--codes", "1:2"),
            choice("2 is positive and 1 is negative", "--codes", "2:1"),
            to_fill_in("there are other codes", "--codes", "POSITIVE:NEGATIVE"),
        )
    return table.parse(role, partial(_parse_result, header))


def _parse_result(header: str, cell: Cell) -> float:
    result = _meaning(code_of(cell))
    if result is not None:
        return result
    if not parses(parse_number, cell):
        raise CellError(
            "is not one person's result",
            "Give the words for positive and negative with "
            + blank("--codes", "POSITIVE:NEGATIVE")
            + ", with commas between several. For measured values, give "
            + blank("--cutoff", "VALUE")
            + ".",
        )
    number = parse_number(cell)
    as_prevalence = flag("--column", f"prevalence={header}")
    if number > 1:
        as_prevalence += " " + flag("--units", "percent")
    remedy = Text("")
    if number.is_integer():
        remedy += "For counts, name the column of numbers tested with "
        remedy += blank("--column", "tested=NAME") + ". For persons' codes, give "
        remedy += blank("--codes", "POSITIVE:NEGATIVE") + ". "
    remedy += "For the share positive, give " + as_prevalence + ". "
    remedy += "For measured values, give " + blank("--cutoff", "VALUE") + "."
    raise CellError("is not one person's result", remedy)


def _meaning(code: str) -> float | None:
    code = code.removeprefix("strongly ").removeprefix("strong ")
    for result, spellings in _SPELLINGS.items():
        if code in spellings:
            return result
    return None


def is_result(cell: Cell) -> bool:
    """Whether a cell is one of the usual ways to write a test's result."""
    return _meaning(code_of(cell)) is not None


def result_in_words(cell: Cell) -> float | None:
    """As in `results`, for a word such as "neg" among measured values, where 1 is a value."""
    word = plain(cell)
    return _meaning(word) if len(word) > 1 else None


def code_of(cell: Cell) -> str:
    """A cell for comparing with a typed value: 1, 1.0 and "1" are the same."""
    if parses(parse_number, cell):
        return label(parse_number(cell))
    return plain(cell)
