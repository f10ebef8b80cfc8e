"""Numbers as people write them: decimal commas, thousands separators and per cent signs."""

import math
import re
from collections.abc import Iterable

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
_EITHER_WAY = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")


def has_percent_sign(cell: Cell) -> bool:
    return isinstance(cell, str) and _BRACKETS.sub("", plain(cell)).endswith("%")


def _digits(cell: Cell) -> str:
    return _BRACKETS.sub("", without_flags(cell)).removesuffix("%").strip()


def parse_number(cell: Cell, decimal: str = ".") -> float:
    """The finite number in a cell. A per cent sign is dropped, not applied."""
    value = _parse(_digits(cell), decimal) if isinstance(cell, str) else float(cell)
    if value is None or not math.isfinite(value):
        remedy = "Correct the cell. Leave it empty only if nothing is known of the value."
        if limit_of(cell):
            remedy = "It is a limit. For a measured value, give --column value=NAME and --cutoff."
        if isinstance(cell, str) and is_number(cell):
            remedy = f"The decimal mark was taken to be {decimal!r}; set it with --decimal."
        raise CellError("is not a number", remedy)
    return value


def limit_of(cell: Cell) -> tuple[str, str] | None:
    """The sign and the rest of "<8" or "≥1024", with the sign as one of <, <=, > and >=."""
    match = _LIMIT.fullmatch(plain(cell))
    signs = {"≤": "<=", "≦": "<=", "≥": ">=", "≧": ">="}
    return (signs.get(match[1], match[1]), match[2]) if match else None


def _parse(text: str, decimal: str) -> float | None:
    if not (match := _NUMBER.fullmatch(text)):
        return None
    sign, body, exponent = match.groups("")
    whole, _, fraction = body.partition(decimal)
    whole = re.sub(r"[.,' ’]", "_", whole)
    if ("_" in whole and not _GROUPED.fullmatch(whole)) or (fraction and not fraction.isdigit()):
        return None
    value = float(f"{sign}{whole or 0}.{fraction or 0}{exponent}")
    return value if math.isfinite(value) else None


def is_number(cell: Cell) -> bool:
    return not isinstance(cell, str) or any(_parse(_digits(cell), m) is not None for m in ".,")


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
