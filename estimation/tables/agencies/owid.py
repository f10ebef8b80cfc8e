"""Our World in Data's charts: each measure is a column, whose long name gives its unit."""

from estimation.tables.cells import plain
from estimation.tables.sheet import UNSTATED, Agency, Sheet
from estimation.tables.units import kind_of_number


def _tidy(sheet: Sheet) -> None:
    measures = [name for name in sheet.body if plain(name) not in ("entity", "code", "year")]
    if len(measures) == 1 and not {"rate", "deaths"} & set(sheet.given):
        measure = measures[0]
        kind = kind_of_number(measure)
        if kind is None and sheet.events in plain(measure):
            kind = "count"
        if kind == "count":
            sheet.roles["deaths"] = measure
        elif kind is not None:
            sheet.roles["rate"] = measure
    # A name that ends so is IHME's. Other rates of theirs are per 1,000 as often as not.
    sheet.hints.per = 1e5 if all(plain(name).endswith("(rate)") for name in measures) else UNSTATED


OWID = Agency("Our World in Data", headers=("entity", "code", "year"), tidy=_tidy)
