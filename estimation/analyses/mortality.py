"""`estimate mortality` and `estimate incidence`."""

from estimation.analyses.entry import analysis
from estimation.bundled import DATA
from estimation.errors import InputError
from estimation.mortality.analysis import analyse
from estimation.mortality.plan import Plan
from estimation.mortality.reading import CASES_SCHEMA, SCHEMA, read_groups
from estimation.options import IncidenceOptions, MortalityOptions
from estimation.results.findings import Findings
from estimation.results.record import Record
from estimation.tables.countries import given_column
from estimation.tables.headers import Schema
from estimation.tables.population import Population, load_population, of_countries
from estimation.tables.read import read_for
from estimation.tables.source import open_source
from estimation.tables.table import Table
from estimation.tables.totals import is_total


@analysis(MortalityOptions)
def forecast_mortality(options: MortalityOptions) -> Record:
    """Forecast a death rate per 100,000 to the year `to`, with a back-test of each method.

    The regression methods extend log rate = a + b year: for all ages, each age, or each region.
    `cohort` applies to each generation the change that the one before it had. In `bayes`, the
    level and the slope of the log rate each take a random walk; shocks, odd years and steps do not
    bend them.

    >>> result = forecast_mortality(
    ...     "example:japan_tb_mortality_by_sex", to=1980, fit=(1953, 1967), by=["sex"],
    ...     methods=["log-linear"],
    ... )
    >>> result.estimates.query("quantity == 'rate' and year == 1980").estimate.round(3).tolist()
    [2.719, 9.176]
    """
    return _forecast(options, SCHEMA)


@analysis(IncidenceOptions)
def forecast_incidence(options: IncidenceOptions) -> Record:
    """Forecast a rate of cases per 100,000, as `forecast_mortality` does one of deaths.

    It adds the years in which the rate falls under 10, 1 and 0.1, which for tuberculosis are low
    incidence, pre-elimination and elimination.

    >>> import pandas as pd
    >>> made_up = pd.DataFrame({"year": [2015, 2016, 2017, 2018], "rate": [50, 45, 40.5, 36.5]})
    >>> result = forecast_incidence(made_up, to=2030, methods=["log-linear"], backtest=False)
    >>> result.estimates.query("quantity == 'low_incidence_year'").estimate.item()
    2031.0
    """
    return _forecast(options, CASES_SCHEMA)


def _forecast(options: MortalityOptions, schema: Schema) -> Record:
    table = read_for(options, options.data, schema, options.command)
    totals = _totals(table, wanted="regional" in (options.methods or ()))
    findings, standard = Findings(options.level), options.standard
    groups = read_groups(table, _populations(table, options, findings), findings)
    by_age = any(group.series.by_age for group in groups.values())
    if standard is not None and not by_age:
        raise InputError(f"{table.name} has no ages to standardise. Leave out --standard.")
    source = open_source(DATA / "who_standard_population.csv" if standard is None else standard)
    plan = Plan.of(options, load_population(None, source) if by_age else None)
    analyse(findings, groups, totals, plan, table.name)
    findings.note_unasked(options.methods or ())
    findings.note_input(table.record())
    if by_age:
        name = "the WHO world standard (Ahmad et al. 2001)" if standard is None else source.name
        findings.assume(f"Standardised rates use {name}, over the file's ages.")
    return findings.result(input=table.record(), to=plan.to)


def _populations(
    table: Table, options: MortalityOptions, findings: Findings
) -> dict[str, Population]:
    people = load_population(options.country, options.population)
    table.hints.country = given_column(table, options, people) or table.hints.country
    if people is None:
        return of_countries(table, table.hints.country) if table.hints.country else {}
    table.hints.country = None
    findings.assume(*people.notes)
    return dict.fromkeys(table.groups().unique(), people)


def _totals(table: Table, wanted: bool) -> dict[str, list[str]]:
    """The groups that are regions, under the label of what they sum to."""
    if wanted and table.by and not table.has("region"):
        table.roles["region"] = table.by[-1]
    region = table.roles.get("region")
    if wanted and region is not None and region not in table.by:
        table.by.append(region)
    if region not in table.by:
        table.roles.pop("region", None)
        return {}
    parts = ~table.column("region").map(is_total)  # a total that could not be rebuilt is no region
    regions = table.groups()[parts]
    return {
        total: list(labels.unique())
        for total, labels in regions.groupby(table.groups(without=region)[parts], sort=False)
    }
