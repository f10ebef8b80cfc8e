"""Tanaka's sums, with future reports that grow at fixed rates or are drawn from a posterior."""

from dataclasses import replace
from functools import partial

import numpy as np

from estimation.errors import NotApplicable
from estimation.hiv import checks
from estimation.hiv.model import tanaka
from estimation.hiv.model.future_reports import FutureReports
from estimation.hiv.model.reports import Reports
from estimation.hiv.options import HivOptions
from estimation.hiv.outputs import add_sums
from estimation.inference import laplace
from estimation.inference.model import Posterior, Settings
from estimation.inference.priors import PriorSetting
from estimation.results.checks import Answers, predictive_coverage, prior_sensitivity
from estimation.results.draws import StoredFit
from estimation.results.findings import Findings


def add_tanaka(
    findings: Findings, reports: Reports, sums: tanaka.Sums, options: HivOptions
) -> dict[str, np.ndarray]:
    _require_every_year(reports)
    growth = {"hiv": options.hiv_growth, "aids": options.aids_growth}
    extended = {n: tanaka.grown(c, growth[n], sums.reach) for n, c in reports.series.items()}
    add_sums(findings, "tanaka", reports, sums, found := sums(**extended))
    future = reports.years[-1] + np.arange(1, sums.reach + 1)
    for name, counts in extended.items():
        findings.add(
            f"{name}_reports", "tanaka", counts[0, -len(future) :], year=future, projected=True
        )
        findings.record(checks.check_growth(reports, name, growth[name]))
    findings.assume(
        f"tanaka takes HIV reports to change by {options.hiv_growth:+.1%} a year after "
        f"{reports.years[-1]}, and AIDS reports by {options.aids_growth:+.1%}. It has no interval."
    )
    return found


def _require_every_year(reports: Reports) -> None:
    for name, counts in reports.series.items():
        known = np.isfinite(counts)
        if known.sum() < 5 or not known[known.argmax() :].all() or not counts[known].any():
            raise NotApplicable(f"it needs {name.upper()} reports of their own, in every year")


def _forecast(
    model: FutureReports, settings: Settings, rng: np.random.Generator
) -> tuple[Posterior, np.ndarray, np.ndarray]:
    """The posterior, replicates of the known counts, and draws of the future ones."""
    posterior = laplace.sample(model.latent, settings, rng)
    values = model.latent.by_term(posterior, rng)
    drawn = model.latent.observe(model.log_means(values), values["noise"]).draw(rng)
    copies, future = np.hsplit(drawn, [len(model.counts)])
    return replace(posterior, values=values), copies, future


def _answers(future: np.ndarray) -> Answers:
    return {"the forecast": np.log1p(future.sum(axis=1))}


def _refit(model: FutureReports, wider: dict[str, PriorSetting], settings: Settings) -> Answers:
    other = replace(model, prior_settings={**model.prior_settings, **wider})
    return _answers(_forecast(other, settings, settings.rng("wider priors"))[2])


def add_tanaka_bayes(
    findings: Findings, reports: Reports, sums: tanaka.Sums, options: HivOptions
) -> dict[str, np.ndarray]:
    _require_every_year(reports)
    method, reach, extended = "tanaka-bayes", sums.reach, {}
    settings = Settings.of(options)
    years = reports.years[-1] + np.arange(1, reach + 1)
    for name, counts in reports.series.items():
        known, rng = (
            np.isfinite(counts),
            settings.rng(*filter(None, (findings.group, method, name))),
        )
        model = FutureReports(
            counts[known], np.r_[reports.years[known], years], options.priors or {}
        )
        posterior, copies, future = _forecast(model, settings, rng)
        extended[name] = np.hstack([np.tile(counts, (len(future), 1)), future])
        findings.summarise(f"{name}_reports", method, future, year=years, projected=True)
        with findings.about(f"{name.upper()} reports"):
            stored = StoredFit(
                model,
                posterior,
                method,
                part=name,
                prefix=f"future_{name}_",
                forecasts={"reports": future},
            )
            findings.keep(stored, {**model.latent.priors, **model.growth_prior})
            findings.record(predictive_coverage(model.counts, copies, method))
            priors, refit = model.latent.priors, partial(_refit, model)
            findings.record(
                prior_sensitivity(priors, posterior, _answers(future), refit, settings, method)
            )
    add_sums(findings, method, reports, sums, found := sums(**extended))
    findings.assume(
        "tanaka-bayes draws the future of each series, independently, from a negative binomial "
        "model whose growth can change; the prior for that growth is widened to fit a fast rise or "
        "fall. Its interval is "
        "for those future reports alone, not for the sums' own assumptions, and is wider than "
        "it need be where reports follow a smooth curve. Years up to "
        f"{reports.years[-1] - reach} need no future reports, so they have no such uncertainty."
    )
    return found
