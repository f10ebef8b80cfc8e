"""A simulated prevalence survey."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from estimation.errors import InputError


def simulate_survey(
    *,
    risk: float,
    decline: float = 0.0,
    year: float = 2020,
    ages: tuple[int, int] = (5, 19),
    people: int = 10_000,
    band: int = 1,
    scatter: float = 0.0,
    clusters: int | None = None,
    cluster_cv: float = 0.0,
    oversample: float = 1.0,
    sensitivity: float = 1.0,
    specificity: float = 1.0,
    reversion: float = 0.0,
    hazard_factor: Callable[[np.ndarray], np.ndarray] | None = None,
    seed: int = 1,
) -> pd.DataFrame:
    """Simulate one row a person: year, age, positive, and any cluster and weight.

    The hazard at time t is -log(1 - risk) (1 - decline)^(t - year).

    Args:
        risk: The population's annual risk of infection in `year`.
        decline: The share by which the hazard falls each year; negative for a rise.
        year: When the survey is made.
        ages: The youngest and oldest completed age. Exact ages are uniform between them.
        people: How many are tested.
        band: The width in years of the age bands that the table reports.
        scatter: The relative SD of the hazard between age bands.
        clusters: The number of equal clusters; None for a simple random sample.
        cluster_cv: The relative SD of the hazard between clusters.
        oversample: How much likelier a cluster of above-average hazard is to be chosen.
        sensitivity: The chance that someone who reacts tests positive.
        specificity: The chance that anyone else tests negative.
        reversion: The yearly rate at which reactions are lost.
        hazard_factor: A function of calendar time that multiplies the hazard, as an outbreak does.
        seed: The seed of every random draw.

    Examples:
        >>> simulate_survey(risk=0.01, decline=0.05, people=500).shape
        (500, 4)
    """
    allowed = {
        "risk between 0 and 1": 0 < risk < 1,
        "decline between -1 and 1": -1 < decline < 1,
        "ages of 0 or more, youngest first": 0 <= ages[0] <= ages[1],
        "people, band and clusters of 1 or more": min(
            people, band, 1 if clusters is None else clusters
        )
        >= 1,
        "scatter, cluster_cv and reversion of 0 or more": min(scatter, cluster_cv, reversion) >= 0,
        "a positive oversample": oversample > 0,
        "sensitivity and specificity from 0 to 1": 0 <= sensitivity <= 1 and 0 <= specificity <= 1,
        "clusters with cluster_cv or oversample": bool(clusters)
        or (cluster_cv, oversample) == (0, 1),
    }
    for rule in (rule for rule, holds in allowed.items() if not holds):
        raise InputError(f"The survey cannot be simulated. Give {rule}.")
    rng = np.random.default_rng(seed)
    age = rng.uniform(ages[0], ages[1] + 1, people)
    which_band = ((age - ages[0]) // band).astype(int)
    cluster = np.arange(people) % (clusters or 1)
    pool = _gamma(rng, cluster_cv, 100 * (clusters or 1))
    chance = np.where(pool > 1, oversample, 1.0)
    chosen = rng.choice(len(pool), clusters or 1, p=chance / chance.sum())
    frailty = pool[chosen][cluster] * _gamma(rng, scatter, which_band.max() + 1)[which_band]
    variance = (1 + cluster_cv**2) * (1 + scatter**2) - 1

    times = np.linspace(year - ages[1] - 1, year, 4001)
    middles = (times[1:] + times[:-1]) / 2
    hazard = -np.log(1 - risk) * (1 - decline) ** (middles - year)
    hazard *= 1 if hazard_factor is None else hazard_factor(middles)
    exposure = np.r_[0, np.cumsum(hazard * np.diff(times))]

    reacting, clock, active = np.zeros(people, bool), year - age, np.arange(people)
    while len(active):
        needed = rng.exponential(size=len(active)) / frailty[active]
        if variance:  # so that `risk` is the population's, although the frail are infected first
            needed = np.log1p(variance * needed) / variance
        reached = np.interp(clock[active], times, exposure) + needed
        active, reached = active[reached < exposure[-1]], reached[reached < exposure[-1]]
        lasts = rng.exponential(1 / reversion, len(active)) if reversion else np.inf
        clock[active] = np.interp(reached, exposure, times) + lasts
        reacting[active] = clock[active] >= year
        active = active[clock[active] < year]

    starts = np.arange(ages[0], ages[1] + 1, band)
    labels = (
        starts if band == 1 else np.array([f"{a}-{min(a + band - 1, ages[1])}" for a in starts])
    )
    positive = rng.random(people) < np.where(reacting, sensitivity, 1 - specificity)
    table = pd.DataFrame(
        {"year": year, "age": labels[which_band], "positive": positive.astype(int)}
    )
    if clusters:
        table["cluster"] = cluster + 1
    if oversample != 1:
        table["weight"] = 1 / chance[chosen][cluster]
    return table.assign(source="simulated")


def _gamma(rng: np.random.Generator, cv: float, count: int) -> np.ndarray:
    return np.maximum(rng.gamma(cv**-2, cv**2, count), 1e-100) if cv else np.ones(count)
