"""What each row of a survey file found: counts, a prevalence, or one person's result."""

import re
from dataclasses import dataclass
from typing import NoReturn

import numpy as np
import pandas as pd

from estimation.errors import InputError
from estimation.messages import Message, advise, flag, joined
from estimation.survey.options import SurveyRows
from estimation.survey.reading.assays import EQUIVOCAL, INDETERMINATE, Assay, read_assay
from estimation.tables import columns
from estimation.tables.cells import is_missing, plain
from estimation.tables.codes import results
from estimation.tables.numbers import has_percent_sign
from estimation.tables.table import Table
from estimation.tables.units import denominator, says_percent

_MEASURES = ("induration", "antigen", "value")
_NOT_NEGATIVE = (
    "They were left out, not taken as negative, which assumes that they are like the others."
)
_COUNT = r"[0-9]+(?:[,. ][0-9]{3})*"
_FRACTION = re.compile(rf"(?:^|\()({_COUNT}) ?/ ?({_COUNT})(?: ?\(|\)|$)")  # 18/120, 15.0 (18/120)

# These are our own judgement.
_CLEAR_CORRELATION = 0.7
_FEWEST_SPARE_ROWS = 4  # beyond one for each age, from which a correlation is judged
_MOST_FRACTIONS = 5000  # distinct cells that are searched for a fraction
_MOST_ROWS_NAMED = 3  # whose stated prevalence contradicts their counts
_FEWEST_DECIMALS = 2  # of a stated proportion: whole percentages
_MOST_DECIMALS = 6
_ROUNDED_SHARE = 0.01  # by which a stated share may be off
_DOUBTFUL_SHARE = 0.1  # of readings left out, over which a note becomes a warning


@dataclass(frozen=True)
class Outcomes:
    """`rows` has prevalence, and tested where known. A person's prevalence is their result."""

    rows: pd.DataFrame
    by_person: bool
    assay: Assay | None = None


def measure_in_use(table: Table, options: SurveyRows) -> str | None:
    """The role of the measurements that decide who is positive, if any do.

    A column of positives comes before measurements, unless the user named only the measurements.
    """
    present = [role for role in _MEASURES if table.has(role)]
    named = [role for role in present if role in table.named]
    if table.has("positive") and ("positive" in table.named or not named):
        return _measure_beside_positives(table, options, present)
    if table.has("prevalence") and present == ["value"] and not named:
        return None
    candidates = named or present
    if not candidates:
        return None
    # Beside QuantiFERON's tubes, a column of values is no second test.
    if len(candidates) == 1 or candidates == ["antigen", "value"]:
        return candidates[0]
    mention = flag if named else advise  # naming one again does not drop the other
    choices = [mention("--column", f"{role}={table.roles[role]}") for role in candidates]
    remedy = "Choose one: " + joined(" or ", choices) + "."
    raise InputError("it has more than one test.", remedy, file=table.name)


def _measure_beside_positives(table: Table, options: SurveyRows, present: list[str]) -> str | None:
    """With a cut-off, the column of positives is itself taken to hold each person's measurement."""
    if options.cutoff is None and options.equivocal is None:
        return None
    if present and "positive" not in table.named:
        raise InputError(
            flag("--cutoff") + " needs the measurements, but the positive column is being used.",
            "Set it aside with " + advise("--column", "positive="),
            file=table.name,
        )
    return None if _has_denominator(table) else "positive"


def _has_denominator(table: Table) -> bool:
    return table.has("tested") or table.has("negative")


