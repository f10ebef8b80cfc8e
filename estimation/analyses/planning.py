"""`estimate plan`: simulate a survey many times, and fit it as the real one would be fitted."""

import math
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field

from estimation.analyses import options as o
from estimation.analyses.entry import analysis
from estimation.errors import InputError
from estimation.infection.fitting.frequentist import to_fit
from estimation.infection.fitting.likelihood import maximise
from estimation.infection.outputs import risk_of
from estimation.infection.plan import Plan
from estimation.infection.reading import survey_of_persons
from estimation.inference import progress
from estimation.inference.checks import NotIdentified
from estimation.inference.findings import Findings
from estimation.inference.intervals import critical_value, quantiles, wilson
from estimation.inference.model import Settings
from estimation.inference.result import Result
from estimation.simulation.survey import simulate_survey
from estimation.tables.columns import span

METHOD = "maximum-likelihood"
_SIZES = (0.25, 0.5, 1, 2, 4)  # as multiples of the clusters planned
_FEWEST_CLUSTERS = 4
_MOST_PEOPLE = 400_000  # in one simulated survey; larger ones follow the square-root law


@analysis("plan")
def plan_survey(
    *,
    risk: o.Share,
    decline: Annotated[float, Field(gt=-0.5, lt=0.5)],
    ages: str,
    clusters: Annotated[int, Field(ge=_FEWEST_CLUSTERS, le=10_000)],
    cluster_size: Annotated[int, Field(ge=1, le=100_000)],
    cluster_cv: Annotated[float, Field(ge=0, le=3)] = 0.5,
    precision: Annotated[float, Field(ge=0.01, le=2)] = 0.25,
    decline_precision: Annotated[float, Field(ge=0.001, le=1)] | None = None,
    runs: Annotated[int, Field(ge=20, le=10_000)] = 200,
    level: o.Level = 0.95,
    seed: o.Seed = 1,
) -> Result:
    """Find how precise a planned cluster survey would be, and how large it must be.

    `precision` is the wanted half-width of the risk's interval, as a share of the risk.
    `decline_precision` is that of the annual decline, such as 0.02 for two points.
    """
    first, last = span(ages, "--ages", "6:14")
    if not (0 <= first < last <= 100 and first % 1 == last % 1 == 0):
        raise InputError(f"--ages {ages} cannot show a trend. Give two whole ages, like 6:14.")
    if clusters * cluster_size > _MOST_PEOPLE:
        raise InputError(
            f"{clusters * cluster_size:,} people is over the limit of {_MOST_PEOPLE:,}. Plan a "
            "smaller survey; the size needed is still given."
        )
    findings, rng = Findings(level), Settings(seed=seed).rng("plan")
    sizes = {max(round(clusters * size), _FEWEST_CLUSTERS) for size in _SIZES}
    errors = {}
    for count in progress.steps(sorted(n for n in sizes if n * cluster_size <= _MOST_PEOPLE)):
        surveys = (
            simulate_survey(
                risk=risk,
                decline=decline,
                ages=(int(first), int(last)),
                people=count * cluster_size,
                clusters=count,
                cluster_cv=cluster_cv,
                seed=int(rng.integers(2**63)),
            )
            for _ in progress.steps(range(runs))
        )
        limits = np.array([_limits(table, level) for table in surveys])
        errors[count] = _add_size(findings, limits, decline, count, count * cluster_size, clusters)
    wanted = {"risk": precision, "decline": decline_precision}
    for column, (name, target) in enumerate(wanted.items()):
        if target is not None:
            needed = _clusters_needed({n: e[column] for n, e in errors.items()}, target, level)
            findings.add(f"clusters_for_{name}", METHOD, needed)
            findings.add(f"people_for_{name}", METHOD, needed * cluster_size)
    findings.assume(
        f"Each size was simulated {runs} times, person by person, and fitted by maximum likelihood "
        "with design-based intervals. The interval beside a chance is its Monte Carlo error; that "
        "beside a half-width is the range over the simulated surveys.",
        f"Hazards differ between clusters with a relative SD of {cluster_cv:g} (--cluster-cv). "
        "Every cluster has all the ages, evenly spread.",
        "The risk follows the exponential curve, the test is perfect, and everyone is read.",
        "The size needed keeps the cluster size, and scales the nearest size simulated by the "
        "square-root law. Half of all such surveys reach the precision.",
    )
    return findings.result()


def _limits(people: pd.DataFrame, level: float) -> np.ndarray:
    """The risk's relative half-width and the decline's two limits; infinite without a fit."""
    model = Plan().model(survey_of_persons(people), "exponential")
    with np.errstate(all="ignore"):
        try:
            fit = to_fit(maximise(model), METHOD, level)
        except (NotIdentified, np.linalg.LinAlgError):
            return np.array([np.inf, -np.inf, np.inf])
        assert fit.draws is not None
        latest = model.curve.log_hazard(fit.draws, model.survey.year[:1])[:, 0]
        low, middle, high = risk_of(quantiles(latest, level))
        decline = quantiles(model.curve.quantities(fit.draws)["annual_decline"][:, 0], level)
    return np.array([(high - low) / 2 / middle, decline[0], decline[2]])


def _add_size(
    findings: Findings, limits: np.ndarray, decline: float, clusters: int, people: int, planned: int
) -> np.ndarray:
    keys = {"clusters": clusters, "people": people}
    halves = np.column_stack([limits[:, 0], (limits[:, 2] - limits[:, 1]) / 2])
    for name, column in zip(("risk_error", "decline_error"), halves.T, strict=True):
        findings.summarise(name, METHOD, column, whole=True, **keys)
    falls, rises = limits[:, 1] > 0, limits[:, 2] < 0
    power = (falls if decline > 0 else rises if decline < 0 else falls | rises).mean()
    findings.add("power", METHOD, power, *wilson(power, len(limits), findings.level), **keys)
    if clusters == planned:
        failed = np.isinf(limits[:, 0]).mean()
        message = f"{failed:.0%} of simulated surveys of the planned size gave no estimate."
        findings.check("simulation", "warn" if failed > 0.05 else "pass", message)
    return np.median(halves, axis=0)


def _clusters_needed(errors: dict[int, float], target: float, level: float) -> float:
    usable = [count for count, error in errors.items() if math.isfinite(error)]
    if not usable:
        return math.nan
    nearest = min(usable, key=lambda count: abs(math.log(errors[count] / target)))
    counts = range(_FEWEST_CLUSTERS, 1000)
    spread = errors[nearest] * math.sqrt(nearest) / critical_value(level, nearest - 1)
    enough = [n for n in counts if spread * critical_value(level, n - 1) / math.sqrt(n) <= target]
    return enough[0] if enough else math.ceil((spread * critical_value(level) / target) ** 2)
