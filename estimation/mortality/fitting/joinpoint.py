"""Joinpoint regression: a continuous line through log rates, which bends in some of their years.

The model and its intervals are those of Kim, Fay, Feuer and Midthune (Stat Med 2000). The number of
bends is chosen by the weighted BIC (Kim et al., J Appl Stat 2023). The search is exact, by the
dynamic programme of Fearnhead, Maidstone and Letchford (J Comput Graph Stat 2019).

Throughout, a bend is given by its place among the years.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np
from scipy.special import fdtri

from estimation.inference.intervals import critical_value

# Two years lie before the first bend, after the last, and between any two.
_FROM_THE_ENDS = 2
_APART = 3
_MOST_BENDS = 5  # with one more for each five years from the seventh, as the NCI advises
_FEWEST_PRUNED = 2000  # lines, under which keeping them all is quicker
_NEIGHBOURS_MOVE = range(-3, 4)  # places, while a bend's own place is profiled
_PERFECT = 1e-12  # a mean square under this is rounding


def room_for_bends(years: int) -> int:
    """The most that leave a residual degree of freedom for the intervals."""
    return max((years - 3) // _APART, 0)


def usual_most_bends(years: int) -> int:
    return int(np.clip((years - 2) // 5, 0, _MOST_BENDS))


def are_allowed(bends: np.ndarray, years: int) -> np.ndarray:
    """For each row of bends, whether they keep their distances."""
    is_inside = (bends >= _FROM_THE_ENDS) & (bends < years - _FROM_THE_ENDS)
    return np.asarray(is_inside.all(axis=1) & (np.diff(bends) >= _APART).all(axis=1))


def hinges(years: np.ndarray) -> np.ndarray:
    """A column for each place: the years since that place, or 0 before it."""
    return np.maximum(years[:, None] - years, 0)


class _Lines(NamedTuple):
    """Bent lines up to their last bend. With the value v there, each costs a v^2 + b v + c."""

    bends: np.ndarray  # of shape (lines, bends so far + 1); each starts at place 0
    a: np.ndarray
    b: np.ndarray
    c: np.ndarray

    def only(self, kept: np.ndarray) -> "_Lines":
        return _Lines(*(values[kept] for values in self))


@dataclass(frozen=True)
class Points:
    """Log rates with their weights, which are in proportion to their precisions."""

    years: np.ndarray
    logs: np.ndarray
    weights: np.ndarray

    def __len__(self) -> int:
        return len(self.years)

    def part(self, rows: slice) -> "Points":
        return Points(self.years[rows], self.logs[rows], self.weights[rows])

    @cached_property
    def _beyond_a_line(self) -> np.ndarray:
        """The weighted cross products of the hinges and the logs, less what one line explains."""
        roots = np.sqrt(self.weights)[:, None]
        line, _ = np.linalg.qr(roots * np.vander(self.years - self.years.mean(), 2))
        columns = roots * np.column_stack([hinges(self.years), self.logs])
        residuals = columns - line @ (line.T @ columns)
        return residuals.T @ residuals

    def squares(self, bends: np.ndarray) -> np.ndarray:
        """The least weighted sum of squares for each row of bends."""
        products = self._beyond_a_line
        with_logs = products[bends, -1]
        solved = np.linalg.solve(products[bends[:, :, None], bends[:, None]], with_logs[..., None])
        return np.maximum(products[-1, -1] - (with_logs * solved[..., 0]).sum(axis=1), 0)

    def line(self) -> tuple[float, float]:
        """One straight line's sum of squares, and the variance of its slope for a unit scatter."""
        times = self.years - np.average(self.years, weights=self.weights)
        logs = self.logs - np.average(self.logs, weights=self.weights)
        spread = self.weights @ times**2
        return max(
            self.weights @ logs**2 - (self.weights @ (times * logs)) ** 2 / spread, 0
        ), 1 / spread

    @cached_property
    def _segment_sums(self) -> np.ndarray:
        """What a segment from one place to a later one adds to the cost, of shape (6, from, to).

        The segment holds the years after its start. Its line runs from the value u to the value v,
        and the sums multiply u^2, u v, v^2, u, v and 1.
        """
        since = self.years - self.years[:, None]  # by start, and then by year
        logs = self.logs - np.average(self.logs, weights=self.weights)
        weights = self.weights * (since > 0)
        terms = (1, since, since**2, logs, logs * since, logs**2)
        w, wt, wtt, wy, wyt, wyy = (np.cumsum(weights * term, axis=1) for term in terms)
        length = np.where(since > 0, since, 1)
        wt, wtt, wyt = wt / length, wtt / length**2, wyt / length
        return np.array([w - 2 * wt + wtt, 2 * (wt - wtt), wtt, -2 * (wy - wyt), -2 * wyt, wyy])

    def _extended(self, lines: _Lines, ends: np.ndarray) -> _Lines:
        """Give each line one more segment, and take the best value at its start."""
        uu, uv, vv, u, v, one = self._segment_sums[:, lines.bends[:, -1], ends]
        a = lines.a + uu
        b = lines.b + u
        return _Lines(
            np.column_stack([lines.bends, ends]),
            vv - uv**2 / (4 * a),
            v - uv * b / (2 * a),
            lines.c + one - b**2 / (4 * a),
        )

    def best_bends(self, most: int) -> list[np.ndarray]:
        """The best places for each number of bends, from none up to `most`."""
        first = self.logs[:1] - np.average(self.logs, weights=self.weights)
        weight = self.weights[:1]
        lines = _Lines(np.zeros((1, 1), int), weight, -2 * weight * first, weight * first**2)
        places = np.arange(len(self) - _FROM_THE_ENDS)
        best = []
        for count in range(most + 1):
            whole = self._extended(lines, np.full(len(lines.a), len(self) - 1))
            best.append(lines.bends[np.argmin(whole.c - whole.b**2 / (4 * whole.a)), 1:])
            if count < most:
                if len(lines.a) > _FEWEST_PRUNED:
                    lines = _pruned(lines)
                least_step = _APART if count else _FROM_THE_ENDS
                which, ends = np.nonzero(places >= lines.bends[:, -1:] + least_step)
                lines = self._extended(lines.only(which), ends)
        return best


