"""What the program tells its user, as values that each front puts into its own words.

A `Text` is a string that remembers which of its words are options. As a string it has the command
line's wording, which is what results hold. Python and the page render the same parts in their own
ways, so nothing ever has to find an option in a finished sentence.

    Message(
        flag("--to", 1950) + " is before the survey.",
        "Give " + advise("--to", 1970) + " or later.",
    )

Join the parts with `+`. An f-string keeps the words and forgets the options.
"""

import os
import re
import shlex
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, Literal, Self

# Whether a message bears on the answer, or only on a method that is shown beside it.
Concerns = Literal["answer", "method"]


@dataclass(frozen=True)
class Flag:
    """An option that a sentence names. A `blank`, such as YEAR, is for the user to fill in."""

    name: str
    value: str | None = None
    blank: bool = False

    @property
    def arguments(self) -> list[str]:
        if self.value is None:
            return [self.name]
        return [self.name, self.value]

    def filled(self, text: str) -> "Flag":
        """Put the user's text in place of the blank, which follows any last "=" of the value."""
        start, equals, _ = str(self.value).rpartition("=")
        return Flag(self.name, start + equals + text)

    def __str__(self) -> str:
        if self.value is None:
            return self.name
        if self.blank and "=" not in self.value:
            return f"{self.name} {self.value}"
        return f"{self.name} {quoted(self.value)}"


@dataclass(frozen=True)
class Advice:
    """Options that settle the matter, if they are all added as they stand.

    With a `command`, such as ("survey", "schools.csv"), they are shown as a whole line to copy.
    """

    flags: tuple[Flag, ...]
    command: tuple[str, ...] = ()

    @property
    def arguments(self) -> list[str]:
        return [word for option in self.flags for word in option.arguments]

    @property
    def can_be_run(self) -> bool:
        return not any(option.blank for option in self.flags)

    def __str__(self) -> str:
        options = " ".join(map(str, self.flags))
        if self.command:
            return f"estimate {command_line(self.command)} {options}"
        return options


@dataclass(frozen=True)
class Aside:
    """An option in brackets after what it sets. A reader who types nothing is not shown it."""

    flag: Flag

    def __str__(self) -> str:
        return f" ({self.flag})"


@dataclass(frozen=True)
class Command:
    """Another analysis that a sentence points to."""

    name: str

    def __str__(self) -> str:
        return f"estimate {self.name}"


@dataclass(frozen=True)
class Choice:
    """One answer to a question. Its `meaning` completes a sentence that begins with "If"."""

    meaning: str
    flags: tuple[Flag, ...]


Mention = Flag | Advice | Aside | Command


class Text(str):
    """Words and the options among them."""

    parts: tuple[str | Mention, ...]

    def __new__(cls, *pieces: str | Mention) -> Self:
        parts: list[str | Mention] = []
        for piece in pieces:
            if isinstance(piece, Text):
                parts.extend(piece.parts)
            else:
                parts.append(piece)
        text = super().__new__(cls, "".join(map(str, parts)))
        text.parts = tuple(parts)
        return text

    def __add__(self, other: str) -> "Text":
        return Text(self, other)

    def __radd__(self, other: str) -> "Text":
        return Text(other, self)

    @property
    def flags(self) -> list[Flag]:
        """Every option that it names, in order."""
        named = []
        for part in self.parts:
            if isinstance(part, Flag):
                named.append(part)
            elif isinstance(part, Advice):
                named.extend(part.flags)
            elif isinstance(part, Aside):
                named.append(part.flag)
        return named

    def worded(self, word: Callable[[Mention], str]) -> str:
        """As a plain string, in which `word` has put each option."""
        return "".join(part if isinstance(part, str) else word(part) for part in self.parts)


