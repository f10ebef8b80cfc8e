"""Run the methods on a series of reports."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from estimation.hiv import checks, outputs, people
from estimation.hiv.fitting import back_calculation
from estimation.hiv.fitting.sums import add_tanaka, add_tanaka_bayes
from estimation.hiv.model import tanaka
from estimation.hiv.model.back_calculation import (
    BackCalculation,
    default_start,
)
from estimation.hiv.model.epidemic import Incubation
from estimation.hiv.model.reports import Reports
from estimation.hiv.model.stages import Stages
from estimation.hiv.options import HivOptions
from estimation.hiv.reading import GroupReports
from estimation.hiv.study import BACK_METHODS, SUM_METHODS, methods_of
from estimation.inference import cores
from estimation.inference.estimate import Estimate
from estimation.options.declaration import declarations
from estimation.results.findings import Findings
from estimation.results.runner import Totals
from estimation.tables.typed import shock_spans

_READ_BY = {
    ("tanaka",): ("hiv_growth", "aids_growth"),
    SUM_METHODS: ("window", "testing_weights"),
    BACK_METHODS: ("incubation_median", "incubation_shape", "epidemic_start", "stage_years"),
    ("bayes",): ("pace_sd",),
}


Results = dict[str, Any]  # by method, what a total is summed from


def analyse_group(options: HivOptions, group: GroupReports, findings: Findings) -> None:
    reports = group.fitted
    every = group.every
    methods = methods_of(options)
    findings.table(
        "reports", {"year": every.years, **every.series, "fitted": every.years <= reports.years[-1]}
    )
    spans = shock_spans(options)
    shocks = [int(year) for year in reports.years if any(a <= year <= b for a, b in spans)]
    findings.record(*(doubts := checks.of_reports(reports, shocks)))
    if any(check.status == "fail" for check in doubts):
        return
    findings.assume(
        "Every diagnosis is reported once. Nobody migrates undiagnosed, or dies before AIDS."
    )
    _warn_of_unused(findings, reports, options, methods)
    sums = tanaka.Sums(options.window, options.testing_weights, options.deaths)
    progression: Incubation | Stages = Incubation(
        options.incubation_median, options.incubation_shape
    )
    if reports.staged:
        progression = Stages(options.stage_years or Stages.years)
    start = options.epidemic_start or default_start(reports)
    model = BackCalculation(reports, start, progression, options.priors or {}, shocks)
    prepared, back = None, [method for method in methods if method in BACK_METHODS]
    # Searches pass through absurd curves on their way.
    with findings.guarding(back[0] if len(back) == 1 else None), np.errstate(all="ignore"):
        prepared = back_calculation.prepare(findings, model, options) if back else None

    def run(method: str) -> tuple[Findings, Results]:
        own = Findings(findings.level, findings.group)
        found: Results = {}
        with own.guarding(method), np.errstate(all="ignore"):
            if method in SUM_METHODS:
                add = add_tanaka if method == "tanaka" else add_tanaka_bayes
                found[method] = add(own, reports, sums, options)
            elif prepared is not None:
                found[method] = back_calculation.add_fit(own, method, model, prepared, options)
        return own, found

    # The slowest goes first, and so stays in this process, which keeps what it compiles.
    results: Results = {}
    for own, found in cores.shared_out(run, methods[::-1])[::-1]:
        findings.extend(own)
        results |= found
    if results.keys() & set(SUM_METHODS):
        outputs.describe_sums(findings, reports, sums)
        outputs.add_hindsight(findings, reports, every, sums)
    _offer_to_total(findings, results, reports.years[-1])


def report_totals(options: HivOptions, totals: Totals, findings: Findings) -> None:
    """All groups together, by each method that gave every one of them a usable answer."""
    if findings.refused:
        findings.check("total", "warn", "There is no total, since a group has no result.")
        return
    failed = {check.method for check in findings.checks if check.status == "fail"}
    for (method, *key), total in totals.items():
        if total.lacking or method in failed:
            continue
        if method in BACK_METHODS:
            people.add(findings, method, total.value)
            findings.assume("The total sums the groups draw by draw; they share only the pace.")
        else:
            quantity, year = key
            findings.report(quantity, method, total.value, year=year)


def _offer_to_total(findings: Findings, results: Results, last_year: int) -> None:
    for method, found in results.items():
        if method in BACK_METHODS:
            findings.summable[(method,)] = found
            continue
        for quantity in ("undiagnosed", "infected"):
            last = found[quantity][:, -1]
            estimate = Estimate(last, None) if method == "tanaka" else Estimate(None, last)
            findings.summable[method, quantity, last_year] = estimate


def _warn_of_unused(
    findings: Findings, reports: Reports, options: HivOptions, methods: Sequence[str]
) -> None:
    if (
        reports.staged
        and Incubation(options.incubation_median, options.incubation_shape) != Incubation()
    ):
        message = "With CD4 counts, the time to AIDS is set by --stage-years, not the incubation."
        findings.check("applicability", "warn", message)
    if options.stage_years and not reports.staged:
        findings.check("applicability", "warn", "--stage-years had no effect without CD4 counts.")
    for readers, names in _READ_BY.items():
        declared = (declarations(HivOptions)[name] for name in names)
        given = [d.flag for d in declared if getattr(options, d.name) != d.default]
        if given and not set(readers) & set(methods):
            message = f"{' and '.join(given)} had no effect without {' or '.join(readers)}."
            findings.check("applicability", "warn", message)
