"""The options of `estimate eradication`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

from annotated_types import Interval

from estimation.limits import FIRST_YEAR, HORIZON
from estimation.options.declaration import Option
from estimation.options.shared import (
    FUTURE,
    Fraction,
    Positive,
    Random,
    ReadingLike,
    SecondTableFlags,
    Share,
    TableLike,
    WithPopulation,
    Year,
    reading_option,
)


@dataclass(frozen=True, kw_only=True)
class Future:
    """From a risk of infection and a population to the people infected, and to eradication."""

    at: Annotated[
        Annotated[int, Interval(ge=FIRST_YEAR, le=HORIZON)] | None,
        Option("Count the people infected in this year; otherwise in the data's last.", "YEAR"),
    ] = None
    hold_population: Annotated[
        Year | None, Option("Keep this year's age structure from then on.", "YEAR", FUTURE)
    ] = None
    threshold: Annotated[Share, Option("The share infected to get under.", "P", FUTURE)] = 0.01
    slow_after: Annotated[
        Year | None,
        Option("When the scenarios part; otherwise the last decline or survey.", "YEAR", FUTURE),
    ] = None
    slowdown: Annotated[
        Fraction, Option("The share of its pace that the trend keeps if it slows.", "SHARE", FUTURE)
    ] = 0.5
    wander: Annotated[
        Fraction, Option("The SD of a year's change in the predictive trend.", "SD", FUTURE)
    ] = 0.01
    wander_memory: Annotated[
        Positive,
        Option("The years over which such a change fades, which limits the walk.", "YEARS", FUTURE),
    ] = 25.0


@dataclass(frozen=True, kw_only=True)
class EradicationOptions(WithPopulation, Future, Random):
    """The year of eradication of tuberculosis, from a risk of infection and its declines."""

    command = "eradication"
    function = "project_eradication"
    common = ("country", "at")

    risk: Annotated[
        Share,
        Option(
            "The annual risk up to the first decline. From Python, it may be the result of a "
            "survey or of published risks.",
            "P",
            example="0.04",
            takes_result=True,
        ),
    ]
    declines: Annotated[
        Sequence[str | Sequence[float]],
        Option(
            "After YEAR, the risk is multiplied by 1 - RATE each year. SD makes RATE uncertain.",
            "YEAR:RATE[:SD]",
            flag="--decline",
            example="1947:0.10",
            python="[(1947, 0.10), (1977, 0.05, 0.01)]",
        ),
    ]
    age_weights: Annotated[
        TableLike | None,
        Option(
            "Weights on the risk for the age at exposure: a table of age with weight, or with "
            "prevalence.",
            "FILE",
            table=True,
        ),
    ] = None
    reading: Annotated[ReadingLike | None, reading_option(SecondTableFlags)] = None
