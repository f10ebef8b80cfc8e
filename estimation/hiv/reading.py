"""Yearly HIV and AIDS reports, read and checked."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from estimation.errors import InputError
from estimation.results.findings import Findings
from estimation.tables import columns
from estimation.tables.cells import plain
from estimation.tables.headers import Schema
from estimation.tables.missing import Need, require_roles
from estimation.tables.table import Table

SCHEMA = Schema(("year",), ("hiv", "aids"), one_series=True)
FEWEST_YEARS = 5
_YEARS = re.compile(r"[0-9]{4} ?(?:-|~|to) ?[0-9]{2,4}")
MOST_YEARS = 100
_UNKNOWN_IS_NOT_ZERO = (
    "Fill in the count. If it is unknown, do not write 0: keep only the years before it, with "
    "--where."
)
_CLEAR_START = 5  # a first count this large, after zeros, is the start of reporting and not chance


@dataclass(frozen=True)
class Reports:
    """Consecutive years. A series is NaN in the years before it was reported."""

    years: np.ndarray
    hiv: np.ndarray
    aids: np.ndarray

    def through(self, year: int) -> "Reports":
        kept = self.years <= year
        return Reports(self.years[kept], self.hiv[kept], self.aids[kept])

    @property
    def from_the_start(self) -> bool:
        """Whether the first reports are few, as they are early in an epidemic."""
        aids = self.aids[np.isfinite(self.aids)]
        return bool(aids[:2].mean() <= 0.15 * aids.max())

    @property
    def series(self) -> dict[str, np.ndarray]:
        return {"hiv": self.hiv, "aids": self.aids}


def read_groups(
    table: Table, through: int | None, findings: Findings
) -> dict[str, tuple[Reports, Reports]]:
    """Each group's reports to fit, and all that the file has of them."""
    require_roles(table, [Need(f"{role} column", [(role,)]) for role in ("year", "hiv", "aids")])

    def read(label: str, part: Table) -> tuple[Reports, Reports]:
        found = _read_reports(part, through)
        findings.for_group(label).note_input(part.record())
        return found

    if not table.by:
        return {"": _read_reports(table, through)}
    return findings.usable(read, table.parts())


def _read_reports(table: Table, through: int | None) -> tuple[Reports, Reports]:
    rows = pd.DataFrame({role: columns.numbers(table, role) for role in SCHEMA.values})
    rows["year"] = columns.years(table, as_point=False)
    several = table.parse("year", lambda cell: bool(_YEARS.fullmatch(plain(cell))), missing=False)
    step = rows.year.sort_values().diff().shift(-1).reindex(rows.index)
    table.refuse(
        several & (step > 1), "year", "covers several years", "Split the row, or remove it."
    )
    table.refuse_repeats(rows[["year"]], "year")
    rows = rows.sort_values("year")
    reported = rows[["hiv", "aids"]].notna().any(axis=1)
    outside = ~(reported.cummax() & reported[::-1].cummax())
    table.leave_out(outside, "no reports", doubtful=True)
    rows = rows[~outside[rows.index]]
    if (gap := rows.year.diff() > 1).any():
        missing = rows.year.shift()[gap].iloc[0] + 1
        problem = f"follows a gap: {missing:g} is missing"
        table.refuse(gap, "year", problem, _UNKNOWN_IS_NOT_ZERO)
    for role in SCHEMA.values:
        hole = rows[role].isna() & rows[role].notna().cummax()
        table.refuse(hole, role, "gives no count", _UNKNOWN_IS_NOT_ZERO)
    counts = {role: rows[role].to_numpy(copy=True) for role in SCHEMA.values}
    every = Reports(rows.year.to_numpy().astype(int), **counts)
    _mark_late_start(table, every)
    if through is not None and not every.years[0] <= through <= every.years[-1]:
        raise InputError(
            f"{table.name}: --through {through} is outside the file's years. Give a year from "
            f"{every.years[0]} to {every.years[-1]}."
        )
    fitted = every.through(through or every.years[-1])
    _require_length(table, fitted)
    _doubt_cumulative(table, fitted)
    return fitted, every


def _mark_late_start(table: Table, reports: Reports) -> None:
    # Zeros say that nothing was found; empty cells may only be missing.
    said = table.doubts if np.isnan(reports.hiv[0] + reports.aids[0]) else table.notes
    first = int(np.argmax(np.nan_to_num(reports.hiv) > 0))
    if reports.hiv[first] >= _CLEAR_START:
        reports.hiv[:first] = np.nan
    for name, counts in reports.series.items():
        if 0 < (count := int(np.isnan(counts).sum())) < len(counts):
            meaning = (
                "testing is taken as absent" if name == "hiv" else "cases are taken as uncounted"
            )
            start = reports.years[count]
            said.append(f"{name.upper()} reports begin in {start}. Before that, {meaning}.")


def _require_length(table: Table, reports: Reports) -> None:
    for name, counts in reports.series.items():
        if (years := int(np.isfinite(counts).sum())) < FEWEST_YEARS:
            raise InputError(
                f"{table.name}: the series is too short, with {years} year(s) of {name} reports. "
                f"Give at least {FEWEST_YEARS} years."
            )
        if not np.nansum(counts):
            raise InputError(
                f"{table.name}: every {name} count is zero, and the methods need both kinds. "
                "Check that column, or pool several areas."
            )
    if len(reports.years) > MOST_YEARS:
        raise InputError(f"{table.name}: over {MOST_YEARS} years of reports. Check the years.")


def _doubt_cumulative(table: Table, reports: Reports) -> None:
    rising = {
        name: len(known)
        for name, counts in reports.series.items()
        if (np.diff(known := counts[np.isfinite(counts)]) >= 0).all() and known[-1] > known[0]
    }
    if len(rising) == 2 or max(rising.values(), default=0) >= 12:
        table.doubts.append(
            f"The {' and '.join(rising)} counts never fall, so they look cumulative. If they "
            "are, give each year's new reports instead."
        )
