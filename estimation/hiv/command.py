"""`estimate hiv`. A table goes from here to the record in these steps.

1. `study.read_study` opens it. `reading` turns each group's rows into `Reports`, in which nobody
   is counted twice.
2. `analysis.analyse_group` checks one group's reports, and runs each method on them: Tanaka's
   sums in `fitting/sums.py`, and the back-calculation in `fitting/back_calculation.py`. The
   formulas of both are in `model/`.
3. `outputs` and `people` turn each method's yearly quantities into rows of the `Findings`.
4. The runner adds up the groups that have nobody in common, and `analysis.report_totals` gives
   those sums their rows.

The runner then makes the `Record` of the findings, and `page/` draws the report from that alone.
"""

from estimation.analyses.entry import analysis
from estimation.hiv.analysis import analyse_group, report_totals
from estimation.hiv.options import HivOptions
from estimation.hiv.study import read_study
from estimation.results.record import Record
from estimation.results.runner import Subject, run

HIV = Subject(read_study, analyse_group, report_totals=report_totals)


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
    return run(HIV, options)
