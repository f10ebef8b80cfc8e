"""`estimate inspect`."""

from collections.abc import Mapping
from typing import Literal

from estimation.analyses import options as o
from estimation.analyses.entry import analysis
from estimation.errors import InputError
from estimation.hiv import reports
from estimation.infection import reading as surveys
from estimation.inference.findings import Findings
from estimation.inference.result import Result
from estimation.mortality import reading as deaths
from estimation.tables.cells import label
from estimation.tables.formats import read_grid
from estimation.tables.headers import role_of
from estimation.tables.read import read_table
from estimation.tables.source import Reading, TableLike, open_source

_SCHEMAS = {"survey": surveys.SCHEMA, "mortality": deaths.SCHEMA, "hiv": reports.SCHEMA}
_ROWS_SHOWN = 8


@analysis("inspect")
def inspect_table(
    data: TableLike,
    *,
    kind: Literal["survey", "mortality", "hiv"] | None = None,
    by: o.Names = (),
    year: float | str | None = None,
    age: float | str | None = None,
    codes: str | None = None,
    columns: Mapping[str, str] | None = None,
    reading: Mapping[str, str] | None = None,
    level: o.Level = 0.95,
    seed: o.Seed = 1,
) -> Result:
    """Read a table as a command would, and say how, without fitting. See `settings["input"]`.

    >>> inspect_table("example:okinawa_1968").settings["input"]["rows_used"]
    6
    """
    how = o.reading_of(reading)

    chosen: str = kind or _likeliest(data, columns or {}, how)
    table, findings = read_table(data, _SCHEMAS[chosen], columns, by, how), Findings(level)
    try:
        if chosen == "survey":
            surveys.read_survey(table, surveys.Selection(year, age, codes=codes))
        elif chosen == "mortality":
            deaths.read_groups(table, None)
        else:
            reports.read_reports(table, None)
        findings.check("input", "pass", f"The table can be used by estimate {chosen}.")
    except InputError as error:
        findings.check("input", "warn", f"estimate {chosen} would stop here. {error}")
    first = table.cells.head(_ROWS_SHOWN)
    shown = {role: first[name].map(label) for role, name in table.roles.items()}
    findings.table("first_rows", {"row": table.row_numbers[first.index], **shown})
    findings.note_input(table.record())
    return findings.result(expects_rows=False, input=table.record() | {"kind": chosen})


def _likeliest(data: TableLike, given: Mapping[str, str], how: Reading) -> str:
    """The command with the most of its measures among the first rows' words."""
    cells = read_grid(open_source(data), how).cells.head(100).to_numpy().ravel()
    roles = {role_of(cell) for cell in set(cells) if isinstance(cell, str)} | {*given, how.values}
    return max(_SCHEMAS, key=lambda name: len(roles & set(_SCHEMAS[name].values)))
