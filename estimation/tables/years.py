"""Years, spans of years, dates and Japanese era years."""

import calendar
import datetime
import re
from collections.abc import Iterable
from dataclasses import dataclass

from estimation.limits import FIRST_YEAR, LAST_YEAR
from estimation.tables.cells import Cell, CellError, plain

_MONTH_NAMES = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
MONTHS = {name: number for number, name in enumerate(_MONTH_NAMES, start=1)}
_ERAS = {"明治": 1867, "大正": 1911, "昭和": 1925, "平成": 1988, "令和": 2018}
_ERAS |= dict(zip(["meiji", "taisho", "showa", "heisei", "reiwa"], _ERAS.values(), strict=True))
_ERAS |= {name[0]: start for name, start in _ERAS.items()}
_ERA = re.compile(rf"({'|'.join(_ERAS)})\.? ?([0-9]{{1,2}}|元)(?![0-9])")
_YEAR = re.compile(r"(?:fy ?|x)?([0-9]{4}(?:[.,][0-9]+)?) ?(?:年度?|[per])?(?: ?[(\[].*[)\]])?")
_PART_OF_YEAR = re.compile(rf"[(\[].*(?:{'|'.join(MONTHS)}|half|q[1-4]|月|期)")
_GROUPED_YEAR = re.compile(r"([12])[,.' ]([0-9]{3})")
_SPAN = re.compile(r"([0-9]{4})年? ?(?:[-/~]|to) ?([0-9]{4}|[0-9]{2})(?:年度?)?")
_TIME = r"(?:[ t][0-9]{1,2}:[0-9:.+z]+(?: ?[ap]m)?)?"
_YEAR_FIRST = re.compile(
    rf"([0-9]{{4}})[-/.年]([0-9]{{1,2}})月?(?:[-/.]?([0-9]{{1,2}})日?)?{_TIME}"
)
_YEAR_LAST = re.compile(rf"([0-9]{{1,2}})[-/.]([0-9]{{1,2}})[-/.]([0-9]{{4}}){_TIME}")
_NAMED = re.compile(
    r"(?:([0-9]{1,2})[-/ ]?)?([a-z]{3})[a-z]*\.?[-/ ]?(?:([0-9]{1,2}),? )?([0-9]{4})"
)


@dataclass(frozen=True)
class When:
    """`point` is the moment that a survey stands for; `year` labels a row of a yearly table."""

    point: float
    year: float


def parse_year(cell: Cell, day_first: bool | None = None, partly: bool = False) -> When:
    """`day_first` settles dates like 01/02/1968; without it they are refused.

    So is a part of a year, such as "2023 (Jan-Jun)", unless `partly` allows it.
    """
    text = plain(cell)
    if _PART_OF_YEAR.search(text) and not partly:
        raise CellError("is only part of a year", "Remove the row, or give a survey's date.")
    if era := _ERA.match(text):
        number = 1 if era[2] == "元" else int(era[2])
        text = f"{_ERAS[era[1]] + number}{text[era.end() :]}"
    if grouped := _GROUPED_YEAR.fullmatch(text):
        text = grouped[1] + grouped[2]
    when = _year_or_span(text) or _date(text, day_first)
    if when is None or not FIRST_YEAR <= when.point <= LAST_YEAR:
        raise CellError(
            f"is not a year from {FIRST_YEAR} to {LAST_YEAR}",
            "Write a year like 1968, 1968/69, 1968-06-30 or 昭和43年.",
        )
    return when


def era_of(cell: Cell) -> str | None:
    match = _ERA.match(plain(cell))
    return match[1] if match else None


def shown_day_order(cells: Iterable[Cell]) -> bool | None:
    """Whether the day comes first, if some date in the column shows it."""
    for cell in cells:
        if (match := _YEAR_LAST.fullmatch(plain(cell))) and max(map(int, match.group(1, 2))) > 12:
            return int(match[1]) > 12
    return None


def _year_or_span(text: str) -> When | None:
    if match := _YEAR.fullmatch(text):
        year = float(match[1].replace(",", "."))
        return When(year, year)
    if match := _SPAN.fullmatch(text):
        first, last = int(match[1]), int(match[2])
        if len(match[2]) == 2:
            years_on = (last - first) % 100
            if last <= 12 and years_on not in (1, 4):  # 1968-06 is June
                return None
            last = first + years_on
        if 0 <= last - first <= 20:
            return When((first + last) / 2, (first + last) // 2)
    return None


def _date(text: str, day_first: bool | None) -> When | None:
    if match := _YEAR_FIRST.fullmatch(text):
        year, month, day = int(match[1]), int(match[2]), int(match[3] or 15)
    elif match := _YEAR_LAST.fullmatch(text):
        day, month, year = map(int, match.groups())
        if day_first is None and day != month and max(day, month) <= 12:
            raise CellError(
                "could have the day or the month first", "Write dates as YYYY-MM-DD, or the year."
            )
        if day_first is False or month > 12:
            day, month = month, day
    elif (match := _NAMED.fullmatch(text)) and match[2] in MONTHS:
        year, month, day = int(match[4]), MONTHS[match[2]], int(match[1] or match[3] or 15)
    else:
        return None
    try:
        elapsed = datetime.date(year, month, day).timetuple().tm_yday - 1
    except ValueError:
        return None
    return When(round(year + elapsed / (365 + calendar.isleap(year)), 3), year)


def name_years(years: Iterable[float]) -> str:
    """Such as "2009 and 2020-2022"."""
    runs: list[list[float]] = []
    for year in sorted(years):
        if runs and year == runs[-1][-1] + 1:
            runs[-1].append(year)
        else:
            runs.append([year])
    return " and ".join(f"{run[0]:g}" + f"-{run[-1]:g}" * (len(run) > 1) for run in runs)
