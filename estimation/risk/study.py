"""From the options of `risk` to each group's points and population."""

from dataclasses import dataclass, replace

from estimation.eradication.fitted import Projection, outlooks_of
from estimation.eradication.scenarios import Outlook
from estimation.errors import InputError
from estimation.inference.model import Settings
from estimation.messages import flag
from estimation.options.declaration import changed_flags, part_of
from estimation.results.findings import Findings
from estimation.results.runner import MANY_GROUPS, Study
from estimation.risk.model import Points
from estimation.risk.options import EARLIEST_TREND, RiskFuture, RiskOptions
from estimation.risk.plan import DRAWS_OF_MANY, Plan
from estimation.risk.proposers import attempt_risks
from estimation.risk.reading import read_points
from estimation.risk.unlike_rows import mixtures_of
from estimation.tables.population import Population
from estimation.tables.table import Table
from estimation.tables.whose_population import given_population, populations_of_groups


@dataclass(frozen=True)
class RiskSeries:
    """One group's risks, and what carries a fit of them to its population if it has one."""

    points: Points
    project: Projection | None


def read_study(options: RiskOptions, findings: Findings) -> Study[Plan, RiskSeries]:
    table = attempt_risks(options).table
    given = given_population(table, options)
    populations = _populations(table, options, given)
    labels = table.groups().unique()  # before the reader leaves any rows out
    points = read_points(table, options)
    table = table.in_use()
    populations = {label: populations[label] for label in points if label in populations}
    summed = given is None and _make_a_total(table, populations)
    outlooks = _outlooks(table, options, points, populations, summed)

    groups = {}
    for label in points:
        project = None
        if label in outlooks:
            project = Projection({label: outlooks[label]}, options.flat_before, EARLIEST_TREND)
        groups[table.group(label)] = RiskSeries(points[label], project)
    for label in labels:
        if label not in points:
            findings.refuse(table.group(label), "All of its rows were left out.")
    plan = Plan.of(options, list(points.values()))
    return Study(
        plan,
        groups,
        table,
        asked=plan.methods,
        workers=options.workers,
        mixtures=mixtures_of(table, points),
    )


def _populations(
    table: Table, options: RiskOptions, given: Population | None
) -> dict[str, Population]:
    """Each country's population is loaded only if an option shows that people are to be counted."""
    needing_population = changed_flags(options, RiskFuture)
    if given is None and not (needing_population or options.country_column):
        return {}
    if given is None and not table.country_columns:
        ways = flag("--country") + ", " + flag("--population") + " or " + flag("--country-column")
        raise InputError(flag(needing_population[0]) + " needs a population.", "Add " + ways + ".")
    return populations_of_groups(table, given)


def _outlooks(
    table: Table,
    options: RiskOptions,
    points: dict[str, Points],
    populations: dict[str, Population],
    summed: bool,
) -> dict[str, Outlook]:
    """The outlook of each group that has a population, by its label."""
    if not populations:
        return {}
    year_of_count = options.at
    if year_of_count is None:
        year_of_count = int(max(series.window.last for series in points.values()))

    settings = Settings.of(options)
    years_between_rows = 1
    if len(points) >= MANY_GROUPS:
        settings = replace(settings, draws=min(settings.draws, DRAWS_OF_MANY))
        years_between_rows = 10
        table.note(
            f"With so many groups, {settings.draws:,} draws are carried to each population, and "
            "its yearly shares are given for every tenth year."
        )

    def outlook(population: Population) -> Outlook:
        return Outlook(
            population,
            settings,
            part_of(options, RiskFuture),
            at=year_of_count,
            mid_year=True,
            shares_by_age=True,
            every=years_between_rows,
            summed=summed,
        )

    return outlooks_of(populations, outlook, table.note)


def _make_a_total(table: Table, of_country: dict[str, Population]) -> bool:
    """Whether the groups can be added up: they are several countries, each listed once."""
    if len(of_country) < 2:
        return False
    names = {population.name for population in of_country.values()}
    if len(names) < len(of_country):
        table.note("There is no total, since a country has more than one series.")
        return False
    return True
