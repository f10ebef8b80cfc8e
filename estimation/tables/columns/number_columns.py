"""Columns of counts, rates, measurements and proportions."""

import math
import re

import numpy as np
import pandas as pd

from estimation.errors import InputError
from estimation.messages import Message, advise, blank, choice, flag
from estimation.tables import units
from estimation.tables.cells import Cell, CellError, is_dash, plain
from estimation.tables.numbers import (
    has_percent_sign,
    limit_of,
    parse_number,
    reads_either_way,
    shown_decimal,
)
from estimation.tables.schema import NUMBER
from estimation.tables.table import Table

HIV_CELLS = ("cd4_1", "cd4_2", "cd4_3", "cd4_4", "concurrent")  # from early to late diagnosis
HIV_SUMS = tuple(  # of two to four neighbouring cells, such as "cd4_2+cd4_3"
    "+".join(HIV_CELLS[first : first + size]) for size in (2, 3, 4) for first in range(6 - size)
)
HIV_ROLES = ("concurrent", *HIV_CELLS[:-1], "late", *HIV_SUMS, "migrants", "living_diagnosed")
_EVENT_ROLES = ("positive", "negative", "equivocal", "count", "deaths", "hiv", "aids", *HIV_ROLES)
COUNT_ROLES = ("tested", "population", *_EVENT_ROLES)
_RATE_ROLES = ("prevalence", "rate")
_SHARE_ROLES = ("prevalence", "risk", "lower", "upper", "disease_prevalence", "hiv_share")
_SHARE_IN_BRACKETS = re.compile(r"(?<=[0-9]) ?\([0-9]{1,3}(?:[.,][0-9]+)? ?%?\)$")  # 20 (2.0)
_COUNT_IN_BRACKETS = re.compile(r"(?<=[0-9%]) ?\((?:[nN] ?= ?)?[0-9]+(?:/[0-9]+)?\)$")  # 2.0 (20)

AS_PERCENT = choice("they are percentages", "--units", "percent")
AS_PROPORTION = choice("they are proportions", "--units", "proportion")
SUPPRESSED_UP_TO = 9  # as in CDC WONDER
_EXACT_DIGITS = 15  # a float holds every whole number of this many digits
_WHOLE_TOLERANCE = 1e-6  # for counts that a spreadsheet worked out
_MILLIMETRES_PER_CENTIMETRE = 10.0
_PERCENT_RATIO = 10  # to the same figure from counts: a proportion has 1, and a percentage 100


def numbers(table: Table, role: str, whole: bool = False) -> pd.Series:
    """Numbers that are not negative, in the units that the role calls for."""
    decimal = decimal_mark(table, role, table.file_cells(role), whole)

    def parse(cell: Cell) -> float:
        value = _number_in(cell, table, role, decimal)
        if value < 0 and role == "induration":
            remedy = "If these are an assay's values, give " + blank("--column", "value=NAME") + "."
            raise CellError("is negative", remedy)
        if value < 0:
            raise CellError("is negative")
        if value > 10**_EXACT_DIGITS:
            raise CellError("is too large to be real")
        if whole and math.isfinite(value) and abs(value - round(value)) > _WHOLE_TOLERANCE:
            remedy = "If the mark groups thousands, set " + flag("--decimal") + "."
            raise CellError("is not a whole number", remedy)
        return value

    values = table.parse(role, parse)
    if whole:
        values = values.round()
    header = table.roles[role]
    factor = _factor_in_header(role, header)
    if factor != 1:
        table.note(f"Column {header!r} was multiplied by {factor:g}, as its header says.")
    return values * factor


def readable_numbers(table: Table, role: str) -> pd.Series:
    """As `numbers`, for a look at the table that refuses nothing and notes nothing."""
    column = table.column(role)
    codes, cells = pd.factorize(column)
    values = np.fromiter(_readable(table, role, cells).values(), float)
    return pd.Series(values[codes], column.index)


def file_numbers(table: Table, role: str) -> pd.Series:
    """The column's distinct numbers in the whole file, before any filter, by their cells."""
    return pd.Series(_readable(table, role, table.file_cells(role)), dtype=float)


def _readable(table: Table, role: str, cells: np.ndarray) -> dict[Cell, float]:
    unheeded = table.quietly()
    try:
        decimal = decimal_mark(table, role, table.file_cells(role), whole=False)
    except InputError:
        decimal = "."
    values = {}
    for cell in cells:
        try:
            values[cell] = _number_in(cell, unheeded, role, decimal)
        except CellError:
            values[cell] = math.nan
    return values


def _number_in(cell: Cell, table: Table, role: str, decimal: str) -> float:
    if not isinstance(cell, str):
        return parse_number(cell)
    if cell.isascii() and cell.isdigit() and len(cell) <= _EXACT_DIGITS:  # most are, so be quick
        return float(cell)
    if is_dash(cell):
        return _read_dash(table, role)
    if role in COUNT_ROLES:
        cell = _SHARE_IN_BRACKETS.sub("", cell)
    if role == "prevalence":
        cell = _COUNT_IN_BRACKETS.sub("", cell)
    if role in ("deaths", "hiv", "aids", *HIV_ROLES) and hidden_below(cell) is not None:
        return math.nan
    if role not in _SHARE_ROLES and has_percent_sign(cell):
        raise CellError("is a percentage", f"The {role} must be a plain number.")
    return parse_number(cell, decimal)


