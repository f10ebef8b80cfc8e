"""`estimate inspect`."""

from pathlib import Path

from estimation.analyses.entry import analysis
from estimation.errors import InputError
from estimation.inspect.options import InspectOptions
from estimation.inspect.reading import likeliest_command, read_as
from estimation.messages import as_plain, command, flag
from estimation.results.findings import Findings
from estimation.results.record import Record
from estimation.tables.cells import label
from estimation.tables.formats import read_grid
from estimation.tables.read import Attempt, as_written, reading_of
from estimation.tables.reading import Reading
from estimation.tables.record import record, settled
from estimation.tables.saved import decisions, to_plain, to_toml
from estimation.tables.source import Source, open_source
from estimation.tables.table import Table

_NOT_OF_READING = ("--year", "--age", "--country", "--population", "--cutoff", "--oldest-age")
_ROWS_SHOWN = 8
_SUMS_SHOWN = 200  # since they are in no file
_COLUMNS_SHOWN = 12


@analysis(InspectOptions)
def inspect_table(options: InspectOptions) -> Record:
    """Read a table as a command would, and say how, without fitting.

    The record of that reading is in `settings["input"]`, with the reason for each decision.

    >>> inspect_table("example:okinawa_1968").settings["input"]["rows_used"]
    6
    """
    grid = read_grid(open_source(options.data), reading_of(options))
    kind: str = options.kind or likeliest_command(grid, options)
    arguments = dict(vars(options))
    if kind == "hiv":  # whose population is no table
        arguments["population"] = None
    findings = Findings(options.level)
    found = read_as(kind, arguments, findings)
    if options.save_reading is not None:
        _save(found, Path(options.save_reading), open_source(options.data))
    if found.questions:
        findings.checks.clear()
    else:
        findings.check("input", "pass", "The table can be used by " + command(kind) + ".")
    for asked in found.questions:
        findings.check("input", "warn", asked.after(command(kind) + " would stop here. "))

    table = found.state
    if not isinstance(table, Table):
        table = as_written(open_source(options.data).name, grid)
    _add_first_rows(findings, table.in_use(), with_unused=bool(found.questions))
    read = record(table)
    if table is not found.state and found.state is not None:
        read["decisions"] = decisions(found.state.reading)
    if found.questions:  # until they are answered, nobody can be said to be used
        del read["accounting"]
        read["reading"] = to_plain(found.state.reading if found.state else Reading())
    findings.note_input(read["notes"], read["doubts"])
    questions = [as_plain(asked) for asked in found.questions]
    return findings.result(expects_rows=False, input=read | {"kind": kind, "questions": questions})


def _save(found: Attempt, path: Path, source: Source) -> None:
    """Write the reading, unless a question about the table itself is still open."""
    of_table = [
        asked
        for asked in found.questions
        if not any(option.name in _NOT_OF_READING for option in asked.remedy.flags)
    ]
    if of_table or not isinstance(found.state, Table):
        raise InputError.asking(of_table or found.questions)
    if path.exists() and path.resolve() == source.path:
        raise InputError("this is the table itself.", "Give another name.", file=str(path))
    name = Path(source.name).name
    opening = f"# How to read {name!r}. Use it with: " + flag("--reading", path.name) + "\n"
    text = opening + to_toml(to_plain(settled(found.state)))
    partial = path.with_name(f".{path.name}.part")
    try:
        partial.write_text(text, encoding="utf-8")
        partial.replace(path)
    except OSError as error:
        partial.unlink(missing_ok=True)
        finding = f"the reading cannot be written here ({error.strerror})."
        raise InputError(finding, "Give a file in a folder that exists.", file=str(path)) from None


def _add_first_rows(findings: Findings, table: Table, with_unused: bool) -> None:
    """Under their roles. Where the reading stopped, the other columns are there to choose from."""
    first = table.cells.head(_ROWS_SHOWN if table.summed_over is None else _SUMS_SHOWN)
    headers = {table.schema.said(role): name for role, name in table.roles.items()}
    others = [*table.by, *table.unused] if with_unused else table.by
    for name in others:
        if name not in (*headers, "row", "group"):
            headers[name] = name
    shown = {role: first[name].map(label) for role, name in list(headers.items())[:_COLUMNS_SHOWN]}
    findings.table("first_rows", {"row": table.row_numbers[first.index], **shown})
