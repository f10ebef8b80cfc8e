"""Every person in the file is either used, or left out for a reason."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from estimation.messages import Message, flag
from estimation.tables import columns
from estimation.tables.cells import label
from estimation.tables.ledger import PART_YEAR, Why
from estimation.tables.schema import NUMBER
from estimation.tables.table import Table

LARGE_LOSS = 0.05  # a larger share that the user did not ask to lose is stated beside the headline
_SAMPLE = 200_000  # rows


def sizes(table: Table) -> tuple[str, np.ndarray]:
    """The unit of the accounting, and how many of them each row of the file holds.

    A table of rates or shares alone is accounted for in rows. A person with several outcomes is
    counted once, and counts as used if any of those outcomes was used.
    """
    unit, people = _sizes_of_rows(table)
    outcomes = len(table.facts.get("outcomes", ()))
    if outcomes < 2:
        return unit, people
    is_used = (table.ledger.fates == 0).reshape(outcomes, -1)
    is_counted = np.arange(outcomes)[:, None] == is_used.argmax(axis=0)
    return unit, people * is_counted.ravel()


def _sizes_of_rows(table: Table) -> tuple[str, np.ndarray]:
    schema = table.schema
    roles = {schema.role_for(role): name for role, name in table.reading.roles.items()}
    roles |= {role: name for role, name in table.roles.items() if name in table.whole}
    whole = replace(table.quietly(), cells=table.whole, roles=roles, place=None)
    ways = [way for way in schema.counted if whole.has(way[0])]
    if table.of_people:  # whose other columns hold results, and not numbers of people
        ways = [way[:1] for way in ways if way[0] != "negative"]
    else:
        ways = [way for way in ways if way[0] != "count"]
    if whole.has(NUMBER):
        people = columns.readable_numbers(whole.with_role("count", roles[NUMBER]), "count")
    elif ways:
        counts = [columns.readable_numbers(whole, role) for role in ways[0] if whole.has(role)]
        people = pd.concat(counts, axis=1).clip(lower=0).sum(axis=1)
    else:
        return schema.unit if table.of_people else "rows", np.ones(len(table.whole))

    for name in table.reading.holding("measures"):  # the rows of other measures hold no people
        column = table.reading.column(name)
        counted = [role for way in schema.counted for role in way]
        measures = (column.measures or {}).items()
        values = column.values or [
            cell for cell, role in measures if schema.role_for(role) in counted
        ]
        people = people.where(table.whole[name].map(label).isin(values))
    return schema.unit, people.fillna(0).to_numpy()


def accounting(table: Table) -> dict[str, Any]:
    """The `accounting` of a result: what is in the file, what was used, and what was left out."""
    unit, people = sizes(table)
    ledger = table.ledger
    by_fate = np.bincount(ledger.fates, people, len(ledger.reasons) + 1)
    left_out: dict[str, float] = {}
    for (reason, _), count in zip(ledger.reasons, by_fate[1:], strict=True):
        left_out[reason] = left_out.get(reason, 0) + count
    partly = {reason: _in_use(table, counts).sum() for reason, counts in ledger.partly.items()}
    is_long = table.has("id") and "outcomes" not in table.facts
    if is_long and table.of_people and _repeats_people(table):
        unit = "records"
    return {
        "unit": unit,
        "in_file": float(people.sum()),
        "used": float(by_fate[0] - sum(partly.values())),
        "left_out": [
            {"reason": reason, "count": float(count)}
            for reason, count in (left_out | partly).items()
            if count
        ],
    }


def _in_use(table: Table, counts: pd.Series) -> pd.Series:
    return counts.reindex(table.whole.index).fillna(0).where(table.ledger.fates == 0, 0)


def _repeats_people(table: Table) -> bool:
    """Whether most identifiers come several times, as when each child has a row for each test."""
    identifiers = table.column("id").head(_SAMPLE)
    return bool(identifiers.nunique() <= len(identifiers) / 2)


def loss(table: Table) -> Message | None:
    """Say so if over 5% were left out without the user asking, in all or in the last year."""
    unit, people = sizes(table)
    ledger = table.ledger
    lost = {reason: _in_use(table, counts).to_numpy() for reason, counts in ledger.partly.items()}
    wanted = np.where(ledger.fates == 0, people, 0)
    for fate, (reason, why) in enumerate(ledger.reasons, start=1):
        if why is Why.LOST:
            lost[reason] = np.where(ledger.fates == fate, people, 0)
            wanted += lost[reason]
    if not lost or unit == "rows":
        return None

    overall = _large_loss(lost, wanted, np.full(len(wanted), True), unit)
    if table.roles.get("year") not in table.whole:
        return overall
    years = columns.readable_years(table.whole[table.roles["year"]]).where(wanted > 0)
    is_last = (years == years.max()).to_numpy()
    is_all_in_last = not any(counts[~is_last].any() for counts in lost.values())
    if years.nunique() > 1 and (overall is None or is_all_in_last):
        return _large_loss(lost, wanted, is_last, f"{unit} of {years.max():g}")
    return overall


def _large_loss(
    lost: dict[str, np.ndarray], wanted: np.ndarray, rows: np.ndarray, whom: str
) -> Message | None:
    counts = {reason: people[rows].sum() for reason, people in lost.items()}
    total = sum(counts.values())
    if total <= LARGE_LOSS * wanted[rows].sum():
        return None
    reason = max(counts, key=counts.__getitem__)
    mostly = "" if counts[reason] == total else "mostly "
    share = total / wanted[rows].sum()
    finding = f"{share:.0%} of the {whom} ({total:,.0f}) were left out: {mostly}{reason}."
    remedy = "To scale up a part year, give " + flag("--complete") + "."
    return Message(finding, remedy if reason == PART_YEAR else "")


def by_year(table: Table) -> pd.Series:
    """How many of those who were used belong to each calendar year."""
    if table.roles.get("year") not in table.whole:
        return pd.Series()
    years = columns.readable_years(table.whole[table.roles["year"]])
    return pd.Series(sizes(table)[1]).groupby(years.where(table.ledger.fates == 0)).sum()


def years_spanned(table: Table, kept: pd.Series) -> np.ndarray:
    """Every year that the file covers, also where a filter has left no row in it.

    `kept` are the years of the rows in use. A year that was itself left out is not covered, and
    nor are the years beyond it.
    """
    header = table.roles["year"]
    in_file = columns.readable_years(table.whole[header])
    reasons = [reason for reason, _ in table.ledger.reasons]
    by_year = [PART_YEAR, *(reason for reason in reasons if _is_of_years(table, reason))]
    fates = [1 + place for place, reason in enumerate(reasons) if reason in by_year]
    gone = set(in_file[np.isin(table.ledger.fates, fates)].dropna()) - set(kept)
    if "another country" in reasons:  # whose rows may cover other years
        in_file = kept
    span = np.arange(min(in_file.min(), kept.min()), max(in_file.max(), kept.max()) + 1)
    years = np.array(table.years_covered) if table.years_covered else span
    first = max((year for year in gone if year < kept.min()), default=-np.inf)
    last = min((year for year in gone if year > kept.max()), default=np.inf)
    return years[(years > first) & (years < last) & ~np.isin(years, list(gone))]


def _is_of_years(table: Table, reason: str) -> bool:
    """Whether rows were left out for this reason by their year, or one by one."""
    return reason.startswith((f"not {table.roles['year']}", "not row!="))
