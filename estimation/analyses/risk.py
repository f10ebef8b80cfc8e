"""`estimate risk`."""

from dataclasses import replace

from estimation.analyses.entry import analysis
from estimation.eradication.fitted import Projection, outlooks_of
from estimation.eradication.people import add_total
from estimation.eradication.scenarios import Outlook
from estimation.errors import InputError
from estimation.infection.risks.analysis import DRAWS_OF_MANY, analyse
from estimation.infection.risks.model import Points
from estimation.infection.risks.reading import SCHEMA, read_points
from estimation.inference.model import Settings
from estimation.options.declaration import changed_flags, part_of
from estimation.options.risk import EARLIEST_TREND, RiskFuture, RiskOptions
from estimation.results.findings import MANY_GROUPS
from estimation.results.record import Record
from estimation.tables import countries
from estimation.tables.population import Population, load_population, of_countries
from estimation.tables.read import read_for
from estimation.tables.table import Table


@analysis(RiskOptions)
def fit_risks(options: RiskOptions) -> Record:
    """Draw Styblo's line, log h = s (t - 1900) + c, through published annual risks of infection.

    The hazard h is -log(1 - risk), and a survey is dated at the middle of its subjects' lives. A
    prevalence of disease is turned into a hazard by Styblo's ratio. With a population, each fit is
    also carried to the number of people infected, and to the year of eradication.

    >>> import pandas as pd
    >>> made_up = pd.DataFrame({"year": [1980, 1990, 2000], "risk": [0.02, 0.01, 0.005]})
    >>> result = fit_risks(made_up, methods=["least-squares"])
    >>> result.estimates.query("quantity == 's'").estimate.round(3).item()
    -0.07
    """
    people = load_population(options.country, options.population)
    table = read_for(options, options.data, SCHEMA, options.command)
    column = countries.settle(table, options, people)
    wanted = changed_flags(options, RiskFuture)
    if wanted and people is None and column is None:
        raise InputError(
            f"{wanted[0]} needs a population. Add --country, --population or --country-column."
        )
    labels, keys = table.groups().unique(), table.group_keys()
    own = of_countries(table, column) if column and (wanted or options.country_column) else {}
    groups = read_points(table, options)
    outlooks = _outlooks(table, options, groups, keys, people, own)
    projects = {
        group: Projection({group: outlook}, options.flat_before, EARLIEST_TREND)
        for group, outlook in outlooks.items()
    }
    findings = analyse(groups, options, projects)
    for label in (label for label in labels if label not in groups):
        findings.for_group(label).check("input", "warn", "All of its rows were left out.")
    add_total(findings, list(labels))
    findings.note_input(table.record())
    return findings.result(input=table.record())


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
