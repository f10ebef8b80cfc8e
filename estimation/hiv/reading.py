"""Yearly HIV and AIDS reports, read and recoded so that nobody is counted twice."""

import re
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from estimation.errors import InputError
from estimation.hiv import bands, counts, persons
from estimation.hiv.meaning import goes_by_stage, meaning_of_counts, recoded, say_how_counted
from estimation.hiv.model.reports import HIDDEN, LAST_UNTREATED, Reports
from estimation.hiv.needs import COUNTS, FEWEST_YEARS, needs, rate_roles, too_short
from estimation.hiv.options import HivOptions
from estimation.messages import (
    choice,
    flag,
    question,
    to_fill_in,
)
from estimation.results.findings import Findings
from estimation.tables import columns
from estimation.tables.cells import Cell, plain
from estimation.tables.groups import WHOLE, Group
from estimation.tables.propose import Own
from estimation.tables.propose.needs import name_unused_columns
from estimation.tables.read import Attempt, asking_all, attempt_for
from estimation.tables.schema import Schema
from estimation.tables.sheet import Found
from estimation.tables.table import Table
from estimation.tables.typed import completeness, joined_numbers
from estimation.tables.units import denominator
from estimation.tables.years import name_years

SCHEMA = Schema(
    keys=("year",),
    values=("hiv", "aids"),
    others=(*columns.HIV_ROLES, "deaths", "cd4", "population"),
    one_series=True,
    summed=COUNTS,
    counted=(("hiv", "aids"),),
    tally=persons.tally,
)
_SPAN_OF_YEARS = re.compile(r"[0-9]{4} ?(?:-|~|to) ?[0-9]{2,4}")
# These limits are our judgement.
MOST_YEARS = 100
_CLEAR_START = 5  # a first count this large, after zeros, is the start of reporting and not chance


@dataclass(frozen=True)
class GroupReports:
    """One group's reports to fit, and all that the file has of them."""

    fitted: Reports
    every: Reports


def attempt_reports(options: HivOptions) -> Attempt:
    """Read a table of HIV reports as far as possible."""
    own = Own(roles=[persons.list_with_stages, bands.by_headers], needs=[partial(_needs, options)])
    found = attempt_for(options, options.data, SCHEMA, own, options.command)
    if found.questions:
        return found
    table = found.table
    if not bands.in_table(table):
        table = table.without_roles(*bands.ROLES)
    if rate_roles(table):
        table = replace(table, schema=replace(table.schema, counted=()))
    elif not table.has("hiv"):
        table = replace(table, schema=replace(table.schema, counted=(("aids",),)))
    elif meaning_of_counts(table, options) == "inclusive":  # so the HIV column counts everyone
        table = replace(table, schema=replace(table.schema, counted=(("hiv",),)))
    elif table.has("concurrent"):
        table = replace(table, schema=replace(table.schema, counted=(("hiv", "concurrent"),)))
    return Attempt(table, [])


def _needs(options: HivOptions, table: Table) -> Found:
    return needs(options, meaning_of_counts(table, options), table)


def read_groups(table: Table, options: HivOptions, findings: Findings) -> dict[Group, GroupReports]:
    name_unused_columns(table, ["concurrent", "migrants"])
    say_how_counted(table, options, findings)
    if not table.by:
        with asking_all(table):
            return {WHOLE: _read_reports(table, _yearly(table, options), options)}

    tables = table.parts()
    frames = findings.usable(lambda _, part: _yearly(part, options), tables)

    def read_group(group: Group, rows: pd.DataFrame) -> GroupReports:
        part = tables[group]
        reports = _read_reports(part, rows, options)
        findings.for_group(group).note_input(part.ledger.notes, part.ledger.doubts)
        return reports

    return findings.usable(read_group, counts.share_out_unknown(table, frames))


def _in_people(table: Table, options: HivOptions) -> pd.DataFrame:
    """The file's counts by role, with any rates turned into numbers of people."""
    rows = counts.read_counts(table, [role for role in COUNTS if table.has(role)])
    for role in rate_roles(table):
        header = table.roles[role]
        if options.population is None:
            people = columns.numbers(table, "population")
            among = f"the people in {table.roles['population']!r}"
        else:
            people = options.population
            among = f"{options.population:,.0f} people"
        rows[role] *= people / (denominator(header) or 1)
        table.note(f"Column {header!r} was read as rates among {among}.")
    return rows.reindex(columns=list(dict.fromkeys([*COUNTS, *rows])))


