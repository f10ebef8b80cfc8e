"""The age groups of the table of prevalence."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from estimation.errors import InputError
from estimation.messages import flag
from estimation.survey.model.survey import Survey
from estimation.tables.ages import Band

# These are our judgement. The first three are the lower ends of the usual age groups.
_OF_THE_YOUNG = range(5, 41, 5)
_OF_ALL_AGES = (5, 15, 25, 45, 65)
_OF_ADULTS = range(30, 81, 10)
_MIDDLE_AGE = 45
_OLD_AGE = 70  # a last group that reaches beyond this is left open
_MOST_GROUPS = 9
_FEWEST_IN_A_GROUP = 20  # people, on average in each round
_ROUNDING = 1e-6  # of a year


@dataclass(frozen=True)
class AgeGroups:
    """`bands` follow each other. They may overlap only if they are the table's own bands."""

    bands: Sequence[Band]
    are_own: bool = False

    def rows(self, survey: Survey) -> dict[Band, np.ndarray]:
        """Return the rows of each age group that has any."""
        lower, _ = _limits(survey)
        found = {}
        for band in self.bands:
            is_in = survey.band == band if self.are_own else _holds(band, lower)
            if is_in.any():
                found[band] = np.flatnonzero(is_in)
        return found


def _limits(survey: Survey) -> tuple[np.ndarray, np.ndarray]:
    """Each row's band of age as it was written."""
    lower, upper = np.array([(band.lower, band.upper) for band in survey.band], float).T
    return lower, upper


def _holds(band: Band, ages: np.ndarray) -> np.ndarray:
    return (ages >= band.lower - _ROUNDING) & (ages < band.upper - _ROUNDING)


def _cuts_a_band(age: float, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    return (lower < age - _ROUNDING) & (upper > age + _ROUNDING)


def given_groups(survey: Survey, starts: Sequence[float]) -> AgeGroups:
    """Make the groups whose lower ends the user gave. Anyone younger has a group of their own."""
    lower, upper = _limits(survey)
    for age in starts:
        is_cut = _cuts_a_band(age, lower, upper)
        if is_cut.any():
            raise InputError(
                flag("--age-groups")
                + f" starts a group at {age:g}, inside the band {survey.band[is_cut][0].label}.",
                "Give ages at which the table's own bands start.",
            )
    youngest = [np.floor(lower.min())] if lower.min() < min(starts) else []
    ends = [*youngest, *sorted(set(starts)), np.inf]
    return AgeGroups([Band(start, end) for start, end in pairwise(ends)])


def usual_groups(survey: Survey, preferred: Sequence[float] = ()) -> AgeGroups:
    """Choose a few groups that suit the ages surveyed. `preferred` are lower ends to try first."""
    own = AgeGroups(sorted(set(survey.band)), are_own=True)
    if survey.people is None:  # rows of unknown size cannot be added up
        return own
    lower, upper = _limits(survey)
    is_preferred = not preferred or set(lower[lower > lower.min()]) <= set(preferred)
    if len(own.bands) <= _MOST_GROUPS and is_preferred and (upper > lower).all():
        return own
    first = np.floor(lower.min())
    end = np.maximum(np.ceil(upper), np.floor(lower) + 1).max()
    for scheme in (preferred, *_schemes_for(first, end)):
        starts = [age for age in scheme if first < age <= lower.max()]
        starts = [age for age in starts if not _cuts_a_band(age, lower, upper).any()]
        if 0 < len(starts) < _MOST_GROUPS:
            return _with_enough_people([first, *starts, end], lower, survey)
    return own if len(own.bands) <= 2 * _MOST_GROUPS else AgeGroups([Band(first, end)])


def _schemes_for(first: float, end: float) -> list[Sequence[float]]:
    """The lower ends that suit this span of ages, with the best choice first."""
    if end - first <= _MOST_GROUPS:
        return [np.arange(first, end).tolist(), _OF_THE_YOUNG]
    if end <= _MIDDLE_AGE:
        return [_OF_THE_YOUNG, _OF_ALL_AGES]
    if first >= _OF_ALL_AGES[1]:
        return [_OF_ADULTS, _OF_ALL_AGES]
    return [_OF_ALL_AGES, _OF_ADULTS]


def _with_enough_people(ends: list[float], lower: np.ndarray, survey: Survey) -> AgeGroups:
    """Join each small group to its neighbour."""
    assert survey.people is not None
    fewest = _FEWEST_IN_A_GROUP * len(survey.rounds)
    while len(ends) > 3:
        people = [survey.people[_holds(Band(*pair), lower)].sum() for pair in pairwise(ends)]
        smallest = int(np.argmin(people))
        if people[smallest] >= fewest:
            break
        del ends[min(smallest + 1, len(ends) - 2)]
    if ends[-2] >= _MIDDLE_AGE and ends[-1] > _OLD_AGE:
        ends[-1] = np.inf
    return AgeGroups([Band(start, end) for start, end in pairwise(ends)])
