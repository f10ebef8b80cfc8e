from typing import Annotated

from estimation.cli import flags as f
from estimation.cli.flags import flag
from estimation.cli.running import run

SUMS, BACK = "Tanaka's sums", "Back-calculation"


def hiv(
    data: f.Data,
    through: Annotated[int | None, flag("Use reports up to this year only.", "YEAR")] = None,
    methods: Annotated[
        list[str] | None, f.methods("tanaka, tanaka-bayes, maximum-likelihood or bayes")
    ] = None,
    json: f.Json = False,
    out: f.Out = None,
    level: f.Level = None,
    seed: f.Seed = None,
    hiv_growth: Annotated[
        float | None, flag("Yearly, of HIV reports. Default 0.10.", "G", SUMS)
    ] = None,
    aids_growth: Annotated[
        float | None, flag("Yearly, of AIDS reports. Default 0.06.", "G", SUMS)
    ] = None,
    window: Annotated[
        int | None, flag("From infection to AIDS. Default 10.", "YEARS", SUMS)
    ] = None,
    testing_weights: Annotated[
        str | None, flag("Weights of later HIV reports in C, like 0.8,0.6,0.4.", "W,...", SUMS)
    ] = None,
    deaths: Annotated[
        float | None, flag("Deaths so far, to count all the living.", "N", SUMS)
    ] = None,
    incubation_median: Annotated[float | None, flag("Default 10.", "YEARS", BACK)] = None,
    incubation_shape: Annotated[
        float | None, flag("Weibull shape. Default 2.5.", "K", BACK)
    ] = None,
    epidemic_start: Annotated[
        int | None, flag("The first year of infections.", "YEAR", BACK)
    ] = None,
    columns: f.Columns = None,
    sheet: f.Sheet = None,
    encoding: f.Encoding = None,
    decimal: f.Decimal = None,
    dash: f.Dash = None,
    priors: f.Priors = None,
    draws: f.Draws = None,
    sampler: f.Sampler = None,
) -> None:
    """The number of people with HIV, and of those undiagnosed, from yearly reports.

    FILE has year, hiv (diagnosed before AIDS) and aids (first diagnosed at AIDS).
    """
    run(
        "estimate_hiv",
        locals() | {"testing_weights": testing_weights and testing_weights.split(",")},
    )
