"""Eurostat's TSV, whose first column holds every dimension, and its SDMX-CSV."""

import re
from dataclasses import replace

from estimation.tables.cells import Cell, label, plain
from estimation.tables.sheet import UNSTATED, Agency, Sheet, first_named
from estimation.tables.table import Table

_SEXES = {"t": "Total", "m": "Male", "f": "Female"}
_UNITS = {
    "nr": "number",
    "rt": "rate",
    "pc": "percent",
    "p_thab": "per 1,000",
    "p_hthab": "per 100,000",
}


def _age(cell: Cell, open_from: int) -> Cell:
    """Y5-9, Y_LT1 and Y_GE85 as 5-9, <1 and 85+. Y_OPEN is everyone past the last single age."""
    text = re.sub(r"^Y_GE(.*)", r"\1+", label(cell).replace("Y_OPEN", f"{open_from}+"))
    return re.sub(r"^Y(?=[0-9])", "", text.replace("Y_LT", "<"))


def _decode(sheet: Sheet) -> Sheet:
    age = sheet.find("age")
    if age:
        single = [re.fullmatch("Y([0-9]+)", label(cell)) for cell in sheet.cells[age].unique()]
        open_from = max((int(match[1]) + 1 for match in single if match), default=100)
        sheet = sheet.recoded(age, lambda cell: _age(cell, open_from))
    sheet = sheet.recoded(sheet.find("sex"), lambda cell: _SEXES.get(plain(cell), cell))
    unit = sheet.find("unit")
    if unit is None:
        return sheet
    sheet = sheet.with_column("unit label", sheet.cells[unit])
    return sheet.recoded("unit label", lambda cell: _UNITS.get(plain(cell), cell))


def _per(table: Table) -> float:
    """RT is per 100,000 in the tables of causes of death, and per 1,000 in some others."""
    return 1e5 if first_named("icd10", table.cells) else UNSTATED


def _split(sheet: Sheet) -> Sheet:
    """Give each dimension in the first column a column of its own."""
    first = sheet.cells.columns[0]
    names = first.partition("\\")[0].split(",")
    parts = sheet.cells[first].map(label).str.split(",", expand=True)
    cells = sheet.cells.drop(columns=first)
    for place, name in enumerate(names[: parts.shape[1]]):
        cells.insert(place, name, parts[place].fillna("").astype(object))
    return _decode(replace(sheet, cells=cells))


def _code_alone(cell: Cell) -> Cell:
    """An export may have each code with its label, as in EL:Greece."""
    both = re.fullmatch(r"([A-Z][A-Z0-9_-]*|[a-z]{1,3}):(?=[A-Za-z0-9 ]*[a-z]).+", label(cell))
    return both[1] if both else cell


def _with_flags(sheet: Sheet) -> Sheet:
    """Put each flag after its number, as the TSV has it."""
    value = str(sheet.find("obs_value"))
    for name in sheet.cells:
        sheet = sheet.recoded(name, _code_alone)
    flag = sheet.find("obs_flag")
    if flag:
        cells = sheet.cells
        flagged = (cells[value].map(label) + " " + cells[flag].map(label)).str.strip()
        sheet = replace(sheet, cells=cells.drop(columns=flag))
        sheet = sheet.with_column(value, flagged.where(cells[value] != "", ""))
    return _decode(sheet)


TSV = Agency("Eurostat TSV", headers=(r".*geo.*\\time(?:_period)?",), per=_per, tidy=_split)
SDMX = Agency(
    "Eurostat SDMX-CSV", headers=("geo", "time_period", "obs_value"), per=_per, tidy=_with_flags
)
