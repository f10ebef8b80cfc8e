"""A table that holds several countries is never fitted as if it were one."""

from estimation.errors import InputError
from estimation.options.shared import ByCountry
from estimation.tables.cells import label
from estimation.tables.headers import COUNTRY_HEADERS, is_named
from estimation.tables.population import Population, country_name
from estimation.tables.table import Table


def is_country_column(header: str) -> bool:
    return is_named(header, COUNTRY_HEADERS)


def given_column(table: Table, options: ByCountry, people: Population | None) -> str | None:
    """The column that --country-column names, which the reader has made the first of the groups."""
    if options.country_column is None:
        return None
    if people is not None:
        raise InputError("--country-column gives each country's population. Give no other.")
    return table.by[0]


def settle(table: Table, options: ByCountry, people: Population | None) -> str | None:
    """Keep the one country that was asked for, or else group by country.

    Returns the column whose countries each have their own population, if there is one.
    """
    if given := given_column(table, options, people):
        return given
    named = [name for name in (*table.by, *table.unused) if is_country_column(name)]
    if not named:
        return None
    column = named[0]
    cells = table.cells[column]
    if cells.nunique() > 1 and column not in table.by:
        own = cells.map(
            lambda cell: people is not None and country_name(label(cell)) == people.name
        )
        if own.any():
            table.leave_out(~own, "another country")
            table.notes.append(
                f"Only the rows of {options.country} in column {column!r} were used."
            )
        elif options.country is not None:
            raise InputError(
                f"{table.name}: column {column!r} has several countries, and not "
                f"{options.country}. Name one of them, such as {label(cells.iloc[0])}; or use "
                f"another's rows, with --where {column}=VALUE."
            )
        else:
            table.by.insert(0, column)
            table.notes.append(f"Each {column!r} is a series of its own.")
    return column if people is None else None
