"""What someone has entered for one analysis, and the call and command that it stands for."""

import shlex
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from estimation.app.labels import Problem, option_label
from estimation.bundled import EXAMPLE_PREFIX, EXAMPLES, Example
from estimation.commands import ANALYSES
from estimation.errors import InputError
from estimation.options.declaration import Declared, flags_of
from estimation.options.flags import arguments_of
from estimation.tables.source import Source, open_source

GROUPS = "groups"  # a choice in the menu of roles
_NO_FIELD = ("by", "columns", "workers")  # the first two are the menus above the table
_WITHOUT_TABLES = {
    "ohmori": Example(
        "eradication",
        "Japan's risk of infection (Ohmori 1991)",
        (("risk", "0.04"), ("declines", "1947:0.10\n1977:0.05"), ("country", "Japan")),
    ),
    "schoolgirls": Example(
        "vaccination",
        "Vaccinating 90% of schoolgirls",
        (("life_expectancy", "80"), ("r0", "7"), ("girls", "14:0.9")),
    ),
    "schools": Example(
        "plan",
        "Thirty schools of 200 children",
        (
            *(("risk", "0.01"), ("decline", "0.05"), ("ages", "6:14")),
            *(("clusters", "30"), ("cluster_size", "200")),
        ),
    ),
}
Entry = str | bool | tuple[str, ...]


class BadEntries(Exception):
    def __init__(self, problems: list[Problem]) -> None:
        self.problems = problems


def examples_of(command: str) -> dict[str, Example]:
    return {name: e for name, e in (EXAMPLES | _WITHOUT_TABLES).items() if e.command == command}


@dataclass
class Entries:
    """A table is only ever a `Source` that holds its own bytes, or a bundled example.

    Nothing here turns text into a path, so nothing that a browser sends can name one.
    """

    command: str
    values: dict[str, Entry] = field(default_factory=dict)
    files: dict[str, Source] = field(default_factory=dict)
    roles: dict[str, str] = field(default_factory=dict)  # as chosen, by column; "" is none
    found: dict[str, str] = field(default_factory=dict)  # as the reader took them, by column
    saved_roles: dict[str, str] = field(default_factory=dict)  # of a saved analysis, by role

    @classmethod
    def of_example(cls, command: str, name: str) -> "Entries":
        entries = cls(command, dict(examples_of(command)[name].flags))
        if by := entries.values.pop("by", None):
            entries.roles[str(by)] = GROUPS
        if name in EXAMPLES:
            entries.files["data"] = open_source(EXAMPLE_PREFIX + name)
        return entries

    @property
    def declared(self) -> list[Declared]:
        return flags_of(ANALYSES[self.command])

    @property
    def main_table(self) -> str | None:
        return next((d.name for d in self.declared if d.name in ("data", "serosurvey")), None)

    @property
    def fields(self) -> list[Declared]:
        return [d for d in self.declared if d.name not in (*_NO_FIELD, self.main_table)]

    def give_file(self, name: str, source: Source | None) -> None:
        """The roles chosen stay: a corrected file has the same columns."""
        self.files.pop(name, None)
        self.files |= {name: source} if source else {}
        if name == self.main_table:
            self.found = {}

    def choose_role(self, column: str, role: str) -> None:
        self.roles.pop(column, None)  # so that the latest choice is the last, and prevails
        self.roles[column] = role
        self.saved_roles = {r: name for r, name in self.saved_roles.items() if name != column}

    def _columns(self) -> dict[str, str]:
        chosen = {column: role for column, role in self.roles.items() if role != GROUPS}
        taken = {self.found[column]: "" for column in chosen if column in self.found}
        return taken | self.saved_roles | {role: column for column, role in chosen.items() if role}

    def flags(self, for_preview: bool = False) -> dict[str, Any]:
        """As the command line would parse them. A preview passes over what is not yet right."""
        flags: dict[str, Any] = dict(self.files)
        problems = []
        for declared in (d for d in self.fields if not d.option.table):
            try:
                value = _parsed(declared, self.values.get(declared.name, ""))
            except InputError as error:
                problems.append(Problem(declared.name, str(error)))
            else:
                flags |= {} if value is None else {declared.name: value}
        if self.main_table in self.files:
            flags["by"] = [column for column, role in self.roles.items() if role == GROUPS]
            flags["columns"] = [f"{role}={name}" for role, name in self._columns().items()]
        elif self.main_table == "data":
            problems.insert(0, Problem("table", "Choose a file, paste cells or pick an example."))
        if problems and not for_preview:
            raise BadEntries(problems)
        return flags

    def arguments(self, flags: Mapping[str, Any]) -> dict[str, Any]:
        return arguments_of(ANALYSES[self.command], dict(flags))

    def as_command(self, flags: Mapping[str, Any]) -> str:
        words = ["estimate", self.command]
        for declared in (d for d in self.declared if d.name in flags):
            value = flags[declared.name]
            if isinstance(value, bool):
                words.append(declared.flag if value else f"--no-{declared.flag.removeprefix('--')}")
                continue
            for item in value if isinstance(value, list) else [value]:
                words += [declared.flag] * (not declared.positional) + [str(_plain(item))]
        return shlex.join([*words, "--out", "report"])

    def as_python(self, flags: Mapping[str, Any]) -> str:
        function, arguments = ANALYSES[self.command].function, self.arguments(flags)
        given = [repr(arguments.pop("data").name)] if "data" in arguments else []
        given += [f"{name}={_plain(value)!r}" for name, value in arguments.items()]
        return (
            f"from estimation import {function}\n\nresult = "
            f"{function}({', '.join(given)})\nresult.save('report')"
        )


def _plain(value: Any) -> Any:
    return value.name if isinstance(value, Source) else value


def _parsed(declared: Declared, entry: Entry) -> Any:
    """None for a field that is left at its default."""
    if isinstance(entry, bool):
        return None if entry == declared.default else entry
    if isinstance(entry, tuple):
        return None if entry in ((), declared.default) else list(entry)
    items = [line.strip() for line in entry.splitlines() if line.strip()]
    if not items and declared.required:
        raise InputError(f"Fill in “{option_label(declared.name)}”.")
    typed = [
        _number(item, declared.typed_as) if declared.typed_as in (int, float) else item
        for item in items
    ]
    return (typed if declared.repeats else typed[0]) if typed else None


def _number(text: str, kind: type) -> float:
    try:
        return (
            float(f"{float(text[:-1]) / 100:.12g}")
            if kind is float and text.endswith("%")
            else kind(text)
        )
    except ValueError:
        wanted = "a whole number, such as 2030" if kind is int else "a number, such as 0.05"
        raise InputError(f"“{text}” cannot be used here. Write {wanted}.") from None
