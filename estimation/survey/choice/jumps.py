"""Does the prevalence of the same birth cohorts change abruptly from one survey to the next?"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from estimation.survey.model.survey import Survey

# These are our judgement.
_AGE_CLASSES = 12  # through which the earlier survey's prevalence is interpolated
_CLEAR = 5  # standard errors
_LEAST_ATTACK_RATE = 0.05
_LEAST_RISE = 1.5  # times the earlier prevalence
_MOST_LEFT_AFTER_DROP = 0.6  # of the earlier prevalence


@dataclass(frozen=True)
class CohortChange:
    """The share positive in two calendar years, among the cohorts that both surveys have."""

    earlier_year: float
    later_year: float
    before: float
    after: float
    z: float

    @property
    def is_steep_rise(self) -> bool:
        newly_infected = self.after - self.before
        is_large = newly_infected > _LEAST_ATTACK_RATE * (1 - self.before)
        return self.z > _CLEAR and is_large and self.after > _LEAST_RISE * self.before

    @property
    def is_drop(self) -> bool:
        """No lifelong infection can give one."""
        return self.z < -_CLEAR and self.after < _MOST_LEFT_AFTER_DROP * self.before


def abrupt_change(survey: Survey) -> CohortChange | None:
    """The clearest steep rise or drop between neighbouring surveys, if there is one."""
    if survey.in_one_year or survey.people is None:
        return None
    abrupt = []
    for earlier, later in pairwise(survey.rounds.values()):
        change = _change(survey, earlier, later)
        if change is not None and (change.is_steep_rise or change.is_drop):
            abrupt.append(change)
    return max(abrupt, key=lambda change: abs(change.z), default=None)


def _change(survey: Survey, earlier: np.ndarray, later: np.ndarray) -> CohortChange | None:
    """`earlier` and `later` are the rows of two surveys. None if they share no cohort.

    The arcsine root of a share of n people has the variance 1 / (4 n).
    """
    assert survey.people is not None
    earlier_year = survey.year[earlier].mean()
    ages, shares = _by_age_class(survey, earlier)
    age_then = survey.age[later] - (survey.year[later] - earlier_year)
    shared = (age_then >= ages[0]) & (age_then <= ages[-1])
    if not shared.any():
        return None
    followed = later[shared]
    before = np.average(np.interp(age_then[shared], ages, shares), weights=survey.size[followed])
    after = survey.share(followed)

    # The classes between which those cohorts lie.
    youngest = ages[ages <= age_then[shared].min()][-1]
    oldest = ages[ages >= age_then[shared].max()][0]
    share_of_classes = np.mean((ages >= youngest) & (ages <= oldest))
    people_before = survey.people[earlier].sum() * share_of_classes
    variance = (1 / people_before + 1 / survey.people[followed].sum()) / 4 * survey.design_effect
    z = (np.arcsin(after**0.5) - np.arcsin(before**0.5)) / variance**0.5
    later_year = survey.year[later].mean()
    return CohortChange(np.floor(earlier_year), np.floor(later_year), before, after, z)


def _by_age_class(survey: Survey, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean age and the share positive in a few classes of age, from the youngest."""
    distinct, rank = np.unique(survey.age[rows], return_inverse=True)
    age_class = rank * min(_AGE_CLASSES, len(distinct)) // len(distinct)
    size = survey.size[rows]
    tested = np.bincount(age_class, size)
    ages = np.bincount(age_class, size * survey.age[rows]) / tested
    return ages, np.bincount(age_class, size * survey.prevalence[rows]) / tested
