"""The options of `estimate hiv`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Literal

from annotated_types import Interval, Len

from estimation.options.declaration import Option
from estimation.options.shared import (
    FILE,
    Bayesian,
    Fraction,
    OfTable,
    Positive,
    Summing,
    WithShocks,
    Year,
    method_option,
)

METHODS = ("tanaka", "tanaka-bayes", "maximum-likelihood", "bayes")
# The panels under which options are listed.
SUMS = "Tanaka's sums"
BACK = "Back-calculation"
Growth = Annotated[float, Interval(gt=-1, lt=1)]


@dataclass(frozen=True, kw_only=True)
class HivOptions(Summing, WithShocks, Bayesian, OfTable):
    """The number of people with HIV, and of those undiagnosed, from yearly reports.

    FILE has year, hiv and aids. It may have concurrent, late, CD4 bands, deaths, living_diagnosed
    and migrants, or be the ECDC tool's zip file, folder or result workbook.
    """

    command = "hiv"
    function = "estimate_hiv"
    common = ("counts", "living", "through", "where")
    without_flags = ("units",)

    through: Annotated[
        Year | None,
        Option("Fit up to this year, and draw later reports against the forecast.", "YEAR"),
    ] = None
    methods: Annotated[Sequence[str] | None, method_option(METHODS)] = None
    counts: Annotated[
        Literal["exclusive", "inclusive"] | None,
        Option(
            "exclusive: hiv is diagnosed before AIDS, and aids first diagnosed at AIDS, as in "
            "Japan. inclusive: each counts all such diagnoses.",
            "KIND",
        ),
    ] = None
    counts_are: Annotated[
        Literal["yearly", "cumulative"] | None,
        Option("Whether the counts are each year's new reports, or running totals.", "KIND", FILE),
    ] = None
    natural_history: Annotated[
        Literal["stages", "weibull"] | None,
        Option(
            "The course of untreated infection, in a file without CD4 counts; otherwise weibull "
            "for exclusive counts, and stages for any others.",
            "KIND",
            BACK,
        ),
    ] = None
    living: Annotated[
        str | Sequence[float] | None,
        Option(
            "The people diagnosed and alive at the end of a year, to count those living with HIV.",
            "YEAR:N",
            example="2008:8000",
            python="(2008, 8000)",
            joiner=":",
        ),
    ] = None
    earlier_diagnoses: Annotated[
        Annotated[float, Interval(ge=0)] | None,
        Option("The people diagnosed before the file's first year, alive or dead.", "N", BACK),
    ] = None
    stage_years: Annotated[
        Annotated[Sequence[Positive], Len(4, 4)] | None,
        Option(
            "The mean stay in each CD4 stage, untreated; otherwise 6.37, 2.86, 3.54 and 2.30 "
            "years.",
            "Y,Y,Y,Y",
            BACK,
            python="[6, 3, 3.5, 2]",
            splitter=",",
        ),
    ] = None
    entry_shares: Annotated[
        Annotated[Sequence[Fraction], Len(4, 4)] | None,
        Option(
            "The shares of those infected who enter each CD4 stage; otherwise 0.58, 0.23, 0.16 and "
            "0.03.",
            "P,P,P,P",
            BACK,
            python="[0.6, 0.2, 0.15, 0.05]",
            splitter=",",
        ),
    ] = None
    entry_sd: Annotated[
        float,
        Interval(ge=0, le=1),
        Option(
            "The SD of the log odds of entering the first CD4 stage, for bayes. 0.2 is about 5 "
            "points, and 0 takes the shares as known.",
            "SD",
            BACK,
        ),
    ] = 0.2
    smooth_history: Annotated[
        bool,
        Option(
            "Treat the early years like the others, and let each CD4 stage's testing turn only "
            "every ten years.",
            panel=BACK,
        ),
    ] = False
    pace_sd: Annotated[
        float,
        Interval(ge=0, le=0.5),
        Option("The relative SD of the time to AIDS, for bayes. 0 takes it as known.", "SD", BACK),
    ] = 0.15
    # These three defaults are the paper's.
    hiv_growth: Annotated[
        Growth, Option("The yearly growth of future HIV reports, for tanaka.", "G", SUMS)
    ] = 0.10
    aids_growth: Annotated[
        Growth, Option("The yearly growth of future AIDS reports, for tanaka.", "G", SUMS)
    ] = 0.06
    window: Annotated[
        int, Interval(ge=1, le=30), Option("The years from infection to AIDS.", "YEARS", SUMS)
    ] = 10
    testing_weights: Annotated[
        Annotated[Sequence[Fraction], Len(1, 30)] | None,
        Option(
            "The weights of later HIV reports in C; otherwise 0.9, 0.8, ..., 0.1.",
            "W,...",
            SUMS,
            example="0.8,0.6,0.4",
            python="[0.8, 0.6, 0.4]",
            splitter=",",
        ),
    ] = None
    deaths: Annotated[
        Annotated[float, Interval(ge=0)] | None,
        Option("The deaths so far, to count everyone living with HIV.", "N", SUMS),
    ] = None
    incubation_median: Annotated[
        float, Interval(ge=1, le=30), Option("The median time to AIDS, untreated.", "YEARS", BACK)
    ] = 10.0
    incubation_shape: Annotated[
        float, Interval(ge=1, le=6), Option("The Weibull shape of that time.", "K", BACK)
    ] = 2.5
    epidemic_start: Annotated[
        Year | None,
        Option(
            "The first year of infections; otherwise 5 or 15 years before the file.", "YEAR", BACK
        ),
    ] = None
    population: Annotated[
        Positive | None,
        Option("The number of people, if the file has rates in place of counts.", "N", FILE),
    ] = None
