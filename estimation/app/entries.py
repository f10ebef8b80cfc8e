"""What someone has entered for one analysis, and the call and command that it stands for."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from estimation.app.labels import IN_MENUS, LISTS_OF_COLUMNS, MAIN_TABLES, TABLE, option_label
from estimation.app.problems import Problem, declared_by_flag
from estimation.bundled import EXAMPLE_PREFIX, EXAMPLES, Example
from estimation.commands import ANALYSES
from estimation.errors import InputError
from estimation.messages import command_line
from estimation.options.declaration import Declared, flags_of
from estimation.options.flags import arguments_of
from estimation.tables.source import Source, open_source

GROUPS = "by"  # a choice in the menu of roles
_NO_FIELD = (*IN_MENUS, "workers")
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
            ("risk", "0.01"),
            ("decline", "0.05"),
            ("ages", "6:14"),
            ("clusters", "30"),
            ("cluster_size", "200"),
        ),
    ),
}
Entry = str | bool | tuple[str, ...]


class BadEntries(Exception):
    def __init__(self, problems: list[Problem]) -> None:
        self.problems = problems


def examples_of(command: str) -> dict[str, Example]:
    examples = EXAMPLES | _WITHOUT_TABLES
    return {name: example for name, example in examples.items() if example.command == command}


@dataclass
class Entries:
    """A table is only ever a `Source` that holds its own bytes, or a bundled example.

    Nothing here turns text into a path, so nothing that a browser sends can name one.
    """

    command: str
    values: dict[str, Entry] = field(default_factory=dict)
    files: dict[str, Source] = field(default_factory=dict)
    roles: dict[str, str] = field(default_factory=dict)  # as chosen, by column; "" is none
    read_roles: dict[str, str] = field(default_factory=dict)  # as the reader took them, by column
    saved_roles: dict[str, str] = field(default_factory=dict)  # of a saved analysis, by role
    # The values that an example, a menu of the file's values or a remedy set for this table.
    of_table: dict[str, Entry] = field(default_factory=dict)

    @classmethod
    def of_example(cls, command: str, name: str) -> "Entries":
        entries = cls(command, dict(examples_of(command)[name].flags))
        if "by" in entries.values:
            entries.roles[str(entries.values.pop("by"))] = GROUPS
        entries.of_table = dict(entries.values)
        if name in EXAMPLES:
            entries.files["data"] = open_source(EXAMPLE_PREFIX + name)
        return entries

    @property
    def declared(self) -> list[Declared]:
        return flags_of(ANALYSES[self.command])

    @property
    def main_table(self) -> str | None:
        return next((option.name for option in self.declared if option.name in MAIN_TABLES), None)

    @property
    def fields(self) -> list[Declared]:
        """The options of the form."""
        elsewhere = (*_NO_FIELD, self.main_table)
        return [option for option in self.declared if option.name not in elsewhere]

    @property
    def value_fields(self) -> list[Declared]:
        """Those of them that are typed or ticked, and not uploaded."""
        return [declared for declared in self.fields if not declared.option.table]

    @property
    def lists_of_columns(self) -> list[str]:
        return [declared.name for declared in self.declared if declared.name in LISTS_OF_COLUMNS]

    @property
    def conditions(self) -> list[str]:
        return _lines(str(self.values.get("where", "")))

    @property
    def file_names(self) -> dict[str, str]:
        return {option: source.name for option, source in self.files.items()}

    def give_file(self, name: str, source: Source | None) -> list[str]:
        """Returns the options that were cleared, because they were set for another table.

        A file of the same name is a corrected one, and keeps them. Roles stay with any file that
        has their columns, unless they were an example's.
        """
        earlier = self.files.pop(name, None)
        if source is not None:
            self.files[name] = source
        if name != self.main_table:
            return []
        self.read_roles = {}
        if earlier is not None:
            if source is not None and source.name == earlier.name:
                return []
            self.saved_roles = {}
            if earlier.name.startswith(EXAMPLE_PREFIX):
                self.roles = {}
        return self._clear_those_of_table()

    def _clear_those_of_table(self) -> list[str]:
        """A value that the user has since changed is their own."""
        cleared = []
        for name, value in self.of_table.items():
            if value and self.values.get(name) == value:
                del self.values[name]
                cleared.append(name)
        self.of_table = {}
        return cleared

    def set_for_table(self, name: str, entry: Entry) -> None:
        self.values[name] = entry
        self.of_table[name] = entry

    def apply(self, flag: str, value: str | None) -> str | None:
        """Enter an option as if it were added to the command. Returns its name, if it has one."""
        declared = declared_by_flag(self.command).get(flag)
        if declared is None or declared.option.table:
            return None
        name = declared.name
        if declared.typed_as is bool:
            self.set_for_table(name, flag == declared.flag)
        elif value is None:
            return None
        elif name in LISTS_OF_COLUMNS:
            self._list_column(value, name)
        elif name == "columns":
            self._name_column(value)
        elif declared.repeats:
            self.set_for_table(name, _with_item(declared, self.values.get(name, ""), value))
        else:
            self.set_for_table(name, value)
        return name

    def _list_column(self, column: str, name: str) -> None:
        """It keeps a role that the user gave it, as a year does that also makes groups."""
        role = self.roles.get(column)
        if role and role not in LISTS_OF_COLUMNS:
            self.saved_roles[role] = column
        self.roles[column] = name

    def _name_column(self, pair: str) -> None:
        role, _, column = pair.partition("=")
        self.roles = {name: chosen for name, chosen in self.roles.items() if chosen != role}
        if column:
            self.choose_role(column, role)
        else:
            self.saved_roles[role] = ""

    def choose_role(self, column: str, role: str) -> None:
        self.roles.pop(column, None)  # so that the latest choice is the last, and prevails
        self.roles[column] = role
        saved = self.saved_roles.items()
        self.saved_roles = {saved_role: name for saved_role, name in saved if name != column}

    def _columns(self) -> dict[str, str]:
        """By role, its column. A role that was taken from the reader's choice has none."""
        withdrawn = {}
        chosen = {}
        for column, role in self.roles.items():
            if role in LISTS_OF_COLUMNS:
                continue
            if column in self.read_roles:
                withdrawn[self.read_roles[column]] = ""
            if role:
                chosen[role] = column
        return withdrawn | self.saved_roles | chosen

    def flags(self, for_preview: bool = False) -> dict[str, Any]:
        """As the command line would parse them. A preview passes over what is not yet right."""
        flags: dict[str, Any] = dict(self.files)
        problems = []
        for declared in self.value_fields:
            try:
                value = _parsed(declared, self.values.get(declared.name, ""))
            except InputError as error:
                problems.append(Problem(declared.name, str(error)))
                continue
            if value is not None:
                flags[declared.name] = value
        if self.main_table in self.files:
            for name in self.lists_of_columns:
                flags[name] = [column for column, role in self.roles.items() if role == name]
            flags["columns"] = [f"{role}={name}" for role, name in self._columns().items()]
        elif self.main_table == "data":
            problems.insert(0, Problem(TABLE, "Choose a file, paste cells or pick an example."))
        if problems and not for_preview:
            raise BadEntries(problems)
        return flags

    def arguments(self, flags: Mapping[str, Any]) -> dict[str, Any]:
        return arguments_of(ANALYSES[self.command], dict(flags))

    def as_command(self, flags: Mapping[str, Any]) -> str:
        words = ["estimate", self.command]
        for declared in self.declared:
            if declared.name in flags:
                words += _typed_words(declared, flags[declared.name])
        return command_line([*words, "--out", "report"])

    def as_python(self, flags: Mapping[str, Any]) -> str:
        function = ANALYSES[self.command].function
        arguments = self.arguments(flags)
        given = []
        if "data" in arguments:
            given.append(repr(arguments.pop("data").name))
        given += [f"{name}={_by_name(value)!r}" for name, value in arguments.items()]
        return (
            f"from estimation import {function}\n\n"
            f"result = {function}({', '.join(given)})\n"
            "result.save('report')"
        )


