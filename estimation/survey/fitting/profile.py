"""Profile-likelihood intervals, for curves whose likelihood is far from a bell.

A hazard may be zero, an outbreak's date may be anywhere between two birthdays, and age may pass for
time. A standard error describes none of that. So we find the edge of the region in which the
deviance is within its critical value, along rays from each peak. Any quantity's least and greatest
value on that edge are its profile limits.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit

from estimation.inference.intervals import critical_value, t_inflation
from estimation.inference.priors import HalfNormal, from_scores
from estimation.survey.fitting import scatter
from estimation.survey.fitting.likelihood import deviance
from estimation.survey.fitting.search import BOUND, Solution

_LOGIT_PER_SCORE = 1.7  # with which the logistic function is nearly the normal distribution's

# How hard to look. All of these are our judgement.
_MOST_PEAKS = 4
_ROUNDS = 3  # of rays in random directions
_RAYS = 128  # in each of those rounds
_NEARNESS = (0.4, 0.2, 0.1, 0.05)  # of each later round's rays to the extremes so far
_AIMED_RAYS = 6  # at each of those extremes
_MOST_ROWS_AIMED_AT = 8
_HALVINGS = 13  # of the log of a ray's length
_SHORTEST = 1e-8  # of a ray, in coordinates that are about 1 across
_LONGEST = 20
_ROUNDING = 1e-6  # of a deviance


@dataclass(frozen=True)
class _Region:
    """A confidence region, in coordinates that have ends.

    A positive parameter is taken over its prior's scale, and any other as the logistic function of
    its score. `points` are in those coordinates, and of shape (points, parameters).
    """

    solution: Solution
    allowed: float  # the rise in deviance
    dispersion: float

    @property
    def positive(self) -> np.ndarray:
        priors = self.solution.model.priors.values()
        is_positive = [isinstance(prior, HalfNormal) for prior in priors]
        return np.repeat(is_positive, [prior.size for prior in priors])

    def points(self, scores: np.ndarray) -> np.ndarray:
        if_positive = HalfNormal(1).from_score(scores)
        return np.where(self.positive, if_positive, expit(_LOGIT_PER_SCORE * scores))

    def scores(self, points: np.ndarray) -> np.ndarray:
        with np.errstate(invalid="ignore"):
            if_positive = HalfNormal(1).to_score(points)
            return np.where(self.positive, if_positive, logit(points) / _LOGIT_PER_SCORE)

    def within_ends(self, points: np.ndarray) -> np.ndarray:
        bounds = np.full(len(self.positive), BOUND)
        return points.clip(self.points(-bounds), self.points(bounds))

    def values(self, points: np.ndarray) -> dict[str, np.ndarray]:
        return from_scores(self.solution.model.priors, self.scores(points))

    def deviance(self, points: np.ndarray) -> np.ndarray:
        model = self.solution.model
        fitted = model.prevalence_of_draws(self.values(points))
        misfit = deviance(model.survey, fitted).sum(axis=1)
        penalty = (self.scores(points)[:, self.solution.penalised] ** 2).sum(axis=1)
        return misfit / self.dispersion + penalty

    def edge(self, origins: np.ndarray, directions: np.ndarray) -> np.ndarray:
        """The last point inside the region on each ray. A ray that meets an end slides along it."""
        best = self.points(self.solution.scores)
        at_edge = self.deviance(best[None]).item() + self.allowed
        lengths = np.linalg.norm(directions, axis=1, keepdims=True) + 1e-300  # never zero
        directions = directions / lengths

        def along(log_length: np.ndarray) -> np.ndarray:
            return self.within_ends(origins + np.exp(log_length) * directions)

        inside = np.full((len(directions), 1), np.log(_SHORTEST))
        outside = np.full((len(directions), 1), np.log(_LONGEST))
        for _ in range(_HALVINGS):
            middle = (inside + outside) / 2
            is_inside = (self.deviance(along(middle)) <= at_edge)[:, None]
            inside = np.where(is_inside, middle, inside)
            outside = np.where(is_inside, outside, middle)
        return along(inside)

    def extremes(self, points: np.ndarray) -> np.ndarray:
        """The points at which a parameter, a risk or a row's prevalence is least or greatest."""
        model = self.solution.model
        window = model.curve.window
        values = self.values(points)
        risks = model.risk(values, np.array([window.first + 1, window.last]))
        rows = np.unique(np.linspace(0, len(model.survey) - 1, _MOST_ROWS_AIMED_AT).astype(int))
        quantities = np.hstack([points, risks, model.prevalence_of_draws(values)[:, rows]])
        return points[np.unique([quantities.argmin(axis=0), quantities.argmax(axis=0)])]


def edge_of_region(solution: Solution, level: float) -> dict[str, np.ndarray] | None:
    """The parameters at points on the edge. None when nothing shows how far the rows scatter."""
    dispersion = _dispersion(solution, level)
    if dispersion is None:
        return None
    region = _Region(solution, critical_value(level) ** 2, dispersion)
    peaks = region.points(np.array([solution.scores, *solution.rivals]))
    deviances = region.deviance(peaks)
    peaks_inside = peaks[deviances < deviances[0] + region.allowed]
    # Not the user's seed: these limits never vary.
    rng = np.random.default_rng(len(solution.model.survey))
    edges = [_edge_around(region, peak, rng) for peak in peaks_inside[:_MOST_PEAKS]]
    return region.values(np.vstack(edges))


def _edge_around(region: _Region, peak: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    axes = np.eye(len(peak))
    along_axes = region.edge(peak, np.vstack([axes, -axes]))

    # Each round's rays follow the shape that the last one found, from the middle of that shape.
    edge = along_axes
    for _ in range(_ROUNDS):
        middle = (edge.mean(axis=0) + peak) / 2
        if region.deviance(middle[None]) > region.deviance(edge).max():  # the region is curved
            middle = peak
        shape = (edge - middle) / np.sqrt(len(edge))
        directions = rng.standard_normal((_RAYS, len(edge))) @ shape
        edge = np.vstack([along_axes, region.edge(middle, directions)])

    # Only the extremes become limits, so push them further, from ever nearer.
    for nearness in _NEARNESS:
        aims = np.repeat(region.extremes(edge), _AIMED_RAYS, axis=0)
        origins = aims + 2 * nearness * (middle - aims)
        noise = nearness * rng.standard_normal((len(aims), len(shape))) @ shape
        further = region.edge(origins, aims - origins + 2 * noise)
        inside = region.deviance(further) <= region.deviance(edge).max() + _ROUNDING
        edge = np.vstack([edge, further[inside]])
    return edge


def _dispersion(solution: Solution, level: float) -> float | None:
    """The wider of the binomial and the quasi-binomial, or the design's, as Student's t has it."""
    survey = solution.model.survey
    if survey.design is not None:
        if survey.design.df < 1:
            return None
        return survey.design_effect * t_inflation(level, survey.design.df)
    df = solution.df
    if df < scatter.LEAST_DF:
        return None if survey.tested is None else 1.0
    ratio = scatter.pearson_ratio(survey, solution.fitted, df) * t_inflation(level, df)
    return max(ratio, scatter.least_dispersion(survey))
