"""Progression through CD4 stages, after van Sighem et al., Epidemiology 2015.

Infection begins with a primary phase in which nobody is diagnosed. Four stages follow, each with
its own rate of testing, and then AIDS. Within a half-year step, all rates are constant, and those
who leave one stage enter the next evenly.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from estimation.hiv.model.epidemic import STEPS_A_YEAR, calendar
from estimation.inference.arrays import NUMPY, Array, Ops, Values

STAGES = ("CD4 500 or more", "CD4 350-499", "CD4 200-349", "CD4 under 200")
FIRST_TEST = 1984
_ENTERING = (0.58, 0.23, 0.16, 0.03)  # the shares that go from the primary phase to each stage
_PRIMARY_YEARS = 2.9 / 12
_AIDS_DIAGNOSIS, _AIDS_DEATH = 12.0, 0.529101  # a year


@dataclass(frozen=True)
class Stages:
    years: Sequence[float] = (6.37, 2.86, 3.54, 2.30)  # the mean stay in each, untreated

    def slowed(self, factor: float) -> "Stages":
        return Stages([factor * years for years in self.years])

    def kernels(self, years: int) -> dict[str, np.ndarray]:
        """What no rate of testing touches is a fixed matrix, from the step of entry."""
        in_year, rates = calendar(years), 1 / np.array(self.years)
        primary, from_primary = _brief(1 / _PRIMARY_YEARS, len(in_year))
        with_aids, from_aids = _brief(_AIDS_DIAGNOSIS + _AIDS_DEATH, len(in_year))
        onward = 0 * from_primary
        for share, rate in zip(_ENTERING, rates, strict=True):
            onward = _compartment(
                share * from_primary + onward, np.full((1, len(in_year)), rate), NUMPY
            )[1]
        return {
            "progression": rates,
            "in_year": in_year,
            "year_end": np.eye(len(in_year))[:, STEPS_A_YEAR - 1 :: STEPS_A_YEAR],
            "in_primary": primary,
            "from_primary": from_primary,
            "with_aids": with_aids,
            "from_aids": from_aids @ in_year,
            "to_aids": onward @ in_year,
        }

    def mean_time_to_diagnosis(self, *testing: np.ndarray) -> np.ndarray:
        """For someone who meets each stage's constant rate. Death with AIDS ends the wait too."""
        mean, left = _PRIMARY_YEARS + 0 * testing[0], 1 / (_AIDS_DIAGNOSIS + _AIDS_DEATH)
        for share, stay, rate in reversed([*zip(_ENTERING, self.years, testing, strict=True)]):
            left = (1 + left / stay) / (1 / stay + rate)
            mean = mean + share * left
        return mean

    def describe(self) -> str:
        stays = ", ".join(f"{years:g}" for years in self.years)
        return (
            f"Each CD4 stage has its own rate of testing, zero before {FIRST_TEST}. Untreated, the "
            f"four stages last {stays} years on average (van Sighem et al., Epidemiology 2015). "
            "People without a CD4 count are taken to be like those with one in that year."
        )


def _brief(rate: float, steps: int) -> tuple[np.ndarray, np.ndarray]:
    """Of each step's entrants, the shares inside at each year's end, and leaving in each step."""
    lag, exposure = np.arange(steps) - np.arange(steps)[:, None], rate / STEPS_A_YEAR
    inside = (
        (lag >= 0) * (lag < 12) * np.exp(-exposure * abs(lag)) * -np.expm1(-exposure) / exposure
    )
    leaving = np.eye(steps) - np.diff(inside, prepend=0)
    return inside[:, STEPS_A_YEAR - 1 :: STEPS_A_YEAR], leaving


def _compartment(entering: Array, rate: Array, ops: Ops) -> tuple[Array, Array]:
    """From those who enter in each step: those inside at its end, and those who left during it."""
    exposure = rate / STEPS_A_YEAR
    grown, survival = ops.expm1(exposure), ops.exp(-ops.cumsum(exposure, axis=1))
    staying = entering * grown / ((1 + grown) * exposure)
    inside = ops.cumsum(staying / survival, axis=1) * survival
    return inside, entering - inside + (inside - staying) * (1 + grown)


def expected(
    infections: Array, testing: Sequence[Array], kernels: Values, ops: Ops
) -> dict[str, Array]:
    """Yearly counts and stocks, from yearly rates of infection and of testing at each step."""
    new = infections / STEPS_A_YEAR
    from_primary, onward = new @ kernels["from_primary"], 0
    stocks = {"undiagnosed_primary": new @ kernels["in_primary"]}
    found = {"new_infections": new @ kernels["in_year"], "all_aids": new @ kernels["to_aids"]}
    for stage, (share, rate) in enumerate(zip(_ENTERING, testing, strict=True), 1):
        moving = kernels["progression"][stage - 1]
        inside, leaving = _compartment(share * from_primary + onward, moving + rate, ops)
        onward = leaving * moving / (moving + rate)
        stocks[f"undiagnosed_{stage}"] = inside @ kernels["year_end"]
        found[f"cd4_{stage}"] = (leaving - onward) @ kernels["in_year"]
    stocks["undiagnosed_aids"] = onward @ kernels["with_aids"]
    found["aids"] = (
        onward @ kernels["from_aids"] * _AIDS_DIAGNOSIS / (_AIDS_DIAGNOSIS + _AIDS_DEATH)
    )
    found["hiv"] = sum(found[f"cd4_{stage}"] for stage in range(1, 5))
    return found | stocks | {"undiagnosed": sum(stocks.values())}
