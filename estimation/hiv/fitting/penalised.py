"""The back-calculation by penalised likelihood, with a bootstrap.

Parameters are held as scores: each is a standard normal under its prior, so that the priors are a
unit penalty. The scales (smoothness and noise) come first, and the curves' coefficients after them.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize

from estimation.hiv.model.back_calculation import (
    EARLY_SCALES,
    BackCalculation,
    count_distribution,
    log_likelihood,
    log_means,
)
from estimation.hiv.model.epidemic import Incubation
from estimation.hiv.model.stages import Stages
from estimation.inference import progress
from estimation.inference.arrays import NUMPY, Values
from estimation.inference.distributions import CensoredCounts, NegativeBinomial, noise_variance
from estimation.inference.priors import from_scores, scales_of, size_of, slices

# All these numbers are our judgement. Those for CD4 stages are coarser, as each fit is slower.
_REFITS = 400
_STAGED_REFITS = 200
_SCALE_TOLERANCES = {"xatol": 0.05, "fatol": 0.02}
_STAGED_SCALE_TOLERANCES = {"xatol": 0.3, "fatol": 0.2}
_MOST_SCALES_TRIED = 300
# An early noise trades off against the roughness, along a ridge on which a coarse search stalls.
_SEARCH_WITH_EARLY_NOISE = {**_SCALE_TOLERANCES, "adaptive": True, "maxfev": 700}
_MOST_ITERATIONS = 200
_DIFFERENCE_STEP = 1e-6  # of a forward difference, which costs half a central one
_CURVATURE_STEP = 0.5  # in a scale's score
_STEP_LENGTHS = np.r_[0, 0.5 ** np.arange(8)]  # the shares of a full step that are tried
# The search stops when a step gains less than this in log probability.
_LEAST_GAIN = 1e-4
_LEAST_GAIN_IN_REFIT = 5e-3
_CONVERGED = 0.5  # the most that the squared length of the last step may be, in standard errors


@dataclass(frozen=True)
class Optimum:
    """A penalised fit at one set of scales.

    Attributes:
        scores: Of the scales, and then of the coefficients.
        information: Fisher's for the coefficients, with their penalty.
        objective: The penalty less the log likelihood.
    """

    scores: np.ndarray
    information: np.ndarray
    objective: float
    converged: bool


def optimise(
    model: BackCalculation,
    start: np.ndarray,
    counts: np.ndarray | None = None,
    centre: np.ndarray | float = 0.0,
) -> Optimum:
    """Fisher scoring of the coefficients at the scales of `start`, penalised about `centre`.

    `counts` replace the model's own reports, in a bootstrap's refit.
    """
    observed = model.data["counts"] if counts is None else counts
    data = model.data | {"counts": observed}
    scales = start[: model.scale_count]
    ranges = model.ranges(counts)
    noise = _distribution(model, start).noise
    overdispersion = noise_variance(noise[0])
    least_gain = _LEAST_GAIN if counts is None else _LEAST_GAIN_IN_REFIT

    # These two take several sets of coefficients at once, one to a row.
    def values(points: np.ndarray) -> Values:
        scores = np.hstack([np.tile(scales, (len(points), 1)), points])
        return data | from_scores(model.priors, scores)

    def objective(points: np.ndarray) -> np.ndarray:
        penalty = ((points - centre) ** 2).sum(axis=1) / 2
        total = penalty - log_likelihood(values(points), NUMPY, ranges)[:, 0]
        return np.where(np.isfinite(total), total, np.inf)

    coefficients = start[model.scale_count :]
    identity = np.eye(len(coefficients))
    for _ in range(_MOST_ITERATIONS):
        nearby = np.vstack([coefficients, coefficients + _DIFFERENCE_STEP * identity])
        logs = log_means(values(nearby), NUMPY)
        slopes = (logs[1:] - logs[0]).T / _DIFFERENCE_STEP
        mean = np.exp(logs[0])
        if ranges is not None:  # a suppressed count has the score of its mean within its range
            observed = CensoredCounts(logs[:1], noise, *ranges).expected()
        mean_over_variance = 1 / (1 + overdispersion * mean)
        information = slopes.T * (mean * mean_over_variance) @ slopes + identity
        gradient = slopes.T @ ((observed - mean) * mean_over_variance) - (coefficients - centre)
        step = np.linalg.solve(information, gradient)
        tried = objective(coefficients + _STEP_LENGTHS[:, None] * step)
        coefficients = coefficients + _STEP_LENGTHS[tried.argmin()] * step
        if tried[0] - tried.min() < least_gain:
            break
    converged = bool(gradient @ step < _CONVERGED)
    return Optimum(np.concatenate([scales, coefficients]), information, tried.min(), converged)


def _distribution(model: BackCalculation, scores: np.ndarray) -> NegativeBinomial:
    return count_distribution(model.data | from_scores(model.priors, scores), NUMPY)


def _by_series(model: BackCalculation, counts: NegativeBinomial) -> list[NegativeBinomial]:
    ends = np.cumsum([np.isfinite(series).sum() for series in model.fitted.values()])[:-1]
    parts = zip(np.hsplit(counts.log_mean, ends), np.hsplit(counts.noise, ends), strict=True)
    return [NegativeBinomial(log_mean, noise) for log_mean, noise in parts]


def _at_scales(model: BackCalculation, near: Optimum, scales: np.ndarray) -> tuple[Optimum, float]:
    """The fit, and minus Laplace's approximation to the log marginal posterior of its scales."""
    start = np.concatenate([scales, _rescaled(model, near.scores, scales)])
    optimum = optimise(model, start)
    _, log_determinant = np.linalg.slogdet(optimum.information)
    return optimum, optimum.objective + (log_determinant + scales @ scales) / 2


