"""Numbers that are typed into one option, with colons between them."""

import math
from collections.abc import Sequence

import numpy as np

from estimation.errors import InputError
from estimation.limits import FIRST_YEAR, LAST_YEAR
from estimation.options.shared import PANDEMIC, WithShocks


def joined_numbers(given: float | str | Sequence[float]) -> tuple[str, list[float]]:
    """The option as it would be typed, and its numbers; none if any part is not a number."""
    parts = [given] if isinstance(given, str | int | float) else given
    text = ":".join(part if isinstance(part, str) else f"{part:.15g}" for part in parts)
    try:
        return text, [float(part) for part in text.split(":")]
    except ValueError:
        return text, []


def year_and_share(given: str | Sequence[float]) -> tuple[str, float, float]:
    """The text of an option such as 2030:0.8 or 2030:80%, and its parts; NaN if it is not one."""
    is_percent = isinstance(given, str) and given.endswith("%")
    typed = given.replace("=", ":").removesuffix("%") if isinstance(given, str) else given
    text, numbers = joined_numbers(typed)
    if len(numbers) != 2 or numbers[0] % 1 or not FIRST_YEAR <= numbers[0] <= LAST_YEAR:
        return text, math.nan, math.nan
    return text, numbers[0], numbers[1] / (100 if is_percent else 1)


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


def year_span(given: object, option: str) -> tuple[float, float]:
    """A single year is a span too."""
    return span(f"{given}:{given}" if str(given).isdecimal() else given, option, "1961:1963")


def shock_spans(options: WithShocks) -> list[tuple[float, float]]:
    shocks = [":".join(map(str, np.atleast_1d(shock))) for shock in options.shocks]
    if options.no_shock and shocks not in ([], [PANDEMIC]):
        raise InputError("--shock and --no-shock contradict each other. Give one of them.")
    return [] if options.no_shock else [year_span(shock, "--shock") for shock in shocks]
