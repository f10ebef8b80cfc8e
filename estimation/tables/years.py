"""Years, spans of years, dates and Japanese era years."""

import calendar
import datetime
import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

from estimation.limits import FIRST_YEAR, LAST_YEAR
from estimation.tables.cells import Cell, CellError, plain

_MONTH_NAMES = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
MONTHS = {name: number for number, name in enumerate(_MONTH_NAMES, start=1)}
# The year before each Japanese era's first, by its name or its initial.
_ERAS = {
    "明治": 1867, "大正": 1911, "昭和": 1925, "平成": 1988, "令和": 2018,
    "meiji": 1867, "taisho": 1911, "showa": 1925, "heisei": 1988, "reiwa": 2018,
}  # fmt: skip
_ERAS |= {name[0]: start for name, start in _ERAS.items()}
_ERA = re.compile(rf"({'|'.join(_ERAS)})\.? ?([0-9]{{1,2}}|元)(?![0-9])")
_YEAR = re.compile(r"(?:fy ?|x)?([0-9]{4}(?:[.,][0-9]+)?) ?(?:年度?|[per])?(?: ?[(\[].*[)\]])?")
_PART_OF_YEAR = re.compile(rf"[(\[].*(?:{'|'.join(MONTHS)}|half|q[1-4]|月|期)")
_GROUPED_YEAR = re.compile(r"([12])[,.' ]([0-9]{3})")
_SPAN = re.compile(r"([0-9]{4})年? ?(?:[-/~]|to) ?([0-9]{4}|[0-9]{2})(?:年度?)?")
_TIME = r"(?:[ t][0-9]{1,2}:[-0-9:.+z]+(?: ?[ap]m)?)?"
_YEAR_FIRST = re.compile(
    rf"([0-9]{{4}})[-/.年]([0-9]{{1,2}})月?(?:[-/.]?([0-9]{{1,2}})日?)?{_TIME}"
)
_YEAR_LAST = re.compile(rf"([0-9]{{1,2}})[-/.]([0-9]{{1,2}})[-/.]([0-9]{{4}}|[0-9]{{2}}){_TIME}")
MONTH_YEAR = re.compile(rf"({'|'.join(MONTHS)})[a-z]*[-/ ]'?([0-9]{{2}})")
SERIAL_DAY = r"[1-7][0-9]{4}(?:\.[0-9]+)?"  # a spreadsheet's count of days, from 1927 to 2119
_SERIAL_ZERO = datetime.date(1899, 12, 30)
_NAMED = re.compile(
    r"(?:([0-9]{1,2})[-/ ]?)?([a-z]{3})[a-z]*\.?[-/ ]?(?:([0-9]{1,2}),? )?"
    rf"(?:([0-9]{{4}})|(?(1)([0-9]{{2}})|(?!))){_TIME}"  # a short year needs a day before it
)
_MID_MONTH = 15  # the day of a date that names only its month
_LONGEST_SPAN = 20  # years; our own judgement of what one row can stand for
_USUAL_SPANS = (1, 4)  # from first to last: a fiscal year, and five years
PARTS_IN_A_YEAR = {"quarter": 4, "month": 12, "week": 53}  # at the most
# SM is the Spanish semana, KW the German Kalenderwoche, and T a trimestre.
_UNIT_OF_LETTERS = {"q": "quarter", "t": "quarter", "m": "month"}
_UNIT_OF_LETTERS |= dict.fromkeys(("w", "wk", "week", "sm", "kw"), "week")
_PART = rf"(?P<letters>{'|'.join(_UNIT_OF_LETTERS)}) ?(?P<number>[0-9]{{1,2}})"
_YEAR_THEN_PART = re.compile(rf"(?P<year>[0-9]{{4}})[-/_ ]?{_PART}")
_PART_THEN_YEAR = re.compile(rf"{_PART}[-/_, ]+(?P<year>[0-9]{{4}})")


@dataclass(frozen=True)
class When:
    """`point` is the moment that a survey stands for; `year` labels a row of a yearly table."""

    point: float
    year: float


@lru_cache(maxsize=2**14)
def parse_year(cell: Cell, partly: bool = False) -> When:
    """A part of a year, such as "2023 (Jan-Jun)", is refused unless `partly` allows it."""
    text = plain(cell)
    if _PART_OF_YEAR.search(text) and not partly:
        raise CellError("is only part of a year")
    era = _ERA.match(text)
    if era:
        year_of_era = 1 if era[2] == "元" else int(era[2])
        text = str(_ERAS[era[1]] + year_of_era) + text[era.end() :]
    grouped = _GROUPED_YEAR.fullmatch(text)
    if grouped:
        text = grouped[1] + grouped[2]
    when = _year_or_span(text) or _date(text) or _middle_of_part(text)
    if when is None or not FIRST_YEAR <= when.point <= LAST_YEAR:
        raise CellError(
            f"is not a year from {FIRST_YEAR} to {LAST_YEAR}",
            "Years look like 1968, 1968/69, 1968-06-30 or 昭和43年.",
        )
    return when


