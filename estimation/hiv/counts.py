"""Counts as agencies publish them: suppressed, cumulative, or partly of an unknown group.

A frame of counts has a row for each year. A suppressed count stands at the middle of its range, and
the top of that range is in a further column, whose name starts with `HIDDEN`.
"""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from estimation.errors import CAN_ASK, InputError
from estimation.hiv.model.reports import HIDDEN, LAST_UNTREATED
from estimation.messages import Message, advise, choice, question
from estimation.tables import columns
from estimation.tables.cells import is_missing, plain
from estimation.tables.groups import Group
from estimation.tables.table import Table

_SAYS_SUPPRESSED = re.compile(r"(?:data )?suppressed")
_UNKNOWN = re.compile(
    r"undetermined|not (?:reported|specified)|no (?:identified|reported) risk|(?:risk )?unknown.*"
)
# These are our judgement.
_LONG_RISE = 12  # years without a fall, from which even one series alone looks cumulative
_TOO_LONG_A_RISE = 20  # years, for which no real epidemic's series all rise without a fall
_TOO_SMOOTH = 0.15  # of the variance that counting alone would give to second differences


def read_counts(table: Table, roles: list[str]) -> pd.DataFrame:
    """Read the columns of these roles, with their suppressed counts.

    Where a cell says only "suppressed", its count is under the smallest that the file shows.
    """
    rows = pd.DataFrame({role: columns.numbers(table, role) for role in roles})
    for role in roles:
        cells = table.column(role)
        most = cells.map(columns.hidden_below).astype(float)
        in_words = cells.map(lambda cell: bool(_SAYS_SUPPRESSED.fullmatch(plain(cell))))
        if in_words.any():
            shown = columns.file_numbers(table, role)
            under_smallest = np.nan_to_num(shown[shown > 0].min() - 1, nan=np.inf)
            most[in_words] = np.clip(under_smallest, 1, columns.SUPPRESSED_UP_TO).round()
        if most.notna().any():
            rows[role] = rows[role].where(most.isna(), most / 2)
            rows[HIDDEN + role] = most
            table.note(
                f"Column {table.roles[role]!r} has {most.count()} suppressed counts, of 0 to "
                f"{most.max():g}. The back-calculation fits each as its whole range. Anything else "
                "takes the middle of that range."
            )
    return rows


def as_yearly(table: Table, rows: pd.DataFrame, counts_are: str | None) -> pd.DataFrame:
    """Turn running totals into yearly counts, or ask whether they are running totals."""
    counts = rows.loc[:, ~rows.columns.str.startswith(HIDDEN)].dropna(axis=1, how="all")
    rising = [name for name in counts if counts[name].dropna().is_monotonic_increasing]
    series = [name for name in counts if name not in ("deaths", "migrants")]
    if counts_are == "cumulative":
        for name in (name for name in series if name not in rising):
            raise InputError(
                f"column {table.roles[name]!r} falls in some year, so it is no running total.",
                "Correct that year, or give " + advise("--counts-are", "yearly") + ".",
                file=table.name,
            )
        yearly = counts[rising].diff()
        yearly.iloc[0] = np.where(counts[rising].iloc[0] == 0, 0, np.nan)
        headers = ", ".join(repr(table.roles[name]) for name in rising)
        table.note(f"These columns are running totals, so their differences were used: {headers}.")
        differenced = counts.assign(**yearly)
        return differenced[yearly.notna().any(axis=1).cummax()].reindex(columns=rows.columns)
    if counts_are is None:
        _ask_if_cumulative(table, counts[series], rising)
    return rows


def _ask_if_cumulative(table: Table, series: pd.DataFrame, never_fall: list[str]) -> None:
    rise = [name for name in series if name in never_fall and series[name].nunique() > 1]
    years = max((series[name].count() for name in rise), default=0)
    all_rise = bool(rise) and len(rise) == series.shape[1]
    if not all_rise and years < _LONG_RISE:
        return
    if series.index[-1] <= LAST_UNTREATED and not _is_too_smooth(series[rise[0]].dropna()):
        return  # every epidemic was still growing then
    asked = question(
        f"The {' and '.join(rise)} counts never fall, so they look cumulative.",
        choice("they are running totals", "--counts-are", "cumulative"),
        choice("they are each year's new reports", "--counts-are", "yearly"),
    )
    if all_rise and (years >= _TOO_LONG_A_RISE or CAN_ASK.is_set()):
        raise InputError(asked)
    table.doubt(asked)


def _is_too_smooth(counts: pd.Series) -> bool:
    """A second difference of Poisson counts has six times their variance."""
    return bool((counts.diff().diff() ** 2 / (6 * counts.shift())).median() < _TOO_SMOOTH)


def _is_unknown(value: str) -> bool:
    return is_missing(value) or bool(_UNKNOWN.fullmatch(plain(value)))


def share_out_unknown(
    table: Table, frames: Mapping[Group, pd.DataFrame]
) -> dict[Group, pd.DataFrame]:
    """Give the people of an unknown route or sex to the known ones, in proportion within a year."""
    shared = dict(frames)
    for group, unknown in frames.items():
        missing = [name for name, value in group.cells.items() if _is_unknown(value)]
        takers = [other for other in frames if _could_be(other, group, missing)]
        if not missing or not takers:
            continue
        del shared[group]
        names = unknown.columns[~unknown.columns.str.startswith(HIDDEN)]
        parts = [frames[other][names].reindex(unknown.index).fillna(0) for other in takers]
        whole = sum(parts[1:], parts[0])
        for other, part in zip(takers, parts, strict=True):
            overall = (part.sum() / whole.sum()).fillna(1 / len(takers))
            shares = (part / whole).fillna(overall)  # in a year with no known cases, as in all
            added = (shares * unknown[names]).reindex(shared[other].index).fillna(0)
            shared[other] = _with_more(shared[other], added)
        value = group.cells[missing[0]]
        people = unknown[["hiv", "aids", "diagnoses"]].sum(axis=None)
        table.note(
            Message(
                f"The {people:,.0f} people of {group} were shared among the other groups, in "
                "proportion within each year. The intervals take that sharing as exact.",
                "To keep them apart, give "
                + advise("--recode", f"{missing[0]}:{value}=Unclassified")
                + ".",
            )
        )
    return shared


def _could_be(known: Group, unknown: Group, missing: list[str]) -> bool:
    """Whether someone of the unknown group may belong to this one."""
    if not known.total_over.isdisjoint(missing) or any(map(_is_unknown, known.cells.values())):
        return False
    return all(
        name in missing or known.cells[name] == value for name, value in unknown.cells.items()
    )


def _with_more(rows: pd.DataFrame, added: pd.DataFrame) -> pd.DataFrame:
    rows = rows.copy()
    for name in added:
        rows[name] += added[name]
        if HIDDEN + name in rows:  # its range no longer starts at zero
            rows[HIDDEN + name] = rows[HIDDEN + name].where(added[name] == 0)
    return rows