def _pruned(lines: _Lines) -> _Lines:
    """Keep the lines that are the cheapest for some value at their last bend."""
    kept = []
    for place in np.unique(lines.bends[:, -1]):
        rivals = np.flatnonzero(lines.bends[:, -1] == place)
        kept.append(rivals[_lower_envelope(lines.a[rivals], lines.b[rivals], lines.c[rivals])])
    return lines.only(np.concatenate(kept))


def _lower_envelope(a: np.ndarray, b: np.ndarray, c: np.ndarray) -> np.ndarray:
    """The parabolas a v^2 + b v + c that are the lowest somewhere, found from left to right."""
    lowest = np.lexsort((c, -b, a))[0]
    found = [lowest]
    value = -np.inf
    while True:
        da, db, dc = a - a[lowest], b - b[lowest], c - c[lowest]
        with np.errstate(all="ignore"):
            root = np.sqrt(db**2 - 4 * da * dc)
            # Where each gap to the lowest turns negative, in the form that loses no digits.
            crossings = np.where(db > 0, (-db - root) / (2 * da), 2 * dc / (root - db))
        crossings = np.where(crossings > value, crossings, np.inf)
        lowest = crossings.argmin()
        value = crossings[lowest]
        if value == np.inf:
            return np.unique(found)
        found.append(lowest)


