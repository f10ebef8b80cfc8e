"""The options of `estimate inspect`."""

from dataclasses import dataclass
from os import PathLike
from typing import Annotated, Literal

from estimation.options.declaration import Option
from estimation.options.shared import FILE, ByCountry, OfRates, OfTable, Options, Summing
from estimation.survey.options import SurveyValues


@dataclass(frozen=True, kw_only=True)
class InspectOptions(ByCountry, Summing, OfRates, SurveyValues, Options, OfTable):
    """Show how a table is read, without fitting."""

    command = "inspect"
    function = "inspect_table"
    without_flags = ("level", "seed", "title", "out")

    kind: Annotated[
        Literal["survey", "risk", "mortality", "incidence", "hiv"] | None,
        Option("The command that the table is for; otherwise the likeliest.", "KIND"),
    ] = None
    save_reading: Annotated[
        str | PathLike[str] | None,
        Option(
            "Write the reading here, to edit it or to use it again.", "FILE", FILE, recorded=False
        ),
    ] = None
