"""Numbers that are typed into one option, with colons between them."""

import math
from collections.abc import Sequence

from estimation.errors import InputError


def joined_numbers(given: float | str | Sequence[float]) -> tuple[str, list[float]]:
    """The option as it would be typed, and its numbers; none if any part is not a number."""
    parts = [given] if isinstance(given, str | int | float) else given
    text = ":".join(part if isinstance(part, str) else f"{part:.15g}" for part in parts)
    try:
        return text, [float(part) for part in text.split(":")]
    except ValueError:
        return text, []


def span(given: object, option: str, example: str) -> tuple[float, float]:
    """The two ends of an option such as 1953:1967. An end left out is unlimited."""
    text = str(given)
    first, colon, last = text.replace("-", ":").partition(":")
    try:
        ends = float(first or "-inf"), float(last or "inf")
    except ValueError:
        ends = math.nan, math.nan
    if not colon or not ends[0] <= ends[1]:
        raise InputError(f"{option} {text!r} is not FIRST:LAST in order. Write it like {example}.")
    return ends
