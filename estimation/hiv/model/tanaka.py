"""Tanaka's sums: the people infected in a year, counted from the reports around it.

For year K, Tanaka (2009) forms three sums, here with his window of ten years.

    A, `undetected`: the AIDS reports of K + 1 to K + 10.
    B, `detected`: the HIV reports of K - 9 to K.
    C, `future_detected`: the HIV reports of each later year K + j, times 1 - j / 10.
"""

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
        """The weights, or else the paper's, which fall evenly through the window."""
        if self.weights is not None:
            return np.array(self.weights)
        return 1 - np.arange(1, self.window) / self.window

    @property
    def reach(self) -> int:
        """How many later years of reports a year's sums need."""
        return max(self.window, len(self.shares))

    def __call__(self, hiv: np.ndarray, aids: np.ndarray) -> dict[str, np.ndarray]:
        """From reports of shape (draws, years + reach), each quantity of shape (draws, years)."""
        years = hiv.shape[1] - self.reach
        # These matrices have a row for each year of reports, and a column for each year K.
        ahead = np.arange(hiv.shape[1])[:, None] - np.arange(years)
        in_a = (ahead >= 1) & (ahead <= self.window)
        in_b = (ahead <= 0) & (ahead > -self.window)
        share_in_c = np.r_[0, self.shares, 0][ahead.clip(0, len(self.shares) + 1)]

        # Before HIV reports begin, nobody is tested. Before AIDS reports do, A is unknown.
        hiv_known = np.nan_to_num(hiv)
        aids_known = np.nan_to_num(aids)
        a = np.where(np.isnan(aids) @ in_a, np.nan, aids_known @ in_a)
        b = hiv_known @ in_b
        c = hiv_known @ share_in_c

        infected = a + b + c
        undiagnosed = a + c
        new = np.diff(infected, prepend=np.nan)
        padded = np.pad(new, ((0, 0), (self.window, 0)), constant_values=np.nan)
        new_a_window_ago = padded[:, :years]
        quantities = {
            "undetected": a,
            "detected": b,
            "future_detected": c,
            "infected": infected,
            "undiagnosed": undiagnosed,
            "new_infections": new,
            "detected_share": _ratio(b, infected),
            "infections_per_undiagnosed": _ratio(new, undiagnosed),
            "aids_share": _ratio(aids[:, :years], new_a_window_ago),
        }
        if self.deaths is not None:  # the deaths are those up to the last year
            ever_diagnosed = (hiv_known + aids_known)[:, :years].sum(axis=1)
            living = np.full(infected.shape, np.nan)
            living[:, -1] = ever_diagnosed + undiagnosed[:, -1] - self.deaths
            quantities["living"] = living
        return quantities


def _ratio(part: np.ndarray, whole: np.ndarray) -> np.ndarray:
    return part / np.where(whole > 0, whole, np.nan)


def grown(counts: np.ndarray, growth: float, years: int) -> np.ndarray:
    """The counts and so many more years at this yearly growth, laid out as a single draw."""
    future = counts[-1] * (1 + growth) ** np.arange(1, years + 1)
    return np.concatenate([counts, future])[None]
