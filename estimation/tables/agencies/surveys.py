"""Survey programmes and packages whose variables have fixed names."""

import re

from estimation.errors import InputError
from estimation.tables.cells import plain
from estimation.tables.sheet import Agency, Sheet

_TUBES = {"antigen": "lbxtba", "nil": "lbxtbn", "mitogen": "lbxtbm"}


def _nhanes(sheet: Sheet) -> None:
    named = {"positive", "induration", "value", *_TUBES} & {
        r for r in sheet.given if sheet.given[r]
    }
    if not named and sheet.find("tbdruind") and sheet.find("lbxtba"):
        raise InputError(
            f"{sheet.file}: it has both a skin test and a blood test. Choose with "
            "--column induration=TBDRUIND or --column antigen=LBXTBA."
        )
    wanted = _TUBES if named <= _TUBES.keys() else {}
    if not named:
        wanted = wanted | {"induration": "tbdruind"}
    sheet.roles |= {role: name for role, code in wanted.items() if (name := sheet.find(code))}
    if plain(sheet.given.get("positive", "")) == "lbxtbin":
        sheet.hints.codes = "1:2"
    if sheet.find("ridageyr"):
        sheet.notes.append("NHANES records everyone over 80 as 80, and so they are taken.")


def _dhs(sheet: Sheet) -> None:
    if re.fullmatch(
        "hc1|hw1|b19|hml16a", plain(sheet.given.get("age", sheet.roles.get("age", "")))
    ):
        sheet.hints.age_unit = "months"


def _rsero(sheet: Sheet) -> None:
    """Its Y is a test's result or a measured value."""
    name = str(sheet.find("y"))
    results = set(map(plain, sheet.body[name].unique())) <= {"0", "1", "true", "false", "", "na"}
    if not {"positive", "induration", "value"} & set(sheet.given):
        sheet.roles["positive" if results else "value"] = name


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
        "age": "hc1|hw1|b19|hml16a",
        "year": "h?v007",
        "cluster": "h?v001",
        "stratum": "h?v022",
        "weight": "h?v005",
    },
    tidy=_dhs,
)
RSERO = Agency("Rsero", headers=("age", "sampling_year", "y"), tidy=_rsero)
