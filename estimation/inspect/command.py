"""`estimate inspect`."""

from estimation.analyses.entry import analysis
from estimation.inspect.options import InspectOptions
from estimation.inspect.reading import likeliest_command, read_as
from estimation.messages import command
from estimation.results.findings import Findings
from estimation.results.record import Record
from estimation.tables.cells import label
from estimation.tables.formats import Grid, read_grid
from estimation.tables.headers import Schema
from estimation.tables.source import open_source
from estimation.tables.table import Table

_ROWS_SHOWN = 8
_SUMS_SHOWN = 200  # since they are in no file
_COLUMNS_SHOWN = 12


@analysis(InspectOptions)
def inspect_table(options: InspectOptions) -> Record:
    """Read a table as a command would, and say how, without fitting.

    The record of that reading is in `settings["input"]`.

    >>> inspect_table("example:okinawa_1968").settings["input"]["rows_used"]
    6
    """
    source = open_source(options.data)
    grid = read_grid(source, options.how_to_read)
    kind: str = options.kind or likeliest_command(grid, options)
    findings = Findings(options.level)
    table, refusal = read_as(kind, options, findings)
    if refusal is None:
        findings.check("input", "pass", "The table can be used by " + command(kind) + ".")
    else:
        findings.checks.clear()
        findings.check("input", "warn", refusal.message.after(command(kind) + " would stop here. "))
    if table is None:
        table = _as_written(source.name, grid, options)
    _add_first_rows(findings, table, with_unused=refusal is not None)
    findings.note_input(table.record())
    return findings.result(expects_rows=False, input=table.record() | {"kind": kind})


def _add_first_rows(findings: Findings, table: Table, with_unused: bool) -> None:
    """Under their roles. Where the reading stopped, the other columns are there to choose from."""
    first = table.cells.head(_ROWS_SHOWN if table.summed_over is None else _SUMS_SHOWN)
    headers = table.record()["columns"]
    others = table.by + table.unused if with_unused else table.by
    for name in others:
        if name not in (*headers, "row", "group"):
            headers[name] = name
    shown = {role: first[name].map(label) for role, name in list(headers.items())[:_COLUMNS_SHOWN]}
    findings.table("first_rows", {"row": table.row_numbers[first.index], **shown})


def _as_written(file: str, grid: Grid, options: InspectOptions) -> Table:
    """The cells of a file in which no table was found, under the numbers of their columns."""
    cells = grid.cells.reset_index(drop=True)
    cells.columns = [f"column {number + 1}" for number in range(cells.shape[1])]
    return Table(
        name=file,
        cells=cells,
        row_numbers=grid.cells.index.to_numpy(),
        roles={},
        by=[],
        reading=options.how_to_read,
        facts=dict(grid.facts),
        schema=Schema((), ()),
    )
