"""The Human Mortality Database: a column for each sex, and a title that names the measure."""

from estimation.errors import InputError
from estimation.tables.cells import sex_of
from estimation.tables.sheet import Agency, Sheet

_MEASURES = {"death rates": "rate", "deaths": "deaths", "exposure to risk": "population"}


def _tidy(sheet: Sheet) -> None:
    if sheet.says(r"\(cohort"):
        raise InputError(f"{sheet.file}: its years are years of birth. Use the period table.")
    chosen = [sex_of(name) for role, name in sheet.given.items() if role in _MEASURES.values()]
    if not chosen:
        sheet.values = sheet.values or next(
            (r for t, r in _MEASURES.items() if sheet.says(t)), None
        )
    elif chosen[0]:
        sheet.body["sex"] = chosen[0]  # so that the exposures are those of that sex
    if sheet.says("death rates") and "deaths" in sheet.given:
        raise InputError(f"{sheet.file}: it holds rates, not deaths. Give --column rate=NAME.")
    if sheet.says(r"deaths \(|exposure") and "rate" in sheet.given:
        raise InputError(f"{sheet.file}: it holds counts, not rates. Leave out --column.")


HMD = Agency(
    "Human Mortality Database",
    headers=("year", "age", "female", "male", "total"),
    title=r"\((?:period|cohort) [0-9]+x[0-9]+\)",
    per=1,
    tidy=_tidy,
)
