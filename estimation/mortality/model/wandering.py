"""A log rate whose level and slope wander, shared between ages and along cohorts."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from estimation.inference import trends
from estimation.inference.arrays import Array, Ops, Values
from estimation.inference.distributions import CensoredCounts, Distribution, NegativeBinomial
from estimation.inference.labelled import Axis, LabelledModel, Observed
from estimation.inference.latent import LatentModel, Observe, Term, normal_logs
from estimation.inference.priors import HalfNormal, Prior, Priors, PriorSetting, customise
from estimation.mortality.model.screening import Departure, departure_columns
from estimation.mortality.model.series import PER, Series
from estimation.tables.ages import age_keys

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
DAMPING: dict[str, Prior] = {
    "damping": HalfNormal(0.1, "the yearly fading of a slope that is no larger than its SD")
}
SLOPE_SD = 0.1
_AGE_RANGE = 25  # years of age over which trends stay alike
_COHORT_SPACING = 5


def _age_gaps(series: Series) -> np.ndarray:
    return np.abs(np.subtract.outer(series.mean_ages, series.mean_ages)) / _AGE_RANGE


def age_terms(series: Series, times: np.ndarray) -> list[Term]:
    """Over cells in the order (time, age)."""
    ages, gaps = np.array(series.mean_ages), _age_gaps(series)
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
        Term("age_profile", np.tile(profile, (len(times), 1)), 0.5),
        Term("age_slope_steps", np.kron(times[:, None], rough), "age_slope"),
        Term("age_steps", np.kron(trends.level_walk(times, most=5), smooth), "age_wander"),
        Term("cohort_steps", steps * np.sqrt(_COHORT_SPACING), "cohort_wander"),
        Term("cohort_bend_steps", between @ trends.slope_walk(outwards, most=6), "cohort_bend"),
    ]


@dataclass(frozen=True)
class WanderingRate(LabelledModel):
    """`future` gives the years to forecast, from the last one fitted, and their population.

    Cells are in the order (year, age). `damped` is the share of `damping` that applies.
    """

    series: Series
    future: Series
    to: float
    prior_settings: Mapping[str, PriorSetting]
    departures: Sequence[Departure] = ()
    damped: float = 0.0

    @cached_property
    def years(self) -> np.ndarray:
        return np.union1d(self.series.years, self.future.years)

    def cells(self, years: np.ndarray) -> np.ndarray:
        width = len(self.series.bands)
        return (np.searchsorted(self.years, years)[:, None] * width + np.arange(width)).ravel()

    @cached_property
    def known(self) -> np.ndarray:
        """Which of the series' cells have a rate, or a suppressed count."""
        return (np.isfinite(self.series.rate) | self.series.hidden).ravel()

    @cached_property
    def counts(self) -> tuple[np.ndarray, np.ndarray]:
        """The least and the most that each known count can be."""
        series = self.series
        least, most = (
            np.where(series.hidden, np.nan if limit is None else limit, series.deaths)
            for limit in (series.least, series.most)
        )
        return least.ravel()[self.known].round(9), most.ravel()[self.known].round(9)

    @cached_property
    def observe(self) -> Observe:
        if self.series.hidden.any():
            return partial(CensoredCounts, least=self.counts[0], most=self.counts[1])
        return NegativeBinomial if self.series.counted else normal_logs

    @cached_property
    def observed(self) -> Observed:
        series, width = self.series, len(self.series.bands)
        keys = {"year": np.repeat(series.years, width)[self.known]}
        if series.by_age:
            keys["age"] = np.tile(age_keys(series.bands), len(series.years))[self.known]
        if series.hidden.any():
            keys["at_most"] = series.hidden.ravel()[self.known]
        if series.counted:
            return Observed("deaths", self.counts[1], keys)
        return Observed("log_rate", series.require_logs(series.rate.ravel()[self.known]), keys)

    @cached_property
    def rough_logs(self) -> np.ndarray:
        """The log rates, with half a death added to counts."""
        if not self.series.counted:
            return self.observed.values
        return np.log(
            PER * (np.mean(self.counts, axis=0) + 0.5) / self.series.people.ravel()[self.known]
        )

    @property
    def typical(self) -> float:
        """The log rate from which the terms are measured."""
        return self.rough_logs[-len(self.series.bands) :].mean()

    @cached_property
    def latent(self) -> LatentModel:
        series, times = self.series, self.years - self.series.years[-1]
        terms = [
            replace(term, factor=np.repeat(term.factor, len(series.bands), axis=0))
            for term in trends.wandering_line(times, SLOPE_SD)
        ]
        by_age = trends.leading_factor(np.exp(-_age_gaps(series)), most=4)
        kinds = zip(
            ("passing", "lasting"), departure_columns(self.departures, self.years), strict=True
        )
        terms += [Term(name, np.kron(part, by_age), 1.0) for name, part in kinds if part.size]
        exposure = series.people.ravel() / PER if series.counted else np.ones(len(self.known))
        return LatentModel(
            customise(PRIORS | (AGE_PRIORS if series.by_age else {}), self.prior_settings),
            terms + (age_terms(series, times) if series.by_age else []),
            seen=self.cells(series.years)[self.known],
            observed=self.observed.values,
            offset=self.typical + np.log(exposure[self.known]),
            guess=self.rough_logs - self.typical,
            observe=self.observe,
        )

    @property
    def priors(self) -> Priors:  # type: ignore[override]
        return {**self.latent.priors, **self.latent.term_priors, **self.damping_prior}

    @property
    def damping_prior(self) -> Priors:
        """No data bear on it, so it is drawn apart from the fit."""
        return customise(DAMPING, self.prior_settings) if self.damped else {}

    def log_rates(
        self, values: Values, years: np.ndarray, ops: Ops, without: Collection[str] = ("passing",)
    ) -> Array:
        """At each age in those years. No more than everyone can die."""
        cells = self.cells(years)
        logs = self.typical + self.latent.predictor(values, cells, without)
        if self.damped and "damping" not in without:
            others = self.latent.term_priors.keys() - {"slope", "age_slope_steps"}
            ahead = np.repeat(years - self.series.years[-1], len(self.series.bands)).clip(0)
            fading = self.damped * values["damping"] * ahead + 1e-9
            lost = 1 + ops.expm1(-fading) / fading
            logs = logs - lost * self.latent.predictor(values, cells, others)
        return ops.where(logs < np.log(PER), logs, np.log(PER))

    def distribution(self, values: Values, ops: Ops) -> Distribution:
        return self.latent.distribution(values)

    @cached_property
    def _weights(self) -> dict[float, np.ndarray]:
        """Of the ages in the crude rate, for each year up to the target that has them."""
        return {
            year: weights
            for part in (self.series, self.future)
            for year, weights in zip(part.years, part.weights, strict=True)
            if year <= self.to and np.isfinite(weights).all()
        }

    def derived(self, values: Values, ops: Ops) -> dict[str, Array]:
        years, weights = np.array(list(self._weights)), np.array(list(self._weights.values()))
        over_ages = np.kron(np.eye(len(years)), np.ones((weights.shape[1], 1)))
        crude = ops.exp(self.log_rates(values, years, ops)) @ (weights.reshape(-1, 1) * over_ages)
        return {"underlying_rate": crude[:, -1:], "underlying_rate_by_year": crude}

    def axes(self) -> dict[str, Axis]:
        return {"underlying_rate_by_year": Axis("year", list(self._weights))}
