"""`estimate inspect`."""

import re

from estimation.analyses.entry import analysis, with_example_options
from estimation.errors import InputError
from estimation.hiv import reading as reports
from estimation.hiv.options import HivOptions
from estimation.inspect.options import InspectOptions
from estimation.mortality import reading as deaths
from estimation.options.shared import ByCountry
from estimation.results.findings import Findings
from estimation.results.record import Record
from estimation.risk import reading as risks
from estimation.risk.options import StybloRatio
from estimation.survey.reading import rows as surveys
from estimation.tables import countries
from estimation.tables.cells import label
from estimation.tables.formats import Grid, read_grid
from estimation.tables.headers import Schema, role_of
from estimation.tables.read import read_for
from estimation.tables.source import open_source
from estimation.tables.table import Table

SCHEMAS = {
    "survey": surveys.SCHEMA,
    "risk": risks.SCHEMA,
    "mortality": deaths.SCHEMA,
    "incidence": deaths.CASES_SCHEMA,
    "hiv": reports.SCHEMA,
}
_OF_DEATHS = re.compile(r"death|mortality|mort_|死亡|time_period|^e_inc", re.IGNORECASE)
_ROWS_SHOWN, _COLUMNS_SHOWN = 8, 12


@analysis(InspectOptions)
def inspect_table(options: InspectOptions) -> Record:
    """Read a table as a command would, and say how, without fitting.

    The record of that reading is in `settings["input"]`.

    >>> inspect_table("example:okinawa_1968").settings["input"]["rows_used"]
    6
    """
    grid = read_grid(source := open_source(options.data), options.how_to_read)
    chosen: str = options.kind or _likeliest(grid, options)
    findings = Findings(options.level)
    table, refusal = read_as(chosen, options, findings)
    if refusal is None:
        findings.check("input", "pass", f"The table can be used by estimate {chosen}.")
    else:
        findings.checks.clear()
        findings.check("input", "warn", f"estimate {chosen} would stop here. {refusal}")
    table = table or _as_written(source.name, grid, options)
    first = table.cells.head(_ROWS_SHOWN)
    names = table.record()["columns"]
    if findings.checks[-1].status != "pass":  # the columns to choose from
        names |= {
            name: name for name in table.by + table.unused if name not in (*names, "row", "group")
        }
    shown = {role: first[name].map(label) for role, name in list(names.items())[:_COLUMNS_SHOWN]}
    findings.table("first_rows", {"row": table.row_numbers[first.index], **shown})
    findings.note_input(table.record())
    return findings.result(expects_rows=False, input=table.record() | {"kind": chosen})


def read_as(
    command: str, options: InspectOptions, findings: Findings
) -> tuple[Table | None, InputError | None]:
    """The table as far as a command could read it, and what would stop that command."""
    table = None
    try:
        table = read_for(options, options.data, SCHEMAS[command], command)
        if command == "survey":
            surveys.read_survey(table, options)
        elif command == "risk":
            countries.settle(table, ByCountry(), None)
            risks.read_points(table, StybloRatio())
        elif command == "hiv":
            reports.read_groups(table, with_example_options(HivOptions(options.data)), findings)
        else:
            deaths.read_groups(table, {}, findings)
    except InputError as error:
        return table, error
    return table, None


def _as_written(file: str, grid: Grid, options: InspectOptions) -> Table:
    """The cells of a file in which no table was found, under the numbers of their columns."""
    cells = grid.cells.reset_index(drop=True)
    cells.columns = [f"column {number + 1}" for number in range(cells.shape[1])]
    return Table(
        file,
        cells,
        grid.cells.index.to_numpy(),
        {},
        [],
        options.how_to_read,
        dict(grid.facts),
        Schema((), ()),
    )


def _likeliest(grid: Grid, options: InspectOptions) -> str:
    """The command with the most of its measures among the first rows' words."""
    words = {cell for cell in grid.cells.head(100).to_numpy().ravel() if isinstance(cell, str)}
    roles = {*map(role_of, words), *(options.columns or ()), options.how_to_read.values}
    if options.per or any(_OF_DEATHS.search(word) for word in words):
        roles.add("deaths")
    best = max(SCHEMAS, key=lambda name: len(roles & set(SCHEMAS[name].values)))
    if roles & {"risk", "disease_prevalence"} and not roles & {"positive", "deaths", "induration"}:
        best = "risk"
    best = "hiv" if "hiv" in roles else best
    of_cases = "cases" in roles or any(
        re.search("incid|notif|罹患", word.lower()) for word in words
    )
    of_deaths = any(_OF_DEATHS.search(word) for word in words)
    return "incidence" if best == "mortality" and of_cases and not of_deaths else best
