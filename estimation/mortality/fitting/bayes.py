"""The Bayesian forecast."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from estimation.errors import NotApplicable
from estimation.inference import laplace
from estimation.inference.arrays import NUMPY, Values
from estimation.inference.estimate import Estimate
from estimation.inference.model import Posterior, Settings
from estimation.inference.priors import customise
from estimation.mortality.model.screening import Departure, Screen
from estimation.mortality.model.series import PER, Forecast, Series, rates_of
from estimation.mortality.model.wandering import PRIORS, SLOPE_SD, WanderingRate
from estimation.mortality.plan import Plan

# One draw in so many comes from the other reading of undecided years. It is our judgement.
OTHERWISE_EVERY = 5


@dataclass(frozen=True)
class BayesFit:
    forecast: Forecast
    model: WanderingRate
    posterior: Posterior

    def rates(self, years: np.ndarray, without: Sequence[str] = ("passing",)) -> Forecast:
        """The underlying rates in any of the model's years, without some of its parts."""
        logs = self.model.log_rates(self.posterior.values, years, NUMPY, without)
        rates = Estimate(None, rates_of(logs).reshape(len(logs), len(years), -1))
        return Forecast(rates, rates)


@dataclass(frozen=True)
class BayesForecast:
    """The forecast to report, and the fits behind it.

    Attributes:
        lead: The fit that takes the departures as they were found.
        otherwise: The fit that takes the undecided last years the other way, if there are any.
        departures: All that the screen found, whether or not the fits allow for them.
    """

    forecast: Forecast
    lead: BayesFit
    otherwise: BayesFit | None
    screen: Screen
    departures: Sequence[Departure]


def forecast(series: Series, future: Series, plan: Plan, rng: np.random.Generator) -> BayesForecast:
    """Screen the series for departures from its trend, and fit the wandering rate with them."""
    if np.nansum(series.rate) == 0:
        raise NotApplicable("every rate is zero, so there is no trend to forecast")
    priors = plan.options.priors or {}
    shock_years = plan.shocks_in(series.years)
    screen = Screen(series, customise(PRIORS, priors), SLOPE_SD)
    screened = screen.search(shock_years)
    departures = screened.departures
    undecided = [departure for departure in departures if departure.undecided]
    # A shock that has begun goes on to its named end.
    ongoing = np.setdiff1d(shock_years, screen.years)
    coming = [Departure("shock", (year,), 0.0) for year in ongoing if year in future.years]
    damped = min(screened.slope_doubt, 1) if plan.options.damping else 0.0

    def fit(allowed: Sequence[Departure]) -> BayesFit:
        model = WanderingRate(series, future, plan.last, priors, [*allowed, *coming], damped)
        return fit_model(model, plan.settings, rng)

    lead = fit([] if plan.options.no_shock else departures)
    if not undecided:
        return BayesForecast(lead.forecast, lead, None, screen, departures)
    if plan.options.no_shock:
        passing = fit([replace(departure, kind="odd") for departure in undecided])
        return BayesForecast(lead.forecast, lead, passing, screen, departures)
    otherwise = fit([departure.otherwise() for departure in departures])
    mixed = Forecast(
        lead.forecast.underlying.combine(otherwise.forecast.underlying, _mixed),
        lead.forecast.observed.combine(otherwise.forecast.observed, _mixed),
    )
    return BayesForecast(mixed, lead, otherwise, screen, departures)


def _mixed(lead: np.ndarray, otherwise: np.ndarray) -> np.ndarray:
    from_otherwise = np.arange(len(lead)) % OTHERWISE_EVERY == 0
    return np.where(from_otherwise[:, None, None], otherwise, lead)


def fit_model(model: WanderingRate, settings: Settings, rng: np.random.Generator) -> BayesFit:
    """Draw from the posterior, and carry each draw through the model's future years."""
    posterior = laplace.sample(model.latent, settings, rng)
    values = model.latent.by_term(posterior, rng)
    for name, prior in model.damping_prior.items():
        values[name] = prior.from_score(rng.standard_normal((len(posterior), 1)))

    years = model.future.years
    underlying_logs = model.log_rates(values, years, NUMPY)
    logs_with_shocks = underlying_logs
    if model.departures:
        logs_with_shocks = model.log_rates(values, years, NUMPY, without=())
    observed = _as_observed(model, logs_with_shocks, values, rng)

    shape = (-1, len(years), len(model.series.bands))
    rates = Forecast(
        Estimate(None, rates_of(underlying_logs).reshape(shape)),
        Estimate(None, observed.reshape(shape)),
    )
    return BayesFit(rates, model, replace(posterior, values=values))


def _as_observed(
    model: WanderingRate, logs: np.ndarray, values: Values, rng: np.random.Generator
) -> np.ndarray:
    """Draw future rates about these log rates, with each year's noise and counting error."""
    if not model.series.counted:
        return rates_of(model.latent.observe(logs, values["noise"]).draw(rng))
    exposure = model.series.at_risk(model.future).ravel() / PER
    counts = model.latent.observe(logs + np.log(exposure), values["noise"])
    return counts.draw(rng) / exposure
