"""The Bayesian forecast."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from estimation.errors import NotApplicable
from estimation.inference import laplace
from estimation.inference.arrays import NUMPY, Values
from estimation.inference.estimate import Estimate
from estimation.inference.latent import normal_logs
from estimation.inference.model import Posterior, Settings
from estimation.inference.priors import customise
from estimation.mortality import life_tables
from estimation.mortality.fitting import surprises
from estimation.mortality.model.disasters import disaster_years
from estimation.mortality.model.screening import Departure, Screen, Screened
from estimation.mortality.model.series import PER, Forecast, Series, rates_of
from estimation.mortality.model.wandering import LIFE_TABLE_SCALES, PRIORS, SLOPE_SD, WanderingRate
from estimation.mortality.plan import Plan

# One draw in so many comes from the other reading of undecided years. It is our judgement.
OTHERWISE_EVERY = 5
_FEWEST_YEARS_LEFT = 5  # our judgement
ROUGH = 2  # the roughness from which counts are taken as log-normal; our judgement


@dataclass(frozen=True)
class BayesFit:
    forecast: Forecast
    model: WanderingRate
    posterior: Posterior

    def rates(self, years: np.ndarray, without: Sequence[str] = ("passing",)) -> Forecast:
        """The underlying rates in any of the model's years, without some of its parts."""
        logs = self.model.log_rates(self.posterior.values, years, NUMPY, without)
        rates = Estimate(
            None, rates_of(logs, self.model.series.ceiling).reshape(len(logs), len(years), -1)
        )
        return Forecast(rates, rates)


@dataclass(frozen=True)
class BayesForecast:
    """The forecast to report, and the fits behind it.

    Attributes:
        lead: The fit that takes the departures as they were found.
        otherwise: The fit that takes the undecided last years the other way, if there are any.
        departures: All that the screen found, whether or not the fits allow for them.
        roughness: The factor by which the long-tailed priors were widened.
    """

    forecast: Forecast
    lead: BayesFit
    otherwise: BayesFit | None
    screen: Screen
    departures: Sequence[Departure]
    roughness: float


def forecast(series: Series, future: Series, plan: Plan, rng: np.random.Generator) -> BayesForecast:
    """Screen the series for departures from its trend, and fit the wandering rate with them."""
    if np.nansum(series.rate) == 0:
        raise NotApplicable("every rate is zero, so there is no trend to forecast")
    options = plan.options
    shock_years = plan.shocks_in(series.years)
    ordinary, screen, screened = screen_series(series, shock_years, plan)
    departures = screened.departures
    undecided = [departure for departure in departures if departure.undecided]
    # A shock that has begun goes on to its named end.
    ongoing = np.setdiff1d(shock_years, screen.years)
    coming = [Departure("shock", (year,), 0.0) for year in ongoing if year in future.years]
    damped = min(screened.slope_doubt, 1) if options.damping else 0.0
    priors = dict(plan.prior_settings)
    if options.long_tails and life_tables.is_of_all_causes(series):
        priors = LIFE_TABLE_SCALES | priors
    for name in plan.long_tailed:
        priors[name] = screened.roughness * PRIORS[name].sd
    rough = screened.roughness >= ROUGH

    def fit(allowed: Sequence[Departure]) -> BayesFit:
        seen = _without_passing_years(ordinary, allowed) if options.long_tails else ordinary
        allowed = [*allowed, *coming]
        model = WanderingRate(seen, future, plan.last, priors, allowed, damped, rough)
        fitted = fit_model(model, plan.settings, rng)
        if options.long_tails:
            return _with_surprises(fitted, series, rng)
        return fitted

    lead = fit([] if options.no_shock else departures)
    found = BayesForecast(lead.forecast, lead, None, screen, departures, screened.roughness)
    if not undecided:
        return found
    if options.no_shock:
        passing = fit([replace(departure, kind="odd") for departure in undecided])
        return replace(found, otherwise=passing)
    otherwise = fit([departure.otherwise() for departure in departures])
    mixed = Forecast(
        lead.forecast.underlying.combine(otherwise.forecast.underlying, _mixed),
        lead.forecast.observed.combine(otherwise.forecast.observed, _mixed),
    )
    return replace(found, forecast=mixed, otherwise=otherwise)


def screen_series(
    series: Series, shock_years: Sequence[float], plan: Plan
) -> tuple[Series, Screen, Screened]:
    """The series without its disasters, its screen, and what that finds, with the disasters."""
    priors = customise(PRIORS, plan.prior_settings)
    screen = Screen(series, priors, SLOPE_SD, plan.long_tailed)
    screened = screen.search(shock_years)
    if plan.options.no_shock or not plan.options.long_tails:
        return series, screen, screened
    may_last = [year for found in screened.departures if found.undecided for year in found.years]
    struck = np.setdiff1d(disaster_years(series), may_last)
    if not len(struck):
        return series, screen, screened

    ordinary = series.without_rates(struck)
    screen = Screen(ordinary, priors, SLOPE_SD, plan.long_tailed)
    screened = screen.search(shock_years)
    departures = list(screened.departures)
    for year in struck:
        departures.append(Departure("shock" if year in shock_years else "disaster", (year,), 0.0))
    return ordinary, screen, replace(screened, departures=departures)


def _without_passing_years(series: Series, departures: Sequence[Departure]) -> Series:
    """A table by age is fitted without its shocks and odd years, if enough years are left.

    Their departures are smooth in age, and whatever that leaves unexplained would bend the trends.
    """
    passing = [year for found in departures if found.kind != "step" for year in found.years]
    without = series.without_rates(np.array(passing))
    if series.by_age and without.measured.sum() >= _FEWEST_YEARS_LEFT:
        return without
    return series


def _with_surprises(fit: BayesFit, series: Series, rng: np.random.Generator) -> BayesFit:
    """Shocks are named as exceptions, so they do not recur.

    Nor do years that are undecided, or a shortfall in the years in which reporting began.
    """
    passing: list[float] = []
    odd_years: list[float] = []
    for departure in fit.model.departures:
        if departure.kind != "step":
            passing += departure.years
        was_starting = departure.years[0] == series.years[0] and departure.size < 0
        if departure.kind in ("odd", "disaster") and not (departure.undecided or was_starting):
            odd_years += departure.years
    rates = fit.forecast.observed.spread
    rates = surprises.with_random_walk(rates, series, fit.model.future, passing, rng)
    if odd_years:
        is_odd = np.isin(series.years, odd_years)
        trend = fit.rates(series.years[is_odd]).underlying.centre[0]
        rates = surprises.with_odd_years(rates, series, is_odd, trend, rng)
    return replace(fit, forecast=replace(fit.forecast, observed=Estimate(None, rates)))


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
        Estimate(None, rates_of(underlying_logs, model.series.ceiling).reshape(shape)),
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
    if not model.fits_counts:
        rates = rates_of(normal_logs(logs, values["noise"]).draw(rng), model.series.ceiling)
        return rng.poisson(rates * exposure) / exposure
    counts = model.latent.observe(logs + np.log(exposure), values["noise"])
    return counts.draw(rng) / exposure
