"""Yearly HIV and AIDS reports, read and recoded so that nobody is counted twice."""

import re
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from estimation.errors import InputError
from estimation.hiv import persons
from estimation.hiv.model.reports import CD4, Reports
from estimation.hiv.options import HivOptions
from estimation.messages import Choice, Flag, Message, advise, flag, joined, question, to_fill_in
from estimation.results.findings import Findings
from estimation.tables import columns
from estimation.tables.cells import Cell, plain
from estimation.tables.groups import WHOLE, Group
from estimation.tables.propose import Own
from estimation.tables.propose.needs import Need, ask_for, name_unused_columns
from estimation.tables.propose.rows import is_like_a_list
from estimation.tables.read import Attempt, asking_all, attempt_for
from estimation.tables.schema import Schema
from estimation.tables.sheet import Found
from estimation.tables.table import Table
from estimation.tables.typed import completeness, joined_numbers
from estimation.tables.units import denominator
from estimation.tables.years import name_years

_COUNTS = ("hiv", "aids", *columns.HIV_ROLES, "deaths")
SCHEMA = Schema(
    keys=("year",),
    values=("hiv", "aids"),
    others=(*columns.HIV_ROLES, "deaths", "cd4"),
    one_series=True,
    summed=_COUNTS,
    counted=(("hiv", "aids"),),
    tally=persons.tally,
)
_SPAN_OF_YEARS = re.compile(r"[0-9]{4} ?(?:-|~|to) ?[0-9]{2,4}")
_SAYS_INCLUSIVE = re.compile(r"with (?:or|and) without|incl(?:uding|\.) aids|regardless|any stage")
_SAYS_ALL_AIDS = re.compile(r"classification|stage 3")  # the US CDC's words for all AIDS
_SAYS_EXCLUSIVE = re.compile(r"without|before|not? ?aids|感染者")
# These limits are our judgement.
FEWEST_YEARS = 5
MOST_YEARS = 100
_CLEAR_START = 5  # a first count this large, after zeros, is the start of reporting and not chance
_LONG_RISE = 12  # years without a fall, from which even one series alone looks cumulative


@dataclass(frozen=True)
class GroupReports:
    """One group's reports to fit, and all that the file has of them."""

    fitted: Reports
    every: Reports


def meaning_of_counts(table: Table, options: HivOptions) -> str | None:
    """Whether the HIV column leaves out those first diagnosed at AIDS; None if nothing says.

    It is "exclusive" if it leaves them out, and "inclusive" if it counts them.
    """
    if options.counts is not None:
        return options.counts
    hiv = plain(table.roles["hiv"])
    if _SAYS_INCLUSIVE.search(hiv):
        return "inclusive"
    if _SAYS_EXCLUSIVE.search(hiv):
        return "exclusive"
    if table.has("concurrent") or _SAYS_ALL_AIDS.search(plain(table.roles.get("aids", ""))):
        return "inclusive"
    return None


def attempt_reports(options: HivOptions) -> Attempt:
    """Read a table of HIV reports as far as possible."""
    own = Own(roles=[persons.list_with_stages], needs=[partial(_needs, options)])
    found = attempt_for(options, options.data, SCHEMA, own, options.command)
    if found.questions:
        return found
    table = found.table
    if _sets_stages_aside(table):
        table = table.without_roles(*CD4)
    if _rate_roles(table):
        table = replace(table, schema=replace(table.schema, counted=()))
    elif meaning_of_counts(table, options) == "inclusive":  # so the HIV column counts everyone
        table = replace(table, schema=replace(table.schema, counted=(("hiv",),)))
    elif table.has("concurrent"):
        table = replace(table, schema=replace(table.schema, counted=(("hiv", "concurrent"),)))
    return Attempt(table, [])


def _sets_stages_aside(table: Table) -> bool:
    return not set(CD4).isdisjoint(table.reading.no_roles or ())


def _rate_roles(table: Table) -> list[str]:
    """The roles whose headers say that they hold rates, as "HIV per 100,000" does."""
    return [role for role in _COUNTS if table.has(role) and denominator(table.roles[role])]


def _needs(options: HivOptions, table: Table) -> Found:
    needs = [Need("year column", [("year",)])]
    if table.of_people:
        needs.append(Need("column of each person's stage", [("concurrent",), ("cd4",)]))
    else:
        as_list = Choice("each row is one person", (Flag("--rows-are", "people"), Flag("--sum")))
        is_list = is_like_a_list(table) and not table.has("aids")
        needs.append(Need("hiv column", [("hiv",)], [as_list] if is_list else []))
        needs.append(Need("aids column", [("aids",), ("concurrent",), CD4]))
    if any(map(table.has, CD4)) and not _sets_stages_aside(table):
        needs.append(Need("column for every CD4 stage", [CD4]))
    yield from ask_for(table, needs)
    rates = [table.roles[role] for role in _rate_roles(table)]
    if rates and options.population is None:
        people = to_fill_in("you know how many people they are of", "--population", "N")
        finding = f"column {rates[0]!r} holds rates, and the methods need numbers of people."
        yield question(finding, people, file=table.name, values=table.first_values(rates))
    if options.population is not None and table.has("hiv") and not rates:
        remedy = "Leave out " + flag("--population") + "."
        yield Message("no header says that its column holds rates.", remedy, file=table.name)


def read_groups(table: Table, options: HivOptions, findings: Findings) -> dict[Group, GroupReports]:
    name_unused_columns(table, ["concurrent", "migrants"])
    _say_how_counted(table, options, findings)
    if not table.by:
        with asking_all(table):
            return {WHOLE: _read_reports(table, options)}

    def read_group(group: Group, group_table: Table) -> GroupReports:
        reports = _read_reports(group_table, options)
        findings.for_group(group).note_input(group_table.ledger.notes, group_table.ledger.doubts)
        return reports

    return findings.usable(read_group, table.parts())


