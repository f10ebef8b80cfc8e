"""Survey programmes and packages whose variables have fixed names."""

import re

import pandas as pd

from estimation.messages import choice, question
from estimation.tables.cells import label, plain
from estimation.tables.reading import by_layout
from estimation.tables.sheet import Agency, Found, Sheet, first_named
from estimation.tables.table import Table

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


def _nhanes(sheet: Sheet) -> Found:
    given = sheet.reading.roles
    test = _NHANES_BLOOD_TEST | _NHANES_SKIN_TEST
    if given.keys() & _OUTCOMES:
        test = {}
    elif given.keys() & _NHANES_BLOOD_TEST.keys():
        test = _NHANES_BLOOD_TEST
    elif sheet.find("tbdruind") and sheet.find("lbxtba"):
        yield question(
            "it has both a skin test and a blood test.",
            choice("you want the skin test", "--column", "induration=TBDRUIND"),
            choice("you want the blood test", "--column", "antigen=LBXTBA"),
            file=sheet.name,
        )
        test = _NHANES_SKIN_TEST  # so that the other questions can be found
    for role, variable in test.items():
        name = sheet.find(variable)
        if name:
            yield by_layout(name, role=role)
    if plain(given.get("positive", "")) == "lbxtbin":
        yield by_layout(codes="1:2")


def _nhanes_oldest(table: Table) -> None:
    """The oldest age on record is 85 in the surveys of 1999 to 2006, and 80 since then."""
    name = first_named("ridageyr", table.whole)
    if name:
        oldest = 85 if (pd.to_numeric(table.whole[name], errors="coerce") > 80).any() else 80
        table.note(f"NHANES records everyone over {oldest} as {oldest}, and so they are taken.")


def _dhs(sheet: Sheet) -> Found:
    given = sheet.reading.roles
    age = given.get("age") or sheet.find(_DHS_AGE_IN_MONTHS)
    if age and re.fullmatch(_DHS_AGE_IN_MONTHS, plain(age)):
        yield by_layout(age_unit="months")
    # Not everyone is tested for HIV, so that test has weights of its own.
    weight = sheet.find("hiv05")
    if weight and plain(given.get("positive", "")) == "hiv03":
        yield by_layout(weight, role="weight")


def _dhs_calendar(sheet: Sheet) -> Sheet:
    """Some countries' interviews are dated in their own calendars."""
    survey = sheet.find("h?v000")
    year = sheet.find("h?v007")
    if not (survey and year):
        return sheet
    for code, (calendar, years_to_add, own_years) in _DHS_CALENDARS.items():
        of_country = sheet.cells[survey].map(label).str.startswith(code)
        written = pd.to_numeric(sheet.cells[year], errors="coerce")
        is_own = of_country & written.between(*own_years)
        if is_own.any():
            example = written[is_own].iloc[0]
            sheet = sheet.with_column(year, sheet.cells[year].mask(is_own, written + years_to_add))
            sheet = sheet.noting(
                f"The years are of the {calendar} calendar, so {example:g} was read as "
                f"{example + years_to_add:g}, in which most of it fell."
            )
    return sheet


def _rsero(sheet: Sheet) -> Found:
    """Its Y is a test's result or a measured value."""
    if _OUTCOMES.isdisjoint(sheet.reading.roles):
        name = str(sheet.find("y"))
        holds_results = all(plain(cell) in _RSERO_RESULTS for cell in sheet.cells[name].unique())
        yield by_layout(name, role="positive" if holds_results else "value")


NHANES = Agency(
    "NHANES",
    headers=("seqn",),
    roles={
        "age": "ridageyr",
        "weight": "wtmec(?:2yr|prp)",  # the second is of the surveys of 2017 to March 2020
        "stratum": "sdmvstra",
        "cluster": "sdmvpsu",
    },
    propose=_nhanes,
    remark=_nhanes_oldest,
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
    tidy=_dhs_calendar,
    propose=_dhs,
)
RSERO = Agency("Rsero", headers=("age", "sampling_year", "y"), propose=_rsero)
