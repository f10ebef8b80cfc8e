"""The one error that bad input raises, and the two ways in which a method can decline."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """A file or an option cannot be used. The message names the cause and the remedy."""

    # The message as it was raised, where it has since been reworded for a Python caller.
    _with_flags: str | None = None

    def _reworded(self, message: str) -> "InputError":
        error = InputError(message)
        error._with_flags = self._with_flags or str(self)
        return error


class NotApplicable(Exception):
    """A method cannot be used on these data or options. The text says why."""


class NotIdentified(Exception):
    """The data do not determine the parameters. The text says why."""


def suggest(wrong: str, known: Iterable[str], most: int = 1) -> str:
    """Return " Did you mean ...?" with the nearest of `known`, or "" when none is near."""
    by_lower_case = {name.casefold(): name for name in known}
    nearest = get_close_matches(wrong.casefold(), by_lower_case, n=most, cutoff=0.6)
    if not nearest:
        return ""
    return f" Did you mean {' or '.join(repr(by_lower_case[name]) for name in nearest)}?"


def require_known(kind: str, name: str, known: Iterable[str]) -> None:
    """Refuse a name that is not among the choices."""
    choices = list(known)
    if name not in choices:
        raise InputError(
            f"Unknown {kind} {name!r}.{suggest(name, choices)} Choose from: {', '.join(choices)}."
        )
