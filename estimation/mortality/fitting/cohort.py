"""The cohort method: each cohort's rate changes as that of the cohort before it did.

It is that of Yanagawa, Shigematsu and Kato (Kekkaku 1971).
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from estimation.errors import NotApplicable
from estimation.inference.estimate import Estimate
from estimation.messages import flag
from estimation.mortality.fitting import regression
from estimation.mortality.model.series import TINY_RATE, Forecast, Series, rates_of
from estimation.mortality.reading import five_year_bands
from estimation.tables.population import interpolation

Window = tuple[float, float]  # the first and last of the years that are averaged
_MOST_LOG_NOISE = 20  # Student's t has tails that would otherwise overflow


@dataclass(frozen=True)
class Windows:
    """The years averaged for each end of the ratios, and the year that cohorts start from.

    Each is None unless the user chose it.
    """

    earlier: Window | None = None
    later: Window | None = None
    start: int | None = None

    def resolved(self, last_year: float, width: float) -> tuple[Window, Window, int]:
        """By default, the ratios span the last step, and cohorts start from the last year."""
        later = self.later or (last_year, last_year)
        earlier = self.earlier or (later[0] - width, later[1] - width)
        start = self.start or int(last_year)
        return earlier, later, start


def name_window(window: Window) -> str:
    first, last = window
    if first == last:
        return f"{first:g}"
    return f"{first:g}-{last:g}"


def in_even_bands(series: Series) -> tuple[Series, float]:
    """The series in bands of one width, which is also the step in time."""
    if not series.by_age:
        raise NotApplicable("it needs rates by age")
    for candidate in (series, series.merged(five_year_bands(series.bands))):
        widths = {band.upper - band.lower for band in candidate.bands if np.isfinite(band.upper)}
        spacings = set(np.diff([band.lower for band in candidate.bands]))
        if len(widths) == 1 and spacings == widths and candidate.by_age:
            return candidate, widths.pop()
    raise NotApplicable("it needs adjoining age bands of one width")


def forecast(
    series: Series, years: np.ndarray, windows: Windows, rng: np.random.Generator
) -> Forecast:
    """The rates in `years`, by ageing each cohort one band at a time.

    At each step, a cohort's rate is multiplied by the ratio that the cohort before it had between
    the same two ages. The interval carries each age's scatter about its line through the ratios.
    """
    series, width = in_even_bands(series)
    earlier, later, start = windows.resolved(series.years[-1], width)
    steps = np.arange(np.ceil((years[-1] - start) / width) + 1)
    step_years = start + width * steps
    lines = regression.age_lines(series, step_years)
    age_specific = regression.forecast(lines, rng).underlying
    # The draws are the table as it might have come out.
    redrawn = series.rate * np.exp(_log_noise(lines, len(series.years), rng))
    table = Estimate(series.rate[None], redrawn)

    def aged(rates: np.ndarray, by_lines: np.ndarray) -> np.ndarray:
        log_ratio = _log_mean(series, rates, later)[:, 1:]
        log_ratio = log_ratio - _log_mean(series, rates, earlier)[:, :-1]
        logs = np.log(by_lines + TINY_RATE)  # which cohorts born after the start keep
        logs[:, 0] = _log_mean(series, rates, (start, start))
        for step in range(1, len(step_years)):
            one_band_younger = logs[:, step - 1, step - 1 : -1]
            logs[:, step, step:] = one_band_younger + log_ratio[:, step - 1 :]
        return interpolation(years, step_years) @ logs

    logs = table.combine(age_specific, aged)
    noisy_logs = Estimate(logs.point, logs.spread + _log_noise(lines, len(years), rng))
    return Forecast(logs.map(rates_of), noisy_logs.map(rates_of))


def _log_noise(
    lines: Sequence[regression.Line], years: int, rng: np.random.Generator
) -> np.ndarray:
    """Each age's scatter about its line, of shape (draws, years, bands)."""
    by_age = [line.scatter * rng.standard_t(line.df, (regression.DRAWS, years)) for line in lines]
    return np.stack(by_age, axis=2).clip(-_MOST_LOG_NOISE, _MOST_LOG_NOISE)


def _log_mean(series: Series, rates: np.ndarray, window: Window) -> np.ndarray:
    """From draws of the series' rates, the log of their mean in a window: (draws, bands)."""
    first, last = window
    inside = (series.years >= first) & (series.years <= last)
    if not inside.any() or np.isnan(series.rate[inside]).any():
        options = flag("--cohort-from") + " and " + flag("--cohort-to")
        raise NotApplicable(
            f"it needs every age's rate for {name_window(window)}",
            "Choose other years with " + options + ".",
        )
    return np.log(rates[:, inside].mean(axis=1))
