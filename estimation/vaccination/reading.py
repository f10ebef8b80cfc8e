"""A policy and R0, as they are typed."""

import math
from collections.abc import Sequence

import numpy as np

from estimation.errors import InputError
from estimation.inference.intervals import standard_draws
from estimation.limits import MAX_AGE
from estimation.tables.typed import joined_numbers
from estimation.vaccination.model import Dose


def parse_dose(given: str | Sequence[float] | None, flag: str) -> Dose | None:
    if given is None:
        return None
    text, numbers = joined_numbers(given)
    if len(numbers) != 2 or not (0 <= numbers[0] <= MAX_AGE and 0 <= numbers[1] <= 1):
        raise InputError(
            f"{flag} {text} is not AGE:COVERAGE, with an age from 0 to {MAX_AGE} and a coverage "
            "from 0 to 1. For 90% at age 14, write 14:0.9."
        )
    return Dose(*numbers)


def parse_r0(given: float | str | Sequence[float]) -> tuple[float, np.ndarray | None]:
    """R0, and draws of it if an SD is given: log-normal, with R0 as the median."""
    text, numbers = joined_numbers(given)
    r0, sd = [*numbers, 0.0][:2] if len(numbers) in (1, 2) else (math.nan, math.nan)
    if not (0 < r0 <= 1000 and 0 <= sd <= r0):
        raise InputError(
            f"--r0 {text} is not a positive number up to 1000. Write it like 7, or like 7:1.5 "
            "with an SD that is no larger than R0."
        )
    spread = math.sqrt(math.log((1 + math.sqrt(1 + 4 * (sd / r0) ** 2)) / 2))
    return r0, r0 * np.exp(spread * standard_draws(1)[:, 0]) if sd else None
