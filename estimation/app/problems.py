"""A message as the page shows it: in its words, at its field, and with buttons for its remedy."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from estimation.app.labels import (
    IN_MENUS,
    LISTS_OF_COLUMNS,
    MAIN_TABLES,
    TABLE,
    TITLES,
    choice_label,
    option_label,
    role_label,
)
from estimation.commands import ANALYSES
from estimation.messages import Advice, Aside, Command, Flag, Mention, Message, Text
from estimation.options.declaration import Declared, flags_of
from estimation.reporting.words import capital

_MENUS = "Choose each column's role in the menus above the table"
_MOST_BUTTONS = 8  # under one message


def in_page_words(text: str, command: str) -> str:
    """A message in which each option is called by its field's label."""
    message = Message.of(text)
    names = _names_by_flag(command)
    finding = _worded(message.finding, names)
    if _asks_for_roles(message.remedy) and not message.rows:
        remedy = _use_the_menus(message.remedy, names)
    else:
        remedy = _worded(message.remedy, names)
    return str(message.changed(finding=finding, remedy=remedy))


def declared_by_flag(command: str) -> dict[str, Declared]:
    options = {}
    for declared in flags_of(ANALYSES[command]):
        options[declared.flag] = declared
        if declared.default is True:
            options[declared.negative_flag] = declared
    return options


def _names_by_flag(command: str) -> dict[str, str]:
    return {flag: declared.name for flag, declared in declared_by_flag(command).items()}


def _opening(text: Text) -> str | Mention:
    """The first of its parts that is not empty."""
    return next((part for part in text.parts if part), "")


def _worded(text: Text, names: Mapping[str, str]) -> str:
    words = text.worded(partial(_mention, names))
    if isinstance(_opening(text), str):
        return words
    return capital(words)


def _mention(names: Mapping[str, str], mention: Mention) -> str:
    if isinstance(mention, Command):
        if mention.name in TITLES:
            return f"the analysis “{TITLES[mention.name]}”"
        return str(mention)
    if isinstance(mention, Aside):
        return f" ({_field(mention.flag, names)})"
    if isinstance(mention, Advice):
        return " and ".join(dict.fromkeys(_field(flag, names) for flag in mention.flags))
    return _field(mention, names)


def _field(flag: Flag, names: Mapping[str, str]) -> str:
    """Where on the page this option is set, and to what."""
    # An option that this analysis lacks has no declared name here.
    name = names.get(flag.name, flag.name.removeprefix("--").replace("-", "_"))
    value = None if flag.blank and "=" not in str(flag.value) else flag.value
    if name == "columns":
        return _role_menu(flag)
    if name in LISTS_OF_COLUMNS:
        column = f"column {value}" if value else "a column"
        return f"“{LISTS_OF_COLUMNS[name]}” in the menu above {column}"
    if value:
        return f"“{option_label(name)}” ({value})"
    return f"“{option_label(name)}”"


def _role_menu(flag: Flag) -> str:
    if flag.value is None:
        return "the menu above the column"
    role, _, column = flag.value.partition("=")
    if not column:
        return "“Not used” in the menu above the column"
    place = "its column" if flag.blank else f"column {column}"
    return f"“{role_label(role)}” in the menu above {place}"


def _asks_for_roles(remedy: Text) -> bool:
    """Whether it is a whole command to copy, or has several columns for the user to name."""
    if any(isinstance(part, Advice) and part.command for part in remedy.parts):
        return True
    return sum(flag.name == "--column" and flag.blank for flag in remedy.flags) > 1


def _use_the_menus(remedy: Text, names: Mapping[str, str]) -> str:
    fields = [_field(flag, names) for flag in remedy.flags if flag.name != "--column"]
    if fields:
        return f"{_MENUS}, or fill in {' and '.join(fields)}."
    return f"{_MENUS}."


@dataclass(frozen=True)
class Remedy:
    """A button. Its `action` is to "apply" options, go to a "field" or choose an "analysis"."""

    label: str
    action: str
    target: Any


def remedies_of(text: str, command: str) -> list[Remedy]:
    """Advice is applied as it stands. An option that the user must fill in is gone to."""
    options = declared_by_flag(command)
    applied = []
    others = []
    for part in Message.of(text).remedy.parts:
        if isinstance(part, Command) and part.name in TITLES and part.name != command:
            others.append(Remedy(f"Change to “{TITLES[part.name]}”", "analysis", part.name))
        elif isinstance(part, Advice) and _can_be_applied(part, options):
            steps = [_step(flag, options[flag.name]) for flag in part.flags]
            pairs = tuple((flag.name, flag.value) for flag in part.flags)
            applied.append(Remedy(capital(", ".join(steps)), "apply", pairs))
        elif isinstance(part, Flag | Advice):
            others += _ways_to_fields(Text(part), options)
    return list(dict.fromkeys([*applied, *others]))[:_MOST_BUTTONS]


def _can_be_applied(advice: Advice, options: Mapping[str, Declared]) -> bool:
    """Words never name a file here."""
    are_fields = [
        flag.name in options and not options[flag.name].option.table for flag in advice.flags
    ]
    return advice.can_be_run and all(are_fields)


def _step(flag: Flag, declared: Declared) -> str:
    name = declared.name
    if flag.value is None:
        verb = "tick" if flag.name == declared.flag else "untick"
        return f"{verb} “{option_label(name)}”"
    if name == "by":
        return f"analyse each “{flag.value}” apart"
    if name == "adjust":
        return f"adjust for “{flag.value}”"
    if name == "recode":
        old, _, new = flag.value.partition(":")[2].rpartition("=")
        return f"read “{old}” as " + (f"“{new}”" if new else "unknown")
    if name == "columns":
        role, _, column = flag.value.partition("=")
        if column:
            return f"read “{column}” as {role_label(role)}"
        return f"read no column as {role_label(role)}"
    if declared.choices:
        return f"{option_label(name)}: {choice_label(name, flag.value)}"
    return f"{option_label(name)}: {flag.value}"


def _ways_to_fields(text: Text, options: Mapping[str, Declared]) -> list[Remedy]:
    ways = []
    for name in [options[flag.name].name for flag in text.flags if flag.name in options]:
        if name in IN_MENUS:
            ways.append(Remedy("Go to the columns' menus", "field", "columns"))
        else:
            ways.append(Remedy(f"Go to “{option_label(name)}”", "field", name))
    return ways


@dataclass(frozen=True)
class Problem:
    """`place` is an option's name, `TABLE`, or "" for the analysis as a whole."""

    place: str
    text: str
    remedies: list[Remedy] = field(default_factory=list)


def problem_of(message: Message, command: str, files: Mapping[str, str]) -> Problem:
    """`files` has the name of the file that was given for each option."""
    place = _option_at_fault(message, _names_by_flag(command), files)
    if place in (*MAIN_TABLES, *IN_MENUS):
        place = TABLE
    return Problem(place, in_page_words(message, command), remedies_of(message, command))


def _option_at_fault(message: Message, names: Mapping[str, str], files: Mapping[str, str]) -> str:
    """The option that a message is about, or else the likeliest one to put it right."""
    if message.about is not None and message.about in names:
        return names[message.about]
    of_file = [option for option, file in files.items() if file == message.file]
    if of_file and message.rows:
        return of_file[0]
    named = [names[flag.name] for flag in message.flags if flag.name in names]
    if named and isinstance(_opening(message), Flag):
        return named[0]
    fields = []
    if "columns" not in named:
        fields = [name for name in named if name not in IN_MENUS]
    candidates = [*fields, *of_file, *named]
    return candidates[0] if candidates else ""
