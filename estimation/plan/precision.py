"""How precise many surveys of one size are, and the size that would reach a precision."""

import math

import numpy as np
import pandas as pd

from estimation.curves.base import risk_of
from estimation.curves.exponential import Exponential
from estimation.errors import NotIdentified
from estimation.inference.intervals import critical_value, quantiles, wilson
from estimation.plan.options import FEWEST_CLUSTERS
from estimation.results.findings import Findings
from estimation.survey.fitting.frequentist import to_fit
from estimation.survey.fitting.likelihood import maximise
from estimation.survey.model.prevalence import SurveyModel
from estimation.survey.reading.rows import survey_of_persons

METHOD = "maximum-likelihood"


def limits_of(people: pd.DataFrame, level: float) -> np.ndarray:
    """The risk's relative half-width and the decline's two limits; infinite without a fit."""
    model = SurveyModel.of(survey_of_persons(people), Exponential())
    with np.errstate(all="ignore"):
        try:
            fit = to_fit(maximise(model), METHOD, level)
        except (NotIdentified, np.linalg.LinAlgError):
            return np.array([np.inf, -np.inf, np.inf])
        assert fit.parameters.draws is not None
        latest = model.curve.log_hazard(fit.parameters.draws, model.survey.year[:1])[:, 0]
        low, middle, high = risk_of(quantiles(latest, level))
        decline = quantiles(
            model.curve.quantities(fit.parameters.draws)["annual_decline"][:, 0], level
        )
    return np.array([(high - low) / 2 / middle, decline[0], decline[2]])


def add_size(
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


def clusters_needed(errors: dict[int, float], target: float, level: float) -> float:
    usable = [count for count, error in errors.items() if math.isfinite(error)]
    if not usable:
        return math.nan
    nearest = min(usable, key=lambda count: abs(math.log(errors[count] / target)))
    counts = range(FEWEST_CLUSTERS, 1000)
    spread = errors[nearest] * math.sqrt(nearest) / critical_value(level, nearest - 1)
    enough = [n for n in counts if spread * critical_value(level, n - 1) / math.sqrt(n) <= target]
    return enough[0] if enough else math.ceil((spread * critical_value(level) / target) ** 2)
