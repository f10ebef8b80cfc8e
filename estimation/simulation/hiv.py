"""A simulated HIV epidemic."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from estimation.errors import InputError
from estimation.simulation.hiv_stages import through_stages


def simulate_hiv(
    *,
    infections: Sequence[float] | np.ndarray,
    testing: float | Sequence[float] | np.ndarray = 0.15,
    first_year: int = 1990,
    incubation_median: float = 10.0,
    incubation_shape: float = 2.5,
    stage_testing: Sequence[float] | None = None,
    cd4_known: float = 1.0,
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
            deaths, with `true_living`.
        cd4_known: With stages, the share of those diagnosed before AIDS who have a CD4 count.
        seed: The seed of every random draw.

    Examples:
        >>> list(simulate_hiv(infections=[100] * 20))[:3]
        ['year', 'hiv', 'aids']
    """
    means, rates = np.asarray(infections, dtype=float), np.asarray(testing, dtype=float)
    sound = means.ndim == 1 and rates.shape in ((), means.shape) and (means >= 0).all()
    if not (
        sound
        and (rates >= 0).all()
        and means.sum() < 5e7
        and (stage_testing is None or (len(stage_testing) == 4 and min(stage_testing) > 0))
        and 0 <= cd4_known <= 1
        and min(incubation_median, incubation_shape) > 0
    ):
        raise InputError(
            "The epidemic cannot be simulated. Give yearly infections of 0 or more (under 50 "
            "million in all), one testing rate or one for each year, a positive incubation, four "
            "positive multiples for the stages, and a cd4_known from 0 to 1."
        )
    rng, count = np.random.default_rng(seed), len(means)
    new = rng.poisson(means)
    infected = np.repeat(np.arange(count), new) + rng.random(new.sum())
    if stage_testing is not None:
        by_year = np.broadcast_to(rates, count)
        table = through_stages(infected, by_year, stage_testing, cd4_known, first_year, rng)
        return table.assign(true_infections=new, source="simulated")
    scale = incubation_median / np.log(2) ** (1 / incubation_shape)
    aids = infected + scale * rng.weibull(incubation_shape, len(infected))
    tested = np.full(len(infected), np.inf)
    for year, rate in enumerate(np.broadcast_to(rates, count)):
        waiting = np.flatnonzero((infected < year + 1) & np.isinf(tested) & (rate > 0))
        when = np.maximum(infected[waiting], year) + rng.exponential(size=len(waiting)) / (
            rate or 1
        )
        tested[waiting] = np.where(when < year + 1, when, np.inf)

    def yearly(times: np.ndarray) -> np.ndarray:
        return np.bincount(times[times < count].astype(int), minlength=count)

    found = {"hiv": yearly(tested[tested < aids]), "aids": yearly(aids[aids <= tested])}
    truth = {"true_infections": new, "true_undiagnosed": np.cumsum(new - sum(found.values()))}
    return pd.DataFrame(
        {"year": first_year + np.arange(count), **found, **truth, "source": "simulated"}
    )
