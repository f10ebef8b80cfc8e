"""A hazard of its own in each band of age, times exp(s t)."""

from itertools import pairwise

import numpy as np

from estimation.curves.base import LEVEL, SLOPE, Curve, Kind
from estimation.inference.arrays import NUMPY, Array, Ops, Values, ops_for
from estimation.inference.labelled import Axis
from estimation.inference.priors import Normal, Prior
from estimation.tables.ages import Band


class FreeInAge(Curve):
    """`level` is the youngest band's log hazard, and each `age_step` leads to the next band's."""

    name = "free-in-age"
    _kind = Kind(
        "is constant within bands of age and changes by a constant factor each year",
        has_slope=True,
        has_age_term=True,
        costly_to_project=True,
        by_lattice=True,
    )

    def __init__(self, breaks: tuple[float, ...]) -> None:
        self.breaks = breaks
        self.edges = np.array([0, *breaks, np.inf])

    @property
    def bands(self) -> list[str]:
        return [Band(lower, upper).label for lower, upper in pairwise(self.edges)]

    def priors(self) -> dict[str, Prior]:
        meaning = "the change in the log hazard from one band of age to the next"
        return {"s": SLOPE, "level": LEVEL, "age_step": Normal(0, 1, meaning, len(self.breaks))}

    def _lived(self, ages: np.ndarray) -> np.ndarray:
        """The years that each age has spent in each band, of shape (bands, ages)."""
        return np.maximum(np.minimum(self.edges[1:, None], ages) - self.edges[:-1, None], 0)

    def latest_hazards(self, values: Values, ops: Ops = NUMPY) -> Array:
        """Each band's hazard at the last survey, of shape (draws, bands)."""
        steps_passed = np.triu(np.ones((len(self.breaks), len(self.breaks) + 1)), k=1)
        youngest = values["level"] + values["s"] * (self.window.last - self.window.centre)
        return ops.exp(youngest + values["age_step"] @ steps_passed)

    def cumulative(self, values: Values, years: np.ndarray, ages: np.ndarray, ops: Ops) -> Array:
        hazards = self.latest_hazards(values, ops)
        total = 0
        for band, lived in enumerate(self._lived(ages)):
            entered = years - ages + np.minimum(self.edges[band], ages)
            on_entry = ops.exp(values["s"] * (entered - self.window.last))
            exposure = on_entry * lived * ops.exprel(values["s"] * lived)
            total = total + hazards[:, band : band + 1] * exposure
        return total

    def _mean_hazard(self, values: Values, ops: Ops) -> Array:
        """Infections over person-years at risk, in a life table of the last survey's hazards."""
        hazards = self.latest_hazards(values, ops)
        widths = self._lived(np.array([self.window.oldest]))[:, 0]
        bands_before = np.triu(np.ones((len(widths), len(widths))), k=1)
        uninfected_on_entry = ops.exp(-(hazards * widths) @ bands_before)
        person_years = uninfected_on_entry * widths * ops.exprel(-hazards * widths)
        every_band = np.ones((len(widths), 1))
        return ((hazards * person_years) @ every_band) / (person_years @ every_band)

    def log_hazard(self, values: Values, years: np.ndarray) -> Array:
        ops = ops_for(values)
        return ops.log(self._mean_hazard(values, ops)) + values["s"] * (years - self.window.last)

    def age_weights(self, values: Values, ages: np.ndarray) -> np.ndarray:
        band = np.searchsorted(self.breaks, ages, side="right")
        return self.latest_hazards(values)[:, band] / self._mean_hazard(values, NUMPY)

    def quantities(self, values: Values) -> dict[str, Array]:
        return {"s": values["s"], "annual_decline": -ops_for(values).expm1(values["s"])}

    def describe(self) -> str:
        return (
            f"Allowing for age, each of the ages {', '.join(self.bands)} has its own hazard, and "
            "all change by the same factor each year. The risk is their average over the years "
            f"lived uninfected from birth to age {self.window.oldest:.0f}, at the last survey's "
            "hazards. Older people have the oldest band's hazard."
        )

    def _axes(self) -> dict[str, Axis]:
        return {"age_step": Axis("break_age", self.breaks)}
