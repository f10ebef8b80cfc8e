"""At a terminal, ask an open question with numbered choices, and turn the answer into options."""

import sys
from collections.abc import Collection, Sequence

from estimation.messages import Advice, Choice, Flag, Message


class NoAnswer(Exception):
    """The user has given an empty answer, or has closed the input."""


def printable(text: str) -> str:
    """Return text without the control characters that a terminal would obey."""
    return "".join(char if char.isprintable() else "?" for char in text)


def can_ask(words: Sequence[str]) -> bool:
    return "--json" not in words and sys.stdin.isatty() and sys.stderr.isatty()


def choices_for(asked: Message, flags: Collection[str]) -> list[Choice]:
    """The choices that are made of this command's own flags."""
    return [offer for offer in asked.choices if all(flag.name in flags for flag in offer.flags)]


def ask(asked: Message, choices: Sequence[Choice]) -> list[Flag]:
    """Return the options that the user's answer stands for."""
    tell("")
    tell(asked.changed(remedy=""))
    for column, values in asked.values.items():
        tell(f"    {column}: {', '.join(values)}")
    lines = [
        f"{offer.meaning[:1].upper()}{offer.meaning[1:]}  {Advice(offer.flags)}"
        for offer in choices
    ]
    chosen = choices[_pick([line.strip() for line in lines])]
    return [_filled(flag, asked) if flag.blank else flag for flag in chosen.flags]


def _filled(flag: Flag, asked: Message) -> Flag:
    """Ask for the value of a blank. Where that is a column, it is chosen from a list."""
    is_column = flag.name in ("--column", "--by") or "column=" in str(flag.value)
    if is_column and asked.values:
        tell(f"Which column is that, in {flag}?")
        lines = [f"{column}: {', '.join(values)}" for column, values in asked.values.items()]
        return flag.filled(list(asked.values)[_pick(lines)])
    placeholder = str(flag.value).rpartition("=")[2]
    answer = _answer(f"Type the {placeholder} of {flag}: ")
    return Flag(flag.name, answer) if str(flag.value).startswith("COL=") else flag.filled(answer)


def _pick(lines: Sequence[str]) -> int:
    for number, line in enumerate(lines, start=1):
        tell(f"{number:>3}. {line}")
    while True:
        answer = _answer(f"Type a number from 1 to {len(lines)}, or nothing to stop: ")
        if answer.isdecimal() and 1 <= int(answer) <= len(lines):
            return int(answer) - 1


def _answer(prompt: str) -> str:
    print(printable(prompt), end="", file=sys.stderr, flush=True)
    answer = sys.stdin.readline().strip()
    if not answer:
        raise NoAnswer
    return answer


def tell(text: str) -> None:
    print(printable(text), file=sys.stderr)


def with_answer(words: Sequence[str], flags: Sequence[Flag]) -> list[str]:
    """Add options to a command. A role that is given again loses its earlier column."""
    words = list(words)
    for flag in flags:
        role = str(flag.value).partition("=")[0] + "="
        for place in reversed(range(1, len(words))):
            if flag.name == "--column" == words[place - 1] and words[place].startswith(role):
                del words[place - 1 : place + 1]
        words += flag.arguments
    return words
