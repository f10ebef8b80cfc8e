"""What `predictive` leaves to chance: the trend's future, and the past that nobody surveyed."""

from dataclasses import dataclass

import numpy as np

from estimation.eradication.options import Future

MOST_PAST_RISK = 0.10  # annual risks much higher than this are rarely on record
_EACH_EXTREME = 0.1  # the chance of a flat past, and that of a trend that runs all the way back
_LONGEST_RUN = 80  # in years, of a trend that runs only part of the way


def drift(future: Future, draws: int, years: int, rng: np.random.Generator) -> np.ndarray:
    """How far the yearly change in log risk strays from the trend's, year after year.

    Each year adds a random step, and what was there fades. So it has a limit: `drift_limit`.
    """
    strayed = rng.normal(0, future.wander, (years, draws))
    for year in range(1, years):
        strayed[year] += np.exp(-1 / future.wander_memory) * strayed[year - 1]
    return strayed.T


def drift_limit(future: Future) -> float:
    return future.wander / np.sqrt(-np.expm1(-2 / future.wander_memory))


@dataclass(frozen=True)
class Past:
    """The years before `start`, of which a fitted curve's data say nothing."""

    start: float
    slope: np.ndarray  # each draw's, in the first year after that
    level: np.ndarray  # and its log hazard at the start

    def run_back(
        self,
        logs: np.ndarray,
        years: np.ndarray,
        lengths: np.ndarray | float,
        strays: np.ndarray | float = 0.0,
    ) -> np.ndarray:
        """`logs` that are flat before the start, with the trend carried back `lengths` years."""
        ago = np.maximum(self.start - (years + 0.5), 0)
        before = np.flatnonzero(ago > 0)[::-1]
        steps = np.diff(np.minimum(ago[before], lengths), axis=-1, prepend=0)
        moved = np.zeros((max(len(logs), np.size(lengths)), len(years)))
        moved[:, before] = np.cumsum((strays - self.slope) * steps, axis=1)
        ceiling = np.maximum(np.log(-np.log1p(-MOST_PAST_RISK)), logs)
        return np.minimum(logs + moved, ceiling)

    def varied(
        self,
        logs: np.ndarray,
        years: np.ndarray,
        draws: int,
        future: Future,
        rng: np.random.Generator,
    ) -> np.ndarray:
        place = (rng.random((draws, 1)) - _EACH_EXTREME) / (1 - 2 * _EACH_EXTREME)
        lengths = np.where(place > 1, np.inf, _LONGEST_RUN * np.maximum(place, 0))
        strays = drift(future, draws, int((years + 0.5 < self.start).sum()), rng)
        flat = np.where(years + 0.5 < self.start, self.level, logs)
        return self.run_back(flat, years, lengths, strays)

    def describe(self) -> str:
        return (
            "In predictive, the risk before the first data varies from draw to draw. It is flat "
            f"in {_EACH_EXTREME:.0%} of them, the trend runs all the way back in "
            f"{_EACH_EXTREME:.0%}, and in the rest it runs back for 0 to {_LONGEST_RUN} years, "
            "evenly. On the way it wanders as it does in the future, and never takes the risk "
            f"over {MOST_PAST_RISK:.0%}."
        )
