"""Every quantity that a result can hold: its label, its unit, and how its numbers are written.

A row of an undeclared quantity is refused. One that is declared is listed among the further
estimates of the report, unless it says that it has a place of its own.
"""

from dataclasses import dataclass
from enum import Enum, auto


class Form(Enum):
    NUMBER = auto()  # three significant digits
    PERCENT = auto()  # stored as a proportion
    DECLINE = auto()  # a proportion, written as falling or rising
    CHANGE = auto()  # likewise, with the other sign
    YEAR = auto()
    PEOPLE = auto()  # whole, and in millions where there are that many


class Place(Enum):
    OWN = auto()  # the subject's report has a table, figure or sentence for it
    HEADLINE = auto()  # listed beside the answer, so in the terminal too
    FURTHER = auto()


@dataclass(frozen=True)
class Quantity:
    label: str
    unit: str = ""
    form: Form = Form.NUMBER
    place: Place = Place.FURTHER
    decimals: int | None = None  # in place of significant digits
    beyond: str = "n/a"  # what a missing value means


OWN = Place.OWN
HEADLINE = Place.HEADLINE
FURTHER = Place.FURTHER
A_YEAR = "a year"
PEOPLE = "people"
RATE = "per 100,000 a year"


def _number(label: str, unit: str = "", place: Place = OWN) -> Quantity:
    whole = unit.startswith((PEOPLE, "reports", "clusters", "deaths", "cases"))
    return Quantity(label, unit, Form.PEOPLE if whole else Form.NUMBER, place)


def _share(label: str, unit: str = "", place: Place = OWN) -> Quantity:
    return Quantity(label, f"proportion {unit}".strip(), Form.PERCENT, place)


def _trend(label: str, form: Form, place: Place = OWN) -> Quantity:
    kind = "fall" if form is Form.DECLINE else "rise"
    return Quantity(label, f"proportional {kind} a year", form, place)


def _horizon_year(label: str) -> Quantity:
    return Quantity(label, "calendar year", Form.YEAR, OWN, beyond="after 2100")


def _milestone_years() -> dict[str, Quantity]:
    milestones = {
        "threshold": "passing the threshold",
        "low_incidence": "low incidence (under 10)",
        "pre_elimination": "pre-elimination (under 1)",
        "elimination": "elimination (under 0.1)",
    }
    years = {}
    for name, milestone in milestones.items():
        years[f"{name}_year"] = _horizon_year(f"Year of {milestone}, if the present slope holds")
        years[f"{name}_year_damped"] = _horizon_year(f"Year of {milestone}, if the slope fades")
    return years


