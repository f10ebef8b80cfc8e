"""What each row of a survey file found: counts, a prevalence, or one person's result."""

from dataclasses import dataclass
from typing import NoReturn

import numpy as np
import pandas as pd

from estimation.errors import InputError
from estimation.messages import Message, advise, choice, flag, question, to_fill_in
from estimation.survey.options import SurveyRows
from estimation.survey.reading.assays import EQUIVOCAL, INDETERMINATE, Assay, read_assay
from estimation.tables import columns
from estimation.tables.codes import results
from estimation.tables.numbers import has_percent_sign
from estimation.tables.table import Table
from estimation.tables.units import denominator, says_percent

_MEASURES = ("induration", "antigen", "value")
_NOT_NEGATIVE = (
    "They were left out, not taken as negative, which assumes that they are like the others."
)

# These are our own judgement.
_CLEAR_CORRELATION = 0.7
_FEWEST_SPARE_ROWS = 4  # beyond one for each age, from which a correlation is judged
_MOST_ROWS_NAMED = 3  # whose stated prevalence contradicts their counts
_FEWEST_DECIMALS = 2  # of a stated proportion: whole percentages
_MOST_DECIMALS = 6
_DOUBTFUL_SHARE = 0.1  # of readings left out, over which a note becomes a warning


@dataclass(frozen=True)
class Outcomes:
    """`rows` has prevalence, and tested where known. A person's prevalence is their result."""

    rows: pd.DataFrame
    assay: Assay | None = None


def measure_in_use(table: Table, options: SurveyRows) -> str | None:
    """The role of the measurements that decide who is positive, if any do.

    With a cut-off or a mixture, a list's column of positives is taken to hold the measurements.
    """
    if table.has("positive"):
        return "positive" if options.reads_values and not _has_denominator(table) else None
    return next(filter(table.has, _MEASURES), None)


def with_one_test(table: Table, options: SurveyRows) -> Table:
    """The user may have named two tests. Only one is read, and the result says so."""
    used = measure_in_use(table, options) or "positive"
    for role in (role for role in _MEASURES if table.has(role) and role != used):
        finding = f"Column {table.roles[used]!r} was read, and {table.roles[role]!r} was not."
        table.state(question(finding, choice("you want the other", "--column", f"{used}=")))
        table = table.without_roles(role)
    return table


def _has_denominator(table: Table) -> bool:
    return table.has("tested") or table.has("negative")


def read_outcomes(table: Table, options: SurveyRows) -> Outcomes:
    """From measurements, from each person's coded result, from counts, or from a prevalence."""
    measure = measure_in_use(table, options)
    if measure is not None and table.of_people:
        _refuse_codes(table, options)
        assay = read_assay(table, measure, options)
        return Outcomes(_persons(table, assay.results()), assay)

    _refuse_cutoffs(table, options)
    if table.of_people:
        return Outcomes(_persons(table, _coded_results(table)))
    _refuse_codes(table, options)
    if table.has("negative", "tested") or (table.has("positive") and _has_denominator(table)):
        return Outcomes(_counts(table))
    if table.has("positive"):
        table.note("Positives were not used: without numbers tested they add nothing.")
    _ask_if_counts(table)
    return Outcomes(_prevalences(table))


def _ask_if_counts(table: Table) -> None:
    """A column headed "prevalence" whose whole numbers could be the numbers positive."""
    header = str(table.column("prevalence").name)
    if not table.has("tested") or says_percent(header) or denominator(header):
        return
    stated = columns.readable_numbers(table, "prevalence")
    tested = columns.readable_numbers(table, "tested")
    if (stated % 1 > 0).any() or (stated > tested).any() or stated.max() <= 1:
        return
    if any(map(has_percent_sign, table.file_cells("prevalence"))):
        return

    finding = f"{header!r} is headed as a prevalence, but its whole numbers "
    if _look_like_counts(table, stated, tested):
        finding += "rise and fall with the number tested, as counts do."
        as_counts = advise("--column", f"positive={header}")
        as_percentages = flag("--units", "percent")
    elif table.reading.units:
        return
    else:
        finding += "may be percentages or counts."
        as_counts = flag("--column", f"positive={header}")
        as_percentages = advise("--units", "percent")
    remedy = "If they are the numbers positive, give " + as_counts + "."
    if table.reading.units:
        table.doubt(Message(f"Column {finding}", remedy))
        return
    remedy += " If they are percentages, give " + as_percentages + "."
    both = [
        choice("they are the numbers positive", "--column", f"positive={header}"),
        columns.AS_PERCENT,
    ]
    values = table.first_values([header, table.roles["tested"]])
    raise InputError(f"column {finding}", remedy, file=table.name, offered=both, values=values)


