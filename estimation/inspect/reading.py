"""Read a table as one of the commands would, as far as that goes."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from estimation.analyses.entry import with_example_options
from estimation.errors import InputError
from estimation.hiv import reading as reports
from estimation.hiv.options import HivOptions
from estimation.inspect.options import InspectOptions
from estimation.mortality import proposers as series
from estimation.mortality.options import IncidenceOptions, MortalityOptions
from estimation.mortality.reading import read_groups, read_rows
from estimation.options.declaration import declarations
from estimation.results import mixed_rows
from estimation.results.findings import Findings
from estimation.risk import proposers as risks
from estimation.risk.options import RiskOptions
from estimation.risk.reading import read_points
from estimation.survey.options import SurveyOptions
from estimation.survey.reading import proposers as surveys
from estimation.survey.reading.rows import ANY_YEAR, read_survey
from estimation.tables.formats import Grid
from estimation.tables.headers import role_of
from estimation.tables.read import Attempt, asking_all, reading_of

SCHEMAS = {
    "survey": surveys.SCHEMA,
    "risk": risks.SCHEMA,
    "mortality": series.SCHEMA,
    "incidence": series.CASES_SCHEMA,
    "hiv": reports.SCHEMA,
}
_OPTIONS = (SurveyOptions, RiskOptions, MortalityOptions, IncidenceOptions, HivOptions)
_OF_DEATHS = re.compile(r"death|mortality|mort_|死亡|time_period|^e_inc", re.IGNORECASE)
_OF_CASES = re.compile("incid|notif|罹患", re.IGNORECASE)
_ROWS_SEARCHED = 100
_MANY_SERIES = 12


def read_as(
    command: str,
    arguments: Mapping[str, Any],
    findings: Findings,
    needs_year: bool = True,
    quickly: bool = False,
) -> Attempt:
    """Read a table as a command would, with those of the checked `arguments` that it takes.

    If it is to be done `quickly`, many series are not each set beside their population.
    """
    (declare,) = (options for options in _OPTIONS if options.command == command)
    own = {name: value for name, value in arguments.items() if name in declarations(declare)}
    options = with_example_options(declare(**own))
    found = Attempt(None, [])
    try:
        if isinstance(options, SurveyOptions):
            found = surveys.attempt_survey(options, options.data, command, needs_year=needs_year)
            if not (needs_year or found.table.has("year") or options.year):
                options = replace(options, year=ANY_YEAR)
            with asking_all(found.table):
                survey = read_survey(found.table, options, options.adjust, options.design_effect)
            mixed_rows.warn(findings, survey.table, survey.mixtures)
            return Attempt(survey.table, [])
        if isinstance(options, RiskOptions):
            found = risks.attempt_risks(options)
            read_points(found.table, options)
        elif isinstance(options, HivOptions):
            found = reports.attempt_reports(options)
            reports.read_groups(found.table, options, findings)
        else:
            found = series.attempt_series(options)
            if quickly and found.table.groups().nunique() > _MANY_SERIES:
                read_rows(found.table, options)
                found.table.note("A run may leave out more, where a series has no population.")
            else:
                read_groups(found.table, options, findings)
    except InputError as error:
        return Attempt(found.state, found.questions or error.questions)
    return found


def likeliest_command(grid: Grid, options: InspectOptions) -> str:
    """The command with the most of its measures among the first rows' words."""
    cells = grid.cells.head(_ROWS_SEARCHED).to_numpy().ravel()
    words = {cell for cell in cells if isinstance(cell, str)}
    reading = reading_of(options)
    roles = {*reading.roles, reading.values}
    if reading.values in ("deaths", "cases"):
        return "mortality" if reading.values == "deaths" else "incidence"
    if reading.settled:
        words = set()  # it says what each column is for, whatever the headers say
        roles |= {
            role for column in reading.columns.values() for role in (column.measures or {}).values()
        }
    roles |= set(map(role_of, words))
    speaks_of_deaths = any(map(_OF_DEATHS.search, words))
    speaks_of_cases = "cases" in roles or any(map(_OF_CASES.search, words))
    if options.per or options.sum or speaks_of_deaths or "cases" in roles:
        roles.add("deaths")

    if "hiv" in roles:
        return "hiv"
    if roles & {"risk", "disease_prevalence"} and not roles & {"positive", "deaths", "induration"}:
        return "risk"
    best = max(SCHEMAS, key=lambda name: len(roles & set(SCHEMAS[name].values)))
    if best == "mortality" and speaks_of_cases and not speaks_of_deaths:
        return "incidence"
    return best
