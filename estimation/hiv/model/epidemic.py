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
YEAR_ENDS = slice(STEPS_A_YEAR - 1, None, STEPS_A_YEAR)  # the last step of each year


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
        """The chance of being free of AIDS so many years after infection."""
        return 0.5 ** ((np.maximum(years, 0) / self.median) ** self.shape)

    def kernels(self, years: int) -> dict[str, np.ndarray]:
        """The fixed matrices that `expected` multiplies by, for an epidemic of so many years.

        aids_free: From the step of infection, the chance of having no AIDS at each year's end.
        to_aids: From the step of infection, the chance of developing AIDS in each step.
        to_middle, to_year_end: Sum a yearly rate up to each step's middle, or each year's end.
        in_year: Sums steps into years.
        year_change: Takes from each year's value that of the year before.
        """
        steps = np.arange(years * STEPS_A_YEAR)
        lag = steps - steps[:, None]
        free_at_start = self.survival((lag - 0.5) / STEPS_A_YEAR)
        free_at_end = self.survival((lag + 0.5) / STEPS_A_YEAR)
        in_year = calendar(years)
        return {
            "aids_free": (free_at_end * (lag >= 0))[:, YEAR_ENDS],
            "to_aids": free_at_start - free_at_end,
            "to_middle": (np.triu(np.ones(lag.shape)) - np.eye(len(lag)) / 2) / STEPS_A_YEAR,
            "to_year_end": np.cumsum(in_year, axis=1) / STEPS_A_YEAR,
            "in_year": in_year,
            "year_change": np.eye(years) - np.eye(years, k=1),
        }

    def mean_time_to_diagnosis(self, testing: np.ndarray) -> np.ndarray:
        """In years, for someone who meets a constant yearly rate of testing, of any shape.

        It is the area under the chance of having had neither a test nor AIDS, worked out for a grid
        of rates and read off between them.
        """
        rates = np.r_[0, np.geomspace(1e-3, 50, 200)]
        times = np.r_[0, np.geomspace(0.01, 6 * self.median, 2000)]
        undiagnosed = np.exp(-np.outer(rates, times)) * self.survival(times)
        return np.interp(testing, rates, np.trapezoid(undiagnosed, times))


def expected(infections: Array, testing: Array, kernels: Values, ops: Ops) -> dict[str, Array]:
    """Yearly counts, from yearly rates of infection and of testing given for each step.

    The rates are of shape (draws, steps), and the counts of shape (draws, years).
    The chance of staying untested between two times is a ratio of two running totals, so the
    convolution is a product with a fixed matrix.
    """
    untested = ops.exp(-(testing @ kernels["to_middle"]))
    scaled = infections / STEPS_A_YEAR / untested
    undiagnosed = (scaled @ kernels["aids_free"]) * ops.exp(-(testing @ kernels["to_year_end"]))
    aids = ((scaled @ kernels["to_aids"]) * untested) @ kernels["in_year"]
    new = infections / STEPS_A_YEAR @ kernels["in_year"]
    hiv = new - aids - undiagnosed @ kernels["year_change"]  # everyone is accounted for
    counts = {"new_infections": new, "undiagnosed": undiagnosed, "aids": aids, "hiv": hiv}
    if "all_aids_years" in kernels:
        counts["all_aids"] = infections / STEPS_A_YEAR @ kernels["to_aids"] @ kernels["in_year"]
    return counts
