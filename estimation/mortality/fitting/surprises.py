"""What a forecast adds to the model's draws of the rates that will be observed.

The model takes odd years and steps as over. These draws expect more of them, as often as they came.
All arrays of rates are per 100,000, of shape (draws, years, bands).
"""

from collections.abc import Collection

import numpy as np

from estimation.mortality.model.series import PER, TINY_RATE, Series, rates_of

WALK_EVERY = 10  # one draw in so many is a random walk's; chosen on real series
_FEWEST_STEPS = 5  # from which a walk's scatter is estimated; our judgement


def with_odd_years(
    rates: np.ndarray,
    series: Series,
    is_odd: np.ndarray,
    trend: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    """Each future year is like a past one, picked at random: if that was odd, it is as odd.

    `is_odd` marks the series' years, and `trend` has the underlying rates in those that are.
    """
    factors = np.ones(series.rate.shape)
    factors[is_odd] = np.nan_to_num(np.exp(series.rough_logs[is_odd]) / trend, nan=1)
    like_year = rng.integers(len(series.years), size=rates.shape[:2])
    return np.minimum(rates * factors[like_year], series.ceiling)


def with_random_walk(
    rates: np.ndarray,
    series: Series,
    future: Series,
    passing: Collection[float],
    rng: np.random.Generator,
) -> np.ndarray:
    """Put a random walk with drift in a share of the draws, for a series without ages.

    It is fitted to the log rates outside the `passing` years, steps and all. Its drift and scatter
    have flat priors, so its forecast is Student's t. Its scale is at least that of the model's own
    draws, since a second opinion is no ground for being surer.
    """
    logs = series.rough_logs[:, 0]
    used = np.isfinite(logs) & ~np.isin(series.years, list(passing))
    years = series.years[used]
    logs = logs[used]
    if series.by_age or series.hidden.any() or len(years) <= _FEWEST_STEPS:
        return rates
    span = years[-1] - years[0]
    drift = (logs[-1] - logs[0]) / span
    gaps = np.diff(years)
    df = len(gaps) - 1
    variance = ((np.diff(logs) - drift * gaps) ** 2 / gaps).sum() / df

    # The last draw of each run is taken, since the first may be another reading's.
    from_walk = np.arange(len(rates)) % WALK_EVERY == WALK_EVERY - 1
    ahead = future.years - years[-1]
    error = np.sqrt(variance * (ahead + ahead**2 / span))
    exposure = series.at_risk(future) / PER
    half_event = 0.5 / exposure if series.counted else TINY_RATE
    error = np.maximum(error, np.log(rates + half_event).std(axis=0)[:, 0])
    scores = rng.standard_t(df, (from_walk.sum(), 1))
    walks = rates_of(logs[-1] + drift * ahead + scores * error, series.ceiling)[..., None]
    if series.counted:
        walks = np.floor(walks * exposure) / exposure  # which takes off the added half, and rounds
    mixed = rates.copy()
    mixed[from_walk] = walks
    return mixed
