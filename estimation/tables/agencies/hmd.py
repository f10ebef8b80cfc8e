"""The Human Mortality Database: a column for each sex, and a title that names the measure."""

from estimation.errors import InputError
from estimation.messages import Message, blank, flag
from estimation.tables.cells import sex_of
from estimation.tables.reading import by_layout
from estimation.tables.sheet import Agency, Found, Sheet

_MEASURES = {"death rates": "rate", "deaths": "deaths", "exposure to risk": "population"}


def _tidy(sheet: Sheet) -> Sheet:
    if sheet.says(r"\(cohort"):
        raise InputError("its years are years of birth.", "Use the period table.", file=sheet.name)
    for role in _MEASURES.values():
        sex = sex_of(sheet.reading.roles.get(role, ""))
        if sex:
            return sheet.with_column("sex", sex)  # so that the exposures are those of that sex
    return sheet


def _propose(sheet: Sheet) -> Found:
    given = sheet.reading.roles
    if sheet.says("death rates") and "deaths" in given:
        remedy = "Give " + blank("--column", "rate=NAME") + "."
        yield Message("it holds rates, not deaths.", remedy, file=sheet.name)
    if sheet.says(r"deaths \(|exposure") and "rate" in given:
        remedy = "Leave out " + flag("--column") + "."
        yield Message("it holds counts, not rates.", remedy, file=sheet.name)
    if given.keys().isdisjoint(_MEASURES.values()):
        yield from (by_layout(values=role) for said, role in _MEASURES.items() if sheet.says(said))


HMD = Agency(
    "Human Mortality Database",
    headers=("year", "age", "female", "male", "total"),
    title=r"\((?:period |cohort )?[0-9]+x[0-9]+\)",
    per=1,
    tidy=_tidy,
    propose=_propose,
)
