"""Tanaka's sums, with future reports that grow at fixed rates or are drawn from a posterior."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from estimation.errors import NotApplicable
from estimation.hiv import checks
from estimation.hiv.model import early_years, tanaka
from estimation.hiv.model.future_reports import FutureReports
from estimation.hiv.model.reports import Reports
from estimation.hiv.needs import FEWEST_YEARS
from estimation.hiv.options import HivOptions
from estimation.hiv.outputs import add_sums
from estimation.inference import laplace
from estimation.inference.arrays import Values
from estimation.inference.estimate import Estimate
from estimation.inference.model import Posterior, Settings
from estimation.inference.priors import PriorSetting
from estimation.messages import aside
from estimation.results.checks import Answers, predictive_coverage, prior_sensitivity
from estimation.results.findings import Findings
from estimation.results.fits import StoredFit


def add_tanaka(
    findings: Findings, reports: Reports, sums: tanaka.Sums, options: HivOptions
) -> Estimate[Values]:
    """The paper's own method, in which future reports grow at fixed rates from the last year's."""
    _require_every_year(reports)
    growth = {"hiv": options.hiv_growth, "aids": options.aids_growth}
    extended = {}
    for name, counts in reports.series.items():
        extended[name] = tanaka.grown(counts, growth[name], sums.reach)
    quantities: Estimate[Values] = Estimate(sums(extended["hiv"], extended["aids"]), None)
    add_sums(findings, "tanaka", reports, sums, quantities)

    years = _future_years(reports, sums)
    for name, counts in extended.items():
        future = counts[0, -sums.reach :]
        findings.add(f"{name}_reports", "tanaka", future, year=years, projected=True)
        findings.record(checks.growth(reports, name, growth[name]))
    findings.assume(
        f"tanaka takes HIV reports to change by {options.hiv_growth:+.1%} a year after "
        f"{reports.years[-1]}, and AIDS reports by {options.aids_growth:+.1%}. It has no interval."
    )
    return quantities


def add_tanaka_bayes(
    findings: Findings, reports: Reports, sums: tanaka.Sums, options: HivOptions
) -> Estimate[Values]:
    """The same sums, for each draw of the two series' future reports."""
    _require_every_year(reports)
    years = _future_years(reports, sums)
    extended = {}
    for name, counts in reports.series.items():
        future = _add_future_reports(findings, reports, name, years, options)
        extended[name] = np.hstack([np.tile(counts, (len(future), 1)), future])
    quantities: Estimate[Values] = Estimate(None, sums(extended["hiv"], extended["aids"]))
    add_sums(findings, "tanaka-bayes", reports, sums, quantities)
    findings.assume(
        "tanaka-bayes draws the future of each series, independently, from a negative binomial "
        "model whose growth can change; the prior for that growth is widened to fit a fast rise or "
        "fall. Its interval is for those future reports alone, not for the sums' own assumptions, "
        "and is wider than it need be where reports follow a smooth curve. Years up to "
        f"{reports.years[-1] - sums.reach} need no future reports, so they have no such "
        "uncertainty."
    )
    return quantities


def _require_every_year(reports: Reports) -> None:
    for name, counts in reports.series.items():
        known = np.isfinite(counts)
        has_gap = not known[known.argmax() :].all()
        if known.sum() < FEWEST_YEARS or has_gap or not counts[known].any():
            raise NotApplicable(f"it needs {name.upper()} reports of their own, in every year")


def _future_years(reports: Reports, sums: tanaka.Sums) -> np.ndarray:
    return reports.years[-1] + np.arange(1, sums.reach + 1)


def _add_future_reports(
    findings: Findings, reports: Reports, name: str, years: np.ndarray, options: HivOptions
) -> np.ndarray:
    """Fit, report and check one series. Returns its counts in `years`, of shape (draws, years)."""
    method = "tanaka-bayes"
    counts = reports.series[name]
    known = np.isfinite(counts)
    left_out = known & early_years.before_the_test(reports)
    if left_out.any() and not options.smooth_history:
        known &= ~left_out
        findings.assume(
            f"tanaka-bayes forecasts from the reports after {reports.years[left_out][-1]}, when "
            "the test came into general use" + aside("--smooth-history") + "."
        )
    all_years = np.concatenate([reports.years[known], years])
    model = FutureReports(counts[known], all_years, options.priors or {})
    settings = Settings.of(options)
    purpose = (findings.group, method, name) if findings.group else (method, name)
    fit = _fit(model, settings, settings.rng(*purpose))
    future = Estimate(None, fit.future)
    findings.report(f"{name}_reports", method, future, year=years, projected=True)

    with findings.about(f"{name.upper()} reports"):
        stored = StoredFit(
            model,
            fit.posterior,
            method,
            part=name,
            prefix=f"future_{name}_",
            forecasts={"reports": fit.future},
        )
        priors = model.latent.priors
        findings.keep(stored, {**priors, **model.growth_prior})
        findings.record(predictive_coverage(model.counts, fit.replicates, method))
        refit = partial(_refit, model)
        findings.record(
            prior_sensitivity(priors, fit.posterior, fit.answers, refit, settings, method)
        )
    return fit.future


@dataclass(frozen=True)
class _Fit:
    posterior: Posterior
    replicates: np.ndarray  # draws of the counts that are known
    future: np.ndarray  # and of those to come

    @property
    def answers(self) -> Answers:
        return {"the forecast": np.log1p(self.future.sum(axis=1))}


def _fit(model: FutureReports, settings: Settings, rng: np.random.Generator) -> _Fit:
    posterior = laplace.sample(model.latent, settings, rng)
    values = model.latent.by_term(posterior, rng)
    counts = model.latent.observe(model.log_means(values), values["noise"]).draw(rng)
    replicates, future = np.hsplit(counts, [len(model.counts)])
    return _Fit(replace(posterior, values=values), replicates, future)


def _refit(model: FutureReports, wider: dict[str, PriorSetting], settings: Settings) -> Answers:
    widened = replace(model, prior_settings={**model.prior_settings, **wider})
    return _fit(widened, settings, settings.rng("wider priors")).answers
