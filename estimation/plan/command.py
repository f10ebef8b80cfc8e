"""`estimate plan`."""

from estimation.analyses.entry import analysis
from estimation.plan.analysis import analyse
from estimation.plan.options import PlanOptions
from estimation.results.findings import Findings
from estimation.results.record import Record


@analysis(PlanOptions)
def plan_survey(options: PlanOptions) -> Record:
    """Find how precise a planned cluster survey would be, and how large it must be.

    For the average risk, and for a second survey, the sizes follow from the variance of a constant
    hazard. For a trend, surveys of several sizes are simulated and fitted. The size needed follows
    from the nearest one, since an interval's half-width is proportional to t / sqrt(clusters).

    >>> plan = plan_survey(
    ...     risk=0.01, decline=0.05, ages=(6, 14), clusters=8, cluster_size=100, runs=20
    ... )
    >>> plan.estimates.query("quantity == 'power'").clusters.astype(int).tolist()
    [4, 8, 16, 32]
    """
    findings = Findings(options.level)
    leading_curve = analyse(options, findings)
    return findings.result(leading_curve=leading_curve)
