"""Find odd years and lasting steps, and the error of each year's forecast from the years before.

This is the wandering line for the rate at all ages, with normal errors and its three scales on a
grid. Everything then has a closed form, so each possible departure can be tried in turn.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from itertools import product
from typing import Literal

import numpy as np
import pandas as pd
from scipy.special import logsumexp, ndtr, softmax

from estimation.inference import trends
from estimation.inference.distributions import noise_variance
from estimation.inference.priors import Prior
from estimation.mortality.model.series import Series
from estimation.tables.units import PER

Kind = Literal["shock", "odd", "step"]
SHOCK_SD = 0.2  # the least that a year's departure is allowed
_SCALES = ("noise", "level_wander", "slope_wander")
_GRID = 3 * 0.45 ** np.arange(7)  # in units of a scale's prior
_SIZES = np.array([0.2, 0.6])  # a departure has one of these SDs
_ODDS = 0.005  # of each kind of departure, in any one year
_ODDS_AFTER_SHOCK = 0.25  # that a shock lingers, or leaves a step
_LONGEST_SPELL = 3
_FEWEST_YEARS, _MOST_YEARS = 8, 120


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
        return (
            replace(self, kind="odd" if self.kind == "step" else "step") if self.undecided else self
        )


def departure_columns(
    departures: Collection[Departure], years: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """What passes and what lasts, each as columns that standard normals multiply.

    What lasts is written as a difference of the past, so that the present keeps its meaning.
    """
    passing: list[np.ndarray] = [np.empty((len(years), 0))]
    lasting = passing.copy()
    for each in departures:
        sd, first = max(SHOCK_SD, abs(each.size)), each.years[0]
        if each.kind != "step":
            passing.append(sd * np.equal.outer(years, each.years))
            continue
        lasting.append(sd * (years < first)[:, None])
        if each.undecided:  # it may as well be the start of a new slope
            before = np.minimum(years - years[years < first].max(), 0)
            lasting.append(min(abs(each.size) / len(each.years), 0.1) * before[:, None])
    return np.hstack(passing), np.hstack(lasting)


@dataclass(frozen=True)
class Screened:
    departures: list[Departure]
    slope_doubt: float  # the present slope's SD over its size


class Screen:
    def __init__(self, series: Series, priors: Mapping[str, Prior], slope_sd: float) -> None:
        self.slope_sd = slope_sd
        years, logs, counting = _log_rates(series)
        self.years, self.logs = years, logs - logs[-1:]
        sds = np.array([priors[name].sd for name in _SCALES])
        units = np.array(list(product(_GRID, repeat=len(_SCALES))))
        # The grid is even in logs, and its lowest point stands for all that is below it.
        below = np.where(units == _GRID[-1], np.log(1.85), 0)
        self.log_prior = (np.log(units) - units**2 / 2 + below).sum(axis=1)
        scales = dict(zip(_SCALES, (units * sds).T[:, :, None, None], strict=True))
        self.covariance = np.diag(counting) + noise_variance(scales["noise"]) * np.eye(len(years))
        for term in trends.wandering_line(years - years[-1:], slope_sd):
            scale = scales[term.scale] if isinstance(term.scale, str) else term.scale
            self.covariance = self.covariance + scale**2 * (term.factor @ term.factor.T)

    def search(self, shocks: Collection[float]) -> Screened:
        """The shocks with their sizes, and then whatever else is likelier than not."""
        years, named = self.years, np.isin(self.years, list(shocks))
        fit = _Fit(self)
        for column in np.eye(len(years))[named]:
            fit.allow(column, _SIZES[-1])
        found: list[tuple[str, np.ndarray]] = []
        candidates = _candidates(years, named)
        for _ in range(len(years) // 5 if (~named).sum() >= _FEWEST_YEARS else 0):
            kinds, columns, prior_odds = map(np.array, zip(*candidates, strict=True))
            odds = fit.log_bayes_factors(columns) + np.log(prior_odds)
            if odds[best := odds.argmax()] < 0:
                break
            found.append((kinds[best], columns[best]))
            fit.allow(columns[best], _SIZES[-1])
        slope, error = fit.size(years - years[-1], self.slope_sd)
        listed = [
            Departure("shock", (year,), fit.size(1.0 * (years == year), _SIZES[-1])[0])
            for year in years[named]
        ]
        for kind, column in found:
            size, own = fit.size(column, _SIZES[-1])[0], years[(column != 0) & ~named]
            if kind == "odd":
                listed.append(Departure("odd", tuple(own), size))
            elif kind == "step":
                passing, undecided = len(own) < _LONGEST_SPELL, len(own) <= _LONGEST_SPELL
                spell = tuple(own if undecided else own[:1])
                listed.append(Departure("odd" if passing else "step", spell, size, undecided))
        return Screened(listed, error / max(abs(slope), 1e-9))

    def one_step_ahead(self, departures: Collection[Departure]) -> pd.Series:
        """By year, the chance of a lower rate, as forecast from the years before it alone."""
        allowed = np.hstack(departure_columns(departures, self.years))
        root = np.linalg.cholesky(self.covariance + allowed @ allowed.T)
        errors = np.linalg.solve(root, np.broadcast_to(self.logs[:, None], (*root.shape[:2], 1)))[
            ..., 0
        ]
        each = -(errors**2) / 2 - np.log(root.diagonal(axis1=1, axis2=2))
        weights = softmax(self.log_prior[:, None] + each.cumsum(axis=1) - each, axis=0)
        return pd.Series((weights * ndtr(errors)).sum(axis=0), self.years).iloc[2:]


class _Fit:
    """The precision of the log rates and their log probability, at each point of the grid."""

    def __init__(self, screen: Screen) -> None:
        self.logs, self.precision = screen.logs, np.linalg.inv(screen.covariance)
        spread = np.linalg.slogdet(screen.covariance)[1]
        self.log_weight = screen.log_prior - (spread + self.precision @ self.logs @ self.logs) / 2

    def _gain(self, columns: np.ndarray, sd: float) -> np.ndarray:
        weighted = columns @ self.precision
        information = (weighted * columns).sum(axis=2) * sd**2
        return ((sd * weighted @ self.logs) ** 2 / (1 + information) - np.log1p(information)) / 2

    def log_bayes_factors(self, columns: np.ndarray) -> np.ndarray:
        gains = logsumexp([self._gain(columns, sd) for sd in _SIZES], axis=0, b=1 / len(_SIZES))
        return logsumexp(gains + self.log_weight[:, None], axis=0) - logsumexp(self.log_weight)

    def allow(self, column: np.ndarray, sd: float) -> None:
        self.log_weight = self.log_weight + self._gain(column[None], sd)[:, 0]
        weighted = self.precision @ column
        share = 1 / (sd**-2 + weighted @ column)
        self.precision = (
            self.precision - share[:, None, None] * weighted[:, :, None] * weighted[:, None]
        )

    def size(self, column: np.ndarray, sd: float) -> tuple[float, float]:
        """The posterior mean and SD of a term that the covariance holds."""
        weights, weighted = softmax(self.log_weight), sd**2 * self.precision @ column
        means, variances = weighted @ self.logs, sd**2 * (1 - weighted @ column)
        mean = weights @ means
        return float(mean), float(np.sqrt(abs(weights @ (variances + (means - mean) ** 2))))


def _candidates(years: np.ndarray, named: np.ndarray) -> list[tuple[str, np.ndarray, float]]:
    """Each with its column and prior odds. A bend is tried only so that it is not taken for a
    step; the slope's own walk follows it."""
    position, found = np.arange(len(years)), []
    for start in position[~named]:
        odds = _ODDS_AFTER_SHOCK if start and named[start - 1] else _ODDS
        for end in range(start + 1, min(start + _LONGEST_SPELL + 1, len(years))):
            found.append(("odd", 1.0 * ((position >= start) & (position < end)), odds))
        if start >= _LONGEST_SPELL:
            found.append(("step", 1.0 * (position >= start), odds))
        if 2 <= start < len(years) - _LONGEST_SPELL:
            found.append(("bend", np.maximum(years - years[start], 0) / 5, _ODDS))
    return found


def _log_rates(series: Series) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The years, their log rates at one mix of ages, and the variance of counting the deaths."""
    rate = series.rate
    if series.least is not None and series.most is not None:
        rate = np.where(series.hidden, PER * (series.least + series.most) / 2 / series.people, rate)
    mixed = rate @ np.nanmean(series.weights, axis=0) if series.by_age else rate[:, 0]
    kept = np.flatnonzero(mixed >= 0 if series.counted else mixed > 0)[-_MOST_YEARS:]
    if not series.counted:
        return series.years[kept], np.log(mixed[kept]), np.zeros(len(kept))
    people = series.people[kept].sum(axis=1)
    deaths = pd.Series(mixed[kept] * people / PER + 0.5)
    # Few deaths are far from normal, so a year is given the larger of two variances.
    fewest = np.minimum(deaths, deaths.rolling(5, center=True, min_periods=1).median())
    return series.years[kept], np.log(deaths / people).to_numpy(), 1 / fewest.to_numpy()
