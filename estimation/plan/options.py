"""The options of `estimate plan`."""

from dataclasses import dataclass
from typing import Annotated

from annotated_types import Interval

from estimation.options.declaration import Option
from estimation.options.shared import Options, Share, Span, span_option

FEWEST_CLUSTERS = 4


@dataclass(frozen=True, kw_only=True)
class PlanOptions(Options):
    """How precise a planned survey would be, and how large it must be."""

    command = "plan"
    function = "plan_survey"
    common = ("precision",)

    risk: Annotated[Share, Option("The annual risk that you expect.", "P", example="0.01")]
    decline: Annotated[
        float,
        Interval(gt=-0.5, lt=0.5),
        Option("The yearly decline that you expect.", "RATE", example="0.05"),
    ]
    ages: Annotated[Span, span_option("The ages to test.", "6:14")]
    clusters: Annotated[
        int,
        Interval(ge=FEWEST_CLUSTERS, le=10_000),
        Option("The number of schools or villages.", "N"),
    ]
    cluster_size: Annotated[
        int, Interval(ge=1, le=100_000), Option("The people tested in each.", "N")
    ]
    cluster_cv: Annotated[
        float, Interval(ge=0, le=3), Option("The relative SD of the hazard between them.", "CV")
    ] = 0.5
    precision: Annotated[
        float,
        Interval(ge=0.01, le=2),
        Option("The wanted half-width of the risk's interval, as a share of the risk.", "SHARE"),
    ] = 0.25
    decline_precision: Annotated[
        Annotated[float, Interval(ge=0.001, le=1)] | None,
        Option("The wanted half-width of the annual decline.", "RATE", example="0.02"),
    ] = None
    runs: Annotated[
        int, Interval(ge=20, le=10_000), Option("The simulated surveys of each size.", "N")
    ] = 200
