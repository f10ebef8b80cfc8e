"""Yearly HIV and AIDS reports, read and recoded so that nobody is counted twice."""

import re

import numpy as np
import pandas as pd

from estimation.errors import InputError
from estimation.hiv.model.reports import CD4, Reports
from estimation.hiv.options import HivOptions
from estimation.results.findings import Findings
from estimation.tables import columns
from estimation.tables.cells import plain
from estimation.tables.groups import WHOLE, Group
from estimation.tables.headers import Schema
from estimation.tables.missing import Need, require_roles
from estimation.tables.table import Table
from estimation.tables.typed import year_and_share
from estimation.tables.years import name_years

SCHEMA = Schema(("year",), ("hiv", "aids"), (*columns.HIV_ROLES, "deaths"), one_series=True)
FEWEST_YEARS, MOST_YEARS = 5, 100
_YEARS = re.compile(r"[0-9]{4} ?(?:-|~|to) ?[0-9]{2,4}")
_SAYS_EXCLUSIVE = re.compile(r"without|before|not? ?aids|感染者")
_CLEAR_START = 5  # a first count this large, after zeros, is the start of reporting and not chance


def meaning_of_counts(table: Table, options: HivOptions) -> str | None:
    """exclusive or inclusive; None if nothing says."""
    if options.counts is not None:
        return options.counts
    if _SAYS_EXCLUSIVE.search(plain(table.roles["hiv"])):
        return "exclusive"
    return "inclusive" if table.has("concurrent") else None


def read_groups(
    table: Table, options: HivOptions, findings: Findings
) -> dict[Group, tuple[Reports, Reports]]:
    """Each group's reports to fit, and all that the file has of them."""
    needs = [Need(f"{role} column", [(role,)]) for role in ("year", "hiv")]
    needs.append(Need("aids column", [("aids",), ("concurrent",), CD4]))
    if any(role in table.named and not table.has(role) for role in CD4):  # one was set aside
        table.roles = {role: name for role, name in table.roles.items() if role not in CD4}
    elif any(map(table.has, CD4)):
        needs.append(Need("column for every CD4 stage", [CD4]))
    require_roles(table, needs)
    _say_how_counted(table, options, findings)

    def read(label: str, part: Table) -> tuple[Reports, Reports]:
        found = _read_reports(part, options)
        findings.for_group(label).note_input(part.record())
        return found

    if not table.by:
        return {WHOLE: _read_reports(table, options)}
    return findings.usable(read, table.parts())


def _say_how_counted(table: Table, options: HivOptions, findings: Findings) -> None:
    meaning, hiv = meaning_of_counts(table, options), table.roles["hiv"]
    if meaning == "inclusive" and table.has("concurrent"):
        table.notes.append(
            f"The counts are inclusive: the concurrent diagnoses in {table.roles['concurrent']!r} "
            f"were taken out of {hiv!r}, and stand for those first diagnosed at AIDS."
        )
    elif meaning is None and table.has("aids"):
        findings.check(
            "counts",
            "warn",
            f"{hiv!r} was read as diagnosed before AIDS, and {table.roles['aids']!r} as first "
            "diagnosed at AIDS, as in Japan. Most countries count late diagnoses in both, which "
            "would make this answer far too high. Say which with --counts exclusive or --counts "
            "inclusive, or add a column of concurrent diagnoses.",
        )
    if table.has("migrants"):
        table.notes.append(
            f"The people in {table.roles['migrants']!r} were taken out of {hiv!r}: they were "
            "infected and diagnosed elsewhere. They count among those living with HIV."
        )


def _read_reports(table: Table, options: HivOptions) -> tuple[Reports, Reports]:
    rows = _recoded(table, options)
    rows["year"] = columns.years(table, as_point=False).astype(int)
    several = table.parse("year", lambda cell: bool(_YEARS.fullmatch(plain(cell))), missing=False)
    step = rows.year.sort_values().diff().shift(-1).reindex(rows.index)
    table.refuse(
        several & (step > 1), "year", "covers several years", "Split the row, or remove it."
    )
    table.refuse_repeats(rows[["year"]], "year")
    rows = rows.sort_values("year")
    reported = rows[["hiv", "aids", "diagnoses"]].notna().any(axis=1)
    outside = ~(reported.cummax() & reported[::-1].cummax())
    table.leave_out(
        outside,
        "no reports",
        doubtful=not rows[outside].drop(columns="year").notna().any(axis=None),
    )
    rows = rows[~outside[rows.index]].set_index("year")
    if rows.index[-1] - rows.index[0] >= MOST_YEARS:
        raise InputError(f"{table.name}: over {MOST_YEARS} years of reports. Check the years.")
    rows = _completed(table, rows.reindex(range(rows.index[0], rows.index[-1] + 1)), options)
    _mark_gaps(table, rows)
    for name, (first, last) in table.facts.get("years_to_fit", {}).items():
        rows.loc[(rows.index < first) | (rows.index > last), rows.columns.str.startswith(name)] = (
            np.nan
        )
        table.notes.append(f"As the model file says, {name} is fitted in {first}-{last} only.")
    counts = {str(name): rows[name].to_numpy(dtype=float) for name in rows}
    others = {n: c for n, c in counts.items() if n not in SCHEMA.values and np.isfinite(c).any()}
    every, through = (
        Reports(rows.index.to_numpy(), counts["hiv"], counts["aids"], others),
        options.through,
    )
    if through is not None and not every.years[0] <= through <= every.years[-1]:
        raise InputError(
            f"{table.name}: --through {through} is outside the file's years. Give a year from "
            f"{every.years[0]} to {every.years[-1]}."
        )
    fitted = every.through(through or every.years[-1])
    _require_length(table, fitted)
    _doubt_cumulative(table, fitted)
    return fitted, every