def read_outcomes(table: Table, options: SurveyRows) -> Outcomes:
    """From measurements, from each person's coded result, from counts, or from a prevalence."""
    measure = measure_in_use(table, options)
    if measure is not None:
        _refuse_codes(table, options)
        assay = read_assay(table, measure, options)
        return Outcomes(_persons(table, assay.results()), by_person=True, assay=assay)

    _refuse_cutoffs(table, options)
    _split_fractions(table)
    if table.has("positive") and not _has_denominator(table):
        if not table.has("prevalence"):
            return Outcomes(_persons(table, _coded_results(table, options)), by_person=True)
        table.notes.append("Positives were not used: without numbers tested they add nothing.")

    _refuse_codes(table, options)
    has_positives = table.has("positive") and _has_denominator(table)
    if has_positives or table.has("negative", "tested"):
        return Outcomes(_counts(table), by_person=False)
    _ask_if_counts(table)
    return Outcomes(_prevalences(table), by_person=False)


def _ask_if_counts(table: Table) -> None:
    """A column headed "prevalence" whose whole numbers could be the numbers positive."""
    header = table.roles["prevalence"]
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
        table.doubts.append(Message(f"Column {finding}", remedy))
        return
    remedy += " If they are percentages, give " + as_percentages + "."
    raise InputError(f"column {finding}", remedy, file=table.name)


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


def _refuse_unused(table: Table, option: str, needs: str) -> NoReturn:
    raise InputError(
        flag(option) + f" needs a column of {needs}, and none is being read.",
        "Name it with " + flag("--column") + ", or leave out " + flag(option) + ".",
        file=table.name,
    )


def _split_fractions(table: Table) -> None:
    """Cells such as 18/120 become two columns."""
    role = "positive" if table.has("positive") else "prevalence"
    if not table.has(role):
        return
    column = table.column(role)
    positives = {}
    totals = {}
    for cell in column.unique()[:_MOST_FRACTIONS]:
        if is_missing(cell):
            continue
        fraction = _FRACTION.search(plain(cell))
        if fraction is None:
            return
        positives[cell] = re.sub(r"\D", "", fraction[1])
        totals[cell] = re.sub(r"\D", "", fraction[2])
    if not positives:
        return

    header = table.roles[role]
    if role == "prevalence":
        del table.roles[role]
    table.roles["positive"] = header
    table.roles["tested"] = f"{header} (tested)"
    table.cells[table.roles["positive"]] = column.map(positives).fillna("").astype(object)
    table.cells[table.roles["tested"]] = column.map(totals).fillna("").astype(object)
    table.notes.append(f"Column {header!r} was read as positive over tested.")


def _prevalences(table: Table) -> pd.DataFrame:
    rows = pd.DataFrame({"prevalence": columns.proportions(table, "prevalence")})
    if table.has("tested"):
        rows["tested"] = columns.numbers(table, "tested", whole=True)
        table.leave_out(rows.tested == 0, "nobody tested")
        table.notes.append("Positives were taken as the number tested times the prevalence.")
    table.leave_out(rows.isna().any(axis=1), "result missing", doubtful=True)
    return rows


def _counts(table: Table) -> pd.DataFrame:
    """Only the people who are positive or negative count as tested."""
    _set_shares_aside(table)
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
        table.refuse(positive < 0, "negative", "is more than were tested", "Correct it.")
        table.notes.append("Those tested who were not negative were taken as positive.")
    everyone = counts.tested if table.has("tested") else positive + counts.negative + equivocal
    tested = (positive + counts.negative).fillna(everyone - equivocal)
    _refuse_impossible_counts(table, positive, tested, everyone)

    rows = pd.DataFrame({"tested": tested, "prevalence": positive / tested})
    unclear = (everyone - tested).sum()
    if unclear:
        result = "equivocal" if unclear == equivocal.sum() else "neither positive nor negative"
        table.doubts.append(
            f"{unclear:,.0f} of the {everyone.sum():,.0f} people tested are {result}. "
            f"{_NOT_NEGATIVE}"
        )
    elif table.has("prevalence"):
        _compare_with_stated(table, rows.prevalence)
    table.leave_out(tested == 0, "nobody tested")
    table.leave_out(rows.isna().any(axis=1), "count missing", doubtful=True)
    return rows


