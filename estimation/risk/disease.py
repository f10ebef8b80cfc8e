"""Styblo's ratio: a hazard of infection from the prevalence of disease.

The constants are those of Houben and Dodd (PLoS Med 2016).
"""

import pandas as pd

from estimation.errors import InputError
from estimation.risk.options import StybloRatio
from estimation.tables import columns, units
from estimation.tables.numbers import has_percent_sign
from estimation.tables.table import Table
from estimation.tables.typed import joined_numbers

SMEAR_POSITIVE = {"under 5": 0.005, "5 to 14": 0.14, "adults": 0.52}
WITH_HIV = 0.78  # how much a person with HIV counts
LEAST_OWN_VARIANCE = 0.05**2
_USUAL_SD = joined_numbers(StybloRatio.ratio)[1][1]


def ratio_of(options: StybloRatio) -> tuple[float, float]:
    """The ratio, and the SD of its logarithm."""
    text, numbers = joined_numbers(options.ratio)
    ratio, sd = [*numbers, _USUAL_SD][:2] if len(numbers) in (1, 2) else (0, 0)
    if not (0 < ratio < 100 and 0 <= sd <= 2):
        raise InputError(
            f"--ratio {text} is not a ratio between 0 and 100, with an SD from 0 to 2 for its "
            f"logarithm. Write it like {StybloRatio.ratio}."
        )
    return ratio, sd


def hazards(table: Table, options: StybloRatio) -> pd.Series:
    ratio, share = ratio_of(options)[0], options.smear_positive
    how = "as given"
    if share is None:
        young, older, adults = SMEAR_POSITIVE.values()
        share = options.child_share * (young + older) / 2 + (1 - options.child_share) * adults
        how = (
            f"from {young:.1%} under 5, {older:.0%} at 5 to 14 and {adults:.0%} in adults, with "
            f"{options.child_share * 100:g}% of the disease in children, half of it under 5"
        )
    table.notes.append(
        f"The hazard of infection is taken to be {ratio:.3g} times the prevalence of "
        f"smear-positive disease, which is {share:.1%} of all disease ({how})."
    )
    found = ratio * share * _prevalence(table)
    if options.smear_positive is None and table.has("hiv_share"):
        found *= 1 - (1 - WITH_HIV) * _with_hiv(table)
        table.notes.append(f"A patient with HIV counts {WITH_HIV:g} times; an empty cell is none.")
    return found


def _with_hiv(table: Table) -> pd.Series:
    if not units.says_percent(table.roles["hiv_share"]):
        return columns.proportions(table, "hiv_share").fillna(0)
    percents = columns.numbers(table, "hiv_share").fillna(0)
    table.refuse(percents > 100, "hiv_share", "is more than everyone", "Correct it.")
    return percents / 100


def _prevalence(table: Table) -> pd.Series:
    """As a proportion."""
    role = "disease_prevalence"
    header, values = table.roles[role], columns.numbers(table, role)
    percent = units.says_percent(header) or table.column(role).map(has_percent_sign).any()
    base = units.denominator(header) or (100 if percent else None)
    if base is None:
        typical = values[values > 0].median()
        if 0.02 <= typical < 2:
            raise InputError(
                f"{table.name}: nothing gives the unit of column {header!r}, and {typical:g} could "
                "be a percentage or per 1,000. Write the unit in its header, as in "
                "'disease prevalence per 100,000'."
            )
        base = 1 if typical < 0.02 else units.PER
    table.notes.append(
        f"Column {header!r} was read as {'proportions' if base == 1 else f'per {base:,.0f}'}."
    )
    remedy = "It must be the prevalence of active disease, and not of infection."
    table.refuse(values / base > 0.1, role, "is over a tenth of all people", remedy)
    return values / base
