"""Which round of fieldwork each row belongs to."""

import numpy as np
import pandas as pd

from estimation.messages import choice, question
from estimation.tables.table import Table

# These are our judgement, in years.
_LONGEST_ROUND = 1.5  # that is found by its dates
_LONGEST_PAUSE = 0.5
_LONGEST_NAMED_ROUND = 3


def read_rounds(table: Table, years: pd.Series) -> pd.Series | None:
    """The year of each row's round. It is None if the user has said that there are no rounds."""
    if not table.reading.is_open("round") and not table.has("round"):
        return None
    calendar = np.floor(years)
    if table.has("round"):
        header = table.roles["round"]
        of_round = years.groupby(table.names(header)[years.index])
        if (of_round.max() - of_round.min()).max() < _LONGEST_NAMED_ROUND:
            table.note(f"The rounds are those of column {header!r}; any of one year are one round.")
            return np.floor(of_round.transform("median"))
        table.doubt(f"Column {header!r} was not used: one of its rounds spans several years.")

    present = set(calendar.unique())
    for first in sorted(present):
        is_pair = first + 1 in present and not {first - 1, first + 2} & present
        if is_pair and _is_one_round(table, years[calendar == first], years[calendar == first + 1]):
            calendar = calendar.mask(calendar == first + 1, first)
            finding = f"The fieldwork of {first:g} and {first + 1:g} was taken as one round."
            table.note(question(finding, choice("each year is a survey", "--column", "round=")))
    return calendar


def _is_one_round(table: Table, before: pd.Series, after: pd.Series) -> bool:
    """Its dates run on across New Year, or it goes on to other clusters."""
    if (before % 1 > 0).any():
        is_short = after.max() - before.min() <= _LONGEST_ROUND
        return bool(is_short and after.min() - before.max() < _LONGEST_PAUSE)
    if not table.has("cluster"):
        return False
    clusters = table.column("cluster")
    return set(clusters[before.index]).isdisjoint(clusters[after.index])
