"""What a row is: the columns that tell rows apart, and what each of them is about.

Such a column has a role, makes groups, is filtered to one value, or is summed over at the user's
word. One that is none of these is a question for the user.
"""

import re
from collections.abc import Sequence
from enum import Enum, auto

import pandas as pd

from estimation.limits import MAX_GROUPS
from estimation.messages import Advice, Flag, Text, advise, blank, flag
from estimation.tables import wordings
from estimation.tables.cells import Cell, is_dash, is_missing, label, plain, sex_of
from estimation.tables.headers import has_word, is_named, resembles
from estimation.tables.numbers import is_number
from estimation.tables.periods import has_parts_of_years, holds_dates, part_named
from estimation.tables.remarks import is_remark_column
from estimation.tables.table import Table, name_some
from estimation.tables.totals import is_total

_CODE = re.compile(r"code|iso|(?<![a-z])id\b|label")
_SAMPLE = 1000  # rows by which a column is judged to hold words or numbers
_MOST_CODES = 50  # a column of bare numbers with more distinct values measures something
_MEASURED = ("rate", "deaths", "population", "prevalence", "hiv", "aids", "concurrent", "value")
_COUNTED = ("deaths", "hiv")


class About(Enum):
    PLACE = auto()
    PEOPLE = auto()  # sexes, races, routes of infection
    THING = auto()  # antigens, diseases, causes of death
    MEASURE = auto()  # counts beside rates, or one indicator beside another
    TEST = auto()
    PERIOD = auto()  # months, weeks or quarters
    UNKNOWN = auto()


def about(table: Table, header: str) -> About:
    """What a column's values name, by its header, or by values that can only be sexes."""
    if header in table.country_columns or header == table.roles.get("region"):
        return About.PLACE
    if part_named(header) is not None or holds_dates(header):
        return About.PERIOD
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
    if holds_sexes(table, header):
        return About.PEOPLE
    return About.UNKNOWN


def holds_sexes(table: Table, header: str) -> bool:
    named = [cell for cell in _sample(table, header) if not is_total(cell)]
    return bool(named) and all(sex_of(label(cell)) for cell in named)


def label_columns(table: Table) -> list[str]:
    """The unused columns that say what a row is about, as opposed to what was measured."""
    return [name for name in table.unused if _is_label(table, name)]


def region_and_labels(table: Table) -> list[str]:
    """The label columns, after that of regions if it has its role and makes no groups."""
    names = label_columns(table)
    if table.has("region") and table.roles["region"] not in table.by:
        names.insert(0, table.roles["region"])
    return names


def _is_label(table: Table, header: str) -> bool:
    if is_remark_column(header) or has_word(header, wordings.STATISTICS):
        return False
    cells = _sample(table, header)
    if not cells:
        return False
    if not all(is_number(cell) or is_dash(cell) for cell in cells):
        return table.cells[header].nunique() <= MAX_GROUPS
    if is_total(table.cells[header].iloc[-1]):
        return True
    if not all(label(cell).isdecimal() for cell in cells):
        return False
    if any(resembles(header, role, table.schema.events) for role in _MEASURED):
        return False
    distinct = table.cells[header].nunique()
    if about(table, header) is not About.UNKNOWN:
        return distinct <= MAX_GROUPS
    return distinct <= min(_MOST_CODES, len(table.cells) / 2)


