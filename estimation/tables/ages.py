"""Ages and age bands, as intervals of exact age."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from estimation.limits import MAX_AGE
from estimation.tables.cells import Cell, CellError, parses, plain
from estimation.tables.years import MONTHS

_N = r"([0-9]{1,5}(?:[.,][0-9]+)?)"
_MONTH_UNIT = r"months?|mths?|mos?|m|[かヶヵカケ]月|月齢|days?"  # the units under a year
_YEAR_UNIT = r"(?:years?|yrs?|y)(?: old| of age)?|y\.?o\.?|jahr(?:en?)?|a[ñn]os?|anni|ans?|歳|才"
_AMOUNT = rf"{_N} ?(?:({_MONTH_UNIT})|({_YEAR_UNIT}))?"
_RANGE = re.compile(rf"{_AMOUNT} ?(?:-{{1,2}}|~|to|bis|a|à|から|_) ?(< ?|unter )?{_AMOUNT}(未満)?")
_INTERVAL = re.compile(rf"[\[(] ?{_N} ?[,;] ?(?:{_N}|inf) ?([\])])")
_UNDER = re.compile(
    rf"(?:< ?|under ?|unter |menos de |menor (?:de )?|moins de |less than |below ){_AMOUNT}"
    rf"|{_AMOUNT}未満"
)
_UP_TO = re.compile(rf"(?:<= ?|≤ ?|≦ ?|up to ){_AMOUNT}|{_AMOUNT} ?(?:以下|and under)")
_FROM = re.compile(
    rf"(?:>= ?|≥ ?|≧ ?){_AMOUNT}"
    rf"|{_AMOUNT} ?(?:\+(?: ?(?:{_YEAR_UNIT}))?|以上|~|-|plus|(?:and|or|&) "
    r"(?:over|older|above|more|up)|und (?:mehr|älter)|y más(?: años)?|(?:et|ou) plus"
    r"|(?:e|ou) mais|e oltre)"
)
_OVER = re.compile(rf"(?:> ?|over ){_AMOUNT}")
# As in "a. 0-4", "B 5-9" or "03) 10+", which keep bands in order in a spreadsheet.
_SORTING_MARK = re.compile(r"^(?:[a-z][.):]?|[0-9]{1,2}[.):]) (?=<|[0-9]+ ?(?:[-+]|to ))")
_NAMED_MONTH = re.compile(r"([0-9]{1,2})[-/ ]([a-z]{3})|([a-z]{3})[-/ ]([0-9]{1,2})")
_JAPANESE_DATE = re.compile(r"([0-9]{1,2})月([0-9]{1,2})日")
_FULL_DATE = re.compile(
    r"(?![0-9]+\.[0-9]+-|[0-9]+-[0-9]+\.)"  # 0.25-4 and 1-4.5 are ages
    r"([0-9]{1,4})[-/.]([0-9]{1,2})[-/.]([0-9]{1,4})(?:[ t][0-9:]+)?"
)

AGE_UNITS = {"years": 1.0, "months": 1 / 12, "days": 1 / 365.25}  # in years
_DAYS_IN_FIRST_YEAR = 365
_AGE_DECIMALS = 9  # twelfths of a year do not add up exactly, so ages are rounded to this
AGE_TOLERANCE = 1e-9  # and ages as near as this are the same
_NEARLY_WHOLE = 0.89  # 0-4.9 and 0-4.99 are how some tables write "under five"


@dataclass(frozen=True, order=True)
class Band:
    """Exact ages from `lower` up to but not including `upper`; one exact age when they agree."""

    lower: float
    upper: float

    @property
    def label(self) -> str:
        is_single_year = self.upper - self.lower == 1 and self.lower % 1 == 0
        if self.lower == self.upper or is_single_year:
            return f"{self.lower:g}"
        if math.isinf(self.upper):
            return f"{self.lower:g}+"
        if self.lower % 1 or self.upper % 1:
            return f"[{self.lower:.3g},{self.upper:.3g})"
        return f"{self.lower:g}-{self.upper - 1:g}"

    def overlaps(self, other: "Band") -> bool:
        return self.lower < other.upper - AGE_TOLERANCE and other.lower < self.upper - AGE_TOLERANCE


def age_keys(bands: Iterable[Band]) -> list[str] | list[float]:
    """The `age` of result rows: numbers for a table of single ages, and labels otherwise."""
    labels = [band.label for band in bands]
    try:
        return [float(text) for text in labels]
    except ValueError:
        return labels


@lru_cache(maxsize=2**14)
def parse_age(cell: Cell, unit: float = 1.0) -> Band:
    """A whole number is a completed age, so 6 is [6, 7) and 5-9 is [5, 10). 6.5 is exact.

    `unit` is the length in years of one that the cell does not name.
    """
    text = re.sub(r"^(?:age[sd]?|de |from (?=.* to )|満)[ _]?", "", plain(cell))
    text = re.sub(r"^\[([^,;]*)\]$", r"\1", text)  # as in [75-79]
    text = _SORTING_MARK.sub("", text)
    band = _band(text, unit) or _mean_of_band(text, unit)
    if band is None:
        raise CellError("is not an age", "Ages look like 6, 6.5, 5-9, <1 or 65+.")
    if not 0 <= band.lower <= band.upper or band.lower > MAX_AGE:
        raise CellError(f"is not an age from 0 to {MAX_AGE}, youngest first")
    lower = round(band.lower, _AGE_DECIMALS)
    if band.upper > MAX_AGE:
        return Band(lower, math.inf)
    return Band(lower, round(band.upper, _AGE_DECIMALS))


def _mean_of_band(text: str, unit: float) -> Band | None:
    """A band with its mean age in brackets, as in 6-12 (8.5), stands at that age."""
    match = re.fullmatch(rf"(.*?) ?\((?:mean:? )?{_N}\)", text)
    band = _band(match[1] or "0+", unit) if match else None  # the mean may stand alone
    if match is None or band is None:
        return None
    mean = _age(match[2], unit).start
    return Band(mean, mean) if band.lower <= mean <= band.upper else None


class _Age(NamedTuple):
    """One age in years. A completed age, such as 6 months, lasts one unit; 6.5 lasts no time."""

    start: float
    length: float

    @property
    def end(self) -> float:
        return self.start + self.length


def _unit(months: str | None, years: str | None, otherwise: float) -> float:
    """The length in years of the unit that is written after a number."""
    if months:
        return AGE_UNITS["days" if months.startswith("day") else "months"]
    if years:
        return AGE_UNITS["years"]
    return otherwise


def _age(number: str, unit: float) -> _Age:
    value = float(number.replace(",", "."))
    return _Age(value * unit, unit if value.is_integer() else 0.0)


def _only_age(match: re.Match[str], unit: float) -> _Age:
    """The age in a pattern that has one, either after its sign or before it."""
    number, months, years = match.group(1, 2, 3) if match[1] else match.group(4, 5, 6)
    return _age(number, _unit(months, years, unit))


def _band(text: str, unit: float) -> Band | None:
    single = re.fullmatch(_AMOUNT, text)
    if single:
        age = _only_age(single, unit)
        return Band(age.start, age.end)
    first_to_last = _RANGE.fullmatch(text)
    if first_to_last:
        return _range(first_to_last, unit)
    bracketed = _INTERVAL.fullmatch(text)
    if bracketed:
        return _interval(bracketed, unit)
    return _one_sided(text, unit)


def _range(match: re.Match[str], unit: float) -> Band:
    """Such as 5-9, 5-<10 or 6-11 months, where the first age takes the unit of the last."""
    first_number, first_months, first_years = match.group(1, 2, 3)
    last_number, last_months, last_years = match.group(5, 6, 7)
    excludes_last = match[4] or match[8]
    last_unit = _unit(last_months, last_years, unit)
    last = _age(last_number, last_unit)
    first = _age(first_number, _unit(first_months, first_years, last_unit))
    if excludes_last or last.start < first.start:
        return Band(first.start, last.start)
    if last.length == 0 and last.start % 1 > _NEARLY_WHOLE:
        return Band(first.start, math.ceil(last.start))
    if last.end == _DAYS_IN_FIRST_YEAR * AGE_UNITS["days"]:  # as in IHME's "28-364 days"
        return Band(first.start, 1.0)
    return Band(first.start, last.end)


def _interval(match: re.Match[str], unit: float) -> Band:
    """R's cut() labels whole ages: (4,9] holds 5 to 9, and [0,4] holds 0 to 4."""
    lower = _age(match[1], unit).start
    upper = _age(match[2] or "inf", unit).start
    if match[3] == "]" and upper % 1 == 0:
        upper += unit
        if match[0].startswith("("):
            lower += unit
    return Band(lower, upper)


