"""The current slope of a log rate by Bayes, averaged over the number and the places of its turns.

Given the turns and the noise, the model is linear with normal priors. So the posterior is a finite
mixture of normals, and needs no sampler.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import combinations, product

import numpy as np
from scipy.special import softmax

from estimation.inference.intervals import standard_draws
from estimation.mortality.fitting.joinpoint import are_allowed, hinges
from estimation.mortality.model.screening import Departure, departure_columns

# All of these are our judgement. Sizes are on the log scale, and slopes are a year.
MOST_YEARS = 25  # earlier ones say nothing more of the present
_ODDS_OF_TURNS = (3, 2, 1, 1)  # of none, one, two and three
_TURN_SDS = np.array([0.05, 0.2])  # of the change of slope
_LEVEL_SD = 10
_SLOPE_SD = 0.3  # before the first turn
_NOISE = 0.003 * 2.0 ** np.arange(10)  # SDs beyond sampling error, each as likely
_CORRELATIONS = {0.0: 0.5, 0.5: 0.3, 0.8: 0.2}  # of that noise from year to year, with their odds
_DRIFTS = {0.0: 0.9, 0.01: 0.1}  # SDs of a gradual yearly change of slope, with their odds
_SURE_OF_A_TURN = 0.8  # the chance from which a turn is named
_NEGLIGIBLE = 25  # in log probability, under the best point of the grid


@dataclass(frozen=True)
class CurrentTrend:
    """`slopes` are evenly spread draws. `last_turn` is the chance that it came in each year."""

    slopes: np.ndarray
    years: np.ndarray
    last_turn: np.ndarray

    def turning_year(self, level: float) -> np.ndarray | None:
        """The likeliest year of the last turn, with its limits. None if there may be no turn."""
        if self.last_turn.sum() < _SURE_OF_A_TURN:
            return None
        tails = [(1 - level) / 2, (1 + level) / 2]
        lower, upper = np.quantile(self.years, tails, weights=self.last_turn, method="inverted_cdf")
        likeliest = self.years[self.last_turn.argmax()]
        return np.array([likeliest, min(lower, likeliest), max(upper, likeliest)])


@cache
def _sets_of_turns(years: int) -> list[np.ndarray]:
    """For each possible number of turns, every set of places, of shape (sets, turns)."""
    found = [np.zeros((1, 0), int)]
    for count in range(1, len(_ODDS_OF_TURNS)):
        places = np.array(list(combinations(range(years), count)))
        found.append(places[are_allowed(places, years)] if len(places) else places)
    return [places for places in found if len(places)]


def current_trend(
    years: np.ndarray, logs: np.ndarray, variances: np.ndarray, departures: Sequence[Departure]
) -> CurrentTrend:
    """`variances` are those of sampling. An undecided departure is as likely there as not."""
    covariances, with_slope, slope_variances, log_priors = _grid(years, variances, departures)
    logs = logs - logs.mean()
    # Everything that the sets of turns need, as cross products under each precision of the grid.
    columns = np.column_stack([hinges(years), logs])
    columns = np.concatenate([np.tile(columns, (len(log_priors), 1, 1)), with_slope[..., None]], 2)
    roots = np.linalg.cholesky(covariances)
    whitened = np.linalg.solve(roots, columns)
    products = whitened.transpose(0, 2, 1) @ whitened
    log_priors = log_priors - np.log(roots.diagonal(axis1=1, axis2=2)).sum(axis=1)
    # A turn adds to the slope, so its covariance with the slope's residual is 1 less than this.
    products[:, :-2, -1] -= 1
    products[:, -1, :-2] -= 1

    parts = []
    for turns in _sets_of_turns(len(years)):
        for sd in _TURN_SDS:
            log_fit, means, explained = _given_turns(products, turns, sd)
            last = turns[:, -1] if turns.size else np.array([-1])
            log_weights = (
                log_priors[:, None] + log_fit + np.log(_ODDS_OF_TURNS[turns.shape[1]] / len(turns))
            )
            sds = np.sqrt(np.maximum(slope_variances[:, None] - explained, 0))
            parts.append(
                [part.ravel() for part in np.broadcast_arrays(log_weights, means, sds, last)]
            )
    log_weights, means, sds, last = np.concatenate(parts, axis=1)
    weights = softmax(log_weights)
    last_turn = np.bincount(last.astype(int) + 1, weights, len(years) + 1)[1:]
    return CurrentTrend(_even_draws(weights, means, sds), years, last_turn)


def _grid(
    years: np.ndarray, variances: np.ndarray, departures: Sequence[Departure]
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """At each point of the grid, the model without turns.

    Returns the logs' covariance, their covariance with the last year's slope, that slope's
    variance, and the point's log prior.
    """
    times = years - years[-1]
    line = _LEVEL_SD**2 + _SLOPE_SD**2 * np.outer(times, times) + np.diag(variances)
    # In a gradual change, the slope takes a small step after every year but the first and the last.
    step_sds = np.sqrt(np.diff(years)[1:])
    steps = hinges(years)[:, 1:-1] * step_sds
    decided = [departure for departure in departures if not departure.undecided]
    readings = [departures] if len(decided) == len(departures) else [departures, decided]
    allowed = [np.hstack(departure_columns(reading, years)) for reading in readings]
    apart = np.abs(times[:, None] - times)

    points = []
    for columns, noise, correlation, drift in product(allowed, _NOISE, _CORRELATIONS, _DRIFTS):
        covariance = line + columns @ columns.T + drift**2 * steps @ steps.T
        points.append(
            (
                covariance + noise**2 * correlation**apart,
                _SLOPE_SD**2 * times + drift**2 * steps @ step_sds,
                _SLOPE_SD**2 + drift**2 * step_sds @ step_sds,
                np.log(_CORRELATIONS[correlation] * _DRIFTS[drift]),
            )
        )
    covariances, with_slope, slope_variances, log_priors = map(np.array, zip(*points, strict=True))
    return covariances, with_slope, slope_variances, log_priors


def _given_turns(
    products: np.ndarray, turns: np.ndarray, sd: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each point of the grid and set of turns: the log likelihood, and the slope's posterior.

    That is its mean, and how much of its prior variance the data explain. Each turn's size is
    integrated out by one step of Gaussian elimination.
    """
    count = turns.shape[1]
    places = [*turns.T, np.array([-2]), np.array([-1])]  # the turns, the logs and the slope
    table = {
        (row, column): products[:, places[row], places[column]]
        for row in range(count + 2)
        for column in range(row, count + 2)
    }
    log_determinant = 0.0
    for turn in range(count):
        pivot = table[turn, turn] + 1 / sd**2
        log_determinant = log_determinant + np.log(pivot * sd**2)
        for row, column in table:
            if row > turn:
                table[row, column] = (
                    table[row, column] - table[turn, row] * table[turn, column] / pivot
                )
    log_fit = -(table[count, count] + log_determinant) / 2
    return log_fit, table[count, count + 1], table[count + 1, count + 1]


def _even_draws(weights: np.ndarray, means: np.ndarray, sds: np.ndarray) -> np.ndarray:
    """Draws from a mixture of normals that take no seed."""
    likely = np.flatnonzero(weights > weights.max() * np.exp(-_NEGLIGIBLE))
    likely = likely[np.argsort(means[likely])]
    scores = standard_draws(1)[:, 0]
    shares = (np.arange(len(scores)) + 0.5) / len(scores)
    picked = likely[np.searchsorted(weights[likely].cumsum() / weights[likely].sum(), shares)]
    return means[picked] + sds[picked] * scores
