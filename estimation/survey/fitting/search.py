"""The search for the nearest best fit, which least squares and maximum likelihood share.

It works in *scores*: each parameter as the standard normal score of its default prior. For the
curve's own parameters that prior is only a unit. Uncertain test properties and standardised random
steps carry their priors as penalties, each of which is then the square of a score.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from estimation.inference.arrays import Values, in_chunks
from estimation.inference.priors import Steps, from_scores, scales_of, slices
from estimation.survey.model.prevalence import SurveyModel
from estimation.survey.model.survey import Survey

# All of these are our judgement. The first four are in scores.
BOUND = 10.0
_AT_BOUND = BOUND - 0.01
_WIDEST_ERROR = 3.0  # of a parameter that the data determine
_STEP = 1e-5  # of central differences
_LEAST_PRECISION = 1e-12  # keeps the information invertible
_LEAST_SCATTER = 1e-6  # of a table without counts, so that a perfect fit does not pin everything
# A parameter whose best value is zero creeps towards it, long after the fit has stopped moving.
_ROUGH_STOP = {"ftol": 1e-4, "max_nfev": 25}
_MOST_STEPS_IF_IRREGULAR = 60


@dataclass(frozen=True)
class Criterion:
    """A sum of squared residuals, each of variance 1 under binomial sampling.

    Attributes:
        residuals: From the fitted prevalence, the residuals and their derivatives by it.
        weights: From the fitted prevalence, each row's weight in the estimating equations.
    """

    residuals: Callable[[Survey, np.ndarray], tuple[np.ndarray, np.ndarray]]
    weights: Callable[[Survey, np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Solution:
    """A best fit, and the linear approximation to the model about it."""

    model: SurveyModel
    scores: np.ndarray  # of all parameters
    searched: np.ndarray  # the places of all but the scales of random steps
    penalised: np.ndarray  # true or false, for each of those searched
    fitted: np.ndarray  # each row's prevalence
    slopes: np.ndarray  # its derivatives, of shape (rows, searched)
    weights: np.ndarray  # of the rows
    objective: float  # the criterion with its penalties; infinite if the search did not converge
    dispersion: float  # by which the weights and the objective were divided
    edges: dict[float, Values | None] = field(default_factory=dict, init=False)  # by level
    rivals: tuple[np.ndarray, ...] = ()  # the scores of other peaks that are nearly as high

    @cached_property
    def information(self) -> np.ndarray:
        """Fisher's information on the scores that were searched, with that of the penalties."""
        from_rows = self.slopes.T * self.weights @ self.slopes
        return from_rows + np.diag(self.penalised + _LEAST_PRECISION)

    @property
    def influence(self) -> np.ndarray:
        """How far each score moves per unit of each row's prevalence, of shape (searched, rows)."""
        return np.linalg.solve(self.information, self.slopes.T * self.weights)

    @property
    def leverage(self) -> np.ndarray:
        """How far each row's fitted prevalence follows its observed one, from 0 to 1."""
        return (self.slopes * self.influence.T).sum(axis=1)

    @property
    def df(self) -> float:
        """The residual degrees of freedom, in which a penalised parameter counts only in part."""
        return float(len(self.fitted) - self.leverage.sum())

    @property
    def variances(self) -> dict[str, np.ndarray]:
        """Of each parameter that was searched, in units of its default prior's variance."""
        survey = self.model.survey
        precisions, axes = np.linalg.eigh(self.information)
        variances = np.full(len(self.scores), np.nan)
        variances[self.searched] = axes**2 @ (1 / np.maximum(precisions, _LEAST_PRECISION))
        if survey.tested is None:  # then the weights have no scale but the scatter's
            squares = (survey.prevalence - self.fitted) ** 2 @ self.weights
            variances *= max(squares / max(self.df, 1), _LEAST_SCATTER)
        parts = slices(self.model.priors).items()
        return {name: variances[part] for name, part in parts if part.start in self.searched}

    @property
    def undetermined(self) -> list[str]:
        """The parameters that ran to a bound, or whose error is several times the prior's."""
        parts = slices(self.model.priors)
        names = []
        for name, variances in self.variances.items():
            at_bound = (np.abs(self.scores[parts[name]]) > _AT_BOUND).any()
            precise = (variances < _WIDEST_ERROR**2).all()
            if at_bound or not precise:
                names.append(name)
        return names

    @property
    def point(self) -> dict[str, np.ndarray]:
        """The parameters on their own scales, as a single draw."""
        return from_scores(self.model.priors, self.scores)


