"""The back-calculation's two fits: by penalised likelihood, and by sampling its posterior."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from estimation.hiv import checks, outputs, people, plausible
from estimation.hiv.fitting import penalised
from estimation.hiv.model.back_calculation import BackCalculation, log_likelihood
from estimation.hiv.model.reports import LAST_UNTREATED
from estimation.hiv.options import METHODS, HivOptions
from estimation.inference import progress, sampling
from estimation.inference.arrays import NUMPY, Values
from estimation.inference.estimate import Estimate
from estimation.inference.model import Model, Posterior, Settings
from estimation.inference.priors import PriorSetting, describe, from_scores, to_scores
from estimation.messages import Message, aside, flag
from estimation.results.checks import Answers, predictive_coverage, prior_sensitivity
from estimation.results.draws import StoredFit
from estimation.results.findings import Findings
from estimation.tables.years import name_years

# A pace is a time to AIDS over the one that is assumed. These numbers are our judgement.
_PACES = (0.8, 1.0, 1.2)
BARELY_INFORMED = 3  # the last years, whose infections have hardly begun to be diagnosed
# The quantities whose names start so move with the pace. The fitted reports do not.
_PACED = ("undiagnosed", "new_infections", "testing_rate", "time_to_diagnosis")


@dataclass(frozen=True)
class Prepared:
    """The penalised fit, from which both methods start, and its quantities at each of `_PACES`."""

    model: BackCalculation
    best: penalised.Optimum
    by_pace: list[Values]


def prepare(findings: Findings, model: BackCalculation, options: HivOptions) -> Prepared:
    """Fit by penalised likelihood, and record all that holds for both methods."""
    progress.status("choosing the smoothness")
    best = penalised.fit(model)
    by_pace = [penalised.at_pace(model, best, pace) for pace in _PACES]
    undiagnosed = [float(fit["undiagnosed"][0, model.reported[-1]]) for fit in by_pace]

    table: dict[str, object] = {"pace": _PACES}
    if not model.staged:
        table["median"] = options.incubation_median * np.array(_PACES)
    findings.table("incubation", {**table, "undiagnosed": undiagnosed})
    findings.priors |= describe(model.priors)
    _describe_model(findings, model, options.pace_sd, undiagnosed)
    findings.record(*checks.noise(model, best))
    return Prepared(model, best, by_pace)


def _describe_model(
    findings: Findings, model: BackCalculation, pace_sd: float, undiagnosed_by_pace: list[float]
) -> None:
    last = model.reports.years[-1]
    findings.assume(
        f"The back-calculation takes infections to begin in {model.start}"
        + aside("--epidemic-start")
        + ", and both they and the rate of testing to change smoothly. "
        + f"{model.progression.describe()} Reports are negative binomial."
    )
    time_to_aids = "The intervals take it as known."
    if pace_sd:
        time_to_aids = (
            f"bayes gives that time a relative SD of {pace_sd:.0%}"
            + aside("--pace-sd")
            + "; maximum-likelihood takes it as known."
        )
    faster, usual, slower = undiagnosed_by_pace
    whose = f" for {findings.group}" if findings.group else ""
    findings.assume(
        "The reports can hardly tell one time to AIDS from another, so no check catches a wrong "
        "one. " + time_to_aids,
        f"A time to AIDS 20% shorter or longer would move the undiagnosed in {last}{whose} by "
        f"{faster / usual - 1:+.0%} or {slower / usual - 1:+.0%}.",
        "The intervals allow for sharp turns in infection and testing. Where both run smoothly, "
        "they are wider than they need be.",
        f"Infections in {last - BARELY_INFORMED + 1}-{last} are barely informed by the data: few "
        "of those people have been diagnosed yet, so the curve mostly continues its course.",
    )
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


def add_fit(
    findings: Findings, method: str, prepared: Prepared, options: HivOptions
) -> people.Counted:
    """Run one of the two methods, and add its rows. Returns what a total over groups needs."""
    settings = Settings.of(options)
    purpose = (findings.group, method) if findings.group else (method,)
    rng = settings.rng(*purpose)
    if method == "bayes":
        quantities = _by_bayes(findings, prepared, options.pace_sd, settings, rng)
    else:
        quantities = _by_likelihood(findings, prepared, settings, rng)
    leads = method == "bayes" or "bayes" not in (options.methods or METHODS)
    if leads:
        plausible.of_back_calculation(findings, prepared.model, quantities.centre)
    counted = people.count(findings, prepared.model, quantities, options)
    outputs.add_course(findings, method, prepared.model, quantities)
    people.add(findings, method, counted)
    return counted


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
    outputs.add_reports(findings, method, model, draws, quantities, settings.kept_draws, rng)
    return quantities


def _by_bayes(
    findings: Findings,
    prepared: Prepared,
    pace_sd: float,
    settings: Settings,
    rng: np.random.Generator,
) -> Estimate[Values]:
    """The yearly quantities of the posterior, each draw at a pace of its own."""
    model = prepared.model
    posterior = sample(model, prepared.best, settings, rng)
    draws = posterior.values
    quantities: Estimate[Values] = Estimate(None, model.outcomes(draws))
    outputs.add_reports(findings, "bayes", model, draws, quantities, settings.kept_draws, rng)

    findings.keep(StoredFit(model, posterior))
    replicates = model.distribution(draws, NUMPY).draw(rng)
    findings.record(predictive_coverage(model.observed.values, replicates, "bayes"))
    answers = _answers(model, draws)
    refit = partial(_refit, model, prepared.best)
    findings.record(prior_sensitivity(model.priors, posterior, answers, refit, settings, "bayes"))

    # Every group shares one pace, so these draws do not depend on the group.
    log_pace = pace_sd * settings.rng("pace").standard_normal((len(posterior), 1))
    return quantities.map(lambda by_name: _with_pace(by_name, prepared.by_pace, log_pace))


def _with_pace(draws: Values, by_pace: list[Values], log_pace: np.ndarray) -> Values:
    """Move each draw as the penalised fit moves at that draw's pace, on a log-log line.

    The data are not asked about the pace, since all that they seem to say of it comes from the
    smoothing.
    """
    moved = dict(draws)
    for name in draws:
        if not name.startswith(_PACED):
            continue
        faster, usual, slower = np.log(np.maximum([fit[name] for fit in by_pace], 1e-9))
        slope_if_faster = (faster - usual) / np.log(_PACES[0])
        slope_if_slower = (slower - usual) / np.log(_PACES[2])
        slope = np.where(log_pace < 0, slope_if_faster, slope_if_slower)
        moved[name] = draws[name] * np.exp(log_pace * slope)
    return moved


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
    target = Model(
        model.priors,
        log_likelihood,
        from_scores(model.priors, best.scores),
        model.data,
        nearly_normal=False,
        covariance=np.pad(np.linalg.inv(best.information), (model.scale_count, 0)),
    )
    return sampling.sample(target, settings, rng)
