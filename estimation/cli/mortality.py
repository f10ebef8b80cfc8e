from typing import Annotated

from estimation.cli import flags as f
from estimation.cli.flags import flag
from estimation.cli.running import run

COHORT = "The cohort method"


def mortality(
    data: f.Data,
    to: Annotated[int, flag("The year to forecast.", "YEAR")],
    fit: Annotated[str | None, flag("The years to fit. Default: all.", "FIRST:LAST")] = None,
    by: f.By = None,
    methods: Annotated[
        list[str] | None, f.methods("log-linear, age-specific, cohort, regional or bayes")
    ] = None,
    country: f.Country = None,
    population: f.Population = None,
    standard: Annotated[str | None, flag("A standard population. Default: WHO's.", "FILE")] = None,
    threshold: Annotated[float | None, flag("Find when the rate passes this.", "RATE")] = None,
    backtest: Annotated[bool, flag("Refit earlier years to test each method.")] = True,
    json: f.Json = False,
    out: f.Out = None,
    level: f.Level = None,
    seed: f.Seed = None,
    cohort_from: Annotated[
        str | None, flag("Earlier years of the ratios.", "FIRST:LAST", COHORT)
    ] = None,
    cohort_to: Annotated[
        str | None, flag("Later years of the ratios.", "FIRST:LAST", COHORT)
    ] = None,
    cohort_start: Annotated[
        int | None, flag("The year cohorts start from.", "YEAR", COHORT)
    ] = None,
    columns: f.Columns = None,
    sheet: f.Sheet = None,
    encoding: f.Encoding = None,
    decimal: f.Decimal = None,
    dash: f.Dash = None,
    values: f.Values = None,
    priors: f.Priors = None,
    draws: f.Draws = None,
    sampler: f.Sampler = None,
) -> None:
    """A death rate in a target year, with a back-test of each method.

    FILE has year, with rate (per 100,000), or deaths and population, or deaths and rate. It may
    have age.
    """
    run("forecast_mortality", locals())