class _Linearised(NamedTuple):
    fitted: np.ndarray
    slopes: np.ndarray  # of the fitted prevalence by the scores
    residuals: np.ndarray
    residual_slopes: np.ndarray  # of the residuals by the fitted prevalence


def search_from(
    model: SurveyModel,
    criterion: Criterion,
    start: np.ndarray,
    dispersion: float,
    roughly: bool = False,
    tolerance: float = 1e-11,
) -> Solution:
    """Minimise the criterion over the dispersion, plus the penalties, from the scores `start`.

    The scales of random steps stay as they are in `start`.
    """
    survey = model.survey
    residual_sd = np.sqrt(dispersion)
    searched, penalised = _searched_and_penalised(model, len(start))
    penalties = np.eye(len(searched))[penalised]

    def with_scales(points: np.ndarray) -> np.ndarray:
        scores = np.tile(start, (len(points), 1))
        scores[:, searched] = points
        return scores

    def prevalence(scores: np.ndarray) -> np.ndarray:
        return model.prevalence(from_scores(model.priors, scores))

    @lru_cache(maxsize=2)  # the point comes as bytes, since an array cannot be a cache's key
    def linearised(packed: bytes) -> _Linearised:
        """The fit and its slopes come from one batch, which costs little more than the fit."""
        point = np.frombuffer(packed)
        shifts = _STEP * np.eye(len(point))
        points = np.vstack([point, point + shifts, point - shifts])
        batch = in_chunks(prevalence, with_scales(points), model.cost)
        fitted = batch[0]
        above = batch[1 : len(point) + 1]
        below = batch[len(point) + 1 :]
        slopes = (above - below).T / (2 * _STEP)
        return _Linearised(fitted, slopes, *criterion.residuals(survey, fitted))

    def residuals(point: np.ndarray) -> np.ndarray:
        here = linearised(point.tobytes())
        return np.append(here.residuals / residual_sd, penalties @ point)

    def derivatives(point: np.ndarray) -> np.ndarray:
        here = linearised(point.tobytes())
        return np.vstack([here.residual_slopes[:, None] / residual_sd * here.slopes, penalties])

    if roughly:
        stop = _ROUGH_STOP
    elif model.curve._kind.irregular:
        stop = {"ftol": tolerance, "max_nfev": _MOST_STEPS_IF_IRREGULAR}
    else:
        stop = {"ftol": tolerance}
    inside = start[searched].clip(1 - BOUND, BOUND - 1)
    minimum = least_squares(
        residuals, inside, derivatives, (-BOUND, BOUND), xtol=1e-10, gtol=1e-12, **stop
    )
    settled = minimum.success or "max_nfev" in stop  # a search that we cut short has not failed
    best = linearised(minimum.x.tobytes())
    return Solution(
        model=model,
        scores=with_scales(minimum.x[None])[0],
        searched=searched,
        penalised=penalised,
        fitted=best.fitted,
        slopes=best.slopes,
        weights=criterion.weights(survey, best.fitted) / dispersion,
        objective=2 * minimum.cost if settled else np.inf,  # SciPy's cost is half the squares
        dispersion=dispersion,
    )


def _searched_and_penalised(model: SurveyModel, size: int) -> tuple[np.ndarray, np.ndarray]:
    """As `Solution` holds them, for a model with `size` scores."""
    scales = scales_of(model.priors).values()
    of_the_test = model.observation.priors()
    is_scale = np.zeros(size, dtype=bool)
    is_penalised = np.zeros(size, dtype=bool)
    for name, part in slices(model.priors).items():
        is_scale[part] = name in scales
        is_penalised[part] = isinstance(model.priors[name], Steps) or name in of_the_test
    searched = np.flatnonzero(~is_scale)
    return searched, is_penalised[searched]
