"""A log rate whose level and slope wander, shared between ages and along cohorts."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from estimation.inference import trends
from estimation.inference.arrays import Array, Ops, Values
from estimation.inference.distributions import (
    CensoredCounts,
    Distribution,
    Gaussian,
    NegativeBinomial,
    noise_variance,
)
from estimation.inference.labelled import Axis, LabelledModel, Observed
from estimation.inference.latent import LatentModel, Observe, Term, normal_logs
from estimation.inference.priors import HalfNormal, Prior, Priors, PriorSetting, customise
from estimation.mortality.model.screening import Departure, departure_columns
from estimation.mortality.model.series import PER, Series
from estimation.tables.ages import age_keys

PRIORS: dict[str, HalfNormal] = {
    "noise": HalfNormal(0.1, "the relative SD of one year's rate, beyond counting error"),
    "level_wander": HalfNormal(0.05, "the SD of a year's lasting step in the log rate"),
    "slope_wander": HalfNormal(0.01, "the SD of a year's change in its slope"),
}
LONG_TAILED = ("noise", "level_wander")  # scaled by the series' roughness
AGE_PRIORS: dict[str, Prior] = {
    "age_slope": HalfNormal(0.05, "the SD of the slope between ages"),
    "age_wander": HalfNormal(0.05, "the SD of a year's step that nearby ages share"),
    "cohort_wander": HalfNormal(0.05, "the SD of the step from one year of birth to the next"),
    "cohort_bend": HalfNormal(0.01, "the SD of the change in that step"),
}
# Scales for deaths from all causes at all ages, whose trends bend less than a single cause's. They
# were chosen on national life tables.
LIFE_TABLE_SCALES = {"slope_wander": 0.002, "cohort_bend": 0.002}
DAMPING: dict[str, Prior] = {
    "damping": HalfNormal(0.1, "the yearly fading of a slope that is no larger than its SD")
}
# The rest are our judgement.
SLOPE_SD = 0.1  # of the normal prior for the present yearly change in the log rate
_AGE_PROFILE_SD = 0.5  # of the step in the log rate from one year of age to the next
_AGE_RANGE = 25  # years of age over which trends stay alike
_COHORT_SPACING = 5  # years of birth between the knots of the cohort effect
# Only so many of a term's leading patterns are kept, which keeps the model small.
_AGE_PATTERNS = 4
_TIME_PATTERNS = 5
_COHORT_PATTERNS = 6


def _age_gaps(series: Series) -> np.ndarray:
    """The distance between each two bands, in units of `_AGE_RANGE`."""
    return np.abs(np.subtract.outer(series.mean_ages, series.mean_ages)) / _AGE_RANGE


def age_terms(series: Series, times: np.ndarray) -> list[Term]:
    """What ages add to the log rate: a profile, a slope and a walk of their own, and cohorts.

    `times` are years from the last one fitted. Each term's rows are cells in the order (time, age).
    """
    ages = np.array(series.mean_ages)
    gaps = _age_gaps(series)
    profile = trends.level_walk(ages - np.median(ages))
    rough_in_age = trends.leading_factor(np.exp(-gaps))
    smooth_in_age = trends.leading_factor(np.exp(-(gaps**2) / 2), most=_AGE_PATTERNS)
    walk_in_time = trends.level_walk(times, most=_TIME_PATTERNS)
    return [
        Term("age_profile", np.tile(profile, (len(times), 1)), _AGE_PROFILE_SD),
        Term("age_slope_steps", np.kron(times[:, None], rough_in_age), "age_slope"),
        Term("age_steps", np.kron(walk_in_time, smooth_in_age), "age_wander"),
        *_cohort_terms(ages, times),
    ]


def _cohort_terms(ages: np.ndarray, times: np.ndarray) -> list[Term]:
    """Walks in level and in slope over the year of birth, which are linear between knots.

    They run outwards from the cohort that is of middle age in the last year fitted.
    """
    born = np.subtract.outer(times, ages).ravel()
    knots = np.arange(born.min(), born.max() + _COHORT_SPACING, _COHORT_SPACING)
    middle_knot = knots[np.abs(knots + np.median(ages)).argmin()]
    outwards = knots - middle_knot
    past_knot = (born[:, None] - knots) / _COHORT_SPACING
    steps = np.clip(past_knot[:, :-1], 0, 1) - (outwards[:-1] < 0)
    between_knots = np.clip(1 - np.abs(past_knot), 0, None)
    bends = between_knots @ trends.slope_walk(outwards, most=_COHORT_PATTERNS)
    return [
        Term("cohort_steps", steps * np.sqrt(_COHORT_SPACING), "cohort_wander"),
        Term("cohort_bend_steps", bends, "cohort_bend"),
    ]


def _normal_logs_of_counts(
    log_mean: Array, noise: Array, counting_variance: np.ndarray
) -> Distribution:
    return Gaussian(log_mean, noise_variance(noise) + counting_variance)


@dataclass(frozen=True)
class WanderingRate(LabelledModel):
    """`future` gives the years to forecast, from the last one fitted, and their population.

    Cells are in the order (year, age). `damped` is the share of `damping` that applies.

    A `rough` series is fitted by its log rates, with their counting error. Epidemics multiply a
    count, and a negative binomial that is wide enough for them has its long tail towards zero.
    """

    series: Series
    future: Series
    to: float
    prior_settings: Mapping[str, PriorSetting]
    departures: Sequence[Departure] = ()
    damped: float = 0.0
    rough: bool = False

    @property
    def fits_counts(self) -> bool:
        return bool(self.series.hidden.any()) or (self.series.counted and not self.rough)

    @cached_property
    def years(self) -> np.ndarray:
        return np.union1d(self.series.years, self.future.years)

    @property
    def present(self) -> float:
        """The last year with data. The walks run outwards from it, and the slope fades after it."""
        return self.series.years[self.series.measured][-1]

    def cells(self, years: np.ndarray) -> np.ndarray:
        """The positions of those years' cells among all of the model's."""
        width = len(self.series.bands)
        return (np.searchsorted(self.years, years)[:, None] * width + np.arange(width)).ravel()

    @cached_property
    def known(self) -> np.ndarray:
        """Which of the series' cells have a rate, or a suppressed count."""
        return (np.isfinite(self.series.rate) | self.series.hidden).ravel()

    @cached_property
    def counts(self) -> tuple[np.ndarray, np.ndarray]:
        """The least and the most that each known count can be."""
        least, most = self.series.count_limits
        # Rounding undoes the error of turning a count into a rate and back.
        return least.ravel()[self.known].round(9), most.ravel()[self.known].round(9)

    @cached_property
    def observe(self) -> Observe:
        if self.series.hidden.any():
            least, most = self.counts
            return partial(CensoredCounts, least=least, most=most)
        if self.fits_counts:
            return NegativeBinomial
        if self.series.counted:
            _, deaths = self.counts
            return partial(_normal_logs_of_counts, counting_variance=1 / (deaths + 0.5))
        return normal_logs

    @cached_property
    def observed(self) -> Observed:
        series = self.series
        keys = {"year": np.repeat(series.years, len(series.bands))[self.known]}
        if series.by_age:
            keys["age"] = np.tile(age_keys(series.bands), len(series.years))[self.known]
        if series.hidden.any():
            keys["at_most"] = series.hidden.ravel()[self.known]
        if self.fits_counts:
            _, most = self.counts
            return Observed("deaths", most, keys)
        if series.counted:
            return Observed("log_rate", self.rough_logs, keys)
        return Observed("log_rate", series.require_logs(series.rate.ravel()[self.known]), keys)

    @cached_property
    def rough_logs(self) -> np.ndarray:
        """Of the known cells."""
        return self.series.rough_logs.ravel()[self.known]

    @property
    def typical(self) -> float:
        """The log rate from which the terms are measured."""
        return self.rough_logs[-len(self.series.bands) :].mean()

    @cached_property
    def latent(self) -> LatentModel:
        series = self.series
        times = self.years - self.present
        priors: dict[str, Prior] = dict(PRIORS)
        terms = self._shared_terms(times) + self._departure_terms()
        if series.by_age:
            priors |= AGE_PRIORS
            terms += age_terms(series, times)
        exposure = np.ones(len(self.known))
        if self.fits_counts:
            exposure = series.people.ravel() / PER
        return LatentModel(
            customise(priors, self.prior_settings),
            terms,
            seen=self.cells(series.years)[self.known],
            observed=self.observed.values,
            offset=self.typical + np.log(exposure[self.known]),
            guess=self.rough_logs - self.typical,
            observe=self.observe,
        )

    def _shared_terms(self, times: np.ndarray) -> list[Term]:
        """The wandering line, which is the same at every age."""
        return [
            replace(term, factor=np.repeat(term.factor, len(self.series.bands), axis=0))
            for term in trends.wandering_line(times, SLOPE_SD)
        ]

    def _departure_terms(self) -> list[Term]:
        """Shocks, odd years and steps, each of which may differ between ages."""
        by_age = trends.leading_factor(np.exp(-_age_gaps(self.series)), most=_AGE_PATTERNS)
        passing, lasting = departure_columns(self.departures, self.years)
        terms = []
        if passing.size:
            terms.append(Term("passing", np.kron(passing, by_age), 1.0))
        if lasting.size:
            terms.append(Term("lasting", np.kron(lasting, by_age), 1.0))
        return terms

    @property
    def priors(self) -> Priors:  # type: ignore[override]
        return {**self.latent.priors, **self.latent.term_priors, **self.damping_prior}

    @property
    def damping_prior(self) -> Priors:
        """No data bear on it, so it is drawn apart from the fit."""
        if not self.damped:
            return {}
        return customise(DAMPING, self.prior_settings)

    def log_rates(
        self, values: Values, years: np.ndarray, ops: Ops, without: Collection[str] = ("passing",)
    ) -> Array:
        """Log rates per 100,000, of shape (draws, cells). No more than everyone can die.

        `without` names the terms to leave out, and "damping" to hold the present slope. A slope
        that fades as exp(-d t) has had (1 - exp(-d t)) / (d t) of its full effect after t years.
        """
        cells = self.cells(years)
        logs = self.typical + self.latent.predictor(values, cells, without)
        if self.damped and "damping" not in without:
            not_slopes = self.latent.term_priors.keys() - {"slope", "age_slope_steps"}
            ahead = np.repeat(years - self.present, len(self.series.bands)).clip(0)
            fading = self.damped * values["damping"] * ahead + 1e-9
            share_lost = 1 + ops.expm1(-fading) / fading
            logs = logs - share_lost * self.latent.predictor(values, cells, not_slopes)
        return ops.where(logs < np.log(self.series.ceiling), logs, np.log(self.series.ceiling))

    def distribution(self, values: Values, ops: Ops) -> Distribution:
        return self.latent.distribution(values)

    @cached_property
    def _weights(self) -> dict[float, np.ndarray]:
        """Of the ages in the crude rate, for each year up to the target that has them."""
        by_year = {}
        for series in (self.series, self.future):
            for year, weights in zip(series.years, series.weights, strict=True):
                if year <= self.to and np.isfinite(weights).all():
                    by_year[year] = weights
        return by_year

    def derived(self, values: Values, ops: Ops) -> dict[str, Array]:
        years = np.array(list(self._weights))
        weights = np.array(list(self._weights.values()))
        over_ages = np.kron(np.eye(len(years)), np.ones((weights.shape[1], 1)))
        crude = ops.exp(self.log_rates(values, years, ops)) @ (weights.reshape(-1, 1) * over_ages)
        return {"underlying_rate": crude[:, -1:], "underlying_rate_by_year": crude}

    def axes(self) -> dict[str, Axis]:
        return {"underlying_rate_by_year": Axis("year", list(self._weights))}
