"""The options of `estimate mortality`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

from estimation.options.declaration import Option
from estimation.options.shared import (
    FILE,
    Bayesian,
    InParallel,
    OfTable,
    Positive,
    Span,
    TableLike,
    WithPopulation,
    Year,
    method_option,
    span_option,
)

METHODS = ("log-linear", "age-specific", "cohort", "regional", "bayes")
COHORT = "The cohort method"


@dataclass(frozen=True, kw_only=True)
class OfRates:
    per: Annotated[
        Positive | None,
        Option(
            "The denominator of the file's rates, where it does not say. Results are per 100,000.",
            "N",
            FILE,
            example="1000",
        ),
    ] = None


@dataclass(frozen=True, kw_only=True)
class MortalityOptions(OfRates, InParallel, WithPopulation, Bayesian, OfTable):
    """A death rate in a target year, with a back-test of each method.

    FILE has year, with rate, or deaths and population, or deaths and rate. Deaths alone need
    --country or --population. It may have age.
    """

    command = "mortality"
    function = "forecast_mortality"
    without_flags = ("units",)

    to: Annotated[Year, Option("The year to forecast.", "YEAR")]
    fit: Annotated[
        Span | None,
        span_option("The years to fit. Later ones are drawn against the forecast.", "1953:1967"),
    ] = None
    methods: Annotated[Sequence[str] | None, method_option(METHODS)] = None
    standard: Annotated[
        TableLike | None, Option("A standard population, in place of WHO's.", "FILE", table=True)
    ] = None
    threshold: Annotated[
        Positive | None, Option("Find the year in which the underlying rate passes this.", "RATE")
    ] = None
    backtest: Annotated[bool, Option("Refit on earlier years, to test each method.")] = True
    cohort_from: Annotated[
        int | Span | None, span_option("The earlier years of the ratios.", "1961:1963", COHORT)
    ] = None
    cohort_to: Annotated[
        int | Span | None, span_option("The later years of the ratios.", "1966:1967", COHORT)
    ] = None
    cohort_start: Annotated[
        Year | None, Option("The year that cohorts start from.", "YEAR", COHORT)
    ] = None
