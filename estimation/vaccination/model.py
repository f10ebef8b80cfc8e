"""The endemic equilibrium: constant death rate, even mixing, and lifelong immunity.

The model is Minami's, in "Possible consequences of rubella vaccination limited to schoolgirls".
Rates are per year, and ages are exact ones in years.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize.elementwise import find_root

from estimation.inference.arrays import Array

_ROUNDING = 1e-15  # a balance that is no larger is taken as zero


@dataclass(frozen=True)
class Dose:
    """One sex's vaccination; by default, none. The coverage may be an array."""

    age: float = 0.0
    coverage: Array = 0.0


def force_of_infection(r0: Array, death_rate: float, girls: Dose, boys: Dose) -> np.ndarray:
    """The yearly hazard L at equilibrium, broadcast over R0 and the coverages.

    With the death rate m, and sex j vaccinated at age A(j) with coverage v(j), it solves
    m - (m / 2) sum v(j) exp(-(L + m) A(j)) = (L + m) / R0. It is 0 where infection cannot persist.
    """

    def balance(force: Array, r0: Array, girls_covered: Array, boys_covered: Array) -> Array:
        leaving = force + death_rate  # the rate at which the susceptible are infected or die
        girls_protected = girls_covered * np.exp(-leaving * girls.age) / 2
        boys_protected = boys_covered * np.exp(-leaving * boys.age) / 2
        return death_rate * (1 - (girls_protected + boys_protected)) - leaving / r0

    r0, girls_covered, boys_covered = np.broadcast_arrays(r0, girls.coverage, boys.coverage)
    force = np.zeros(r0.shape)
    # The balance is concave, and falls from any start below zero: there is one root at most.
    endemic = balance(0.0, r0, girls_covered, boys_covered) > _ROUNDING
    if endemic.any():
        bracket = (0.0, death_rate * r0[endemic])
        cases = (r0[endemic], girls_covered[endemic], boys_covered[endemic])
        force[endemic] = find_root(balance, bracket, args=cases).x
    return force


def susceptible(force: Array, ages: Array, dose: Dose) -> np.ndarray:
    """The share of the living at each age who have been neither infected nor vaccinated."""
    vaccinated = np.where(ages >= dose.age, dose.coverage, 0.0)
    return np.exp(-force * ages) * (1 - vaccinated)


def susceptible_between(
    force: Array, death_rate: float, dose: Dose, youngest: float, oldest: float
) -> np.ndarray:
    """The share susceptible, of those living from exact age `youngest` to `oldest`."""

    def person_years(leaving_rate: Array, start: float) -> Array:
        """For each birth, from the age `start` to `oldest`."""
        return (np.exp(-leaving_rate * start) - np.exp(-leaving_rate * oldest)) / leaving_rate

    infected_or_dying = force + death_rate
    vaccinated_from = min(max(dose.age, youngest), oldest)
    uninfected = person_years(infected_or_dying, youngest)
    protected = dose.coverage * person_years(infected_or_dying, vaccinated_from)
    return (uninfected - protected) / person_years(death_rate, youngest)


def elimination_coverage(r0: Array, death_rate: float, ages: list[float]) -> np.ndarray:
    """The least coverage at `ages`, one for each sex vaccinated. Infinite where 100% is too low."""
    herd_immunity = np.maximum(1 - 1 / r0, 0)
    old_enough = np.exp(-death_rate * np.array(ages)).sum() / 2  # as a share of everyone alive
    needed = herd_immunity / old_enough
    return np.where(needed <= 1, needed, np.inf)
