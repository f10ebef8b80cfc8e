"""The options of `estimate inspect`."""

from dataclasses import dataclass
from typing import Annotated, Literal

from estimation.mortality.options import OfRates
from estimation.options.declaration import Option
from estimation.options.shared import OfTable, Options, Summing, WithPopulation
from estimation.survey.options import SurveyRows


@dataclass(frozen=True, kw_only=True)
class InspectOptions(WithPopulation, Summing, OfRates, SurveyRows, Options, OfTable):
    """Show how a table is read, without fitting."""

    command = "inspect"
    function = "inspect_table"
    without_flags = ("level", "seed", "title", "out")

    kind: Annotated[
        Literal["survey", "risk", "mortality", "incidence", "hiv"] | None,
        Option("The command that the table is for; otherwise the likeliest.", "KIND"),
    ] = None
