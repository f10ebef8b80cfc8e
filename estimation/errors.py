"""The one error that bad input raises, and the two ways in which a method can decline."""

import threading
from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from typing import Any

from estimation.messages import Message, Text

_NEAR_ENOUGH = 0.6  # difflib's own default for a close match


# Whether a person at a terminal can answer. If so, some matters that have a default are asked too.
CAN_ASK = threading.Event()


class InputError(ValueError):
    """A file or an option cannot be used. The message names the cause and the remedy."""

    def __init__(self, finding: str = "", remedy: str = "", **place: Any) -> None:
        """It takes the arguments of a `Message`, or a whole one."""
        if remedy or place:
            finding = Message(finding, remedy, **place)
        self.message = Message.of(finding)
        self.questions = [self.message]  # every matter that is open, in the order to settle them
        super().__init__(str(self.message))

    @classmethod
    def asking(cls, questions: Sequence[Message]) -> "InputError":
        """One error for several questions. Its `message` is the first; its text has them all."""
        questions = list(dict.fromkeys(questions))
        error = cls(questions[0])
        error.args = ("\n".join(questions),)
        error.questions = list(questions)
        return error

    def _reworded(self, words: str) -> "InputError":
        """The same message, for a caller who has other words for the options."""
        error = InputError(self.message)
        error.questions = self.questions
        error.args = (words,)
        return error


class _Declined(Exception):
    def __init__(self, reason: str, remedy: str = "") -> None:
        """`reason` is a clause without a full stop, and `remedy` is whole sentences."""
        self.reason = Text(reason)
        self.remedy = Text(remedy)
        super().__init__(reason)


class NotApplicable(_Declined):
    """A method cannot be used on these data or options."""


class NotIdentified(_Declined):
    """The data do not determine the parameters."""


def suggest(wrong: str, known: Iterable[str], most: int = 1) -> str:
    """Return " Did you mean ...?" with the nearest of `known`, or "" when none is near."""
    by_lower_case = {name.casefold(): name for name in known}
    nearest = get_close_matches(wrong.casefold(), by_lower_case, n=most, cutoff=_NEAR_ENOUGH)
    if not nearest:
        return ""
    names = " or ".join(repr(by_lower_case[name]) for name in nearest)
    return f" Did you mean {names}?"


def require_known(kind: str, name: str, known: Iterable[str], about: str | None = None) -> None:
    """Refuse a name that is not among the choices. `about` is the flag that gave it."""
    choices = list(known)
    if name not in choices:
        raise InputError(
            "Unknown " + kind + f" {name!r}.{suggest(name, choices)}",
            f"Choose from: {', '.join(choices)}.",
            about=about,
        )
