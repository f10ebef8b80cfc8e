"""A list of people diagnosed with HIV, as the counts that each row adds to."""

import re

import pandas as pd

from estimation.hiv.bands import CD4_LIMITS
from estimation.hiv.model.reports import CD4
from estimation.tables import columns
from estimation.tables.cells import Cell, CellError, is_missing, plain
from estimation.tables.codes import result_in_words
from estimation.tables.headers import has_word, is_named
from estimation.tables.propose.roles import as_headed
from estimation.tables.propose.rows import as_list_of_people, is_like_a_list
from estimation.tables.reading import guess
from estimation.tables.sheet import Found
from estimation.tables.table import Table

_COUNT = "n count number cases freq frequency"
_OF_A_STAGE = "stage aids sida concurrent category status estado estadio stade"
_NO_AIDS = re.compile(
    r"(?:no|not|non|without)[ -]?aids|hiv(?: only)?|.*\b(?:not|non|without)[ -]aids\b.*"
    r"|.*(?:no|sin|sem)[ -]?sida|asymptomatic|symptomatic|asintom.*"
    r"|acute|primary.*|primo.*|0"
)
_AIDS = re.compile(r"(?:hiv ?[/+&] ?|concurrent |with )?aids|sida|concurrent|1")


def list_with_stages(table: Table) -> Found:
    """Propose that the rows are people, where a column gives each one's stage or CD4 count."""
    headed = as_headed(table)
    if headed.has("hiv") or not headed.has("year") or table.reading.rows_are == "counts":
        return
    stage = _stage_column(headed)
    counts = [name for name in headed.unused if is_named(name, _COUNT)]
    if stage is None and not headed.has("cd4"):
        return
    if not (table.of_people or counts or is_like_a_list(headed)):
        return
    if stage is not None:
        yield guess("it says who had AIDS when diagnosed", stage, role="concurrent")
    for name in counts[:1]:
        yield guess("it says how many people a row stands for", name, role="hiv")
    if not table.of_people:
        yield from as_list_of_people(table)


def tally(table: Table) -> Table:
    """Give a list of people the columns of a yearly table, so that it can be added up."""
    people = columns.numbers(table, "hiv")
    has_aids = pd.Series(False, table.cells.index)
    if table.has("concurrent"):
        has_aids = _has_aids(table)
        table = table.with_role("concurrent", "with AIDS at diagnosis", people * has_aids)
    if not table.has("cd4"):
        return table
    cells = columns.numbers(table, "cd4")
    table.note(f"Those without AIDS were put in stages by column {table.roles['cd4']!r}.")
    for role, upper, lower in zip(CD4, CD4_LIMITS, CD4_LIMITS[1:], strict=False):
        in_stage = ~has_aids & (cells >= lower) & (cells < upper)
        table = table.with_role(role, f"CD4 from {lower}", people * in_stage)
    return table.without_roles("cd4")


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


def _has_aids(table: Table) -> pd.Series:
    def parse(cell: Cell) -> float:
        meaning = _meaning(cell)
        if meaning is None:
            raise CellError(
                "does not say whether the person had AIDS", "The usual words are yes and no."
            )
        return meaning

    header = table.roles["concurrent"]
    has_aids = table.parse("concurrent", parse)
    table.note(f"Column {header!r} says who had AIDS when first diagnosed.")
    if has_aids.isna().any():
        table.doubt(
            f"{has_aids.isna().sum():,} rows of column {header!r} do not say whether the person "
            "had AIDS. They were counted as diagnosed before AIDS."
        )
    return has_aids == 1
