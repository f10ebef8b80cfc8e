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

_RAYS, _ROUNDS, _HALVINGS = 128, 3, 13
_AIMED, _AIMS = 6, (0.4, 0.2, 0.1, 0.05)  # rays near each extreme so far, and how near
_MOST_CELLS_AIMED_AT = 8
_SHORTEST = 1e-8  # of a ray, in coordinates that are about 1 across


@dataclass(frozen=True)
class _Region:
    """In coordinates that have ends: a positive parameter over its prior's scale, and for any
    other the logistic function of its score."""

    solution: Solution
    allowed: float  # the rise in deviance
    dispersion: float

    @property
    def positive(self) -> np.ndarray:
        priors = self.solution.model.priors.values()
        return np.repeat([isinstance(p, HalfNormal) for p in priors], [p.size for p in priors])

    def points(self, scores: np.ndarray) -> np.ndarray:
        return np.where(self.positive, HalfNormal(1).from_score(scores), expit(1.7 * scores))

    def scores(self, points: np.ndarray) -> np.ndarray:
        with np.errstate(invalid="ignore"):
            return np.where(self.positive, HalfNormal(1).to_score(points), logit(points) / 1.7)

    def within_ends(self, points: np.ndarray) -> np.ndarray:
        size = len(self.positive)
        return points.clip(self.points(np.full(size, -BOUND)), self.points(np.full(size, BOUND)))

    def values(self, points: np.ndarray) -> dict[str, np.ndarray]:
        return from_scores(self.solution.model.priors, self.scores(points))

    def deviance(self, points: np.ndarray) -> np.ndarray:
        model = self.solution.model
        misfit = deviance(model.survey, model.prevalence_of_draws(self.values(points))).sum(axis=1)
        penalty = (self.scores(points)[:, self.solution.penalised] ** 2).sum(axis=1)
        return misfit / self.dispersion + penalty

    def edge(self, origins: np.ndarray, directions: np.ndarray) -> np.ndarray:
        """The last point inside the region on each ray. A ray that meets an end slides along it."""
        most = self.deviance(self.points(self.solution.scores)[None]).item() + self.allowed
        directions = directions / (np.linalg.norm(directions, axis=1, keepdims=True) + 1e-300)
        inside, outside = (np.full((len(directions), 1), np.log(end)) for end in (_SHORTEST, 20))
        for _ in range(_HALVINGS):
            middle = (inside + outside) / 2
            tried = self.within_ends(origins + np.exp(middle) * directions)
            holds = (self.deviance(tried) <= most)[:, None]
            inside, outside = np.where(holds, middle, inside), np.where(holds, outside, middle)
        return self.within_ends(origins + np.exp(inside) * directions)

    def features(self, points: np.ndarray) -> np.ndarray:
        """What limits are wanted for."""
        model, values = self.solution.model, self.values(points)
        rows = np.unique(np.linspace(0, len(model.survey) - 1, _MOST_CELLS_AIMED_AT).astype(int))
        window = model.curve.window
        risks = model.risk(values, np.array([window.first + 1, window.last]))
        return np.hstack([points, risks, model.prevalence_of_draws(values)[:, rows]])


def edge_of_region(solution: Solution, level: float) -> dict[str, np.ndarray] | None:
    """Points on the edge. None when nothing shows how far the rows scatter."""
    survey = solution.model.survey
    if (dispersion := _dispersion(solution, level)) is None:
        return None
    region = _Region(solution, critical_value(level) ** 2, dispersion)
    peaks = region.points(np.array([solution.scores, *solution.rivals]))
    heights = region.deviance(peaks)
    rng = np.random.default_rng(len(survey))  # not the user's seed: these limits never vary
    found = [
        _around(region, peak, rng) for peak in peaks[heights < heights[0] + region.allowed][:4]
    ]
    return region.values(np.vstack(found))


def _around(region: _Region, peak: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    size = len(peak)
    edge = region.edge(peak, np.vstack([np.eye(size), -np.eye(size)]))
    # Each round's rays follow the shape that the last one found, from the middle of that shape.
    for _ in range(_ROUNDS):
        middle = (edge.mean(axis=0) + peak) / 2
        if region.deviance(middle[None]) > region.deviance(edge).max():  # the region is curved
            middle = peak
        spread = (edge - middle) / np.sqrt(len(edge))
        latest = region.edge(middle, rng.standard_normal((_RAYS, len(edge))) @ spread)
        edge = np.vstack([edge[: 2 * size], latest])
    for nearness in _AIMS:
        features = region.features(edge)
        extremes = edge[np.unique([features.argmin(axis=0), features.argmax(axis=0)])]
        aims = np.repeat(extremes, _AIMED, axis=0)
        origins = aims + 2 * nearness * (middle - aims)
        noise = nearness * rng.standard_normal((len(aims), len(spread))) @ spread
        further = region.edge(origins, aims - origins + 2 * noise)
        inside = region.deviance(further) <= region.deviance(edge).max() + 1e-6
        edge = np.vstack([edge, further[inside]])
    return edge


def _dispersion(solution: Solution, level: float) -> float | None:
    """The wider of the binomial and the quasi-binomial, or the design's."""
    survey, df = solution.model.survey, solution.df
    if survey.design is not None:
        df = survey.design.df
        return survey.design_effect * t_inflation(level, df) if df >= 1 else None
    if df < 0.5:
        return None if survey.tested is None else 1.0
    ratio = (scatter.pearson(survey, solution.fitted) ** 2).sum() / df * t_inflation(level, df)
    return max(ratio, 1e-14 if survey.tested is None else 1.0)
