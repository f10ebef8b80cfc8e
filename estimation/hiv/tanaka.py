"""Tanaka's sums: the people infected in a year, counted from the reports around it."""

import warnings
from dataclasses import dataclass

import numpy as np

from estimation.hiv.reports import Reports
from estimation.inference.checks import Check
from estimation.inference.intervals import critical_value

HIV_GROWTH, AIDS_GROWTH, WINDOW = 0.10, 0.06, 10  # the paper's
_RECENT = 6


@dataclass(frozen=True)
class Sums:
    """`weights[j - 1]` is the share of those found by a test in j years who are infected now."""

    window: int = WINDOW
    weights: tuple[float, ...] | None = None
    deaths: float | None = None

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


def check_growth(reports: Reports, name: str, assumed: float) -> Check:
    """Set the assumed growth against a quasi-Poisson trend through the latest years."""
    from statsmodels.genmod.families import Poisson
    from statsmodels.genmod.generalized_linear_model import GLM

    counts = reports.series[name]
    counts = counts[np.isfinite(counts)][-_RECENT:]
    start = f"{name.upper()} reports are assumed to change by {assumed:+.0%} a year"
    if np.count_nonzero(counts) < 3 or counts[-1] == 0:
        return Check("growth", "warn", f"{start}, from counts too small to carry that.", "tanaka")
    regressors = np.column_stack([np.ones(len(counts)), np.arange(len(counts))])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # statsmodels objects to counts that lie on the curve
        fit = GLM(counts, regressors, Poisson()).fit()
    error = fit.bse[1] * max(fit.pearson_chi2 / fit.df_resid, 1) ** 0.5
    recent = np.expm1(fit.params[1])
    message = f"{start}; over the last {len(counts)} years they changed by {recent:+.0%} a year."
    if abs(fit.params[1] - np.log1p(assumed)) > max(
        critical_value(0.95, fit.df_resid) * error, 0.02
    ):
        advice = f" Set --{name}-growth, or use tanaka-bayes."
        return Check("growth", "warn", message + advice, "tanaka")
    return Check("growth", "pass", message, "tanaka")
