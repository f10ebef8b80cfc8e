"""Which column has which role, by its header and its cells."""

import re
from collections.abc import Sequence

import pandas as pd

from estimation.messages import choice, question
from estimation.tables.ages import parse_age
from estimation.tables.apply.cells import FRACTION
from estimation.tables.cells import is_missing, label, parses, plain
from estimation.tables.countries import (
    FIRST_REGION,
    SHORTEST_NAME,
    is_country_column,
    known_country,
)
from estimation.tables.headers import OF_ANOTHER_EVENT, has_word, is_named, role_of, same_name
from estimation.tables.numbers import is_number, limit_of
from estimation.tables.reading import Proposal, guess
from estimation.tables.schema import Schema
from estimation.tables.sheet import Found
from estimation.tables.table import Table

# These are our own judgement.
_SAMPLE = 1000  # rows by which a column is judged
_LONG_LIST = 20  # rows, from which numbers that only rise are taken for serial numbers
_MOST_KNOWN = 0.7  # the share of a column's names that must be countries, if its header is silent
_MOST_NAMES = 400  # in a column of countries
_ROUNDS = set("0123456789")
_NOT_OF_A_PERSON = ("tested", "negative", "equivocal", "prevalence")


def free_columns(table: Table) -> list[str]:
    """The columns of which nobody has yet said that they have a role, or that they have none."""
    reading = table.reading
    free = [name for name in table.cells if reading.column(name).role is None]
    free = [name for name in free if reading.column(name).use not in ("keep", "sum")]
    # Grouping by year or by stratum does not take that role away.
    return [
        name for name in free if name not in table.by or role_of(name) not in table.schema.values
    ]


def as_headed(table: Table) -> Table:
    """Return the table as it would be if each header gave its role."""
    reading = table.reading
    for found in by_headers(table):
        if isinstance(found, Proposal):
            reading = reading.filled(found)
    return table.read_as(reading)


def belied_headers(table: Table) -> Found:
    for name in free_columns(table):
        if role_of(name) and _cannot_have_its_role(table.cells[name]):
            yield guess("its cells belie its header", name, role="")
        is_of_years = "date" in table.reading.roles and role_of(name) == "year"
        if is_of_years and not all(map(is_number, table.cells[name].head(_SAMPLE))):
            yield guess("another column was named as the date", name, role="")


def _cannot_have_its_role(column: pd.Series) -> bool:
    """Whether its cells belie its header.

    An "antigen" may hold names, a "year" the rounds of a study, and a "number" that of the row.
    """
    header = str(column.name)
    written = [cell for cell in column.head(_SAMPLE).unique() if not is_missing(cell)]
    if role_of(header) == "year":
        return bool(written) and all(label(cell) in _ROUNDS for cell in written)
    if role_of(header) in ("antigen", "population") or is_named(header, "samplenumber sampleno"):
        return bool(written) and not any(is_number(cell) or limit_of(cell) for cell in written)
    if not is_named(header, "number") or len(column) < 3:
        return False
    steps = pd.to_numeric(column, errors="coerce").diff().iloc[1:]
    only_rises = len(column) > _LONG_LIST and (steps > 0).all()
    return bool(only_rises or (steps == 1).all())


def single_years(table: Table) -> Found:
    """A survey uses each person's own age, where another column has only the band."""
    if "tested" not in table.schema.values or not table.reading.is_open("age"):
        return
    of_ages = [
        name for name in free_columns(table) if role_of(name) == "age" or has_word(name, "age")
    ]
    headed = [name for name in of_ages if role_of(name) == "age"]
    for name in of_ages if len(of_ages) > 1 else ():
        others = [other for other in headed if other != name]
        if others and all(_refines(table.cells[name], table.cells[other]) for other in others):
            yield guess(f"it has single years within the bands of {others[0]!r}", name, role="age")
            return


