"""CDC WONDER's exports. Counts under 10 are `Suppressed`, or their rows are simply absent."""

from estimation.tables.cells import label, plain
from estimation.tables.sheet import Agency, Sheet


def _tidy(sheet: Sheet) -> None:
    if notes := sheet.find("notes"):
        sheet.leave_out(sheet.body[notes].map(plain) == "total", "total of other rows")
        sheet.body = sheet.body.drop(columns=notes)
    if sheet.says("show suppressed: true"):
        return
    years = {
        float(year) for year in sheet.body[sheet.find("year code")].map(label) if year.isdigit()
    }
    if years and not sheet.says(r"year(?:/month)?: "):  # the query did not pick its years
        whole = sheet.says(r"dataset: [^:]*?([0-9]{4})-([0-9]{4})")
        first, last = map(int, whole.groups()) if whole else (min(years), max(years))
        years |= set(map(float, range(int(first), int(last) + 1)))
    sheet.hints.hidden_years = sorted(years)


WONDER = Agency(
    "CDC WONDER",
    headers=("year", "year code", "deaths"),
    roles={"age": r"(?:(?:ten|five|single)-year )?age(?:s| groups?)", "year": "year"},
    tidy=_tidy,
)
