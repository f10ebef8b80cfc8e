"""Roles that no column has: one message for all of them, and no suggestion that was not tried."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from estimation.errors import InputError
from estimation.messages import Advice, Flag, Message, Text, advise, blank, joined
from estimation.tables.ages import parse_age
from estimation.tables.cells import Cell, is_dash, is_missing, label, parses
from estimation.tables.codes import is_result
from estimation.tables.headers import resembles
from estimation.tables.numbers import is_number, limit_of
from estimation.tables.table import Table
from estimation.tables.years import parse_year

_SAMPLE = 2000  # rows by which a column's values are judged
_MOST_LISTED = 20  # columns in a message
_VALUES_SHOWN = 3
_LONGEST_VALUE = 24  # letters
_LEAST_FILLED = 0.1  # an emptier column answers a question that few were asked
_MOST_TRIED = 6  # dry runs
_MOST_WAYS = 5  # of meeting a need, that a message spells out
_WHOLE = ("tested", "negative")

# The subject's own reading of a table. It raises an InputError where it would stop.
DryRun = Callable[[Table], object]


@dataclass(frozen=True)
class Need:
    """Any one of `ways`, each a set of roles. `instead` is an option that does without a column."""

    what: str
    ways: Sequence[tuple[str, ...]]
    instead: Text | None = None

    def is_met(self, table: Table) -> bool:
        return any(table.has(*way) for way in self.ways)


def require_roles(table: Table, needs: Sequence[Need], dry_run: DryRun | None = None) -> None:
    unmet = [need for need in needs if not need.is_met(table)]
    if not unmet:
        return
    finding = f"no {' and no '.join(need.what for need in unmet)} was found."
    suggested = _suggestion(table, unmet, dry_run)
    if not suggested:
        remedy = "Add " + joined(", and ", [_by_hand(table, need) for need in unmet]) + "."
        raise InputError(f"{finding} {_columns_with_values(table)}", remedy, file=table.name)

    flags = [
        Flag("--column", f"{table.schema.said(role)}={name}") for role, name in suggested.items()
    ]
    command = Text(Advice(tuple(flags), (*table.command, table.name)))
    named = suggested.keys() | table.roles.keys()
    left = [need for need in unmet if not any(set(way) <= named for way in need.ways)]
    remedy = Text("")
    may_list_persons = table.schema.one_series and "year" in suggested  # which needs no counts
    if left and not may_list_persons:
        remedy += "Add " + joined(", and ", [_by_hand(table, need) for need in left]) + ". "
    remedy += "These columns fit by their names and values. Add them to your other options, as in: "
    raise InputError(finding, remedy + command, file=table.name)


def _by_hand(table: Table, need: Need) -> Text:
    """The options that would meet a need, with blanks that only the user can fill in."""
    if need.instead is not None:
        return need.instead + " or " + _blanks(table, need.ways[0])
    nearest = sorted(need.ways, key=lambda way: -sum(map(table.has, way)))
    distinct = list(dict.fromkeys(_blanks(table, way) for way in nearest))
    return joined(" or ", distinct[:_MOST_WAYS])


def _blanks(table: Table, way: tuple[str, ...]) -> Text:
    lacking = [table.schema.said(role) for role in way if not table.has(role)]
    return joined(" ", [blank("--column", f"{role}=NAME") for role in lacking])


def _columns_with_values(table: Table) -> str:
    listed = []
    for name in list(table.cells)[:_MOST_LISTED]:
        values = [label(cell)[:_LONGEST_VALUE] for cell in _values(table, name)[:_VALUES_SHOWN]]
        listed.append(f"{name!r} ({'; '.join(values) or 'empty'})")
    if table.cells.shape[1] > _MOST_LISTED:
        listed.append(f"and {table.cells.shape[1] - _MOST_LISTED:,} more")
    said = f"Its columns are {', '.join(listed)}."
    if all(is_number(name.partition(" (column")[0]) for name in table.cells):
        said += " Those names are numbers, so the row of headers may be missing."
    return said


def _values(table: Table, header: str) -> list[Cell]:
    return [cell for cell in table.cells[header].head(_SAMPLE).unique() if not is_missing(cell)]


def _suggestion(table: Table, unmet: Sequence[Need], dry_run: DryRun | None) -> dict[str, str]:
    """The one way of naming columns that the reader accepts. To pick among several is to guess."""
    choices = [list(_ways_to_meet(table, need)) or [{}] for need in unmet]
    accepted = []
    for parts in itertools.islice(itertools.product(*choices), _MOST_TRIED + 1):
        roles = {role: name for part in parts for role, name in part.items()}
        is_distinct = len(set(roles.values())) == len(roles) > 0
        if is_distinct and _is_accepted(table, roles, dry_run):
            accepted.append(roles)
    if len(accepted) != 1:
        return {}
    # A table without years is no series, so a "count" in it is of something else.
    if table.schema.one_series and not (table.has("year") or "year" in accepted[0]):
        return {}
    return accepted[0]


def _ways_to_meet(table: Table, need: Need) -> Iterator[dict[str, str]]:
    """Columns for the first of the ways that has one for each role that it lacks."""
    for way in need.ways:
        lacking = [role for role in way if not table.has(role)]
        fitting = [fitting_columns(table, role) for role in lacking]
        if all(fitting):
            for names in itertools.product(*fitting):
                yield dict(zip(lacking, names, strict=True))
            return


def fitting_columns(table: Table, role: str) -> list[str]:
    """The unused columns whose header and values both suit the role."""
    alike = [name for name in table.unused if resembles(name, role, table.schema.events)]
    alike = [name for name in alike if _share_filled(table, name) >= _LEAST_FILLED]
    return [name for name in alike if _values_suit(role, _values(table, name))]


def _share_filled(table: Table, header: str) -> float:
    shares = table.cells[header].value_counts(normalize=True)
    return float(sum(share for cell, share in shares.items() if not is_missing(cell)))


def _values_suit(role: str, cells: list[Cell]) -> bool:
    if not cells:
        return False
    if role == "year":
        return all(parses(lambda cell: parse_year(cell, True, True), cell) for cell in cells)
    if role == "age":
        return all(parses(parse_age, cell) for cell in cells)
    if role == "cluster":
        return len(cells) > 2
    if role in _WHOLE:
        return all(label(cell).replace(",", "").isdecimal() for cell in cells)
    if role == "positive":
        return all(is_result(cell) or label(cell).isdecimal() for cell in cells)
    return all(is_number(cell) or is_dash(cell) or limit_of(cell) for cell in cells)


def _is_accepted(table: Table, roles: dict[str, str], dry_run: DryRun | None) -> bool:
    """Whether the reader gets through these columns.

    It may still stop to ask of something else, such as the population. That is no fault of theirs.
    """
    if dry_run is None or table.reread is None:
        return False
    try:
        dry_run(table.reread({table.schema.said(role): name for role, name in roles.items()}))
    except InputError as error:
        message = error.message
        is_question = bool(message.remedy.flags)
        is_of_these = message.column in roles.values() and message.column != roles.get("year")
        return is_question and not is_of_these
    return True


def name_unused_columns(table: Table, roles: Sequence[str]) -> None:
    """Doubt a column that is left unused, though it suits one of these roles, which is empty."""
    for role in roles:
        if table.has(role) or role in table.named:
            continue
        said = table.schema.said(role)
        for name in fitting_columns(table, role)[:1]:
            table.doubts.append(
                Message(
                    f"Column {name!r} was not used, but looks like the {said} column, which "
                    "would change the answer.",
                    "If it is, give " + advise("--column", f"{said}={name}") + ".",
                    column=name,
                )
            )