_SURVEY = {
    "s": Quantity("s", "change in the log hazard a year", place=OWN, decimals=3),
    "c": Quantity("c", "log hazard in 1900", place=OWN, decimals=2),
    "annual_decline": _trend("Yearly trend", Form.DECLINE),
    "hazard": _number("Hazard", A_YEAR),
    "risk": _share("Annual risk of infection", A_YEAR),
    "average_risk": _share("Average annual risk over these people's lives", A_YEAR, FURTHER),
    "round_risk": _share("A round's own annual risk, dated at the middle of its lives", A_YEAR),
    "decline_between_rounds": _trend("Yearly trend between the rounds", Form.DECLINE),
    "icc": Quantity("Intraclass correlation of the clusters", "correlation", place=OWN),
    "decline_if_unequal": _trend("Yearly trend if people's risks differed", Form.DECLINE),
    "bcg_coverage": _share("Share with a BCG scar"),
    "risk_by_scar": _share("Annual risk, with or without a BCG scar", A_YEAR),
    "leading_risk": _share("Annual risk in that year, by the curve that leads", A_YEAR),
    "flexible_risk": _share("Annual risk, by a curve that fits better than Styblo's", A_YEAR),
    "flexible_decline": _trend("Latest yearly trend, by that curve", Form.DECLINE),
    "age_group_prevalence": _share("Share positive in that age group"),
    "standardised_prevalence": _share("Share positive, standardised to the population"),
    "corrected_prevalence": _share("Share infected, corrected for the test's errors"),
    "negative_mean": _number("Mean of the uninfected", "log value, or value", FURTHER),
    "negative_sd": _number("SD of the uninfected", "log value, or value", FURTHER),
    "positive_mean": _number("Mean of the infected", "log value, or value", FURTHER),
    "positive_sd": _number("SD of the infected", "log value, or value", FURTHER),
    "leading_prevalence": _share("Share positive by the fit that the report draws"),
    "survey_prevalence": _share("Share positive in that survey, or at those ages"),
    "adjusted_risk_ratio": _number("Adjusted ratio", "ratio to the reference level's hazard"),
    "crude_risk_ratio": _number("Crude ratio", "ratio to the reference level's hazard"),
    "prevalence": _share("Fitted share positive"),
    "observed_prevalence": _share("Observed share positive"),
    "prevalence_by_cohort": _share("Share positive as a cohort ages"),
    "prevalence_by_year": _share("Share positive that a survey would find in that year"),
    "design_effect": _number("Design effect", "ratio of variances", FURTHER),
    "s_textbook_error": Quantity(
        "Standard error of s if all rows scattered equally (too small for use)", A_YEAR
    ),
    "A": Quantity("A, the age term's rise with each year of age", "hazard in 1900"),
    "B": Quantity("B, the age term at birth", "hazard in 1900"),
    "age_ratio": Quantity("Hazard at the oldest age over that at birth", "ratio"),
    "roughness": Quantity("SD of a year's change in the slope", "change in s a year"),
    "hazard_by_age": _number("Hazard", A_YEAR, HEADLINE),
    "age_slope": Quantity(
        "Age slope", "change in the log hazard with a year of age", place=HEADLINE, decimals=3
    ),
    "age_adjusted_s": Quantity(
        "s, allowing for age", "change in the log hazard a year", decimals=3
    ),
    "age_adjusted_decline": _trend("Yearly trend, allowing for age", Form.DECLINE, FURTHER),
    "age_adjusted_risk": _share("Risk, allowing for age and averaged over it", A_YEAR, FURTHER),
    "attack_rate": _share("Attack rate", place=HEADLINE),
    "outbreak_year": Quantity("Year of the outbreak", "point in time", place=HEADLINE, decimals=1),
    "background_hazard": _number("Hazard outside the outbreak", A_YEAR, HEADLINE),
    "plateau_prevalence": _share("Share positive where prevalence is flat, from that age on"),
    "sensitivity": _share("Sensitivity", place=FURTHER),
    "specificity": _share("Specificity", place=FURTHER),
    "reversion": _share("Reversion a year", A_YEAR, HEADLINE),
    "overall_risk": _share("Annual risk, all groups together", A_YEAR),
    "overall_decline": _trend("Yearly trend, all groups together", Form.DECLINE),
    "shared_s": Quantity("Shared s", "change in the log hazard a year", place=OWN, decimals=3),
    "shared_c": Quantity("c at the shared s", "log hazard in 1900", decimals=2),
    "risk_ratio": _number("Risk ratio", "ratio to the first group's hazard"),
    "pooled_risk": _share("Risk at the last survey, partially pooled", A_YEAR),
    "pooled_s": Quantity("s in the pooled fit", "change in the log hazard a year", decimals=3),
    "pooled_spread": Quantity("SD of the log hazard between groups", "log hazard"),
    "aic_difference": _number("AIC", "deviance above the best curve's"),
    "loo_difference": _number("LOO", "deviance above the best curve's"),
    "infected_prevalence": _share("Share infected, from the measurements"),
    "induration_risk": _share("Annual risk, from the indurations", A_YEAR),
    "cutoff_prevalence": _share("Share positive at that cut-off"),
    "cutoff_risk": _share("Annual risk at that cut-off", A_YEAR),
    "repeat_risk": _share("Risk between repeat tests of one cohort", A_YEAR),
}
_RISK = {
    "scatter": _number("SD between surveys, beyond sampling", "log hazard", FURTHER),
    "prevalence_scatter": _number(
        "SD of the risks from the prevalence of disease", "log hazard", FURTHER
    ),
}
_ERADICATION = {
    "eradication_year": _horizon_year("Year of eradication"),
    "infected_share": _share("Share of the population ever infected"),
    "infected": _number("Ever infected", PEOPLE),
    "recently_infected": _number("Infected or reinfected in the last two years", PEOPLE),
    "recently_first_infected": _number("Infected for the first time in the last two years", PEOPLE),
    "decade_infected_share": _share("Share ever infected at that age, in each tenth year"),
    "decade_infected": _number("Ever infected, in each tenth year", PEOPLE),
    "probability_eradicated": _share("Probability of eradication by that year"),
    "age_weight": _number("Weight on the risk at that age", "ratio"),
}
_MORTALITY = {
    "rate": _number("Rate", RATE),
    "standardised_rate": _number("Standardised", RATE),
    "expected_deaths": _number("Deaths", "deaths a year"),
    "expected_cases": _number("Cases", "cases a year"),
    "rate_if_passing": _number("Rate if the last years were a passing shock", RATE),
    "rate_if_lasting": _number("Rate if the last years' change lasts", RATE),
    "count_if_passing": _number("Count if the last years were a passing shock", "deaths or cases"),
    "count_if_lasting": _number("Count if the last years' change lasts", "deaths or cases"),
    "excess": _share("Excess over the trend"),
    "excess_count": _number("Excess number", "deaths or cases"),
    "segment_change": _trend("Yearly change within a segment", Form.CHANGE),
    "turning_year": Quantity("Year in which the trend turned", "calendar year", Form.YEAR, OWN),
    "average_change": _trend("Average yearly change over all segments", Form.CHANGE),
    "current_change": _trend("Current yearly change", Form.CHANGE),
    "probability_rising": _share("Chance that the current trend is a rise"),
    "adjusted_rate_ratio": _number("Adjusted rate ratio", "ratio to the reference level's rate"),
    "probability_target_met": _share("Chance of meeting the target"),
    "required_change": _trend("Yearly change needed", Form.CHANGE),
    "past_change": _trend("Past yearly change", Form.CHANGE, FURTHER),
    "age_adjusted_past_change": _trend(
        "Past yearly change, at one mix of ages", Form.CHANGE, FURTHER
    ),
    "roughness_factor": _number("Roughness", "factor on the priors of the scatter", FURTHER),
    "recent_change": _trend(
        "Yearly change of the trend over the last five years", Form.CHANGE, FURTHER
    ),
    "underlying_rate": _number("Underlying rate, without the year's own variation", RATE, FURTHER),
    "annual_change": _trend("Yearly trend", Form.CHANGE),
    **_milestone_years(),
    "backtest_error": _number("Mean absolute log error", "log rate"),
    "backtest_coverage": _share("Share of the back-test's rates inside the interval"),
    "rank": _number("Rank", "1 is the lowest rate"),
    "third": _number("Third", "1 is the lowest rates"),
}
_HIV = {
    "undiagnosed": _number("Infected but not yet diagnosed", PEOPLE),
    "infected_without_aids": _number("People infected who do not yet have AIDS", PEOPLE),
    "new_infections": _number("New infections; for the sums, the net rise", "people a year"),
    "diagnoses": _number("All new diagnoses", "reports a year"),
    "hiv_reports": _number("Diagnoses before AIDS", "reports a year"),
    "aids_reports": _number("First diagnoses at AIDS", "reports a year"),
    "undetected": _number("A: undiagnosed until AIDS, within {window} years", PEOPLE),
    "detected": _number("B: diagnosed by a test in the last {window} years", PEOPLE),
    "future_detected": _number("C: undiagnosed until a later test", PEOPLE),
    "infected": _number("Infected, A + B + C (leaves out AIDS cases and older diagnoses)", PEOPLE),
    "detected_share": _share("Detected share, B over the total"),
    "infections_per_undiagnosed": _share("Net rise per undiagnosed person", A_YEAR),
    "aids_share": _share("AIDS reports over the net rise {window} years before"),
    "living": _number("Everyone living with HIV, with AIDS cases and older diagnoses", PEOPLE),
    "infected_in_hindsight": _number("A + B + C from the reports that really followed", PEOPLE),
    "undiagnosed_in_hindsight": _number("A + C in hindsight", PEOPLE),
    "diagnosed_share": _share("Share of all ever infected who are diagnosed"),
    "living_diagnosed_share": _share("Share of those living with HIV who are diagnosed"),
    "probability_first_95": _share("Chance that this share is 95% or more (UNAIDS's first 95)"),
    "undiagnosed_by_stage": _number("Undiagnosed in that stage", PEOPLE),
    "testing_rate": _number("Rate of testing among the undiagnosed", A_YEAR, FURTHER),
    "time_to_diagnosis": _number(
        "Mean years to diagnosis, at that year's rate of testing", "years"
    ),
}
_VACCINATION = {
    "r0": _number("R0", "infections from one case"),
    "force_of_infection": _number("Force of infection", A_YEAR),
    "probability_eliminated": _share("Probability of elimination"),
    "susceptible": _share("Share susceptible"),
    "susceptible_unvaccinated": _share("Share susceptible with no vaccination"),
    "susceptible_women": _share("Susceptible women of childbearing age"),
    "susceptible_women_unvaccinated": _share("The same with no vaccination"),
    "susceptible_ratio": Quantity("Susceptible women, over those with no vaccination", "ratio"),
    "elimination_coverage": Quantity(
        "Coverage that eliminates", "proportion", Form.PERCENT, OWN, beyond="out of reach"
    ),
    "harmful_from": _share("Lowest coverage that is worse than none"),
    "harmful_up_to": _share("Highest coverage that is worse than none"),
    "worst_coverage": _share("Coverage that leaves the most women susceptible"),
    "worst_ratio": _number("Worst ratio", "ratio to no vaccination"),
}
_PLAN = {
    "risk_error": Quantity(
        "Risk: half-width, as a share of it", "proportion", Form.PERCENT, OWN, beyond="no limit"
    ),
    "decline_error": Quantity(
        "Decline: half-width", f"proportion {A_YEAR}", Form.PERCENT, OWN, beyond="no limit"
    ),
    "power": _share("Chance of detecting the trend"),
    "clusters_for_risk": _number("Size needed for the risk", "clusters"),
    "people_for_risk": _number("Size needed for the risk", PEOPLE),
    "clusters_for_decline": _number("Size needed for the decline", "clusters"),
    "people_for_decline": _number("Size needed for the decline", PEOPLE),
    "expected_prevalence": _share("Share expected to test positive"),
    "expected_risk": _share("Average risk, with the interval to expect", A_YEAR),
    "expected_design_effect": _number("Design effect", "ratio of variances"),
    "average_risk_error": _share("Average risk: half-width, as a share of it"),
    "clusters_for_average_risk": _number("Size needed for the average risk", "clusters"),
    "people_for_average_risk": _number("Size needed for the average risk", PEOPLE),
    "power_of_two_surveys": _share("Chance that two surveys of the planned size detect the change"),
    "clusters_for_second_survey": _number("Size needed for the second survey", "clusters"),
    "people_for_second_survey": _number("Size needed for the second survey", PEOPLE),
    "clusters_for_each_survey": _number("Size needed for each of two equal surveys", "clusters"),
    "people_for_each_survey": _number("Size needed for each of two equal surveys", PEOPLE),
}
BY_COMMAND = {
    "survey": _SURVEY,
    "risk": _RISK,
    "eradication": _ERADICATION,
    "mortality": _MORTALITY,
    "hiv": _HIV,
    "vaccination": _VACCINATION,
    "plan": _PLAN,
}
_OF_A_RISK = (
    *("round_risk", "decline_between_rounds", "overall_risk", "overall_decline"),
    *("age_adjusted_risk", "age_adjusted_decline", "flexible_risk", "flexible_decline"),
    *("risk", "annual_decline", "s", "c", "average_risk", "attack_rate", "eradication_year"),
)
_OF_A_SERIES = (
    *("current_change", "rate", "standardised_rate", "expected_deaths", "expected_cases"),
    *("annual_change", "adjusted_rate_ratio"),
)
HEADLINES: dict[str, tuple[str, ...]] = {  # what `Result.side_by_side` shows, in this order
    "survey": ("observed_prevalence", *_OF_A_RISK, "adjusted_risk_ratio"),
    "risk": (*_OF_A_RISK, "infected"),
    "eradication": ("eradication_year", "infected"),
    "mortality": _OF_A_SERIES,
    "incidence": _OF_A_SERIES,
    "hiv": (
        "undiagnosed",
        "infected_without_aids",
        "living",
        "diagnosed_share",
        "new_infections",
        "infected",
    ),
    "vaccination": ("r0", "force_of_infection", "susceptible_women", "elimination_coverage"),
    "plan": tuple(name for name in _PLAN if name.startswith(("clusters_for", "people_for"))),
}
QUANTITIES = _SURVEY | _RISK | _ERADICATION | _MORTALITY | _HIV | _VACCINATION | _PLAN


def declared(name: str, command: str = "") -> Quantity:
    """A quantity as this command means it. A parameter of a user's own curve goes by its name.

    HIV has an `infected` of its own. For every other command, it is that of eradication.
    """
    for quantities in (BY_COMMAND.get(command, {}), _ERADICATION, QUANTITIES):
        if name in quantities:
            return quantities[name]
    return Quantity(name, place=HEADLINE)
