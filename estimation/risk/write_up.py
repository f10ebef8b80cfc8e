"""The data and the model of a series of risks, for the methods section."""

from estimation.eradication import write_up as eradication
from estimation.reporting import about
from estimation.reporting.bibliography import Citations
from estimation.reporting.view import View
from estimation.reporting.words import listing
from estimation.survey.write_up import hazards

_FROM_DISEASE = "prevalence of disease"


def data(view: View) -> list[str]:
    points = view.table("risks")
    if points.empty:
        return []
    risks = "1 annual risk" if len(points) == 1 else f"{len(points):,} annual risks"
    return [f"We analysed {risks} of infection ({about.years_of_data(view)})."]


def model(view: View, cite: Citations) -> list[str]:
    if not hazards(view):
        return [f"No curve of the risk of infection {cite('styblo')} could be fitted."]
    first, *others = hazards(view)
    sentences = [
        f"Following Styblo {cite('styblo')} and Houben and Dodd {cite('houben')}, we fitted a "
        f"hazard of infection that {first}.",
        *(f"We also fitted a hazard that {other}." for other in others),
    ]
    points = view.table("risks")
    if points.mean_age.notna().any():
        sentences.append("A survey with a mean age was dated at the middle of its subjects' lives.")
    from_disease = (points.source == _FROM_DISEASE).sum()
    if from_disease:
        sentences.append(
            f"Of the risks, {from_disease:,} came from the prevalence of disease through Styblo's "
            "ratio, whose error is common to all years."
        )
    how = {
        "least-squares": "weighted least squares, with intervals that allow for scatter beyond "
        "sampling error",
        "bayes": "a Bayesian model with normal errors and an unknown scatter between surveys",
    }
    used = [words for method, words in how.items() if method in view.methods_run]
    if used:
        sentences.append(f"Log hazards were fitted by {listing(used)}.")
    return sentences + eradication.from_fitted_risk(view, cite)
