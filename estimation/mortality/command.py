"""`estimate mortality` and `estimate incidence`."""

from estimation.analyses.entry import analysis
from estimation.mortality.analysis import analyse_group, compare_groups
from estimation.mortality.options import IncidenceOptions, MortalityOptions
from estimation.mortality.study import read_study
from estimation.results.record import Record
from estimation.results.runner import Subject, run

FORECAST = Subject(read_study, analyse_group, compare_groups)


@analysis(MortalityOptions)
def forecast_mortality(options: MortalityOptions) -> Record:
    """Forecast a death rate per 100,000 to the year `to`, with a back-test of each method.

    The regression methods extend log rate = a + b year: for all ages, each age, or each region.
    `cohort` applies to each generation the change that the one before it had. In `bayes`, the
    level and the slope of the log rate each take a random walk; shocks, odd years and steps do not
    bend them.

    >>> result = forecast_mortality(
    ...     "example:japan_tb_mortality_by_sex", to=1980, fit=(1953, 1967), by=["sex"],
    ...     methods=["log-linear"],
    ... )
    >>> result.estimates.query("quantity == 'rate' and year == 1980").estimate.round(3).tolist()
    [2.719, 9.176]
    """
    return run(FORECAST, options)


@analysis(IncidenceOptions)
def forecast_incidence(options: IncidenceOptions) -> Record:
    """Forecast a rate of cases per 100,000, as `forecast_mortality` does one of deaths.

    It adds the years in which the rate falls under 10, 1 and 0.1, which for tuberculosis are low
    incidence, pre-elimination and elimination.

    >>> import pandas as pd
    >>> made_up = pd.DataFrame({"year": [2015, 2016, 2017, 2018], "rate": [50, 45, 40.5, 36.5]})
    >>> result = forecast_incidence(made_up, to=2030, methods=["log-linear"], backtest=False)
    >>> result.estimates.query("quantity == 'low_incidence_year'").estimate.item()
    2031.0
    """
    return run(FORECAST, options)
