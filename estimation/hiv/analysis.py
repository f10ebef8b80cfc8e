"""Run the methods on each group's reports, and report the total of the groups."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from estimation.hiv import checks, outputs, people, plausible
from estimation.hiv.fitting import back_calculation
from estimation.hiv.fitting.sums import add_tanaka, add_tanaka_bayes
from estimation.hiv.model import tanaka
from estimation.hiv.model.back_calculation import BackCalculation, default_start
from estimation.hiv.model.epidemic import Incubation
from estimation.hiv.model.reports import Reports
from estimation.hiv.model.stages import Stages
from estimation.hiv.options import HivOptions
from estimation.hiv.reading import GroupReports
from estimation.hiv.study import BACK_METHODS, SUM_METHODS, methods_of
from estimation.inference import cores
from estimation.inference.arrays import Values
from estimation.inference.estimate import Estimate
from estimation.results.findings import Findings
from estimation.results.runner import Totals
from estimation.results.witness import leading_row
from estimation.tables.typed import shock_spans


class Summand(NamedTuple):
    """The key under which a group offers something to the total over groups.

    Tanaka's sums offer an `Estimate` of one quantity in the last year. A back-calculation offers
    all its years and quantities at once, as `people.Counted`.
    """

    method: str
    quantity: str = ""
    year: int | None = None


def analyse_group(options: HivOptions, group: GroupReports, findings: Findings) -> None:
    """Check one group's reports, and run each method on them."""
    reports = group.fitted
    outputs.add_observed(findings, group.every, last_fitted=reports.years[-1])
    shocks = _shock_years(reports, options)
    faults = checks.of_reports(reports, shocks)
    findings.record(*faults)
    if any(check.status == "fail" for check in faults):
        return
    findings.assume(
        "Every diagnosis is reported once. Nobody migrates undiagnosed, or dies before AIDS."
    )
    methods = methods_of(options)
    findings.record(*checks.unused_options(reports, options, methods))

    sums = tanaka.Sums(options.window, options.testing_weights, options.deaths)
    prepared = _prepare_back_calculation(findings, reports, shocks, options, methods)

    def run(method: str) -> Findings:
        return _run_method(method, findings, reports, sums, prepared, options)

    # The slowest goes first, and so stays in this process, which keeps what it compiles.
    slowest_first = methods[::-1]
    for method_findings in reversed(cores.shared_out(run, slowest_first)):
        findings.extend(method_findings)
        findings.summable.update(method_findings.summable)
    if any(summand.method in SUM_METHODS for summand in findings.summable):
        outputs.describe_sums(findings, reports, sums)
        outputs.add_hindsight(findings, reports, group.every, sums)
        if prepared is None:
            plausible.of_sums(findings, reports, SUM_METHODS[::-1])
    if leading_row(findings, "undiagnosed", BACK_METHODS) is not None:
        _set_sums_aside(findings)


def _set_sums_aside(findings: Findings) -> None:
    """Where a back-calculation gives the answer, no doubt about Tanaka's sums bears on it."""
    for place, check in enumerate(findings.checks):
        if check.method in SUM_METHODS or check.name == "short_series":
            findings.checks[place] = replace(
                check, message=check.message.changed(concerns="method")
            )


def _shock_years(reports: Reports, options: HivOptions) -> list[int]:
    is_shock = np.zeros(len(reports.years), bool)
    for first, last in shock_spans(options):
        is_shock |= (reports.years >= first) & (reports.years <= last)
    return reports.years[is_shock].tolist()


def _prepare_back_calculation(
    findings: Findings,
    reports: Reports,
    shocks: Sequence[int],
    options: HivOptions,
    methods: Sequence[str],
) -> back_calculation.Prepared | None:
    """The work that its two methods share. It is None if neither is wanted, or if it broke down."""
    wanted = [method for method in methods if method in BACK_METHODS]
    if not wanted:
        return None
    progression: Incubation | Stages
    if reports.staged:
        progression = Stages(tuple(options.stage_years or Stages.years))
        if options.entry_shares:
            shares = np.array(options.entry_shares) / sum(options.entry_shares)
            progression = replace(progression, entering=tuple(shares.tolist()))
    else:
        progression = Incubation(options.incubation_median, options.incubation_shape)
    start = options.epidemic_start or default_start(reports)
    model = BackCalculation(
        reports, start, progression, options.priors or {}, shocks, options.smooth_history
    )

    only_method = wanted[0] if len(wanted) == 1 else None
    # Searches pass through absurd curves on their way.
    with findings.guarding(only_method), np.errstate(all="ignore"):
        return back_calculation.prepare(findings, model, options)
    return None


def _run_method(
    method: str,
    group_findings: Findings,
    reports: Reports,
    sums: tanaka.Sums,
    prepared: back_calculation.Prepared | None,
    options: HivOptions,
) -> Findings:
    """It may run in another process, so it returns findings of its own."""
    findings = Findings(group_findings.level, group_findings.group)
    last_year = reports.years[-1]
    with findings.guarding(method), np.errstate(all="ignore"):
        if method == "tanaka":
            quantities = add_tanaka(findings, reports, sums, options)
            _offer_last_year(findings, method, quantities, last_year)
        elif method == "tanaka-bayes":
            quantities = add_tanaka_bayes(findings, reports, sums, options)
            _offer_last_year(findings, method, quantities, last_year)
        elif prepared is not None:
            counted = back_calculation.add_fit(findings, method, prepared, options)
            findings.summable[Summand(method)] = counted
    return findings


def _offer_last_year(
    findings: Findings, method: str, quantities: Estimate[Values], year: int
) -> None:
    for quantity in ("undiagnosed", "infected"):
        findings.summable[Summand(method, quantity, year)] = outputs.pick(quantities, quantity, -1)


def report_totals(options: HivOptions, totals: Totals, findings: Findings) -> None:
    """All groups together, by each method that gave every one of them a usable answer."""
    if findings.refused:
        findings.check("total", "warn", "There is no total, since a group has no result.")
        return
    failures = [check for check in findings.checks if check.status == "fail"]
    for summand, total in totals.items():
        failed = {check.method for check in failures if check.group in total.parts}
        if total.lacking or failed & {summand.method, None}:
            continue
        if summand.method in BACK_METHODS:
            people.add(findings, summand.method, total.value)
            findings.assume(
                "The total sums the groups draw by draw; they share only the course of infection."
            )
        else:
            findings.report(summand.quantity, summand.method, total.value, year=summand.year)
