"""What each row of a survey file found: counts, a prevalence, or one person's result."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from estimation.errors import InputError
from estimation.survey.options import SurveyRows
from estimation.survey.reading.assays import EQUIVOCAL, INDETERMINATE, Assay, read_assay
from estimation.tables import columns
from estimation.tables.cells import is_missing, plain
from estimation.tables.codes import results
from estimation.tables.table import Table

_MEASURES = ("induration", "antigen", "value")
_NOT_NEGATIVE = (
    "They were left out, not taken as negative, which assumes that they are like the others."
)
_COUNT = r"[0-9]+(?:[,. ][0-9]{3})*"
_FRACTION = re.compile(rf"(?:^|\()({_COUNT}) ?/ ?({_COUNT})(?: ?\(|\)|$)")  # 18/120, 15.0 (18/120)


@dataclass(frozen=True)
class Outcomes:
    """`rows` has prevalence, and tested where known. A person's prevalence is their result."""

    rows: pd.DataFrame
    by_person: bool
    assay: Assay | None = None


def measure_in_use(table: Table, options: SurveyRows) -> str | None:
    """The role of the measurements that decide who is positive, if any do."""
    present = [role for role in _MEASURES if table.has(role)]
    named = [role for role in present if role in table.named]
    wanted = options.cutoff is not None or options.equivocal is not None
    if table.has("positive") and not (named and "positive" not in table.named):
        if wanted and present and "positive" not in table.named:
            raise InputError(
                f"{table.name}: --cutoff needs the measurements, but the positive column is being "
                "used. Set it aside with --column positive="
            )
        counts = table.has("tested") or table.has("negative")
        return "positive" if wanted and not counts else None
    if table.has("prevalence") and present == ["value"] and not named:
        return None
    if len(named or present) > 1 and (named or present) != ["antigen", "value"]:
        choices = " or ".join(f"--column {role}={table.roles[role]}" for role in named or present)
        raise InputError(f"{table.name}: it has more than one test. Choose one: {choices}.")
    return next(iter(named or present), None)


def read_outcomes(table: Table, options: SurveyRows) -> Outcomes:
    codes = None if options.codes is None else str(options.codes)
    if role := measure_in_use(table, options):
        _refuse_unused(table, codes=codes)
        assay = read_assay(table, role, options)
        return Outcomes(_persons(table, assay.results()), True, assay)
    _refuse_unused(table, cutoff=options.cutoff, equivocal=options.equivocal)
    _split_fractions(table)
    if table.has("positive") and not (table.has("tested") or table.has("negative")):
        if not table.has("prevalence"):
            return Outcomes(_persons(table, _coded(table, codes or table.hints.codes)), True)
        table.notes.append("Positives were not used: without numbers tested they add nothing.")
    _refuse_unused(table, codes=codes)
    if table.has("tested", "positive") or table.has("positive", "negative"):
        return Outcomes(_counts(table), False)
    rows = pd.DataFrame({"prevalence": columns.proportions(table, "prevalence")})
    if table.has("tested"):
        rows["tested"] = columns.numbers(table, "tested", whole=True)
        table.leave_out(rows.tested == 0, "nobody tested")
        table.notes.append("Positives were taken as the number tested times the prevalence.")
    table.leave_out(rows.isna().any(axis=1), "result missing", doubtful=True)
    return Outcomes(rows, False)


def _refuse_unused(table: Table, **options: object) -> None:
    for name, value in options.items():
        if value is not None:
            needs = "each person's result" if name == "codes" else "indurations or measured values"
            raise InputError(
                f"{table.name}: --{name} needs a column of {needs}, and none is being read. "
                f"Name it with --column, or leave out --{name}."
            )


def _split_fractions(table: Table) -> None:
    """Cells such as 18/120 become two columns."""
    role = "positive" if table.has("positive") else "prevalence"
    column, header = table.column(role), table.roles[role]
    found = {c: _FRACTION.search(plain(c)) for c in column.unique()[:5000] if not is_missing(c)}
    if not found or not all(found.values()):
        return
    if role == "prevalence":
        del table.roles[role]
    for part, counted in ((1, "positive"), (2, "tested")):
        name = header if counted == "positive" else f"{header} (tested)"
        counts = {cell: re.sub(r"\D", "", match[part]) for cell, match in found.items() if match}
        table.cells[name], table.roles[counted] = column.map(counts).fillna("").astype(object), name
    table.notes.append(f"Column {header!r} was read as positive over tested.")


def _counts(table: Table) -> pd.DataFrame:
    given = ("tested", "positive", "negative", "equivocal")
    read = {role: columns.numbers(table, role, whole=True) for role in given if table.has(role)}
    positive, unclear = read["positive"], read.get("equivocal", 0 * read["positive"]).fillna(0)
    everyone = read["tested"] if "tested" in read else positive + read["negative"] + unclear
    if (too_many := positive > everyone).any():
        problem = f"is more positives than the {everyone[too_many].iloc[0]:g} tested"
        table.refuse(
            too_many, "positive", problem, "Correct it, or swap the columns with --column."
        )
    tested = (positive + read.get("negative", np.nan)).fillna(everyone - unclear)
    table.refuse(
        (tested > everyone) | (tested < positive),
        "negative" if "negative" in read else "equivocal",
        "and the positives are more than the number tested",
        "Correct the row.",
    )
    if neither := (everyone - tested).sum():
        table.doubts.append(
            f"{neither:,.0f} of the {everyone.sum():,.0f} people tested are "
            f"{'equivocal' if neither == unclear.sum() else 'neither positive nor negative'}. "
            f"{_NOT_NEGATIVE}"
        )
    rows = pd.DataFrame({"tested": tested, "prevalence": positive / tested})
    if table.has("prevalence") and not neither:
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


def _coded(table: Table, codes: str | None) -> pd.Series:
    if codes is None:
        return results(table, "positive", None)
    positive, colon, negative = codes.partition(":")
    if not (positive and colon and negative) or positive == negative:
        raise InputError(f"--codes {codes!r} is not POSITIVE:NEGATIVE. Write it like 1:2.")
    return results(table, "positive", (positive, negative))


def _persons(table: Table, result: pd.Series) -> pd.DataFrame:
    rows = pd.DataFrame({"tested": _people(table), "prevalence": result})
    _leave_out_people(table, rows, result.isna(), "missing")
    return rows


def leave_out_unclear(table: Table, rows: pd.DataFrame) -> pd.DataFrame:
    for result, why in ((INDETERMINATE, "indeterminate"), (EQUIVOCAL, "equivocal")):
        _leave_out_people(table, rows, rows.prevalence == result, why)
    return rows[rows.prevalence >= 0].copy()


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
            f"{people:,.0f} readings ({share:.1%}) are {why}. {_NOT_NEGATIVE}"
        )
