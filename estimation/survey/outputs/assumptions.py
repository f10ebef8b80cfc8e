"""What a survey's result says that it assumes."""

from estimation.survey.model.prevalence import SurveyModel
from estimation.survey.model.survey import Survey

LEAST_SQUARES = (
    "least-squares leans on the few rows of highest prevalence. Its interval can be slightly "
    "narrow where rows are overdispersed, and slightly wide where they are not."
)
AVERAGE = (
    "The average risk is that of one constant hazard, fitted to all rows. It belongs to the years "
    "that these people lived through, and not to the survey's own year."
)
STYBLO_BESIDE = (
    "Styblo's curve, the hazard exp(s (t - 1900) + c) at all ages, is given for comparison. The "
    "answer does not rest on it."
)
NO_PROJECTION = (
    "Without an annual risk, no number of people infected and no year of eradication is given."
)
SAME_PEOPLE = (
    "The groups are different outcomes, which may be of the same people. So they are not added up, "
    "and there is no ratio between them."
)
PROFILE = (
    "Where a curve's likelihood has an edge or several peaks, both frequentist methods have the "
    "profile-likelihood interval, widened by the dispersion or the design effect."
)


def of_model(model: SurveyModel) -> list[str]:
    sentences = [model.curve.describe()]
    for name, value in model.held.items():
        sentences.append(f"{name} is held at {value:.4g}; the intervals take it as known.")
    return sentences


def of_mixture(in_logs: bool, has_design: bool) -> str:
    values = "The values' logs" if in_logs else "The values, which fit better than logs,"
    sentence = (
        f"{values} are taken to be normal among the uninfected, and normal with a higher mean "
        "among the infected, at every age and in every year. Values at either end of the assay's "
        "range, or of 0 or less, are censored."
    )
    if has_design:
        sentence += " The intervals follow the sampling design."
    return sentence


def of_errors(survey: Survey) -> str:
    if survey.design is not None and survey.design.inflation is not None:
        return (
            "Each row's binomial variance is multiplied by the design effect that was given, or "
            "that its 95% limits imply. If the rows scatter more than that, the intervals follow "
            "them. The Bayesian draws are widened alike."
        )
    if survey.design is not None:
        return (
            "Frequentist errors are design-based, by linearisation. The Bayesian fit is a weighted "
            "pseudo-posterior, widened to the design's covariance (Williams and Savitsky, "
            "International Statistical Review 2021), so its risk is the population's."
        )
    if survey.tested is None:
        return (
            "Numbers tested are not given, so the scatter comes from the residuals, as if equal "
            "numbers had been tested in every row."
        )
    return (
        "Frequentist intervals are the widest of the binomial, quasi-binomial and sandwich ones; "
        "under ten rows, Williams's model replaces the sandwich. The Bayesian model is "
        "beta-binomial, with noise that multiplies each row's hazard, "
        "or binomial if no row is spare."
    )


def of_levels(survey: Survey, has_spare_rows: bool, rounds_vary: bool) -> str:
    """One sentence that says which levels of noise the intervals include."""
    design = survey.design
    levels = ["chance"]
    lacking = []
    if design is not None and design.clustered:
        levels.append("differences between clusters")
    elif design is not None and design.inflation is not None and design.inflation.max() > 1:
        levels.append("the design effect or limits that were given")
    else:
        lacking.append("clusters such as schools")
        if has_spare_rows and design is None:
            levels.append("the rows' scatter")
    included = f"The intervals allow for {' and '.join(levels)}"
    if rounds_vary:
        included += ", and the trend's also for differences between rounds"
    elif not survey.in_one_year:
        lacking.append("whole rounds")
    if not lacking:
        return f"{included}."
    return f"{included}, but not for differences between {' or '.join(lacking)}."
