"""Which rate and year lead a forecast's report, and what they are called."""

from collections.abc import Iterable, Sequence

from estimation.reporting.numbers import number, people
from estimation.reporting.page import MOST_HEADLINE_WORDS
from estimation.reporting.view import Row, View
from estimation.reporting.words import capital


def forecast_year(view: View) -> int:
    return int(view.result.settings.get("to") or view.options["to"])


def all_ages(view: View, group: str) -> str:
    """The quantity that sums up a group: its crude rate, where a population gives one."""
    if of_counts(view):
        return f"expected_{counted(view)}"
    return "standardised_rate" if view.one("rate", group, age=None) is None else "rate"


def counted(view: View) -> str:
    return "cases" if view.command == "incidence" else "deaths"


def of_counts(view: View) -> bool:
    """Whether there is no population, so that every value is a number of deaths or cases."""
    return bool(view.result.settings.get("of_counts"))


def noun(view: View) -> str:
    return "count" if of_counts(view) else "rate"


def per(view: View, comma: bool = False) -> str:
    """What follows a value or its label."""
    return "" if of_counts(view) else f"{',' if comma else ''} per 100,000"


def value_text(view: View, value: float) -> str:
    return people(value) if of_counts(view) else number(value)


def axis_label(view: View) -> str:
    return capital(counted(view)) + per(view)


def rate_in_words(view: View, rates: Iterable[Row]) -> str:
    """Such as "the age-standardised rate of cases per 100,000 in 2035"."""
    if of_counts(view):
        return f"the number of {counted(view)} in {forecast_year(view)}"
    name = "rate"
    if any(rate.quantity == "standardised_rate" for rate in rates):
        name = "age-standardised rate"
    if view.command == "incidence":
        name += " of cases"
    return f"the {name} per 100,000 in {forecast_year(view)}"


def age_proviso(view: View, group: str | None) -> str:
    """For a forecast that had no future population. A group of None stands for any."""
    held = view.table("held_ages", group)
    if held.empty:
        return ""
    return f", at {held.year.max():g}'s mix of ages"


def annual_change(view: View, rate: Row) -> Row:
    return view.one("annual_change", rate.group, method=rate.method, age=None)


def first_that_fits(headlines: Sequence[str]) -> str:
    """Of several wordings, from the fullest to the briefest."""
    for headline in headlines:
        if len(headline.split()) <= MOST_HEADLINE_WORDS:
            return headline
    return headlines[-1]
