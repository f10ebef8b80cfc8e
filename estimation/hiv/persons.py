"""A list of people diagnosed with HIV, as the counts that each row adds to."""

import math
import re

import pandas as pd

from estimation.errors import InputError
from estimation.hiv.model.reports import CD4
from estimation.hiv.options import HivOptions
from estimation.messages import advise
from estimation.tables import columns
from estimation.tables.cells import Cell, CellError, is_missing, plain
from estimation.tables.codes import result_in_words
from estimation.tables.headers import has_word, is_named
from estimation.tables.summing import count_persons, lists_persons
from estimation.tables.table import Table

_CD4_LIMITS = [math.inf, 500, 350, 200, 0]  # cells per mm³, between the four stages
_COUNT = "n count number cases freq frequency"
_OF_A_STAGE = "stage aids sida concurrent category status estado estadio stade"
_NO_AIDS = re.compile(
    r"(?:no|not|non|without)[ -]?aids|hiv(?: only)?|.*\b(?:not|non|without)[ -]aids\b.*"
    r"|.*(?:no|sin|sem)[ -]?sida|asymptomatic|symptomatic|asintom.*"
    r"|acute|primary.*|primo.*|0"
)
_AIDS = re.compile(r"(?:hiv ?[/+&] ?|concurrent |with )?aids|sida|concurrent|1")


def count_if_listed(table: Table, options: HivOptions) -> bool:
    """Give a table of persons, or of their numbers by stage, the columns of a yearly one.

    Returns whether it was such a table.
    """
    if table.has("hiv") or not table.has("year"):
        return False
    stage = _stage_column(table)
    counts = [name for name in table.unused if is_named(name, _COUNT)]
    if stage is None and not table.has("cd4"):
        return False
    table.roles = {role: name for role, name in table.roles.items() if role in ("year", "cd4")}
    if not counts and not lists_persons(table, "hiv"):
        return False
    if not options.sum:
        raise InputError(
            "its rows are people, with their stage at diagnosis, and not years.",
            "Count them by year with " + advise("--sum") + ".",
            file=table.name,
        )
    if counts:
        table.roles["hiv"] = counts[0]
    else:
        count_persons(table, "hiv")
    people = columns.numbers(table, "hiv")

    has_aids = pd.Series(False, table.cells.index)
    if stage is not None:
        has_aids = _has_aids(table, stage)
        _add_column(table, "concurrent", "with AIDS at diagnosis", people * has_aids)
    if table.has("cd4"):
        cells = columns.numbers(table, "cd4")
        table.notes.append(
            f"Those without AIDS were put in stages by column {table.roles.pop('cd4')!r}."
        )
        for role, upper, lower in zip(CD4, _CD4_LIMITS, _CD4_LIMITS[1:], strict=False):
            in_stage = ~has_aids & (cells >= lower) & (cells < upper)
            _add_column(table, role, f"CD4 from {lower}", people * in_stage)
    return True


def _stage_column(table: Table) -> str | None:
    """The column that says of each person whether they had AIDS when diagnosed."""
    if table.has("concurrent"):
        return table.roles["concurrent"]
    named = [table.roles["aids"]] if table.has("aids") else []
    named += [name for name in table.unused if has_word(name, _OF_A_STAGE)]
    for name in named:
        cells = [cell for cell in table.cells[name].unique()[:10] if not is_missing(cell)]
        says_aids = has_word(name, "aids sida concurrent") or any(
            re.search("aids|sida", plain(cell)) for cell in cells
        )
        if says_aids and all(_meaning(cell) is not None for cell in cells):
            return name
    return None


def _meaning(cell: Cell) -> float | None:
    if _NO_AIDS.fullmatch(plain(cell)) or plain(cell) == "n":
        return 0.0
    if _AIDS.fullmatch(plain(cell)) or plain(cell) == "y":
        return 1.0
    return result_in_words(cell)


def _has_aids(table: Table, header: str) -> pd.Series:
    def parse(cell: Cell) -> float:
        meaning = _meaning(cell)
        if meaning is None:
            raise CellError("does not say whether the person had AIDS", "Write yes or no.")
        return meaning

    has_aids = table.with_role("concurrent", header).parse("concurrent", parse)
    table.notes.append(f"Column {header!r} says who had AIDS when first diagnosed.")
    if has_aids.isna().any():
        table.doubts.append(
            f"{has_aids.isna().sum():,} rows of column {header!r} do not say whether the person "
            "had AIDS. They were counted as diagnosed before AIDS."
        )
    return has_aids == 1


def _add_column(table: Table, role: str, header: str, counts: pd.Series) -> None:
    table.cells[header] = counts.astype(object)
    table.roles[role] = header
