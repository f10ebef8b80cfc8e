"""WHO's tuberculosis estimates, and exports of its Mortality Database and Observatory."""

from dataclasses import replace

from estimation.tables.cells import plain
from estimation.tables.reading import by_layout
from estimation.tables.sheet import MODELLED, Agency, Found, Sheet, first_named
from estimation.tables.table import Table


def _propose(sheet: Sheet) -> Found:
    role = "rate"
    variable = "e_inc_100k" if sheet.schema.events == "cases" else "e_mort_100k"
    if sheet.schema.events in sheet.reading.roles:
        role = "population"
        variable = "e_pop_num"
    name = sheet.find(variable)
    if name:
        yield by_layout(name, role=role)


def _remark(table: Table) -> None:
    measures = [table.roles[role] for role in ("rate", "deaths") if table.has(role)]
    if all(plain(name).startswith("e_") for name in measures):
        table.doubt(f"WHO's e_ columns are {MODELLED}")


def _tidy_observatory(sheet: Sheet) -> Sheet:
    """Its `Value` is text for display, so the bare number takes that name."""
    cells = sheet.cells.drop(columns=sheet.find("value") or [])
    ends = ("", "low", "high")
    names = {sheet.find(f"factvaluenumeric{end}"): f"Value {end}".strip() for end in ends}
    return replace(sheet, cells=cells.rename(columns=names))


def _remark_on_observatory(table: Table) -> None:
    name = first_named("indicator", table.whole)
    if name and all("estimated" in plain(cell) for cell in table.whole[name].unique()):
        table.doubt(f"WHO's figures are {MODELLED}")


TUBERCULOSIS = Agency(
    "WHO tuberculosis estimates",
    headers=("iso3", "year", "e_(?:mort|inc|prev)_100k"),
    propose=_propose,
    remark=_remark,
    by_country=True,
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
    remark=_remark_on_observatory,
    by_country=True,
)
