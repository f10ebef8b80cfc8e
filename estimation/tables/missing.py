"""One message for every role that a table lacks, with the likeliest columns and a command."""

import shlex
from collections.abc import Sequence
from dataclasses import dataclass
from difflib import SequenceMatcher

import pandas as pd

from estimation.errors import InputError
from estimation.tables.ages import parse_age
from estimation.tables.cells import is_missing, label, parses, plain
from estimation.tables.headers import list_columns
from estimation.tables.numbers import is_number, parse_number
from estimation.tables.table import Table
from estimation.tables.years import parse_year

_ANY = "NAME"


@dataclass(frozen=True)
class Need:
    """Any one of `ways`, each a set of roles. `instead` is an option that does without a column."""

    what: str
    ways: Sequence[tuple[str, ...]]
    instead: str | None = None


def require_roles(table: Table, needs: Sequence[Need]) -> None:
    unmet = [need for need in needs if not any(table.has(*way) for way in need.ways)]
    if not unmet:
        return
    free, flags, guessed = list(table.unused), [], False
    for need in unmet:
        ways = need.ways[:1] if need.instead else need.ways
        guesses = {way: _guesses(table, way, free) for way in ways}
        way = max(ways, key=lambda way: (sum(map(table.has, way)), all(guesses[way].values())))
        for role, name in guesses[way].items():
            flag = f"--column {shlex.quote(f'{table.schema.said(role)}={name or _ANY}')}"
            flags.append(flag if name else need.instead or flag)
            guessed |= bool(name)
        free = [name for name in free if name not in guesses[way].values()]
    lacking = " and no ".join(need.what for need in unmet)
    raise InputError(
        f"{table.name}: no {lacking} was found. {list_columns(list(table.cells))} "
        f"{'Check these likeliest columns, and add them' if guessed else 'Add what is lacking'} "
        f"to your other options, as in: estimate {table.command} {shlex.quote(table.name)} "
        f"{' '.join(flags)}"
    )


def _guesses(table: Table, roles: tuple[str, ...], free: list[str]) -> dict[str, str | None]:
    found: dict[str, str | None] = {}
    for role in (role for role in roles if not table.has(role)):
        found[role] = _likeliest(table, role, [n for n in free if n not in found.values()])
    return found


def _likeliest(table: Table, role: str, free: list[str]) -> str | None:
    """By what the cells hold, then by the name, and of two counts the larger is the total."""
    samples = {
        name: [cell for cell in table.cells[name].head(2000).unique() if not is_missing(cell)]
        for name in free
    }
    fitting = [name for name, cells in samples.items() if cells and _could_be(role, cells)]

    def rank(name: str) -> tuple[float, float]:
        letters = SequenceMatcher(None, role, plain(name)).find_longest_match().size
        alike = letters if letters >= 3 else 0
        if role in ("age", "year"):
            return alike, not all(map(is_number, samples[name]))
        size = pd.Series([parse_number(c) for c in samples[name] if parses(parse_number, c)]).mean()
        return alike, size if role in ("tested", "population", "hiv") else -size

    return max(fitting, key=rank, default=None)


def _could_be(role: str, cells: list[str | float]) -> bool:
    years = all(parses(parse_year, cell) for cell in cells)
    if role == "year":
        return years
    if role == "age":
        codes = len(cells) <= 3 and all(map(is_number, cells))
        return all(parses(parse_age, cell) for cell in cells) and not codes
    if role in ("positive", "tested", "deaths") and not all(
        label(cell).isdecimal() for cell in cells
    ):
        return False
    return all(map(is_number, cells)) and not years
