"""The inputs and the model of a vaccination policy, for the methods section."""

from estimation.reporting.bibliography import Citations
from estimation.reporting.numbers import phrase
from estimation.reporting.view import View


def data(view: View) -> list[str]:
    lifetime = f"a life expectancy of {view.options['life_expectancy']:g} years"
    if view.options.get("serosurvey"):
        return [f"We used a serosurvey from before vaccination, and {lifetime}."]
    return [f"We took as given an R0 of {phrase(view.one('r0'))} and {lifetime}."]


def model(view: View, cite: Citations) -> list[str]:
    sentences = [
        "We solved for the equilibrium force of infection of rubella under a lasting policy, in an "
        f"age-structured model with vaccination by sex {cite('minami')}.",
        "It assumes homogeneous mixing, a constant death rate and lifelong immunity.",
    ]
    if view.options.get("serosurvey"):
        sentences.append(
            "A constant hazard h was fitted to the serosurvey, and R0 was taken as 1 + h times the "
            "life expectancy."
        )
    if view.result.estimates.lower.notna().any():
        sentences.append("Intervals carry the uncertainty of R0 alone.")
    return sentences
