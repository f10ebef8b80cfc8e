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
from estimation.risk.reading import SCHEMA, read_points
from estimation.tables import countries
from estimation.tables.population import Population, load_population, of_countries
from estimation.tables.read import read_for
from estimation.tables.table import Table


@dataclass(frozen=True)
class RiskSeries:
    """One group's risks, and what carries a fit of them to its population if it has one."""

    points: Points
    project: Projection | None


def read_study(options: RiskOptions, findings: Findings) -> Study[Plan, RiskSeries]:
    people = load_population(options.country, options.population)
    table = read_for(options, options.data, SCHEMA, options.command)
    column = countries.settle(table, options, people)
    wanted = changed_flags(options, RiskFuture)
    if wanted and people is None and column is None:
        ways = flag("--country") + ", " + flag("--population") + " or " + flag("--country-column")
        raise InputError(flag(wanted[0]) + " needs a population.", "Add " + ways + ".")
    labels = table.groups().unique()
    keys = table.group_keys()
    own = of_countries(table, column) if column and (wanted or options.country_column) else {}
    points = read_points(table, options)
    outlooks = _outlooks(table, options, points, keys, people, own)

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
    return Study(plan, groups, table, asked=plan.methods, workers=options.workers)


def _outlooks(
    table: Table,
    options: RiskOptions,
    groups: dict[str, Points],
    keys: dict[str, dict[str, str]],
    people: Population | None,
    own: dict[str, Population],
) -> dict[str, Outlook]:
    """`people` are the population of all groups, and `own` is each country's."""
    at = options.at or int(max(points.window.last for points in groups.values()))
    # Only countries that are each listed once make a total.
    summed = len({population.name for population in own.values()}) == len(own) > 1
    if len(own) > 1 and not summed:
        table.notes.append("There is no total, since a country has more than one series.")

    settings, many = Settings.of(options), len(groups) >= MANY_GROUPS
    if many and (own or people):
        settings = replace(settings, draws=min(settings.draws, DRAWS_OF_MANY))
        table.notes.append(
            f"With so many groups, {settings.draws:,} draws are carried to each population, and "
            "its yearly shares are given for every tenth year."
        )

    def outlook(population: Population) -> Outlook:
        return Outlook(
            population,
            settings,
            part_of(options, RiskFuture),
            at,
            mid_year=True,
            shares_by_age=True,
            every=10 if many else 1,
            summed=summed,
        )

    if people is not None:
        return outlooks_of(outlook(people), keys, table.notes)
    return {group: outlook(own[group].of_group(keys[group])) for group in groups if group in own}
