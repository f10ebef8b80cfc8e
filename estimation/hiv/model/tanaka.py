"""Tanaka's sums: the people infected in a year, counted from the reports around it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Sums:
    """`weights[j - 1]` is the share of those found by a test in j years who are infected now."""

    window: int
    weights: Sequence[float] | None
    deaths: float | None

    @property
    def shares(self) -> np.ndarray:
        even = 1 - np.arange(1, self.window) / self.window
        return even if self.weights is None else np.array(self.weights)

    @property
    def reach(self) -> int:
        """How many later years of reports a year's sums need."""
        return max(self.window, len(self.shares))

    def __call__(self, hiv: np.ndarray, aids: np.ndarray) -> dict[str, np.ndarray]:
        """From reports of shape (draws, years + reach), each quantity of shape (draws, years)."""
        count = hiv.shape[1] - self.reach
        ahead = np.arange(hiv.shape[1])[:, None] - np.arange(count)  # report's year less year K
        soon = (ahead >= 1) & (ahead <= self.window)
        by_test = np.r_[0, self.shares, 0][ahead.clip(0, len(self.shares) + 1)]
        tested, counted = np.nan_to_num(hiv), np.nan_to_num(aids)
        a = np.where(np.isnan(aids) @ soon, np.nan, counted @ soon)
        b = tested @ ((ahead <= 0) & (ahead > -self.window))
        c = tested @ by_test
        total = a + b + c
        new = np.diff(total, prepend=np.nan)
        earlier = np.pad(new, ((0, 0), (self.window, 0)), constant_values=np.nan)[:, :count]
        found = {
            "undetected": a,
            "detected": b,
            "future_detected": c,
            "infected": total,
            "undiagnosed": a + c,
            "new_infections": new,
            "detected_share": _ratio(b, total),
            "infections_per_undiagnosed": _ratio(new, a + c),
            "aids_share": _ratio(aids[:, :count], earlier),
        }
        if self.deaths is not None:  # the deaths are those up to the last year
            ever = (tested + counted)[:, :count].sum(axis=1) + (a + c)[:, -1] - self.deaths
            found["living"] = np.where(np.arange(count) == count - 1, ever[:, None], np.nan)
        return found


def _ratio(part: np.ndarray, whole: np.ndarray) -> np.ndarray:
    return part / np.where(whole > 0, whole, np.nan)


def grown(counts: np.ndarray, growth: float, years: int) -> np.ndarray:
    return np.r_[counts, counts[-1] * (1 + growth) ** np.arange(1, years + 1)][None]
