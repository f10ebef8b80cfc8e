"""A reading as plain data, which is how JSON, Python callers and TOML files hold it."""

import re
import tomllib
from collections.abc import Mapping
from dataclasses import fields, replace
from functools import cache
from pathlib import Path
from typing import Any

import tomli_w
from pydantic import TypeAdapter, ValidationError

from estimation.errors import InputError, require_known
from estimation.messages import Message
from estimation.options.shared import SECOND_TABLES
from estimation.tables.edits import edited
from estimation.tables.reading import Column, Key, Origin, Reading
from estimation.tables.source import read_file
from estimation.tables.text import decode

READING_FORMAT_VERSION = 1
# The keys that hold lists of flags.
EDITS = ("ignore", "total", "no_total", "recode", "fill_down", "for_table")
_FIELDS = [field.name for field in fields(Reading) if field.name != "origins"]
_COLUMN_FIELDS = [field.name for field in fields(Column)]
# What copying from a web page leaves: code fences, and no-break spaces before any quoted text.
_PASTED = re.compile(r"(?m)^([^\"'\n]*?)(?:\xa0+|^```\w*$)")


def read_toml(path: Path, content: bytes | None = None, remedy: str = "") -> dict[str, Any]:
    """With `content`, the path is only a name, and nothing is read."""
    text = decode(read_file(path) if content is None else content, str(path))[0]
    try:
        return tomllib.loads(_PASTED.sub(r"\1 ", text))
    except tomllib.TOMLDecodeError as error:
        remedy = "Text needs straight quotes, and paths need forward slashes. " + remedy
        raise InputError(f"not valid TOML: {error}.", remedy, file=str(path)) from None


def load(path: Path) -> dict[str, Any]:
    """Read a saved reading, or the reading inside an analysis file."""
    keys = read_toml(path)
    if "command" in keys:
        keys = keys.get("reading", {})
    try:
        from_plain(keys)
    except InputError as error:
        raise InputError(error.message.changed(file=str(path))) from None
    return keys


