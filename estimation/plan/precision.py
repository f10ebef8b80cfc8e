"""How precise many surveys of one size are, and the size that would reach a precision."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from estimation.curves.base import risk_of
from estimation.curves.exponential import Exponential
from estimation.errors import NotIdentified
from estimation.inference.intervals import critical_value, quantiles
from estimation.plan.options import FEWEST_CLUSTERS
from estimation.survey.fitting.frequentist import to_fit
from estimation.survey.fitting.likelihood import maximise
from estimation.survey.model.prevalence import SurveyModel
from estimation.survey.reading.cells import survey_of_persons

METHOD = "maximum-likelihood"
_NORMAL_FROM = 1000  # clusters, from which Student's t is as good as the normal distribution


class Precision(NamedTuple):
    """What one survey's intervals come to."""

    risk_error: float  # the half-width of the latest risk's interval, as a share of that risk
    decline_lower: float  # of the annual decline
    decline_upper: float

    @property
    def decline_error(self) -> float:
        return (self.decline_upper - self.decline_lower) / 2

    def shows(self, true_decline: float) -> bool:
        """Whether the interval excludes zero: on the right side, or on either if none is right."""
        shows_fall = self.decline_lower > 0
        shows_rise = self.decline_upper < 0
        if true_decline > 0:
            return shows_fall
        if true_decline < 0:
            return shows_rise
        return shows_fall or shows_rise


def precision_of(people: pd.DataFrame, level: float) -> Precision:
    """Fit Styblo's curve to a table of one row a person. Without a fit, the limits are infinite."""
    model = SurveyModel.of(survey_of_persons(people), Exponential())
    with np.errstate(all="ignore"):
        try:
            fit = to_fit(maximise(model), METHOD, level)
        except (NotIdentified, np.linalg.LinAlgError):
            return Precision(np.inf, -np.inf, np.inf)
        draws = fit.parameters.draws
        assert draws is not None
        latest_log_hazard = model.curve.log_hazard(draws, model.survey.year[:1])[:, 0]
        lower, risk, upper = risk_of(quantiles(latest_log_hazard, level))
        declines = model.curve.quantities(draws)["annual_decline"][:, 0]
        decline_lower, _, decline_upper = quantiles(declines, level)
    return Precision((upper - lower) / 2 / risk, decline_lower, decline_upper)


def clusters_needed(errors: dict[int, float], target: float, level: float) -> float:
    """The fewest clusters whose half-width is within `target`; NaN if no size gave one.

    `errors` is the median half-width for each number of clusters that was simulated. The one
    nearest to the target is scaled, since a half-width is proportional to t / sqrt(clusters).
    """
    usable = [clusters for clusters, error in errors.items() if math.isfinite(error)]
    if not usable:
        return math.nan
    nearest = min(usable, key=lambda clusters: abs(math.log(errors[clusters] / target)))
    sd_of_one_cluster = errors[nearest] * math.sqrt(nearest) / critical_value(level, nearest - 1)
    for clusters in range(FEWEST_CLUSTERS, _NORMAL_FROM):
        error = sd_of_one_cluster * critical_value(level, clusters - 1) / math.sqrt(clusters)
        if error <= target:
            return clusters
    return math.ceil((sd_of_one_cluster * critical_value(level) / target) ** 2)