def _yearly(table: Table, options: HivOptions) -> pd.DataFrame:
    """One group's counts by year, with the meanings that `Reports` gives their names."""
    rows = _in_people(table, options).drop(columns="living_diagnosed")
    years = columns.years(table, as_point=False).astype(int)
    _refuse_spans_of_years(table, years)
    table.refuse_rows(years.duplicated(), "year", "is a duplicate of an earlier row's year")

    by_year = rows.set_axis(years).sort_index()
    by_year = counts.as_yearly(table, by_year, options.counts_are)
    rows = by_year.reindex(years).set_axis(rows.index)  # so that a question can name the row
    rows = recoded(table, rows, options)
    is_first_total = ~years.isin(by_year.index)
    table.without(is_first_total, "a running total's first year")
    return _by_year(table, rows.assign(year=years)[~is_first_total], _living(table, options))


def _living(table: Table, options: HivOptions) -> dict[int, float]:
    """The people diagnosed and alive, by year, as the file gives them."""
    if not table.has("living_diagnosed"):
        return {}
    quiet = table.quietly()
    years = columns.years(quiet, as_point=False).astype(int)
    return dict(zip(years, _in_people(quiet, options).living_diagnosed, strict=True))


def _read_reports(table: Table, rows: pd.DataFrame, options: HivOptions) -> GroupReports:
    """From the counts of one group. Each step works on a frame with a column for each count."""
    rows = _completed(table, rows, options)
    _mark_gaps(table, rows)
    _keep_years_of_model_file(table, rows)
    every = _as_reports(rows)
    fitted = _years_to_fit(table, every, options.through)
    living = _known_living(table, fitted, _living(table, options), options)
    fitted = replace(fitted, living=living, by_stage=goes_by_stage(table, options))
    _require_length(table, fitted, options)
    return GroupReports(fitted, every)


def _by_year(table: Table, rows: pd.DataFrame, living: dict[int, float]) -> pd.DataFrame:
    """Indexed by every year from the first report to the last."""
    rows = rows.sort_values("year")

    kinds = ["hiv", "aids", "diagnoses"] if table.has("hiv") else ["all_aids"]
    reported = rows[kinds].notna().any(axis=1)
    from_first_report = reported.cummax()
    up_to_last_report = reported[::-1].cummax()[::-1]
    outside = ~(from_first_report & up_to_last_report)
    has_other_counts = rows[outside].drop(columns="year").notna().any(axis=None)
    has_living = rows.year[outside].map(living).notna().any()
    doubtful = not has_other_counts and not has_living
    table.without(outside, "no reports", doubtful=doubtful)
    rows = rows[~outside[rows.index]].set_index("year")

    first = rows.index[0]
    last = rows.index[-1]
    if last - first >= MOST_YEARS:
        raise InputError(
            f"over {MOST_YEARS} years of reports.", "Check the years.", file=table.name
        )
    every = rows.reindex(range(first, last + 1))
    if table.reading.absent == "zero":
        is_count = ~rows.columns.str.startswith(HIDDEN)
        every.loc[every.index.difference(rows.index), rows.notna().any() & is_count] = 0
    return every


def _refuse_spans_of_years(table: Table, years: pd.Series) -> None:
    """A cell such as 2001-02 is one reporting year if the next row follows a year later."""

    def is_span(cell: Cell) -> bool:
        return bool(_SPAN_OF_YEARS.fullmatch(plain(cell)))

    spans = table.parse("year", is_span, missing=False)
    years_to_next = years.sort_values().diff().shift(-1).reindex(years.index)
    table.refuse_rows(spans & (years_to_next > 1), "year", "covers several years")


def _completed(table: Table, rows: pd.DataFrame, options: HivOptions) -> pd.DataFrame:
    """Scale up the years whose reports are not all in. `complete` keeps each year's share."""
    shares = pd.Series(1.0, rows.index)
    for year, share in completeness(options.complete, rows.index).items():
        shares[year] = share
        table.note(f"The file is taken to have {share:.0%} of the reports of {year}.")
    return rows.div(shares, axis=0).assign(complete=shares, **rows.filter(like=HIDDEN))


