"""Whether the reports suit each method."""

import warnings

import numpy as np

from estimation.hiv.fitting import penalised
from estimation.hiv.model.back_calculation import BackCalculation
from estimation.hiv.model.future_reports import GROWTH_SD
from estimation.hiv.reading import Reports
from estimation.inference.intervals import critical_value
from estimation.inference.priors import from_scores
from estimation.results.checks import Check

_RECENT = 6
_MOST_NOISE = 0.35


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


def check_pace(counts: np.ndarray) -> Check | None:
    """In simulation the interval covers under 80% where growth is far out in its prior."""
    before, now = counts[-4] + 0.5, counts[-1] + 0.5
    growth = np.log(now / before) / 3
    if abs(growth) <= 2 * GROWTH_SD or max(before, now) < 20:
        return None
    message = (
        f"They changed by {np.expm1(growth):+.0%} a year over the last three years, which is "
        "faster than the model expects. Its interval may be too narrow."
    )
    return Check("growth", "warn", message, "tanaka-bayes")


def noise(model: BackCalculation, best: penalised.Optimum) -> list[Check]:
    values = from_scores(model.priors, best.scores)
    return [
        Check(
            "fit",
            "warn",
            f"{name.upper()} reports stray {stray:.0%} from the back-calculation's curve. Look "
            "for a change in reporting, or set --epidemic-start.",
        )
        for name in model.reports.series
        if (stray := values[f"{name}_noise"].item()) > _MOST_NOISE
    ]


def search(best: penalised.Optimum, failed: int) -> Check:
    method, total = "maximum-likelihood", penalised.REPLICATES
    if not best.converged:
        return Check("convergence", "fail", "The search for the best fit did not converge.", method)
    message = f"The search converged, as did {total - failed} of {total} bootstrap refits."
    return Check("convergence", "warn" if failed > 0.05 * total else "pass", message, method)