def _look_like_counts(table: Table, stated: pd.Series, tested: pd.Series) -> bool:
    """At the same age, a count is larger where more were tested, and a percentage is not."""
    if stated.max() > 100:
        return True
    if not table.has("age"):
        return False
    logs = np.log1p(pd.DataFrame({"stated": stated, "tested": tested})).dropna()
    by_age = logs.groupby(table.column("age"))
    within_age = logs - by_age.transform("mean")
    spare_rows = len(logs) - by_age.ngroups
    if spare_rows < _FEWEST_SPARE_ROWS or not within_age.any().all():
        return False
    return bool(within_age.stated.corr(within_age.tested) > _CLEAR_CORRELATION)


def _refuse_codes(table: Table, options: SurveyRows) -> None:
    if options.codes is not None:
        _refuse_unused(table, "--codes", "each person's result")


def _refuse_cutoffs(table: Table, options: SurveyRows) -> None:
    if options.cutoff is not None:
        _refuse_unused(table, "--cutoff", "indurations or measured values")
    if options.equivocal is not None:
        _refuse_unused(table, "--equivocal", "indurations or measured values")
    if options.by_mixture:
        _refuse_unused(table, "--mixture", "measured values")


def _refuse_unused(table: Table, option: str, needs: str) -> NoReturn:
    raise InputError(
        flag(option) + f" needs a column of {needs}, and none is being read.",
        "Name it with " + flag("--column") + ", or leave out " + flag(option) + ".",
        file=table.name,
    )


def _prevalences(table: Table) -> pd.DataFrame:
    rows = pd.DataFrame({"prevalence": columns.proportions(table, "prevalence")})
    if table.has("tested"):
        rows["tested"] = columns.numbers(table, "tested", whole=True)
        table = table.without(rows.tested == 0, "nobody tested")
        table.note("Positives were taken as the number tested times the prevalence.")
    table = table.without(rows.isna().any(axis=1), "result missing", doubtful=True)
    return rows.loc[table.cells.index]


def _counts(table: Table) -> pd.DataFrame:
    """Only the people who are positive or negative count as tested."""
    counts = pd.DataFrame(
        np.nan, table.cells.index, ["tested", "positive", "negative", "equivocal"]
    )
    for role in counts.columns:
        if table.has(role):
            counts[role] = columns.numbers(table, role, whole=True)
    equivocal = counts.equivocal.fillna(0)
    positive = counts.positive
    if not table.has("positive"):
        positive = counts.tested - counts.negative - equivocal
        table.refuse_rows(positive < 0, "negative", "is more than were tested")
        table.note("Those tested who were not negative were taken as positive.")
    everyone = counts.tested if table.has("tested") else positive + counts.negative + equivocal
    tested = (positive + counts.negative).fillna(everyone - equivocal)
    _refuse_impossible_counts(table, positive, tested, everyone)

    rows = pd.DataFrame({"tested": tested, "prevalence": positive / tested})
    unclear = (everyone - tested).sum()
    if unclear:
        result = "equivocal" if unclear == equivocal.sum() else "neither positive nor negative"
        table.ledger.partly[f"reading {result}"] = everyone - tested
        table.doubt(
            f"{unclear:,.0f} of the {everyone.sum():,.0f} people tested are {result}. "
            f"{_NOT_NEGATIVE}"
        )
    elif table.has("prevalence"):
        _compare_with_stated(table, rows.prevalence)
    table = table.without(tested == 0, "nobody tested")
    table = table.without(rows.isna().any(axis=1), "count missing", doubtful=True)
    return rows.loc[table.cells.index]


