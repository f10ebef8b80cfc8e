"""The endemic equilibrium: constant death rate, even mixing, and lifelong immunity."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize.elementwise import find_root

from estimation.inference.arrays import Array


@dataclass(frozen=True)
class Dose:
    """One sex's vaccination. The coverage may be an array."""

    age: float = 0.0
    coverage: Array = 0.0


def force_of_infection(r0: Array, death_rate: float, girls: Dose, boys: Dose) -> np.ndarray:
    """Broadcast over R0 and the coverages. It is 0 where infection cannot persist."""

    def balance(force: Array, r0: Array, *coverages: Array) -> Array:
        leaving = force + death_rate
        protected = sum(
            coverage * np.exp(-leaving * dose.age) / 2
            for coverage, dose in zip(coverages, (girls, boys), strict=True)
        )
        return death_rate * (1 - protected) - leaving / r0

    given = np.broadcast_arrays(r0, girls.coverage, boys.coverage)
    force = np.zeros(given[0].shape)
    # The balance is concave, and falls from any start below zero: there is one root at most.
    if (endemic := balance(0.0, *given) > 1e-15).any():
        args = tuple(array[endemic] for array in given)
        force[endemic] = find_root(balance, (0.0, death_rate * args[0]), args=args).x
    return force


def susceptible(force: Array, ages: Array, dose: Dose) -> np.ndarray:
    """The share of the living at each age."""
    return np.exp(-force * ages) * (1 - dose.coverage * (ages >= dose.age))


def susceptible_between(
    force: Array, death_rate: float, dose: Dose, youngest: float, oldest: float
) -> np.ndarray:
    """The share of those living from exact age `youngest` to `oldest`."""

    def living(rate: Array, start: float) -> Array:
        return (np.exp(-rate * start) - np.exp(-rate * oldest)) / rate

    leaving, vaccinated_from = force + death_rate, min(max(dose.age, youngest), oldest)
    left = living(leaving, youngest) - dose.coverage * living(leaving, vaccinated_from)
    return left / living(death_rate, youngest)


def elimination_coverage(r0: Array, death_rate: float, ages: list[float]) -> np.ndarray:
    """The least coverage at `ages`, one for each sex vaccinated. Infinite where 100% is too low."""
    needed = np.maximum(1 - 1 / r0, 0) / (np.exp(-death_rate * np.array(ages)).sum() / 2)
    return np.where(needed <= 1, needed, np.inf)