class Message(Text):
    """What was found, where, whom it concerns, and what to do about it.

    Args:
        finding: Whole sentences that say what is so.
        remedy: Whole sentences that say what to do.
        file: The table that it is about. The message then starts with that name, and with the
            first of `rows` and the `column` if they are given.
        rows: The file's rows that it is about, as the user numbers them.
        column: The header of the column that it is about.
        about: The flag of the option that is at fault, where the finding does not name it.
        concerns: "method" if it says nothing against the answer.
        offered: The answers, where it is a question. `question` words the remedy from them.
        values: The first values of each column that the user needs to see to answer it.
    """

    finding: Text
    remedy: Text
    file: str | None
    rows: tuple[int, ...]
    column: str | None
    about: str | None
    concerns: Concerns
    offered: tuple[Choice, ...]
    values: dict[str, list[str]]

    def __new__(
        cls,
        finding: str,
        remedy: str = "",
        *,
        file: str | None = None,
        rows: Iterable[int] = (),
        column: str | None = None,
        about: str | None = None,
        concerns: Concerns = "answer",
        offered: Iterable[Choice] = (),
        values: Mapping[str, list[str]] | None = None,
    ) -> Self:
        numbers = tuple(int(row) for row in rows)
        space = " " if finding and remedy else ""
        message = super().__new__(cls, _place(file, numbers, column), finding, space, remedy)
        message.finding = Text(finding)
        message.remedy = Text(remedy)
        message.file = file
        message.rows = numbers
        message.column = column
        message.about = about
        message.concerns = concerns
        message.offered = tuple(offered)
        message.values = dict(values or {})
        return message

    @classmethod
    def of(cls, text: str) -> "Message":
        """Plain words are a finding without a remedy."""
        if isinstance(text, Message):
            return text
        return cls(text)

    def changed(self, **fields: Any) -> "Message":
        """A copy with some of the constructor's arguments replaced."""
        kept = {name: value for name, value in vars(self).items() if name != "parts"}
        return Message(**(kept | fields))

    def after(self, opening: str) -> "Message":
        """The same message, behind a few words such as the name of its group."""
        place = _place(self.file, self.rows, self.column)
        return self.changed(finding=opening + Text(place, self.finding), file=None)

    @property
    def advice(self) -> list[list[str]]:
        """Each list of arguments that would settle it, if it were added to the command."""
        offered = [part for part in self.remedy.parts if isinstance(part, Advice)]
        return [advice.arguments for advice in offered if advice.can_be_run]

    @property
    def choices(self) -> list[Choice]:
        """The answers that were offered, and those that its remedy advises or leaves blank."""
        choices = {offer.flags: offer for offer in self.offered}
        for part in self.remedy.parts:
            if isinstance(part, Advice):
                choices.setdefault(part.flags, Choice("", part.flags))
            elif isinstance(part, Flag) and part.blank:
                choices.setdefault((part,), Choice("", (part,)))
        return list(choices.values())

    def with_flags(self, change: Callable[[Flag], Flag]) -> "Message":
        """Return the same message, in which each option of the remedy is another."""

        def changed(part: str | Mention) -> str | Mention:
            if isinstance(part, Advice):
                return Advice(tuple(map(change, part.flags)))
            return change(part) if isinstance(part, Flag) else part

        offered = [Choice(offer.meaning, tuple(map(change, offer.flags))) for offer in self.offered]
        return self.changed(remedy=Text(*map(changed, self.remedy.parts)), offered=offered)

    @property
    def for_reader(self) -> str:
        """For someone who types no commands: without a remedy that is made of options."""
        place = _place(self.file, self.rows, self.column)
        finding = place + self.finding.worded(_in_words)
        if any(isinstance(part, Flag | Advice | Command) for part in self.remedy.parts):
            return finding
        return f"{finding} {self.remedy.worded(_in_words)}".strip()


class StoredMessage(Message):
    """A message that was read back from a result, which holds its wordings and not its parts."""

    def __new__(
        cls,
        text: str,
        for_reader: str = "",
        advice: Sequence[Sequence[str]] = (),
        concerns: Concerns = "answer",
    ) -> Self:
        message = super().__new__(cls, text, concerns=concerns)
        message._for_reader = for_reader
        message._advice = [list(arguments) for arguments in advice]
        return message

    _for_reader: str
    _advice: list[list[str]]

    def changed(self, **fields: Any) -> Message:
        return Message(self.finding, concerns=self.concerns).changed(**fields)

    def after(self, opening: str) -> Message:
        for_reader = Text(opening).worded(_in_words) + self.for_reader
        return StoredMessage(f"{opening}{self}", for_reader, self.advice, self.concerns)

    @property
    def advice(self) -> list[list[str]]:
        return self._advice

    @property
    def for_reader(self) -> str:
        return self._for_reader


