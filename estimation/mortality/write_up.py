"""The data and the models of a forecast, for the methods section."""

from estimation.mortality.methods import FORECASTS
from estimation.mortality.page.leading import counted, of_counts
from estimation.options.shared import STANDARDS
from estimation.reporting import about
from estimation.reporting.bibliography import Citations
from estimation.reporting.view import View
from estimation.reporting.words import listing


def data(view: View) -> list[str]:
    if view.table("observed").empty:
        return []
    rates = "death rates" if view.command == "mortality" else "incidence rates"
    if of_counts(view):
        rates = f"the yearly numbers of {counted(view)}"
    if _by_age(view):
        rates += " by age"
    return [f"We analysed {rates} for {about.years_of_data(view)}."]


def model(view: View, cite: Citations) -> list[str]:
    to = view.result.settings["to"]
    made = view.methods("annual_change", None)
    classical = [each.in_methods for each in FORECASTS if each.name in made and each.in_methods]
    trend = _trend(view, cite)
    sentences = []
    if "bayes" in made:
        sentences += _bayes(view, cite)
    if classical:
        opening = "For comparison, we forecast" if sentences else f"We forecast the rate to {to}"
        sentences.append(f"{opening} by {listing(classical)}{_source(view, cite)}.")
        sentences.append("Such regression intervals assume that the trend holds exactly.")
    sentences = [*trend, *sentences]
    if not sentences:
        return ["No method could be applied."]
    if view.has("past_change"):
        sentences.append(
            "The past yearly change is the slope of a line through the fitted log trend, over its "
            "last 15 years at most."
        )
    if len(view.table("backtest")):
        sentences.append("The forecasts were tested by refitting to earlier years.")
    if _by_age(view):
        name = STANDARDS.get(view.options.get("standard", "who"), "the analyst's standard")
        sentences.append(f"Rates were standardised directly to {name}.")
    if view.has("adjusted_rate_ratio"):
        sentences.append(
            "Rate ratios allow for age and year as factors, by quasi-Poisson regression and by a "
            "Bayesian negative binomial model."
        )
    if view.options.get("end_tb"):
        sentences.append(f"Targets are WHO's End TB milestones, against 2015 {cite('end_tb')}.")
    if view.has("probability_target_met"):
        sentences.append("A target's chance is that of the value observed in its year meeting it.")
    return sentences


def _trend(view: View, cite: Citations) -> list[str]:
    if not view.has("segment_change"):
        return []
    opening = f"We described the trend by joinpoint regression {cite('kim')}"
    if "joinpoints" in view.options:
        sentences = [f"{opening}, with {view.options['joinpoints']} turns."]
    else:
        sentences = [f"{opening}, with turns chosen by the weighted BIC {cite('kim_bic')}."]
    if view.has("probability_rising"):
        sentences.append(
            "The current trend is a Bayesian average over the number and the years of the turns."
        )
    return sentences


def _source(view: View, cite: Citations) -> str:
    """One straight line is not owed to a paper on tuberculosis, unless that is the subject."""
    is_line_alone = not set(view.methods("annual_change", None)) - {"log-linear", "bayes"}
    if is_line_alone and not view.result.settings.get("tuberculosis"):
        return ""
    return f" {cite('yanagawa')}"


def _by_age(view: View) -> bool:
    return bool(view.table("observed").age.notna().any())


def _bayes(view: View, cite: Citations) -> list[str]:
    sentences = [
        f"We forecast the rate to {view.result.settings['to']} with a Bayesian local linear trend "
        f"model {cite('harvey')}, in which the level and the slope of the log rate follow random "
        "walks.",
        f"{_errors(view)}.",
    ]
    if "age_slope" in view.result.settings.get("priors", {}):
        sentences.append("It has effects of age and cohort, and nearby ages share their trends.")
    if view.options.get("damping"):
        sentences.append("The future slope is damped, the more so the less well it is known.")
    departures = view.table("departures")
    if len(departures):
        years = sorted({int(year) for year in departures.year})
        sentences.append(f"Departures from the trend were allowed in {_spans(years)}.")
    if view.options.get("long_tails"):
        sentences += _long_tails(view)
    return sentences


def _long_tails(view: View) -> list[str]:
    sentences = ["Odd years were expected to recur as often as they had come."]
    if view.has("roughness_factor"):
        sentences.append(
            "The priors for the noise and for the level's steps were scaled to the series' "
            "roughness, by empirical Bayes."
        )
    if not _by_age(view):
        sentences.append(
            "For a series of six years or more without suppressed counts, a tenth of the forecast "
            "draws came from a random walk with drift."
        )
    return sentences


def _errors(view: View) -> str:
    """A table with counts may still be fitted by its rates, which only the assumptions record."""
    assumptions = " ".join(view.result.assumptions)
    kinds = ("counts as negative binomial", "log rates as normal")
    return "It takes " + ", or ".join(kind for kind in kinds if kind in assumptions)


def _spans(years: list[int]) -> str:
    """Such as "1995 and 2020-2022"."""
    firsts = [year for year in years if year - 1 not in years]
    lasts = [year for year in years if year + 1 not in years]
    spans = []
    for first, last in zip(firsts, lasts, strict=True):
        spans.append(str(first) if first == last else f"{first}-{last}")
    return listing(spans)
