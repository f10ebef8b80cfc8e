"""The search for the best fit, which least squares and maximum likelihood share.

The curve's own parameters are free. Uncertain test properties and standardised random steps carry
their priors as penalties, and the scale of those steps is chosen by Laplace's approximation to
its marginal likelihood.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache

import numpy as np
from scipy.optimize import brentq, least_squares, minimize_scalar

from estimation.curves.base import LEVEL
from estimation.inference.arrays import Values, in_chunks
from estimation.inference.intervals import critical_value
from estimation.inference.priors import Steps, from_scores, scales_of, slices, to_scores
from estimation.survey.fitting import scatter
from estimation.survey.model.prevalence import SurveyModel
from estimation.survey.model.survey import Survey

BOUND = 10.0  # in SDs of the default priors, which serve here only as units
_WIDEST_ERROR = 3.0
_STEP = 1e-5  # of central differences
_SCALE_RANGE = (-4.0, 5.0)  # in scores: from a ten-thousandth of the prior's SD to five times it
_RIVAL, _VALLEY = 12.0, 0.2  # in deviance: how near another peak is, and how far it is set apart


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
    dispersion: float  # by which the weights and the objective were divided
    edges: dict[float, Values | None] = field(default_factory=dict, init=False)  # by level
    rivals: tuple[np.ndarray, ...] = ()  # the scores of other peaks that are nearly as high

    @cached_property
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
            if (np.abs(self.scores[parts[name]]) > BOUND - 0.01).any()
            or not (variances < _WIDEST_ERROR**2).all()
        ]

    @property
    def point(self) -> dict[str, np.ndarray]:
        return from_scores(self.model.priors, self.scores)


def solve(model: SurveyModel, criterion: Criterion, start: np.ndarray | None = None) -> Solution:
    """From `start`, or else from every start that the curve suggests."""
    survey, priors = model.survey, model.priors
    dispersion = 1e-3 if survey.tested is None else 1.0
    explores, start = start is None, _rough_start(model) if start is None else start
    rough = explores and model.curve._irregular
    best = _search(model, criterion, start, dispersion, roughly=rough)
    if rough:
        starts = (to_scores(priors, other)[0] for other in model.curve._other_starts(best.point))
        peaks = [best, *(_search(model, criterion, s, dispersion, roughly=True) for s in starts)]
        highest, *rivals = _distinct(peaks, criterion)
        best = replace(_search(model, criterion, highest, dispersion), rivals=tuple(rivals))
    for again in range(3 if best.penalised.any() else 0):
        before = best.dispersion
        dispersion = scatter.dispersion(survey, best.fitted, best.df)
        best = replace(_search(model, criterion, best.scores, dispersion), rivals=best.rivals)
        for scale in scales_of(priors).values():
            best = _best_scale(best, criterion, scale, nearby=bool(again))
        if abs(scatter.dispersion(survey, best.fitted, best.df) / before - 1) < 0.01:
            break
    return best


def _rough_start(model: SurveyModel) -> np.ndarray:
    """The constant hazard that gives the overall prevalence, where the curve can express it."""
    survey, priors = model.survey, model.priors
    hazard = -np.log1p(-np.clip(survey.share(), 1e-9, 0.99)) / np.average(
        survey.age, weights=survey.size
    )
    guess = {"hazard_by_age": np.array([[hazard]])}
    if priors.get("level") == LEVEL:
        guess["level"] = np.log([[hazard]])
    return to_scores(priors, guess)[0]


def _distinct(peaks: list[Solution], criterion: Criterion) -> list[np.ndarray]:
    """The scores of the highest peak, and of those nearly as high beyond a valley."""
    best, *others = sorted(peaks, key=lambda peak: peak.objective)
    model, kept = best.model, [best.scores]
    unit = scatter.dispersion(model.survey, best.fitted, best.df)

    def misfit(scores: np.ndarray) -> float:
        fitted = model.prevalence(from_scores(model.priors, scores))[0]
        return (criterion.residuals(model.survey, fitted)[0] ** 2).sum() / unit

    for scores in (other.scores for other in others):
        own = misfit(scores)
        apart = all(misfit((scores + peak) / 2) > own + _VALLEY for peak in kept)
        if apart and own < misfit(best.scores) + _RIVAL:
            kept.append(scores)
    return kept


def _at_scale(solution: Solution, criterion: Criterion, scale: str, score: float) -> Solution:
    """The best fit when the scale of some random steps has this score."""
    model, scores = solution.model, solution.scores.copy()
    parts, prior = slices(model.priors), model.priors[scale]
    ratio = prior.from_score(np.array(score)) / prior.from_score(scores[parts[scale]])
    scores[parts[scale]] = score
    # Start where the steps would move to if the likelihood were normal.
    free, unit = solution.searched, np.ones(len(scores))
    for steps in (name for name, own in scales_of(model.priors).items() if own == scale):
        unit[parts[steps]] = ratio
    penalty = np.diag(solution.penalised * (1 / unit[free] ** 2 - 1))
    effects = np.linalg.solve(solution.information + penalty, solution.information @ scores[free])
    scores[free] = effects / unit[free]
    return _search(model, criterion, scores, solution.dispersion, tolerance=1e-7)


def _from_nearest(
    tried: dict[float, Solution], criterion: Criterion, scale: str, score: float
) -> Solution:
    if score not in tried:
        nearest = min(tried, key=lambda other: abs(other - score))
        tried[score] = _at_scale(tried[nearest], criterion, scale, score)
    return tried[score]


def _marginal_deviance(solution: Solution) -> float:
    """By Laplace's approximation, with everything but the scales integrated out."""
    return solution.objective + np.linalg.slogdet(solution.information)[1]


