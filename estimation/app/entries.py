"""What someone has entered for one analysis, and the call and command that it stands for."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from estimation.app.labels import IN_MENUS, LISTS_OF_COLUMNS, MAIN_TABLES, TABLE, option_label
from estimation.app.problems import Problem, declared_by_flag
from estimation.bundled import EXAMPLE_PREFIX, EXAMPLES, Example
from estimation.commands import ANALYSES
from estimation.errors import InputError
from estimation.inspect.options import InspectOptions
from estimation.messages import command_line
from estimation.options.declaration import Declared, flags_of
from estimation.options.flags import arguments_of
from estimation.tables.saved import combined
from estimation.tables.source import Source, open_source

GROUPS = "by"  # a choice in the menu of roles
_NO_FIELD = (*IN_MENUS, "workers", "file")  # no text from a browser may name a file
_RESULTS = ("positive", "induration", "value", "antigen")  # a survey reads only one of these
# The options that describe a table, and so never pass to another.
_OF_A_TABLE = {
    *(declared.name for declared in flags_of(InspectOptions)),
    *("adjust", "counts", "fit", "through", "living", "title", "baseline"),
} - {"level", "seed"}
_SAVED_READING = "analysis.toml"  # where the zip of the results keeps it
_LINES_COMPARED = 2**16  # bytes, by which two files are judged to be versions of one table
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


@dataclass(frozen=True)
class _Likeness:
    """Enough of a file to know it again, also after a few of its cells were corrected."""

    name: str
    checksum: str
    lines: frozenset[bytes] | None  # below the first; None if the file is not text

    @classmethod
    def of(cls, source: Source) -> "_Likeness":
        start = source.raw[:_LINES_COMPARED]
        lines = None if b"\0" in start else frozenset(start.splitlines()[1:])
        return cls(source.name, source.checksum, lines)

    def is_like(self, other: "_Likeness") -> bool:
        if self.checksum == other.checksum:
            return True
        if self.lines is None or other.lines is None:
            return self.name == other.name
        shared = len(self.lines & other.lines)
        return self.name == other.name and 2 * shared > max(len(self.lines), len(other.lines))


@dataclass
class Entries:
    """A table is only ever a `Source` that holds its own bytes, or a bundled example.

    Nothing here turns text into a path, so nothing that a browser sends can name one. Nothing here
    holds a guess either: the menus change the reading through the same options as a command does.

    Attributes:
        values: By option. `columns`, `by` and `adjust` are set in the menus above the table.
        saved_reading: That of a saved analysis, which the options change.
        of_table: The further values that an example, a saved analysis or a remedy has set.
        awaits_table: Whether a saved analysis was opened without its table.
        earlier: What was entered for each table that has been replaced.
    """

    command: str
    values: dict[str, Entry] = field(default_factory=dict)
    files: dict[str, Source] = field(default_factory=dict)
    saved_reading: dict[str, Any] = field(default_factory=dict)
    of_table: dict[str, Entry] = field(default_factory=dict)
    awaits_table: bool = False
    earlier: "list[tuple[_Likeness, Entries]]" = field(default_factory=list, compare=False)

    @classmethod
    def of_example(cls, command: str, name: str) -> "Entries":
        entries = cls(command, dict(examples_of(command)[name].flags))
        if "by" in entries.values:
            entries.values["by"] = (str(entries.values["by"]),)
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

    def listed(self, name: str) -> list[str]:
        """The items of an option that repeats."""
        entry = self.values.get(name, "")
        return list(entry) if isinstance(entry, tuple) else _lines(str(entry))

    def set_listed(self, name: str, items: Iterable[str]) -> None:
        items = tuple(dict.fromkeys(items))
        self.values[name] = items if name in IN_MENUS else "\n".join(items)

    @property
    def file_names(self) -> dict[str, str]:
        return {option: source.name for option, source in self.files.items()}

    def give_file(self, name: str, source: Source | None) -> list[str]:
        """Returns the options that were cleared or restored, because they belong to a table.

        A corrected file keeps what was entered for it, and a table that comes back gets it again.
        """
        previous = self.files.pop(name, None)
        changed: list[str] = []
        likeness = None if source is None else _Likeness.of(source)
        is_corrected = previous and likeness and likeness.is_like(_Likeness.of(previous))
        if name == self.main_table and not (is_corrected or self.awaits_table):
            taken = self._take_those_of_table(had_table=previous is not None)
            if previous is not None:
                self.earlier.append((_Likeness.of(previous), taken))
            changed = [option for option, value in taken.values.items() if value] + list(
                taken.files
            )
            for kept in [
                kept for known, kept in self.earlier if likeness and known.is_like(likeness)
            ][-1:]:
                self.values |= kept.values
                self.files |= kept.files
                self.saved_reading, self.of_table = kept.saved_reading, kept.of_table
                changed += kept.values
        if source is not None:
            self.files[name] = source
            self.awaits_table &= name != self.main_table
        return list(dict.fromkeys(changed))

    def _take_those_of_table(self, had_table: bool) -> "Entries":
        """Before the first table, what the user has typed is meant for that table."""
        taken = Entries(self.command, saved_reading=self.saved_reading, of_table=self.of_table)
        for name, value in list(self.values.items()):
            if self.of_table.get(name) == value or (had_table and name in _OF_A_TABLE):
                taken.values[name] = self.values.pop(name)
        if had_table:
            taken.files, self.files = self.files, {}
        self.saved_reading, self.of_table = {}, {}
        return taken

    def set_for_table(self, name: str, entry: Entry) -> None:
        self.values[name] = entry
        self.of_table[name] = entry

    def apply(self, flag: str, value: str | None) -> str | None:
        """Enter an option as if it were added to the command. Returns its name, if it has one."""
        declared = declared_by_flag(self.command).get(flag)
        if declared is None or declared.option.table or declared.name == "file":
            return None
        name = declared.name
        if declared.typed_as is bool:
            self.set_for_table(name, flag == declared.flag)
        elif value is None:
            return None
        elif name == "columns":
            self._name_column(*value.partition("=")[::2])
        elif name in ("total", "no_total"):
            self.mark_total(value, is_total=name == "total")
        elif name in LISTS_OF_COLUMNS:
            self.set_listed(name, [*self.listed(name), value])
        elif declared.repeats:
            self.set_for_table(name, _with_item(declared, self.values.get(name, ""), value))
        else:
            self.set_for_table(name, value)
        return name

    def _name_column(self, role: str, column: str) -> None:
        """The latest choice prevails. An empty `column` says that no column has the role."""
        pairs = [pair.partition("=")[::2] for pair in self.listed("columns")]
        rivals = _RESULTS if role in _RESULTS and column else (role,)
        pairs = [(other, name) for other, name in pairs if other not in rivals]
        pairs = [(other, name) for other, name in pairs if not column or name != column]
        self.set_listed("columns", [f"{role}={name}" for role, name in (*pairs, (role, column))])

    def choose_role(self, column: str, role: str, shown: str = "") -> None:
        """Take a choice in a column's menu, which showed the role or use `shown` until now.

        A role that is taken from a column goes to no other, until the user gives it to one.
        """
        was_listed = column in self.listed(shown) if shown in LISTS_OF_COLUMNS else False
        for name in LISTS_OF_COLUMNS:
            self.set_listed(name, [other for other in self.listed(name) if other != column])
        if shown == GROUPS and not (was_listed or role):  # the reader had made the groups
            role = "ignore"
        keeps_role = role == GROUPS and shown in ("year", "stratum", "region")
        if shown and shown not in LISTS_OF_COLUMNS and not keeps_role:
            self._name_column(shown, "")
        if role in (*LISTS_OF_COLUMNS, "ignore"):
            self.set_listed(role, [*self.listed(role), column])
        elif role:
            self._name_column(role, column)

    def mark_total(self, pair: str, is_total: bool) -> None:
        """`pair` is COLUMN=VALUE, or a column alone if it has no total at all."""
        name, other = ("total", "no_total") if is_total else ("no_total", "total")
        overruled = (pair, pair.partition("=")[0])
        self.set_listed(other, [item for item in self.listed(other) if item not in overruled])
        self.set_listed(name, [*self.listed(name), pair])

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
            flags |= {name: self.listed(name) for name in IN_MENUS if self.listed(name)}
            if self.saved_reading:
                flags["file"] = _SAVED_READING
        elif self.main_table == "data":
            problems.insert(0, Problem(TABLE, "Choose a file, paste cells or pick an example."))
        if problems and not for_preview:
            raise BadEntries(problems)
        return flags

    def arguments(self, flags: Mapping[str, Any]) -> dict[str, Any]:
        """The arguments of the call. A saved reading is passed as its keys, and not as a path."""
        arguments = arguments_of(ANALYSES[self.command], dict(flags))
        if arguments.get("reading", {}).pop("file", None):
            arguments["reading"] = combined(self.saved_reading, arguments["reading"])
        return arguments

    def as_command(self, flags: Mapping[str, Any]) -> str:
        words = ["estimate", self.command]
        for declared in self.declared:
            if declared.name in flags:
                words += _typed_words(declared, flags[declared.name])
        return command_line([*words, "--out", "report"])

    def as_python(self, flags: Mapping[str, Any]) -> str:
        function = ANALYSES[self.command].function
        arguments = arguments_of(ANALYSES[self.command], dict(flags))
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
