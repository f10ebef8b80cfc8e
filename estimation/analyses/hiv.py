"""`estimate hiv`."""

from estimation.analyses.entry import analysis
from estimation.errors import InputError
from estimation.hiv.analysis import analyse
from estimation.hiv.reading import SCHEMA, meaning_of_counts, read_groups
from estimation.options import HivOptions
from estimation.results.findings import Findings
from estimation.results.record import Record
from estimation.tables.read import read_for


@analysis(HivOptions)
def estimate_hiv(options: HivOptions) -> Record:
    """Estimate how many people have HIV, and how many do not know, from yearly reports.

    Tanaka's total for year K is A + B + C. A is the AIDS reports of K + 1 to K + 10, B the HIV
    reports of K - 9 to K, and C the sum over j of (1 - j / 10) times the HIV reports of K + j.
    The back-calculation finds the smooth curves of infection and testing behind the reports, when
    each person is reported once: at a test, or else on developing AIDS after a Weibull time.
    With CD4 counts, people pass through four stages, each with its own rate of testing.

    >>> result = estimate_hiv("example:japan_hiv_aids", through=2007, methods=["tanaka"])
    >>> round(result.estimates.query("quantity == 'infected'").estimate.iloc[-1])
    19842
    """
    table, findings = (
        read_for(options, options.data, SCHEMA, options.command),
        Findings(options.level),
    )
    groups = read_groups(table, options, findings)
    if len(groups) > 1 and (options.deaths, options.earlier_diagnoses) != (None, None):
        raise InputError(
            "--deaths and --earlier-diagnoses are one group's. Choose it with --where."
        )
    analyse(findings, groups, options)
    findings.note_unasked(options.methods or ())
    findings.note_input(table.record())
    through = max(reports.years[-1] for reports, _ in groups.values())
    return findings.result(
        input=table.record(), through=through, counts=meaning_of_counts(table, options)
    )
