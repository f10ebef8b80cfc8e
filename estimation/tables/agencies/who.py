"""WHO's tuberculosis estimates, and exports of its Mortality Database and Observatory."""

from estimation.tables.cells import plain
from estimation.tables.sheet import MODELLED, Agency, Sheet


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
        sheet.doubts.append(f"WHO's e_ columns are {MODELLED}")


def _tidy_observatory(sheet: Sheet) -> None:
    """Its `Value` is text for display, so the bare number takes that name."""
    display = sheet.find("value")
    if display is not None:
        sheet.body = sheet.body.drop(columns=display)
    for ending in ("", "low", "high"):
        name = sheet.find(f"factvaluenumeric{ending}")
        if name is not None:
            sheet.body = sheet.body.rename(columns={name: f"Value {ending}".strip()})
    sheet.hints.country = sheet.find("spatialdimvaluecode")
    indicators = sheet.body[str(sheet.find("indicator"))].unique()
    if all("estimated" in plain(indicator) for indicator in indicators):
        sheet.doubts.append(f"WHO's figures are {MODELLED}")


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
OBSERVATORY = Agency(
    "WHO Global Health Observatory",
    headers=("indicator", "location", "period", "factvaluenumeric"),
    roles={"year": "period"},
    tidy=_tidy_observatory,
)
