"""The Human Mortality Database: a column for each sex, and a title that names the measure."""

from estimation.errors import InputError
from estimation.messages import blank, flag
from estimation.tables.cells import sex_of
from estimation.tables.sheet import Agency, Sheet

_MEASURES = {"death rates": "rate", "deaths": "deaths", "exposure to risk": "population"}


def _tidy(sheet: Sheet) -> None:
    if sheet.says(r"\(cohort"):
        raise InputError("its years are years of birth.", "Use the period table.", file=sheet.file)
    chosen = [name for role, name in sheet.given.items() if role in _MEASURES.values()]
    if chosen:
        sex = sex_of(chosen[0])
        if sex:
            sheet.body["sex"] = sex  # so that the exposures are those of that sex
    elif not sheet.values:
        sheet.values = _measure_in_title(sheet)
    if sheet.says("death rates") and "deaths" in sheet.given:
        raise InputError(
            "it holds rates, not deaths.",
            "Give " + blank("--column", "rate=NAME") + ".",
            file=sheet.file,
        )
    if sheet.says(r"deaths \(|exposure") and "rate" in sheet.given:
        raise InputError(
            "it holds counts, not rates.", "Leave out " + flag("--column") + ".", file=sheet.file
        )


def _measure_in_title(sheet: Sheet) -> str | None:
    for words, role in _MEASURES.items():
        if sheet.says(words):
            return role
    return None


HMD = Agency(
    "Human Mortality Database",
    headers=("year", "age", "female", "male", "total"),
    title=r"\((?:period |cohort )?[0-9]+x[0-9]+\)",
    per=1,
    tidy=_tidy,
)
