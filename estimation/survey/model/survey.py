"""A survey as the models see it: cells of age and year, with what was found in each."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from estimation.curves.base import Window
from estimation.survey.choice.kinds import NARROW_SPAN
from estimation.survey.model.design import Design
from estimation.tables.ages import Band, age_keys

_LEAST_VARIANCE = 1e-12  # stands in for p (1 - p) where all results are the same
# These are our judgement, in years of age.
_END_OF_CHILDHOOD = 20
_LIKE_AGES = 2  # by which the mean ages of rounds may differ


@dataclass(frozen=True)
class Survey:
    """Each array has one element a row. Ages are in years, and prevalence is a share of 1."""

    lower: np.ndarray
    upper: np.ndarray  # equal to `lower` for an exact age
    year: np.ndarray
    band: np.ndarray  # the `Band` as written, which may be open or stand for its midpoint
    group: np.ndarray
    prevalence: np.ndarray
    tested: np.ndarray | None = None  # weighted, and scaled to the number of people
    people: np.ndarray | None = None  # unweighted; both are None where counts are not given
    design: Design | None = None
    covariates: np.ndarray | None = None  # of shape (rows, terms), in a fit of risk factors
    round: np.ndarray | None = None  # the year of each row's round; None if rounds are set aside
    positives: np.ndarray | None = None  # unweighted; None where nobody is simply positive

    def __len__(self) -> int:
        return len(self.year)

    @property
    def age(self) -> np.ndarray:
        return (self.lower + self.upper) / 2

    @property
    def size(self) -> np.ndarray:
        """Each row's weight in a likelihood: equal for all where counts are not known."""
        return np.ones(len(self)) if self.tested is None else self.tested

    @property
    def counts(self) -> np.ndarray | None:
        """The numbers of people, if the table gives them."""
        return self.people if self.design is None or self.design.counted else None

    @cached_property
    def window(self) -> Window:
        return Window(
            first=(self.year - self.upper).min(),
            centre=float(np.mean(self.year - self.age / 2)),
            last=self.year.max(),
            oldest=self.upper.max(),
        )

    @cached_property
    def cells(self) -> list[np.ndarray]:
        """The rows of each distinct year and age, in that order."""
        order = np.lexsort((self.upper, self.lower, self.year))
        keys = np.column_stack([self.year, self.lower, self.upper])[order]
        starts = np.flatnonzero(np.diff(keys, axis=0).any(axis=1)) + 1
        return np.split(order, starts)

    @property
    def rounds(self) -> dict[float, np.ndarray]:
        """The rows of each round of fieldwork, by its year. Less than a year is one round."""
        if np.ptp(self.year) < 1:
            return {float(np.floor(self.year.max())): np.arange(len(self))}
        years = np.floor(self.year) if self.round is None else self.round
        return {float(year): np.flatnonzero(years == year) for year in np.unique(years)}

    @property
    def groups(self) -> dict[str, np.ndarray]:
        """The rows of each group."""
        return pd.Series(self.group).groupby(self.group, sort=False).indices

    @cached_property
    def summed(self) -> "Survey":
        """One row for each distinct year and age."""
        first = np.array([rows[0] for rows in self.cells])

        def total(values: np.ndarray) -> np.ndarray:
            return np.array([values[rows].sum() for rows in self.cells])

        return replace(
            self.subset(first),
            prevalence=total(self.prevalence * self.size) / total(self.size),
            tested=None if self.tested is None else total(self.tested),
            people=None if self.people is None else total(self.people),
            design=None,
            positives=None,
        )

    @property
    def in_one_year(self) -> bool:
        """Whether it is one round, which may cross New Year."""
        return bool(np.ptp(self.year) < 1 or (self.round is not None and np.ptp(self.round) == 0))

    @property
    def is_narrow(self) -> bool:
        return bool(self.upper.max() - self.lower.min() <= NARROW_SPAN)

    @property
    def has_like_rounds(self) -> bool:
        """Whether it tests children of like ages again and again, as a tuberculin survey does."""
        if self.round is None or self.in_one_year or self.upper.max() > _END_OF_CHILDHOOD:
            return False
        return bool(np.ptp([self.mean_age(rows) for rows in self.rounds.values()]) <= _LIKE_AGES)

    def mean_age(self, rows: np.ndarray | slice = slice(None)) -> float:
        return float(np.average(self.age[rows], weights=self.size[rows]))

    def mid_life(self, rows: np.ndarray | slice = slice(None)) -> float:
        """The middle of the lives of those tested, to which their risk belongs."""
        return float(np.average(self.year[rows], weights=self.size[rows])) - self.mean_age(rows) / 2

    @property
    def all_results_alike(self) -> bool:
        """Whether nobody was positive, or everyone was."""
        return bool((self.prevalence == 0).all() or (self.prevalence == 1).all())

    @property
    def rarer_result(self) -> float:
        """How many people have the rarer of the two results. It is infinite without counts."""
        if self.people is None:
            return np.inf
        positive = float(self.people @ self.prevalence)
        return min(positive, self.people.sum() - positive)

    def rows_like(self, group: "Survey") -> np.ndarray:
        """Find the rows that belong to one group's survey, whose infants may have been left out."""
        return np.flatnonzero((self.group == group.group[0]) & (self.age >= group.age.min()))

    def name_of(self, rows: np.ndarray) -> str:
        """Some rows in words, such as "age 5-9 in 1968"."""
        bands = sorted(set(self.band[rows]))
        if len(bands) == 1:
            ages = f"age {bands[0].label}"
        else:
            oldest = bands[-1].label.rpartition("-")[2]
            ages = f"ages {bands[0].lower:.3g} to {oldest}"
        years = np.unique(self.year[rows])
        if len(years) == 1 and not self.in_one_year:
            return f"{ages} in {years[0]:g}"
        return ages

    def share(self, rows: np.ndarray | slice = slice(None)) -> float:
        """The prevalence in some rows together, or in all of them."""
        return float(np.average(self.prevalence[rows], weights=self.size[rows]))

    @property
    def age_keys(self) -> list[str] | list[float]:
        bands: list[Band] = list(self.band)
        return age_keys(bands)

    @cached_property
    def design_effect(self) -> float:
        """The variance of the prevalence at all ages over a random sample's; never under 1."""
        if self.design is None or self.people is None:
            return 1.0
        share, variance = self.design.share(np.arange(len(self)))
        if self.design.inflation is not None and not 0 < share < 1:
            return float(np.average(self.design.inflation, weights=self.size))
        variance_per_person = max(share * (1 - share), _LEAST_VARIANCE)
        return max(variance * self.people.sum() / variance_per_person, 1.0)

    def subset(self, rows: np.ndarray) -> "Survey":
        """Some rows, with their weights scaled to add up to their own number of people."""
        part = Survey(
            lower=self.lower[rows],
            upper=self.upper[rows],
            year=self.year[rows],
            band=self.band[rows],
            group=self.group[rows],
            prevalence=self.prevalence[rows],
            covariates=None if self.covariates is None else self.covariates[rows],
            round=None if self.round is None else self.round[rows],
            positives=None if self.positives is None else self.positives[rows],
        )
        if self.tested is None or self.people is None:
            return part
        scale = self.people[rows].sum() / self.tested[rows].sum()
        design = None if self.design is None else self.design.subset(rows, scale)
        return replace(
            part, tested=self.tested[rows] * scale, people=self.people[rows], design=design
        )
