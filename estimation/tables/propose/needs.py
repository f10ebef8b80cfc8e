"""Roles that a command needs and no column has, and the columns that might have them."""

import itertools
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from estimation.messages import (
    Advice,
    Choice,
    Flag,
    Message,
    Text,
    advise,
    joined,
    question,
    to_fill_in,
)
from estimation.tables import columns
from estimation.tables.ages import parse_age
from estimation.tables.cells import Cell, is_dash, is_missing, label, parses
from estimation.tables.codes import is_result
from estimation.tables.headers import resembles
from estimation.tables.numbers import is_number, limit_of
from estimation.tables.sheet import Found
from estimation.tables.table import Table
from estimation.tables.text import other_encodings
from estimation.tables.years import as_iso, parse_year

_SAMPLE = 2000  # rows by which a column's values are judged
_MOST_LISTED = 20  # columns in a message
_LONGEST_VALUE = 24  # letters
_LEAST_FILLED = 0.1  # an emptier column answers a question that few were asked
_MOST_WAYS = 5  # of meeting a need, that a message spells out
_MOST_CODES = 3  # of a person's result: positive, negative and unclear
_IN_WORDS = {
    "positive": "the number positive",
    "tested": "the number tested",
    "value": "a measured value, such as a titre",
    "birth_year": "the year of birth",
    "concurrent": "who had AIDS when diagnosed",
}
_FEWEST_CLUSTERS = 5  # fewer schools or villages are rather groups
_WHOLE = ("tested", "negative")
_GARBLED = re.compile(r"[^\0-\x7f]{3}")  # letters in a row that Western languages rarely have


@dataclass(frozen=True)
class Need:
    """Any one of `ways`, each a set of roles. `instead` are answers that name no column."""

    what: str
    ways: Sequence[tuple[str, ...]]
    instead: Sequence[Choice] = ()
    unlikely: Sequence[Choice] = ()  # offered as answers, but never advised

    def is_met(self, table: Table) -> bool:
        return any(table.has(*way) for way in self.ways)


def ask_for(table: Table, needs: Sequence[Need]) -> Found:
    """Ask one question for each need that is not met. Only the first lists the columns."""
    unmet = [need for need in needs if not need.is_met(table)]
    headers = ",".join(table.cells)
    if unmet and table.facts.get("encoding") == "cp1252" and _GARBLED.search(headers):
        choices = other_encodings(headers.encode("cp1252", "ignore"))
        yield question("its headers are not in a Western encoding.", *choices, file=table.name)
        unmet = unmet if table.reading.encoding else []
    for number, need in enumerate(unmet):
        fitting = [_naming(table, roles) for roles in _ways_to_meet(table, need)]
        by_hand = [*need.instead, *_blanks(table, need)]
        finding = f"no {need.what} was found."
        if len(fitting) == 1:  # to pick among several would be to guess
            command = Text(Advice(fitting[0].flags, (*table.schema.command, table.name)))
            remedy = "A column fits by its name and values. Add it to your other options, as in: "
            remedy += command
        else:
            ways = [Text(Advice(way.flags)) for way in by_hand]
            between = "; or " if any(len(way.flags) > 1 for way in by_hand) else " or "
            listed = "" if number else _columns_with_values(table) + " "
            remedy = f"{listed}Add " + joined(between, ways) + "."
        if not number and table.facts.get("format") in ("text", "workbook"):
            by_hand.append(to_fill_in("the headers are in another row", "--header-row", "N"))
        values = table.first_values(table.cells)
        yield Message(
            finding,
            remedy,
            file=table.name,
            offered=[*fitting, *by_hand, *need.unlikely],
            values=values,
        )


def _naming(table: Table, roles: Mapping[str, str]) -> Choice:
    said = {table.schema.said(role): name for role, name in roles.items()}
    meaning = " and ".join(f"{name!r} is the {role} column" for role, name in said.items())
    return Choice(meaning, tuple(Flag("--column", f"{role}={name}") for role, name in said.items()))


def _blanks(table: Table, need: Need) -> list[Choice]:
    """The ways to meet a need, nearest first, with blanks that only the user can fill in."""
    choices = {}
    ways = need.ways[:1] if need.instead else need.ways
    for way in sorted(ways, key=lambda way: -sum(map(table.has, way))):
        lacking = [table.schema.said(role) for role in way if not table.has(role)]
        flags = tuple(Flag("--column", f"{role}=NAME", blank=True) for role in lacking)
        words = [_IN_WORDS.get(role, f"the {role}") for role in lacking]
        if way == ("positive",):
            words = ["each person's result"]
        choices[flags] = Choice(f"the table has {' and '.join(words)}", flags)
    return list(choices.values())[:_MOST_WAYS]


