"""What a report is about: the data's name, place, years and size."""

import re
from pathlib import PureWindowsPath

import pandas as pd

from estimation.bundled import example_named
from estimation.reporting.page import Page
from estimation.reporting.view import View
from estimation.tables.countries import country_name

_WITH_THE = re.compile(
    r"^[^(]*(?:Republic|United|Federation|Islands|Netherlands|Philippines|World)"
)
# The tables that can hold a subject's data, each with its column of years.
_YEAR_COLUMNS = {"survey": "year", "risks": "surveyed", "observed": "year", "reports": "year"}
_PROGRAMS = ("Rsero", "HIV Modelling Tool")  # whose layouts hold anyone's data
_SIGNS = {"!=": "is not", ">=": "from", "<=": "up to", ">": "over", "<": "under", "=": "is"}


def title(view: View, page: Page) -> str:
    """The user's own, or else the subject with its place and years."""
    settings = view.result.settings
    if settings.get("title"):
        return settings["title"]
    if not view.is_analysis:
        return page.title
    where = place_name(view) if page.place is None else page.place
    when = years_of_data(view) if page.years is None else page.years
    parts = [page.title]
    parts += [part for part in (where, when) if part not in page.title]
    if settings.get("input", {}).get("simulated"):
        return ", ".join(parts) + " (simulated data)"
    return ", ".join(parts)


def place_name(view: View) -> str:
    """Where the data are from, or else the country that was named; "" if neither is known."""
    example = example_named(view.result.settings.get("input", {}).get("file", ""))
    if example is not None:
        return example.place
    country = view.options.get("country", "")
    return _place(view) or country_name(country) or country


def source_name(view: View) -> str:
    """Who made the data: an example's description, a known layout or the table's own title.

    It is "" where only the file's name is known.
    """
    record = view.result.settings.get("input", {})
    example = example_named(record.get("file", ""))
    if example is not None:
        return example.description
    layout = record.get("layout", "")
    if layout and not any(program in layout for program in _PROGRAMS):
        return layout
    return record.get("title", "")


def _file_name(view: View) -> str:
    file = view.result.settings.get("input", {}).get("file", "")
    return "A table in Python" if file == "DataFrame" else PureWindowsPath(file).name


def population_name(view: View) -> str:
    """For a sentence, such as "the Philippines"; "" without a population."""
    name = _population(view)
    if not name:
        return ""
    if not view.options.get("country"):
        return f"the population in {name}"
    if _WITH_THE.search(name):
        return f"the {name}"
    return name


def facts(view: View) -> list[tuple[str, str]]:
    """The line under a report's title, as names and values."""
    known = {
        "Data": source_name(view) or _file_name(view),
        "Place": _place(view),
        "Rows used": "; ".join(map(_condition, view.options.get("where", ()))),
        **_years(view),
        "People tested": people_tested(view),
    }
    risks = view.table("risks")
    if len(risks):
        known["Risks"] = f"{len(risks):,}"
    if len(view.groups) > 2:
        known["Groups"] = f"{len(view.groups):,}"
    known["Population"] = _population(view)
    return [(name, text) for name, text in known.items() if text]


def _population(view: View) -> str:
    """The country's name, or else that of the user's file."""
    country = view.options.get("country")
    if country:
        return country_name(country) or country
    given = view.options.get("population", "")
    return PureWindowsPath(given).name if isinstance(given, str) else f"{given:,.0f}"


def _place(view: View) -> str:
    place = view.result.settings.get("input", {}).get("place", "")
    if place.isupper():  # which may be a country's code
        return country_name(place) or place
    return place


def _condition(typed: str) -> str:
    """ "year from 2000" for the user's year>=2000."""
    return re.sub("|".join(_SIGNS), lambda sign: f" {_SIGNS[sign[0]]} ", typed, count=1)


def years_of_data(view: View) -> str:
    """Such as "2000 to 2023"; "" without a table."""
    return "".join(_years(view).values())


def _years(view: View) -> dict[str, str]:
    for name, column in _YEAR_COLUMNS.items():
        table = view.table(name)
        if table.empty:
            continue
        if "fitted" in table:
            table = table[table.fitted]
        first = int(table[column].min())
        last = int(table[column].max())
        if last > first:
            return {"Years": f"{first} to {last}"}
        return {"Year": str(first)}
    return {}


def people_tested(view: View) -> str:
    survey = view.table("survey")
    if "tested" in survey:
        return f"{_people_once(view, survey):,.0f}"
    return "" if survey.empty else "not given"


def _people_once(view: View, survey: pd.DataFrame) -> float:
    """Groups that are outcomes of the same people count as the largest of them."""
    by_group = survey.groupby("group").tested.sum()
    people: dict[str, float] = {}
    for label, tested in by_group.items():
        group = view.group(str(label))
        for column in view.result.settings.get("same_people", ()):
            group = group.without(column)
        people[group] = max(people.get(group, 0), tested)
    return sum(people.values())
