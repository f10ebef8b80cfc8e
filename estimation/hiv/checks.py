"""Whether the reports suit each method."""

import warnings
from collections.abc import Sequence

import numpy as np

from estimation.hiv.fitting import penalised
from estimation.hiv.model.back_calculation import NOISE_OF, BackCalculation
from estimation.hiv.model.reports import LAST_UNTREATED, Reports
from estimation.inference.intervals import critical_value
from estimation.inference.priors import from_scores
from estimation.results.checks import Check

_RECENT = 6
_MOST_NOISE = 0.35
_IMPOSSIBLE_ZERO = 20  # reports expected in a run of years that has none


def check_growth(reports: Reports, name: str, assumed: float) -> Check:
    """Set the assumed growth against a quasi-Poisson trend through the latest years."""
    from statsmodels.genmod.families import Poisson
    from statsmodels.genmod.generalized_linear_model import GLM

    counts = reports.series[name]
    counts = counts[np.isfinite(counts)][-_RECENT:]
    start = f"{name.upper()} reports are assumed to change by {assumed:+.0%} a year"
    if np.count_nonzero(counts) < 3 or counts[-1] == 0:
        return Check("growth", "warn", f"{start}, from counts too small to carry that.", "tanaka")
    regressors = np.column_stack([np.ones(len(counts)), np.arange(len(counts))])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # statsmodels objects to counts that lie on the curve
        fit = GLM(counts, regressors, Poisson()).fit()
    error = fit.bse[1] * max(fit.pearson_chi2 / fit.df_resid, 1) ** 0.5
    recent = np.expm1(fit.params[1])
    message = f"{start}; over the last {len(counts)} years they changed by {recent:+.0%} a year."
    if abs(fit.params[1] - np.log1p(assumed)) > max(
        critical_value(0.95, fit.df_resid) * error, 0.02
    ):
        advice = f" Set --{name}-growth, or use tanaka-bayes."
        return Check("growth", "warn", message + advice, "tanaka")
    return Check("growth", "pass", message, "tanaka")


def noise(model: BackCalculation, best: penalised.Optimum) -> list[Check]:
    values = from_scores(model.priors, best.scores)
    return [
        Check(
            "fit",
            "warn",
            f"{name.upper()} reports stray {stray:.0%} from the back-calculation's curve. Look "
            "for a change in reporting, or set --epidemic-start.",
        )
        for name in dict.fromkeys(NOISE_OF[series] for series in model.fitted)
        if (stray := values[f"{name}_noise"].item()) > _MOST_NOISE
    ]


def of_reports(reports: Reports, shocks: Sequence[int]) -> list[Check]:
    """What is wrong with the counts themselves. A failure stops every method."""
    found = [_false_zeros(reports, name) for name in ("hiv", "aids", "diagnoses")]
    return [
        check for check in (*found, _unidentified(reports), _sudden_fall(reports, shocks)) if check
    ]


def _false_zeros(reports: Reports, name: str) -> Check | None:
    counts = reports.get(name)
    for start in np.flatnonzero((counts[1:] == 0) & (counts[:-1] > 0)) + 1:
        usual = np.nanmean(counts[max(start - 3, 0) : start])
        run = np.r_[counts[start:] != 0, True].argmax()
        if usual * min(run, 3) > _IMPOSSIBLE_ZERO:
            message = (
                f"{name.upper()} reports drop from about {usual:,.0f} a year to 0 in "
                f"{reports.years[start]}, which chance cannot explain. If those counts are "
                "unknown, leave the cells empty."
            )
            return Check("zeros", "fail", message)
    return None


def _unidentified(reports: Reports) -> Check | None:
    """Only AIDS at diagnosis, or the CD4 count, tells more testing from more infection."""
    told = np.isfinite(reports.aids) | np.isfinite(reports.cd4[0])
    told |= np.isfinite(reports.get("all_aids")) & (reports.years <= LAST_UNTREATED)
    if told[-3:].any():
        return None
    since = f"after {reports.years[told][-1]}" if told.any() else "in any year"
    message = f"Nothing tells more testing from more infection {since}. "
    if np.isfinite(reports.get("diagnoses")[-3:]).any():
        needed = (
            "Inclusive counts of AIDS cannot, since treatment prevents it. Add a column of "
            "concurrent diagnoses, or CD4 counts at diagnosis."
        )
        return Check("identification", "fail", message + needed)
    return Check(
        "identification", "warn", f"{message}Later years rest on a smooth rate of testing."
    )


def _sudden_fall(reports: Reports, shocks: Sequence[int]) -> Check | None:
    diagnoses = np.fmax(reports.hiv, reports.get("diagnoses"))
    last, before = diagnoses[-1], diagnoses[-3:-1].min()
    falling = diagnoses[-2] < 0.8 * diagnoses[-3]
    if (
        reports.years[-1] in shocks
        or falling
        or not last < min(0.7 * before, before - 4 * before**0.5)
    ):
        return None
    message = (
        f"HIV reports fall suddenly in {reports.years[-1]}, from {diagnoses[-2]:,.0f} to "
        f"{last:,.0f}. If that year is not fully reported, leave it out with --through, or give "
        "--complete."
    )
    return Check("sudden_fall", "warn", message)


def search(best: penalised.Optimum, failed: int, total: int) -> Check:
    method = "maximum-likelihood"
    if not best.converged:
        return Check("convergence", "fail", "The search for the best fit did not converge.", method)
    message = f"The search converged, as did {total - failed} of {total} bootstrap refits."
    return Check("convergence", "warn" if failed > 0.05 * total else "pass", message, method)
