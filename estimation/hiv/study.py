"""From the options of `hiv` to each group's reports, checked against those options."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from estimation.errors import InputError
from estimation.hiv.model import future_reports
from estimation.hiv.model.back_calculation import LEVELS, SCALES, SHOCK, STAGE_LEVELS, STAGE_SCALES
from estimation.hiv.model.reports import Reports
from estimation.hiv.options import METHODS, HivOptions
from estimation.hiv.reading import SCHEMA, meaning_of_counts, read_groups
from estimation.inference.priors import check_settings
from estimation.results.findings import Findings
from estimation.results.runner import Study
from estimation.tables.groups import Group
from estimation.tables.read import read_for

SUMS, BACK = METHODS[:2], METHODS[2:]
_BACK_PRIORS = SCALES | STAGE_SCALES | LEVELS | STAGE_LEVELS | {"testing_shock": SHOCK}


@dataclass(frozen=True)
class GroupReports:
    """One group's reports to fit, and all that the file has of them."""

    fitted: Reports
    every: Reports


def methods_of(options: HivOptions) -> list[str]:
    return [method for method in METHODS if method in (options.methods or METHODS)]


def read_study(options: HivOptions, findings: Findings) -> Study[HivOptions, GroupReports]:
    table = read_for(options, options.data, SCHEMA, options.command)
    reports = read_groups(table, options, findings)
    if len(reports) > 1 and (options.deaths, options.earlier_diagnoses) != (None, None):
        raise InputError(
            "--deaths and --earlier-diagnoses are one group's. Choose it with --where."
        )

    def checked(group: Group, pair: tuple[Reports, Reports]) -> GroupReports:
        _check(pair[0], options, methods_of(options))
        return GroupReports(*pair)

    groups = findings.usable(checked, reports)
    settings = {
        "through": max(fitted.years[-1] for fitted, _ in reports.values()),
        "counts": meaning_of_counts(table, options),
    }
    # The table has been read, and need not travel to each worker.
    return Study(replace(options, data=""), groups, table, options.methods or (), settings)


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
