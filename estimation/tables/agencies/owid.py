"""Our World in Data's charts: each measure is a column, whose long name gives its unit."""

from estimation.tables.cells import plain
from estimation.tables.sheet import UNSTATED, Agency, Sheet
from estimation.tables.units import kind_of_number


def _tidy(sheet: Sheet) -> None:
    measures = [name for name in sheet.body if plain(name) not in ("entity", "code", "year")]
    if len(measures) == 1 and not {"rate", "deaths"} & set(sheet.given):
        kind = kind_of_number(measures[0]) or (
            "count" if sheet.events in plain(measures[0]) else None
        )
        if kind is not None:
            sheet.roles["deaths" if kind == "count" else "rate"] = measures[0]
    # A name that ends so is IHME's. Other rates of theirs are per 1,000 as often as not.
    sheet.hints.per = 1e5 if all(plain(name).endswith("(rate)") for name in measures) else UNSTATED


OWID = Agency("Our World in Data", headers=("entity", "code", "year"), tidy=_tidy)
