"""The options of `estimate risk`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

from estimation.eradication.options import Future
from estimation.options.declaration import Option
from estimation.options.shared import (
    FUTURE,
    Bayesian,
    ByCountry,
    Fraction,
    InParallel,
    OfRates,
    OfTable,
    Share,
    Year,
    method_option,
)

METHODS = ("least-squares", "bayes")
CURVE_NAMES = ("exponential", "random-walk")
EARLIEST_TREND = 1934  # as in Houben and Dodd (PLoS Med 2016)
RATIO = "From the prevalence of disease"


@dataclass(frozen=True, kw_only=True)
class RiskFuture(Future):
    flat_before: Annotated[
        Year | None,
        Option(
            "Hold the risk flat before this year, in every scenario. Otherwise the trend runs "
            f"back to {EARLIEST_TREND}, and in predictive the risk before the data varies.",
            "YEAR",
            FUTURE,
        ),
    ] = None


@dataclass(frozen=True, kw_only=True)
class StybloRatio:
    """From the prevalence of disease to a hazard of infection."""

    # Houben and Dodd's ratio is log-normal, with parameters 1.678 and 0.371. Its mean is 5.7363.
    ratio: Annotated[
        float | str | Sequence[float],
        Option(
            "Styblo's ratio of the hazard to the prevalence of smear-positive disease, and the SD "
            "of its logarithm.",
            "RATIO[:SD]",
            RATIO,
            python="(5.7363, 0.371)",
            joiner=":",
        ),
    ] = "5.7363:0.371"
    child_share: Annotated[
        Fraction, Option("The share of the disease that is in children under 15.", "SHARE", RATIO)
    ] = 0.1
    smear_positive: Annotated[
        Share | None,
        Option(
            "The share of the disease that is smear-positive; otherwise it follows from the shares "
            "in children and in people with HIV.",
            "SHARE",
            RATIO,
        ),
    ] = None


@dataclass(frozen=True, kw_only=True)
class RiskOptions(OfRates, InParallel, ByCountry, StybloRatio, RiskFuture, Bayesian, OfTable):
    """The trend of the annual risk of infection, from a series of published risks.

    FILE has year and risk, with any of lower and upper, log_sd, tested and mean_age; or year and
    disease_prevalence. With a population, it also gives the number of people infected and the year
    of eradication.
    """

    command = "risk"
    function = "fit_risks"
    common = ("country", "at", "where")

    methods: Annotated[Sequence[str] | None, method_option(METHODS)] = None
    curves: Annotated[
        Sequence[str],
        Option(
            "Styblo's line, or a slope that wanders. The first that is named leads the report.",
            "NAME",
            flag="--curve",
            choices=CURVE_NAMES,
        ),
    ] = ("exponential",)
    to: Annotated[Year | None, Option("Extend the risk curve to this year.", "YEAR")] = None
