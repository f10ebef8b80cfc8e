"""Ohmori's inputs: the declines in risk, and the weights for the age at exposure."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from estimation.curves.base import interval_hazards
from estimation.errors import InputError
from estimation.limits import FIRST_YEAR, HORIZON
from estimation.options.shared import TableLike
from estimation.results.findings import Findings
from estimation.tables import columns
from estimation.tables.ages import Band
from estimation.tables.headers import Schema
from estimation.tables.population import OLDEST
from estimation.tables.read import read_table
from estimation.tables.typed import joined_numbers

_WEIGHTS_SCHEMA = Schema(("age", "age_min", "age_max"), ("weight", "prevalence"))


def read_age_weights(file: TableLike, risk: float, findings: Findings) -> np.ndarray:
    """A weight for each whole age: as given, or from prevalence by age under a steady `risk`."""
    table = read_table(file, _WEIGHTS_SCHEMA)
    bands = columns.ages(table)
    table.refuse(bands.lower.isna(), "age", "gives no age", "Fill it in.")
    table.refuse(bands.duplicated(), "age", "repeats an earlier row", "Remove one of them.")
    table.refuse(bands.lower == bands.upper, "age", "is an exact age", "Give bands, like 5-9.")
    columns.refuse_overlaps(table, bands, [pd.Series(0, bands.index)])
    role = "weight" if table.has("weight") or not table.has("prevalence") else "prevalence"
    read = columns.numbers if role == "weight" else columns.proportions
    bands[role] = read(table, role)
    table.refuse(bands[role].isna(), role, f"gives no {role}", "Fill it in, or remove the row.")
    bands = bands.sort_values("lower")
    if role == "prevalence":
        bands = bands[np.isfinite(bands.upper)]
        table.refuse(bands.prevalence == 1, role, "leaves nobody to infect", "Remove the row.")
        hazards = interval_hazards(
            (bands.lower + bands.upper).to_numpy() / 2, bands[role].to_numpy()
        )
        bands["weight"] = -np.expm1(-hazards) / risk
        table.refuse(bands.weight < 0, role, "is below a younger age's", "Remove the older rows.")
        findings.assume(
            f"The age weights come from the prevalence in {table.name}, as the risk between band "
            f"midpoints over {risk * 100:g}%. As in Ohmori's paper they are applied to the bands "
            "themselves, so the weighted curve does not return that prevalence."
        )
    weights, ages = np.ones(OLDEST + 1), np.arange(OLDEST + 1)
    for lower, upper, weight in zip(bands.lower, bands.upper, bands.weight, strict=True):
        weights[(ages >= lower) & (ages < upper)] = weight
    labels = [Band(*limits).label for limits in zip(bands.lower, bands.upper, strict=True)]
    findings.table("age_weights", {"age": labels, "weight": bands.weight.to_numpy()})
    findings.add("age_weight", "scenario", bands.weight.to_numpy(), age=labels)
    findings.note_input(table.record())
    findings.assume("The weight for the age at exposure multiplies the risk; other ages have 1.")
    return weights[None]


@dataclass(frozen=True)
class Decline:
    year: int
    rate: float
    sd: float = 0.0


def parse_declines(given: Sequence[str | Sequence[float]]) -> list[Decline]:
    declines = []
    for item in given:
        text, numbers = joined_numbers(item)
        year, rate, sd = [*numbers, 0.0][:3] if len(numbers) in (2, 3) else [math.nan] * 3
        if not (FIRST_YEAR <= year < HORIZON and year % 1 == 0 and -1 < rate < 1 and 0 <= sd < 1):
            raise InputError(
                f"--decline {text} is not YEAR:RATE or YEAR:RATE:SD, with a whole year before "
                f"{HORIZON}, a rate between -1 and 1, and an SD from 0 to 1. For 10% a year after "
                "1947, write 1947:0.10."
            )
        declines.append(Decline(int(year), rate, sd))
    if not declines or len({decline.year for decline in declines}) < len(declines):
        raise InputError("Give at least one --decline YEAR:RATE, and each year only once.")
    return sorted(declines, key=lambda decline: decline.year)