def combined(stored: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """The keys of a stored reading, with others that overrule them or add to their lists."""
    keys = {**stored, **given}
    for key in stored.keys() & given.keys() & set(EDITS):
        keys[key] = [*_checked(_Texts, stored[key], key), *_checked(_Texts, given[key], key)]
    if "shape" in given and given["shape"] != stored.get("shape"):
        keys = {key: value for key, value in keys.items() if key not in ("across", "groups_in")}
    return keys


def from_plain(given: Any) -> Reading:
    """Check the keys of a reading. Those in `EDITS` change what the others say."""
    keys = {key: value for key, value in (given or {}).items() if value is not None}
    version = keys.pop("format_version", READING_FORMAT_VERSION)
    if version != READING_FORMAT_VERSION:
        finding = f"the reading's format_version is {version!r}, and this release reads 1."
        raise InputError(finding, "Upgrade epi-estimation.")
    for key in keys:
        require_known("reading option", key, [*_FIELDS, *EDITS, "doubts"])
    edits = [(key, item) for key in EDITS for item in _checked(_Texts, keys.pop(key, ()), key)]
    doubts = _checked(_Doubts, keys.pop("doubts", ()), "doubts")
    tables = _checked(_Tables, keys.pop("tables", {}), "tables")
    columns = _checked(_Tables, keys.pop("columns", {}), "columns")
    for name in tables:
        require_known("second table", name, SECOND_TABLES)
    for key in (key for column in columns.values() for key in column):
        require_known("key of a column", key, _COLUMN_FIELDS)

    reading = replace(
        _checked(Reading, keys, "reading"),
        columns={name: _checked(Column, column, name) for name, column in columns.items()},
        tables={name: from_plain(table) for name, table in tables.items()},
        origins={
            (column, name): Origin("guess", "an earlier run guessed so", Message(doubt))
            for column, name, doubt in doubts
        },
    )
    for key, item in edits:
        reading = edited(reading, key, item)
    return reading


_Texts = tuple[str, ...]
_Doubts = tuple[tuple[str, str, str], ...]  # each has a column, a field and what is stated of it
_Tables = dict[str, dict[str, Any]]


@cache
def _adapter(kind: Any) -> TypeAdapter[Any]:
    config: Any = {"coerce_numbers_to_str": True, "arbitrary_types_allowed": True}
    return TypeAdapter(tuple[kind], config=config)  # a dataclass takes its config from outside


def _checked(kind: Any, value: Any, place: str) -> Any:
    if kind is _Texts and isinstance(value, str):
        value = [value]
    try:
        return _adapter(kind).validate_python([value])[0]
    except ValidationError as error:
        problem = error.errors()[0]
        key = next((str(step) for step in problem["loc"] if isinstance(step, str)), "the value")
        if problem["type"] == "literal_error":
            known = re.findall("'(.*?)'", problem["ctx"]["expected"])
            require_known(key, str(problem["input"]), known)
        reason = problem["msg"].replace("Input", "It")
        raise InputError(f"In {place!r}, {key} cannot be {problem['input']!r}. {reason}.") from None


def to_plain(reading: Reading) -> dict[str, Any]:
    """Return the fields that have been decided."""
    keys = {"format_version": READING_FORMAT_VERSION, **_decided(reading, _FIELDS)}
    del keys["columns"], keys["tables"]
    doubts = {origin.doubt.finding: key for key, origin in reading.origins.items() if origin.doubt}
    if doubts:
        keys["doubts"] = [[*key, str(doubt)] for doubt, key in doubts.items()]
    if reading.columns:
        keys["columns"] = {
            name: _decided(column, _COLUMN_FIELDS) for name, column in reading.columns.items()
        }
    if reading.tables:
        keys["tables"] = {name: to_plain(table) for name, table in reading.tables.items()}
    return keys


def _decided(value: Reading | Column, names: list[str]) -> dict[str, Any]:
    found = {name: getattr(value, name) for name in names}
    return {name: _as_lists(item) for name, item in found.items() if item is not None}


def _as_lists(value: Any) -> Any:
    return [_as_lists(item) for item in value] if isinstance(value, tuple) else value


def decisions(reading: Reading) -> list[dict[str, str]]:
    """List each field that has been decided, with who decided it and why."""
    plain = to_plain(reading)
    values: dict[Key, Any] = {("", name): plain[name] for name in _FIELDS if name in plain}
    for column, keys in plain.get("columns", {}).items():
        values |= {(column, name): value for name, value in keys.items()}
    listed = []
    for (column, name), value in values.items():
        if name not in ("columns", "tables", "labels", "settled"):
            by, reason, _ = reading.origin(name, column)
            decision = {"column": column, "field": name, "value": inline(value)}
            listed.append(decision | {"by": by, "reason": reason})
    return listed


def inline(value: Any) -> str:
    """Write a value as TOML on one line, which tomli_w does not do for tables and lists."""
    if isinstance(value, Mapping):
        pairs = ", ".join(_line(key, item) for key, item in value.items())
        return f"{{ {pairs} }}" if pairs else "{}"
    if isinstance(value, list):
        return f"[{', '.join(map(inline, value))}]"
    return tomli_w.dumps({"value": value}).removeprefix("value = ").strip()


def _line(key: str, value: Any) -> str:
    return tomli_w.dumps({key: 0}).removesuffix("0\n") + inline(value)


def to_toml(keys: Mapping[str, Any], path: tuple[str, ...] = ()) -> str:
    """Write a reading with one line for each column. `path` names the table that holds it."""
    lines = [f"[{'.'.join(path)}]"] if path else []
    lines += [_line(key, value) for key, value in keys.items() if key not in ("columns", "tables")]
    if keys.get("columns"):
        lines += ["", f"[{'.'.join((*path, 'columns'))}]"]
        lines += [_line(name, column) for name, column in keys["columns"].items()]
    for name, table in keys.get("tables", {}).items():
        lines += ["", to_toml(table, (*path, "tables", name)).rstrip()]
    return "\n".join(lines) + "\n"
