"""A log rate whose level and slope wander, shared between ages and along cohorts."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from estimation.inference import laplace, likelihoods, trends
from estimation.inference.checks import NotApplicable
from estimation.inference.latent import LatentModel, Term
from estimation.inference.model import Posterior, Settings
from estimation.inference.priors import HalfNormal, Prior, PriorSetting, customise
from estimation.mortality.series import PER, Forecast, Series, rates_of

PRIORS: dict[str, Prior] = {
    "noise": HalfNormal(0.1, "the relative SD of one year's rate, beyond counting error"),
    "level_wander": HalfNormal(0.05, "the SD of a year's lasting step in the log rate"),
    "slope_wander": HalfNormal(0.01, "the SD of a year's change in its slope"),
}
AGE_PRIORS: dict[str, Prior] = {
    "age_slope": HalfNormal(0.05, "the SD of the slope between ages"),
    "age_wander": HalfNormal(0.05, "the SD of a year's step that nearby ages share"),
    "cohort_wander": HalfNormal(0.05, "the SD of the step from one year of birth to the next"),
    "cohort_bend": HalfNormal(0.01, "the SD of the change in that step"),
}
SLOPE_SD = 0.1
_AGE_RANGE = 25  # years of age over which trends stay alike
_COHORT_SPACING = 5


@dataclass(frozen=True)
class BayesFit:
    forecast: Forecast
    posterior: Posterior
    priors: dict[str, Prior]
    observed: np.ndarray  # the rates that were fitted
    replicated: np.ndarray


def age_terms(series: Series, times: np.ndarray) -> list[Term]:
    """Over cells in the order (time, age)."""
    ages = np.array(series.mean_ages)
    gaps = np.abs(np.subtract.outer(ages, ages)) / _AGE_RANGE
    rough = trends.leading_factor(np.exp(-gaps))
    smooth = trends.leading_factor(np.exp(-(gaps**2) / 2), most=4)
    born = np.subtract.outer(times, ages).ravel()
    knots = np.arange(born.min(), born.max() + _COHORT_SPACING, _COHORT_SPACING)
    # Cohort effects run outwards from a cohort in the middle, and are linear between knots.
    outwards = knots - knots[np.abs(knots + np.median(ages)).argmin()]
    between = np.clip(1 - np.abs(born[:, None] - knots) / _COHORT_SPACING, 0, None)
    steps = np.clip((born[:, None] - knots[:-1]) / _COHORT_SPACING, 0, 1) - (outwards[:-1] < 0)
    profile = trends.level_walk(ages - np.median(ages))
    return [
        Term(np.tile(profile, (len(times), 1)), 0.5),
        Term(np.kron(times[:, None], rough), "age_slope"),
        Term(np.kron(trends.level_walk(times, most=5), smooth), "age_wander"),
        Term(steps * np.sqrt(_COHORT_SPACING), "cohort_wander"),
        Term(between @ trends.slope_walk(outwards, most=6), "cohort_bend"),
    ]


def fit(
    series: Series,
    future: Series,
    prior_settings: Mapping[str, PriorSetting],
    settings: Settings,
    rng: np.random.Generator,
) -> BayesFit:
    """`future` gives the years to forecast, from the last one fitted, and their population."""
    if not np.nansum(series.rate):
        raise NotApplicable("every rate is zero, so there is no trend to forecast")
    width = len(series.bands)
    years = np.union1d(series.years, future.years)
    times = years - series.years[-1]

    def cells(of: np.ndarray) -> np.ndarray:
        return (np.searchsorted(years, of)[:, None] * width + np.arange(width)).ravel()

    known = np.isfinite(series.rate).ravel()
    rate, people = series.rate.ravel()[known], series.people.ravel()[known]
    if series.counted:
        observed = rate * people / PER
        logs, likelihood = np.log(PER * (observed + 0.5) / people), likelihoods.of_counts
    else:
        observed = logs = series.require_logs(rate)
        likelihood = likelihoods.of_logs
    typical = logs[-width:].mean()
    offset = typical + (np.log(people / PER) if series.counted else 0 * logs)
    terms = [
        Term(np.repeat(t.factor, width, axis=0), t.scale)
        for t in trends.wandering_line(times, SLOPE_SD)
    ]
    model = LatentModel(
        customise(PRIORS | (AGE_PRIORS if series.by_age else {}), prior_settings),
        terms + (age_terms(series, times) if series.by_age else []),
        cells(series.years)[known],
        likelihood,
        {"observed": observed, "offset": offset},
        logs - typical,
    )
    posterior = laplace.sample(model, settings, rng)
    coefficients, noise = model.coefficients(posterior, rng), posterior.values["noise"]

    def observe(logs: np.ndarray, people: np.ndarray) -> np.ndarray:
        own = noise[: len(logs)]
        if series.counted:
            return PER * likelihoods.draw_counts(logs + np.log(people / PER), own, rng) / people
        return rates_of(rng.normal(logs, np.sqrt(likelihoods.noise_variance(own))))

    ahead = np.minimum(typical + coefficients @ model.factor[cells(future.years)].T, np.log(PER))
    shape, at_risk = (-1, len(future.years), width), series.at_risk(future).ravel()
    forecast = Forecast(rates_of(ahead).reshape(shape), observe(ahead, at_risk).reshape(shape))
    replicated = observe(typical + coefficients @ model.factor[model.seen].T, people)
    return BayesFit(forecast, posterior, dict(model.priors), rate, replicated)
