"""What each row of a survey file found: counts, a prevalence, or one person's result."""

import math
from dataclasses import dataclass

import pandas as pd

from estimation.errors import InputError
from estimation.tables import columns
from estimation.tables.codes import results
from estimation.tables.table import Table

DEFAULT_CUTOFF = 10.0
_LARGEST_INDURATION = 90  # files use 98, 99 and 999 as codes for no reading


@dataclass(frozen=True)
class Outcomes:
    """`rows` has prevalence, and tested and induration where known. NaN marks rows left out."""

    rows: pd.DataFrame
    by_person: bool


def read_outcomes(table: Table, cutoff: float | None, codes: str | None) -> Outcomes:
    if table.has("induration") and not table.has("positive"):
        _refuse_unused(table, codes=codes)
        return Outcomes(_indurations(table, DEFAULT_CUTOFF if cutoff is None else cutoff), True)
    if cutoff is not None and table.has("induration"):
        raise InputError(
            f"{table.name}: --cutoff needs the indurations, but the positive column is being "
            "used. Set it aside with --column positive="
        )
    _refuse_unused(table, cutoff=cutoff)
    if table.has("positive", "negative") and not table.has("tested"):
        _refuse_unused(table, codes=codes)
        return Outcomes(_counts(table), False)
    if table.has("positive") and not table.has("tested"):
        if not table.has("prevalence"):
            return Outcomes(_persons(table, codes), True)
        table.notes.append("Positives were not used: without numbers tested they add nothing.")
    _refuse_unused(table, codes=codes)
    if table.has("tested", "positive"):
        return Outcomes(_counts(table), False)
    if not table.has("prevalence"):
        table.refuse_missing(
            "column of results (tested and positive, prevalence, or induration)",
            "--column positive=NAME, or the like for the other roles",
        )
    rows = pd.DataFrame({"prevalence": columns.proportions(table, "prevalence")})
    if table.has("tested"):
        rows["tested"] = columns.numbers(table, "tested", whole=True)
        table.leave_out(rows.tested == 0, "nobody tested")
        table.notes.append("Positives were taken as the number tested times the prevalence.")
    table.leave_out(rows.isna().any(axis=1), "result missing", doubtful=True)
    return Outcomes(rows, False)


def _refuse_unused(table: Table, **options: object) -> None:
    needs = {"cutoff": "an induration column", "codes": "a column of each person's result"}
    for name, value in options.items():
        if value is not None:
            raise InputError(
                f"{table.name}: --{name} needs {needs[name]}, and none is being read. "
                f"Name it with --column, or leave out --{name}."
            )


def _counts(table: Table) -> pd.DataFrame:
    positive = columns.numbers(table, "positive", whole=True)
    if table.has("tested"):
        tested = columns.numbers(table, "tested", whole=True)
    else:
        tested = positive + columns.numbers(table, "negative", whole=True)
    if (too_many := positive > tested).any():
        problem = f"is more positives than the {tested[too_many].iloc[0]:g} tested"
        table.refuse(
            too_many, "positive", problem, "Correct it, or swap the columns with --column."
        )
    rows = pd.DataFrame({"tested": tested, "prevalence": positive / tested})
    if table.has("prevalence"):
        _compare_with_stated(table, rows.prevalence)
    table.leave_out(tested == 0, "nobody tested")
    table.leave_out(rows.isna().any(axis=1), "count missing", doubtful=True)
    return rows


def _compare_with_stated(table: Table, counted: pd.Series) -> None:
    header = table.roles["prevalence"]
    table.notes.append(f"The counts were used; column {header!r} was only checked against them.")
    try:
        stated = columns.proportions(table, "prevalence", hint=counted)
    except InputError as error:
        table.doubts.append(f"The stated prevalence could not be checked: {error}")
        return
    digits = next(
        (d for d in range(2, 7) if not ((stated - stated.round(d)).abs() > 1e-9).any()), 6
    )
    for position in stated.index[(stated - counted).abs() > 1.01 * 10.0**-digits][:3]:
        table.doubts.append(
            f"Row {table.row_numbers[position]}: column {header!r} says {stated[position]:.2%}, "
            f"but the counts give {counted[position]:.2%}. The counts were used."
        )


def _persons(table: Table, codes: str | None) -> pd.DataFrame:
    coding = None
    if codes is not None:
        positive, colon, negative = codes.partition(":")
        if not (positive and colon and negative) or positive == negative:
            raise InputError(f"--codes {codes!r} is not POSITIVE:NEGATIVE. Write it like 1:2.")
        coding = positive, negative
    result = results(table, "positive", coding)
    rows = pd.DataFrame({"tested": _people(table), "prevalence": result})
    _leave_out_people(table, rows, result < 0, "indeterminate")
    _leave_out_people(table, rows, result.isna(), "missing")
    return rows


def _indurations(table: Table, cutoff: float) -> pd.DataFrame:
    size = columns.numbers(table, "induration")
    problem = "is too large for millimetres"
    table.refuse(size > _LARGEST_INDURATION, "induration", problem, "If it is a code, empty it.")
    rows = pd.DataFrame({"tested": _people(table), "induration": size})
    rows["prevalence"] = (size >= cutoff).astype(float).mask(size.isna(), math.nan)
    _leave_out_people(table, rows, size.isna(), "missing")
    table.notes.append(f"An induration of {cutoff:g} mm or more counts as positive.")
    return rows


def _people(table: Table) -> pd.Series:
    """How many people each row stands for."""
    role = next((role for role in ("count", "tested") if table.has(role)), None)
    if role is None:
        return pd.Series(1.0, table.cells.index)
    people = columns.numbers(table, role, whole=True)
    table.refuse(people.isna(), role, "gives no count", "Fill it in, with 0 for nobody.")
    table.leave_out(people == 0, "nobody tested")
    return people


def _leave_out_people(table: Table, rows: pd.DataFrame, where: pd.Series, why: str) -> None:
    people = rows.tested[where].sum()
    if table.leave_out(where, f"reading {why}"):
        share = people / rows.tested.sum()
        (table.doubts if share > 0.1 else table.notes).append(
            f"{people:,.0f} readings ({share:.1%}) are {why}. They were left out, not taken as "
            "negative, which assumes that these people are like those who were read."
        )
