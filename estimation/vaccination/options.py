"""The options of `estimate vaccination`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

from annotated_types import Interval

from estimation.options.declaration import Option
from estimation.options.shared import Options, ReadsTable, Span, TableLike, span_option
from estimation.survey.options import SurveyRows


def _dose(who: str, age: int) -> Option:
    text = f"The age at which {who} are vaccinated, and the share covered."
    return Option(text, "AGE:COVERAGE", example=f"{age}:0.9", python=f"({age}, 0.9)")


@dataclass(frozen=True, kw_only=True)
class VaccinationOptions(SurveyRows, Options, ReadsTable):
    """Who stays susceptible to rubella under a lasting vaccination policy."""

    command = "vaccination"
    function = "assess_vaccination"
    common = ("r0", "girls", "boys", "childbearing")

    life_expectancy: Annotated[
        float, Interval(ge=1, le=125), Option("The life expectancy at birth.", "YEARS")
    ]
    r0: Annotated[
        float | str | Sequence[float] | None,
        Option(
            "The basic reproduction number, with its SD if it is uncertain.",
            "R[:SD]",
            example="7 or 7:1.5",
            python="7 or (7, 1.5)",
        ),
    ] = None
    serosurvey: Annotated[
        TableLike | None,
        Option("Estimate R0 from this survey, made before any vaccination.", "FILE", table=True),
    ] = None
    girls: Annotated[str | Sequence[float] | None, _dose("girls", 14)] = None
    boys: Annotated[str | Sequence[float] | None, _dose("boys", 1)] = None
    childbearing: Annotated[Span, span_option("The ages of childbearing.", "20:39")] = "15:49"