def _one_sided(text: str, unit: float) -> Band | None:
    under = _UNDER.fullmatch(text)
    if under:
        return Band(0, _only_age(under, unit).start)
    up_to = _UP_TO.fullmatch(text)
    if up_to:
        return Band(0, _only_age(up_to, unit).end)
    at_least = _FROM.fullmatch(text)
    if at_least:
        return Band(_only_age(at_least, unit).start, math.inf)
    over = _OVER.fullmatch(text)
    if over:
        return Band(_only_age(over, unit).end, math.inf)
    return None


def bands_behind_date(cell: Cell) -> set[Band]:
    """The bands that a spreadsheet could have turned into this date, such as 5-9 for 5-Sep."""
    return {Band(min(pair), max(pair) + 1) for pair in _pairs_behind_date(plain(cell))}


def _pairs_behind_date(text: str) -> list[tuple[int, int]]:
    """Each two numbers that may have been typed, in either order."""
    named = _NAMED_MONTH.fullmatch(text)
    if named:
        month_name = named[2] or named[3]
        if month_name not in MONTHS:
            return []
        return [(MONTHS[month_name], int(named[1] or named[4]))]
    japanese = _JAPANESE_DATE.fullmatch(text)
    if japanese:
        return [(int(japanese[1]), int(japanese[2]))]
    full = _FULL_DATE.fullmatch(text)
    if not full:
        return []
    if len(full[1]) == 4:
        year, month, day = map(int, full.groups())
    else:
        day, month, year = map(int, full.groups())
    pairs = [(month, day)]
    if 1 in (month, day):  # 10-14 becomes the first of October 2014
        pairs.append((max(month, day), year % 100))
    return pairs


