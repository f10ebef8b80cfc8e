"""A simulated prevalence survey."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from estimation.errors import InputError

# Both are our judgement.
_FRAME_PER_CLUSTER = 100  # clusters in the sampling frame, for each one that is chosen
_TIME_STEPS = 4000  # over the oldest person's life, within each of which the hazard is constant


class _Exposure(NamedTuple):
    """The hazard summed from the first birth to each time. The last time is the survey's."""

    times: np.ndarray
    cumulative_hazard: np.ndarray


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
    cluster_count = 1 if clusters is None else clusters
    clusters_differ = cluster_cv != 0 or oversample != 1
    _require(0 < risk < 1, "risk between 0 and 1")
    _require(-1 < decline < 1, "decline between -1 and 1")
    _require(0 <= ages[0] <= ages[1], "ages of 0 or more, youngest first")
    _require(min(people, band, cluster_count) >= 1, "people, band and clusters of 1 or more")
    _require(
        min(scatter, cluster_cv, reversion) >= 0, "scatter, cluster_cv and reversion of 0 or more"
    )
    _require(oversample > 0, "a positive oversample")
    _require(
        0 <= sensitivity <= 1 and 0 <= specificity <= 1, "sensitivity and specificity from 0 to 1"
    )
    _require(clusters is not None or not clusters_differ, "clusters with cluster_cv or oversample")

    rng = np.random.default_rng(seed)
    youngest, oldest = ages
    exact_age = rng.uniform(youngest, oldest + 1, people)
    age_band = ((exact_age - youngest) // band).astype(int)
    cluster = np.arange(people) % cluster_count

    # A person's frailty is the factor on their hazard: their cluster's, times their age band's.
    cluster_frailty, chance_of_choice = _sample_clusters(cluster_count, cluster_cv, oversample, rng)
    band_frailty = _frailties(scatter, age_band.max() + 1, rng)
    frailty = cluster_frailty[cluster] * band_frailty[age_band]
    frailty_variance = (1 + cluster_cv**2) * (1 + scatter**2) - 1

    exposure = _exposure(risk, decline, year - oldest - 1, year, hazard_factor)
    reacting = _reacting(year - exact_age, exposure, frailty, frailty_variance, reversion, rng)
    positive = rng.random(people) < np.where(reacting, sensitivity, 1 - specificity)

    labels = _age_labels(youngest, oldest, band)
    table = pd.DataFrame({"year": year, "age": labels[age_band], "positive": positive.astype(int)})
    if clusters is not None:
        table["cluster"] = cluster + 1
    if oversample != 1:
        table["weight"] = 1 / chance_of_choice[cluster]
    return table.assign(source="simulated")


def _require(holds: bool, wanted: str) -> None:
    if not holds:
        raise InputError("The survey cannot be simulated.", f"Give {wanted}.")


def _frailties(cv: float, count: int, rng: np.random.Generator) -> np.ndarray:
    """Gamma factors with a mean of 1 and an SD of `cv`. None is zero, so they can divide."""
    if cv == 0:
        return np.ones(count)
    return np.maximum(rng.gamma(cv**-2, cv**2, count), 1e-100)


def _sample_clusters(
    count: int, cv: float, oversample: float, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Each chosen cluster's frailty, and the relative chance with which it was chosen."""
    frame = _frailties(cv, _FRAME_PER_CLUSTER * count, rng)
    chance = np.where(frame > 1, oversample, 1.0)
    chosen = rng.choice(len(frame), count, p=chance / chance.sum())
    return frame[chosen], chance[chosen]


def _exposure(
    risk: float,
    decline: float,
    first_birth: float,
    year: float,
    hazard_factor: Callable[[np.ndarray], np.ndarray] | None,
) -> _Exposure:
    times = np.linspace(first_birth, year, _TIME_STEPS + 1)
    middles = (times[1:] + times[:-1]) / 2
    hazard = -np.log(1 - risk) * (1 - decline) ** (middles - year)
    if hazard_factor is not None:
        hazard *= hazard_factor(middles)
    return _Exposure(times, np.r_[0, np.cumsum(hazard * np.diff(times))])


def _reacting(
    born: np.ndarray,
    exposure: _Exposure,
    frailty: np.ndarray,
    frailty_variance: float,
    reversion: float,
    rng: np.random.Generator,
) -> np.ndarray:
    """Who reacts at the survey, after any number of infections and reversions.

    Someone is infected once the hazard that they have met passes an exponential threshold.
    """
    times, cumulative_hazard = exposure
    survey_time = times[-1]
    reacting = np.zeros(len(born), bool)
    susceptible_from = born.copy()
    susceptible = np.arange(len(born))
    while len(susceptible):
        threshold = rng.exponential(size=len(susceptible)) / frailty[susceptible]
        if frailty_variance:
            # So that the hazard is the population's, although the frail are infected first.
            threshold = np.log1p(frailty_variance * threshold) / frailty_variance
        at_start = np.interp(susceptible_from[susceptible], times, cumulative_hazard)
        at_infection = at_start + threshold
        before_survey = at_infection < cumulative_hazard[-1]
        infected = susceptible[before_survey]
        infected_at = np.interp(at_infection[before_survey], cumulative_hazard, times)

        reaction_lasts = rng.exponential(1 / reversion, len(infected)) if reversion else np.inf
        reverts_at = infected_at + reaction_lasts
        reacting[infected] = reverts_at >= survey_time
        susceptible_from[infected] = reverts_at
        susceptible = infected[reverts_at < survey_time]
    return reacting


def _age_labels(youngest: int, oldest: int, band: int) -> np.ndarray:
    starts = np.arange(youngest, oldest + 1, band)
    if band == 1:
        return starts
    return np.array([f"{start}-{min(start + band - 1, oldest)}" for start in starts])