def _refuse_impossible_counts(
    table: Table, positive: pd.Series, tested: pd.Series, everyone: pd.Series
) -> None:
    too_many = positive > everyone
    if too_many.any():
        problem = f"is more positives than the {everyone[too_many].iloc[0]:g} tested"
        another = to_fill_in("another column has the numbers tested", "--column", "tested=NAME")
        table.refuse_rows(too_many, "positive", problem, another)
    table.refuse_rows(
        (tested > everyone) | (tested < positive),
        "negative" if table.has("negative") else "equivocal",
        "and the positives are more than the number tested",
    )


def _compare_with_stated(table: Table, counted: pd.Series) -> None:
    """Doubt the rows whose stated prevalence is off by more than one in its last digit."""
    header = table.roles["prevalence"]
    table.note(f"The counts were used; column {header!r} was only checked against them.")
    try:
        stated = columns.proportions(table, "prevalence", hint=counted)
    except InputError as error:
        table.doubt(error.message.after("The stated prevalence could not be checked: "))
        return
    last_digit = 10.0 ** -_decimals_of(stated)
    differs = (stated - counted).abs() > 1.01 * last_digit  # 1% for floating-point error
    for position in stated.index[differs][:_MOST_ROWS_NAMED]:
        row = table.row_numbers[position]
        finding = (
            f"Row {row}: column {header!r} says {stated[position]:.2%}, "
            f"but the counts give {counted[position]:.2%}. The counts were used."
        )
        table.doubt(Message(finding, rows=[row]))


def _decimals_of(proportions: pd.Series) -> int:
    """The number of decimal places to which they were rounded."""
    for decimals in range(_FEWEST_DECIMALS, _MOST_DECIMALS):
        remainder = (proportions - proportions.round(decimals)).abs()
        if not (remainder > 1e-9).any():
            return decimals
    return _MOST_DECIMALS


def _coded_results(table: Table) -> pd.Series:
    codes = table.reading.codes
    if codes is None:
        return results(table, "positive", None)
    positive, _, negative = codes.partition(":")
    if not positive or not negative or positive == negative:
        raise InputError(
            flag("--codes") + f" {codes!r} is not POSITIVE:NEGATIVE.", "Write it like 1:2."
        )
    return results(table, "positive", (positive, negative))


def _persons(table: Table, result: pd.Series) -> pd.DataFrame:
    rows = pd.DataFrame({"tested": _people(table), "prevalence": result})
    table = table.without(rows.tested == 0, "nobody tested")
    return _without_people(table, rows.loc[table.cells.index], result.isna(), "missing")


def leave_out_unclear(table: Table, rows: pd.DataFrame) -> pd.DataFrame:
    """The rows of the people who are positive or negative."""
    rows = _without_people(table, rows, rows.prevalence == INDETERMINATE, "indeterminate")
    return _without_people(table, rows, rows.prevalence == EQUIVOCAL, "equivocal").copy()


def _people(table: Table) -> pd.Series:
    """How many people each row stands for."""
    role = "count" if table.has("count") else "tested"
    if not table.has(role):
        return pd.Series(1.0, table.cells.index)
    people = columns.numbers(table, role, whole=True)
    table.refuse_cells(people.isna(), role, "gives no count")
    return people


def _without_people(table: Table, rows: pd.DataFrame, where: pd.Series, why: str) -> pd.DataFrame:
    where = where[rows.index]
    if not where.any():
        return rows
    table.only(rows).without(where, f"reading {why}")
    people = rows.tested[where].sum()
    share = people / rows.tested.sum()
    message = f"{people:,.0f} readings ({share:.1%}) are {why}. {_NOT_NEGATIVE}"
    if share > _DOUBTFUL_SHARE:
        table.doubt(message)
    else:
        table.note(message)
    return rows[~where]
