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
        recent = abs(np.log((self.counts[-1] + 0.5) / (self.counts[-4] + 0.5))) / 3
        widened = {name: replace(p, sd=max(p.sd, _ROOM * recent)) for name, p in GROWTH.items()}
        return customise(widened, self.prior_settings)

    @cached_property
    def latent(self) -> LatentModel:
        logs, known = np.log(self.counts + 0.5), len(self.counts)
        times = 1.0 * self.years - self.years[known - 1]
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
        return self.latent.offset[-1] + self.latent.predictor(values, np.arange(len(self.years)))

    def distribution(self, values: Values, ops: Ops) -> Distribution:
        return self.latent.distribution(values)

    def derived(self, values: Values, ops: Ops) -> dict[str, Array]:
        return {"expected_reports": ops.exp(self.log_means(values))}

    def axes(self) -> dict[str, Axis]:
        future = Axis("future_year", self.years[len(self.counts) :])
        return {"expected_reports": Axis("year", self.years), "reports": future}
