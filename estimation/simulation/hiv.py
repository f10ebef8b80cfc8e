"""A simulated HIV epidemic."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from estimation.errors import InputError
from estimation.simulation.hiv_stages import FIRST_YEAR_OF_TESTS, count_by_year, through_stages

_MOST_PEOPLE = 50_000_000  # each of whom is held in memory
_STAGES = 4


def simulate_hiv(
    *,
    infections: Sequence[float] | np.ndarray,
    testing: float | Sequence[float] | np.ndarray = 0.15,
    first_year: int = 1990,
    incubation_median: float = 10.0,
    incubation_shape: float = 2.5,
    stage_testing: Sequence[float] | np.ndarray | None = None,
    cd4_known: float | Sequence[float] | np.ndarray = 1.0,
    backlog: float = 0.0,
    seed: int = 1,
) -> pd.DataFrame:
    """Simulate year, hiv and aids, with `true_infections` and `true_undiagnosed` beside them.

    Each person is reported once: at their first test, or else on developing AIDS.

    Args:
        infections: The expected number infected in each year.
        testing: The yearly rate at which an infected person is tested: one, or one for each year.
        first_year: The year of the first infections.
        incubation_median: The median of the Weibull time from infection to AIDS, in years.
        incubation_shape: The shape of that Weibull distribution.
        stage_testing: Four multiples of `testing`, one for each CD4 stage. People then pass through
            the stages, and the columns are inclusive: hiv, concurrent, aids, cd4_1 to cd4_4 and
            deaths, with `true_living`. An array with a row for each year lets the multiples change.
        cd4_known: With stages, the share of those diagnosed before AIDS who have a CD4 count:
            one, or one for each stage, or a row of four for each year.
        backlog: A further rate of testing in the first year of tests, which halves each year.
        seed: The seed of every random draw.

    Examples:
        >>> list(simulate_hiv(infections=[100] * 20))[:3]
        ['year', 'hiv', 'aids']
    """
    expected = np.asarray(infections, dtype=float)
    testing_rates = np.asarray(testing, dtype=float)
    multiples = np.asarray(np.ones(_STAGES) if stage_testing is None else stage_testing, float)
    counted = np.asarray(cd4_known, dtype=float)
    by_stage = ((_STAGES,), (expected.size, _STAGES))
    requirements = [
        expected.ndim == 1 and (expected >= 0).all() and expected.sum() < _MOST_PEOPLE,
        testing_rates.shape in ((), expected.shape) and (testing_rates >= 0).all(),
        min(incubation_median, incubation_shape) > 0,
        multiples.shape in by_stage and (multiples > 0).all(),
        counted.shape in ((), *by_stage) and ((counted >= 0) & (counted <= 1)).all(),
        backlog >= 0,
    ]
    if not all(requirements):
        raise InputError(
            "The epidemic cannot be simulated.",
            "Give yearly infections of 0 or more (under 50 million in all), one testing rate or "
            "one for each year, a positive incubation, four positive multiples for the stages, "
            "a cd4_known from 0 to 1, and a backlog of 0 or more.",
        )
    rng = np.random.default_rng(seed)
    years = len(expected)
    testing_rates = np.broadcast_to(testing_rates, years)
    if stage_testing is not None:
        has_tests = first_year + np.arange(years) >= FIRST_YEAR_OF_TESTS
        testing_rates = np.where(has_tests, testing_rates, 0.0)
    testing_rates = _with_backlog(testing_rates, backlog)
    new_infections = rng.poisson(expected)
    # Each person's times are in years from the start of the first year.
    infected_at = np.repeat(np.arange(years), new_infections) + rng.random(new_infections.sum())
    if stage_testing is not None:
        stage_rates = testing_rates[:, None] * multiples
        counted = np.broadcast_to(counted, stage_rates.shape)
        table = through_stages(infected_at, stage_rates, counted, first_year, rng)
        return table.assign(true_infections=new_infections, source="simulated")

    weibull_scale = incubation_median / np.log(2) ** (1 / incubation_shape)
    aids_at = infected_at + weibull_scale * rng.weibull(incubation_shape, len(infected_at))
    tested_at = _first_tests(infected_at, testing_rates, rng)
    hiv_reports = count_by_year(tested_at[tested_at < aids_at], years)
    aids_reports = count_by_year(aids_at[aids_at <= tested_at], years)
    return pd.DataFrame(
        {
            "year": first_year + np.arange(years),
            "hiv": hiv_reports,
            "aids": aids_reports,
            "true_infections": new_infections,
            "true_undiagnosed": np.cumsum(new_infections - hiv_reports - aids_reports),
            "source": "simulated",
        }
    )


def _with_backlog(testing_rates: np.ndarray, backlog: float) -> np.ndarray:
    """Those infected before there was a test come forward in its first years."""
    years_of_tests = np.cumsum(testing_rates > 0)
    return np.where(testing_rates > 0, testing_rates + backlog * 0.5 ** (years_of_tests - 1), 0.0)


def _first_tests(
    infected_at: np.ndarray, testing_rates: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """The time of each person's first test after infection; infinite if there is none."""
    tested_at = np.full(len(infected_at), np.inf)
    for year, rate in enumerate(testing_rates):
        if rate == 0:
            continue
        untested = np.flatnonzero((infected_at < year + 1) & np.isinf(tested_at))
        waiting_from = np.maximum(infected_at[untested], year)
        next_test = waiting_from + rng.exponential(size=len(untested)) / rate
        tested_at[untested] = np.where(next_test < year + 1, next_test, np.inf)
    return tested_at
