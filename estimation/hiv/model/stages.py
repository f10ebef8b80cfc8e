"""Progression through CD4 stages, after van Sighem et al., Epidemiology 2015.

Infection begins with a primary phase in which nobody is diagnosed. Four stages follow, each with
its own rate of testing, and then AIDS. Within a half-year step, all rates are constant, and those
who leave one stage enter the next evenly.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from estimation.hiv.model.epidemic import STEPS_A_YEAR, YEAR_ENDS, calendar
from estimation.hiv.model.reports import CD4
from estimation.inference.arrays import NUMPY, Array, Ops, Values

STAGES = ("CD4 500 or more", "CD4 350-499", "CD4 200-349", "CD4 under 200")
_BRIEF_STEPS = 12  # after which nobody is left in the primary phase, or undiagnosed with AIDS
# The rest are van Sighem's.
FIRST_TEST = 1984
_PRIMARY_YEARS = 2.9 / 12
_AIDS_DIAGNOSIS = 12.0  # a year
_AIDS_DEATH = 0.529101  # a year


@dataclass(frozen=True)
class Stages:
    years: Sequence[float] = (6.37, 2.86, 3.54, 2.30)  # the mean stay in each, untreated
    entering: Sequence[float] = (0.58, 0.23, 0.16, 0.03)  # each one's share of those infected

    def slowed(self, factor: float) -> "Stages":
        return replace(self, years=[factor * years for years in self.years])

    def tilted(self, odds_ratio: float) -> "Stages":
        """With the odds of entering the first stage multiplied. The others keep their ratios."""
        weights = np.array(self.entering) * [odds_ratio, 1, 1, 1]
        return replace(self, entering=(weights / weights.sum()).tolist())

    def kernels(self, years: int) -> dict[str, np.ndarray]:
        """What no rate of testing touches, for an epidemic of so many years.

        entering: The share that goes from the primary phase to each stage.
        progression: The yearly rate of leaving each stage for the next.
        in_year, year_end: Sum steps into years, or pick each year's last step.
        in_primary, with_aids: From the step of entry, the share inside at each year's end.
        from_primary, from_aids: From the step of entry, the share leaving in each step, or year.
        to_aids: From the step of infection, the share that reach AIDS in each year, untreated.
        """
        in_year = calendar(years)
        steps = len(in_year)
        progression = 1 / np.array(self.years)
        in_primary, from_primary = _brief_phase(1 / _PRIMARY_YEARS, steps)
        with_aids, from_aids = _brief_phase(_AIDS_DIAGNOSIS + _AIDS_DEATH, steps)
        progressing = np.zeros_like(from_primary)
        for share, rate in zip(self.entering, progression, strict=True):
            entering = share * from_primary + progressing
            _, progressing = _compartment(entering, np.full((1, steps), rate), NUMPY)
        return {
            "entering": np.array(self.entering),
            "progression": progression,
            "in_year": in_year,
            "year_end": np.eye(steps)[:, YEAR_ENDS],
            "in_primary": in_primary,
            "from_primary": from_primary,
            "with_aids": with_aids,
            "from_aids": from_aids @ in_year,
            "to_aids": progressing @ in_year,
        }

    def mean_time_to_diagnosis(self, *testing: np.ndarray) -> np.ndarray:
        """In years, for someone who meets each stage's constant yearly rate of testing.

        It works back from AIDS, where death ends the wait too. The wait from entering a stage is
        the stay in it, and the next stage's wait for those who progress untested.
        """
        mean = np.full(testing[0].shape, _PRIMARY_YEARS)
        wait = 1 / (_AIDS_DIAGNOSIS + _AIDS_DEATH)
        stages = list(zip(self.entering, self.years, testing, strict=True))
        for share, stay, rate in reversed(stages):
            wait = (1 + wait / stay) / (1 / stay + rate)
            mean = mean + share * wait
        return mean

    def describe(self) -> str:
        stays = ", ".join(f"{years:g}" for years in self.years)
        shares = ", ".join(f"{share:.0%}" for share in self.entering)
        source = ""
        if self == Stages():
            source = " (van Sighem et al., Epidemiology 2015)"
        return (
            f"Each CD4 stage has its own rate of testing, zero before {FIRST_TEST}. Of those "
            f"infected, {shares} enter the four stages, which untreated last {stays} years on "
            f"average{source}. People without a CD4 count are taken to be like those with one in "
            "that year."
        )


def _brief_phase(rate: float, steps: int) -> tuple[np.ndarray, np.ndarray]:
    """Of each step's entrants, the shares inside at each year's end, and leaving in each step."""
    lag = np.arange(steps) - np.arange(steps)[:, None]
    hazard = rate / STEPS_A_YEAR
    since_entry = (lag >= 0) & (lag < _BRIEF_STEPS)
    inside = since_entry * np.exp(-hazard * abs(lag)) * -np.expm1(-hazard) / hazard
    leaving = np.eye(steps) - np.diff(inside, prepend=0)
    return inside[:, YEAR_ENDS], leaving


def _compartment(entering: Array, rate: Array, ops: Ops) -> tuple[Array, Array]:
    """From those who enter in each step: those inside at its end, and those who left during it.

    `rate` is the yearly rate of leaving. All are of shape (draws, steps).
    """
    hazard = rate / STEPS_A_YEAR
    odds_of_leaving = ops.expm1(hazard)
    survival = ops.exp(-ops.cumsum(hazard, axis=1))
    entrants_staying = entering * odds_of_leaving / ((1 + odds_of_leaving) * hazard)
    inside = ops.cumsum(entrants_staying / survival, axis=1) * survival
    inside_at_start = (inside - entrants_staying) * (1 + odds_of_leaving)
    return inside, entering - inside + inside_at_start


def expected(
    infections: Array, testing: Sequence[Array], kernels: Values, ops: Ops
) -> dict[str, Array]:
    """Yearly counts, and the undiagnosed at each year's end, of shape (draws, years).

    The yearly rates of infection, and of testing in each stage, are of shape (draws, steps).
    """
    new = infections / STEPS_A_YEAR
    from_primary = new @ kernels["from_primary"]
    counts = {"new_infections": new @ kernels["in_year"], "all_aids": new @ kernels["to_aids"]}
    undiagnosed = {"undiagnosed_primary": new @ kernels["in_primary"]}
    progressing = 0
    for stage, rate in enumerate(testing, 1):
        share = kernels["entering"][stage - 1]
        progression = kernels["progression"][stage - 1]
        inside, leaving = _compartment(share * from_primary + progressing, progression + rate, ops)
        progressing = leaving * progression / (progression + rate)
        undiagnosed[f"undiagnosed_{stage}"] = inside @ kernels["year_end"]
        counts[f"cd4_{stage}"] = (leaving - progressing) @ kernels["in_year"]
    undiagnosed["undiagnosed_aids"] = progressing @ kernels["with_aids"]
    leaving_aids = progressing @ kernels["from_aids"]
    counts["aids"] = leaving_aids * _AIDS_DIAGNOSIS / (_AIDS_DIAGNOSIS + _AIDS_DEATH)
    counts["hiv"] = sum(counts[name] for name in CD4)
    return counts | undiagnosed | {"undiagnosed": sum(undiagnosed.values())}
