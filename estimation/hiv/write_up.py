"""The data and the models of the HIV estimates, for the methods section."""

from estimation.reporting import about
from estimation.reporting.bibliography import Citations
from estimation.reporting.view import View
from estimation.reporting.words import listing


def data(view: View) -> list[str]:
    if view.table("reports").empty:
        return []
    reports = "yearly reports of HIV and AIDS diagnoses"
    if view.has("infected_without_aids"):
        reports = "yearly reports of AIDS cases"
    elif "cd4_noise" in view.result.settings.get("priors", {}):
        reports += ", with CD4 counts at diagnosis,"
    return [f"We analysed {reports} for {about.years_of_data(view)}."]


def model(view: View, cite: Citations) -> list[str]:
    sentences = []
    if {"bayes", "maximum-likelihood"} & view.methods_run:
        sentences += _back_calculation(view, cite)
    if {"tanaka", "tanaka-bayes"} & view.methods_run:
        sentences += _sums(view, cite)
    if not sentences:
        return [f"Neither back-calculation {cite('brookmeyer')} nor Tanaka's sums gave a result."]
    return sentences


def _back_calculation(view: View, cite: Citations) -> list[str]:
    options = view.options
    sentences = [
        "We estimated new infections and the undiagnosed by back-calculation "
        f"{cite('brookmeyer')}, with penalised splines for log infections and for the log rate "
        "of testing."
    ]
    if view.has("infected_without_aids"):
        sentences = [
            "We estimated new infections from AIDS cases by back-calculation "
            f"{cite('brookmeyer')}, with a penalised spline for log infections."
        ]
    if view.has("infected_without_aids") and len(view.table("entry_shares")):
        sentences.append(f"Infected people pass through four CD4 stages {cite('van_sighem')}.")
    elif view.has("undiagnosed_by_stage"):
        sentences.append(
            "Undiagnosed people pass through four CD4 stages, each with its own rate of testing "
            f"{cite('van_sighem')}."
        )
    else:
        sentences.append(
            "Without a test, AIDS follows after a Weibull time with median "
            f"{options['incubation_median']:g} years and shape {options['incubation_shape']:g}."
        )
    sentences.append("Reports were taken as negative binomial.")
    if "early_hiv_noise" in view.result.settings.get("priors", {}):
        sentences.append("The counts of the early years of surveillance had a further noise.")
    if "maximum-likelihood" in view.methods_run:
        sentences.append(
            "The maximum likelihood fit takes the priors as penalties, and its intervals come from "
            "a parametric bootstrap."
        )
    if "bayes" in view.methods_run:
        sentences += _course_of_infection(view)
    if view.rows("living", None).method.isin(["bayes", "maximum-likelihood"]).any():
        sentences.append("People living with HIV are the living diagnosed plus the undiagnosed.")
    return sentences


def _course_of_infection(view: View) -> list[str]:
    doubts = []
    if view.options.get("pace_sd"):
        doubts.append(f"the time to AIDS (SD {view.options['pace_sd']:g} in its log)")
    if view.options.get("entry_sd") and view.has("undiagnosed_by_stage"):
        odds = f"SD {view.options['entry_sd']:g} in their log"
        doubts.append(f"the odds of entering the first CD4 stage ({odds})")
    if not doubts:
        return []
    return [
        f"Bayesian intervals also allow for uncertainty in {listing(doubts)}, by moving each draw "
        "as far as the penalised fit moves."
    ]


def _sums(view: View, cite: Citations) -> list[str]:
    options = view.options
    sentences = [
        f"We counted the undiagnosed by Tanaka's sums {cite('tanaka')} of the reports of the "
        f"following {options['window']} years."
    ]
    if "tanaka" in view.methods_run:
        sentences.append(
            f"In their published form, future reports change by {options['hiv_growth']:+.1%} a "
            f"year for HIV and {options['aids_growth']:+.1%} for AIDS."
        )
    if "tanaka-bayes" in view.methods_run:
        sentences.append(
            "In their Bayesian form, future reports are drawn from a negative binomial local "
            f"linear trend model {cite('harvey')}."
        )
    return sentences
