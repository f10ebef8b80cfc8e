"""The options of `estimate mortality` and `estimate incidence`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, ClassVar

from annotated_types import Interval

from estimation.mortality.methods import METHODS
from estimation.options.declaration import Option
from estimation.options.shared import (
    BAYES,
    STANDARDS,
    Bayesian,
    ByCountry,
    InParallel,
    OfRates,
    OfTable,
    Positive,
    Span,
    Summing,
    TableLike,
    WithShocks,
    Year,
    method_option,
    span_option,
)

# The panels under which options are listed.
COHORT = "The cohort method"
TARGETS = "Targets"


@dataclass(frozen=True, kw_only=True)
class MortalityOptions(Summing, WithShocks, OfRates, InParallel, ByCountry, Bayesian, OfTable):
    """The trend of a death rate, when it turned, and a forecast with a back-test of each method.

    FILE has year, with rate, or deaths and population, or deaths and rate. It may have age.
    Deaths alone give the trend of their number, unless you give --country or --population.
    """

    command = "mortality"
    function = "forecast_mortality"
    common = ("to", "fit", "country", "where", "end_tb")
    without_flags = ("units",)

    events: ClassVar[str] = "deaths"

    to: Annotated[
        Year | None,
        Option("The year to forecast; otherwise that of the last target, or ten years on.", "YEAR"),
    ] = None
    fit: Annotated[
        Span | None,
        span_option("The years to fit. Later ones are drawn against the forecast.", "1953:1967"),
    ] = None
    methods: Annotated[Sequence[str] | None, method_option(tuple(METHODS))] = None
    standard: Annotated[
        TableLike | None,
        Option(
            f"The standard population: a table, or one of {', '.join(STANDARDS)}. Otherwise who.",
            "FILE",
            table=True,
        ),
    ] = None
    joinpoints: Annotated[
        Annotated[int, Interval(ge=0, le=9)] | None,
        Option("The number of turns in the trend; otherwise the data choose.", "N"),
    ] = None
    adjust: Annotated[
        Sequence[str],
        Option("Give rate ratios between this column's values. All are fitted together.", "COLUMN"),
    ] = ()
    threshold: Annotated[
        Positive | None, Option("Find the year in which the underlying rate passes this.", "RATE")
    ] = None
    backtest: Annotated[bool, Option("Refit on earlier years, to test each method.")] = True
    damping: Annotated[
        bool, Option("Let the present slope fade in the years to come.", panel=BAYES)
    ] = True
    long_tails: Annotated[
        bool,
        Option(
            "Suit the priors to how rough the series is, and allow for epidemics and disasters.",
            panel=BAYES,
        ),
    ] = True
    targets: Annotated[
        Sequence[str | Sequence[float]] | Mapping[int, float],
        Option(
            "A fall in the rate to be reached by a year, as a share of the baseline's.",
            "YEAR:REDUCTION",
            TARGETS,
            "--target",
            example="2030:0.8",
            python="{2030: 0.8}",
        ),
    ] = ()
    baseline: Annotated[
        Year | None,
        Option(
            "The year that targets are set against; otherwise the last fitted.", "YEAR", TARGETS
        ),
    ] = None
    end_tb: Annotated[
        bool, Option("Use WHO's End TB milestones, set against 2015.", panel=TARGETS)
    ] = False
    cohort_from: Annotated[
        int | Span | None, span_option("The earlier years of the ratios.", "1961:1963", COHORT)
    ] = None
    cohort_to: Annotated[
        int | Span | None, span_option("The later years of the ratios.", "1966:1967", COHORT)
    ] = None
    cohort_start: Annotated[
        Year | None, Option("The year that cohorts start from.", "YEAR", COHORT)
    ] = None


@dataclass(frozen=True, kw_only=True)
class IncidenceOptions(MortalityOptions):
    """The trend of a rate of cases, a forecast, and the years of tuberculosis elimination.

    FILE has year, with rate, or cases and population, or cases and rate. It may have age.
    Cases alone give the trend of their number, unless you give --country or --population.
    """

    command = "incidence"
    function = "forecast_incidence"
    events = "cases"
