"""The back-calculation's two fits: by penalised likelihood, and by sampling its posterior."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from estimation.hiv import checks, outputs, people, plausible
from estimation.hiv.fitting import penalised, progression
from estimation.hiv.model.back_calculation import (
    MOST_TESTING,
    BackCalculation,
    log_likelihood,
)
from estimation.hiv.model.reports import LAST_UNTREATED
from estimation.hiv.options import METHODS, HivOptions
from estimation.inference import progress, sampling
from estimation.inference.arrays import NUMPY, Values
from estimation.inference.coordinates import Folded
from estimation.inference.estimate import Estimate
from estimation.inference.model import Model, Posterior, Settings
from estimation.inference.priors import PriorSetting, describe, from_scores, to_scores
from estimation.messages import Message, aside, flag
from estimation.results.checks import Answers, predictive_coverage, prior_sensitivity
from estimation.results.findings import Findings
from estimation.results.fits import Fitted, StoredFit
from estimation.tables.years import name_years

BARELY_INFORMED = 3  # the last years, whose infections have hardly begun to be diagnosed
_STAGED_ACCEPTANCE = 0.9  # halves the length of NUTS's paths; on real series, none diverged


@dataclass(frozen=True)
class Prepared:
    """The penalised fit, from which both methods start, and how it moves with what is assumed."""

    model: BackCalculation
    best: penalised.Optimum
    assumptions: dict[str, progression.Assumption]


def prepare(findings: Findings, model: BackCalculation, options: HivOptions) -> Prepared:
    """Fit by penalised likelihood, and record all that holds for both methods."""
    progress.status("choosing the smoothness")
    best = penalised.fit(model)
    assumptions = progression.vary(model, best, options)
    findings.priors |= describe(model.priors)
    _describe_model(findings, model)
    progression.describe(findings, model, assumptions)
    findings.record(*checks.noise(model, best))
    return Prepared(model, best, assumptions)


def _describe_model(findings: Findings, model: BackCalculation) -> None:
    last = model.reports.years[-1]
    findings.assume(
        f"The back-calculation takes infections to begin in {model.start}"
        + aside("--epidemic-start")
        + ", and both they and the rate of testing to change smoothly. "
        + f"{model.progression.describe()} Reports are negative binomial.",
        f"No rate of testing can exceed {MOST_TESTING:g} a year, which is a mean wait of "
        f"{12 / MOST_TESTING:g} months.",
        "The intervals allow for sharp turns in infection and testing. Where both run smoothly, "
        "they are wider than they need be.",
        f"Infections in {last - BARELY_INFORMED + 1}-{last} are barely informed by the data: few "
        "of those people have been diagnosed yet, so the curve mostly continues its course.",
    )
    _describe_early_years(findings, model)
    if model.shocks:
        findings.assume(
            Message(
                f"Each of {name_years(model.shocks)} has its own rate of testing, as a shock.",
                flag("--shock") + " names other years, and " + flag("--no-shock") + " none.",
            )
        )
    if "all_aids" in model.reports.others:
        findings.assume(
            f"All AIDS is fitted only up to {LAST_UNTREATED}, as treatment then stops progression."
        )


def _describe_early_years(findings: Findings, model: BackCalculation) -> None:
    years = model.reports.years
    early = model.is_early("hiv")
    if early.any():
        findings.assume(
            f"The HIV reports of {name_years(years[early])}, and any CD4 counts, have a further "
            "noise of their own, since a backlog comes forward when testing begins"
            + aside("--smooth-history")
            + "."
        )
    sparse = model.is_early("cd4") & ~early
    if sparse.any():
        findings.assume(
            f"The CD4 counts of {name_years(years[sparse])} have a further noise of their own, "
            "since few people had one" + aside("--smooth-history") + "."
        )


def add_fit(
    findings: Findings, method: str, prepared: Prepared, options: HivOptions
) -> people.Counted:
    """Run one of the two methods, and add its rows. Returns what a total over groups needs."""
    settings = Settings.of(options)
    purpose = (findings.group, method) if findings.group else (method,)
    rng = settings.rng(*purpose)
    if method == "bayes":
        with progress.headed(_answer_so_far(prepared)):
            quantities = _by_bayes(findings, prepared, settings, rng)
    else:
        quantities = _by_likelihood(findings, prepared, settings, rng)
    leads = method == "bayes" or "bayes" not in (options.methods or METHODS)
    if leads:
        plausible.of_back_calculation(findings, prepared.model, quantities.centre)
    counted = people.count(findings, prepared.model, quantities, options)
    if not prepared.model.reports.of_aids_alone:
        outputs.add_course(findings, method, prepared.model, quantities)
    people.add(findings, method, counted)
    return counted


def _answer_so_far(prepared: Prepared) -> str:
    """Something to read while the sampler compiles and runs."""
    _, undiagnosed, _ = prepared.assumptions["pace"].undiagnosed(prepared.model)
    whom = "without AIDS" if prepared.model.reports.of_aids_alone else "undiagnosed"
    return f"{undiagnosed:,.0f} {whom} by likelihood"


def _by_likelihood(
    findings: Findings, prepared: Prepared, settings: Settings, rng: np.random.Generator
) -> Estimate[Values]:
    """The yearly quantities of the penalised fit, with the bootstrap's refits as their draws."""
    method = "maximum-likelihood"
    model = prepared.model
    progress.status("bootstrapping")
    refits, failed = penalised.bootstrap(model, prepared.best, rng)
    parameters = Estimate(prepared.best.scores, refits).map(partial(from_scores, model.priors))
    quantities: Estimate[Values] = parameters.map(model.outcomes)

    findings.record(checks.search(prepared.best, failed, len(refits)))
    redrawn = "the penalty's centre"
    if model.staged:
        redrawn += " and the smoothness"
    findings.assume(
        f"{method} uses the priors as penalties, and estimates the smoothness and noise. Its "
        f"intervals come from {len(refits)} refits to simulated reports, each with {redrawn} "
        "drawn afresh."
    )
    draws = parameters.spread
    findings.offer(Fitted(method, draws=draws))
    outputs.add_reports(findings, method, model, draws, quantities, settings.kept_draws, rng)
    return quantities


