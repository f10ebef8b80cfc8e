"""The user's changes to a reading. A flag, a menu and an answer to a question all come here."""

import re
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from estimation.errors import InputError, require_known
from estimation.messages import flag
from estimation.options.declaration import declarations
from estimation.options.shared import SECOND_TABLES, ReadingFlags
from estimation.tables.reading import TYPED, Reading

_RECODE = re.compile(r"([^:]+):(.*?)(?<![<>])=(.*)", re.DOTALL)  # OLD may be like >=65
_FOR = re.compile(r"([a-z_-]+):([a-z_-]+)(?:=(.*))?", re.DOTALL)


def edited(reading: Reading, option: str, value: Any) -> Reading:
    """Return the reading as one option changes it, such as "total" with "Region=Wales"."""
    match option:
        case "column":
            role, _, name = value.partition("=")
            return with_role(reading, role, name)
        case "by":
            return reading.changed(TYPED, value, use="group")
        case "ignore":
            return reading.changed(TYPED, value, use="ignore", role="", values=None)
        case "fill_down":
            return reading.changed(TYPED, value, fill_down=True)
        case "where":
            return reading.changed(TYPED, where=_joined(reading.where, [value]))
        case "total":
            return _with_total(reading, value)
        case "no_total":
            return _without_total(reading, value)
        case "recode":
            return _with_recode(reading, value)
        case "for_table":
            return _with_second_table(reading, value)
        case "shape" if value != reading.shape:
            return reading.changed(TYPED, shape=value, across=None, groups_in=None)
    return reading.changed(TYPED, **{option: value})


def with_role(reading: Reading, role: str, name: str) -> Reading:
    """Move a role to a column. An empty name says that no column has the role."""
    earlier = reading.roles.get(role)
    if earlier is not None and earlier != name:
        reading = reading.changed(TYPED, earlier, role=None)
    others = tuple(other for other in reading.no_roles or () if other != role)
    if not name:
        return reading.changed(TYPED, no_roles=(*others, role))
    if reading.column(name).use == "ignore":
        reading = reading.changed(TYPED, name, use=None)
    return replace(reading.changed(TYPED, name, role=role), no_roles=others or None)


def _joined(earlier: Iterable[str] | None, more: Iterable[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys([*(earlier or ()), *more]))


def _without(values: Iterable[str] | None, value: str) -> tuple[str, ...] | None:
    return None if values is None else tuple(other for other in values if other != value)


def _with_total(reading: Reading, typed: str) -> Reading:
    name, equals, value = typed.partition("=")
    if not (name and equals):
        remedy = "Write it like " + flag("--total", "Region=All of Wales") + "."
        raise InputError(flag("--total", typed) + " is not COLUMN=VALUE.", remedy)
    column = reading.column(name)
    totals = _joined(column.totals, [value])
    return reading.changed(TYPED, name, totals=totals, labels=_without(column.labels, value))


def _without_total(reading: Reading, typed: str) -> Reading:
    """Without a value, no value of the column is a total."""
    name, equals, value = typed.partition("=")
    column = reading.column(name)
    if equals:
        totals = _without(column.totals, value)
        return reading.changed(TYPED, name, totals=totals, labels=_joined(column.labels, [value]))
    labels = column.labels and _joined(column.labels, column.totals or ())
    holds = None if column.holds == "nested-ages" else column.holds
    return reading.changed(TYPED, name, totals=(), labels=labels, holds=holds)


def _with_recode(reading: Reading, typed: str) -> Reading:
    match = _RECODE.fullmatch(typed)
    if match is None:
        remedy = "Write it like " + flag("--recode", "age:75plus=75+") + "."
        raise InputError(flag("--recode", typed) + " is not COLUMN:OLD=NEW.", remedy)
    name, old, new = match.groups()
    return reading.changed(TYPED, name, recode={**(reading.column(name).recode or {}), old: new})


def _with_second_table(reading: Reading, typed: str) -> Reading:
    match = _FOR.fullmatch(typed)
    if match is None:
        remedy = "Write it like " + flag("--for", "population:header-row=3") + "."
        raise InputError(flag("--for", typed) + " is not TABLE:OPTION=VALUE.", remedy)
    table, option = (word.replace("-", "_") for word in match.group(1, 2))
    require_known("second table", table, SECOND_TABLES, about="--for")
    flags = declarations(ReadingFlags)
    known = [*(flags.keys() - {"file", "for_table"}), "column", "where"]
    require_known("option of a second table", option, sorted(known), about="--for")
    value: Any = match[3] or ""
    if option == "header_row" and not value.isdecimal():
        raise InputError(flag("--for", typed) + " gives no number of a row.")
    if option in flags and flags[option].choices:
        require_known(flag(flags[option].flag), value, flags[option].choices, about="--for")
    value = int(value) if option == "header_row" else value
    second = edited(reading.tables.get(table, Reading()), option, value)
    return replace(reading, tables={**reading.tables, table: second})
