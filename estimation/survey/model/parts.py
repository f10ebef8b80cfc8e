"""A survey whose cells are parted further, by the size of the reaction and by the BCG scar."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import sparse

from estimation.survey.model.survey import Survey
from estimation.tables.ages import Band

# Scores can lie outside 0 to 1, and a cell's prevalence cannot. Small cells are joined in bands of
# these widths, until cutting them off moves the total by under this share. Both are our judgement.
_WIDTHS = (1, 5, np.inf)
_MOST_CUT_OFF = 0.005


@dataclass(frozen=True)
class Parts:
    """The covariates of `survey` are each part's cell, induration and scar, or else NaN."""

    survey: Survey

    def _column(self, number: int) -> np.ndarray:
        assert self.survey.covariates is not None
        return self.survey.covariates[:, number]

    @property
    def mm(self) -> np.ndarray:
        return self._column(1)

    @property
    def scar(self) -> np.ndarray:
        """1 with a scar, and 0 without one."""
        return self._column(2)

    def only(self, kept: np.ndarray) -> "Parts":
        return Parts(self.survey.subset(np.flatnonzero(kept)))

    def of(self, group: Survey) -> np.ndarray:
        """Which belong to one group's survey, which may have lost its infants."""
        return (self.survey.group == group.group[0]) & (self.survey.age >= group.age.min())

    def merged(
        self, scores: np.ndarray | None = None, inflation: np.ndarray | None = None
    ) -> Survey:
        """Return the survey's cells again.

        Args:
            scores: How many infected people each person of a part counts as. Without them, each
                counts as their result.
            inflation: For each part, a further factor on the variance.
        """
        parts = self.survey
        positive = parts.size * (parts.prevalence if scores is None else scores)
        cell = pd.factorize(self._column(0))[0]
        merged = self._into(cell, positive, scores, inflation)
        for width in _WIDTHS:
            if (
                abs(merged.prevalence @ merged.size - positive.sum())
                <= _MOST_CUT_OFF * positive.sum()
            ):
                break
            keys = [parts.group, np.floor(parts.year), parts.age // width]
            cell = pd.Series(positive).groupby(keys, sort=False).ngroup().to_numpy()
            merged = _at_mean_ages(self._into(cell, positive, scores, inflation), parts, cell)
        return merged

    def _into(
        self,
        cell: np.ndarray,
        positive: np.ndarray,
        scores: np.ndarray | None,
        inflation: np.ndarray | None,
    ) -> Survey:
        parts = self.survey
        design = parts.design
        assert design is not None and parts.people is not None
        tested = np.bincount(cell, parts.size)
        into = sparse.csc_array((np.ones(len(cell)), (np.arange(len(cell)), cell)))
        found = design.positive if scores is None else design.tested @ sparse.diags_array(scores)
        factors = [factor for factor in (design.inflation, inflation) if factor is not None]
        by_cell = np.bincount(cell, parts.size * np.prod(factors, axis=0)) / tested
        return replace(
            parts.subset(np.unique(cell, return_index=True)[1]),
            prevalence=(np.bincount(cell, positive) / tested).clip(0, 1),
            tested=tested,
            people=np.bincount(cell, parts.people),
            covariates=None,
            positives=None,
            design=replace(
                design,
                tested=sparse.csc_array(design.tested @ into),
                positive=sparse.csc_array(found @ into),
                inflation=by_cell if factors else None,
            ),
        )


def _at_mean_ages(merged: Survey, parts: Survey, cell: np.ndarray) -> Survey:
    ages = np.bincount(cell, parts.size * parts.age) / merged.size
    years = np.bincount(cell, parts.size * parts.year) / merged.size
    bands = np.array([Band(age, age) for age in ages.round(2)])
    return replace(merged, lower=ages, upper=ages, year=years.round(6), band=bands)
