"""Each simulated person's way through the CD4 stages.

Times are in years from the start of the first year, and are infinite for what never happens.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

# From van Sighem et al. (Epidemiology 2015). The stages are a CD4 count of 500 or more, 350-499,
# 200-349 and under 200. Each length of time is the mean of an exponential one.
_PRIMARY_YEARS = 2.9 / 12  # in which nobody is diagnosed
_SHARES_ENTERING = (0.58, 0.23, 0.16, 0.03)
_YEARS_IN_STAGE = (6.37, 2.86, 3.54, 2.30)
_YEARS_FROM_AIDS_TO_DIAGNOSIS = 1 / 12
_YEARS_FROM_AIDS_TO_DEATH = 1.89
FIRST_YEAR_OF_TESTS = 1984

# These two are our own choices.
_FIRST_YEAR_OF_TREATMENT = 1996  # from which nobody who has been diagnosed develops AIDS
_DEATH_RATE = 0.02  # a year, once diagnosed

_LEAST_RATE = 1e-12  # keeps a cumulative rate rising, so that it can be inverted
_NO_STAGE = -1


class _Course(NamedTuple):
    """Each person's course up to AIDS."""

    tested_at: np.ndarray
    stage_at_test: np.ndarray  # or `_NO_STAGE`, if AIDS came first
    aids_at: np.ndarray  # if untreated


def count_by_year(times: np.ndarray, years: int) -> np.ndarray:
    """The number of events in each of the first so many years."""
    return np.bincount(times[times < years].astype(int), minlength=years)


def through_stages(
    infected_at: np.ndarray,
    testing: np.ndarray,
    cd4_known: np.ndarray,
    first_year: int,
    rng: np.random.Generator,
) -> pd.DataFrame:
    """The yearly reports, and the true numbers at the end of each year.

    `testing` is the yearly rate, and `cd4_known` the share counted. Both are (years, stages).
    """
    people = len(infected_at)
    years = len(testing)
    calendar = first_year + np.arange(years)
    course = _up_to_aids(infected_at, testing, rng)

    # Those who reach AIDS untested are diagnosed with it, unless they die first.
    untested = course.stage_at_test == _NO_STAGE
    presents_at = course.aids_at + rng.exponential(_YEARS_FROM_AIDS_TO_DIAGNOSIS, people)
    dies_of_aids_at = course.aids_at + rng.exponential(_YEARS_FROM_AIDS_TO_DEATH, people)
    diagnosed_late = untested & (presents_at < dies_of_aids_at)
    never_diagnosed = untested & ~diagnosed_late
    diagnosed_at = np.where(diagnosed_late, presents_at, course.tested_at)

    year_of_test = np.minimum(course.tested_at, years - 1).astype(int)
    has_cd4_count = rng.random(people) < cd4_known[year_of_test, course.stage_at_test]
    dies_diagnosed_at = diagnosed_at + rng.exponential(1 / _DEATH_RATE, people)
    develops_aids = untested | (first_year + course.aids_at < _FIRST_YEAR_OF_TREATMENT)

    table = {
        "year": calendar,
        "hiv": count_by_year(diagnosed_at, years),
        "concurrent": count_by_year(diagnosed_at[diagnosed_late], years),
        "aids": count_by_year(course.aids_at[develops_aids], years),
    }
    for stage in range(len(_YEARS_IN_STAGE)):
        counted_in_stage = has_cd4_count & (course.stage_at_test == stage)
        table[f"cd4_{stage + 1}"] = count_by_year(diagnosed_at[counted_in_stage], years)
    table["deaths"] = count_by_year(dies_diagnosed_at, years)

    unreported_deaths = count_by_year(dies_of_aids_at[never_diagnosed], years)
    diagnosed_or_alive = np.cumsum(count_by_year(infected_at, years) - unreported_deaths)
    table["true_undiagnosed"] = diagnosed_or_alive - np.cumsum(table["hiv"])
    table["true_living"] = diagnosed_or_alive - np.cumsum(table["deaths"])
    return pd.DataFrame(table)


def _up_to_aids(
    infected_at: np.ndarray,
    testing: np.ndarray,
    rng: np.random.Generator,
) -> _Course:
    people = len(infected_at)
    year_edges = np.arange(len(testing) + 1)
    first_stage = rng.choice(len(_SHARES_ENTERING), people, p=_SHARES_ENTERING)
    enters_at = infected_at + rng.exponential(_PRIMARY_YEARS, people)

    tested_at = np.full(people, np.inf)
    stage_at_test = np.full(people, _NO_STAGE)
    for stage, mean_stay in enumerate(_YEARS_IN_STAGE):
        cumulative_rate = np.r_[0, np.cumsum(testing[:, stage] + _LEAST_RATE)]
        stay = np.where(first_stage <= stage, rng.exponential(mean_stay, people), 0.0)
        leaves_at = enters_at + stay
        # A test comes when the cumulative rate has grown by an exponential amount.
        at_entry = np.interp(enters_at, year_edges, cumulative_rate)
        at_test = at_entry + rng.exponential(size=people)
        next_test = np.interp(at_test, cumulative_rate, year_edges, right=np.inf)
        tested_here = (stage_at_test == _NO_STAGE) & (next_test < leaves_at)
        tested_at[tested_here] = next_test[tested_here]
        stage_at_test[tested_here] = stage
        enters_at = leaves_at
    return _Course(tested_at, stage_at_test, aids_at=enters_at)
