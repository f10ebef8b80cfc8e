"""A simulated series of deaths."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from estimation.errors import InputError

_PER = 100_000


def simulate_mortality(
    *,
    rates: Sequence[float] | np.ndarray,
    population: int = 1_000_000,
    first_year: int = 2000,
    noise: float = 0.0,
    seed: int = 1,
) -> pd.DataFrame:
    """Simulate year, deaths and population, with the `true_rate` beside them.

    Deaths are binomial, with the chance rate / 100,000 times a log-normal factor of mean 1.

    Args:
        rates: The underlying rate per 100,000 in each year.
        population: The people at risk each year; each dies or does not.
        first_year: The year of the first rate.
        noise: The SD of the log of a passing factor on each year's rate, such as a hard winter.
        seed: The seed of every random draw.

    Examples:
        >>> len(simulate_mortality(rates=50 * 0.95 ** np.arange(20)))
        20
    """
    true_rates = np.asarray(rates, dtype=float)
    rates_are_possible = true_rates.ndim == 1 and ((true_rates >= 0) & (true_rates <= _PER)).all()
    if not rates_are_possible or population < 1 or noise < 0:
        raise InputError(
            "The deaths cannot be simulated.",
            "Give a list of rates from 0 to 100,000, a positive population, and a noise of 0 or "
            "more.",
        )
    rng = np.random.default_rng(seed)
    passing_factor = rng.lognormal(-(noise**2) / 2, noise, len(true_rates))
    chance_of_death = np.minimum(true_rates / _PER * passing_factor, 1)
    return pd.DataFrame(
        {
            "year": first_year + np.arange(len(true_rates)),
            "deaths": rng.binomial(population, chance_of_death),
            "population": population,
            "true_rate": true_rates,
            "source": "simulated",
        }
    )
