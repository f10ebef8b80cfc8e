"""The scale of random steps, such as a walk's roughness or the spread of pooled groups.

It is chosen by Laplace's approximation to its marginal likelihood. As in the search, each
parameter is a score of its default prior.
"""

from dataclasses import replace

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from estimation.inference.intervals import critical_value
from estimation.inference.priors import scales_of, slices
from estimation.survey.fitting.search import Criterion, Solution, search_from

# All in scores, and our judgement.
_RANGE = (-4.0, 5.0)  # from a ten-thousandth of the prior's SD to five times it
_NEARBY = 0.5  # how far to look, where the scale has been chosen once before
_AT_END_OF_NEARBY = 0.45
_PRECISION = 0.01
_PRECISION_OF_PEAK = 0.03  # where only its height is wanted


class _Profile:
    """The best fit at each value of one scale. Each starts from the nearest one so far."""

    def __init__(self, solution: Solution, criterion: Criterion, scale: str) -> None:
        self.criterion = criterion
        self.scale = scale
        self.start = solution.scores[slices(solution.model.priors)[scale]].item()
        self.tried = {self.start: solution}

    def fit_at(self, score: float) -> Solution:
        if score not in self.tried:
            nearest = min(self.tried, key=lambda other: abs(other - score))
            self.tried[score] = _refit(self.tried[nearest], self.criterion, self.scale, score)
        return self.tried[score]

    def deviance(self, score: float) -> float:
        """By Laplace's approximation, with everything but the scales integrated out."""
        solution = self.fit_at(score)
        return solution.objective + np.linalg.slogdet(solution.information).logabsdet


def at_best_scale(solution: Solution, criterion: Criterion, scale: str, nearby: bool) -> Solution:
    """The fit at the scale of highest marginal likelihood, looking first `nearby` if asked to.

    The scale's prior is a mild penalty here too. It keeps the scale off zero, where intervals would
    leave the steps out.
    """
    profile = _Profile(solution, criterion, scale)

    def penalised_deviance(score: float) -> float:
        return profile.deviance(score) + score**2

    bounds = _RANGE
    if nearby:
        bounds = np.clip([profile.start - _NEARBY, profile.start + _NEARBY], *_RANGE)
    best = minimize_scalar(penalised_deviance, bounds=bounds, options={"xatol": _PRECISION}).x
    if nearby and abs(best - profile.start) > _AT_END_OF_NEARBY:
        return at_best_scale(solution, criterion, scale, nearby=False)
    return replace(profile.fit_at(best), rivals=solution.rivals)


def scale_limits(
    solution: Solution, criterion: Criterion, scale: str, level: float
) -> tuple[float, float]:
    """The profile interval of a scale's marginal likelihood, without that penalty.

    It is in the scale's own units, reaches 0 or infinity where the data set no limit, and always
    holds the estimate.
    """
    profile = _Profile(solution, criterion, scale)
    peak = minimize_scalar(profile.deviance, bounds=_RANGE, options={"xatol": _PRECISION_OF_PEAK})
    allowed = peak.fun + critical_value(level) ** 2

    def value_of(score: float) -> float:
        return float(solution.model.priors[scale].from_score(np.array(score)))

    def limit(end: float, unlimited: float) -> float:
        if profile.deviance(end) <= allowed:
            return unlimited
        score = brentq(lambda x: profile.deviance(x) - allowed, peak.x, end, xtol=_PRECISION)
        return value_of(score)

    lower = limit(_RANGE[0], 0.0)
    upper = limit(_RANGE[1], np.inf)
    estimate = value_of(profile.start)
    return min(lower, estimate), max(upper, estimate)


def _refit(solution: Solution, criterion: Criterion, scale: str, score: float) -> Solution:
    """The best fit when the scale has this score."""
    model = solution.model
    parts = slices(model.priors)
    prior = model.priors[scale]
    scores = solution.scores.copy()
    ratio = prior.from_score(np.array(score)) / prior.from_score(scores[parts[scale]])
    scores[parts[scale]] = score

    # Start where the steps would move to if the likelihood were normal.
    stretch = np.ones(len(scores))
    for steps, their_scale in scales_of(model.priors).items():
        if their_scale == scale:
            stretch[parts[steps]] = ratio
    searched = solution.searched
    information = solution.information
    extra_penalty = np.diag(solution.penalised * (1 / stretch[searched] ** 2 - 1))
    effects = np.linalg.solve(information + extra_penalty, information @ scores[searched])
    scores[searched] = effects / stretch[searched]
    return search_from(model, criterion, scores, solution.dispersion, tolerance=1e-7)
