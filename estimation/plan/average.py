"""The precision of the average risk, and the power of two surveys to show its decline.

These are the large-sample variances of a constant hazard that is fitted by binomial maximum
likelihood. For a single age they come to the textbook's, design effect x p (1 - p) / n for the
prevalence p, carried to the hazard by the delta method.
"""

import math
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from estimation.curves.base import risk_of
from estimation.inference.intervals import critical_value
from estimation.plan.options import FEWEST_CLUSTERS

_MOST_CLUSTERS = 10**7  # a size beyond this is out of reach; our judgement
_LEAST_CV = 1e-4  # below this the clusters are taken as alike, and rounding would take over


@dataclass(frozen=True)
class Design:
    """A survey of equal clusters, each with all the ages evenly spread.

    Attributes:
        hazard: The population's, a year.
        ages: The youngest and the oldest completed age.
        cluster_cv: The relative SD of the hazard between clusters.
        given_effect: A design effect, which takes the place of `cluster_cv`.
    """

    hazard: float
    ages: tuple[int, int]
    cluster_size: int
    cluster_cv: float
    given_effect: float | None = None

    @property
    def cumulative_hazard(self) -> np.ndarray:
        """At the middle of each year of age."""
        youngest, oldest = self.ages
        return self.hazard * (np.arange(youngest, oldest + 1) + 0.5)

    @property
    def prevalence(self) -> np.ndarray:
        return -np.expm1(-self.cumulative_hazard)

    @property
    def information(self) -> float:
        """Fisher's, about the log hazard, from one person: H^2 (1 - p) / p, averaged over age."""
        cumulative = self.cumulative_hazard
        return float(np.mean(cumulative**2 * np.exp(-cumulative) / self.prevalence))

    @property
    def effect(self) -> float:
        """Kish's 1 + (m - 1) rho, where rho is the correlation of two neighbours' scores."""
        if self.given_effect is not None:
            return self.given_effect
        if self.cluster_cv < _LEAST_CV:
            return 1.0
        weights = self.cumulative_hazard / self.prevalence  # of a result, in the score
        covariance = _neighbours_covariance(self.cumulative_hazard, self.cluster_cv)
        correlation = np.mean(np.outer(weights, weights) * covariance) / self.information
        return float(1 + (self.cluster_size - 1) * correlation)

    def variance(self, clusters: int) -> float:
        """Of the estimated log hazard."""
        return self.effect / (clusters * self.cluster_size * self.information)

    def later(self, decline: float, years: float) -> "Design":
        """The same survey, once the hazard has fallen by the share `decline` in each year."""
        return replace(self, hazard=self.hazard * (1 - decline) ** years)


def _neighbours_covariance(cumulative_hazard: np.ndarray, cv: float) -> np.ndarray:
    """Between the results of two people in one cluster, of shape (ages, ages).

    With gamma frailty of variance v, both are uninfected with the chance
    (exp(v H1) + exp(v H2) - 1)^(-1 / v), which is Clayton's model.
    """
    frailty_variance = cv**2
    scaled = frailty_variance * cumulative_hazard
    log_sum = np.logaddexp.outer(scaled, scaled)
    log_sum_less_one = log_sum + np.log1p(-np.exp(-log_sum))
    both_uninfected = np.exp(-log_sum_less_one / frailty_variance)
    uninfected = np.exp(-cumulative_hazard)
    return both_uninfected - np.outer(uninfected, uninfected)


def risk_limits(design: Design, clusters: int, level: float) -> tuple[float, float]:
    """The interval of a survey that finds the expected risk, by Student's t on the log hazard."""
    reach = critical_value(level, clusters - 1) * math.sqrt(design.variance(clusters))
    with np.errstate(over="ignore"):
        lower, upper = risk_of(math.log(design.hazard) + np.array([-reach, reach]))
    return float(lower), float(upper)


def risk_error(design: Design, clusters: int, level: float) -> float:
    """Half the width of that interval, as a share of the risk."""
    lower, upper = risk_limits(design, clusters, level)
    return (upper - lower) / 2 / float(risk_of(math.log(design.hazard)))


def power_of_two(first: Design, second: Design, clusters: tuple[int, int], level: float) -> float:
    """The chance that the interval of two surveys' hazard ratio excludes 1, on the right side.

    The surveys are independent, and the test is Welch's, on the log hazards.
    """
    variances = np.array([first.variance(clusters[0]), second.variance(clusters[1])])
    shares = variances / variances.sum()
    df = 1 / (shares**2 / (np.array(clusters) - 1)).sum()
    standard_errors = abs(math.log(second.hazard / first.hazard)) / math.sqrt(variances.sum())
    return float(special.stdtr(df, standard_errors - critical_value(level, df)))


def fewest_clusters(suffice: Callable[[int], bool]) -> float:
    """The first number of clusters from which `suffice` holds; NaN if it is out of reach."""
    candidates = range(FEWEST_CLUSTERS, _MOST_CLUSTERS)
    place = bisect_left(candidates, True, key=suffice)
    if place == len(candidates):
        return math.nan
    return candidates[place]
