"""Ages and age bands, as intervals of exact age."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass

from estimation.limits import MAX_AGE
from estimation.tables.cells import Cell, CellError, plain
from estimation.tables.years import MONTHS

_N = r"([0-9]{1,5}(?:[.,][0-9]+)?)"
_MONTH_UNIT = r"months?|mths?|mos?|m|[かヶヵカケ]月|月齢"
_YEAR_UNIT = r"(?:years?|yrs?|y)(?: old| of age)?|y\.?o\.?|歳|才"
_AMOUNT = rf"{_N} ?(?:({_MONTH_UNIT})|({_YEAR_UNIT}))?"
_RANGE = re.compile(rf"{_AMOUNT} ?(?:-{{1,2}}|~|to|から|_) ?(< ?)?{_AMOUNT}(未満)?")
_INTERVAL = re.compile(rf"[\[(] ?{_N} ?[,;] ?(?:{_N}|inf) ?([\])])")
_UNDER = re.compile(rf"(?:< ?|under ?|less than |below ){_AMOUNT}|{_AMOUNT}未満")
_UP_TO = re.compile(rf"(?:<= ?|≤ ?|≦ ?|up to ){_AMOUNT}|{_AMOUNT} ?(?:以下|and under)")
_FROM = re.compile(
    rf"(?:>= ?|≥ ?|≧ ?){_AMOUNT}"
    rf"|{_AMOUNT} ?(?:\+(?: ?(?:{_YEAR_UNIT}))?|以上|~|-|plus|(?:and|or|&) "
    r"(?:over|older|above|more|up))"
)
_OVER = re.compile(rf"(?:> ?|over ){_AMOUNT}")
_NAMED_MONTH = re.compile(r"([0-9]{1,2})[-/ ]([a-z]{3})|([a-z]{3})[-/ ]([0-9]{1,2})")
_JAPANESE_DATE = re.compile(r"([0-9]{1,2})月([0-9]{1,2})日")
_FULL_DATE = re.compile(
    r"(?![0-9]+\.[0-9]+-|[0-9]+-[0-9]+\.)"  # 0.25-4 and 1-4.5 are ages
    r"([0-9]{1,4})[-/.]([0-9]{1,2})[-/.]([0-9]{1,4})(?:[ t][0-9:]+)?"
)

AGE_UNITS = {"years": 1.0, "months": 1 / 12, "days": 1 / 365.25}


@dataclass(frozen=True, order=True)
class Band:
    """Exact ages from `lower` up to but not including `upper`; one exact age when they agree."""

    lower: float
    upper: float

    @property
    def label(self) -> str:
        if self.lower == self.upper or (self.upper - self.lower == 1 and self.lower % 1 == 0):
            return f"{self.lower:g}"
        if math.isinf(self.upper):
            return f"{self.lower:g}+"
        if self.lower % 1 or self.upper % 1:
            return f"[{self.lower:.3g},{self.upper:.3g})"
        return f"{self.lower:g}-{self.upper - 1:g}"

    def overlaps(self, other: "Band") -> bool:
        return self.lower < other.upper - 1e-9 and other.lower < self.upper - 1e-9


def age_keys(bands: Iterable[Band]) -> list[str] | list[float]:
    """The `age` of result rows: numbers for a table of single ages, and labels otherwise."""
    labels = [band.label for band in bands]
    try:
        return [float(text) for text in labels]
    except ValueError:
        return labels


def parse_age(cell: Cell, unit: float = 1.0) -> Band:
    """A whole number is a completed age, so 6 is [6, 7) and 5-9 is [5, 10). 6.5 is exact.

    `unit` is the length in years of one that the cell does not name.
    """
    text = re.sub(r"^(?:age[sd]?|満)[ _]?", "", plain(cell))
    text = re.sub(r"^\[([^,;]*)\]$", r"\1", text)  # as in [75-79]
    band = _band(text, unit)
    if band is None:
        raise CellError("is not an age", "Write an age like 6, 6.5, 5-9, <1 or 65+.")
    if not 0 <= band.lower <= band.upper or band.lower > MAX_AGE:
        raise CellError(
            f"is not an age from 0 to {MAX_AGE}, youngest first",
            "If ages are in months or days, give --age-unit. Else correct the cell, or leave it "
            "empty if the age is unknown.",
        )
    return Band(round(band.lower, 9), round(band.upper, 9) if band.upper <= MAX_AGE else math.inf)


def _amount(groups: tuple[str | None, ...], unit: float) -> tuple[float, float]:
    """A number with its optional unit, as years and the length of one completed unit."""
    number, months, years = groups[:3] if groups[0] else groups[3:6]
    unit = 1 / 12 if months else 1.0 if years else unit
    value = float(str(number).replace(",", "."))
    return value * unit, unit if value.is_integer() else 0.0


def _band(text: str, unit: float) -> Band | None:
    if match := re.fullmatch(_AMOUNT, text):
        age, step = _amount(match.groups(), unit)
        return Band(age, age + step)
    if match := _RANGE.fullmatch(text):
        groups = match.groups()
        last, step = _amount(groups[4:7], unit)
        first, _ = _amount(groups[:3], 1 / 12 if groups[5] else 1.0 if groups[6] else unit)
        if last < first:
            return Band(first, last)
        if groups[3] or groups[7]:
            return Band(first, last)
        # 0-4.9 is how some tables write "under five".
        return Band(first, math.ceil(last) if last % 1 > 0.89 and not step else last + step)
    if match := _INTERVAL.fullmatch(text):
        first, last = (float((n or "inf").replace(",", ".")) * unit for n in match.groups()[:2])
        # R's cut() labels whole ages: (4,9] holds 5 to 9, and [0,4] holds 0 to 4.
        closed = match[3] == "]" and last % 1 == 0
        return Band(first + (unit if closed and text[0] == "(" else 0), last + closed * unit)
    for pattern in (_UNDER, _UP_TO, _FROM, _OVER):
        if match := pattern.fullmatch(text):
            age, step = _amount(match.groups(), unit)
            edge = age + step if pattern in (_UP_TO, _OVER) else age
            return Band(0, edge) if pattern in (_UNDER, _UP_TO) else Band(edge, math.inf)
    return None


def bands_behind_date(cell: Cell) -> set[Band]:
    """The bands that a spreadsheet could have turned into this date, such as 5-9 for 5-Sep."""
    text = plain(cell)
    pairs: list[tuple[int, int]] = []
    if match := _NAMED_MONTH.fullmatch(text):
        name, number = match[2] or match[3], int(match[1] or match[4])
        pairs = [(MONTHS[name], number)] if name in MONTHS else []
    elif match := _JAPANESE_DATE.fullmatch(text):
        pairs = [(int(match[1]), int(match[2]))]
    elif match := _FULL_DATE.fullmatch(text):
        year, *parts = (
            int(part) for part in match.group(*((1, 2, 3), (3, 2, 1))[len(match[1]) < 4])
        )
        pairs = [(parts[0], parts[1])]
        if 1 in parts:  # 10-14 becomes the first of October 2014
            pairs.append((max(parts), year % 100))
    return {Band(min(pair), max(pair) + 1) for pair in pairs}


def recover_from_date(cell: Cell, readable: set[Band], dated: set[Band]) -> Band:
    """The band behind a date, if exactly one fills a place among the table's other bands."""
    own = bands_behind_date(cell)
    edges = {edge for band in readable | (dated - own) for edge in (band.lower, band.upper)}
    fitting = [
        band
        for band in own
        if {band.lower, band.upper} & edges
        and not any(band != other and band.overlaps(other) for other in readable)
    ]
    if len(fitting) > 1:
        fitting = [band for band in fitting if {band.lower, band.upper} <= edges]
    if len(fitting) != 1:
        raise CellError(
            "is a date, probably an age band that a spreadsheet converted",
            "Format the column as text and type the band again.",
        )
    return fitting[0]
