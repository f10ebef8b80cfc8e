"""Survey programmes and packages whose variables have fixed names."""

import re

import pandas as pd

from estimation.errors import InputError
from estimation.messages import advise
from estimation.tables.cells import label, plain
from estimation.tables.sheet import Agency, Sheet

_OUTCOMES = {"positive", "induration", "value"}
_NHANES_BLOOD_TEST = {"antigen": "lbxtba", "nil": "lbxtbn", "mitogen": "lbxtbm"}
_NHANES_SKIN_TEST = {"induration": "tbdruind"}
_DHS_AGE_IN_MONTHS = "hc1|hw1|b19|hml16a"
# By the start of a survey's code: the calendar, what makes its years Gregorian, and their range.
_DHS_CALENDARS = {
    "NP": ("Nepali", -57, (2050, 2150)),
    "ET": ("Ethiopian", 8, (1985, 2100)),
    "AF": ("Afghan", 621, (1380, 1500)),
}
_RSERO_RESULTS = {"0", "1", "true", "false", "", "na"}


def _nhanes(sheet: Sheet) -> None:
    for role, variable in _nhanes_test(sheet).items():
        name = sheet.find(variable)
        if name:
            sheet.roles[role] = name
    if plain(sheet.given.get("positive", "")) == "lbxtbin":
        sheet.hints.codes = "1:2"
    if sheet.find("ridageyr"):
        sheet.notes.append("NHANES records everyone over 80 as 80, and so they are taken.")


def _nhanes_test(sheet: Sheet) -> dict[str, str]:
    """The variables, by role, of the test that the user chose or that the file has."""
    named = {role for role, name in sheet.given.items() if name}
    if named & _OUTCOMES:
        return {}
    if named & _NHANES_BLOOD_TEST.keys():
        return _NHANES_BLOOD_TEST
    if sheet.find("tbdruind") and sheet.find("lbxtba"):
        raise InputError(
            "it has both a skin test and a blood test.",
            "Choose with "
            + advise("--column", "induration=TBDRUIND")
            + " or "
            + advise("--column", "antigen=LBXTBA")
            + ".",
            file=sheet.file,
        )
    return _NHANES_BLOOD_TEST | _NHANES_SKIN_TEST


def _dhs(sheet: Sheet) -> None:
    age_header = sheet.given.get("age", sheet.roles.get("age", ""))
    if re.fullmatch(_DHS_AGE_IN_MONTHS, plain(age_header)):
        sheet.hints.age_unit = "months"
    survey = sheet.find("h?v000")
    year = sheet.find("h?v007")
    if survey and year:
        _dhs_calendar(sheet, survey, year)


def _dhs_calendar(sheet: Sheet, survey: str, year: str) -> None:
    """Some countries' interviews are dated in their own calendars."""
    for code, (calendar, years_to_add, own_years) in _DHS_CALENDARS.items():
        of_country = sheet.body[survey].map(label).str.startswith(code)
        written = pd.to_numeric(sheet.body[year], errors="coerce")
        is_own = of_country & written.between(*own_years)
        if is_own.any():
            sheet.body[year] = sheet.body[year].mask(is_own, written + years_to_add)
            example = written[is_own].iloc[0]
            sheet.notes.append(
                f"The years are of the {calendar} calendar, so {example:g} was read as "
                f"{example + years_to_add:g}, in which most of it fell."
            )


def _rsero(sheet: Sheet) -> None:
    """Its Y is a test's result or a measured value."""
    if _OUTCOMES & set(sheet.given):
        return
    name = str(sheet.find("y"))
    holds_results = all(plain(cell) in _RSERO_RESULTS for cell in sheet.body[name].unique())
    sheet.roles["positive" if holds_results else "value"] = name


NHANES = Agency(
    "NHANES",
    headers=("seqn",),
    roles={"age": "ridageyr", "weight": "wtmec2yr", "stratum": "sdmvstra", "cluster": "sdmvpsu"},
    tidy=_nhanes,
)
DHS = Agency(
    "Demographic and Health Surveys",
    headers=("h?v001", "h?v005"),
    roles={
        "age": _DHS_AGE_IN_MONTHS,
        "year": "h?v007",
        "cluster": "h?v001",
        "stratum": "h?v022",
        "weight": "h?v005",
    },
    tidy=_dhs,
)
RSERO = Agency("Rsero", headers=("age", "sampling_year", "y"), tidy=_rsero)
