"""Styblo's ratio: a hazard of infection from the prevalence of disease."""

from typing import NamedTuple

import pandas as pd

from estimation.errors import InputError
from estimation.messages import flag
from estimation.risk.options import StybloRatio
from estimation.tables import columns, units
from estimation.tables.table import Table
from estimation.tables.typed import joined_numbers

# From Houben and Dodd (PLoS Med 2016): the shares of disease that are smear-positive, and how much
# a patient with HIV counts.
_SMEAR_POSITIVE_UNDER_5 = 0.005
_SMEAR_POSITIVE_5_TO_14 = 0.14
_SMEAR_POSITIVE_ADULTS = 0.52
_WEIGHT_WITH_HIV = 0.78

# These are our judgement.
LEAST_OWN_VARIANCE = 0.05**2  # of a log hazard, once the ratio's variance is taken out
_HIGHEST_RATIO = 100
_HIGHEST_LOG_SD = 2
_HIGHEST_PREVALENCE = 0.1  # of active disease


class Ratio(NamedTuple):
    """The yearly hazard of infection over the prevalence of smear-positive disease."""

    value: float
    log_sd: float


def ratio_of(options: StybloRatio) -> Ratio:
    text, numbers = joined_numbers(options.ratio)
    if len(numbers) == 1:
        _, (_, usual_sd) = joined_numbers(StybloRatio.ratio)
        numbers.append(usual_sd)
    if len(numbers) == 2:
        ratio = Ratio(*numbers)
        if 0 < ratio.value < _HIGHEST_RATIO and 0 <= ratio.log_sd <= _HIGHEST_LOG_SD:
            return ratio
    raise InputError(
        flag("--ratio", text) + f" is not a ratio between 0 and {_HIGHEST_RATIO}, with an SD from "
        f"0 to {_HIGHEST_LOG_SD} for its logarithm.",
        f"Write it like {StybloRatio.ratio}.",
    )


def hazards(table: Table, options: StybloRatio) -> pd.Series:
    """Each row's yearly hazard: the ratio, times the share smear-positive, times the prevalence.

    This follows Houben and Dodd (PLoS Med 2016).
    """
    ratio = ratio_of(options).value
    smear_positive = _smear_positive_share(options)
    table.note(_describe(options, ratio, smear_positive))
    hazard = ratio * smear_positive * _prevalence(table)
    if options.smear_positive is None and table.has("hiv_share"):
        hazard *= 1 - (1 - _WEIGHT_WITH_HIV) * _share_with_hiv(table)
        table.note(
            f"A patient with HIV counts {_WEIGHT_WITH_HIV:g} times; an empty cell is none. The "
            "share with HIV is taken to be that among prevalent cases. WHO's share is among new "
            "cases, which is higher, so with it the risk comes out too low."
        )
    return hazard


def _smear_positive_share(options: StybloRatio) -> float:
    """As given, or else the mean over ages, with half of the children's disease under 5."""
    if options.smear_positive is not None:
        return options.smear_positive
    in_children = (_SMEAR_POSITIVE_UNDER_5 + _SMEAR_POSITIVE_5_TO_14) / 2
    return options.child_share * in_children + (1 - options.child_share) * _SMEAR_POSITIVE_ADULTS


def _describe(options: StybloRatio, ratio: float, smear_positive: float) -> str:
    source = "as given"
    if options.smear_positive is None:
        source = (
            f"from {_SMEAR_POSITIVE_UNDER_5:.1%} under 5, {_SMEAR_POSITIVE_5_TO_14:.0%} at 5 to 14 "
            f"and {_SMEAR_POSITIVE_ADULTS:.0%} in adults, with {options.child_share * 100:g}% of "
            "the disease in children, half of it under 5"
        )
    return (
        f"The hazard of infection is taken to be {ratio:.3g} times the prevalence of "
        f"smear-positive disease, which is {smear_positive:.1%} of all disease ({source})."
    )


def _share_with_hiv(table: Table) -> pd.Series:
    if not units.says_percent(table.roles["hiv_share"]):
        return columns.proportions(table, "hiv_share").fillna(0)
    percents = columns.numbers(table, "hiv_share").fillna(0)
    table.refuse_cells(percents > 100, "hiv_share", "is more than everyone")
    return percents / 100


def _prevalence(table: Table) -> pd.Series:
    """As a proportion."""
    values = columns.numbers(table, "disease_prevalence")
    per = table.reading.per or units.denominator(table.roles["disease_prevalence"]) or units.PER
    unit = "proportions" if per == 1 else f"per {per:,.0f}"
    table.note(f"Column {table.roles['disease_prevalence']!r} was read as {unit}.")
    prevalence = values / per
    table.refuse_cells(
        prevalence > _HIGHEST_PREVALENCE,
        "disease_prevalence",
        "is over a tenth of all people",
        "It must be the prevalence of active disease, and not of infection.",
    )
    return prevalence