def _by_bayes(
    findings: Findings,
    prepared: Prepared,
    settings: Settings,
    rng: np.random.Generator,
) -> Estimate[Values]:
    """The yearly quantities of the posterior, each draw with a course of infection of its own."""
    model = prepared.model
    posterior = sample(model, prepared.best, settings, rng)
    draws = posterior.values
    quantities: Estimate[Values] = Estimate(None, model.outcomes(draws))
    outputs.add_reports(findings, "bayes", model, draws, quantities, settings.kept_draws, rng)

    moved, multiples = progression.carry(prepared.assumptions, quantities.spread, settings)
    # These take the place of what the model derives at the assumed course of infection.
    as_reported = {name: moved[name][:, model.reported] for name in model.axes()}
    findings.keep(StoredFit(model, posterior, forecasts={**as_reported, **multiples}))
    replicates = model.distribution(draws, NUMPY).draw(rng)
    findings.record(predictive_coverage(model.data["counts"], replicates, "bayes"))
    answers = _answers(model, draws)
    refit = partial(_refit, model, prepared.best)
    findings.record(prior_sensitivity(model.priors, posterior, answers, refit, settings, "bayes"))
    return Estimate(None, moved)


def _answers(model: BackCalculation, values: Values) -> Answers:
    return {"the undiagnosed": np.log(model.derived(values, NUMPY)["undiagnosed"][:, -1])}


def _refit(
    model: BackCalculation,
    best: penalised.Optimum,
    wider: dict[str, PriorSetting],
    settings: Settings,
) -> Answers:
    widened = replace(model, prior_settings=wider)
    start = to_scores(widened.priors, from_scores(model.priors, best.scores))[0]
    optimum = penalised.optimise(widened, start)
    posterior = sample(widened, optimum, settings, settings.rng("wider"))
    return _answers(widened, posterior.values)


def sample(
    model: BackCalculation, best: penalised.Optimum, settings: Settings, rng: np.random.Generator
) -> Posterior:
    """Draw from the posterior, starting from the penalised fit and its covariance."""
    scales = {name: Folded(model.priors[name].sd) for name in model.scale_names}
    target = Model(
        model.priors | scales,
        partial(log_likelihood, ranges=model.ranges()),
        from_scores(model.priors, best.scores),
        model.data,
        nearly_normal=False,
        target_accept=_STAGED_ACCEPTANCE if model.staged else Model.target_accept,
        covariance=np.pad(np.linalg.inv(best.information), (model.scale_count, 0)),
    )
    return sampling.sample(target, settings, rng)
