"""From infections and testing to reports: the convolution that back-calculation inverts.

Time runs in half-year steps, and a step's infections happen at its middle. So lag 0 is the step
of infection itself, in which a person has a quarter of a year to be tested or to develop AIDS.
A person is reported once: by a test before AIDS, or else on developing AIDS.
"""

from dataclasses import dataclass

import numpy as np

from estimation.hiv.options import HivOptions
from estimation.inference.arrays import Array, Ops, Values

STEPS_A_YEAR = 2


def calendar(years: int) -> np.ndarray:
    """The matrix that sums steps into years."""
    return np.repeat(np.eye(years), STEPS_A_YEAR, axis=0)


@dataclass(frozen=True)
class Incubation:
    """The Weibull time from infection to AIDS, without treatment."""

    median: float = HivOptions.incubation_median
    shape: float = HivOptions.incubation_shape

    def slowed(self, factor: float) -> "Incubation":
        return Incubation(factor * self.median, self.shape)

    def describe(self) -> str:
        return (
            "The rate of testing does not depend on the time since infection. Without a test, AIDS "
            f"follows after a Weibull time with median {self.median:g} years and shape "
            f"{self.shape:g}."
        )

    def survival(self, years: np.ndarray) -> np.ndarray:
        return 0.5 ** ((np.maximum(years, 0) / self.median) ** self.shape)

    def kernels(self, years: int) -> dict[str, np.ndarray]:
        """Matrices from the step of infection (rows) to a later step (columns)."""
        steps = np.arange(years * STEPS_A_YEAR)
        lag = steps - steps[:, None]
        start, end = (self.survival((lag + side) / STEPS_A_YEAR) for side in (-0.5, 0.5))
        in_year = calendar(years)
        return {
            "aids_free": (end * (lag >= 0))[:, STEPS_A_YEAR - 1 :: STEPS_A_YEAR],
            "to_aids": start - end,
            "to_middle": (np.triu(np.ones(lag.shape)) - np.eye(len(lag)) / 2) / STEPS_A_YEAR,
            "to_year_end": np.cumsum(in_year, axis=1) / STEPS_A_YEAR,
            "in_year": in_year,
            "year_change": np.eye(years) - np.eye(years, k=1),
        }

    def mean_time_to_diagnosis(self, testing: np.ndarray) -> np.ndarray:
        """For someone who meets a constant rate of testing, with any shape of `testing`."""
        grid = np.geomspace(1e-3, 50, 200)
        times = np.r_[0, np.geomspace(0.01, 6 * self.median, 2000)]
        means = np.trapezoid(np.exp(-np.outer(np.r_[0, grid], times)) * self.survival(times), times)
        return np.interp(testing, np.r_[0, grid], means)


def expected(infections: Array, testing: Array, kernels: Values, ops: Ops) -> dict[str, Array]:
    """Yearly counts, from yearly rates of infection and of testing given for each step.

    The chance of staying untested between two times is a ratio of two running totals, so the
    convolution is a product with a fixed matrix.
    """
    untested = ops.exp(-(testing @ kernels["to_middle"]))
    scaled = infections / STEPS_A_YEAR / untested
    undiagnosed = (scaled @ kernels["aids_free"]) * ops.exp(-(testing @ kernels["to_year_end"]))
    aids = ((scaled @ kernels["to_aids"]) * untested) @ kernels["in_year"]
    new = infections / STEPS_A_YEAR @ kernels["in_year"]
    hiv = new - aids - undiagnosed @ kernels["year_change"]  # everyone is accounted for
    found = {"new_infections": new, "undiagnosed": undiagnosed, "aids": aids, "hiv": hiv}
    if "all_aids" in kernels:
        found["all_aids"] = infections / STEPS_A_YEAR @ kernels["to_aids"] @ kernels["in_year"]
    return found
