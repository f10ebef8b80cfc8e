"""The back-calculation's two fits."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from estimation.hiv import checks, outputs, people
from estimation.hiv.fitting import penalised
from estimation.hiv.model.back_calculation import BackCalculation, log_likelihood
from estimation.hiv.model.reports import LAST_UNTREATED
from estimation.hiv.options import HivOptions
from estimation.inference import progress, sampling
from estimation.inference.arrays import NUMPY, Values
from estimation.inference.model import Model, Posterior, Settings
from estimation.inference.priors import PriorSetting, describe, from_scores, to_scores
from estimation.results.checks import Answers, predictive_coverage, prior_sensitivity
from estimation.results.draws import StoredFit
from estimation.results.findings import Findings
from estimation.tables.years import name_years

BARELY_INFORMED = 3  # the last years, whose infections have hardly begun to be diagnosed


_PACES = (0.8, 1.0, 1.2)  # times to AIDS, over the one that is assumed


@dataclass(frozen=True)
class Prepared:
    """The penalised fit, from which both methods start, and its quantities at each of `_PACES`."""

    best: penalised.Optimum
    paced: list[dict[str, np.ndarray]]


def prepare(findings: Findings, model: BackCalculation, options: HivOptions) -> Prepared:
    progress.status("choosing the smoothness")
    best, last = penalised.fit(model), model.reports.years[-1]
    paced = [penalised.at_pace(model, best, factor) for factor in _PACES]
    counts = [found["undiagnosed"][0, model.years == last].item() for found in paced]
    medians = {} if model.staged else {"median": options.incubation_median * np.array(_PACES)}
    findings.table("incubation", {"pace": _PACES, **medians, "undiagnosed": counts})
    findings.priors |= describe(model.priors)
    carried = f"bayes gives that time a relative SD of {options.pace_sd:.0%} (--pace-sd); " * bool(
        options.pace_sd
    )
    findings.assume(
        f"The back-calculation takes infections to begin in {model.start} (--epidemic-start), and "
        f"both they and the rate of testing to change smoothly. {model.progression.describe()} "
        "Reports are negative binomial.",
        "The reports can hardly tell one time to AIDS from another, so no check catches a wrong "
        f"one. {carried}{'maximum-likelihood takes' if carried else 'The intervals take'} it as "
        "known.",
        f"A time to AIDS 20% shorter or longer would move the undiagnosed in {last}"
        f"{f' for {findings.group}' * bool(findings.group)} by {counts[0] / counts[1] - 1:+.0%} or "
        f"{counts[2] / counts[1] - 1:+.0%}.",
        "The intervals allow for sharp turns in infection and testing. Where both run smoothly, "
        "they are wider than they need be.",
        f"Infections in {last - BARELY_INFORMED + 1}-{last} are barely informed by the data: few "
        "of those people have been diagnosed yet, so the curve mostly continues its course.",
    )
    if model.shocks:
        findings.assume(
            f"Each of {name_years(model.shocks)} has its own rate of testing, as a shock. --shock "
            "names other years, and --no-shock none."
        )
    if "all_aids" in model.reports.others:
        findings.assume(
            f"All AIDS is fitted only up to {LAST_UNTREATED}, as treatment then stops progression."
        )
    findings.record(*checks.noise(model, best))
    return Prepared(best, paced)


def add_fit(
    findings: Findings, method: str, model: BackCalculation, prepared: Prepared, options: HivOptions
) -> people.Counted:
    best, settings = prepared.best, Settings.of(options)
    rng = settings.rng(*filter(None, (findings.group, method)))
    if method == "bayes":
        posterior = sample(model, best, settings, rng)
        values, point = posterior.values, None
    else:
        progress.status("bootstrapping")
        scores, failed = penalised.bootstrap(model, best, rng)
        values = from_scores(model.priors, scores)
        point = model.outcomes(from_scores(model.priors, best.scores))
        findings.record(checks.search(best, failed, len(scores)))
        findings.assume(
            f"{method} uses the priors as penalties, and estimates the smoothness and noise. Its "
            f"intervals come from {len(scores)} refits to simulated reports, each with the "
            f"penalty's centre{' and the smoothness' * model.staged} drawn afresh."
        )
    draws = model.outcomes(values)
    outputs.add_reports(findings, method, model, values, draws, point, settings.kept_draws, rng)
    if method == "bayes":
        findings.keep(StoredFit(model, posterior))
        replicated = model.distribution(values, NUMPY).draw(rng)
        findings.record(predictive_coverage(model.observed.values, replicated, method))
        answers, refit = _answers(model, values), partial(_refit, model, best)
        findings.record(
            prior_sensitivity(model.priors, posterior, answers, refit, settings, method)
        )
        # Every group shares one pace, so these draws do not depend on the group.
        log_pace = options.pace_sd * settings.rng("pace").standard_normal((len(posterior), 1))
        draws = _with_pace(draws, prepared.paced, log_pace)
    counted = people.count(findings, model, draws, point, options)
    outputs.add_course(findings, method, model, draws, point)
    people.add(findings, method, counted)
    return counted


def _with_pace(
    draws: dict[str, np.ndarray], paced: list[dict[str, np.ndarray]], log_pace: np.ndarray
) -> dict[str, np.ndarray]:
    """Each draw moves as the penalised fit does at that pace. The data are not asked about the
    pace, since all that they seem to say of it comes from the smoothing."""
    moved = dict(draws)
    for name in (n for n in draws if n.startswith(("undiagnosed", "new_", "testing", "time"))):
        faster, usual, slower = (np.log(np.maximum(found[name], 1e-9)) for found in paced)
        slopes = (faster - usual) / np.log(_PACES[0]), (slower - usual) / np.log(_PACES[2])
        moved[name] = draws[name] * np.exp(log_pace * np.where(log_pace < 0, *slopes))
    return moved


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
        nearly_normal=False,
        covariance=np.pad(np.linalg.inv(best.information), (model.scale_count, 0)),
    )
    return sampling.sample(target, settings, rng)