def _refines(ages: pd.Series, bands: pd.Series) -> bool:
    """Whether every row with a band has a number within it, and those numbers say more."""
    if all(is_number(cell) or is_missing(cell) for cell in bands.unique()):
        return False
    for age, band in set(zip(ages, bands, strict=True)):
        if is_missing(age) and not parses(parse_age, band):
            continue
        if not is_number(age) or not parses(parse_age, age):
            return False
        if parses(parse_age, band) and role_of(str(ages.name)) != "age":
            limits = parse_age(band)
            if not limits.lower <= parse_age(age).lower <= limits.upper:
                return False
    return ages.nunique() > bands.nunique()


def by_headers(table: Table) -> Found:
    """Give each role to the one column whose header states it. Between several, ask."""
    schema = table.schema
    stating: dict[str | None, list[str]] = {}
    for name in free_columns(table):
        stating.setdefault(role_of(name), []).append(name)
    roles = [role for role in schema.roles if table.reading.is_open(schema.said(role))]
    if table.of_people:
        unsuited = (*schema.values, *schema.summed) if schema.one_series else _NOT_OF_A_PERSON
        roles = [role for role in roles if role not in unsuited]
    for role in roles:
        if table.has(role) and role != "year":
            continue
        names = _likeliest(role, stating.get(role, []), schema)
        said = schema.said(role)
        if len(names) > 1:
            yield question(
                f"{' and '.join(map(repr, names))} could each be the {said} column.",
                *(choice(f"it is {name!r}", "--column", f"{said}={name}") for name in names),
                file=table.name,
                values=table.first_values(names),
            )
        if names:  # while that question is open, the first stands in
            yield guess("its header says so", names[0], role=said)


def _likeliest(role: str, names: Sequence[str], schema: Schema) -> Sequence[str]:
    if role in ("rate", "deaths"):
        names = _of_the_events(list(names), schema)
    # The number read, not the number tested, is a skin test's denominator: the user must say.
    if any("read" in plain(name) or "(column " in name for name in names):
        return names
    return [name for name in names if same_name(name, role)] or names


def _of_the_events(headers: list[str], schema: Schema) -> list[str]:
    """Deaths are never taken for cases. A column of plain "cases" may be either."""
    other = OF_ANOTHER_EVENT[schema.events]
    headers = [header for header in headers if not re.search(other, plain(header))]
    if schema.events == "cases":
        return headers
    of_deaths = [header for header in headers if not re.search("case|event|casos", plain(header))]
    if of_deaths or "hiv" in schema.roles:  # among HIV reports, cases are diagnoses
        return of_deaths
    return headers


def fractions(table: Table) -> Found:
    role = "positive" if table.has("positive") else "prevalence"
    if "tested" in table.schema.values and table.has(role):
        cells = [cell for cell in table.column(role).head(_SAMPLE).unique() if not is_missing(cell)]
        if cells and all(FRACTION.search(plain(cell)) for cell in cells):
            yield guess("its cells are like 18/120", table.roles[role], holds="fractions")


def countries(table: Table) -> Found:
    measured = set(table.roles.values()) - {table.roles.get("region")}
    if not table.country_columns:
        for name in table.cells:
            if name not in measured and _has_countries(table, name):
                yield guess("its cells are countries' names or codes", name, holds="countries")


def _has_countries(table: Table, header: str) -> bool:
    first = table.cells[header].iloc[0]
    if not is_country_column(header) and not label(first)[:1].isalpha():
        return False
    cells = table.cells[header].unique()
    if len(cells) > _MOST_NAMES:
        return False
    names = [label(cell) for cell in cells if not is_missing(cell)]
    known = [known_country(name) for name in names]
    countries = [each for each in known if each is not None and each.code < FIRST_REGION]
    if is_country_column(header):
        return bool(countries)
    if is_named(header, "state region county") or min(map(len, names), default=0) < SHORTEST_NAME:
        return False  # Georgia is a state too, and many codes of states are those of countries
    return len(countries) >= _MOST_KNOWN * len(names)
