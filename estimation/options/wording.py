"""Options as Python arguments, or as the keys of an analysis file."""

import json
import math
import textwrap
from functools import partial
from typing import NamedTuple

from estimation.messages import Aside, Command, Flag, Mention, Text
from estimation.options.declaration import Declared, declarations
from estimation.options.shared import Options, ReadingFlags


def parameters(options: type) -> str:
    """The `Args` section of a docstring."""
    lines = ["Args:"]
    for declared in declarations(options).values():
        option = declared.option
        text = declared.sentence(option.python or option.example)
        if option.table:
            text += " A path or a DataFrame."
        if declared.limits:
            text += f" It must be {declared.limits}."
        lines += textwrap.wrap(
            f"{declared.name}: {text}", 96, initial_indent=" " * 4, subsequent_indent=" " * 8
        )
    return "\n".join(lines)


class _Style(NamedTuple):
    """How a language writes an argument, a pair in a mapping, a switch, and a key of `reading`."""

    argument: str
    pair: str
    switch: dict[bool, str]
    of_reading: str


_PYTHON = _Style("{}={}", "{}: {}", {True: "True", False: "False"}, 'reading={{"{}": {}}}')
_TOML = _Style("{} = {}", "{} = {}", {True: "true", False: "false"}, "{} = {} under [reading]")


def as_arguments(text: Text, options: type[Options]) -> str:
    """With each option as the Python argument."""
    return text.worded(partial(_mention, options, _PYTHON))


def as_keys(text: Text, options: type[Options]) -> str:
    """With each option as a line of an analysis file."""
    return text.worded(partial(_mention, options, _TOML))


def _mention(options: type[Options], style: _Style, mention: Mention) -> str:
    if isinstance(mention, Command):
        return str(mention)
    if isinstance(mention, Aside):
        return f" ({_argument(options, style, mention.flag)})"
    if isinstance(mention, Flag):
        return _argument(options, style, mention)
    by_name: dict[str, list[Flag]] = {}  # an option that is repeated is one list or mapping
    for flag in mention.flags:
        by_name.setdefault(flag.name, []).append(flag)
    arguments = [_argument(options, style, *flags, advised=True) for flags in by_name.values()]
    if style is _TOML:
        return " and ".join(arguments)
    if mention.command:
        return f"{options.function}(..., {', '.join(arguments)})"
    return ", ".join(arguments)


def _argument(options: type[Options], style: _Style, *flags: Flag, advised: bool = False) -> str:
    first = flags[0]
    for declared in declarations(ReadingFlags).values():
        if declared.flag == first.name and first.value is None:
            return f'reading["{declared.name}"]' if style is _PYTHON else f"reading.{declared.name}"
        if declared.flag == first.name:
            return style.of_reading.format(declared.name, _value(declared, style, flags))
    for declared in declarations(options).values():
        if first.name == f"--no-{declared.name}":
            return style.argument.format(declared.name, style.switch[False])
        if declared.flag != first.name:
            continue
        if first.value is not None:
            return style.argument.format(declared.name, _value(declared, style, flags))
        if advised and declared.typed_as is bool:
            return style.argument.format(declared.name, style.switch[True])
        return declared.name
    return str(first)  # an option of another command


def _value(declared: Declared, style: _Style, flags: tuple[Flag, ...]) -> str:
    if declared.is_mapping and all("=" in str(flag.value) for flag in flags):
        pairs = []
        for flag in flags:
            key, _, value = str(flag.value).partition("=")
            pairs.append(style.pair.format(_quoted(key), value if flag.blank else _quoted(value)))
        return "{" + ", ".join(pairs) + "}"
    if declared.is_list:
        return f"[{', '.join(map(_literal, flags))}]"
    return _literal(flags[0])


def _literal(flag: Flag) -> str:
    """Numbers and placeholders stand as they are, and other words are quoted."""
    value = str(flag.value)
    if (flag.blank and "=" not in value) or _is_number(value):
        return value
    return _quoted(value)


def _is_number(word: str) -> bool:
    try:
        return not math.isnan(float(word))
    except ValueError:
        return False


def _quoted(word: str) -> str:
    return json.dumps(word, ensure_ascii=False)
