"""Run the methods on a series of reports."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from estimation.errors import InputError, require_known
from estimation.hiv import back_calculation, future_reports, tanaka
from estimation.hiv.epidemic import Incubation
from estimation.hiv.model import LEVELS, SCALES, BackCalculation, default_start
from estimation.hiv.reports import Reports
from estimation.inference import progress
from estimation.inference.checks import predictive_coverage, prior_sensitivity
from estimation.inference.findings import Findings
from estimation.inference.model import Settings
from estimation.inference.priors import PriorSetting, check_settings, customise

METHODS = ("tanaka", "tanaka-bayes", "maximum-likelihood", "bayes")

# Quantities that rest on a rise in the total, and the windows of reports that each needs first.
_RISES = {"new_infections": 1, "infections_per_undiagnosed": 1, "aids_share": 2}


@dataclass(frozen=True)
class Plan:
    settings: Settings = field(default_factory=Settings)
    methods: Sequence[str] = METHODS
    sums: tanaka.Sums = field(default_factory=tanaka.Sums)
    hiv_growth: float = tanaka.HIV_GROWTH
    aids_growth: float = tanaka.AIDS_GROWTH
    incubation: Incubation = field(default_factory=Incubation)
    start: int | None = None
    priors: Mapping[str, PriorSetting] = field(default_factory=dict)


def analyse(reports: Reports, every: Reports, plan: Plan) -> Findings:
    for method in plan.methods:
        require_known("method", method, METHODS)
    known = (future_reports.PRIORS if "tanaka-bayes" in plan.methods else {}) | (
        SCALES | LEVELS if set(METHODS[2:]) & set(plan.methods) else {}
    )
    if plan.priors and not known:
        raise InputError("The tanaka method has no priors. Add a method, or leave out --prior.")
    check_settings(plan.priors, known)
    if plan.start is not None and not 0 <= reports.years[0] - plan.start <= 40:
        raise InputError(
            f"--epidemic-start {plan.start} does not suit reports that begin in "
            f"{reports.years[0]}. Give that year, or one up to 40 years before."
        )
    findings = Findings(plan.settings.level)
    findings.table(
        "reports", {"year": every.years, **every.series, "fitted": every.years <= reports.years[-1]}
    )
    findings.assume("Every diagnosis is reported once, and nobody migrates or dies undiagnosed.")
    _warn_of_unused(findings, plan)
    model = BackCalculation(
        reports, plan.start or default_start(reports), plan.incubation, plan.priors
    )
    best = None
    for method in progress.steps([method for method in METHODS if method in plan.methods]):
        if method == "tanaka":
            _add_tanaka(findings, reports, plan)
        elif method == "tanaka-bayes":
            with findings.guarding(method):
                _add_tanaka_bayes(findings, reports, plan)
        else:
            # Searches pass through absurd curves on their way.
            with np.errstate(all="ignore"), findings.guarding(method):
                best = best or back_calculation.prepare(findings, model)
                back_calculation.add_fit(findings, method, model, best, plan.settings)
    if set(METHODS[:2]) & set(plan.methods):
        _describe_sums(findings, reports, plan.sums)
        _add_hindsight(findings, reports, every, plan.sums)
    return findings


def _warn_of_unused(findings: Findings, plan: Plan) -> None:
    readers = {
        "--hiv-growth and --aids-growth": (METHODS[:1], ("hiv_growth", "aids_growth")),
        "--window, --testing-weights and --deaths": (METHODS[:2], ("sums",)),
        "--incubation-median, --incubation-shape and --epidemic-start": (
            METHODS[2:],
            ("incubation", "start"),
        ),
    }
    for flags, (methods, fields) in readers.items():
        given = any(getattr(plan, name) != getattr(Plan(), name) for name in fields)
        if given and not set(methods) & set(plan.methods):
            message = f"{flags} had no effect: they are for {' and '.join(methods)}."
            findings.check("applicability", "warn", message)


def _add_sums(
    findings: Findings,
    method: str,
    reports: Reports,
    sums: tanaka.Sums,
    found: dict[str, np.ndarray],
) -> None:
    projected = reports.years + sums.reach > reports.years[-1]
    for quantity, draws in found.items():
        known = np.isfinite(draws).all(axis=0)
        if quantity in _RISES and not reports.from_the_start:  # B is still filling up
            known &= reports.years >= reports.years[0] + _RISES[quantity] * sums.window
        keys = {
            "year": reports.years[known],
            "projected": projected[known] & (quantity != "detected"),
        }
        if len(draws) == 1:
            findings.add(quantity, method, draws[0, known], **keys)
        elif known.any():
            findings.summarise(quantity, method, draws[:, known], **keys)


def _add_tanaka(findings: Findings, reports: Reports, plan: Plan) -> None:
    growth = {"hiv": plan.hiv_growth, "aids": plan.aids_growth}
    extended = {n: tanaka.grown(c, growth[n], plan.sums.reach) for n, c in reports.series.items()}
    _add_sums(findings, "tanaka", reports, plan.sums, plan.sums(**extended))
    future = reports.years[-1] + np.arange(1, plan.sums.reach + 1)
    for name, counts in extended.items():
        findings.add(
            f"{name}_reports", "tanaka", counts[0, -len(future) :], year=future, projected=True
        )
        findings.record(tanaka.check_growth(reports, name, growth[name]))
    findings.assume(
        f"tanaka takes HIV reports to change by {plan.hiv_growth:+.1%} a year after "
        f"{reports.years[-1]}, and AIDS reports by {plan.aids_growth:+.1%}. It has no interval."
    )


def _add_tanaka_bayes(findings: Findings, reports: Reports, plan: Plan) -> None:
    method, reach, extended = "tanaka-bayes", plan.sums.reach, {}
    priors = customise(future_reports.PRIORS, plan.priors)
    years = reports.years[-1] + np.arange(1, reach + 1)
    for name, counts in reports.series.items():
        known = counts[np.isfinite(counts)]
        rng = plan.settings.rng(method, name)
        copies, future, posterior = future_reports.forecast(
            known, reach, plan.priors, plan.settings, rng
        )
        extended[name] = np.hstack([np.tile(counts, (len(future), 1)), future])
        findings.summarise(f"{name}_reports", method, future, year=years, projected=True)
        with findings.about(f"{name.upper()} reports"):
            findings.posterior(method, posterior, priors, {"reports": future}, f"future_{name}_")
            findings.record(predictive_coverage(known, copies, method))
            findings.record(future_reports.check_pace(known))
            answers = {"the forecast": np.log1p(future.sum(axis=1))}
            findings.record(prior_sensitivity(priors, posterior, answers, method))
    _add_sums(findings, method, reports, plan.sums, plan.sums(**extended))
    findings.assume(
        "tanaka-bayes draws the future of each series, independently, from a negative binomial "
        f"model whose growth (prior SD {future_reports.GROWTH_SD:g}) can change. Its interval is "
        "for those future reports alone, not for the sums' own assumptions, and is wider than "
        "it need be where reports follow a smooth curve. Years up to "
        f"{reports.years[-1] - reach} need no future reports, so they have no such uncertainty."
    )


def _describe_sums(findings: Findings, reports: Reports, sums: tanaka.Sums) -> None:
    shares = ", ".join(f"{share:.2g}" for share in sums.shares)
    complete = reports.years[0] + sums.window - 1
    findings.assume(
        f"Tanaka's sums take AIDS to come {sums.window} years after infection, and count these "
        f"shares of the HIV reports of the following years as infected already: {shares}. "
        f"Before {complete}, B holds only the reports on file."
    )
    if complete > reports.years[-1]:
        message = f"With under {sums.window} years of reports, B misses any earlier diagnoses."
        findings.check("short_series", "warn", message)


def _add_hindsight(findings: Findings, reports: Reports, every: Reports, sums: tanaka.Sums) -> None:
    """The sums that the reports held back by --through really gave."""
    settled = every.years[: -sums.reach]
    shown = (settled <= reports.years[-1]) & (settled + sums.reach > reports.years[-1])
    if shown.any():
        found = sums(every.hiv[None], every.aids[None])
        for quantity in ("infected", "undiagnosed"):
            values = found[quantity][0, shown]
            findings.add(f"{quantity}_in_hindsight", "tanaka", values, year=settled[shown])