def _recoded(table: Table, options: HivOptions) -> pd.DataFrame:
    roles = SCHEMA.values + SCHEMA.others
    rows = pd.DataFrame({r: columns.numbers(table, r) for r in roles if table.has(r)})
    rows = rows.reindex(columns=[*roles, "all_aids", "diagnoses"])
    inclusive = meaning_of_counts(table, options) == "inclusive"
    rows["hiv"] -= rows.migrants.fillna(0)
    remedy = "It must be a part of them. Check both columns."
    table.refuse(rows.hiv < 0, "migrants", "is more than the HIV diagnoses", remedy)
    if inclusive or table.has("concurrent"):
        rows["all_aids"], rows["aids"] = rows.aids, rows.concurrent
    if inclusive:
        table.refuse(rows.aids > rows.hiv, "concurrent", "is more than the HIV diagnoses", remedy)
        rows["diagnoses"], rows["hiv"] = rows.hiv.where(rows.aids.isna()), rows.hiv - rows.aids
    return rows.drop(columns="concurrent")


def _completed(table: Table, rows: pd.DataFrame, options: HivOptions) -> pd.DataFrame:
    shares = pd.Series(1.0, rows.index)
    for given in options.complete:
        text, year, share = year_and_share(given)  # type: ignore[arg-type]
        if not (0 < share <= 1 and year in rows.index):
            raise InputError(
                f"--complete {text} is not a year of the file with a share over 0 and up to 1. "
                f"For half a year, write {rows.index[-1]}:0.5."
            )
        shares[int(year)] = share
        table.notes.append(f"The file is taken to have {share:.0%} of the reports of {year:g}.")
    return rows.div(shares, axis=0).assign(complete=shares)


def _mark_gaps(table: Table, rows: pd.DataFrame) -> None:
    # Zeros say that nothing was found; empty cells may only be missing.
    merged = rows.diagnoses.notna()
    said = table.doubts if rows[["hiv", "aids"]].iloc[0].isna().any() else table.notes
    first = int(np.argmax(rows.hiv > 0))
    if rows.hiv.iloc[first] >= _CLEAR_START:
        rows.loc[rows.index[:first], "hiv"] = np.nan
    for name in SCHEMA.values:
        known = rows[name].notna() | merged
        if known.any() and not known.iloc[0]:
            meaning = (
                "testing is taken as absent" if name == "hiv" else "cases are taken as uncounted"
            )
            said.append(
                f"{name.upper()} reports begin in {known.idxmax()}. Before that, {meaning}."
            )
        if (holes := ~known & known.cummax()).any():
            table.doubts.append(
                f"{name.upper()} reports are missing for {name_years(rows.index[holes])}. They are "
                "taken as unknown, not as zero."
            )


def _require_length(table: Table, reports: Reports) -> None:
    merged = np.isfinite(reports.get("diagnoses"))
    for name in ("hiv",) if reports.staged else SCHEMA.values:
        counts = np.where(merged, reports.get("diagnoses"), reports.get(name))
        if (years := int(np.isfinite(counts).sum())) < FEWEST_YEARS:
            raise InputError(
                f"{table.name}: the series is too short, with {years} year(s) of {name} reports. "
                f"Give at least {FEWEST_YEARS} years."
            )
        if not np.nansum(counts):
            raise InputError(
                f"{table.name}: every {name} count is zero, and without CD4 counts the methods "
                "need both kinds. Check that column, or pool several areas."
            )


def _doubt_cumulative(table: Table, reports: Reports) -> None:
    rising = {
        name: len(known)
        for name, counts in reports.series.items()
        if len(known := counts[np.isfinite(counts)])
        if (np.diff(known) >= 0).all() and known[-1] > known[0]
    }
    if len(rising) == 2 or max(rising.values(), default=0) >= 12:
        table.doubts.append(
            f"The {' and '.join(rising)} counts never fall, so they look cumulative. If they "
            "are, give each year's new reports instead."
        )
