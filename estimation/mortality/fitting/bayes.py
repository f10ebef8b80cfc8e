"""The Bayesian forecast."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from estimation.errors import NotApplicable
from estimation.inference import laplace
from estimation.inference.arrays import NUMPY
from estimation.inference.model import Posterior, Settings
from estimation.inference.priors import PriorSetting
from estimation.mortality.model.series import PER, Forecast, Series, rates_of
from estimation.mortality.model.wandering import WanderingRate


@dataclass(frozen=True)
class BayesFit:
    forecast: Forecast
    model: WanderingRate
    posterior: Posterior
    replicated: np.ndarray  # the fitted observations, as they might come out again


def fit(
    series: Series,
    future: Series,
    to: float,
    prior_settings: Mapping[str, PriorSetting],
    settings: Settings,
    rng: np.random.Generator,
) -> BayesFit:
    if not np.nansum(series.rate):
        raise NotApplicable("every rate is zero, so there is no trend to forecast")
    model = WanderingRate(series, future, to, prior_settings)
    posterior = laplace.sample(model.latent, settings, rng)
    values = model.latent.by_term(posterior, rng)
    ahead = model.log_rates(values, future.years, NUMPY)
    if series.counted:
        exposure = series.at_risk(future).ravel() / PER
        seen = model.latent.observe(ahead + np.log(exposure), values["noise"]).draw(rng) / exposure
    else:
        seen = rates_of(model.latent.observe(ahead, values["noise"]).draw(rng))
    shape = (-1, len(future.years), len(series.bands))
    forecast = Forecast(rates_of(ahead).reshape(shape), seen.reshape(shape))
    replicated = model.distribution(values, NUMPY).draw(rng)
    return BayesFit(forecast, model, replace(posterior, values=values), replicated)
