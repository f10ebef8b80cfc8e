"""What a file offers to choose from: its sheets, its countries and the values of its columns."""

import io
import zipfile
from collections.abc import Sequence
from pathlib import PurePosixPath

import pandas as pd
from python_calamine import CalamineError, CalamineWorkbook

from estimation.errors import InputError
from estimation.tables import archives, statistics
from estimation.tables.cells import Cell, is_missing, label
from estimation.tables.countries import country_name
from estimation.tables.formats import Grid, read_grid
from estimation.tables.numbers import is_number
from estimation.tables.reading import Reading
from estimation.tables.source import Source

# The longest menus, by our judgement. A column with more numbers than this measures something.
_MOST_HEADER_ROWS = 30
_LONGEST_ROW = 50  # letters
_MOST_NAMES = 2000
_MOST_NUMBERS = 150
_SAMPLE = 5000  # rows by which most columns of measurements are known without reading on
_LONGEST_CODE = 3  # letters of a country's ISO code


def sheets_in(source: Source) -> list[str]:
    """A workbook's sheets, or the tables in a zip or R file. None if there is no choice."""
    try:
        raw, _ = archives.unpack(source.raw, source.name, None)
    except InputError:
        return _files_in_zip(source.raw)
    if statistics.kind_of(raw) == "R":
        return _data_frames(source)
    try:
        names = CalamineWorkbook.from_filelike(io.BytesIO(raw)).sheet_names
    except CalamineError:
        return []
    return names if len(names) > 1 else []


def _files_in_zip(raw: bytes) -> list[str]:
    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            files = [member.filename for member in archive.infolist() if not member.is_dir()]
    except zipfile.BadZipFile:
        return []
    return [name for name in files if not PurePosixPath(name).name.startswith(".")]


def _data_frames(source: Source) -> list[str]:
    """The reader offers each of them when it is not told which to read."""
    try:
        read_grid(source, Reading())
    except InputError as error:
        return [str(offer.flags[0].value) for offer in error.message.offered]
    return []


def header_rows(grid: Grid) -> dict[str, str]:
    """By its number, the start of each of the first rows. A format with names has no choice."""
    rows = {}
    for number, row in grid.cells.head(0 if grid.has_names else _MOST_HEADER_ROWS).iterrows():
        words = ", ".join(label(cell) for cell in row if cell != "")
        if words:
            rows[str(number)] = f"{number}: {words[:_LONGEST_ROW]}"
    return rows and rows | {"0": "No row is a header"}


def countries_in(column: pd.Series) -> dict[str, str]:
    """By the UN's name, what to show: the file's own name, or the UN's for a code."""
    shown = {}
    for cell in column.unique():
        name = country_name(cell)
        if name is not None:
            is_code = len(label(cell)) <= _LONGEST_CODE
            shown[name] = name if is_code else label(cell)
    if len(shown) < 2:
        return {}
    return dict(sorted(shown.items(), key=lambda country: country[1]))


def values_in(body: pd.DataFrame, columns: Sequence[str]) -> dict[str, list[str]]:
    """The values of each of these columns by which rows could be kept."""
    menus = {}
    for name in columns:
        if not _choices(body[name].head(_SAMPLE)):
            continue
        cells = _choices(body[name])
        if len(cells) > 1:
            menus[name] = [label(cell) for cell in cells]
    return menus


def _choices(column: pd.Series) -> list[Cell]:
    """Numbers in their order, and names in the file's. None if they are too many for a menu."""
    distinct = column.unique()
    if len(distinct) > _MOST_NAMES:
        return []
    cells = [cell for cell in distinct if not is_missing(cell) and "\n" not in label(cell)]
    if not all(map(is_number, cells)):
        return cells
    if len(cells) > _MOST_NUMBERS or not all(label(cell).isdecimal() for cell in cells):
        return []
    return sorted(cells, key=lambda cell: int(label(cell)))


def with_condition(conditions: Sequence[str], column: str, sign: str, value: str) -> list[str]:
    """A second value to keep of one column joins the first, since no row could have both."""
    start = column + sign
    others = [condition for condition in conditions if not condition.startswith(start)]
    earlier = [condition for condition in conditions if condition.startswith(start)]
    if sign == "!=":
        return list(dict.fromkeys([*conditions, start + value]))
    if sign == "=" and earlier:
        kept = earlier[0].removeprefix(start)
        # In a list, a name such as "Korea, Rep." would be taken for two.
        if ", " not in kept and "," not in value:
            value = ",".join(dict.fromkeys([*kept.split(","), value]))
    return [*others, start + value]
