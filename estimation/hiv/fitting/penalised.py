"""The back-calculation by penalised likelihood, with a bootstrap."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize

from estimation.hiv.model.back_calculation import SCALES, BackCalculation, by_series, log_likelihood
from estimation.inference import progress
from estimation.inference.arrays import NUMPY, jacobian
from estimation.inference.distributions import noise_variance
from estimation.inference.priors import from_scores, size_of

REPLICATES = 400
_SCALES = len(SCALES)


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
    observed = np.r_[data["hiv"], data["aids"]]
    scales = from_scores(model.priors, start)
    variance = np.concatenate(
        [
            np.full(len(data[n]), noise_variance(scales[f"{n}_noise"].item()))
            for n in ("hiv", "aids")
        ]
    )

    def values(points: np.ndarray) -> dict[str, np.ndarray]:
        scores = np.hstack([np.tile(start[:_SCALES], (len(points), 1)), points])
        return data | from_scores(model.priors, scores)

    def predictor(points: np.ndarray) -> np.ndarray:
        return np.hstack([series.log_mean for series in by_series(values(points), NUMPY).values()])

    def objective(points: np.ndarray) -> np.ndarray:
        found = ((points - centre) ** 2).sum(axis=1) / 2 - log_likelihood(values(points), NUMPY)[
            :, 0
        ]
        return np.where(np.isfinite(found), found, np.inf)

    x, lengths = start[_SCALES:], np.r_[0, 0.5 ** np.arange(8)]
    for _ in range(200):
        slopes, mean = jacobian(predictor, x, 1e-4), np.exp(predictor(x[None])[0])
        damping = 1 / (1 + variance * mean)
        information = slopes.T * (mean * damping) @ slopes + np.eye(len(x))
        gradient = slopes.T @ ((observed - mean) * damping) - (x - centre)
        step = np.linalg.solve(information, gradient)
        tried = objective(x + lengths[:, None] * step)
        x = x + lengths[tried.argmin()] * step
        if tried[0] - tried.min() < (1e-4 if counts is None else 5e-3):
            break
    return Optimum(np.r_[start[:_SCALES], x], information, tried.min(), bool(gradient @ step < 0.5))


def fit(model: BackCalculation) -> Optimum:
    """The smoothness and noise maximise Laplace's approximation to their marginal likelihood."""
    best = optimise(model, np.zeros(size_of(model.priors)))
    lowest = np.inf

    def marginal(scales: np.ndarray) -> float:
        nonlocal best, lowest
        found = optimise(model, np.r_[scales, _rescaled(model, best.scores, scales)])
        value = found.objective + (np.linalg.slogdet(found.information)[1] + scales @ scales) / 2
        if value < lowest:
            best, lowest = found, value
        return value

    simplex = np.vstack([np.zeros(_SCALES), -np.eye(_SCALES)])
    options = {"initial_simplex": simplex, "xatol": 0.05, "fatol": 0.02, "maxfev": 300}
    minimize(marginal, simplex[0], method="Nelder-Mead", options=options)
    return best


def _rescaled(model: BackCalculation, scores: np.ndarray, scales: np.ndarray) -> np.ndarray:
    """The scores that draw the same curves at other scales."""
    old, new = (
        from_scores(model.priors, np.r_[s, scores[_SCALES:]]) for s in (scores[:_SCALES], scales)
    )
    names = ("infection", "testing")
    shocks = [old[f"{n}_shocks"] * old[f"{n}_roughness"] / new[f"{n}_roughness"] for n in names]
    tail = np.hstack(shocks)[0]
    return np.r_[scores[_SCALES : -len(tail)], tail]


def bootstrap(
    model: BackCalculation, best: Optimum, rng: np.random.Generator
) -> tuple[np.ndarray, int]:
    """The scores of refits to simulated reports, and how many refits failed.

    Each also draws the centre of its penalty afresh. A plain bootstrap would treat the smoothing
    as right, and give intervals that are far too narrow where the data say little.
    """
    values = model.data | from_scores(model.priors, best.scores)
    reports, fitted = by_series(values, NUMPY), best.scores[_SCALES:]
    refits = []
    for _ in progress.steps(range(REPLICATES)):
        counts = {name: series.draw(rng)[0] for name, series in reports.items()}
        refits.append(
            optimise(model, best.scores, counts, fitted + rng.standard_normal(len(fitted)))
        )
    return np.array([r.scores for r in refits]), sum(not refit.converged for refit in refits)


def with_median(model: BackCalculation, best: Optimum, median: float) -> np.ndarray:
    """The undiagnosed in each year, refitted under another median incubation time."""
    other = replace(model, incubation=replace(model.incubation, median=median))
    scores = optimise(other, best.scores).scores
    return other.outcomes(from_scores(other.priors, scores))["undiagnosed"][0]
