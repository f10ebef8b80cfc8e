"""WHO's file of tuberculosis estimates, and the exports of its Mortality Database."""

from estimation.tables.cells import plain
from estimation.tables.sheet import Agency, Sheet


def _tidy(sheet: Sheet) -> None:
    if "deaths" in sheet.given:
        population = sheet.find("e_pop_num")
        if population:
            sheet.roles["population"] = population
    else:
        rate = sheet.find("e_inc_100k" if sheet.events == "cases" else "e_mort_100k")
        if rate:
            sheet.roles["rate"] = rate
    sheet.hints.country = sheet.find("iso3")
    chosen = [name for role, name in sheet.given.items() if role in ("rate", "deaths")]
    if all(plain(name).startswith("e_") for name in chosen):
        sheet.doubts.append(
            "WHO's e_ columns are smoothed model estimates with their own limits, not "
            "observations. Their smoothness makes a trend look surer than it is."
        )


TUBERCULOSIS = Agency(
    "WHO tuberculosis estimates",
    headers=("iso3", "year", "e_(?:mort|inc|prev)_100k"),
    tidy=_tidy,
)
MORTALITY = Agency(
    "WHO Mortality Database",
    headers=("country[ _]name", "year", "age[ _]group(?:[ _]code)?", "number"),
    roles={"age": "age[ _]group", "deaths": "number", "rate": "death[ _]rate[ _]per[ _]100.*"},
)
