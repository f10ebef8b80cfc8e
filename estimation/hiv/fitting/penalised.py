"""The back-calculation by penalised likelihood, with a bootstrap."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize

from estimation.hiv.model.back_calculation import (
    NOISE_OF,
    BackCalculation,
    by_series,
    log_likelihood,
)
from estimation.inference import progress
from estimation.inference.arrays import NUMPY
from estimation.inference.distributions import noise_variance
from estimation.inference.priors import from_scores, scales_of, size_of, slices

_STEP = 1e-6  # of a forward difference, which costs half a central one


def replicates(model: BackCalculation) -> int:
    return 200 if model.staged else 400


@dataclass(frozen=True)
class Optimum:
    """Prior scores, scales first. `information` is that of the others, with their penalty."""

    scores: np.ndarray
    information: np.ndarray
    objective: float
    converged: bool


def optimise(
    model: BackCalculation,
    start: np.ndarray,
    counts: dict[str, np.ndarray] | None = None,
    centre: np.ndarray | float = 0.0,
) -> Optimum:
    """Fisher scoring at the scales of `start`, with a unit penalty about `centre`."""
    data = model.data | (counts or {})
    observed = np.hstack([data[name] for name in model.fitted])
    scales, held = from_scores(model.priors, start), model.scale_count
    noises = [scales[f"{NOISE_OF[name]}_noise"].item() for name in model.fitted]
    variance = np.repeat(noise_variance(np.array(noises)), [len(data[n]) for n in model.fitted])

    def values(points: np.ndarray) -> dict[str, np.ndarray]:
        scores = np.hstack([np.tile(start[:held], (len(points), 1)), points])
        return data | from_scores(model.priors, scores)

    def predictor(points: np.ndarray) -> np.ndarray:
        return np.hstack([series.log_mean for series in by_series(values(points), NUMPY).values()])

    def objective(points: np.ndarray) -> np.ndarray:
        found = ((points - centre) ** 2).sum(axis=1) / 2 - log_likelihood(values(points), NUMPY)[
            :, 0
        ]
        return np.where(np.isfinite(found), found, np.inf)

    x, lengths = start[held:], np.r_[0, 0.5 ** np.arange(8)]
    for _ in range(200):
        here, *moved = predictor(np.vstack([x, x + _STEP * np.eye(len(x))]))
        slopes, mean = (moved - here).T / _STEP, np.exp(here)
        damping = 1 / (1 + variance * mean)
        information = slopes.T * (mean * damping) @ slopes + np.eye(len(x))
        gradient = slopes.T @ ((observed - mean) * damping) - (x - centre)
        step = np.linalg.solve(information, gradient)
        tried = objective(x + lengths[:, None] * step)
        x = x + lengths[tried.argmin()] * step
        if tried[0] - tried.min() < (1e-4 if counts is None else 5e-3):
            break
    return Optimum(np.r_[start[:held], x], information, tried.min(), bool(gradient @ step < 0.5))


def _at_scales(model: BackCalculation, near: Optimum, scales: np.ndarray) -> tuple[Optimum, float]:
    """The fit, and minus Laplace's approximation to the log marginal posterior of its scales."""
    found = optimise(model, np.r_[scales, _rescaled(model, near.scores, scales)])
    return found, found.objective + (np.linalg.slogdet(found.information)[1] + scales @ scales) / 2


def fit(model: BackCalculation) -> Optimum:
    """The smoothness and noise are those that the data make likeliest."""
    best, lowest = optimise(model, np.zeros(size_of(model.priors))), np.inf

    def marginal(scales: np.ndarray) -> float:
        nonlocal best, lowest
        found, value = _at_scales(model, best, scales)
        if value < lowest:
            best, lowest = found, value
        return value

    simplex = np.vstack([np.zeros(model.scale_count), -np.eye(model.scale_count)])
    options = {"initial_simplex": simplex, "xatol": 0.05, "fatol": 0.02, "maxfev": 300}
    if model.staged:
        options |= {"xatol": 0.3, "fatol": 0.2}
    minimize(marginal, simplex[0], method="Nelder-Mead", options=options)
    return best


def _rescaled(model: BackCalculation, scores: np.ndarray, scales: np.ndarray) -> np.ndarray:
    """The other scores that draw the same curves at these scales."""
    moved = np.r_[scales, scores[len(scales) :]]
    old, new = (from_scores(model.priors, each) for each in (scores, moved))
    for steps, scale in scales_of(model.priors).items():
        moved[slices(model.priors)[steps]] *= (old[scale] / new[scale]).item()
    return moved[len(scales) :]


def _roughness_errors(model: BackCalculation, best: Optimum) -> np.ndarray:
    """The SD of each roughness's score, from the marginal likelihood's curvature; 0 for noise."""
    scales, errors = best.scores[: model.scale_count], np.zeros(model.scale_count)
    for name in scales_of(model.priors).values():
        step = 0.5 * (np.arange(len(scales)) == slices(model.priors)[name].start)
        sides = [_at_scales(model, best, scales + side * step)[1] for side in (-1, 1)]
        curvature = (sum(sides) - 2 * _at_scales(model, best, scales)[1]) / 0.5**2
        errors[step > 0] = max(curvature, 1) ** -0.5
    return errors


def bootstrap(
    model: BackCalculation, best: Optimum, rng: np.random.Generator
) -> tuple[np.ndarray, int]:
    """The scores of refits to simulated reports, and how many refits failed.

    Each also draws the centre of its penalty afresh. A plain bootstrap would treat the smoothing
    as right, and give intervals that are far too narrow where the data say little. With stages,
    each draws the amount of smoothing too.
    """
    reports = by_series(model.data | from_scores(model.priors, best.scores), NUMPY)
    errors = _roughness_errors(model, best) if model.staged else None
    refits = []
    for _ in progress.steps(range(replicates(model))):
        counts = {name: series.draw(rng)[0] for name, series in reports.items()}
        scales = best.scores[: model.scale_count]
        if errors is not None:
            scales = scales + errors * rng.standard_normal(len(errors))
        fitted = _rescaled(model, best.scores, scales)
        centre = fitted + rng.standard_normal(len(fitted))
        refits.append(optimise(model, np.r_[scales, fitted], counts, centre))
    return np.array([r.scores for r in refits]), sum(not refit.converged for refit in refits)


def at_pace(model: BackCalculation, best: Optimum, factor: float) -> dict[str, np.ndarray]:
    """Each yearly quantity, refitted with a time to AIDS that is `factor` times as long."""
    other = replace(model, progression=model.progression.slowed(factor))
    return other.outcomes(from_scores(other.priors, optimise(other, best.scores).scores))
