"""Eurostat's TSV, whose first column holds every dimension, and its SDMX-CSV."""

import re

from estimation.tables.cells import Cell, label, plain
from estimation.tables.sheet import UNSTATED, Agency, Sheet

_SEXES = {"t": "Total", "m": "Male", "f": "Female"}
_UNITS = {
    "nr": "number",
    "rt": "rate",
    "pc": "percent",
    "p_thab": "per 1,000",
    "p_hthab": "per 100,000",
}


def _age(cell: Cell) -> Cell:
    """Y5-9, Y_LT1 and Y_GE85 as 5-9, <1 and 85+."""
    text = re.sub(r"^Y_GE(.*)", r"\1+", label(cell))
    return re.sub(r"^Y(?=[0-9])", "", text.replace("Y_LT", "<"))


def _decode(sheet: Sheet) -> None:
    sheet.recode(sheet.find("age"), _age)
    sheet.recode(sheet.find("sex"), lambda cell: _SEXES.get(plain(cell), cell))
    unit = sheet.find("unit")
    if unit:
        sheet.body["unit label"] = sheet.body[unit]
        sheet.recode("unit label", lambda cell: _UNITS.get(plain(cell), cell))
    # RT is per 100,000 in the tables of causes of death, and per 1,000 in some others.
    sheet.hints.per = 1e5 if sheet.find("icd10") else UNSTATED


def _split(sheet: Sheet) -> None:
    """Give each dimension in the first column a column of its own."""
    first = sheet.body.columns[0]
    names = first.partition("\\")[0].split(",")
    parts = sheet.body.pop(first).map(label).str.split(",", expand=True)
    for place, name in enumerate(names[: parts.shape[1]]):
        sheet.body.insert(place, name, parts[place].fillna("").astype(object))
    _decode(sheet)


def _code_alone(cell: Cell) -> Cell:
    """An export may have each code with its label, as in EL:Greece."""
    both = re.fullmatch(r"([A-Z][A-Z0-9_-]*|[a-z]{1,3}):(?=[A-Za-z0-9 ]*[a-z]).+", label(cell))
    return both[1] if both else cell


def _with_flags(sheet: Sheet) -> None:
    """Put each flag after its number, as the TSV has it."""
    value = sheet.find("obs_value")
    for name in sheet.body:
        sheet.recode(name, _code_alone)
    flag = sheet.find("obs_flag")
    if flag:
        flagged = sheet.body[value].map(label) + " " + sheet.body.pop(flag).map(label)
        sheet.body[value] = flagged.str.strip().where(sheet.body[value] != "", "").astype(object)
    _decode(sheet)


TSV = Agency("Eurostat TSV", headers=(r".*geo.*\\time(?:_period)?",), tidy=_split)
SDMX = Agency("Eurostat SDMX-CSV", headers=("geo", "time_period", "obs_value"), tidy=_with_flags)
