"""Survey programmes and packages whose variables have fixed names."""

import re

from estimation.errors import InputError
from estimation.messages import advise
from estimation.tables.cells import plain
from estimation.tables.sheet import Agency, Sheet

_OUTCOMES = {"positive", "induration", "value"}
_NHANES_BLOOD_TEST = {"antigen": "lbxtba", "nil": "lbxtbn", "mitogen": "lbxtbm"}
_NHANES_SKIN_TEST = {"induration": "tbdruind"}
_DHS_AGE_IN_MONTHS = "hc1|hw1|b19|hml16a"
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