def _mark_gaps(table: Table, rows: pd.DataFrame) -> None:
    """Blank the HIV counts from before testing began, and say where either series has none."""
    # Zeros say that nothing was found; empty cells may only be missing.
    starts_empty = rows[["hiv", "aids"]].iloc[0].isna().any()
    remark = table.doubt if starts_empty else table.note
    first_positive = int(np.argmax(rows.hiv > 0))
    if rows.hiv.iloc[first_positive] >= _CLEAR_START:
        rows.loc[rows.index[:first_positive], "hiv"] = np.nan

    before_reports = {"hiv": "testing is taken as absent", "aids": "cases are taken as uncounted"}
    for name, meaning in before_reports.items():
        known = rows[name].notna() | rows.diagnoses.notna()
        if known.any() and not known.iloc[0]:
            remark(f"{name.upper()} reports begin in {known.idxmax()}. Before that, {meaning}.")
        missing = ~known & known.cummax()
        if missing.any():
            table.doubt(
                f"{name.upper()} reports are missing for {name_years(rows.index[missing])}. They "
                "are taken as unknown, not as zero."
            )


def _keep_years_of_model_file(table: Table, rows: pd.DataFrame) -> None:
    """The ECDC tool's model file may limit the years in which each kind of count is fitted."""
    for name, (first, last) in table.facts.get("years_to_fit", {}).items():
        outside = (rows.index < first) | (rows.index > last)
        rows.loc[outside, rows.columns.str.startswith(name)] = np.nan
        table.note(f"As the model file says, {name} is fitted in {first}-{last} only.")


def _as_reports(rows: pd.DataFrame) -> Reports:
    series = {str(name): rows[name].to_numpy(dtype=float) for name in rows}
    hiv = series.pop("hiv")
    aids = series.pop("aids")
    others = {name: values for name, values in series.items() if np.isfinite(values).any()}
    return Reports(rows.index.to_numpy(), hiv, aids, others)


def _years_to_fit(table: Table, every: Reports, through: int | None) -> Reports:
    first = every.years[0]
    last = every.years[-1]
    if through is None:
        return every.through(last)
    if not first <= through <= last:
        raise InputError(
            flag("--through", through) + " is outside the file's years.",
            f"Give a year from {first} to {last}.",
            file=table.name,
        )
    return every.through(through)


def _known_living(
    table: Table, reports: Reports, in_column: dict[int, float], options: HivOptions
) -> dict[int, float]:
    """Those diagnosed and alive, in the years from which the reports can carry them on."""
    first = int(reports.years[0]) - 1
    last = int(reports.years[-1])
    if options.living is None:
        known = {int(year): people for year, people in in_column.items() if np.isfinite(people)}
        return {year: people for year, people in known.items() if first <= year <= last}
    text, numbers = joined_numbers(options.living)
    if len(numbers) != 2 or numbers[0] % 1 or not 0 <= numbers[1] < np.inf:
        raise InputError(
            flag("--living", text) + " is not a year and a number of people.",
            f"For 8,000 diagnosed and alive at the end of {last}, write {last}:8000.",
        )
    year, people = numbers
    if not first <= year <= last:
        raise InputError(
            flag("--living", text) + " is outside the years that are fitted.",
            f"Give the end of a year from {first} to {last}.",
        )
    if table.has("living_diagnosed"):
        header = table.roles["living_diagnosed"]
        table.note(flag("--living") + f" takes the place of column {header!r}.")
    return {int(year): people}


def _require_length(table: Table, reports: Reports, options: HivOptions) -> None:
    if reports.of_aids_alone:
        _require_untreated_years(table, reports)
    both_kinds = reports.get("diagnoses")
    needed = ["hiv"] if reports.has_cd4 else ["hiv", "aids"]
    needed = ["all_aids"] if reports.of_aids_alone else needed
    for name in needed:
        known = np.where(np.isfinite(both_kinds), both_kinds, reports.get(name))
        years = int(np.isfinite(known).sum())
        if years < FEWEST_YEARS:
            raise too_short(options, table, years, name.removeprefix("all_"))
        if np.nansum(known) == 0:
            raise InputError(
                f"every {name.removeprefix('all_')} count is zero, and without CD4 counts the "
                "methods need both kinds.",
                "Check that column, or pool several areas.",
                file=table.name,
            )


def _require_untreated_years(table: Table, reports: Reports) -> None:
    if reports.years[-1] <= LAST_UNTREATED:
        return
    finding = (
        f"AIDS cases alone say nothing of infections after {LAST_UNTREATED}, because treatment "
        "then prevents AIDS. The undiagnosed need each year's HIV diagnoses, with a count of the "
        "late ones, of those with AIDS, or by CD4 band."
    )
    choices = [to_fill_in("the file has the HIV diagnoses", "--column", "hiv=NAME")]
    if (reports.years <= LAST_UNTREATED).sum() >= FEWEST_YEARS:
        early = choice("the early epidemic is of interest", "--through", LAST_UNTREATED)
        choices.insert(0, early)
    raise InputError(question(finding, *choices, file=table.name))