def _best_scale(solution: Solution, criterion: Criterion, scale: str, nearby: bool) -> Solution:
    """The scale's prior is a mild penalty here too. It keeps the scale off zero, where intervals
    would leave the steps out."""
    now = solution.scores[slices(solution.model.priors)[scale]].item()
    tried = {now: solution}

    def loss(score: float) -> float:
        return _marginal_deviance(_from_nearest(tried, criterion, scale, score)) + score**2

    bounds = np.clip([now - 0.5, now + 0.5], *_SCALE_RANGE) if nearby else _SCALE_RANGE
    found = minimize_scalar(loss, bounds=bounds, options={"xatol": 0.01})
    if nearby and abs(found.x - now) > 0.45:
        return _best_scale(solution, criterion, scale, nearby=False)
    return replace(tried[found.x], rivals=solution.rivals)


def scale_limits(
    solution: Solution, criterion: Criterion, scale: str, level: float
) -> tuple[float, float]:
    """The profile interval of a scale's marginal likelihood, without that penalty."""
    prior = solution.model.priors[scale]
    estimate = solution.scores[slices(solution.model.priors)[scale]].item()

    tried = {estimate: solution}

    def deviance(score: float) -> float:
        return _marginal_deviance(_from_nearest(tried, criterion, scale, score))

    peak = minimize_scalar(deviance, bounds=_SCALE_RANGE, options={"xatol": 0.03})
    allowed = peak.fun + critical_value(level) ** 2

    def limit(end: float, beyond: float) -> float:
        if deviance(end) <= allowed:
            return beyond
        score = brentq(lambda score: deviance(score) - allowed, peak.x, end, xtol=0.01)
        return float(prior.from_score(np.array(score)))

    value = float(prior.from_score(np.array(estimate)))
    return min(limit(_SCALE_RANGE[0], 0.0), value), max(limit(_SCALE_RANGE[1], np.inf), value)


def _search(
    model: SurveyModel,
    criterion: Criterion,
    start: np.ndarray,
    dispersion: float,
    roughly: bool = False,
    tolerance: float = 1e-11,
) -> Solution:
    """Over everything but the scales of random steps, which stay as in `start`."""
    survey, priors, scale = model.survey, model.priors, np.sqrt(dispersion)
    is_scale, is_penalised = np.zeros((2, len(start)), dtype=bool)
    for name, part in slices(priors).items():
        is_scale[part] = name in scales_of(priors).values()
        is_penalised[part] = isinstance(priors[name], Steps) or name in model.observation.priors()
    searched = np.flatnonzero(~is_scale)
    penalised = is_penalised[searched]
    penalties = np.eye(len(searched))[penalised]

    def full(points: np.ndarray) -> np.ndarray:
        scores = np.tile(start, (len(points), 1))
        scores[:, searched] = points
        return scores

    def fitted(points: np.ndarray) -> np.ndarray:
        return in_chunks(
            lambda part: model.prevalence(from_scores(model.priors, part)),
            full(np.atleast_2d(points)),
            model.cost,
        )

    @lru_cache(maxsize=2)
    def around(packed: bytes) -> tuple[np.ndarray, ...]:
        """The fit and its slopes come from one batch, which costs little more than the fit."""
        x = np.frombuffer(packed)
        shifts = _STEP * np.eye(len(x))
        found = fitted(np.vstack([x, x + shifts, x - shifts]))
        slopes = (found[1 : len(x) + 1] - found[len(x) + 1 :]).T / (2 * _STEP)
        return found[0], slopes, *criterion.residuals(survey, found[0])

    def residuals(x: np.ndarray) -> np.ndarray:
        return np.append(around(x.tobytes())[2] / scale, penalties @ x)

    def derivatives(x: np.ndarray) -> np.ndarray:
        _, slopes, _, by_fitted = around(x.tobytes())
        return np.vstack([by_fitted[:, None] / scale * slopes, penalties])

    inside = start[searched].clip(1 - BOUND, BOUND - 1)
    # A parameter whose best value is zero creeps towards it, long after the fit has stopped moving.
    stop = {"ftol": 1e-4, "max_nfev": 25} if roughly else {"ftol": tolerance}
    if model.curve._irregular and not roughly:
        stop["max_nfev"] = 60
    found = least_squares(
        residuals, inside, derivatives, (-BOUND, BOUND), xtol=1e-10, gtol=1e-12, **stop
    )
    best, slopes, *_ = around(found.x.tobytes())
    return Solution(
        model,
        full(found.x[None])[0],
        searched,
        penalised,
        best,
        slopes,
        criterion.weights(survey, best) / dispersion,
        2 * found.cost if found.success or roughly or model.curve._irregular else np.inf,
        dispersion,
    )