def recover_from_date(cell: Cell, readable: set[Band], dated: set[Band]) -> Band:
    """The band behind a date, if exactly one fills a place among the table's other bands.

    `readable` are the column's bands that are still text, and `dated` those behind all its dates.
    """
    candidates = bands_behind_date(cell)
    edges: set[float] = set()
    for band in readable | (dated - candidates):
        edges |= {band.lower, band.upper}
    fitting = []
    for band in candidates:
        adjoins = band.lower in edges or band.upper in edges
        clashes = any(band != other and band.overlaps(other) for other in readable)
        if adjoins and not clashes:
            fitting.append(band)
    if len(fitting) > 1:
        fitting = [band for band in fitting if band.lower in edges and band.upper in edges]
    if len(fitting) != 1:
        raise CellError("is a date, probably an age band that a spreadsheet converted")
    return fitting[0]


def is_age(cell: Cell) -> bool:
    """Whether a cell is an age, a band, or a band that a spreadsheet has made a date of."""
    return parses(parse_age, cell) or bool(bands_behind_date(cell))


def open_band_meant(cell: Cell, others: Iterable[Cell]) -> str | None:
    """Such as "75+", for words around the one number at which all the other bands end."""
    numbers = re.findall("[0-9]+", plain(cell))
    ends = [parse_age(other).upper for other in others if parses(parse_age, other)]
    if len(numbers) == 1 and not parses(parse_age, cell) and ends and max(ends) == int(numbers[0]):
        return f"{numbers[0]}+"
    return None
