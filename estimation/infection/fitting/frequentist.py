"""What least squares and maximum likelihood share: the search, and the errors of its result.

The curve's own parameters are free. Uncertain test properties and standardised random steps carry
their priors as penalties, and the scale of those steps is chosen by Laplace's approximation to
its marginal likelihood.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares

from estimation.errors import NotApplicable, NotIdentified
from estimation.infection.fitting import scatter
from estimation.infection.model.curves.base import LEVEL
from estimation.infection.model.fit import Fit
from estimation.infection.model.prevalence import SurveyModel
from estimation.infection.model.survey import Survey
from estimation.inference.arrays import in_chunks, jacobian
from estimation.inference.intervals import normal_draws
from estimation.inference.priors import Steps, from_scores, scales_of, slices, to_scores

_BOUND = 10.0  # in SDs of the default priors, which serve here only as units
_WIDEST_ERROR = 3.0
_SCALE_SCORES = np.linspace(-2, 2, 9)


@dataclass(frozen=True)
class Criterion:
    """A sum of squared residuals, each of variance 1 under binomial sampling."""

    # From the fitted prevalence: the residuals, and their derivatives by it.
    residuals: Callable[[Survey, np.ndarray], tuple[np.ndarray, np.ndarray]]
    weights: Callable[[Survey, np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Solution:
    """`slopes` are the derivatives of the fitted prevalence by the scores that were `searched`."""

    model: SurveyModel
    scores: np.ndarray
    searched: np.ndarray
    penalised: np.ndarray  # among those searched
    fitted: np.ndarray
    slopes: np.ndarray
    weights: np.ndarray
    objective: float

    @property
    def information(self) -> np.ndarray:
        return self.slopes.T * self.weights @ self.slopes + np.diag(self.penalised + 1e-12)

    @property
    def influence(self) -> np.ndarray:
        return np.linalg.solve(self.information, self.slopes.T * self.weights)

    @property
    def leverage(self) -> np.ndarray:
        return (self.slopes * self.influence.T).sum(axis=1)

    @property
    def df(self) -> float:
        return float(len(self.fitted) - self.leverage.sum())

    @property
    def variances(self) -> dict[str, np.ndarray]:
        """Of each parameter that was searched, in units of its default prior's variance."""
        survey = self.model.survey
        precisions, axes = np.linalg.eigh(self.information)
        variances = np.full(len(self.scores), np.nan)
        variances[self.searched] = axes**2 @ (1 / np.maximum(precisions, 1e-12))
        if survey.tested is None:  # then the weights have no scale but the scatter's
            squares = (survey.prevalence - self.fitted) ** 2 @ self.weights
            variances *= max(squares / max(self.df, 1), 1e-6)
        parts = slices(self.model.priors).items()
        return {name: variances[part] for name, part in parts if part.start in self.searched}

    @property
    def undetermined(self) -> list[str]:
        """The parameters that ran to a bound, or whose error is several times the prior's."""
        parts = slices(self.model.priors)
        return [
            name
            for name, variances in self.variances.items()
            if (np.abs(self.scores[parts[name]]) > _BOUND - 0.01).any()
            or not (variances < _WIDEST_ERROR**2).all()
        ]

    @property
    def point(self) -> dict[str, np.ndarray]:
        return from_scores(self.model.priors, self.scores)


