"""Progression through CD4 stages, after van Sighem et al., Epidemiology 2015.

Infection begins with a primary phase in which nobody is diagnosed. Four stages follow, each with
its own rate of testing, and then AIDS. Within a half-year step, all rates are constant, and those
who leave one stage enter the next evenly.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from estimation.hiv.model.epidemic import STEPS_A_YEAR, calendar
from estimation.inference.arrays import Array, Ops, Values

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
        steps = years * STEPS_A_YEAR
        return {
            "progression": 1 / np.array(self.years),
            "in_year": calendar(years),
            "primary": _brief(1 / _PRIMARY_YEARS, steps),
            "with_aids": _brief(_AIDS_DIAGNOSIS + _AIDS_DEATH, steps),
            "change": np.eye(steps) - np.eye(steps, k=1),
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


def _brief(rate: float, steps: int) -> np.ndarray:
    """The share of each step's entrants who are inside at the end of each later one.

    The two brief phases are fixed matrices, since their running totals would overflow.
    """
    lag, exposure = np.arange(steps) - np.arange(steps)[:, None], rate / STEPS_A_YEAR
    return (lag >= 0) * (lag < 12) * np.exp(-exposure * abs(lag)) * -np.expm1(-exposure) / exposure


def _compartment(entering: Array, rate: Array, ops: Ops) -> tuple[Array, Array]:
    """From those who enter in each step: those inside at its end, and those who left during it."""
    exposure = (rate + 0 * entering[:1]) / STEPS_A_YEAR
    staying = entering * -ops.expm1(-exposure) / exposure
    survival = ops.exp(-ops.cumsum(exposure, axis=1))
    inside = ops.cumsum(staying / survival, axis=1) * survival
    return inside, entering - inside + (inside - staying) * ops.exp(exposure)


def expected(
    infections: Array, testing: Sequence[Array], kernels: Values, ops: Ops
) -> dict[str, Array]:
    """Yearly counts and stocks, from yearly rates of infection and of testing at each step."""
    new = infections / STEPS_A_YEAR
    inside = new @ kernels["primary"]
    from_primary = new - inside @ kernels["change"]
    stocks, flows = {"undiagnosed_primary": inside}, {"new_infections": new}
    onward = untreated = 0
    for stage, (share, rate) in enumerate(zip(_ENTERING, testing, strict=True)):
        moving = kernels["progression"][stage]
        inside, leaving = _compartment(share * from_primary + onward, moving + rate, ops)
        onward = leaving * moving / (moving + rate)
        stocks[f"undiagnosed_{stage + 1}"], flows[f"cd4_{stage + 1}"] = inside, leaving - onward
        if "all_aids" in kernels:
            untreated = flows["all_aids"] = _compartment(
                share * from_primary + untreated, moving, ops
            )[1]
    stocks["undiagnosed_aids"] = onward @ kernels["with_aids"]
    leaving = onward - stocks["undiagnosed_aids"] @ kernels["change"]
    flows["aids"] = leaving * _AIDS_DIAGNOSIS / (_AIDS_DIAGNOSIS + _AIDS_DEATH)
    flows["died_undiagnosed"] = leaving - flows["aids"]
    found = {name: flow @ kernels["in_year"] for name, flow in flows.items()}
    found |= {name: stock[:, STEPS_A_YEAR - 1 :: STEPS_A_YEAR] for name, stock in stocks.items()}
    found["hiv"] = sum(found[f"cd4_{stage}"] for stage in range(1, 5))
    return found | {"undiagnosed": sum(found[name] for name in stocks)}
