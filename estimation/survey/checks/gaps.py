"""Is a fit far from what was observed? In a large survey, a test alone finds gaps of no account."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from estimation.messages import significant
from estimation.survey.fitting.search import Solution
from estimation.survey.model.age_groups import usual_groups
from estimation.survey.outputs.rows import observed_share

# These are our judgement. A gap is large if it is over either of the first two.
_LARGE_RATIO = 1.5
_LARGE_DIFFERENCE = 0.15
LEVEL = 0.995  # of the observed share's interval, outside which a gap is more than chance


class Gap(NamedTuple):
    """The observed share of some people with its limits, and the share that the fit gives them."""

    who: str
    observed: float
    lower: float
    upper: float
    fitted: float

    @property
    def is_large(self) -> bool:
        low, high = sorted([self.observed, self.fitted])
        is_chance = self.lower <= self.fitted <= self.upper
        return not is_chance and (high > _LARGE_RATIO * low or high - low > _LARGE_DIFFERENCE)

    def __str__(self) -> str:
        return (
            f"At {self.who}, the share positive is {significant(100 * self.observed)}%, and the "
            f"curve gives {significant(100 * self.fitted)}%."
        )


def largest(gaps: Iterable[Gap]) -> Gap | None:
    """Return the widest of the gaps that are large, if there is one."""
    large = [gap for gap in gaps if gap.is_large]
    return max(large, key=lambda gap: abs(gap.observed - gap.fitted), default=None)


def large_gap(solution: Solution) -> Gap | None:
    """Compare the fit with each age group of each round."""
    survey = solution.model.survey
    gaps = []
    for of_age in usual_groups(survey).rows(survey).values():
        for of_round in survey.rounds.values():
            rows = np.intersect1d(of_age, of_round)
            if len(rows):
                fitted = float(np.average(solution.fitted[rows], weights=survey.size[rows]))
                gaps.append(
                    Gap(survey.name_of(rows), *observed_share(survey, rows, LEVEL)[:3], fitted)
                )
    return largest(gaps)
