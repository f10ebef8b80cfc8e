"""Our World in Data's charts: each measure is a column, whose long name gives its unit."""

from collections.abc import Iterable

from estimation.tables.cells import plain
from estimation.tables.reading import by_layout
from estimation.tables.sheet import UNSTATED, Agency, Found, Sheet
from estimation.tables.table import Table
from estimation.tables.units import kind_of_number


def _measures(names: Iterable[str]) -> list[str]:
    return [name for name in names if plain(name) not in ("entity", "code", "year")]


def _propose(sheet: Sheet) -> Found:
    measures = _measures(sheet.cells)
    if len(measures) != 1 or {"rate", "deaths", "cases"} & sheet.reading.roles.keys():
        return
    kind = kind_of_number(measures[0])
    if kind == "count" or (kind is None and sheet.schema.events in plain(measures[0])):
        yield by_layout(measures[0], role=sheet.schema.events)
    elif kind is not None:
        yield by_layout(measures[0], role="rate")


def _per(table: Table) -> float:
    """A name that ends so is IHME's. Other rates of theirs are per 1,000 as often as not."""
    are_ihmes = all(plain(name).endswith("(rate)") for name in _measures(table.cells))
    return 1e5 if are_ihmes else UNSTATED


OWID = Agency("Our World in Data", headers=("entity", "code", "year"), per=_per, propose=_propose)
