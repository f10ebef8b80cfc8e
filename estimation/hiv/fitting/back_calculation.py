"""The back-calculation's two fits."""

from dataclasses import replace
from functools import partial

import numpy as np

from estimation.hiv import checks, outputs
from estimation.hiv.fitting import penalised
from estimation.hiv.model.back_calculation import SCALES, BackCalculation, log_likelihood
from estimation.inference import progress, sampling
from estimation.inference.arrays import NUMPY, Values
from estimation.inference.model import Model, Posterior, Settings
from estimation.inference.priors import PriorSetting, describe, from_scores, to_scores
from estimation.results.checks import Answers, predictive_coverage, prior_sensitivity
from estimation.results.draws import StoredFit
from estimation.results.findings import Findings

BARELY_INFORMED = 3  # the last years, whose infections have hardly begun to be diagnosed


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
    findings.record(*checks.noise(model, best))
    return best


def add_fit(
    findings: Findings,
    method: str,
    model: BackCalculation,
    best: penalised.Optimum,
    settings: Settings,
) -> None:
    rng = settings.rng(method)
    if method == "bayes":
        posterior = sample(model, best, settings, rng)
        values, point = posterior.values, None
    else:
        progress.status("bootstrapping")
        scores, failed = penalised.bootstrap(model, best, rng)
        values, point = from_scores(model.priors, scores), from_scores(model.priors, best.scores)
        findings.record(checks.search(best, failed))
        findings.assume(
            f"{method} uses the priors as penalties, and estimates the smoothness and noise. Its "
            f"intervals come from {penalised.REPLICATES} refits to simulated reports, each with "
            "the penalty's centre drawn afresh."
        )
    replicated = outputs.add_back_calculation(
        findings, method, model, values, point, settings.kept_draws, rng
    )
    if method == "bayes":
        findings.keep(StoredFit(model, posterior))
        findings.record(predictive_coverage(model.observed.values, replicated, method))
        answers, refit = _answers(model, values), partial(_refit, model, best)
        findings.record(
            prior_sensitivity(model.priors, posterior, answers, refit, settings, method)
        )


def _answers(model: BackCalculation, values: Values) -> Answers:
    return {"the undiagnosed": np.log(model.derived(values, NUMPY)["undiagnosed"][:, -1])}


def _refit(
    model: BackCalculation,
    best: penalised.Optimum,
    wider: dict[str, PriorSetting],
    settings: Settings,
) -> Answers:
    other = replace(model, prior_settings=wider)
    start = to_scores(other.priors, from_scores(model.priors, best.scores))[0]
    posterior = sample(other, penalised.optimise(other, start), settings, settings.rng("wider"))
    return _answers(other, posterior.values)


def sample(
    model: BackCalculation, best: penalised.Optimum, settings: Settings, rng: np.random.Generator
) -> Posterior:
    target = Model(
        model.priors,
        log_likelihood,
        from_scores(model.priors, best.scores),
        model.data,
        family=log_likelihood,
        covariance=np.pad(np.linalg.inv(best.information), (len(SCALES), 0)),
    )
    return sampling.sample(target, settings, rng)
