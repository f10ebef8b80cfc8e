"""The columns that tell rows apart, and what each of them is about."""

import re
from collections.abc import Sequence
from enum import Enum, auto

import numpy as np
import pandas as pd

from estimation.tables import wordings
from estimation.tables.cells import Cell, is_missing, label, plain, sex_of
from estimation.tables.headers import has_word
from estimation.tables.numbers import is_number
from estimation.tables.table import Table
from estimation.tables.totals import is_total

_CODE = re.compile(r"code|iso|(?<![a-z])id\b|label")
_CODE_CELL = re.compile(r"[A-Za-z]{0,3}[0-9][0-9.]*")  # such as v01, E92000001 or 1.2.1
_SAMPLE = 1000  # rows by which a column is judged to hold words or numbers


class About(Enum):
    PLACE = auto()
    PEOPLE = auto()  # sexes, races, routes of infection
    THING = auto()  # antigens, diseases, causes of death
    MEASURE = auto()  # counts beside rates, or one indicator beside another
    TEST = auto()
    UNKNOWN = auto()


def about(table: Table, header: str) -> About:
    """What a column's values name, by its header, or by values that can only be sexes."""
    if header in table.country_columns or header == table.roles.get("region"):
        return About.PLACE
    kinds = {
        About.THING: wordings.THINGS,
        About.PEOPLE: wordings.KINDS_OF_PEOPLE,
        About.PLACE: wordings.PLACES,
        About.MEASURE: wordings.MEASURES,
        About.TEST: wordings.TESTS,
    }
    for kind, words in kinds.items():
        if has_word(header, words):
            return kind
    if header in table.cells and holds_sexes(table, header):
        return About.PEOPLE
    return About.UNKNOWN


def holds_sexes(table: Table, header: str) -> bool:
    named = [cell for cell in sample_of(table, header) if not is_total(cell)]
    return bool(named) and all(sex_of(label(cell)) for cell in named)


def label_columns(table: Table) -> list[str]:
    """The unused columns that say what a row is about, as opposed to what was measured."""
    labels = table.reading.used_as("label", "keep", "sum")
    return [name for name in table.unused if name in labels]


def region_and_labels(table: Table) -> list[str]:
    """The label columns, after that of regions if it has its role and makes no groups."""
    names = label_columns(table)
    if table.has("region") and table.roles["region"] not in table.by:
        names.insert(0, table.roles["region"])
    return names


def sample_of(table: Table, header: str) -> list[Cell]:
    """Some of a column's distinct values, from all through it."""
    column = table.cells[header]
    spread = column.iloc[:: len(column) // _SAMPLE + 1]
    return [cell for cell in spread.unique() if not is_missing(cell)]


def holds_words(table: Table, header: str) -> bool:
    return not all(map(is_number, sample_of(table, header)))


def key_columns(table: Table) -> list[str]:
    """The columns of the roles that say what a row is about, such as its year and age."""
    return [table.roles[role] for role in (*table.schema.keys, "induration") if table.has(role)]


def telling_apart(table: Table, keys: pd.DataFrame, candidates: Sequence[str]) -> list[str]:
    """The fewest of the candidates that, with `keys`, tell as many rows apart as all of them do.

    Of columns that say the same, a name is kept before a code, and a country before its region.
    """

    def distinct_rows(names: Sequence[str]) -> int:
        numbers = key_numbers
        for name in names:
            numbers = pd.factorize(numbers * len(numbers) + codes[name])[0]
        return len(pd.unique(numbers))

    def worth(name: str) -> tuple[bool, bool, bool, int]:
        """The least worth is dropped first: numbers, then codes, then all but countries."""
        are_codes = all(_CODE_CELL.fullmatch(label(cell)) for cell in sample_of(table, name))
        is_code = are_codes or bool(_CODE.search(plain(name)))
        words = holds_words(table, name)
        fewness = -table.cells[name].nunique() if are_codes or not words else 0
        return words, not is_code, name in table.country_columns, fewness

    codes = {name: pd.factorize(table.cells[name])[0] for name in candidates}
    key_numbers = np.zeros(len(table.cells), int)
    for _, column in keys.items():
        key_numbers = pd.factorize(key_numbers * len(column) + pd.factorize(column)[0])[0]
    needed = list(candidates)
    most = distinct_rows(needed)
    for name in sorted(candidates, key=worth):
        others = [other for other in needed if other != name]
        if distinct_rows(others) == most:
            needed = others
    return needed
