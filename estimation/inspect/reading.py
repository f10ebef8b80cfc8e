"""Read a table as one of the commands would, as far as that goes."""

import re

from estimation.analyses.entry import with_example_options
from estimation.errors import InputError
from estimation.hiv import reading as reports
from estimation.hiv.options import HivOptions
from estimation.inspect.options import InspectOptions
from estimation.mortality import reading as deaths
from estimation.mortality.options import MortalityOptions
from estimation.results import mixed_rows
from estimation.results.findings import Findings
from estimation.risk import reading as risks
from estimation.risk.options import StybloRatio
from estimation.survey.reading import rows as surveys
from estimation.tables.formats import Grid
from estimation.tables.headers import role_of
from estimation.tables.read import read_for
from estimation.tables.table import Table

SCHEMAS = {
    "survey": surveys.SCHEMA,
    "risk": risks.SCHEMA,
    "mortality": deaths.SCHEMA,
    "incidence": deaths.CASES_SCHEMA,
    "hiv": reports.SCHEMA,
}
_OF_DEATHS = re.compile(r"death|mortality|mort_|死亡|time_period|^e_inc", re.IGNORECASE)
_OF_CASES = re.compile("incid|notif|罹患", re.IGNORECASE)
_ROWS_SEARCHED = 100


def read_as(
    command: str, options: InspectOptions, findings: Findings
) -> tuple[Table | None, InputError | None]:
    """The table as far as a command could read it, and what would stop that command."""
    table = None
    try:
        table = read_for(
            options,
            options.data,
            SCHEMAS[command],
            command,
            per=options.per,
            age_unit=options.age_unit,
        )
        _read_rows(command, table, options, findings)
    except InputError as error:
        return table, error
    return table, None


def _read_rows(command: str, table: Table, options: InspectOptions, findings: Findings) -> None:
    if command == "survey":
        mixtures = surveys.read_survey(table, options).mixtures
        if mixtures:
            mixed_rows.warn(findings, table, mixtures)
    elif command == "risk":
        risks.read_points(table, StybloRatio())
    elif command == "hiv":
        as_hiv = HivOptions(options.data, sum=options.sum, complete=options.complete)
        reports.read_groups(table, with_example_options(as_hiv), findings)
    else:
        as_forecast = MortalityOptions(
            options.data,
            sum=options.sum,
            complete=options.complete,
            country=options.country,
            population=options.population,
        )
        deaths.read_groups(table, as_forecast, findings)


def likeliest_command(grid: Grid, options: InspectOptions) -> str:
    """The command with the most of its measures among the first rows' words."""
    cells = grid.cells.head(_ROWS_SEARCHED).to_numpy().ravel()
    words = {cell for cell in cells if isinstance(cell, str)}
    roles = {*map(role_of, words), *(options.columns or ()), options.how_to_read.values}
    speaks_of_deaths = any(map(_OF_DEATHS.search, words))
    speaks_of_cases = "cases" in roles or any(map(_OF_CASES.search, words))
    if options.per or options.sum or speaks_of_deaths:
        roles.add("deaths")

    if "hiv" in roles:
        return "hiv"
    if roles & {"risk", "disease_prevalence"} and not roles & {"positive", "deaths", "induration"}:
        return "risk"
    best = max(SCHEMAS, key=lambda name: len(roles & set(SCHEMAS[name].values)))
    if best == "mortality" and speaks_of_cases and not speaks_of_deaths:
        return "incidence"
    return best
