"""Ohmori's inputs: the declines in risk, and the weights for the age at exposure."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from estimation.curves.base import interval_hazards
from estimation.errors import InputError
from estimation.limits import FIRST_YEAR, HORIZON
from estimation.messages import flag
from estimation.options.shared import TableLike
from estimation.results.findings import Findings
from estimation.tables import columns
from estimation.tables.ages import Band
from estimation.tables.population import OLDEST
from estimation.tables.read import second_table
from estimation.tables.reading import Reading
from estimation.tables.record import settled
from estimation.tables.schema import Schema
from estimation.tables.table import Table
from estimation.tables.typed import joined_numbers

METHOD = "scenario"
_WEIGHTS_SCHEMA = Schema(("age", "age_min", "age_max"), ("weight", "prevalence"))


@dataclass(frozen=True)
class Decline:
    """After `year`, the risk falls by the share `rate` each year. `sd` is that of the rate."""

    year: int
    rate: float
    sd: float = 0.0


def parse_declines(given: Sequence[str | Sequence[float]]) -> list[Decline]:
    """In order of time."""
    declines = [_parse_decline(item) for item in given]
    remedy = "Give at least one " + flag("--decline", "YEAR:RATE") + ", and each year only once."
    if not declines:
        raise InputError("There is no decline.", remedy, about="--decline")
    if len({decline.year for decline in declines}) < len(declines):
        raise InputError("Two declines start in the same year.", remedy, about="--decline")
    return sorted(declines, key=lambda decline: decline.year)


def _parse_decline(given: str | Sequence[float]) -> Decline:
    text, numbers = joined_numbers(given)
    if len(numbers) == 2:
        numbers.append(0.0)
    if len(numbers) == 3:
        year, rate, sd = numbers
        if FIRST_YEAR <= year < HORIZON and year % 1 == 0 and -1 < rate < 1 and 0 <= sd < 1:
            return Decline(int(year), rate, sd)
    raise InputError(
        flag("--decline", text) + " is not YEAR:RATE or YEAR:RATE:SD, with a whole year before "
        f"{HORIZON}, a rate between -1 and 1, and an SD from 0 to 1.",
        "For 10% a year after 1947, write 1947:0.10.",
    )


def read_age_weights(
    file: TableLike, reading: Reading, risk: float, findings: Findings
) -> tuple[np.ndarray, Reading]:
    """Return the weights of `_age_weights`, and how their table was read."""
    with second_table("age_weights", file, _WEIGHTS_SCHEMA, reading) as table:
        return _age_weights(table, risk, findings), settled(table)


def _age_weights(table: Table, risk: float, findings: Findings) -> np.ndarray:
    """A weight for each whole age, of shape (1, ages).

    The table gives them, or else the prevalence by age under a steady `risk`.
    """
    bands = _age_bands(table)
    if table.has("prevalence") and not table.has("weight"):
        bands = _with_column(table, bands, "prevalence", columns.proportions(table, "prevalence"))
        bands = _weights_from_prevalence(table, bands, risk)
        findings.assume(
            f"The age weights come from the prevalence in {table.name}, as the risk between band "
            f"midpoints over {risk * 100:g}%. As in Ohmori's paper they are applied to the bands "
            "themselves, so the weighted curve does not return that prevalence."
        )
    else:
        bands = _with_column(table, bands, "weight", columns.numbers(table, "weight"))

    ages = np.arange(OLDEST + 1)
    weights = np.ones(OLDEST + 1)
    labels = []
    for lower, upper, weight in zip(bands.lower, bands.upper, bands.weight, strict=True):
        weights[(ages >= lower) & (ages < upper)] = weight
        labels.append(Band(lower, upper).label)

    findings.table("age_weights", {"age": labels, "weight": bands.weight.to_numpy()})
    findings.add("age_weight", METHOD, bands.weight.to_numpy(), age=labels)
    findings.note_input(table.ledger.notes, table.ledger.doubts)
    findings.assume("The weight for the age at exposure multiplies the risk; other ages have 1.")
    return weights[None]


def _age_bands(table: Table) -> pd.DataFrame:
    bands = columns.ages(table)
    table.refuse_cells(bands.lower.isna(), "age", "gives no age")
    table.refuse_rows(bands.duplicated(), "age", "repeats an earlier row")
    table.refuse_cells(
        bands.lower == bands.upper, "age", "is an exact age, and not a band like 5-9"
    )
    all_one_series = pd.Series(0, bands.index)
    columns.refuse_overlaps(table, bands, [all_one_series])
    return bands


def _with_column(table: Table, bands: pd.DataFrame, role: str, values: pd.Series) -> pd.DataFrame:
    """The bands, youngest first, each of which must have a value."""
    table.refuse_cells(values.isna(), role, f"gives no {role}")
    return bands.assign(**{role: values}).sort_values("lower")


def _weights_from_prevalence(table: Table, bands: pd.DataFrame, risk: float) -> pd.DataFrame:
    """The annual risk up to each band's midpoint from the last, over `risk` (Ohmori, Kekkaku 1991).

    An open band has no midpoint, and is left out.
    """
    bands = bands[np.isfinite(bands.upper)]
    table.refuse_rows(bands.prevalence == 1, "prevalence", "leaves nobody to infect")
    midpoints = (bands.lower + bands.upper).to_numpy() / 2
    hazards = interval_hazards(midpoints, bands.prevalence.to_numpy())
    bands = bands.assign(weight=-np.expm1(-hazards) / risk)
    falls = bands.weight < 0
    table.refuse_rows(falls.cummax(), "prevalence", "is below a younger age's")
    return bands
