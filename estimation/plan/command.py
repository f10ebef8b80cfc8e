"""`estimate plan`: simulate a survey many times, and fit it as the real one would be fitted."""

import numpy as np

from estimation.analyses.entry import analysis
from estimation.errors import InputError
from estimation.inference import progress
from estimation.inference.model import Settings
from estimation.plan.options import FEWEST_CLUSTERS, PlanOptions
from estimation.plan.precision import METHOD, add_size, clusters_needed, limits_of
from estimation.results.findings import Findings
from estimation.results.record import Record
from estimation.simulation.survey import simulate_survey
from estimation.tables.typed import span

_SIZES = (0.25, 0.5, 1, 2, 4)  # as multiples of the clusters planned
_MOST_PEOPLE = 400_000  # in one simulated survey; larger ones follow the square-root law


@analysis(PlanOptions)
def plan_survey(options: PlanOptions) -> Record:
    """Find how precise a planned cluster survey would be, and how large it must be.

    Surveys of several sizes are simulated and fitted. The size needed follows from the nearest
    one, since an interval's half-width is proportional to t / sqrt(clusters).

    >>> plan = plan_survey(
    ...     risk=0.01, decline=0.05, ages=(6, 14), clusters=8, cluster_size=100, runs=20
    ... )
    >>> plan.estimates.query("quantity == 'power'").clusters.astype(int).tolist()
    [4, 8, 16, 32]
    """
    clusters, cluster_size, runs = options.clusters, options.cluster_size, options.runs
    ages, level, decline = options.ages, options.level, options.decline
    first, last = span(ages, "--ages", "6:14")
    if not (0 <= first < last <= 100 and first % 1 == last % 1 == 0):
        raise InputError(f"--ages {ages} cannot show a trend. Give two whole ages, like 6:14.")
    if clusters * cluster_size > _MOST_PEOPLE:
        raise InputError(
            f"{clusters * cluster_size:,} people is over the limit of {_MOST_PEOPLE:,}. Plan a "
            "smaller survey; the size needed is still given."
        )
    findings, rng = Findings(level), Settings.of(options).rng("plan")
    sizes = {max(round(clusters * size), FEWEST_CLUSTERS) for size in _SIZES}
    errors = {}
    for count in progress.steps(sorted(n for n in sizes if n * cluster_size <= _MOST_PEOPLE)):
        surveys = (
            simulate_survey(
                risk=options.risk,
                decline=decline,
                ages=(int(first), int(last)),
                people=count * cluster_size,
                clusters=count,
                cluster_cv=options.cluster_cv,
                seed=int(rng.integers(2**63)),
            )
            for _ in progress.steps(range(runs))
        )
        limits = np.array([limits_of(table, level) for table in surveys])
        errors[count] = add_size(findings, limits, decline, count, count * cluster_size, clusters)
    wanted = {"risk": options.precision, "decline": options.decline_precision}
    for column, (name, target) in enumerate(wanted.items()):
        if target is not None:
            needed = clusters_needed({n: e[column] for n, e in errors.items()}, target, level)
            findings.add(f"clusters_for_{name}", METHOD, needed)
            findings.add(f"people_for_{name}", METHOD, needed * cluster_size)
    findings.assume(
        f"Each size was simulated {runs} times, person by person, and fitted by maximum likelihood "
        "with design-based intervals. The interval beside a chance is its Monte Carlo error; that "
        "beside a half-width is the range over the simulated surveys.",
        f"Hazards differ between clusters with a relative SD of {options.cluster_cv:g} "
        "(--cluster-cv). "
        "Every cluster has all the ages, evenly spread.",
        "The risk follows the exponential curve, the test is perfect, and everyone is read.",
        "The size needed keeps the cluster size, and scales the nearest size simulated by the "
        "square-root law. Half of all such surveys reach the precision.",
    )
    return findings.result()
