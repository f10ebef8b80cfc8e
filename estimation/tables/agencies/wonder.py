"""CDC WONDER's exports. Counts under 10 are `Suppressed`, or their rows are simply absent."""

from dataclasses import replace

from estimation.tables.cells import label, plain
from estimation.tables.reading import by_layout
from estimation.tables.sheet import Agency, Found, Sheet


def _tidy(sheet: Sheet) -> Sheet:
    notes = sheet.find("notes")
    if notes is None:
        return sheet
    totals = sheet.cells.index[sheet.cells[notes].map(plain) == "total"]
    sheet = sheet.without(totals, "total of other rows")
    return replace(sheet, cells=sheet.cells.drop(columns=notes))


def _propose(sheet: Sheet) -> Found:
    """The notes under an export say which rows it leaves out."""
    if not sheet.says("show suppressed: true"):
        yield by_layout(absent="suppressed")
    elif sheet.says("show zero values: false"):
        yield by_layout(absent="zero")


def _years_queried(sheet: Sheet) -> list[float]:
    """A query that did not pick its years covers all those of the dataset."""
    codes = sheet.cells[sheet.find("year code")].map(label)
    years = {float(code) for code in codes if code.isdigit()}
    if not years or sheet.says(r"year(?:/month)?: "):
        return sorted(years)
    dataset = sheet.says(r"dataset: [^:]*?([0-9]{4})-([0-9]{4})")
    if dataset:
        first, last = map(int, dataset.groups())
    else:
        first = int(min(years))
        last = int(max(years))
    return sorted(years | {float(year) for year in range(first, last + 1)})


WONDER = Agency(
    "CDC WONDER",
    headers=("year", "year code", "deaths"),
    roles={"age": r"(?:(?:ten|five|single)-year )?age(?:s| groups?)", "year": "year"},
    tidy=_tidy,
    propose=_propose,
    years=_years_queried,
)