def _columns_with_values(table: Table) -> str:
    listed = []
    for name, values in table.first_values(list(table.cells)[:_MOST_LISTED]).items():
        shown = "; ".join(value[:_LONGEST_VALUE] for value in values[:3])
        listed.append(f"{name!r} ({shown or 'empty'})")
    if table.cells.shape[1] > _MOST_LISTED:
        listed.append(f"and {table.cells.shape[1] - _MOST_LISTED:,} more")
    said = f"Its columns are {', '.join(listed)}."
    if all(is_number(name.partition(" (column")[0]) for name in table.cells):
        said += " Those names are numbers, so the row of headers may be missing."
    return said


def _values(table: Table, header: str) -> list[Cell]:
    return [cell for cell in table.cells[header].head(_SAMPLE).unique() if not is_missing(cell)]


def _ways_to_meet(table: Table, need: Need) -> Iterator[dict[str, str]]:
    """Columns for the first of the ways that has one for each role that it lacks."""
    for way in need.ways:
        lacking = [role for role in way if not table.has(role)]
        fitting = [fitting_columns(table, role) for role in lacking]
        if all(fitting):
            named = itertools.islice(itertools.product(*fitting), _MOST_LISTED)
            ways = [dict(zip(lacking, names, strict=True)) for names in named]
            ways = [
                way for way in ways if len(set(way.values())) == len(way) and _can_be_so(table, way)
            ]
            if ways:
                yield from ways
                return


def _can_be_so(table: Table, roles: Mapping[str, str]) -> bool:
    """Positives are results or else fewer than those tested. A count needs a year beside it."""
    for role, name in roles.items():
        table = table.with_role(role, name)
    if table.has("positive", "tested"):
        positive = columns.readable_numbers(table, "positive")
        cells = _values(table, table.roles["positive"])
        is_count = all(map(is_number, cells)) and (
            len(cells) > _MOST_CODES or "tested" not in roles
        )
        return is_count and not (positive > columns.readable_numbers(table, "tested")).any()
    if "positive" in roles:
        cells = _values(table, roles["positive"])
        return all(map(is_result, cells)) or len(cells) <= _MOST_CODES
    has_years = table.has("year") or fitting_columns(table, "year")
    return bool(has_years or not table.schema.one_series)


def fitting_columns(table: Table, role: str) -> list[str]:
    """The unused columns whose header and values both suit the role."""
    alike = [name for name in table.unused if resembles(name, role, table.schema.events)]
    alike = [name for name in alike if _share_filled(table, name) >= _LEAST_FILLED]
    if role == "cluster":
        return [name for name in alike if table.cells[name].nunique() >= _FEWEST_CLUSTERS]
    return [name for name in alike if _values_suit(role, _values(table, name))]


def _share_filled(table: Table, header: str) -> float:
    shares = table.cells[header].value_counts(normalize=True)
    return float(sum(share for cell, share in shares.items() if not is_missing(cell)))


def _values_suit(role: str, cells: list[Cell]) -> bool:
    if not cells:
        return False
    if role == "year":
        return all(
            parses(lambda cell: parse_year(as_iso(cell, "day-first"), True), cell) for cell in cells
        )
    if role == "age":
        return all(parses(parse_age, cell) for cell in cells)
    if role in _WHOLE:
        return all(label(cell).replace(",", "").isdecimal() for cell in cells)
    if role == "positive":
        return all(is_result(cell) or label(cell).isdecimal() for cell in cells)
    return all(is_number(cell) or is_dash(cell) or limit_of(cell) for cell in cells)


def name_unused_columns(table: Table, roles: Sequence[str]) -> None:
    """Doubt a column that is left unused, though it suits one of these roles, which is empty."""
    for role in roles:
        if table.has(role) or not table.reading.is_open(role):
            continue
        said = table.schema.said(role)
        for name in fitting_columns(table, role)[:1]:
            table.doubt(
                Message(
                    f"Column {name!r} was not used, but looks like the {said} column, which "
                    "would change the answer.",
                    "If it is, give " + advise("--column", f"{said}={name}") + ".",
                    column=name,
                )
            )
