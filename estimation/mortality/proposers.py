"""What a table of deaths or cases adds to the proposers, and the roles that it needs."""

from dataclasses import replace
from functools import partial

from estimation.messages import choice, to_fill_in
from estimation.mortality.measures import counts_give_the_rate
from estimation.mortality.methods import REGIONAL
from estimation.mortality.options import MortalityOptions
from estimation.tables.headers import find_column
from estimation.tables.propose import Own
from estimation.tables.propose.needs import Need, ask_for, fitting_columns
from estimation.tables.propose.roles import as_headed
from estimation.tables.read import Attempt, attempt_for
from estimation.tables.reading import TYPED, Proposal, guess
from estimation.tables.schema import Schema
from estimation.tables.sheet import Found
from estimation.tables.table import Table

SCHEMA = Schema(
    keys=("year", "age", "age_min", "age_max"),
    values=("rate", "deaths", "population"),
    others=("region", "standard_error"),
    one_series=True,
    summed=("deaths", "population"),
    counted=(("deaths",),),
    unit="deaths",
)
CASES_SCHEMA = replace(SCHEMA, events="cases", unit="cases")


def attempt_series(options: MortalityOptions) -> Attempt:
    """Read a table of deaths or cases as far as possible."""
    own = Own(
        [partial(_adjusted, options), _named_rate],
        [partial(_regions, options)],
        [partial(_needs, options)],
    )
    schema = CASES_SCHEMA if options.events == "cases" else SCHEMA
    return attempt_for(options, options.data, schema, own, options.command)


def _adjusted(options: MortalityOptions, table: Table) -> Found:
    """The trend and the forecast are of everyone, so the values of a risk factor are added up."""
    for name in options.adjust:
        yield Proposal(find_column(name, list(table.cells), table.name), {"use": "sum"}, TYPED)


def _named_rate(table: Table) -> Found:
    """A rate that the user names is the one to forecast. Counts serve only if they give it."""
    headed = as_headed(table)
    if not (table.reading.is_named("rate") and headed.has("rate", "deaths")):
        return
    if not counts_give_the_rate(headed):
        for role in filter(headed.has, ("deaths", "population")):
            yield guess("the counts do not give the named rate", headed.roles[role], role="")


def _regions(options: MortalityOptions, table: Table) -> Found:
    if REGIONAL.name in (options.methods or ()) and table.has("region"):
        yield guess("the regional method fits each region", table.roles["region"], use="group")


def _needs(options: MortalityOptions, table: Table) -> Found:
    needs = [Need("year column", [("year",)])]
    has_counts = table.of_people or table.has("deaths")
    if not has_counts:
        listed = choice("each row is one person", "--rows-are", "people")
        what = f"rate, or count of {table.schema.events},"
        needs.append(Need(what, [("rate",), ("deaths",)], unlikely=[listed]))
    is_given = options.country or options.population or table.country_columns
    may_be_there = table.reading.is_open("population") and fitting_columns(table, "population")
    if has_counts and may_be_there and not is_given:
        instead = [
            choice("you want the trend of the counts alone", "--column", "population="),
            to_fill_in("the counts are of a whole country", "--country", "NAME"),
            to_fill_in("another table has the population", "--population", "FILE"),
        ]
        needs.append(Need("population or rate", [("population",), ("rate",)], instead))
    return ask_for(table, needs)