def _typed_words(declared: Declared, value: Any) -> list[str]:
    if isinstance(value, bool):
        return [declared.flag if value else declared.negative_flag]
    items = value if isinstance(value, list) else [value]
    words = []
    for item in items:
        if not declared.positional:
            words.append(declared.flag)
        words.append(str(_by_name(item)))
    return words


def _by_name(value: Any) -> Any:
    return value.name if isinstance(value, Source) else value


def _lines(text: str) -> list[str]:
    return [line.strip() for line in text.splitlines() if line.strip()]


def _with_item(declared: Declared, entry: Entry, item: str) -> Entry:
    """As on the command line, the first item that is given replaces the default."""
    if declared.choices:
        return tuple(dict.fromkeys([*(_parsed(declared, entry) or ()), item]))
    return "\n".join(dict.fromkeys([*_lines(str(entry)), item]))


def _parsed(declared: Declared, entry: Entry) -> Any:
    """None for a field that is left at its default."""
    if isinstance(entry, bool):
        return None if entry == declared.default else entry
    if isinstance(entry, tuple):
        return None if entry in ((), declared.default) else list(entry)
    items: list[Any] = _lines(entry)
    if not items:
        if declared.required:
            raise InputError(f"Fill in “{option_label(declared.name)}”.")
        return None
    if declared.typed_as in (int, float):
        items = [_number(item, declared.typed_as) for item in items]
    return items if declared.repeats else items[0]


def _number(text: str, kind: type) -> float:
    try:
        if kind is float and text.endswith("%"):
            share = float(text.removesuffix("%")) / 100
            return float(f"{share:.12g}")  # 0.007 for 0.7%, and not 0.006999999999999999
        return kind(text)
    except ValueError:
        wanted = "a whole number, such as 2030" if kind is int else "a number, such as 0.05"
        raise InputError(f"“{text}” cannot be used here.", f"Write {wanted}.") from None
