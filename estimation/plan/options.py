"""The options of `estimate plan`."""

from dataclasses import dataclass
from typing import Annotated, Literal

from annotated_types import Interval

from estimation.options.declaration import Option
from estimation.options.shared import Options, Share, Span, span_option

FEWEST_CLUSTERS = 4
HIGHEST_CV = 3


@dataclass(frozen=True, kw_only=True)
class PlanOptions(Options):
    """How precise a planned survey would be, and how large it must be."""

    command = "plan"
    function = "plan_survey"
    common = ("decline", "precision", "design_effect", "repeat_after")

    risk: Annotated[Share, Option("The annual risk that you expect.", "P", example="0.01")]
    decline: Annotated[
        Annotated[float, Interval(gt=-0.5, lt=0.5)] | None,
        Option("The yearly decline that you expect, to plan for a trend.", "RATE", example="0.05"),
    ] = None
    ages: Annotated[Span | int, span_option("The ages to test, or a single age.", "6:14")]
    clusters: Annotated[
        int,
        Interval(ge=FEWEST_CLUSTERS, le=10_000),
        Option("The number of schools or villages.", "N"),
    ]
    cluster_size: Annotated[
        int, Interval(ge=1, le=100_000), Option("The people tested in each.", "N")
    ]
    cluster_cv: Annotated[
        float,
        Interval(ge=0, le=HIGHEST_CV),
        Option("The relative SD of the hazard between them.", "CV"),
    ] = 0.5
    design_effect: Annotated[
        Annotated[float, Interval(ge=1, le=100)] | None,
        Option("The design effect, in place of that SD.", "RATIO", example="2"),
    ] = None
    curve: Annotated[
        Literal["constant", "exponential"] | None,
        Option(
            "Plan for the average risk, or for the risk at the end of a trend. Otherwise the "
            "average leads unless the survey would show the trend.",
            "NAME",
        ),
    ] = None
    precision: Annotated[
        float,
        Interval(ge=0.01, le=2),
        Option("The wanted half-width of the risk's interval, as a share of the risk.", "SHARE"),
    ] = 0.25
    decline_precision: Annotated[
        Annotated[float, Interval(ge=0.001, le=1)] | None,
        Option("The wanted half-width of the annual decline.", "RATE", example="0.02"),
    ] = None
    repeat_after: Annotated[
        Annotated[float, Interval(ge=1, le=50)] | None,
        Option(
            "The years to a second survey, which is to detect the decline.", "YEARS", example="5"
        ),
    ] = None
    power: Annotated[
        float, Interval(ge=0.5, lt=1), Option("The wanted chance of detecting the decline.", "P")
    ] = 0.8
    runs: Annotated[
        int, Interval(ge=20, le=10_000), Option("The simulated surveys of each size.", "N")
    ] = 200