@dataclass(frozen=True)
class Joinpoints:
    """The best line with these bends. Each change is an array of the estimate and its limits."""

    points: Points
    bends: np.ndarray

    @property
    def ends(self) -> np.ndarray:
        """The places at which the segments start and end."""
        return np.r_[0, self.bends, len(self.points) - 1]

    @cached_property
    def squares(self) -> float:
        return max(
            self.points.squares(self.bends[None]).item(), _PERFECT * self.points.weights.sum()
        )

    @cached_property
    def fitted(self) -> np.ndarray:
        points = self.points
        columns = np.column_stack([np.ones(len(points)), hinges(points.years)[:, self.ends[:-1]]])
        roots = np.sqrt(points.weights)
        return columns @ np.linalg.lstsq(roots[:, None] * columns, roots * points.logs)[0]

    @property
    def slopes(self) -> np.ndarray:
        return np.diff(self.fitted[self.ends]) / np.diff(self.points.years[self.ends])

    @property
    def df(self) -> int:
        return len(self.points) - 3 * len(self.bends) - 2

    @cached_property
    def errors(self) -> np.ndarray:
        """Of the slopes: from a separate line through each segment, without the bends' years."""
        cuts = [-1, *self.bends, len(self.points)]
        lines = [self.points.part(slice(start + 1, end)).line() for start, end in pairwise(cuts)]
        squares, unit_variances = np.array(lines).T
        return np.sqrt(unit_variances * squares.sum() / self.df)

    @property
    def weighted_bic(self) -> float:
        """A bend that stands out within its two segments is charged more, as in Kim et al."""
        clearest = 0.0
        for start, bend, end in zip(self.ends, self.bends, self.ends[2:], strict=False):
            first = start + (start > 0)
            near = self.points.part(slice(first, end + 1))
            straight, _ = near.line()
            bent = near.squares(np.array([[bend - first]])).item()
            clearest = max(clearest, 1 - bent / straight if straight > 0 else 0)
        count = len(self.points)
        parameters = (2 + clearest) * len(self.bends) + 2
        return float(np.log(self.squares / count) + parameters * np.log(count) / count)

    def segment_changes(self, level: float) -> np.ndarray:
        """Of shape (3, segments)."""
        margins = critical_value(level, self.df) * self.errors
        return np.expm1([self.slopes, self.slopes - margins, self.slopes + margins])

    def average_change(self, level: float) -> np.ndarray:
        """The segments count by their lengths. With bends, the interval is normal, as the NCI's."""
        lengths = np.diff(self.points.years[self.ends])
        shares = lengths / lengths.sum()
        critical = critical_value(level, np.inf if len(self.bends) else self.df)
        margin = critical * np.sqrt(shares**2 @ self.errors**2)
        return np.expm1(shares @ self.slopes + np.array([0, -margin, margin]))

    def turning_years(self, level: float) -> np.ndarray:
        """Of shape (3, bends). The limits are Lerman's (Appl Stat 1980), by an F test of each year.

        While one bend moves, its two neighbours may move by up to three places.
        """
        count = len(self.bends)
        df = len(self.points) - 2 * count - 2
        most_squares = self.squares * (1 + max(count, 1) * fdtri(max(count, 1), df, level) / df)
        found = np.zeros((3, count))
        for number, bend in enumerate(self.bends):
            choices = [[other] for other in self.bends]
            for neighbour in {number - 1, number + 1} & set(range(count)):
                choices[neighbour] = [self.bends[neighbour] + step for step in _NEIGHBOURS_MOVE]
            choices[number] = list(range(len(self.points)))
            tried = np.array(list(product(*choices)))
            tried = tried[are_allowed(tried, len(self.points))]
            possible = tried[self.points.squares(tried) <= most_squares, number]
            found[:, number] = self.points.years[[bend, possible.min(), possible.max()]]
        return found


def fit_joinpoints(points: Points, bends: int | None = None) -> Joinpoints:
    """With so many bends, or else with the number that has the least weighted BIC."""
    most = usual_most_bends(len(points)) if bends is None else bends
    fits = [Joinpoints(points, places) for places in points.best_bends(most)]
    return fits[-1] if bends is not None else min(fits, key=lambda fit: fit.weighted_bic)