def solve(model: SurveyModel, criterion: Criterion, start: np.ndarray | None = None) -> Solution:
    survey, priors = model.survey, model.priors
    if start is None:
        has_level = priors.get("level") == LEVEL
        share = np.average(survey.prevalence, weights=survey.size).clip(1e-9, 0.99)
        level = np.log(-np.log1p(-share) / np.average(survey.age, weights=survey.size))
        start = to_scores(priors, {"level": np.array([[level]])} if has_level else {})[0]
    is_scale, is_penalised = np.zeros((2, len(start)), dtype=bool)
    for name, part in slices(priors).items():
        is_scale[part] = name in scales_of(priors).values()
        is_penalised[part] = isinstance(priors[name], Steps) or name in model.observation.priors()
    searched = np.flatnonzero(~is_scale)

    def search(scores: np.ndarray, dispersion: float) -> Solution:
        return _search(model, criterion, scores, searched, is_penalised[searched], dispersion)

    def laplace(solution: Solution) -> float:
        spread = np.linalg.slogdet(solution.information)[1]
        return solution.objective + spread + (solution.scores[is_scale] ** 2).sum()

    best = search(start, 1e-3 if survey.tested is None else 1.0)
    for _ in range(3 if is_penalised.any() else 0):
        dispersion = scatter.dispersion(survey, best.fitted, best.df)
        trials = [best.scores]
        for position in np.flatnonzero(is_scale):
            here = np.arange(len(start)) == position
            trials += [np.where(here, score, best.scores) for score in _SCALE_SCORES]
        best = min((search(trial, dispersion) for trial in trials), key=laplace)
    return best


def _search(
    model: SurveyModel,
    criterion: Criterion,
    start: np.ndarray,
    searched: np.ndarray,
    penalised: np.ndarray,
    dispersion: float,
) -> Solution:
    survey, scale = model.survey, np.sqrt(dispersion)
    penalties = np.eye(len(searched))[penalised]

    def full(points: np.ndarray) -> np.ndarray:
        scores = np.tile(start, (len(points), 1))
        scores[:, searched] = points
        return scores

    def fitted(points: np.ndarray) -> np.ndarray:
        return in_chunks(
            lambda part: model.prevalence(from_scores(model.priors, part)),
            full(np.atleast_2d(points)),
            survey.quadrature[0].size,
        )

    def residuals(x: np.ndarray) -> np.ndarray:
        return np.append(criterion.residuals(survey, fitted(x)[0])[0] / scale, penalties @ x)

    def derivatives(x: np.ndarray) -> np.ndarray:
        by_fitted = criterion.residuals(survey, fitted(x)[0])[1] / scale
        return np.vstack([by_fitted[:, None] * jacobian(fitted, x, 1e-5), penalties])

    inside = start[searched].clip(1 - _BOUND, _BOUND - 1)
    found = least_squares(
        residuals, inside, derivatives, (-_BOUND, _BOUND), ftol=1e-11, xtol=1e-10, gtol=1e-12
    )
    best = fitted(found.x)[0]
    return Solution(
        model,
        full(found.x[None])[0],
        searched,
        penalised,
        best,
        jacobian(fitted, found.x, 1e-5),
        criterion.weights(survey, best) / dispersion,
        2 * found.cost if found.success else np.inf,
    )


def to_fit(
    solution: Solution, method: str, level: float, covariance: np.ndarray | None = None
) -> Fit:
    """Attach intervals, from `covariance` if given and otherwise from the scatter and design."""
    model, survey = solution.model, solution.model.survey
    if not survey.prevalence.any() or (survey.prevalence == 1).all():
        everyone = "everyone" if survey.prevalence.any() else "nobody"
        raise NotIdentified(f"{everyone} tested positive, so the risk has no finite estimate")
    if len(survey) < (~solution.penalised).sum():
        raise NotIdentified("the curve has more parameters than the table has rows")
    if solution.penalised.any() and survey.tested is None and solution.df < 0.5:
        raise NotApplicable("without counts or spare rows, nothing weighs the data against priors")
    if np.isinf(solution.objective):
        raise NotIdentified("the search for the best fit did not converge")
    if covariance is None:
        covariance = scatter.sampling_covariance(
            survey, solution.fitted, solution.influence, solution.leverage, level
        )
    if loose := solution.undetermined:
        raise NotIdentified(f"the data do not determine {', '.join(loose)}")
    inverse = np.linalg.inv(solution.information)
    draws = None
    if covariance is not None:
        covariance = covariance + inverse * solution.penalised @ inverse
        searched = normal_draws(solution.scores[solution.searched], covariance)
        scores = np.tile(solution.scores, (len(searched), 1))
        scores[:, solution.searched] = searched
        draws = from_scores(model.priors, scores)
    return Fit(
        method,
        model,
        solution.point,
        draws,
        effective_parameters=solution.leverage.sum() + model.borrowed,
    )
