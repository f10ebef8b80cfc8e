"""WHO's file of tuberculosis estimates, and the exports of its Mortality Database."""

from estimation.tables.cells import plain
from estimation.tables.sheet import Agency, Sheet


def _tidy(sheet: Sheet) -> None:
    rate = sheet.find("e_inc_100k" if sheet.events == "cases" else "e_mort_100k")
    if "deaths" in sheet.given and (people := sheet.find("e_pop_num")):
        sheet.roles["population"] = people
    elif rate and "deaths" not in sheet.given:
        sheet.roles["rate"] = rate
    sheet.hints.country = sheet.find("iso3")
    if any(
        not plain(name).startswith("e_")
        for r, name in sheet.given.items()
        if r in ("rate", "deaths")
    ):
        return
    sheet.doubts.append(
        "WHO's e_ columns are smoothed model estimates with their own limits, not observations. "
        "Their smoothness makes a trend look surer than it is."
    )


TUBERCULOSIS = Agency(
    "WHO tuberculosis estimates",
    headers=("iso3", "year", "e_(?:mort|inc|prev)_100k"),
    tidy=_tidy,
)
MORTALITY = Agency(
    "WHO Mortality Database",
    headers=("country name", "year", "age group code", "number"),
    roles={"age": "age group", "deaths": "number", "rate": "death rate per 100 000 population"},
)
