"""Sample a `LatentModel` by way of the Gaussian that its terms nearly are, given their scales.

The terms are integrated out to find the scales, drawn from that Gaussian, and corrected by exact
importance weights. Where the weights cannot be trusted, NUTS moves in the Gaussian's coordinates.
"""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.linalg import lapack

from estimation.inference import importance, nuts, progress
from estimation.inference.arrays import NUMPY, Array, Ops, Values, chunks, in_chunks
from estimation.inference.distributions import noise_variance
from estimation.inference.latent import LatentModel
from estimation.inference.mode import find_mode
from estimation.inference.model import Model, Posterior, Settings
from estimation.inference.priors import from_scores, size_of


class _Solved(NamedTuple):
    """For each row of the scales' scores."""

    log_marginal: np.ndarray  # the approximate log posterior, with the steps integrated out
    log_root: np.ndarray  # the log determinant of the root of the steps' precision
    steps: np.ndarray


class _Quadratic(NamedTuple):
    """A log likelihood about some point: its value, its slope, and minus its curvature."""

    value: np.ndarray
    slope: np.ndarray
    weight: np.ndarray


class _Gaussian:
    """The likelihood as a quadratic in the coefficients about `centre`, at any noise."""

    def __init__(self, model: LatentModel, centre: np.ndarray) -> None:
        self.model, self.centre, self.cost = model, centre, len(centre) ** 2 // 8
        # Only the noise changes the quadratic, so it is tabulated once and interpolated.
        ends = np.log(noise_variance(np.array([0.0, 9 * model.priors["noise"].sd])))
        grid = np.linspace(ends[0] - 0.01, ends[1], 60)
        noise = np.sqrt(np.maximum(np.exp(grid) - noise_variance(0.0), 0))
        self.grid = np.log(noise_variance(noise))
        cells = _expand(model, model.design @ centre, noise[:, None])
        gram = np.array([model.design.T * row @ model.design for row in cells.weight])
        summed = _Quadratic(cells.value.sum(axis=1), cells.slope @ model.design, gram)
        self.splines = [CubicSpline(self.grid, part) for part in summed]

    def at_noise(self, noise: np.ndarray) -> _Quadratic:
        where = np.log(noise_variance(noise)).clip(self.grid[0], self.grid[-1])
        return _Quadratic(*(spline(where) for spline in self.splines))

    def solve(self, scores: np.ndarray, normals: np.ndarray | None = None) -> _Solved:
        """The steps are at their conditional mean, or shifted from it by `normals`."""
        values = from_scores(self.model.priors, scores)
        scales = self.model.scales(self.model.data | values)
        value, slope, gram = self.at_noise(values["noise"][:, 0])
        linear = scales * (slope + gram @ self.centre)
        precision = gram * scales[:, :, None] * scales[:, None, :] + np.eye(len(self.centre))
        steps, log_root = np.zeros_like(linear), np.full(len(scores), np.inf)
        shifts = np.zeros_like(linear)
        for row, matrix in enumerate(precision):
            root, failed = lapack.dpotrf(matrix.T, lower=1, overwrite_a=1)
            if not failed:
                steps[row] = lapack.dpotrs(root, linear[row], lower=1)[0]
                log_root[row] = np.log(root.diagonal()).sum()
                if normals is not None:
                    shifts[row] = lapack.dtrtrs(root, normals[row], lower=1, trans=1)[0]
        moved = scales * steps - self.centre
        curved = np.einsum("dij,dj->di", gram, moved)
        log_likelihood = value + (moved * (slope - curved / 2)).sum(axis=1)
        log_prior = -((steps**2).sum(axis=1) + (scores**2).sum(axis=1)) / 2
        return _Solved(log_likelihood + log_prior - log_root, log_root, steps + shifts)

    def log_marginal(self, scores: np.ndarray) -> np.ndarray:
        return in_chunks(lambda part: self.solve(part).log_marginal, scores, self.cost)

    def weigh(self, scores: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        target, log_weights, points = self.model.as_model(), [], []
        for part in chunks(scores, self.cost):
            normals = rng.standard_normal((len(part), len(self.centre)))
            solved = self.solve(part, normals)
            points.append(np.hstack([part, solved.steps]))
            log_proposal = solved.log_root - (normals**2).sum(axis=1) / 2
            log_weights.append(target.log_posterior(points[-1]) - log_proposal)
        return np.concatenate(log_weights), np.vstack(points)


def _expand(model: LatentModel, predictor: np.ndarray, noise: np.ndarray) -> _Quadratic:
    """Each cell's log likelihood as a quadratic in its predictor."""
    step, values = 0.01, {**model.data, "noise": noise}
    below, at, above = (
        model.log_likelihood(predictor + shift, values, NUMPY) for shift in (-step, 0, step)
    )
    weight = np.maximum((2 * at - above - below) / step**2, 0)
    return _Quadratic(at, (above - below) / (2 * step), weight)


def _conditional_mode(model: LatentModel, scores: np.ndarray) -> np.ndarray:
    """The most probable coefficients at given scales, by Newton's method."""
    values = from_scores(model.priors, scores)
    scales = model.scales(model.data | values)[0]
    scaled, predictor = model.design * scales, model.guess
    for _ in range(50):
        _, (slope,), (weight,) = _expand(model, predictor, values["noise"])
        precision = scaled.T * weight @ scaled + np.eye(len(scales))
        steps = np.linalg.solve(precision, scaled.T @ (slope + weight * predictor))
        change = scaled @ steps - predictor
        predictor = predictor + change.clip(-1, 1)
        if np.abs(change).max() < 1e-4:
            break
    return scales * steps


def _by_nuts(
    model: LatentModel,
    centre: np.ndarray,
    mode: np.ndarray,
    settings: Settings,
    rng: np.random.Generator,
) -> Posterior:
    """NUTS samples the scales and standard normals; sampling the terms themselves is a funnel."""
    plain, predictor = model.as_model(), model.design @ centre
    start = from_scores(model.priors, mode)
    _, (slope,), (weight,) = _expand(model, predictor, start["noise"])
    weight = np.maximum(weight, 1e-8)
    # Each cell acts as a normal observation of the predictor, with this variance beside the noise.
    counting = np.maximum(1 / weight - noise_variance(start["noise"][0]), 0)
    data = {**plain.data, "counting": counting, "working": predictor + slope / weight}

    def steps(values: Values, ops: Ops) -> tuple[Array, Array]:
        """For a single draw: the steps, and the log Jacobian of the change to them."""
        scaled = model.scales(values).T * values["design"]
        weighted = scaled / (values["counting"] + noise_variance(values["noise"]))
        root = ops.cholesky(weighted @ scaled.T + np.eye(len(centre)))
        middle = ops.solve_triangular(root, weighted @ values["working"], lower=True)
        found = ops.solve_triangular(root.T, middle + values["steps"][0], lower=False)
        return found[None], -ops.log(root.diagonal()).sum()

    def log_likelihood(values: Values, ops: Ops) -> Array:
        found, log_jacobian = steps(values, ops)
        # The prior belongs to the steps, and not to the normals that stand in for them.
        prior = ((values["steps"] ** 2).sum() - (found**2).sum()) / 2
        return plain.log_likelihood({**values, "steps": found}, ops).sum() + prior + log_jacobian

    target = Model(plain.priors, log_likelihood, start, data)
    draws = settings.kept_draws
    posterior = nuts.sample(target, draws, rng, settings.retry)
    each = ({name: value[[i]] for name, value in posterior.values.items()} for i in range(draws))
    found = np.vstack([steps(data | values, NUMPY)[0] for values in each])
    return replace(posterior, values=posterior.values | {"steps": found})


def sample(model: LatentModel, settings: Settings, rng: np.random.Generator) -> Posterior:
    progress.status("sampling")
    mode = np.zeros(size_of(model.priors))
    for _ in range(2):
        gaussian = _Gaussian(model, _conditional_mode(model, mode))
        mode, root = find_mode(gaussian.log_marginal, mode)
    if settings.sampler != "nuts":
        weigh = partial(gaussian.weigh, rng=rng)
        priors, draws = model.as_model().priors, settings.kept_draws
        found = importance.sample(priors, gaussian.log_marginal, [(mode, root)], draws, rng, weigh)
        if found is not None:
            return found
    nuts.require_wanted(settings)
    return _by_nuts(model, gaussian.centre, mode, settings, rng)
