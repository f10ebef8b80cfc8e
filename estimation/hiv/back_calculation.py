"""The back-calculation's two fits, and the rows that they give."""

import numpy as np

from estimation.hiv import penalised
from estimation.hiv.model import SCALES, BackCalculation, log_likelihood
from estimation.inference import progress, sampling
from estimation.inference.checks import predictive_coverage, prior_sensitivity
from estimation.inference.findings import Findings
from estimation.inference.likelihoods import draw_counts
from estimation.inference.model import Model, Posterior, Settings
from estimation.inference.priors import describe, from_scores

BARELY_INFORMED = 3  # the last years, whose infections have hardly begun to be diagnosed
_MOST_NOISE = 0.35


def prepare(findings: Findings, model: BackCalculation) -> penalised.Optimum:
    """The penalised fit, from which both methods start, and what the incubation time does to it."""
    progress.status("choosing the smoothness")
    best, incubation = penalised.fit(model), model.incubation
    last = model.reports.years[-1]
    medians = incubation.median * np.array([0.8, 1.0, 1.2])
    counts = [penalised.with_median(model, best, m)[model.years == last].item() for m in medians]
    findings.table("incubation", {"median": medians, "undiagnosed": counts})
    findings.priors |= describe(model.priors)
    findings.assume(
        f"The back-calculation takes infections to begin in {model.start} (--epidemic-start), and "
        "both they and the rate of testing to change smoothly. The rate of testing does not "
        "depend on the time since infection. Without a test, AIDS follows after a Weibull time "
        f"with median {incubation.median:g} years and shape {incubation.shape:g}. Reports are "
        "negative binomial.",
        "The reports can hardly tell one incubation time from another, so no check catches a wrong "
        "one, and the intervals leave it out. "
        f"A median of {medians[0]:g} or {medians[2]:g} years would move the penalised fit's "
        f"undiagnosed in {last} by {counts[0] / counts[1] - 1:+.0%} or "
        f"{counts[2] / counts[1] - 1:+.0%}.",
        "The intervals allow for sharp turns in infection and testing. Where both run smoothly, "
        "they are wider than they need be.",
        f"Infections in {last - BARELY_INFORMED + 1}-{last} are barely informed by the data: few "
        "of those people have been diagnosed yet, so the curve mostly continues its course.",
    )
    values = from_scores(model.priors, best.scores)
    for name in model.reports.series:
        if (noise := values[f"{name}_noise"].item()) > _MOST_NOISE:
            message = (
                f"{name.upper()} reports stray {noise:.0%} from the back-calculation's curve. Look "
                "for a change in reporting, or set --epidemic-start."
            )
            findings.check("fit", "warn", message)
    return best


def add_fit(
    findings: Findings,
    method: str,
    model: BackCalculation,
    best: penalised.Optimum,
    settings: Settings,
) -> None:
    rng, start = settings.rng(method), from_scores(model.priors, best.scores)
    if method == "bayes":
        posterior = sample(model, best, settings, rng)
        values, point = posterior.values, None
    else:
        progress.status("bootstrapping")
        scores, failed = penalised.bootstrap(model, best, rng)
        values, point = from_scores(model.priors, scores), _quantities(model, start)
        _check_search(findings, best, failed)
    draws = _quantities(model, values)
    reported = np.isin(model.years, model.reports.years)
    for quantity in (name for name in draws if name not in model.reports.series):
        centre = None if point is None else point[quantity][0, reported]
        findings.summarise(
            quantity, method, draws[quantity][:, reported], centre, year=model.years[reported]
        )
    observed, copies = [], []
    for name, counts in model.reports.series.items():
        shown = model.years >= model.reports.years[np.isfinite(counts)][0]
        years = model.years[shown]
        repeats = -(-settings.kept_draws // len(draws[name]))
        means, noise = (
            np.tile(x, (repeats, 1)) for x in (draws[name][:, shown], values[f"{name}_noise"])
        )
        drawn = draw_counts(np.log(means), noise, rng)
        centre = None if point is None else point[name][0, shown]
        findings.summarise(
            f"{name}_reports",
            method,
            drawn,
            centre,
            year=years,
            projected=years > model.reports.years[-1],
        )
        observed.append(model.data[name])
        copies.append(drawn[:, : len(model.data[name])])
    if method == "bayes":
        derived = {name: draws[name][:, reported] for name in ("undiagnosed", "new_infections")}
        findings.posterior(method, posterior, model.priors, derived)
        findings.record(predictive_coverage(np.concatenate(observed), np.hstack(copies), method))
        answers = {"the undiagnosed": np.log(derived["undiagnosed"][:, -1])}
        findings.record(prior_sensitivity(model.priors, posterior, answers, method))


def sample(
    model: BackCalculation, best: penalised.Optimum, settings: Settings, rng: np.random.Generator
) -> Posterior:
    covariance = np.pad(np.linalg.inv(best.information), (len(SCALES), 0))
    steps = {f"{name}_shocks": f"{name}_roughness" for name in ("infection", "testing")}
    start = from_scores(model.priors, best.scores)
    target = Model(
        model.priors, log_likelihood, start, model.data, log_likelihood, steps, covariance
    )
    return sampling.sample(target, settings, rng)


def _quantities(model: BackCalculation, values: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    found, reports = model.outcomes(values), model.reports
    total = np.cumsum(np.nan_to_num(reports.hiv) + np.nan_to_num(reports.aids))
    diagnosed = np.interp(model.years, reports.years, total)
    return found | {
        "diagnosed_share": diagnosed / (diagnosed + found["undiagnosed"]),
        "time_to_diagnosis": model.incubation.mean_time_to_diagnosis(found["testing_rate"]),
    }


def _check_search(findings: Findings, best: penalised.Optimum, failed: int) -> None:
    method, total = "maximum-likelihood", penalised.REPLICATES
    findings.assume(
        f"{method} uses the priors as penalties, and estimates the smoothness and noise. Its "
        f"intervals come from {total} refits to simulated reports, each with the penalty's centre "
        "drawn afresh."
    )
    if not best.converged:
        findings.check(
            "convergence", "fail", "The search for the best fit did not converge.", method
        )
        return
    message = f"The search converged, as did {total - failed} of {total} bootstrap refits."
    findings.check("convergence", "warn" if failed > 0.05 * total else "pass", message, method)
