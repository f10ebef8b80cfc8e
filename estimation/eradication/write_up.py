"""The people infected and the year of eradication, for the methods section."""

from estimation.reporting.bibliography import Citations
from estimation.reporting.view import View


def data(view: View) -> list[str]:
    if isinstance(view.options["risk"], str):
        return [
            "We took the annual risk of infection from a fitted curve, draw by draw, and then "
            "applied the declines that are listed among the assumptions."
        ]
    return [
        f"We took the annual risk of infection as given: {100 * view.options['risk']:g}%, with "
        "the declines that are listed among the assumptions."
    ]


def model(view: View, cite: Citations) -> list[str]:
    sentences = _eradication(view, cite)
    if view.options.get("age_weights"):
        sentences.append("The risk was weighted by the age at exposure.")
    if view.options.get("hold_population"):
        sentences.append(
            f"The age structure was held at that of {view.options['hold_population']}."
        )
    return sentences + _people_infected(view, cite)


def from_fitted_risk(view: View, cite: Citations) -> list[str]:
    """Empty without a population."""
    sentences = _people_infected(view, cite)
    if view.has("eradication_year"):
        sentences += _eradication(view, cite)
    if sentences:
        sentences.append("The uncertainty of the fitted risk was carried through draw by draw.")
    return sentences


def _people_infected(view: View, cite: Citations) -> list[str]:
    if not view.has("infected"):
        return []
    return [
        "People ever infected, and those infected in the last two years, were counted by applying "
        f"each birth cohort's accumulated hazard to the population {cite('houben')}."
    ]


def _eradication(view: View, cite: Citations) -> list[str]:
    threshold = f"{100 * view.options.get('threshold', 0.01):g}%"
    return [
        f"We projected the share infected by birth cohort {cite('ohmori')}, and took eradication "
        f"as the first year in which it is under {threshold} and falling.",
        "The scenarios were a trend that continues, one that slows, and a predictive one in which "
        "the trend takes random steps.",
    ]
