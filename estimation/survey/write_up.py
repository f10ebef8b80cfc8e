"""The data and the model of a survey, for the methods section."""

from functools import partial

from estimation.curves.catalogue import built_in_curves
from estimation.eradication import write_up as eradication
from estimation.reporting import about
from estimation.reporting.bibliography import Citations
from estimation.reporting.view import View
from estimation.reporting.words import listing
from estimation.survey.choice import kinds
from estimation.survey.page.leading import kind_of

# Each follows "a hazard of infection that".
HAZARDS = {curve.name: curve._kind.hazard for curve in built_in_curves()}
_CURVE_OF_KIND = {
    kinds.ROUNDS: "exponential",
    kinds.AVERAGE: "constant",
    kinds.TREND: "exponential",
    kinds.AGE: "free-in-age",
    kinds.CURVED: "random-walk",
    kinds.LATE: "age-bands",
}
_HOW_CHOSEN = (
    "The main model was chosen from the data. Unless prevalence was flat, fell with age or changed "
    "abruptly, we kept an effect of age (given several surveys) or else a trend if an F test of "
    "the deviance gave p < 0.01, and otherwise a constant hazard. Repeated rounds of children "
    "were compared with each other, and one round of ten ages or fewer was given no trend. A curve "
    "that was far from some age group gave way to a more flexible one, or else to no curve."
)
_DESIGN = {"stratum": "strata", "cluster": "clusters", "weight": "weights"}


def data(view: View) -> list[str]:
    rows = view.table("survey")
    if rows.empty:
        return []
    years = about.years_of_data(view)
    if "tested" not in rows:
        return [f"We analysed the share testing positive by age ({years}), without numbers tested."]
    return [f"We analysed the test results of {about.people_tested(view)} people by age ({years})."]


def model(view: View, cite: Citations) -> list[str]:
    return [
        *_shares(view),
        *_curves(view, cite),
        *_estimation(view, cite),
        *_test(view),
        *_further(view),
        *eradication.from_fitted_risk(view, cite),
    ]


def _shares(view: View) -> list[str]:
    if view.options.get("mixture"):
        return [
            "No cut-off was used: each measured value was taken to come from one of two normal "
            "distributions, of the uninfected and the infected, with the assay's limits censored."
        ]
    if not view.has("age_group_prevalence") or "tested" not in view.table("survey"):
        return []
    design = [
        word for role, word in _DESIGN.items() if role in view.result.settings["input"]["columns"]
    ]
    how = (
        f"logit intervals that allow for the {listing(design)}" if design else "Wilson's intervals"
    )
    return [f"We give the prevalence overall and by age group, with {how}."]


def hazards(view: View) -> list[str]:
    """Of the curves that gave a risk, in words."""
    risks = view.rows("risk", None)
    names = risks.curve.dropna().unique() if "curve" in risks else []
    return [HAZARDS.get(name, f"follows the analyst's own curve ({name})") for name in names]


def _curves(view: View, cite: Citations) -> list[str]:
    if not hazards(view):
        return [f"No curve of the risk of infection {cite('styblo', 'mori')} could be fitted."]
    chosen = [kind for kind in map(partial(kind_of, view), view.groups) if kind is not None]
    leading = [HAZARDS[_CURVE_OF_KIND[kind]] for kind in chosen if kind in _CURVE_OF_KIND]
    first, *others = dict.fromkeys([*leading, *hazards(view)])
    opening = []
    if chosen and not leading:
        opening = ["We report the observed prevalence, since no annual risk described the data."]
    return [
        *opening,
        f"We fitted a catalytic model {cite('styblo', 'mori')} with a hazard of infection that "
        f"{first}.",
        *(f"We also fitted a hazard that {other}." for other in others),
        *([_HOW_CHOSEN] if chosen else []),
        "The chance of having been infected is 1 - exp(-H), where H is the hazard accumulated "
        "since birth, and the annual risk is 1 - exp(-hazard).",
    ]


