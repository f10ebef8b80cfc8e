"""Countries by their names and codes."""

import re
import unicodedata
from dataclasses import dataclass
from functools import cache, lru_cache

import pandas as pd

from estimation.bundled import DATA
from estimation.errors import InputError, suggest
from estimation.messages import blank
from estimation.tables import wordings
from estimation.tables.cells import Cell, label
from estimation.tables.headers import is_named

FIRST_REGION = 900  # the UN's codes from here on are of continents and other sums of countries
SHORTEST_NAME = 4  # anything shorter is a code


@dataclass(frozen=True)
class Country:
    code: int
    name: str  # the UN's


@lru_cache(maxsize=2**12)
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


def known_country(name: Cell) -> Country | None:
    return _by_key().get(_key(label(name)))


def country_name(country: Cell) -> str | None:
    """The UN's name for a country's code, or for any of its names."""
    known = known_country(country)
    return None if known is None else known.name


def country_called(name: str) -> Country:
    known = known_country(name)
    if known is not None:
        return known
    names = [spelling for spelling in _by_spelling() if len(spelling) >= SHORTEST_NAME]
    nearest = suggest(name, names, most=3)
    containing = [spelling for spelling in names if _key(name) in _key(spelling)]
    if containing and len(name) >= SHORTEST_NAME:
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
