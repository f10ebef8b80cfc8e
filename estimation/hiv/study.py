"""From the options of `hiv` to each group's reports, checked against those options."""

from dataclasses import replace

from estimation.errors import InputError
from estimation.hiv.meaning import meaning_of_counts
from estimation.hiv.model import back_calculation, future_reports
from estimation.hiv.model.reports import Reports
from estimation.hiv.options import METHODS, HivOptions
from estimation.hiv.reading import GroupReports, attempt_reports, read_groups
from estimation.inference.priors import Priors, check_settings
from estimation.messages import flag
from estimation.results.findings import Findings
from estimation.results.runner import Study
from estimation.tables.groups import Group

SUM_METHODS = ("tanaka", "tanaka-bayes")
BACK_METHODS = ("maximum-likelihood", "bayes")
_ROUNDING_OF_SHARES = 0.0201  # by which four shares in whole percent can miss their sum
_LONGEST_LEAD = 40  # years from the first infections to the first reports; our judgement


def methods_of(options: HivOptions) -> list[str]:
    """Those asked for, or else all, in the order in which they are run."""
    if not options.methods:
        return list(METHODS)
    return [method for method in METHODS if method in options.methods]


def read_study(options: HivOptions, findings: Findings) -> Study[HivOptions, GroupReports]:
    table = attempt_reports(options).table
    reports = read_groups(table, options, findings)
    if len(reports) > 1:
        _refuse_one_groups_numbers(options)
    _check_entry_shares(options)

    def checked(group: Group, group_reports: GroupReports) -> GroupReports:
        _check_deaths(group_reports.fitted, options)
        _check_priors(options)
        _check_epidemic_start(group_reports.fitted, options)
        return group_reports

    groups = findings.usable(checked, reports)
    settings = {
        "through": max(group_reports.fitted.years[-1] for group_reports in reports.values()),
        "counts": meaning_of_counts(table, options),
    }
    # The table has been read, and need not travel to each worker.
    plan = replace(options, data="")
    return Study(plan, groups, table, options.methods or (), settings)


def _refuse_one_groups_numbers(options: HivOptions) -> None:
    if options.deaths is not None or options.earlier_diagnoses is not None:
        raise InputError(
            flag("--deaths") + " and " + flag("--earlier-diagnoses") + " are one group's.",
            "Choose it with " + flag("--where") + ".",
        )
    if options.living is not None:
        raise InputError(
            flag("--living") + " is one group's.",
            "Choose it with " + flag("--where") + ", or add a column living_diagnosed.",
        )


def _check_entry_shares(options: HivOptions) -> None:
    shares = options.entry_shares
    if shares is not None and abs(sum(shares) - 1) > _ROUNDING_OF_SHARES:
        raise InputError(
            "The four " + flag("--entry-shares") + f" add up to {sum(shares):g}.",
            "Give shares that add up to 1, such as 0.58,0.23,0.16,0.03.",
        )


def _check_deaths(reports: Reports, options: HivOptions) -> None:
    if options.deaths is None or reports.living:  # which implies diagnoses before the file
        return
    ever_diagnosed = reports.total.sum() + (options.earlier_diagnoses or 0)
    if options.deaths > ever_diagnosed:
        raise InputError(
            flag("--deaths", float(options.deaths)) + " is more than all the reports.",
            "Check the number.",
        )


def _check_priors(options: HivOptions) -> None:
    methods = methods_of(options)
    known: Priors = {}
    if "tanaka-bayes" in methods:
        known = {**future_reports.PRIORS, **future_reports.GROWTH}
    if any(method in BACK_METHODS for method in methods):
        known = {**known, **back_calculation.ALL_PRIORS}
    check_settings(options.priors or {}, known, used=bool(known))


def _check_epidemic_start(reports: Reports, options: HivOptions) -> None:
    start = options.epidemic_start
    first = reports.years[0]
    if start is not None and not 0 <= first - start <= _LONGEST_LEAD:
        raise InputError(
            flag("--epidemic-start", start) + f" does not suit reports that begin in {first}.",
            f"Give that year, or one up to {_LONGEST_LEAD} years before.",
        )