def _estimation(view: View, cite: Citations) -> list[str]:
    columns = view.result.settings["input"]["columns"]
    design = [word for role, word in _DESIGN.items() if role in columns]
    counted = "tested" in view.table("survey")
    levels = list(view.table("noise").get("levels", []))[:1]
    if view.options.get("mixture"):
        likelihood = "maximum likelihood of the curve and the two distributions together"
        bayes = "a Bayesian model of the same"
    elif not design and (
        view.options.get("design_effect")
        or view.options.get("infected_by", "cut-off") != "cut-off"
        or "lower" in columns
    ):
        likelihood = "binomial maximum likelihood"
        bayes = "a Bayesian binomial model, widened to the same variance"
    elif design:
        likelihood = "weighted maximum likelihood"
        bayes = "a Bayesian pseudo-posterior, rescaled to the design"
        if "bayes" in view.methods("risk", None):
            bayes += f" {cite('williams')}"
    elif counted:
        likelihood = "binomial maximum likelihood"
        bayes = "a Bayesian model with a beta-binomial likelihood"
    else:
        likelihood = "binomial maximum likelihood with rows of equal size"
        bayes = "a Bayesian model with normal errors in the arcsine root of prevalence"
    how = {
        "styblo": "Styblo's stepwise procedure",
        "least-squares": "least squares on prevalence",
        "maximum-likelihood": likelihood,
        "bayes": bayes,
    }
    used = [words for method, words in how.items() if method in view.methods("risk", None)]
    if not used:
        return []
    sentences = [f"Parameters were estimated by {listing(used)}.", *levels]
    if not {"least-squares", "maximum-likelihood"} & view.methods_run:
        return sentences
    if design:
        sentences.append(
            f"Frequentist variances allow for the survey's {listing(design)}, by Taylor "
            "linearisation."
        )
    elif not counted:
        sentences.append("Frequentist variances come from the residuals.")
    elif view.options.get("mixture"):
        sentences.append("Frequentist variances come from the expected information.")
    elif view.has("prevalence") and view.table("survey").prevalence.any():
        sentences.append("Frequentist variances allow for overdispersion.")
    return sentences


def _test(view: View) -> list[str]:
    if view.options.get("mixture"):
        return []
    perfect = {"sensitivity": 1, "specificity": 1, "reversion": 0}
    given = {name: view.options.get(name, value) for name, value in perfect.items()}
    imperfect = [f"{name} ({value})" for name, value in given.items() if value != perfect[name]]
    if imperfect:
        return [f"The model allows for the test's {listing(imperfect)}."]
    return ["The test was taken as perfect, and reactions as lasting."]


def _further(view: View) -> list[str]:
    """What else was estimated, known by a quantity that only it gives."""
    sentences = {
        "average_risk": "The average risk is that of a constant hazard fitted to the same rows.",
        "decline_between_rounds": "Each round's risk is that of a constant hazard, dated at the "
        "middle of its people's lives, and the decline is that of a line through their logarithms.",
        "risk_by_scar": "The risk was also estimated apart for those with and without a BCG scar.",
        "age_adjusted_s": "The trend was also estimated with a hazard that varies with age.",
        "adjusted_risk_ratio": "Adjusted risk ratios come from a model in which each factor "
        "multiplies the hazard.",
        "risk_ratio": "Groups were compared in a joint fit, with one shape and a level for each.",
        "pooled_risk": "The groups' log hazards were partially pooled, as normal about one mean.",
        "aic_difference": "Curves were compared by AIC, scaled by the dispersion.",
        "loo_difference": "Bayesian curves were compared by leave-one-out cross-validation.",
        "standardised_prevalence": "Prevalence was standardised directly to the population.",
        "corrected_prevalence": "Prevalence was corrected for the test's errors by Rogan and "
        "Gladen's formula.",
        "induration_risk": "The share infected was also estimated from the distribution of "
        "indurations, without a cut-off.",
        "repeat_risk": "The risk between repeated tests comes from the fall in the share negative.",
    }
    if not view.table("leading").empty:  # causes of a prevalence that shows no annual risk
        sentences["attack_rate"] = "One outbreak was fitted by maximum likelihood, as a cause."
    if "curve" in view.result.estimates and len(view.rows("hazard", None, curve="waning")):
        sentences["reversion"] = "Waning was fitted by penalised likelihood, as a cause."
    return [sentence for quantity, sentence in sentences.items() if view.has(quantity)]