def fit(model: BackCalculation) -> Optimum:
    """The fit at the smoothness and noise that the data make likeliest, found by Nelder-Mead."""
    best = optimise(model, np.zeros(size_of(model.priors)))
    lowest = np.inf

    def marginal(scales: np.ndarray) -> float:
        nonlocal best, lowest
        optimum, value = _at_scales(model, best, scales)
        if value < lowest:
            best = optimum
            lowest = value
        return value

    simplex = np.vstack([np.zeros(model.scale_count), -np.eye(model.scale_count)])
    tolerances = _STAGED_SCALE_TOLERANCES if model.staged else _SCALE_TOLERANCES
    options = {"initial_simplex": simplex, "maxfev": _MOST_SCALES_TRIED, **tolerances}
    if not EARLY_SCALES.keys().isdisjoint(model.priors):
        options |= _SEARCH_WITH_EARLY_NOISE
    minimize(marginal, simplex[0], method="Nelder-Mead", options=options)
    return best


def _rescaled(model: BackCalculation, scores: np.ndarray, scales: np.ndarray) -> np.ndarray:
    """The coefficients that draw, at these `scales`, the same curves as `scores` do."""
    moved = np.concatenate([scales, scores[len(scales) :]])
    old = from_scores(model.priors, scores)
    new = from_scores(model.priors, moved)
    for steps, scale in scales_of(model.priors).items():
        moved[slices(model.priors)[steps]] *= (old[scale] / new[scale]).item()
    return moved[len(scales) :]


def _roughness_errors(model: BackCalculation, best: Optimum) -> np.ndarray:
    """The SD of each roughness's score, from the marginal likelihood's curvature; 0 for noise.

    None is more than 1, which is its prior's.
    """
    scales = best.scores[: model.scale_count]
    _, at_best = _at_scales(model, best, scales)
    errors = np.zeros(model.scale_count)
    for name in scales_of(model.priors).values():
        position = slices(model.priors)[name].start
        step = np.zeros(model.scale_count)
        step[position] = _CURVATURE_STEP
        _, below = _at_scales(model, best, scales - step)
        _, above = _at_scales(model, best, scales + step)
        curvature = (below + above - 2 * at_best) / _CURVATURE_STEP**2
        errors[position] = max(curvature, 1) ** -0.5
    return errors


def bootstrap(
    model: BackCalculation, best: Optimum, rng: np.random.Generator
) -> tuple[np.ndarray, int]:
    """The scores of refits to simulated reports, one to a row, and how many refits failed.

    Each also draws the centre of its penalty afresh. A plain bootstrap would treat the smoothing
    as right, and give intervals that are far too narrow where the data say little. With stages,
    each draws the amount of smoothing too.
    """
    reports = _by_series(model, _distribution(model, best.scores))
    errors = _roughness_errors(model, best) if model.staged else None
    refits = []
    for _ in progress.steps(range(_STAGED_REFITS if model.staged else _REFITS)):
        counts = np.hstack([series.draw(rng)[0] for series in reports])
        scales = best.scores[: model.scale_count]
        if errors is not None:
            scales = scales + errors * rng.standard_normal(len(errors))
        coefficients = _rescaled(model, best.scores, scales)
        centre = coefficients + rng.standard_normal(len(coefficients))
        refits.append(optimise(model, np.concatenate([scales, coefficients]), counts, centre))
    failed = sum(not refit.converged for refit in refits)
    return np.array([refit.scores for refit in refits]), failed


def refitted(model: BackCalculation, best: Optimum, progression: Incubation | Stages) -> Values:
    """Each yearly quantity, at the same smoothness and noise but another course of infection."""
    changed = replace(model, progression=progression)
    optimum = optimise(changed, best.scores)
    return changed.outcomes(from_scores(changed.priors, optimum.scores))
