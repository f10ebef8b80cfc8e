"""Run the methods on a series of reports."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from estimation.errors import InputError
from estimation.hiv import checks, outputs, people
from estimation.hiv.fitting import back_calculation
from estimation.hiv.fitting.sums import add_tanaka, add_tanaka_bayes
from estimation.hiv.model import future_reports, tanaka
from estimation.hiv.model.back_calculation import (
    LEVELS,
    SCALES,
    SHOCK,
    STAGE_LEVELS,
    STAGE_SCALES,
    BackCalculation,
    default_start,
)
from estimation.hiv.model.epidemic import Incubation
from estimation.hiv.model.reports import Reports
from estimation.hiv.model.stages import Stages
from estimation.inference import cores, progress
from estimation.inference.priors import check_settings
from estimation.options.declaration import declarations
from estimation.options.hiv import METHODS, HivOptions
from estimation.results.findings import Findings
from estimation.tables.totals import is_total
from estimation.tables.typed import shock_spans

SUMS, BACK = METHODS[:2], METHODS[2:]
_BACK_PRIORS = SCALES | STAGE_SCALES | LEVELS | STAGE_LEVELS | {"testing_shock": SHOCK}
_READ_BY = {
    ("tanaka",): ("hiv_growth", "aids_growth"),
    SUMS: ("window", "testing_weights"),
    BACK: ("incubation_median", "incubation_shape", "epidemic_start", "stage_years"),
    ("bayes",): ("pace_sd",),
}


Results = dict[str, Any]  # by method, what a total is summed from


def analyse(
    findings: Findings, groups: Mapping[str, tuple[Reports, Reports]], options: HivOptions
) -> None:
    methods = [method for method in METHODS if method in (options.methods or METHODS)]
    kept = findings.usable(lambda _, data: _check(data[0], options, methods), groups)
    results = {
        label: _analyse_group(findings.for_group(label), *groups[label], methods, options)
        for label in progress.steps(list(kept))
    }
    parts = [label for label in groups if not is_total(label.rpartition("=")[2])]
    if len(parts) < 2:
        return
    if any(check.name == "input" and check.group not in ("", *kept) for check in findings.checks):
        findings.check("total", "warn", "There is no total, since a group has no result.")
    else:
        _add_total(findings, [(groups[label][0], results[label]) for label in parts], methods)


def _analyse_group(
    findings: Findings,
    reports: Reports,
    every: Reports,
    methods: Sequence[str],
    options: HivOptions,
) -> Results:
    findings.table(
        "reports", {"year": every.years, **every.series, "fitted": every.years <= reports.years[-1]}
    )
    spans = shock_spans(options)
    shocks = [int(year) for year in reports.years if any(a <= year <= b for a, b in spans)]
    findings.record(*(doubts := checks.of_reports(reports, shocks)))
    if any(check.status == "fail" for check in doubts):
        return {}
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
    prepared, back = None, [method for method in methods if method in BACK]
    # Searches pass through absurd curves on their way.
    with findings.guarding(back[0] if len(back) == 1 else None), np.errstate(all="ignore"):
        prepared = back_calculation.prepare(findings, model, options) if back else None

    def run(method: str) -> tuple[Findings, Results]:
        own = Findings(findings.level, findings.group)
        found: Results = {}
        with own.guarding(method), np.errstate(all="ignore"):
            if method in SUMS:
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
    if results.keys() & set(SUMS):
        outputs.describe_sums(findings, reports, sums)
        outputs.add_hindsight(findings, reports, every, sums)
    return results


def _add_total(
    findings: Findings, groups: Sequence[tuple[Reports, Results]], methods: Sequence[str]
) -> None:
    failed = {check.method for check in findings.checks if check.status == "fail"}
    lasts = {reports.years[-1] for reports, _ in groups}
    for method in methods:
        found = [results[method] for _, results in groups if method in results]
        if len(found) < len(groups) or method in failed:
            continue
        if method in BACK:
            rows = min(len(each.people["undiagnosed"]) for each in found)
            people.add(findings, method, people.summed(found, rows))
            findings.assume("The total sums the groups draw by draw; they share only the pace.")
        elif len(lasts) == 1:
            for quantity in ("undiagnosed", "infected"):
                total = np.sum([each[quantity][:, -1] for each in found], axis=0)
                draws, point = (None, total) if len(total) == 1 else (total, None)
                findings.summarise(quantity, method, draws, point, year=max(lasts))


def _check(reports: Reports, options: HivOptions, methods: Sequence[str]) -> None:
    deaths, start = options.deaths, options.epidemic_start
    if deaths is not None and deaths > reports.total.sum() + (options.earlier_diagnoses or 0):
        raise InputError(f"--deaths {deaths:g} is more than all the reports. Check the number.")
    known = future_reports.PRIORS | future_reports.GROWTH if "tanaka-bayes" in methods else {}
    known = known | (_BACK_PRIORS if set(BACK) & set(methods) else {})
    check_settings(options.priors or {}, known, used=bool(known))
    if start is not None and not 0 <= reports.years[0] - start <= 40:
        raise InputError(
            f"--epidemic-start {start} does not suit reports that begin in "
            f"{reports.years[0]}. Give that year, or one up to 40 years before."
        )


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