def _read_dash(table: Table, role: str) -> float:
    """Unless the user says otherwise, a dash is zero in a count of events and missing elsewhere."""
    could_be_zero = role in _EVENT_ROLES or role in _RATE_ROLES
    if table.reading.dash:
        is_zero = could_be_zero and table.reading.dash == "zero"
    else:
        is_zero = role in _EVENT_ROLES

    header = table.roles[role]
    if is_zero:
        message = Message(
            f"In column {header!r} a dash was read as zero.",
            advise("--dash", "missing") + " changes that.",
        )
    else:
        message = Message(f"In column {header!r} a dash was read as missing.")
    if could_be_zero and not table.reading.dash:
        table.doubt(message)
    else:
        table.note(message)
    return 0.0 if is_zero else math.nan


def _factor_in_header(role: str, header: str) -> float:
    if role == "population":
        return units.multiplier(header)
    if role == "induration" and units.says_centimetres(header):
        return _MILLIMETRES_PER_CENTIMETRE
    return 1.0


def hidden_below(cell: Cell) -> float | None:
    """The greatest count that a cell may hide, if it is suppressed or written as a limit."""
    if isinstance(cell, str) and plain(cell) == "suppressed":
        return SUPPRESSED_UP_TO
    limit = limit_of(cell)
    if limit is None:
        return None
    sign, count = limit
    if sign == "<" and count.isdecimal():
        return int(count) - 1
    if sign == "<=" and count.isdecimal():
        return int(count)
    return None


def decimal_mark(table: Table, role: str, cells: np.ndarray, whole: bool = False) -> str:
    """As the reading says, or as the column's own cells prove. If neither does, it is asked for."""
    header = table.roles[role]
    if header not in table.whole:  # its cells came from the column of numbers
        header = table.reading.roles.get(NUMBER, header)
    known = table.reading.decimal or shown_decimal(cells) or table.reading.column(header).decimal
    if known:
        return known
    doubtful = next(filter(reads_either_way, table.column(role).unique()), None)
    if doubtful is not None:
        written = "," if "," in plain(doubtful) else "."
        meanings = {
            mark: parse_number(doubtful, mark) for mark in ".," if mark != written or not whole
        }
        choices = [choice(f"it is {n:g}", "--decimal", mark) for mark, n in meanings.items()]
        problem = "could hold a decimal mark or a thousands separator"
        table.ask(table.column(role) == doubtful, role, problem, *choices)
    return "."


def proportions(table: Table, role: str, hint: pd.Series | None = None) -> pd.Series:
    """Proportions from 0 to 1. `hint`, the same figures from counts, settles the units."""
    values = numbers(table, role)
    header = table.roles[role]
    per = units.denominator(header)
    if per:
        table.note(f"Column {header!r} was read as per {per:,.0f}.")
        table.refuse_cells(values > per, role, "is more than everyone")
        return values / per

    has_sign = table.column(role).map(has_percent_sign).astype(bool)
    bare = values[~has_sign & (values > 0)]
    if table.reading.units is not None:
        bare_are_percent = table.reading.units == "percent"
    elif hint is not None:
        bare_are_percent = (bare / hint[hint > 0]).median() > _PERCENT_RATIO
    else:
        bare_are_percent = is_marked_percent(table, role)
        _ask_if_unclear(table, role, bare, marked_as_percent=bare_are_percent)

    is_percent = has_sign | bare_are_percent
    values = values.mask(is_percent, values / 100)
    table.refuse_cells(values > 1, role, "is more than everyone", "Check " + flag("--units") + ".")
    shown = "percentages" if is_percent.any() else "proportions"
    table.note(f"Column {header!r} was read as {shown}.")
    return values


def is_marked_percent(table: Table, role: str) -> bool:
    """Whether a column's header, or any of its cells, has a per cent sign."""
    in_header = units.says_percent(table.roles[role])
    return in_header or any(map(has_percent_sign, table.file_cells(role)))


def _ask_if_unclear(table: Table, role: str, bare: pd.Series, marked_as_percent: bool) -> None:
    """Ask about numbers without a per cent sign whose size belies how the column is marked."""
    in_file = file_numbers(table, role)
    over_one = any(value > 1 and not has_percent_sign(cell) for cell, value in in_file.items())
    if not marked_as_percent and over_one:
        table.ask(bare > 1, role, "is over 1: a percentage, or a wrong proportion", AS_PERCENT)
        table.ask(bare > 0, role, "may be a percentage, as other rows are over 1", AS_PERCENT)
    elif marked_as_percent and not over_one:  # a spreadsheet stores a cell shown as 5% as 0.05
        problem = "could be a percentage or a proportion"
        table.ask(bare > 0, role, problem, AS_PERCENT, AS_PROPORTION)
