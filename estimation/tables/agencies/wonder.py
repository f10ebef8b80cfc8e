"""CDC WONDER's exports. Counts under 10 are `Suppressed`, or their rows are simply absent."""

from estimation.tables.cells import label, plain
from estimation.tables.sheet import Agency, Sheet


def _tidy(sheet: Sheet) -> None:
    notes = sheet.find("notes")
    if notes:
        sheet.leave_out(sheet.body[notes].map(plain) == "total", "total of other rows")
        sheet.body = sheet.body.drop(columns=notes)
    if not sheet.says("show suppressed: true"):
        sheet.hints.hidden_years = _years_queried(sheet)


def _years_queried(sheet: Sheet) -> list[float]:
    """A query that did not pick its years covers all those of the dataset."""
    codes = sheet.body[sheet.find("year code")].map(label)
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
)
