"""Risk factors: what each row of a survey has of each, and the terms that multiply its hazard."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from estimation.survey.model.survey import Survey


@dataclass(frozen=True)
class Factor:
    """A column that `--adjust` names.

    Attributes:
        values: For each row of the survey, its number, or its place among the levels.
        levels: The categories from the lowest up. A number has none.
    """

    name: str
    values: np.ndarray
    levels: Sequence[str] = ()

    def subset(self, rows: np.ndarray) -> "Factor":
        return replace(self, values=self.values[rows])


@dataclass(frozen=True)
class FactorSurvey:
    """A survey whose rows are parted by the factors, without the people who lack any of them."""

    survey: Survey
    factors: Sequence[Factor]

    def subset(self, rows: np.ndarray) -> "FactorSurvey":
        factors = [factor.subset(rows) for factor in self.factors]
        return FactorSurvey(self.survey.subset(rows), factors)


@dataclass(frozen=True)
class Breakdown:
    """A survey whose rows are parted by one column. `values` has each row's value in it."""

    column: str
    survey: Survey
    values: np.ndarray
    was_asked: bool = False  # whether the user named it as a risk factor

    def subset(self, rows: np.ndarray) -> "Breakdown":
        return replace(self, survey=self.survey.subset(rows), values=self.values[rows])


@dataclass(frozen=True)
class Term:
    """One ratio to estimate: a level against its reference, or one unit of a number."""

    factor: str
    level: str | None
    values: np.ndarray  # for each row: 1 or 0 for a level

    @property
    def label(self) -> str:
        return self.factor if self.level is None else f"{self.factor}={self.level}"

    @property
    def unit(self) -> float:
        """What the values are divided by in a fit, so that one prior suits any number."""
        return float(self.values.std()) if self.level is None else 1.0

    def subset(self, rows: np.ndarray) -> "Term":
        return replace(self, values=self.values[rows])


def covariates(terms: Sequence[Term], sizes: np.ndarray) -> np.ndarray:
    """Of shape (rows, terms). They are centred, so the curve is that of an average person."""
    scaled = np.column_stack([term.values / term.unit for term in terms])
    return scaled - np.average(scaled, axis=0, weights=sizes)
