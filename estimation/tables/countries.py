"""Countries by their names and codes. A table of several is never fitted as if it were one."""

import re
import unicodedata
from dataclasses import dataclass
from functools import cache

import pandas as pd

from estimation.bundled import DATA
from estimation.errors import InputError, suggest
from estimation.messages import blank, flag
from estimation.tables import wordings
from estimation.tables.cells import Cell, is_missing, label
from estimation.tables.headers import is_named
from estimation.tables.table import Table, name_some

_FIRST_REGION = 900  # the UN's codes from here on are of continents and other sums of countries
_MOST_KNOWN = 0.7  # the share of a column's names that must be countries, if its header is silent
_MOST_NAMES = 400  # in a column of countries
_SHORTEST_NAME = 4  # anything shorter is a code


@dataclass(frozen=True)
class Country:
    code: int
    name: str  # the UN's


def _key(name: str) -> str:
    """A name without case, accents, spaces or punctuation."""
    letters = unicodedata.normalize("NFKD", name).casefold().replace("&", "and")
    return re.sub(r"[\W_]", "", re.sub(r"^the | \(the\)$|, the$", "", letters))


@cache
def _by_spelling() -> dict[str, Country]:
    listed = pd.read_csv(DATA / "countries.csv", keep_default_na=False)
    countries = {}
    for code, name, also in listed.itertuples(index=False):
        for spelling in (*filter(None, also.split("|")), f"{code:03d}", name):
            countries[spelling] = Country(code, name)
    return countries


@cache
def _by_key() -> dict[str, Country]:
    return {_key(spelling): country for spelling, country in _by_spelling().items()}


def country_names() -> list[str]:
    return sorted({country.name for country in _by_spelling().values()})


def country_name(country: Cell) -> str | None:
    """The UN's name for a country's code, or for any of its names."""
    known = _by_key().get(_key(label(country)))
    return None if known is None else known.name


def country_called(name: str) -> Country:
    known = _by_key().get(_key(name))
    if known is not None:
        return known
    names = [spelling for spelling in _by_spelling() if len(spelling) >= _SHORTEST_NAME]
    nearest = suggest(name, names, most=3)
    containing = [spelling for spelling in names if _key(name) in _key(spelling)]
    if containing and len(name) >= _SHORTEST_NAME:
        nearest = f" Did you mean {' or '.join(map(repr, sorted(containing, key=len)[:3]))}?"
    raise InputError(
        f"Unknown country {name!r}.{nearest}",
        "Give a country's name or ISO code, or your own table with "
        + blank("--population", "FILE")
        + ".",
        about="--country",
    )


def is_country_column(header: str) -> bool:
    return is_named(header, wordings.COUNTRIES)


def find_country_columns(table: Table) -> list[str]:
    """The columns of countries' names or codes, by their headers or else by their cells."""
    measured = set(table.roles.values()) - {table.roles.get("region")}
    return [name for name in table.cells if name not in measured and _has_countries(table, name)]


def _has_countries(table: Table, header: str) -> bool:
    first = table.cells[header].iloc[0]
    if not is_country_column(header) and not label(first)[:1].isalpha():
        return False
    cells = table.cells[header].unique()
    if len(cells) > _MOST_NAMES:
        return False
    names = [label(cell) for cell in cells if not is_missing(cell)]
    known = [_by_key().get(_key(name)) for name in names]
    countries = [each for each in known if each is not None and each.code < _FIRST_REGION]
    if is_country_column(header):
        return bool(countries)
    if is_named(header, "state region county") or min(map(len, names), default=0) < _SHORTEST_NAME:
        return False  # Georgia is a state too, and many codes of states are those of countries
    return len(countries) >= _MOST_KNOWN * len(names)


def keep_country(table: Table, wanted: str) -> None:
    """Keep the rows of the country that the user named."""
    country = country_called(wanted)
    is_wanted = pd.Series(False, table.cells.index)
    for name in table.country_columns:
        column = table.cells[name]
        is_wanted |= column.isin([c for c in column.unique() if country_name(c) == country.name])
    header = table.country_columns[0]
    others = table.cells[header].unique()
    if is_wanted.any():
        if table.leave_out(~is_wanted, "another country"):
            table.notes.append(f"Only the rows of {wanted} in column {header!r} were used.")
    elif len(others) == 1 and table.filtered_by & set(table.country_columns):
        table.doubts.append(
            f"The rows of {label(others[0])} were taken to hold for {country.name}."
        )
    else:
        raise InputError(
            f"column {header!r} has {name_some(others, 3)}, and not {wanted}.",
            "Name a country that it has, as in " + flag("--country", label(others[0])) + ".",
            file=table.name,
            about="--country",
        )


def group_by_country(table: Table) -> None:
    """Where several countries are left, each is a group."""
    if not table.country_columns or set(table.country_columns) & set(table.by):
        return
    header = table.country_columns[0]
    if table.cells[header].nunique() > 1:
        table.by.insert(0, header)
        table.notes.append(f"Each {header!r} is a series of its own.")
