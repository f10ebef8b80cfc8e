"""Run the methods on a series of reports."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from estimation.errors import InputError
from estimation.hiv import outputs
from estimation.hiv.fitting import back_calculation
from estimation.hiv.fitting.sums import add_tanaka, add_tanaka_bayes
from estimation.hiv.model import future_reports, tanaka
from estimation.hiv.model.back_calculation import LEVELS, SCALES, BackCalculation, default_start
from estimation.hiv.model.epidemic import Incubation
from estimation.hiv.reading import Reports
from estimation.inference import progress
from estimation.inference.model import Settings
from estimation.inference.priors import check_settings
from estimation.options.declaration import declarations
from estimation.options.hiv import METHODS, HivOptions
from estimation.results.findings import Findings, for_each_group

SUMS, BACK = METHODS[:2], METHODS[2:]
_READ_BY = {
    ("tanaka",): ("hiv_growth", "aids_growth"),
    SUMS: ("window", "testing_weights", "deaths"),
    BACK: ("incubation_median", "incubation_shape", "epidemic_start"),
}


def analyse(
    findings: Findings, groups: Mapping[str, tuple[Reports, Reports]], options: HivOptions
) -> None:
    methods = [method for method in METHODS if method in (options.methods or METHODS)]
    kept = findings.usable(lambda _, data: _check(data[0], options, methods), groups)
    analyse_group = partial(_analyse_group, replace(options, data=""), methods)
    usable = {label: groups[label] for label in kept}
    findings.extend(for_each_group(analyse_group, usable, options.level, workers=1))


def _analyse_group(
    options: HivOptions, methods: Sequence[str], data: tuple[Reports, Reports], findings: Findings
) -> None:
    reports, every = data
    findings.table(
        "reports", {"year": every.years, **every.series, "fitted": every.years <= reports.years[-1]}
    )
    findings.assume("Every diagnosis is reported once, and nobody migrates or dies undiagnosed.")
    _warn_of_unused(findings, options, methods)
    sums = tanaka.Sums(options.window, options.testing_weights, options.deaths)
    model = BackCalculation(
        reports,
        options.epidemic_start or default_start(reports),
        Incubation(options.incubation_median, options.incubation_shape),
        options.priors or {},
    )
    best = None
    for method in progress.steps(methods):
        if method == "tanaka":
            add_tanaka(findings, reports, sums, options)
        elif method == "tanaka-bayes":
            with findings.guarding(method):
                add_tanaka_bayes(findings, reports, sums, options)
        else:
            # Searches pass through absurd curves on their way.
            with np.errstate(all="ignore"), findings.guarding(method):
                best = best or back_calculation.prepare(findings, model)
                back_calculation.add_fit(findings, method, model, best, Settings.of(options))
    if set(SUMS) & set(methods):
        outputs.describe_sums(findings, reports, sums)
        outputs.add_hindsight(findings, reports, every, sums)


def _check(reports: Reports, options: HivOptions, methods: Sequence[str]) -> None:
    deaths, start = options.deaths, options.epidemic_start
    if deaths is not None and deaths > np.nansum(reports.hiv) + np.nansum(reports.aids):
        raise InputError(f"--deaths {deaths:g} is more than all the reports. Check the number.")
    known = future_reports.PRIORS if "tanaka-bayes" in methods else {}
    known = known | (SCALES | LEVELS if set(BACK) & set(methods) else {})
    if options.priors and not known:
        raise InputError("The tanaka method has no priors. Add a method, or leave out --prior.")
    check_settings(options.priors or {}, known)
    if start is not None and not 0 <= reports.years[0] - start <= 40:
        raise InputError(
            f"--epidemic-start {start} does not suit reports that begin in "
            f"{reports.years[0]}. Give that year, or one up to 40 years before."
        )


def _warn_of_unused(findings: Findings, options: HivOptions, methods: Sequence[str]) -> None:
    for readers, names in _READ_BY.items():
        declared = (declarations(HivOptions)[name] for name in names)
        given = [d.flag for d in declared if getattr(options, d.name) != d.default]
        if given and not set(readers) & set(methods):
            message = f"{' and '.join(given)} had no effect without {' or '.join(readers)}."
            findings.check("applicability", "warn", message)
