"""Find odd years and lasting steps, and the error of each year's forecast from the years before.

This is the wandering line for the rate at all ages, with normal errors and its three scales on a
grid. Everything then has a closed form, so each possible departure can be tried in turn. A
departure is a column with a value for each year, times a size that has a normal prior.
"""

from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from itertools import product
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import logsumexp, ndtr, softmax

from estimation.inference import trends
from estimation.inference.distributions import noise_variance
from estimation.inference.priors import Prior
from estimation.mortality.model.series import Series
from estimation.tables.units import PER

Kind = Literal["shock", "odd", "step", "disaster"]
_SCALES = ("noise", "level_wander", "slope_wander")
# All these numbers are our judgement. Sizes are on the log scale.
SHOCK_SD = 0.2  # the least that a year's departure is allowed
_MOST_SLOPE_SD = 0.1  # of the new slope that an undecided step may be the start of
_GRID = 3 * 0.45 ** np.arange(7)  # in units of a scale's prior, and even in logs
# The factors by which a series may be rougher than its priors say, and the odds of each.
ROUGHNESS_ODDS = {1: 1, 3: 0.1, 9: 0.05, 27: 0.025}
_ROUGH_GRID = 3 * 0.45 ** np.arange(-4, 7)  # the same grid, carried up to the roughest
_LOWEST_POINT_WEIGHT = 1.85  # about 1 / (1 - 0.45), as it stands for all that is below it too
_SIZES = np.array([0.2, 0.6])  # a candidate has one of these SDs
_ACCEPTED_SD = _SIZES[-1]
_ODDS = 0.005  # of each kind of departure, in any one year
_ODDS_AFTER_SHOCK = 0.25  # that a shock lingers, or leaves a step
_LONGEST_SPELL = 3  # of odd years
_BEND_YEARS = 5  # in which a bend grows to the size of a step
_YEARS_A_DEPARTURE = 5  # at most one is found for so many years
_FEWEST_YEARS = 8  # free of shocks, for a search to be made
_MOST_YEARS = 120
_NEARBY_YEARS = 5  # whose median count is set against a year's own


@dataclass(frozen=True)
class Departure:
    """From the trend, in `years`. A shock is named by the user; a step lasts from its first year.

    `size` is on the log scale. It is `undecided` if too few years follow to show whether it lasts.
    """

    kind: Kind
    years: tuple[float, ...]
    size: float
    undecided: bool = False

    def otherwise(self) -> "Departure":
        """The other reading of one that is undecided."""
        if not self.undecided:
            return self
        return replace(self, kind="odd" if self.kind == "step" else "step")


