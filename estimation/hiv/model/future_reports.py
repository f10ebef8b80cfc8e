"""Future reports, from counts whose growth can change."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from estimation.inference import trends
from estimation.inference.arrays import Array, Ops, Values
from estimation.inference.distributions import Distribution
from estimation.inference.labelled import Axis, LabelledModel, Observed
from estimation.inference.latent import LatentModel
from estimation.inference.priors import HalfNormal, Prior, Priors, PriorSetting, customise

# The scale for slope_wander was chosen on simulated epidemics: benchmarks/hiv_growth.py.
PRIORS: dict[str, Prior] = {
    "noise": HalfNormal(0.2, "the relative SD of one year's reports, beyond counting error"),
    "level_wander": HalfNormal(0.05, "the SD of a year's lasting step in log reports"),
    "slope_wander": HalfNormal(0.06, "the SD of a year's change in their growth"),
}
# These two are our judgement.
_RECENT_YEARS = 3
_ROOM = 1.5  # the least scale of the prior for growth, over the recent growth
GROWTH: dict[str, HalfNormal] = {
    "growth": HalfNormal(0.2, "the size of the present yearly growth of log reports")
}


@dataclass(frozen=True)
class FutureReports(LabelledModel):
    """One series: its known `counts`, whose `years` go on into those to forecast."""

    counts: np.ndarray
    years: np.ndarray
    prior_settings: Mapping[str, PriorSetting]

    @property
    def growth_prior(self) -> dict[str, Prior]:
        """It widens where the last three years changed quickly, which it would otherwise resist."""
        # Here and below, half a report gives a zero a logarithm.
        ratio = (self.counts[-1] + 0.5) / (self.counts[-1 - _RECENT_YEARS] + 0.5)
        recent_growth = abs(np.log(ratio)) / _RECENT_YEARS
        default = GROWTH["growth"]
        widened = {"growth": replace(default, sd=max(default.sd, _ROOM * recent_growth))}
        return customise(widened, self.prior_settings)

    @cached_property
    def latent(self) -> LatentModel:
        """The wandering line, measured from the last known count and its year."""
        logs = np.log(self.counts + 0.5)
        known = len(self.counts)
        times = self.years.astype(float) - self.years[known - 1]
        return LatentModel(
            customise(PRIORS, self.prior_settings),
            trends.wandering_line(times, self.growth_prior["growth"].sd),
            seen=np.arange(known),
            observed=self.counts,
            offset=np.full(known, logs[-1]),
            guess=logs - logs[-1],
        )

    @property
    def priors(self) -> Priors:  # type: ignore[override]
        return {**self.latent.priors, **self.latent.term_priors}

    @property
    def observed(self) -> Observed:
        return Observed("counts", self.counts, {"year": self.years[: len(self.counts)]})

    def log_means(self, values: Values) -> Array:
        """The log of the expected reports in all its years, of shape (draws, years)."""
        return self.latent.offset[-1] + self.latent.predictor(values, np.arange(len(self.years)))

    def distribution(self, values: Values, ops: Ops) -> Distribution:
        return self.latent.distribution(values)

    def derived(self, values: Values, ops: Ops) -> dict[str, Array]:
        return {"expected_reports": ops.exp(self.log_means(values))}

    def axes(self) -> dict[str, Axis]:
        future = Axis("future_year", self.years[len(self.counts) :])
        return {"expected_reports": Axis("year", self.years), "reports": future}
