"""WHO's file of tuberculosis estimates, and the exports of its Mortality Database."""

from estimation.tables.sheet import Agency, Sheet


def _tidy(sheet: Sheet) -> None:
    if "deaths" in sheet.given and (people := sheet.find("e_pop_num")):
        sheet.roles["population"] = people
    sheet.doubts.append(
        "WHO's e_ columns are smoothed model estimates with their own limits, not observations. A "
        "forecast from them alone is too sure."
    )


TUBERCULOSIS = Agency(
    "WHO tuberculosis estimates",
    headers=("iso3", "year", "e_(?:mort|inc|prev)_100k"),
    roles={"rate": "e_mort_100k"},
    tidy=_tidy,
)
MORTALITY = Agency(
    "WHO Mortality Database",
    headers=("country name", "year", "age group code", "number"),
    roles={"age": "age group", "deaths": "number", "rate": "death rate per 100 000 population"},
)
