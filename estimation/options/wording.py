"""Options in a Python caller's words: for docstrings, and for errors."""

import json
import math
import textwrap
from functools import partial

from estimation.messages import Advice, Aside, Command, Flag, Mention, Text
from estimation.options.declaration import Declared, declarations
from estimation.options.shared import Options, Reading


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


def as_arguments(text: Text, options: type[Options]) -> str:
    """With each option as the Python argument, which is also its key in an analysis file."""
    return text.worded(partial(_mention, options))


def _mention(options: type[Options], mention: Mention) -> str:
    if isinstance(mention, Command):
        return str(mention)
    if isinstance(mention, Aside):
        return f" ({_argument(options, mention.flag)})"
    if isinstance(mention, Flag):
        return _argument(options, mention)
    arguments = ", ".join(_arguments(options, mention))
    if mention.command:
        return f"{options.function}(..., {arguments})"
    return arguments


def _arguments(options: type[Options], advice: Advice) -> list[str]:
    """An option that is repeated is one argument, with a list or a mapping."""
    by_name: dict[str, list[Flag]] = {}
    for flag in advice.flags:
        by_name.setdefault(flag.name, []).append(flag)
    return [_argument(options, *flags, advised=True) for flags in by_name.values()]


def _argument(options: type[Options], *flags: Flag, advised: bool = False) -> str:
    first = flags[0]
    for declared in declarations(Reading).values():
        if declared.flag == first.name and first.value is None:
            return f'reading["{declared.name}"]'
        if declared.flag == first.name:
            return f'reading={{"{declared.name}": {_literal(first.value, first.blank)}}}'
    for declared in declarations(options).values():
        if first.name == f"--no-{declared.name}":
            return f"{declared.name}=False"
        if declared.flag != first.name:
            continue
        if first.value is not None:
            return f"{declared.name}={_value(declared, flags)}"
        if advised and declared.typed_as is bool:
            return f"{declared.name}=True"
        return declared.name
    return str(first)  # an option of another command


def _value(declared: Declared, flags: tuple[Flag, ...]) -> str:
    if declared.is_mapping and all("=" in str(flag.value) for flag in flags):
        pairs = []
        for flag in flags:
            key, _, value = str(flag.value).partition("=")
            pairs.append(f'"{key}": {value if flag.blank else _quoted(value)}')
        return "{" + ", ".join(pairs) + "}"
    if declared.is_list and not flags[0].blank:
        items = [_literal(flag.value, flag.blank) for flag in flags]
        return f"[{', '.join(items)}]"
    if declared.is_list:
        return f"[{flags[0].value}]"
    return _literal(flags[0].value, flags[0].blank)


def _literal(value: str | None, is_blank: bool) -> str:
    """Numbers and placeholders stand as they are, and other words are quoted."""
    if is_blank or _is_number(str(value)):
        return str(value)
    return _quoted(str(value))


def _is_number(word: str) -> bool:
    try:
        return not math.isnan(float(word))
    except ValueError:
        return False


def _quoted(word: str) -> str:
    return json.dumps(word, ensure_ascii=False)
