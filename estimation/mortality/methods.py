"""The methods of `mortality` and `incidence`. Each is declared here, once."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Method:
    """What the analysis and the report need to know of a method.

    Attributes:
        preference: Among forecasts, the one with the lowest number leads a report.
        in_methods: How the methods section names it, after "we forecast the rate by".
        for_reader: What a reader should know of it, where the methods are compared.
        needs_ages: Whether it runs by default only on a table by age.
        of_all_groups: Whether it takes all groups together, and not one at a time.
        is_line: Whether it extends straight lines through log rates.
    """

    name: str
    preference: int | None  # None for a method that gives no forecast
    in_methods: str = ""
    for_reader: str = ""
    needs_ages: bool = False
    of_all_groups: bool = False
    is_line: bool = False


LOG_LINEAR = Method(
    "log-linear",
    preference=3,
    in_methods="a least-squares line through the log rate",
    for_reader="The straight line runs through the log rates of all the years fitted, so it is "
    "slow to notice a bend.",
    is_line=True,
)
AGE_SPECIFIC = Method(
    "age-specific",
    preference=5,
    in_methods="a line through the log rate at each age",
    for_reader="A line for each age overshoots when older generations carry a risk that younger "
    "ones do not inherit.",
    needs_ages=True,
    is_line=True,
)
COHORT = Method(
    "cohort",
    preference=4,
    in_methods="the ratios between successive ages within birth cohorts",
    for_reader="The method of birth cohorts follows each generation as it ages, using the change "
    "that the generation before it had at the same ages. It rests on two periods only.",
    needs_ages=True,
)
REGIONAL = Method(
    "regional",
    preference=2,
    in_methods="a line through each region's log rate, weighted by population",
    for_reader="The sum of regions extends a line for each region, and adds them by population.",
    of_all_groups=True,
    is_line=True,
)
BAYES = Method(
    "bayes",
    preference=1,
    for_reader="The Bayesian method follows the recent level and slope, apart from shocks, and "
    "expects both to go on changing as they have. That is why its interval widens with the years.",
)
JOINPOINT = Method("joinpoint", preference=None)

# In the order in which they run.
METHODS = {
    method.name: method for method in (LOG_LINEAR, AGE_SPECIFIC, COHORT, REGIONAL, BAYES, JOINPOINT)
}
FORECASTS = [method for method in METHODS.values() if method.preference is not None]
PREFERRED = tuple(
    method.name for method in sorted(FORECASTS, key=lambda each: each.preference or 0)
)