def flag(name: str, value: object = None) -> Text:
    """Name an option, alone or with a value: one that was given, or an example."""
    return Text(Flag(name, _as_text(value)))


def blank(name: str, placeholder: str) -> Text:
    """Name an option whose value only the user knows, as in `--year YEAR`."""
    return Text(Flag(name, placeholder, blank=True))


def advise(name: str, value: object = None) -> Text:
    """Offer an option that settles the matter as it stands. Tests run all such advice."""
    return Text(Advice((Flag(name, _as_text(value)),)))


def choice(meaning: str, name: str, value: object = None) -> Choice:
    """An answer that is one option, as it stands."""
    return Choice(meaning, (Flag(name, _as_text(value)),))


def to_fill_in(meaning: str, name: str, placeholder: str) -> Choice:
    """An answer that is one option, whose value only the user knows."""
    return Choice(meaning, (Flag(name, placeholder, blank=True),))


def question(finding: str, *choices: Choice, remedy: str = "", **place: Any) -> Message:
    """A message whose remedy has one sentence for each choice, after any `remedy` of its own."""
    sentences = [remedy] if remedy else []
    for offer in choices:
        sentences.append(f"If {offer.meaning}, give " + Text(Advice(offer.flags)) + ".")
    return Message(finding, joined(" ", sentences), offered=choices, **place)


def as_plain(asked: Message) -> dict[str, Any]:
    """A question as JSON holds it. A choice that has a `blank` needs a value from the user."""
    choices = [
        {
            "meaning": offer.meaning,
            "arguments": Advice(offer.flags).arguments,
            "blank": not Advice(offer.flags).can_be_run,
        }
        for offer in asked.choices
    ]
    return {
        "question": str(asked),
        "advice": asked.advice,
        "choices": choices,
        "values": asked.values,
    }


def aside(name: str) -> Text:
    """Name, in brackets and after a space, the option that sets what was just said."""
    return Text(Aside(Flag(name)))


def command(name: str) -> Text:
    """Point to another analysis."""
    return Text(Command(name))


def joined(separator: str, texts: Sequence[str]) -> Text:
    """As `separator.join`, which would forget the options."""
    pieces = []
    for text in texts:
        pieces += [separator, text]
    return Text(*pieces[1:])


def command_line(words: Iterable[str]) -> str:
    """A command to copy into the user's shell."""
    return " ".join(map(quoted, words))


def quoted(word: str) -> str:
    """In quotes where the user's shell would split it, or take a sign in it as its own."""
    is_git_bash = "MSYSTEM" in os.environ
    if sys.platform == "win32" and not is_git_bash:
        return _quoted_for_windows(word)
    if re.fullmatch(r"[\w@%+=:,./-]+", word):
        return word
    return shlex.quote(word)


def _quoted_for_windows(word: str) -> str:
    """Double quotes serve both cmd and PowerShell, but for the signs that PowerShell expands."""
    if re.fullmatch(r"[\w+=:./\\-]+", word):
        return word
    is_cmd = "PROMPT" in os.environ  # which cmd sets, and PowerShell does not
    if re.search(r"[$`]", word) and not is_cmd:
        return "'" + word.replace("'", "''") + "'"
    # A backslash before a quote, the closing one too, would escape it.
    escaped = re.sub(r'(\\+)(?="|$)', r"\1\1", word)
    return '"' + escaped.replace('"', '""') + '"'


def significant(value: float, digits: int = 2) -> str:
    """A number for a message, never with an exponent: 120, and not 1.2e+02."""
    return format(Decimal(f"{value:z.{digits}g}"), ",f")


def _as_text(value: object) -> str | None:
    if value is None:
        return None
    if isinstance(value, float):
        return f"{value:g}"
    return str(value)


def _place(file: str | None, rows: Sequence[int], column: str | None) -> str:
    if file is None:
        return ""
    place = file
    if rows:
        place += f", row {rows[0]}"
    if column is not None:
        place += f", column {column!r}"
    return f"{place}: "


def _in_words(mention: Mention) -> str:
    if isinstance(mention, Aside):
        return ""
    if isinstance(mention, Command):
        return f"the {mention.name} analysis"
    flags = mention.flags if isinstance(mention, Advice) else (mention,)
    names = [option.name.removeprefix("--").replace("-", " ") for option in flags]
    return " and ".join(f"“{name}”" for name in names)