def _say_how_counted(table: Table, options: HivOptions, findings: Findings) -> None:
    meaning = meaning_of_counts(table, options)
    hiv = table.roles["hiv"]
    if meaning == "inclusive" and table.has("concurrent"):
        table.note(
            f"The counts are inclusive: the concurrent diagnoses in {table.roles['concurrent']!r} "
            f"were taken out of {hiv!r}, and stand for those first diagnosed at AIDS."
        )
    elif meaning is None and table.has("aids"):
        either = joined(" or ", [advise("--counts", "exclusive"), advise("--counts", "inclusive")])
        message = Message(
            f"{hiv!r} was read as diagnosed before AIDS, and {table.roles['aids']!r} as first "
            "diagnosed at AIDS, as in Japan. Most countries count late diagnoses in both, which "
            "would make this answer far too high.",
            "Say which with " + either + ", or name a column of concurrent diagnoses.",
        )
        findings.check("counts", "warn", message)
    if table.has("migrants"):
        table.note(
            f"The people in {table.roles['migrants']!r} were taken out of {hiv!r}: they were "
            "infected and diagnosed elsewhere. They count among those living with HIV."
        )


def _read_reports(table: Table, options: HivOptions) -> GroupReports:
    """From the rows of one group. Each step works on a frame of counts with a column a role."""
    rows = _recoded(table, options)
    years = columns.years(table, as_point=False).astype(int)
    living = dict(zip(years, rows.pop("living_diagnosed"), strict=True))
    rows = _by_year(table, rows.assign(year=years), living)
    rows = _completed(table, rows, options)
    _mark_gaps(table, rows)
    _keep_years_of_model_file(table, rows)
    every = _as_reports(rows)
    fitted = _years_to_fit(table, every, options.through)
    fitted = replace(fitted, living=_known_living(table, fitted, living, options))
    _require_length(table, fitted)
    _doubt_cumulative(table, fitted)
    return GroupReports(fitted, every)


def _recoded(table: Table, options: HivOptions) -> pd.DataFrame:
    """The file's counts, with the meanings that `Reports` gives their names."""
    roles = _COUNTS
    rows = pd.DataFrame({role: columns.numbers(table, role) for role in roles if table.has(role)})
    for role in _rate_roles(table):
        header = table.roles[role]
        assert options.population is not None  # it was asked for when the table was read
        rows[role] *= options.population / (denominator(header) or 1)
        table.note(f"Column {header!r} was read as rates among {options.population:,.0f} people.")
    rows = rows.reindex(columns=[*roles, "all_aids", "diagnoses"])
    problem = "is more than the HIV diagnoses, of which it must be a part"

    rows["hiv"] -= rows.migrants.fillna(0)
    table.refuse_rows(rows.hiv < 0, "migrants", problem)

    inclusive = meaning_of_counts(table, options) == "inclusive"
    if inclusive or table.has("concurrent"):
        rows["all_aids"] = rows.aids
        rows["aids"] = rows.concurrent
    if inclusive:
        table.refuse_rows(rows.aids > rows.hiv, "concurrent", problem)
        # Without its concurrent diagnoses, a year's total cannot be split into the two kinds.
        rows["diagnoses"] = rows.hiv.where(rows.aids.isna())
        rows["hiv"] = rows.hiv - rows.aids
    return rows.drop(columns="concurrent")


def _by_year(table: Table, rows: pd.DataFrame, living: dict[int, float]) -> pd.DataFrame:
    """Indexed by every year from the first report to the last."""
    _refuse_spans_of_years(table, rows.year)
    table.refuse_rows(rows.year.duplicated(), "year", "is a duplicate of an earlier row's year")
    rows = rows.sort_values("year")

    reported = rows[["hiv", "aids", "diagnoses"]].notna().any(axis=1)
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
        every.loc[every.index.difference(rows.index), rows.notna().any()] = 0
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
    return rows.div(shares, axis=0).assign(complete=shares)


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
    counts = {str(name): rows[name].to_numpy(dtype=float) for name in rows}
    hiv = counts.pop("hiv")
    aids = counts.pop("aids")
    others = {name: values for name, values in counts.items() if np.isfinite(values).any()}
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


def _require_length(table: Table, reports: Reports) -> None:
    both_kinds = reports.get("diagnoses")
    needed = ["hiv"] if reports.staged else ["hiv", "aids"]
    for name in needed:
        counts = np.where(np.isfinite(both_kinds), both_kinds, reports.get(name))
        years = int(np.isfinite(counts).sum())
        if years < FEWEST_YEARS:
            raise InputError(
                f"the series is too short, with {years} year(s) of {name} reports.",
                f"Give at least {FEWEST_YEARS} years.",
                file=table.name,
            )
        if np.nansum(counts) == 0:
            raise InputError(
                f"every {name} count is zero, and without CD4 counts the methods need both kinds.",
                "Check that column, or pool several areas.",
                file=table.name,
            )


def _doubt_cumulative(table: Table, reports: Reports) -> None:
    years_of_rise = {}
    for name, counts in reports.series.items():
        known = counts[np.isfinite(counts)]
        if len(known) and (np.diff(known) >= 0).all() and known[-1] > known[0]:
            years_of_rise[name] = len(known)
    both_rise = len(years_of_rise) == len(reports.series)
    if both_rise or max(years_of_rise.values(), default=0) >= _LONG_RISE:
        table.doubt(
            Message(
                f"The {' and '.join(years_of_rise)} counts never fall, so they look cumulative.",
                "If they are, give each year's new reports instead.",
            )
        )
