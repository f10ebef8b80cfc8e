"""What a report is about: the data's name, place, years and size."""

import re
from pathlib import PureWindowsPath

from estimation.bundled import EXAMPLE_PREFIX, EXAMPLES
from estimation.reporting.view import View
from estimation.tables.population import country_name

_WITH_THE = re.compile(
    r"^[^(]*(?:Republic|United|Federation|Islands|Netherlands|Philippines|World)"
)
_TABLES = {"survey": "year", "risks": "surveyed", "observed": "year", "reports": "year"}


def data_name(view: View) -> str:
    """The example's description, or the table's own title with its file; "" without a table."""
    record = view.result.settings.get("input", {})
    file = record.get("file", "")
    stem = file.removeprefix(EXAMPLE_PREFIX).removesuffix(".csv")
    if file.startswith(EXAMPLE_PREFIX) and stem in EXAMPLES:
        return EXAMPLES[stem].description
    name = "A table in Python" if file == "DataFrame" else PureWindowsPath(file).name
    return f"{record['title']} ({name})" if record.get("title") else name


def population_name(view: View) -> str:
    if country := view.options.get("country"):
        name = country_name(country) or country
        return "the " * bool(_WITH_THE.search(name)) + name
    file = view.options.get("population")
    return f"the population in {PureWindowsPath(file).name}" if file else ""


def _condition(typed: str) -> str:
    words = {"!=": "is not", ">=": "from", "<=": "up to", ">": "over", "<": "under", "=": "is"}
    return re.sub("|".join(words), lambda sign: f" {words[sign[0]]} ", typed, count=1)


def facts(view: View) -> list[tuple[str, str]]:
    record = view.result.settings.get("input", {})
    place = record.get("place", "")
    found = {"Data": data_name(view), "Place": (place.isupper() and country_name(place)) or place}
    found["Rows used"] = "; ".join(map(_condition, view.options.get("where", ())))
    for name, column in _TABLES.items():
        if len(table := view.table(name)):
            table = table[table.fitted] if "fitted" in table else table
            first, last = int(table[column].min()), int(table[column].max())
            found["Years" if last > first else "Year"] = f"{first}" + f" to {last}" * (last > first)
    if "tested" in view.table("survey"):
        found["People tested"] = f"{view.table('survey').tested.sum():,.0f}"
    elif len(view.table("survey")):
        found["People tested"] = "not given"
    if len(risks := view.table("risks")):
        found["Risks"] = f"{len(risks):,}"
    if len(view.groups) > 2:
        found["Groups"] = f"{len(view.groups):,}"
    found["Population"] = population_name(view).removeprefix("the ").removeprefix("population in ")
    return [(name, text) for name, text in found.items() if text]
