"""`estimate inspect`."""

from collections.abc import Mapping

from estimation.analyses.entry import analysis
from estimation.errors import InputError
from estimation.hiv import reading as reports
from estimation.infection.reading import rows as surveys
from estimation.mortality import reading as deaths
from estimation.options import InspectOptions
from estimation.options.shared import Reading, TableLike
from estimation.results.findings import Findings
from estimation.results.record import Record
from estimation.tables.cells import label
from estimation.tables.formats import read_grid
from estimation.tables.headers import role_of
from estimation.tables.read import read_table
from estimation.tables.source import open_source

_SCHEMAS = {"survey": surveys.SCHEMA, "mortality": deaths.SCHEMA, "hiv": reports.SCHEMA}
_ROWS_SHOWN = 8


@analysis(InspectOptions)
def inspect_table(options: InspectOptions) -> Record:
    """Read a table as a command would, and say how, without fitting. See `settings["input"]`.

    >>> inspect_table("example:okinawa_1968").settings["input"]["rows_used"]
    6
    """
    data, columns, how = options.data, options.columns, options.how_to_read
    chosen: str = options.kind or _likeliest(data, columns or {}, how)
    table = read_table(data, _SCHEMAS[chosen], columns, options.by, how)
    findings = Findings(options.level)
    try:
        if chosen == "survey":
            surveys.read_survey(table, options)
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
