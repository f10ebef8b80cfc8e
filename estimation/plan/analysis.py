"""Simulate a survey many times at several sizes, and fit it as the real one would be fitted."""

import numpy as np

from estimation.errors import InputError
from estimation.inference import progress
from estimation.inference.estimate import Estimate
from estimation.inference.intervals import wilson
from estimation.inference.model import Settings
from estimation.messages import aside, flag
from estimation.plan.options import FEWEST_CLUSTERS, PlanOptions
from estimation.plan.precision import METHOD, Precision, clusters_needed, precision_of
from estimation.results.findings import Findings
from estimation.simulation.survey import simulate_survey
from estimation.tables.typed import span

# All of these are our judgement.
_SIZES = (0.25, 0.5, 1, 2, 4)  # as multiples of the clusters planned
_MOST_PEOPLE = 400_000  # in one simulated survey; larger ones follow the square-root law
_OLDEST_TESTED = 100
_MOST_FAILED = 0.05  # the share of simulated surveys that may give no estimate without a warning


def analyse(options: PlanOptions, findings: Findings) -> None:
    ages = _ages(options)
    sizes = _sizes(options)
    rng = Settings.of(options).rng("plan")

    risk_errors = {}
    decline_errors = {}
    for clusters in progress.steps(sizes):
        surveys = _simulated(options, ages, clusters, rng)
        _add_size(findings, options, clusters, surveys)
        if clusters == options.clusters:
            _check_failures(findings, surveys)
        risk_errors[clusters] = np.median([survey.risk_error for survey in surveys])
        decline_errors[clusters] = np.median([survey.decline_error for survey in surveys])

    _add_size_needed(findings, options, "risk", risk_errors, options.precision)
    if options.decline_precision is not None:
        _add_size_needed(findings, options, "decline", decline_errors, options.decline_precision)
    findings.assume(*_assumptions(options))


def _ages(options: PlanOptions) -> tuple[int, int]:
    youngest, oldest = span(options.ages, "--ages", "6:14")
    are_whole = youngest % 1 == 0 and oldest % 1 == 0
    if not (are_whole and 0 <= youngest < oldest <= _OLDEST_TESTED):
        finding = flag("--ages", options.ages) + " cannot show a trend."
        raise InputError(finding, "Give two whole ages, like 6:14.")
    return int(youngest), int(oldest)


def _sizes(options: PlanOptions) -> list[int]:
    """The numbers of clusters to simulate, fewest first."""
    planned_people = options.clusters * options.cluster_size
    if planned_people > _MOST_PEOPLE:
        raise InputError(
            f"{planned_people:,} people is over the limit of {_MOST_PEOPLE:,}.",
            "Plan a smaller survey; the size needed is still given.",
            about="--clusters",
        )
    sizes = {max(round(options.clusters * multiple), FEWEST_CLUSTERS) for multiple in _SIZES}
    return sorted(size for size in sizes if size * options.cluster_size <= _MOST_PEOPLE)


def _simulated(
    options: PlanOptions, ages: tuple[int, int], clusters: int, rng: np.random.Generator
) -> list[Precision]:
    surveys = []
    for _ in progress.steps(range(options.runs)):
        people = simulate_survey(
            risk=options.risk,
            decline=options.decline,
            ages=ages,
            people=clusters * options.cluster_size,
            clusters=clusters,
            cluster_cv=options.cluster_cv,
            seed=int(rng.integers(2**63)),
        )
        surveys.append(precision_of(people, options.level))
    return surveys


def _add_size(
    findings: Findings, options: PlanOptions, clusters: int, surveys: list[Precision]
) -> None:
    people = clusters * options.cluster_size
    errors = {
        "risk_error": np.array([survey.risk_error for survey in surveys]),
        "decline_error": np.array([survey.decline_error for survey in surveys]),
    }
    for name, draws in errors.items():
        estimate = Estimate(None, draws)
        findings.report(name, METHOD, estimate, whole=True, clusters=clusters, people=people)

    power = float(np.mean([survey.shows(options.decline) for survey in surveys]))
    lower, upper = wilson(power, len(surveys), findings.level)
    findings.add("power", METHOD, power, lower, upper, clusters=clusters, people=people)


def _check_failures(findings: Findings, surveys: list[Precision]) -> None:
    failed = np.isinf([survey.risk_error for survey in surveys]).mean()
    message = f"{failed:.0%} of simulated surveys of the planned size gave no estimate."
    findings.check("simulation", "warn" if failed > _MOST_FAILED else "pass", message)


def _add_size_needed(
    findings: Findings, options: PlanOptions, name: str, errors: dict[int, float], target: float
) -> None:
    clusters = clusters_needed(errors, target, options.level)
    findings.add(f"clusters_for_{name}", METHOD, clusters)
    findings.add(f"people_for_{name}", METHOD, clusters * options.cluster_size)


def _assumptions(options: PlanOptions) -> list[str]:
    variation = f"Hazards differ between clusters with a relative SD of {options.cluster_cv:g}"
    return [
        f"Each size was simulated {options.runs} times, person by person, and fitted by maximum "
        "likelihood with design-based intervals. The interval beside a chance is its Monte Carlo "
        "error; that beside a half-width is the range over the simulated surveys.",
        variation + aside("--cluster-cv") + ". Every cluster has all the ages, evenly spread.",
        "The risk follows the exponential curve, the test is perfect, and everyone is read.",
        "The size needed keeps the cluster size, and scales the nearest size simulated by the "
        "square-root law. Half of all such surveys reach the precision.",
    ]
