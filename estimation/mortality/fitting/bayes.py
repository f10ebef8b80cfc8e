"""The Bayesian forecast."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from estimation.errors import NotApplicable
from estimation.inference import laplace
from estimation.inference.arrays import NUMPY
from estimation.inference.model import Posterior, Settings
from estimation.inference.priors import customise
from estimation.mortality.model.screening import Departure, Screen
from estimation.mortality.model.series import PER, Forecast, Series, rates_of
from estimation.mortality.model.wandering import PRIORS, SLOPE_SD, WanderingRate
from estimation.mortality.plan import Plan

OTHERWISE_EVERY = 5  # one draw in so many comes from the other reading of undecided years


@dataclass(frozen=True)
class BayesFit:
    forecast: Forecast
    model: WanderingRate
    posterior: Posterior

    def rates(self, years: np.ndarray, without: Sequence[str] = ("passing",)) -> Forecast:
        """The underlying rates in any of the model's years, without some of its parts."""
        logs = self.model.log_rates(self.posterior.values, years, NUMPY, without)
        rates = rates_of(logs).reshape(len(logs), len(years), -1)
        return Forecast(rates, rates)


@dataclass(frozen=True)
class BayesForecast:
    """`otherwise` takes the undecided last years the other way, if there are any."""

    forecast: Forecast
    lead: BayesFit
    otherwise: BayesFit | None
    screen: Screen
    found: Sequence[Departure]


def forecast(series: Series, future: Series, plan: Plan, rng: np.random.Generator) -> BayesForecast:
    if not np.nansum(series.rate):
        raise NotApplicable("every rate is zero, so there is no trend to forecast")
    options, priors = plan.options, plan.options.priors or {}
    screen = Screen(series, customise(PRIORS, priors), SLOPE_SD)
    screened = screen.search(plan.shocks_in(series.years))
    found = screened.departures
    # A shock that has begun goes on to its named end.
    ongoing = np.setdiff1d(plan.shocks_in(series.years), screen.years)
    coming = [Departure("shock", (year,), 0.0) for year in ongoing if year in future.years]
    damped = min(screened.slope_doubt, 1) * options.damping

    def fit(departures: Sequence[Departure]) -> BayesFit:
        model = WanderingRate(series, future, plan.last, priors, [*departures, *coming], damped)
        return fit_model(model, plan.settings, rng)

    lead = fit([] if options.no_shock else found)
    if not any(each.undecided for each in found):
        return BayesForecast(lead.forecast, lead, None, screen, found)
    if options.no_shock:
        passing = fit([replace(each, kind="odd") for each in found if each.undecided])
        return BayesForecast(lead.forecast, lead, passing, screen, found)
    otherwise = fit([each.otherwise() for each in found])
    own = (np.arange(len(lead.posterior)) % OTHERWISE_EVERY > 0)[:, None, None]
    both = Forecast(
        np.where(own, lead.forecast.underlying, otherwise.forecast.underlying),
        np.where(own, lead.forecast.observed, otherwise.forecast.observed),
    )
    return BayesForecast(both, lead, otherwise, screen, found)


def fit_model(model: WanderingRate, settings: Settings, rng: np.random.Generator) -> BayesFit:
    series, future = model.series, model.future
    posterior = laplace.sample(model.latent, settings, rng)
    values = model.latent.by_term(posterior, rng)
    for name, prior in model.damping_prior.items():
        values[name] = prior.from_score(rng.standard_normal((len(posterior), 1)))
    ahead = expected = model.log_rates(values, future.years, NUMPY)
    if model.departures:
        expected = model.log_rates(values, future.years, NUMPY, without=())
    if series.counted:
        exposure = series.at_risk(future).ravel() / PER
        counts = model.latent.observe(expected + np.log(exposure), values["noise"])
        seen = counts.draw(rng) / exposure
    else:
        seen = rates_of(model.latent.observe(expected, values["noise"]).draw(rng))
    shape = (-1, len(future.years), len(series.bands))
    rates = Forecast(rates_of(ahead).reshape(shape), seen.reshape(shape))
    return BayesFit(rates, model, replace(posterior, values=values))
