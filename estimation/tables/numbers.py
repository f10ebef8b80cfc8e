"""Numbers as people write them: decimal commas, thousands separators and per cent signs."""

import math
import re
from collections.abc import Iterable

from estimation.messages import blank, flag
from estimation.tables.cells import Cell, CellError, plain, without_flags

_NUMBER = re.compile(r"([+-]?)([0-9][0-9.,' ’]*|[.,][0-9]+)(e[+-]?[0-9]{1,3})?")
# Threes, or the twos of the Indian lakh and crore.
_GROUPED = re.compile(r"[1-9][0-9]{0,2}(?:(?:_[0-9]{3})+|(?:_[0-9]{2})+_[0-9]{3})")
_PART = r"[0-9]+(?:[.,][0-9]+)? ?%?"
# The interval of "15.0 (9.1-22.7)".
_BRACKETS = re.compile(
    rf"(?<=[0-9%]) ?[(\[](?:9[05] ?% ?[cu]r?i[:,]? ?)?{_PART}(?: ?(?:-|~|to|;) ?|, ){_PART}[)\]]$"
)
_LIMIT = re.compile(r"([<>]=?|[≤≦≥≧]) ?(.+)")
_PLAIN_SIGNS = {"≤": "<=", "≦": "<=", "≥": ">=", "≧": ">="}
_EITHER_WAY = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")


def has_percent_sign(cell: Cell) -> bool:
    return isinstance(cell, str) and _BRACKETS.sub("", plain(cell)).endswith("%")


def _digits(cell: Cell) -> str:
    return _BRACKETS.sub("", without_flags(cell)).removesuffix("%").strip()


def parse_number(cell: Cell, decimal: str = ".") -> float:
    """The finite number in a cell. A per cent sign is dropped, not applied."""
    value = _parse(_digits(cell), decimal) if isinstance(cell, str) else float(cell)
    if value is None or not math.isfinite(value):
        raise CellError("is not a number", _remedy(cell, decimal))
    return value


def _remedy(cell: Cell, decimal: str) -> str:
    if isinstance(cell, str) and is_number(cell):
        taken = f"The decimal mark was taken to be {decimal!r}"
        return f"{taken}; set it with " + flag("--decimal") + "."
    if limit_of(cell):
        return (
            "It is a limit. For a measured value, give "
            + blank("--column", "value=NAME")
            + " and "
            + flag("--cutoff")
            + "."
        )
    return ""


def limit_of(cell: Cell) -> tuple[str, str] | None:
    """The sign and the rest of "<8" or "≥1024", with the sign as one of <, <=, > and >=."""
    match = _LIMIT.fullmatch(plain(cell))
    if match is None:
        return None
    sign, rest = match.groups()
    return _PLAIN_SIGNS.get(sign, sign), rest


def _parse(text: str, decimal: str) -> float | None:
    match = _NUMBER.fullmatch(text)
    if match is None:
        return None
    sign, body, exponent = match.groups("")
    whole, _, fraction = body.partition(decimal)
    whole = re.sub(r"[.,' ’]", "_", whole)  # float() reads 1_000
    if "_" in whole and not _GROUPED.fullmatch(whole):
        return None
    if fraction and not fraction.isdigit():
        return None
    value = float(f"{sign}{whole or 0}.{fraction or 0}{exponent}")
    return value if math.isfinite(value) else None


def is_number(cell: Cell) -> bool:
    """With either decimal mark."""
    if not isinstance(cell, str):
        return True
    digits = _digits(cell)
    return any(_parse(digits, mark) is not None for mark in ".,")


def reads_either_way(cell: Cell) -> bool:
    """Whether the cell is like 1,234 or 1.234: a thousand and more, or one and a bit."""
    return isinstance(cell, str) and bool(_EITHER_WAY.fullmatch(_digits(cell)))


def shown_decimal(cells: Iterable[Cell]) -> str | None:
    """The decimal mark of the first cell that can be read with only one of the two."""
    for cell in cells:
        if isinstance(cell, str) and ("." in cell or "," in cell or not cell.isascii()):
            readable = [mark for mark in ".," if _parse(_digits(cell), mark) is not None]
            if len(readable) == 1:
                return readable[0]
    return None
