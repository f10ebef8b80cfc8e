"""Find the years in which many ages' rates leap together and fall back, as after an earthquake.

A disaster adds deaths at every age, and so multiplies a child's rate far more than an old person's.
The rate at all ages may hardly show it, and no departure that is smooth in the log rate fits it.
"""

import numpy as np
import pandas as pd

from estimation.mortality.model.series import Series

# All these numbers are our judgement.
_FEWEST_YEARS = 8
_NEARBY_YEARS = 7  # whose median is a year's usual rate, so that up to three may be struck
_LEAST_LEAP = np.log(1.15)
_LEAST_SCORE = 4  # the leap over that age's usual scatter
_FEWEST_BANDS = 3
_SD_PER_MEDIAN = 1.4826  # of a normal's absolute deviations


def disaster_years(series: Series) -> np.ndarray:
    """The years in which three bands or more stand far above both earlier and later years.

    The first and the last year have neighbours on one side only, and are judged by those.
    """
    is_annual = np.median(np.diff(series.years)) == 1
    if len(series.bands) < _FEWEST_BANDS or len(series.years) < _FEWEST_YEARS or not is_annual:
        return np.empty(0)
    logs = pd.DataFrame(series.rough_logs)
    changes = logs.diff().div(np.r_[np.nan, np.diff(series.years)], axis=0)
    slopes = changes.median()
    level = logs - np.outer(series.years - series.years[-1], slopes)
    leaps = level - level.rolling(_NEARBY_YEARS, center=True, min_periods=1).median()

    scatter = _SD_PER_MEDIAN * (changes - slopes).abs().median().to_numpy() / np.sqrt(2)
    if series.counted:
        usual_deaths = (series.deaths + 0.5) / np.exp(leaps.to_numpy())
        scatter = np.maximum(scatter, usual_deaths**-0.5)
    struck = leaps.to_numpy() > np.maximum(_LEAST_SCORE * scatter, _LEAST_LEAP)
    return series.years[struck.sum(axis=1) >= _FEWEST_BANDS]
