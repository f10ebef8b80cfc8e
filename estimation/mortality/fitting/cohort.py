"""The cohort method: each cohort's rate changes as that of the cohort before it did."""

from dataclasses import dataclass

import numpy as np

from estimation.errors import NotApplicable
from estimation.mortality.fitting import regression
from estimation.mortality.model.series import Forecast, Series, rates_of
from estimation.mortality.reading import five_year_bands
from estimation.tables.population import interpolation


@dataclass(frozen=True)
class Windows:
    """The years averaged for each end of the ratios, and the year that cohorts start from."""

    earlier: tuple[float, float] | None = None
    later: tuple[float, float] | None = None
    start: int | None = None


def in_even_bands(series: Series) -> tuple[Series, float]:
    """The series in bands of one width, which is also the step in time."""
    if not series.by_age:
        raise NotApplicable("it needs rates by age")
    for candidate in (series, series.merged(five_year_bands(series.bands))):
        widths = {band.upper - band.lower for band in candidate.bands if np.isfinite(band.upper)}
        starts = set(np.diff([band.lower for band in candidate.bands]))
        if len(widths) == 1 and starts == widths and candidate.by_age:
            return candidate, widths.pop()
    raise NotApplicable("it needs adjoining age bands of one width")


def resolve(series: Series, width: float, given: Windows) -> Windows:
    last = series.years[-1]
    later = given.later or (last, last)
    earlier = given.earlier or (later[0] - width, later[1] - width)
    return Windows(earlier, later, given.start or int(last))


def forecast(
    series: Series, targets: np.ndarray, given: Windows, rng: np.random.Generator
) -> Forecast:
    """For a series in even bands. The interval carries each age's scatter about its own line
    through the ratios."""
    series, width = in_even_bands(series)
    windows = resolve(series, width, given)
    assert windows.earlier and windows.later and windows.start
    steps = np.arange(np.ceil((targets[-1] - windows.start) / width) + 1)
    grid = windows.start + width * steps
    lines = regression.age_lines(series, grid)
    younger = regression.forecast(lines, rng)
    assert younger.point is not None

    def noise(count: int) -> np.ndarray:
        by_age = [
            line.scatter * rng.standard_t(line.df, (regression.DRAWS, count)) for line in lines
        ]
        return np.stack(by_age, axis=2).clip(-20, 20)

    # Row 0 is the estimate; the others are the table as it might have come out.
    tables = series.rate * np.exp(np.vstack([0 * series.rate[None], noise(len(series.years))]))

    def mean_log(first: float, last: float) -> np.ndarray:
        inside = (series.years >= first) & (series.years <= last)
        if not inside.any() or np.isnan(series.rate[inside]).any():
            raise NotApplicable(
                f"it needs every age's rate for {first:g}{f'-{last:g}' * (last > first)}. Choose "
                "other years with --cohort-from and --cohort-to"
            )
        return np.log(tables[:, inside].mean(axis=1))

    log_ratio = mean_log(*windows.later)[:, 1:] - mean_log(*windows.earlier)[:, :-1]
    logs = np.log(np.vstack([younger.point[None], younger.underlying]) + 1e-300)
    logs[:, 0] = mean_log(windows.start, windows.start)
    for step in range(1, len(grid)):  # cohorts born after the start keep the age-specific value
        logs[:, step, step:] = logs[:, step - 1, step - 1 : -1] + log_ratio[:, step - 1 :]
    logs = interpolation(targets, grid) @ logs
    return Forecast(rates_of(logs[1:]), rates_of(logs[1:] + noise(len(targets))), rates_of(logs[0]))