def _set_shares_aside(table: Table) -> None:
    """Beside the numbers tested and positive, a column of negatives may hold their share."""
    if not table.has("tested", "positive", "negative") or "negative" in table.named:
        return
    positive = columns.readable_numbers(table, "positive")
    share_negative = 1 - positive / columns.readable_numbers(table, "tested")
    stated = columns.readable_numbers(table, "negative")
    if not (stated % 1 > 0).any():
        return
    for whole in (1, 100):
        if (stated / whole - share_negative).abs().max() < _ROUNDED_SHARE:
            header = table.roles.pop("negative")
            table.cells = table.cells.drop(columns=header)
            table.notes.append(f"Column {header!r} is the share negative, and was not needed.")
            return


def _refuse_impossible_counts(
    table: Table, positive: pd.Series, tested: pd.Series, everyone: pd.Series
) -> None:
    too_many = positive > everyone
    if too_many.any():
        problem = f"is more positives than the {everyone[too_many].iloc[0]:g} tested"
        remedy = "Correct it, or swap the columns with " + flag("--column") + "."
        table.refuse(too_many, "positive", problem, remedy)
    table.refuse(
        (tested > everyone) | (tested < positive),
        "negative" if table.has("negative") else "equivocal",
        "and the positives are more than the number tested",
        "Correct the row.",
    )


def _compare_with_stated(table: Table, counted: pd.Series) -> None:
    """Doubt the rows whose stated prevalence is off by more than one in its last digit."""
    header = table.roles["prevalence"]
    table.notes.append(f"The counts were used; column {header!r} was only checked against them.")
    try:
        stated = columns.proportions(table, "prevalence", hint=counted)
    except InputError as error:
        table.doubts.append(error.message.after("The stated prevalence could not be checked: "))
        return
    last_digit = 10.0 ** -_decimals_of(stated)
    differs = (stated - counted).abs() > 1.01 * last_digit  # 1% for floating-point error
    for position in stated.index[differs][:_MOST_ROWS_NAMED]:
        row = table.row_numbers[position]
        finding = (
            f"Row {row}: column {header!r} says {stated[position]:.2%}, "
            f"but the counts give {counted[position]:.2%}. The counts were used."
        )
        table.doubts.append(Message(finding, rows=[row]))


def _decimals_of(proportions: pd.Series) -> int:
    """The number of decimal places to which they were rounded."""
    for decimals in range(_FEWEST_DECIMALS, _MOST_DECIMALS):
        remainder = (proportions - proportions.round(decimals)).abs()
        if not (remainder > 1e-9).any():
            return decimals
    return _MOST_DECIMALS


def _coded_results(table: Table, options: SurveyRows) -> pd.Series:
    codes = str(options.codes) if options.codes else table.hints.codes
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
    _leave_out_people(table, rows, result.isna(), "missing")
    return rows


def leave_out_unclear(table: Table, rows: pd.DataFrame) -> pd.DataFrame:
    """The rows of the people who are positive or negative."""
    _leave_out_people(table, rows, rows.prevalence == INDETERMINATE, "indeterminate")
    _leave_out_people(table, rows, rows.prevalence == EQUIVOCAL, "equivocal")
    return rows[rows.prevalence >= 0].copy()


def _people(table: Table) -> pd.Series:
    """How many people each row stands for."""
    role = "count" if table.has("count") else "tested"
    if not table.has(role):
        return pd.Series(1.0, table.cells.index)
    people = columns.numbers(table, role, whole=True)
    table.refuse(people.isna(), role, "gives no count", "Fill it in, with 0 for nobody.")
    table.leave_out(people == 0, "nobody tested")
    return people


def _leave_out_people(table: Table, rows: pd.DataFrame, where: pd.Series, why: str) -> None:
    rows_left_out = table.leave_out(where, f"reading {why}")
    if not rows_left_out:
        return
    people = rows.tested[where].sum()
    share = people / rows.tested.sum()
    message = f"{people:,.0f} readings ({share:.1%}) are {why}. {_NOT_NEGATIVE}"
    if share > _DOUBTFUL_SHARE:
        table.doubts.append(message)
    else:
        table.notes.append(message)
