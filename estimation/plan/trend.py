"""Simulate a survey many times at several sizes, and fit a trend as for the real one."""

import numpy as np

from estimation.errors import InputError
from estimation.inference import progress
from estimation.inference.estimate import Estimate
from estimation.inference.intervals import wilson
from estimation.inference.model import Settings
from estimation.plan.options import PlanOptions
from estimation.plan.precision import METHOD, Precision, clusters_needed, precision_of
from estimation.results.findings import Findings
from estimation.simulation.survey import simulate_survey

# Both are our judgement.
_MOST_PEOPLE = 400_000  # in one simulated survey; larger ones follow the square-root law
_MOST_FAILED = 0.05  # the share of simulated surveys that may give no estimate without a warning


def add_simulations(
    findings: Findings,
    options: PlanOptions,
    ages: tuple[int, int],
    sizes: list[int],
    cluster_cv: float,
) -> float:
    """Add each size's precision, and give the planned size's chance of detecting the trend."""
    rng = Settings.of(options).rng("plan")
    surveys_of = {}
    for clusters in progress.steps(_within_limit(options, sizes)):
        surveys_of[clusters] = _simulated(options, ages, clusters, cluster_cv, rng)
        _add_size(findings, options, clusters, surveys_of[clusters])
    _check_failures(findings, surveys_of[options.clusters])

    risk_errors = {}
    decline_errors = {}
    for clusters, surveys in surveys_of.items():
        risk_errors[clusters] = np.median([survey.risk_error for survey in surveys])
        decline_errors[clusters] = np.median([survey.decline_error for survey in surveys])
    needed = clusters_needed(risk_errors, options.precision, options.level)
    add_size_needed(findings, options, "risk", needed)
    if options.decline_precision is not None:
        needed = clusters_needed(decline_errors, options.decline_precision, options.level)
        add_size_needed(findings, options, "decline", needed)
    findings.assume(*_assumptions(options, cluster_cv))
    return _power(options, surveys_of[options.clusters])


def _within_limit(options: PlanOptions, sizes: list[int]) -> list[int]:
    planned_people = options.clusters * options.cluster_size
    if planned_people > _MOST_PEOPLE:
        raise InputError(
            f"{planned_people:,} people is over the limit of {_MOST_PEOPLE:,}.",
            "Plan a smaller survey; the size needed is still given.",
            about="--clusters",
        )
    return [size for size in sizes if size * options.cluster_size <= _MOST_PEOPLE]


def _simulated(
    options: PlanOptions,
    ages: tuple[int, int],
    clusters: int,
    cluster_cv: float,
    rng: np.random.Generator,
) -> list[Precision]:
    surveys = []
    for _ in progress.steps(range(options.runs)):
        people = simulate_survey(
            risk=options.risk,
            decline=options.decline or 0.0,
            ages=ages,
            people=clusters * options.cluster_size,
            clusters=clusters,
            cluster_cv=cluster_cv,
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

    power = _power(options, surveys)
    lower, upper = wilson(power, len(surveys), findings.level)
    findings.add("power", METHOD, power, lower, upper, clusters=clusters, people=people)


def _power(options: PlanOptions, surveys: list[Precision]) -> float:
    return float(np.mean([survey.shows(options.decline or 0.0) for survey in surveys]))


def _check_failures(findings: Findings, surveys: list[Precision]) -> None:
    failed = np.isinf([survey.risk_error for survey in surveys]).mean()
    message = f"{failed:.0%} of simulated surveys of the planned size gave no trend."
    findings.check("simulation", "warn" if failed > _MOST_FAILED else "pass", message)


def add_size_needed(findings: Findings, options: PlanOptions, goal: str, clusters: float) -> None:
    findings.add(f"clusters_for_{goal}", METHOD, clusters)
    findings.add(f"people_for_{goal}", METHOD, clusters * options.cluster_size)


def _assumptions(options: PlanOptions, cluster_cv: float) -> list[str]:
    return [
        f"For the trend, the risk follows the exponential curve, and is {100 * options.risk:g}% in "
        f"the year of the survey. Each size was simulated {options.runs} times, person by person, "
        f"with a relative SD of {cluster_cv:.2g} between the clusters' hazards, and fitted by "
        "maximum likelihood with design-based intervals.",
        "The interval beside a simulated chance is its Monte Carlo error; that beside a half-width "
        "is the range over the simulated surveys.",
        "A size needed for the trend, or for the risk at its end, scales the nearest size "
        "simulated by the square-root law. Half of all such surveys reach the precision.",
    ]
