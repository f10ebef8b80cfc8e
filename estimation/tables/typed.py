"""Numbers that are typed into one option, with colons between them."""

import math
from collections.abc import Collection, Iterable, Sequence
from typing import Any

import numpy as np

from estimation.errors import InputError
from estimation.limits import FIRST_YEAR, LAST_YEAR
from estimation.messages import flag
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
    is_percent = False
    if isinstance(given, str):
        is_percent = given.endswith("%")
        given = given.replace("=", ":").removesuffix("%")
    text, numbers = joined_numbers(given)
    if len(numbers) != 2:
        return text, math.nan, math.nan
    year, share = numbers
    if year % 1 or not FIRST_YEAR <= year <= LAST_YEAR:
        return text, math.nan, math.nan
    if is_percent:
        share /= 100
    return text, year, share


def completeness(given: Iterable[Any], years: Collection[float]) -> dict[int, float]:
    """The share of its counts that each year named by `--complete` has."""
    shares = {}
    for part in given:
        text, year, share = year_and_share(part)
        if not (0 < share <= 1 and year in years):
            raise InputError(
                flag("--complete", text)
                + " is not a year of the file with a share over 0 and up to 1.",
                f"For half a year, write {max(years):g}:0.5.",
            )
        shares[int(year)] = share
    return shares


def span(given: object, option: str, example: str) -> tuple[float, float]:
    """The two ends of an option such as 1953:1967. An end left out is unlimited."""
    text = str(given)
    error = InputError(
        flag(option, text) + " is not FIRST:LAST in order.", f"Write it like {example}."
    )
    before, colon, after = text.replace("-", ":").partition(":")
    try:
        first = float(before or "-inf")
        last = float(after or "inf")
    except ValueError:
        raise error from None
    if not colon or not first <= last:
        raise error
    return first, last


def year_span(given: object, option: str) -> tuple[float, float]:
    """A single year is a span too."""
    if str(given).isdecimal():
        given = f"{given}:{given}"
    return span(given, option, "1961:1963")


def shock_spans(options: WithShocks) -> list[tuple[float, float]]:
    shocks = [":".join(map(str, np.atleast_1d(shock))) for shock in options.shocks]
    if not options.no_shock:
        return [year_span(shock, "--shock") for shock in shocks]
    if shocks not in ([], [PANDEMIC]):  # which is the default, so the user need not have given it
        raise InputError(
            flag("--shock") + " and " + flag("--no-shock") + " contradict each other.",
            "Give one of them.",
        )
    return []