def part_of_year(cell: Cell) -> tuple[str, int, int] | None:
    """The unit, year and number of a week, month or quarter, such as 2024-W48 or Q3 2024."""
    text = plain(cell)
    numbered = _YEAR_THEN_PART.fullmatch(text) or _PART_THEN_YEAR.fullmatch(text)
    if numbered is None:
        return None
    unit = _UNIT_OF_LETTERS[numbered["letters"]]
    number = int(numbered["number"])
    if not 1 <= number <= PARTS_IN_A_YEAR[unit]:
        return None
    return unit, int(numbered["year"]), number


def _middle_of_part(text: str) -> When | None:
    part = part_of_year(text)
    if part is None:
        return None
    unit, year, number = part
    return When(round(year + (number - 0.5) / PARTS_IN_A_YEAR[unit], 3), year)


def era_of(cell: Cell) -> str | None:
    match = _ERA.match(plain(cell))
    return match[1] if match else None


def numbers_of_date(cell: Cell) -> tuple[int, int, int] | None:
    """The three numbers of a date such as 05/01/15, in the order in which they are written."""
    match = _YEAR_LAST.fullmatch(plain(cell))
    return (int(match[1]), int(match[2]), int(match[3])) if match else None


def as_iso(cell: Cell, style: str) -> Cell:
    """Write a date of this style as YYYY-MM-DD, or as YYYY-MM. Other cells stay as they are."""
    text = plain(cell)
    if style == "serial" and re.fullmatch(SERIAL_DAY, text):
        return (_SERIAL_ZERO + datetime.timedelta(int(float(text)))).isoformat()
    month_year = MONTH_YEAR.fullmatch(text)
    if style == "month-year" and month_year:
        return f"{_in_full(int(month_year[2]))}-M{MONTHS[month_year[1]]:02}"
    numbers = numbers_of_date(cell)
    if numbers is None or not style.endswith("-first"):
        return cell
    day, month = numbers[:2] if style == "day-first" else numbers[1::-1]
    return f"{_in_full(numbers[2])}-{month:02}-{day:02}"


def _in_full(year: int) -> int:
    """A year of two digits is the latest such year that is at most one year ahead."""
    latest = datetime.date.today().year + 1
    return year if year >= 100 else latest - (latest - year) % 100


def _year_or_span(text: str) -> When | None:
    single = _YEAR.fullmatch(text)
    if single:
        year = float(single[1].replace(",", "."))
        return When(year, year)
    span = _SPAN.fullmatch(text)
    if not span:
        return None
    first, last = map(int, span.groups())
    if len(span[2]) == 2:
        years_on = (last - first) % 100
        if last <= len(MONTHS) and years_on not in _USUAL_SPANS:  # 1968-06 is June
            return None
        last = first + years_on
    if not 0 <= last - first <= _LONGEST_SPAN:
        return None
    return When((first + last) / 2, (first + last) // 2)


def date_of(cell: Cell) -> datetime.date | None:
    """The date as it is written, whatever its time zone. A month stands at its middle."""
    parts = _year_month_day(plain(cell))
    try:
        return datetime.date(*parts) if parts else None
    except ValueError:
        return None


def _date(text: str) -> When | None:
    date = date_of(text)
    if date is None:
        return None
    days_elapsed = date.timetuple().tm_yday - 1
    days_in_year = 366 if calendar.isleap(date.year) else 365
    return When(round(date.year + days_elapsed / days_in_year, 3), date.year)


def _year_month_day(text: str) -> tuple[int, int, int] | None:
    year_first = _YEAR_FIRST.fullmatch(text)
    if year_first:
        return int(year_first[1]), int(year_first[2]), int(year_first[3] or _MID_MONTH)
    numbers = numbers_of_date(text)
    if numbers and (numbers[0] == numbers[1] or max(numbers[:2]) > len(MONTHS)):
        month, day = sorted(numbers[:2])
        return _in_full(numbers[2]), month, day
    named = _NAMED.fullmatch(text)
    if named and named[2] in MONTHS:
        return (
            _in_full(int(named[4] or named[5])),
            MONTHS[named[2]],
            int(named[1] or named[3] or _MID_MONTH),
        )
    return None


def name_years(years: Iterable[float]) -> str:
    """Such as "2009 and 2020-2022"."""
    runs: list[list[float]] = []
    for year in sorted(years):
        if runs and year == runs[-1][-1] + 1:
            runs[-1].append(year)
        else:
            runs.append([year])
    names = []
    for run in runs:
        if len(run) == 1:
            names.append(f"{run[0]:g}")
        else:
            names.append(f"{run[0]:g}-{run[-1]:g}")
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