def _sample(table: Table, header: str) -> list[Cell]:
    """Some of a column's distinct values, from all through it."""
    column = table.cells[header]
    spread = column.iloc[:: len(column) // _SAMPLE + 1]
    return [cell for cell in spread.unique() if not is_missing(cell)]


def holds_words(table: Table, header: str) -> bool:
    return not all(map(is_number, _sample(table, header)))


def key_columns(table: Table) -> list[str]:
    """The columns of the roles that say what a row is about, such as its year and age."""
    return [table.roles[role] for role in (*table.schema.keys, "induration") if table.has(role)]


def telling_apart(table: Table, keys: pd.DataFrame, candidates: Sequence[str]) -> list[str]:
    """The fewest of the candidates that, with `keys`, tell as many rows apart as all of them do.

    Of columns that say the same, a name is kept before a code, and a country before its region.
    """

    def distinct_rows(names: Sequence[str]) -> int:
        rows = pd.concat([keys, table.cells[list(names)]], axis=1, ignore_index=True)
        return len(rows.drop_duplicates()) if rows.shape[1] else 1

    def worth(name: str) -> tuple[bool, bool, bool, int]:
        """The least worth is dropped first: numbers, then codes, then all but countries."""
        is_code = bool(_CODE.search(plain(name)))
        words = holds_words(table, name)
        fewness = 0 if words else -table.cells[name].nunique()
        return words, not is_code, name in table.country_columns, fewness

    needed = list(candidates)
    most = distinct_rows(needed)
    for name in sorted(candidates, key=worth):
        others = [other for other in needed if other != name]
        if distinct_rows(others) == most:
            needed = others
    return needed


def refuse_repeats(table: Table, keys: pd.DataFrame, what: str) -> None:
    """Refuse rows that share all `keys` in a yearly table, and say what would settle them."""
    repeated = keys.duplicated()
    if not repeated.any():
        return
    same = (keys == keys[repeated].iloc[0]).all(axis=1)
    problem = f"is a duplicate of the {what} in row {table.row_numbers[same.idxmax()]}"
    table.refuse(repeated, "year", problem, _remedy_for_repeats(table, keys.loc[table.cells.index]))


def repeats_a_total(table: Table, repeated: pd.Series) -> Text | None:
    """The remedy, if the first repeated row is a total in all its labels."""
    row = table.cells.loc[repeated.idxmax()]
    labels = [name for name in label_columns(table) if holds_words(table, name)]
    if not labels or not all(is_total(row[name]) for name in labels):
        return None
    year = table.roles["year"]
    return (
        "Both are totals, so they cannot be added. Remove one, or leave that year out with "
        + flag("--where", f"{year}!={label(row[year])}")
        + "."
    )


def _remedy_for_repeats(table: Table, keys: pd.DataFrame) -> str:
    candidates = region_and_labels(table)
    in_parts = has_parts_of_years(table)
    if in_parts:
        keys = pd.concat([keys, table.column("year")], axis=1)
    parting = telling_apart(table, keys, candidates)
    series = [name for name in parting if about(table, name) is not About.PERIOD]
    in_parts = in_parts or len(series) < len(parting)
    settled = not pd.concat([keys, table.cells[parting]], axis=1).duplicated().any()
    counted = any(map(table.has, _COUNTED))
    by = tuple(Flag("--by", name) for name in series)

    if in_parts and not counted:
        return "The rows are parts of years, and rates cannot be added up. Give yearly rates."
    if in_parts:
        to_years = Text(Advice((*by, Flag("--sum"))))
        return "The rows are parts of years. Add them up with " + to_years + "."
    if not settled:
        of_totals = repeats_a_total(table, keys.duplicated())
        if of_totals is not None:
            return of_totals
        may_lack_ages = "age" in table.schema.roles and not table.has("age")
        with_unused = pd.concat([keys, table.cells[table.unused]], axis=1)
        if may_lack_ages and not with_unused.duplicated().any():
            return _ask_which_column(table, counted)
        if counted and not table.cells.duplicated().any():
            return (
                "Remove one of them or, if each counts other people, add " + advise("--sum") + "."
            )
        return "Remove one of them."

    remedy: str = f"The rows differ in {name_some(series)}. "
    if len(table.cells[series + table.by].drop_duplicates()) <= MAX_GROUPS:
        remedy += "Analyse each apart with " + Text(Advice(by)) + ", or keep"
    else:
        remedy += "Keep"
    example = f"{series[0]}={label(table.cells[series[0]].iloc[0])}"
    remedy += " one series, as with " + flag("--where", example) + "."
    if counted and all(_can_be_summed_over(table, name) for name in series):
        remedy += " Or add them up with " + advise("--sum") + "."
    elif counted and all(about(table, name) is not About.MEASURE for name in series):
        remedy += " If no event is counted in two of them, " + flag("--sum") + " adds them up."
    return remedy


def _ask_which_column(table: Table, counted: bool) -> str:
    """The rows differ only in columns of numbers, whose headers say nothing."""
    remedy = f"The rows differ in some of {name_some(table.unused, 8)}. If one holds ages, give "
    remedy += blank("--column", "age=NAME") + "; if one parts series, give " + blank("--by", "NAME")
    if counted:
        remedy += "; if each row counts other people, add " + advise("--sum")
    return remedy + "."


def _can_be_summed_over(table: Table, header: str) -> bool:
    """Whether its values are known to count different people, in the same way."""
    kind = about(table, header)
    if kind is About.UNKNOWN:
        return not holds_words(table, header) or is_named(header, "group stratum strata")
    return kind in (About.PLACE, About.PEOPLE)