def departure_columns(
    departures: Collection[Departure], years: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """What passes and what lasts, each of shape (years, columns), for standard normals to multiply.

    What lasts is written as a difference of the past, so that the present keeps its meaning.
    """
    passing: list[np.ndarray] = [np.empty((len(years), 0))]
    lasting: list[np.ndarray] = [np.empty((len(years), 0))]
    for departure in departures:
        if departure.kind == "disaster":  # its year is left out of the fit
            continue
        sd = max(SHOCK_SD, abs(departure.size))
        if departure.kind != "step":
            passing.append(sd * np.equal.outer(years, departure.years))
            continue
        before = years < departure.years[0]
        lasting.append(sd * before[:, None])
        if departure.undecided:  # it may as well be the start of a new slope
            slope_sd = min(abs(departure.size) / len(departure.years), _MOST_SLOPE_SD)
            years_before = np.minimum(years - years[before].max(), 0)
            lasting.append(slope_sd * years_before[:, None])
    return np.hstack(passing), np.hstack(lasting)


@dataclass(frozen=True)
class Screened:
    departures: list[Departure]
    slope_doubt: float  # the present slope's SD over its size
    roughness: float  # the posterior's geometric mean of the factor on the long-tailed priors


class _Candidate(NamedTuple):
    kind: Literal["odd", "step", "bend"]
    column: np.ndarray
    prior_odds: float


class Screen:
    """The log rates, less the last of them, and their covariance at each point of the grid."""

    def __init__(
        self,
        series: Series,
        priors: Mapping[str, Prior],
        slope_sd: float,
        long_tailed: Collection[str] = (),
    ) -> None:
        """The priors that are named in `long_tailed` share one factor, from `ROUGHNESS_ODDS`."""
        years, logs, counting_variance = _log_rates(series)
        self.years = years
        self.logs = logs - logs[-1:]
        self.slope_sd = slope_sd

        grid, self.log_prior, self.log_roughness = _grid(long_tailed)

        scales = {name: grid[:, i, None, None] * priors[name].sd for i, name in enumerate(_SCALES)}
        noise = noise_variance(scales["noise"]) * np.eye(len(years))
        self.covariance = np.diag(counting_variance) + noise
        for term in trends.wandering_line(years - years[-1:], slope_sd):
            scale = scales[term.scale] if isinstance(term.scale, str) else term.scale
            self.covariance = self.covariance + scale**2 * (term.factor @ term.factor.T)

    def search(self, shocks: Collection[float]) -> Screened:
        """The shocks with their sizes, and then whatever else is likelier than not."""
        years = self.years
        is_shock = np.isin(years, list(shocks))
        shock_columns = np.eye(len(years))[is_shock]
        fit = _GridFit(self)
        for column in shock_columns:
            fit.allow(column, _ACCEPTED_SD)
        accepted = _accept_likeliest(fit, years, is_shock)

        departures = []
        for year, column in zip(years[is_shock], shock_columns, strict=True):
            size, _ = fit.size(column, _ACCEPTED_SD)
            departures.append(Departure("shock", (year,), size))
        for candidate, times in accepted:
            size, _ = fit.size(candidate.column, _ACCEPTED_SD * times**0.5)
            affected = tuple(years[(candidate.column != 0) & ~is_shock])
            if candidate.kind == "odd":
                departures.append(Departure("odd", affected, size))
            elif candidate.kind == "step":
                departures.append(_step(affected, size))
        slope, slope_error = fit.size(years - years[-1], self.slope_sd)
        roughness = np.exp(softmax(fit.log_weight) @ self.log_roughness)
        return Screened(departures, slope_error / max(abs(slope), 1e-9), float(roughness))

    def one_step_ahead(self, departures: Collection[Departure]) -> pd.Series:
        """By year, the chance of a lower rate, as forecast from the years before it alone.

        Cholesky's factor turns the log rates into such forecasts' standardised errors. The first
        two years are left out, since it takes two to fix a line.
        """
        allowed = np.hstack(departure_columns(departures, self.years))
        root = np.linalg.cholesky(self.covariance + allowed @ allowed.T)
        logs = np.broadcast_to(self.logs[:, None], (*root.shape[:2], 1))
        errors = np.linalg.solve(root, logs)[..., 0]
        log_density = -(errors**2) / 2 - np.log(root.diagonal(axis1=1, axis2=2))
        # Each year weights the grid by the years before it.
        log_weights = self.log_prior[:, None] + log_density.cumsum(axis=1) - log_density
        chances = (softmax(log_weights, axis=0) * ndtr(errors)).sum(axis=0)
        return pd.Series(chances, self.years).iloc[2:]


def _grid(long_tailed: Collection[str]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The three scales at each point, its log prior, and the mean log roughness given that point.

    Scales are in units of their priors. Each weight is a half-normal's density over the log scale.
    """
    is_long = np.isin(_SCALES, list(long_tailed))
    grid = np.array(list(product(*(_ROUGH_GRID if long else _GRID for long in is_long))))
    lowest = np.where(grid == _GRID[-1], np.log(_LOWEST_POINT_WEIGHT), 0)
    odds = ROUGHNESS_ODDS if long_tailed else {1: 1}
    by_roughness = []
    for roughness, prior_odds in odds.items():
        scales = grid / np.where(is_long, roughness, 1)
        log_density = (np.log(scales) - scales**2 / 2 + lowest).sum(axis=1)
        by_roughness.append(log_density + np.log(prior_odds))
    log_roughness = np.log(list(odds)) @ softmax(by_roughness, axis=0)
    return grid, logsumexp(by_roughness, axis=0), log_roughness


class _GridFit:
    """The precision of the log rates and their log probability, at each point of the grid."""

    def __init__(self, screen: Screen) -> None:
        self.logs = screen.logs
        self.precision = np.linalg.inv(screen.covariance)
        _, log_determinant = np.linalg.slogdet(screen.covariance)
        misfit = self.precision @ self.logs @ self.logs
        self.log_weight = screen.log_prior - (log_determinant + misfit) / 2

    def _gain(self, columns: np.ndarray, sd: float) -> np.ndarray:
        """The rise in log probability from adding each column alone, of shape (grid, columns)."""
        weighted = columns @ self.precision
        information = (weighted * columns).sum(axis=2) * sd**2
        return ((sd * weighted @ self.logs) ** 2 / (1 + information) - np.log1p(information)) / 2

    def log_bayes_factors(self, columns: np.ndarray) -> np.ndarray:
        """The evidence for each column, averaged over the grid and over `_SIZES`."""
        gains = logsumexp([self._gain(columns, sd) for sd in _SIZES], axis=0, b=1 / len(_SIZES))
        return logsumexp(gains + self.log_weight[:, None], axis=0) - logsumexp(self.log_weight)

    def allow(self, column: np.ndarray, sd: float) -> None:
        """Add a departure to the covariance, by Sherman and Morrison's update of its inverse."""
        self.log_weight = self.log_weight + self._gain(column[None], sd)[:, 0]
        weighted = self.precision @ column
        variance = 1 / (sd**-2 + weighted @ column)
        explained = variance[:, None, None] * weighted[:, :, None] * weighted[:, None]
        self.precision = self.precision - explained

    def size(self, column: np.ndarray, sd: float) -> tuple[float, float]:
        """The posterior mean and SD of a term that the covariance holds."""
        weighted = sd**2 * self.precision @ column
        means = weighted @ self.logs
        variances = sd**2 * (1 - weighted @ column)
        weights = softmax(self.log_weight)
        mean = weights @ means
        variance = weights @ (variances + (means - mean) ** 2)
        return float(mean), float(np.sqrt(abs(variance)))


def _accept_likeliest(
    fit: _GridFit, years: np.ndarray, is_shock: np.ndarray
) -> list[tuple[_Candidate, int]]:
    """Allow the likeliest candidate in `fit`, again and again, while it is likelier than not.

    Returns each with the times that it was allowed, which is several for a very large one.
    """
    if (~is_shock).sum() < _FEWEST_YEARS:
        return []
    candidates = _candidates(years, is_shock)
    columns = np.array([candidate.column for candidate in candidates])
    log_prior_odds = np.log([candidate.prior_odds for candidate in candidates])
    accepted: Counter[int] = Counter()
    for _ in range(len(years) // _YEARS_A_DEPARTURE):
        log_odds = fit.log_bayes_factors(columns) + log_prior_odds
        best = log_odds.argmax()
        if log_odds[best] < 0:
            break
        accepted[int(best)] += 1
        fit.allow(columns[best], _ACCEPTED_SD)
    return [(candidates[place], times) for place, times in accepted.items()]


def _candidates(years: np.ndarray, is_shock: np.ndarray) -> list[_Candidate]:
    """A bend is tried only so that it is not taken for a step; the slope's own walk follows it."""
    position = np.arange(len(years))
    candidates = []
    for start in position[~is_shock]:
        follows_shock = start > 0 and is_shock[start - 1]
        odds = _ODDS_AFTER_SHOCK if follows_shock else _ODDS
        for end in range(start + 1, min(start + _LONGEST_SPELL + 1, len(years))):
            spell = (position >= start) & (position < end)
            candidates.append(_Candidate("odd", spell.astype(float), odds))
        if start >= _LONGEST_SPELL:
            candidates.append(_Candidate("step", (position >= start).astype(float), odds))
        if 2 <= start < len(years) - _LONGEST_SPELL:
            bend = np.maximum(years - years[start], 0) / _BEND_YEARS
            candidates.append(_Candidate("bend", bend, _ODDS))
    return candidates


def _step(years_since: tuple[float, ...], size: float) -> Departure:
    """A step near the end may yet pass. For one or two years, it is taken to."""
    if len(years_since) < _LONGEST_SPELL:
        return Departure("odd", years_since, size, undecided=True)
    if len(years_since) == _LONGEST_SPELL:
        return Departure("step", years_since, size, undecided=True)
    return Departure("step", years_since[:1], size)


def _log_rates(series: Series) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The years, their log rates at one mix of ages, and the variance of counting the deaths."""
    rate = series.rate
    if series.least is not None and series.most is not None:
        middle = PER * (series.least + series.most) / 2 / series.people
        rate = np.where(series.hidden, middle, rate)
    all_ages = rate[:, 0]
    if series.by_age:
        all_ages = rate @ np.nanmean(series.weights, axis=0)
    if not series.counted:
        kept = np.flatnonzero(all_ages > 0)[-_MOST_YEARS:]
        return series.years[kept], np.log(all_ages[kept]), np.zeros(len(kept))

    kept = np.flatnonzero(all_ages >= 0)[-_MOST_YEARS:]
    people = series.people[kept].sum(axis=1)
    deaths = pd.Series(all_ages[kept] * people / PER + 0.5)  # half a death gives a zero a log
    # Few deaths are far from normal, so a year is given the larger of two variances.
    nearby = deaths.rolling(_NEARBY_YEARS, center=True, min_periods=1).median()
    fewest = np.minimum(deaths, nearby)
    return series.years[kept], np.log(deaths / people).to_numpy(), 1 / fewest.to_numpy()
