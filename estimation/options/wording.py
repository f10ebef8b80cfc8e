"""Options in words: for docstrings, and for errors that reach someone who typed no flags."""

import json
import re
import shlex
import textwrap

from estimation.options.declaration import Declared, declarations
from estimation.options.shared import Reading

# A flag, and the word after it. Messages spell an option as its flag, with or without a value.
FLAG = re.compile(r"""(?<![\w/-])(--[a-z][a-z0-9-]*)(?: ('[^']*'|\S+?(?=[.,;:)]*(?:\s|$))))?""")
COMMAND = "as in: estimate "  # what comes before a whole command, at the end of a message
# Words that follow a flag as part of the sentence, and so are not its value.
PROSE = {"and", "or", "is", "are", "has", "had", "needs", "makes", "gives", "contradicts", "to"}
PROSE |= {"instead", "options", "replaces", "with", "that", "in", "for", "cannot", "role", "both"}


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


def as_arguments(message: str, options: type) -> str:
    """A message that names flags, with each as the Python argument or analysis-file key."""
    known = {declared.flag: declared for declared in declarations(options).values()}
    parts = {declared.flag: declared for declared in declarations(Reading).values()}

    def rewrite(match: re.Match[str]) -> str:
        flag, word = match[1], match[2]
        declared = known.get(flag) or parts.get(flag)
        if declared is None:
            return match[0]
        name = declared.name if flag in known else f'reading["{declared.name}"]'
        if word is None or word in PROSE or word.startswith("--") or declared.typed_as is bool:
            return name + ("" if word is None else f" {as_arguments(word, options)}")
        if flag in known:
            return f"{name}={_value(declared, word)}"
        return f'reading={{"{declared.name}": {_quoted(word)}}}'

    text, command, typed = message.partition(COMMAND)
    return FLAG.sub(rewrite, text) + (f"as in: {_as_call(typed, options)}" if command else "")


def _as_call(typed: str, options: type) -> str:
    """A command to copy, as a call of its function."""
    _, *words = shlex.split(typed)
    words = words[words[0] == "--serosurvey" :]
    flags = list(zip(words[1::2], words[2::2], strict=True))
    columns = dict(value.split("=", 1) for flag, value in flags if flag == "--column")
    pairs = ", ".join(
        f'"{role}": {name if name == "NAME" else json.dumps(name)}'
        for role, name in columns.items()
    )
    others = [as_arguments(" ".join(pair), options) for pair in flags if pair[0] != "--column"]
    given = [f"columns={{{pairs}}}"] * bool(columns) + others
    return f"{getattr(options, 'function', '')}(..., {', '.join(given)})"


def _value(declared: Declared, word: str) -> str:
    if declared.is_mapping and "=" in word:
        key, _, value = word.partition("=")
        return f'{{"{key}": {_quoted(value)}}}'
    return f"[{_quoted(word)}]" if declared.is_list and word[0] != "[" else _quoted(word)


def _quoted(word: str) -> str:
    """Numbers, placeholders in capitals, and what is Python already, stand as they are."""
    bare = re.fullmatch(r"-?\d+(\.\d+)?(e[-+]?\d+)?|nan|-?inf|[A-Z]+|['\[({].*", word)
    return word if bare else f'"{word}"'
