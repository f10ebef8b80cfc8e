"""The options of `estimate survey`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypeAlias

from annotated_types import Interval

from estimation.eradication.options import Future
from estimation.limits import MAX_AGE
from estimation.options.declaration import Option
from estimation.options.shared import (
    FUTURE,
    Bayesian,
    InParallel,
    OfTable,
    Positive,
    Span,
    WithPopulation,
    Year,
    method_option,
    span_option,
)

if TYPE_CHECKING:
    from estimation.curves.base import Curve

    OwnCurve: TypeAlias = Curve | type[Curve]
else:
    OwnCurve = Any  # checked where curves are known

METHODS = ("styblo", "least-squares", "maximum-likelihood", "bayes")
CURVE_NAMES = (
    "auto",
    "exponential",
    "constant",
    "piecewise",
    "random-walk",
    "age",
    "age-bands",
    "age-and-time",
    "outbreak",
)

# The headings under which the options are listed.
AGES = "Ages and years"
PERSONS = "One row a person"
TEST = "The test"
CURVES = "Risk curves"


def _accuracy(name: str) -> Option:
    text = f"The test's {name}: a share, or the right results and total of a validation study."
    return Option(text, "P", TEST, example="0.9 or 90/100", python="0.9 or (90, 100)", joiner="/")


@dataclass(frozen=True, kw_only=True)
class SurveyRows:
    """How to read a survey, and whom to keep."""

    year: Annotated[
        float | str | None, Option("The survey's year, if the file has none.", "YEAR", AGES)
    ] = None
    age: Annotated[
        float | Span | None,
        Option(
            "Everyone's age, if the file has none.",
            "BAND",
            AGES,
            example="6-8",
            python="(6, 8)",
            joiner="-",
        ),
    ] = None
    age_range: Annotated[
        Span | None, span_option("Use only the bands wholly inside these ages.", "0:29", AGES)
    ] = None
    age_unit: Annotated[
        Literal["years", "months", "days"] | None,
        Option("The unit of the file's ages, if its header does not say.", "UNIT", AGES),
    ] = None
    exact_ages: Annotated[
        bool, Option("Read 6 as exactly 6, and a band as its midpoint.", panel=AGES)
    ] = False
    oldest_age: Annotated[
        Annotated[float, Interval(ge=0, le=MAX_AGE)] | None,
        Option("The last age of an open band.", "AGE", AGES),
    ] = None
    codes: Annotated[
        str | Sequence[float | str] | None,
        Option(
            "The codes for positive and negative, with commas between several. Others are "
            "indeterminate.",
            "POS:NEG",
            PERSONS,
            example="1:2",
            python="(1, 2)",
            joiner=":",
        ),
    ] = None
    cutoff: Annotated[
        float | None,
        Option(
            "The least positive value. Otherwise 10 mm for an induration, and 0.35 IU/mL for "
            "QuantiFERON.",
            "VALUE",
            PERSONS,
        ),
    ] = None
    equivocal: Annotated[
        Span | None,
        Option(
            "Leave out the measured values in this zone, and count them.",
            "LOW:HIGH",
            PERSONS,
            example="0.2:0.7",
            python="(0.2, 0.7)",
            joiner=":",
        ),
    ] = None

    @property
    def has_cutoff(self) -> bool:
        return self.cutoff is not None or self.equivocal is not None

    @property
    def by_mixture(self) -> bool:
        return False

    @property
    def reads_values(self) -> bool:
        """Whether the user has said that the results are measured values."""
        return self.has_cutoff or self.by_mixture


@dataclass(frozen=True, kw_only=True)
class SurveyValues(SurveyRows):
    """The same, for the commands that can read measured values without a cut-off."""

    mixture: Annotated[
        bool,
        Option("Fit measured values as a mixture of two groups, with no cut-off.", panel=PERSONS),
    ] = False

    @property
    def by_mixture(self) -> bool:
        return self.mixture


@dataclass(frozen=True, kw_only=True)
class SurveyFuture(Future):
    flat_before: Annotated[
        Year | None,
        Option(
            "Hold the risk flat before this year, in every scenario. Otherwise that is the oldest "
            "cohort's birth, and in predictive the earlier risk varies.",
            "YEAR",
            FUTURE,
        ),
    ] = None


@dataclass(frozen=True, kw_only=True)
class SurveyOptions(InParallel, WithPopulation, SurveyValues, SurveyFuture, Bayesian, OfTable):
    """The annual risk of infection and its trend, from prevalence by age.

    FILE has age and year, with tested and positive, or prevalence, or one row a person.
    With --country or --population, it also gives the year of eradication.
    """

    command = "survey"
    function = "fit_survey"
    common = ("year", "country", "at", "where")

    methods: Annotated[Sequence[str] | None, method_option(METHODS)] = None
    to: Annotated[Year | None, Option("Extend the risk curve to this year.", "YEAR", AGES)] = None
    age_groups: Annotated[
        Sequence[Annotated[float, Interval(ge=0, le=MAX_AGE)]] | None,
        Option(
            "The lower ends of the age groups in the table of prevalence.",
            "AGES",
            AGES,
            example="6,15,25",
            python="[6, 15, 25]",
            splitter=",",
        ),
    ] = None
    curves: Annotated[
        Sequence[str | OwnCurve],
        Option(
            "The shape of the risk; with auto, the data choose. Name several to compare them, and "
            "the first leads the report.",
            "NAME",
            CURVES,
            "--curve",
            CURVE_NAMES,
            python='["constant", YourCurve], where YourCurve is a subclass of Curve',
        ),
    ] = ("auto",)
    breaks: Annotated[
        Sequence[float], Option("A year in which piecewise steps.", "YEAR", CURVES, "--break")
    ] = ()
    age_breaks: Annotated[
        Sequence[float],
        Option("An age at which a band of age-bands starts.", "AGE", CURVES, "--age-break"),
    ] = ()
    fixed_s: Annotated[
        Annotated[float, Interval(ge=-1, le=1)] | None, Option("Hold s at this value.", "S", CURVES)
    ] = None
    adjust: Annotated[
        Sequence[str],
        Option("A risk factor, of categories or numbers. All are fitted together.", "COLUMN"),
    ] = ()
    pool: Annotated[bool, Option("Partially pool the groups.", panel=CURVES)] = False
    sensitivity: Annotated[float | str | Sequence[int], _accuracy("sensitivity")] = 1.0
    specificity: Annotated[float | str | Sequence[int], _accuracy("specificity")] = 1.0
    reversion: Annotated[
        float | str | Sequence[float],
        Option(
            "The yearly rate at which reactions are lost, with its SD if it is uncertain.",
            "RATE[:SD]",
            TEST,
            example="0.01:0.005",
            python="(0.01, 0.005)",
            joiner=":",
        ),
    ] = 0.0
    repeat_tests: Annotated[
        bool, Option("Add the risk between two tests of one cohort.", panel=TEST)
    ] = False
    design_effect: Annotated[
        Annotated[float, Interval(ge=1, le=1000)] | None,
        Option("The survey's design effect, where the file does not name its clusters.", "N"),
    ] = None
    infected_by: Annotated[
        Literal["cut-off", "mirror", "mixture"],
        Option(
            "How indurations say who is infected, for the curves and eradication.",
            "METHOD",
            PERSONS,
        ),
    ] = "cut-off"
    mirror_at: Annotated[
        Positive | None, Option("The mode of true reactions, for the mirror method.", "MM", PERSONS)
    ] = None
