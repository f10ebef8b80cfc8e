"""What `predictive` leaves to chance: the trend's future, and the past that nobody surveyed."""

from dataclasses import dataclass

import numpy as np

from estimation.eradication.options import Future

# These three are our judgement.
MOST_PAST_RISK = 0.10  # annual risks much higher than this are rarely on record
_EACH_EXTREME = 0.1  # the chance of a flat past, and that of a trend that runs all the way back
_LONGEST_RUN = 80  # in years, of a trend that runs only part of the way


def drift(future: Future, draws: int, years: int, rng: np.random.Generator) -> np.ndarray:
    """How far the yearly change in log risk strays from the trend's, of shape (draws, years).

    It is a first-order autoregression: each year adds a normal step, and what was there fades.
    """
    kept_each_year = np.exp(-1 / future.wander_memory)
    strays = rng.normal(0, future.wander, (years, draws))
    for year in range(1, years):
        strays[year] += kept_each_year * strays[year - 1]
    return strays.T


def drift_limit(future: Future) -> float:
    """The SD that `drift` approaches in the long run."""
    return future.wander / np.sqrt(-np.expm1(-2 / future.wander_memory))


@dataclass(frozen=True)
class Past:
    """The years before `start`, of which a fitted curve's data say nothing."""

    start: float
    slope: np.ndarray  # of the log hazard just after the start, of shape (draws, 1)
    level: np.ndarray  # the log hazard at the start, of the same shape

    def run_back(
        self,
        logs: np.ndarray,
        years: np.ndarray,
        lengths: np.ndarray | float,
        strays: np.ndarray | float = 0.0,
    ) -> np.ndarray:
        """Log hazards with the trend carried back from the start, though not to a higher risk
        than `MOST_PAST_RISK`.

        Args:
            logs: Log hazards that are flat before the start, (draws, years).
            years: Calendar years, each of which is represented by its middle.
            lengths: For how many years the trend runs back: one number, or (draws, 1).
            strays: Added to each yearly change on the way back, (draws, years before the start).
        """
        years_ago = np.maximum(self.start - (years + 0.5), 0)
        backwards = np.flatnonzero(years_ago > 0)[::-1]
        years_run = np.minimum(years_ago[backwards], lengths)
        step_lengths = np.diff(years_run, axis=-1, prepend=0)

        draws = max(len(logs), np.size(lengths))
        change = np.zeros((draws, len(years)))
        change[:, backwards] = np.cumsum((strays - self.slope) * step_lengths, axis=1)
        most_log_hazard = np.log(-np.log1p(-MOST_PAST_RISK))
        return np.minimum(logs + change, np.maximum(most_log_hazard, logs))

    def varied(
        self,
        logs: np.ndarray,
        years: np.ndarray,
        draws: int,
        future: Future,
        rng: np.random.Generator,
    ) -> np.ndarray:
        """`logs` with a random past for each draw, as `describe` says; of shape (draws, years)."""
        # A uniform number, stretched so that it falls under 0, and over 1, in each extreme.
        reach = (rng.random((draws, 1)) - _EACH_EXTREME) / (1 - 2 * _EACH_EXTREME)
        lengths = np.where(reach > 1, np.inf, _LONGEST_RUN * np.maximum(reach, 0))
        before_start = years + 0.5 < self.start
        strays = drift(future, draws, int(before_start.sum()), rng)
        flat = np.where(before_start, self.level, logs)
        return self.run_back(flat, years, lengths, strays)

    def describe(self) -> str:
        return (
            "In predictive, the risk before the first data varies from draw to draw. It is flat "
            f"in {_EACH_EXTREME:.0%} of them, the trend runs all the way back in "
            f"{_EACH_EXTREME:.0%}, and in the rest it runs back for 0 to {_LONGEST_RUN} years, "
            "evenly. On the way it wanders as it does in the future, and never takes the risk "
            f"over {MOST_PAST_RISK:.0%}."
        )
