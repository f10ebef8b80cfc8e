"""Sample a `LatentModel` by way of the Gaussian that its terms nearly are, given their scales.

The terms are integrated out to find the scales, drawn from that Gaussian, and corrected by exact
importance weights. Where the weights cannot be trusted, NUTS moves in the Gaussian's coordinates.
"""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.linalg import lapack

from estimation.inference import importance, nuts, progress
from estimation.inference.arrays import NUMPY, Array, Ops, Values, in_chunks
from estimation.inference.latent import LatentModel
from estimation.inference.likelihoods import noise_variance
from estimation.inference.mode import find_mode
from estimation.inference.model import Model, Posterior, Settings
from estimation.inference.priors import from_scores, size_of


class _Gaussian:
    """The likelihood as a quadratic in the coefficients about `centre`, at any noise."""

    def __init__(self, model: LatentModel, centre: np.ndarray) -> None:
        self.model, self.centre = model, centre
        self.scaling = model.scaling[:, model.informed]
        # Only the noise changes the quadratic, so it is tabulated once and interpolated.
        ends = np.log(noise_variance(np.array([0.0, 9 * model.priors["noise"].sd])))
        grid = np.linspace(ends[0] - 0.01, ends[1], 60)
        noise = np.sqrt(np.maximum(np.exp(grid) - noise_variance(0.0), 0))
        grid = np.log(noise_variance(noise))
        value, slope, weight = _expand(model, model.design @ centre, noise[:, None])
        gram = [(model.design.T * row @ model.design).ravel() for row in weight]
        table = np.column_stack([value.sum(axis=1), slope @ model.design, gram])
        self.range, self.at = (grid[0], grid[-1]), CubicSpline(grid, table)

    def solve(self, scores: np.ndarray, normals: np.ndarray | None = None) -> np.ndarray:
        """For each row of scores: the approximate log posterior, the log determinant of the
        steps' precision root, and the steps at their mean, or shifted by `normals`."""
        size = len(self.centre)
        values = from_scores(self.model.priors, scores)
        scales = self.model.scales(values, self.scaling)
        table = self.at(np.log(noise_variance(values["noise"][:, 0])).clip(*self.range))
        slope, gram = table[:, 1 : size + 1], table[:, size + 1 :].reshape(-1, size, size)
        pull = gram @ self.centre
        linear = scales * (slope + pull)
        precision = gram * scales[:, :, None] * scales[:, None, :] + np.eye(size)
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
        quadratic = table[:, 0] + (moved * (slope - curved / 2)).sum(axis=1)
        density = quadratic - ((steps**2).sum(axis=1) + (scores**2).sum(axis=1)) / 2 - log_root
        return np.column_stack([density, log_root, steps + shifts])

    def log_marginal(self, scores: np.ndarray) -> np.ndarray:
        return in_chunks(lambda part: self.solve(part)[:, 0], scores, len(self.centre) ** 2 // 8)

    def weigh(self, scores: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        def part(scores: np.ndarray) -> np.ndarray:
            normals = rng.standard_normal((len(scores), len(self.centre)))
            solved = self.solve(scores, normals)
            points = np.hstack([scores, solved[:, 2:]])
            log_proposal = solved[:, 1] - (normals**2).sum(axis=1) / 2
            return np.column_stack([target.log_posterior(points) - log_proposal, points])

        target = self.model.as_model()
        weighed = in_chunks(part, scores, len(self.centre) ** 2 // 8)
        return weighed[:, 0], weighed[:, 1:]


def _expand(
    model: LatentModel, predictor: np.ndarray, noise: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each cell's log likelihood, its slope in the predictor, and minus its curvature."""
    step, values = 0.01, {**model.data, "noise": noise}
    below, at, above = (model.likelihood(predictor + h, values, NUMPY) for h in (-step, 0, step))
    return at, (above - below) / (2 * step), np.maximum((2 * at - above - below) / step**2, 0)


def _conditional_mode(model: LatentModel, scores: np.ndarray) -> np.ndarray:
    """The most probable coefficients at given scales, by Newton's method."""
    values = from_scores(model.priors, scores)
    scales = model.scales(values, model.scaling[:, model.informed])[0]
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
    model: LatentModel, centre: np.ndarray, mode: np.ndarray, draws: int, rng: np.random.Generator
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
        scaled = model.scales(values, values["scaling"]).T * values["design"]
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

    target = Model(plain.priors, log_likelihood, start, data, family=model.likelihood)
    posterior = nuts.sample(target, draws, rng)
    each = ({name: value[[i]] for name, value in posterior.values.items()} for i in range(draws))
    found = np.vstack([steps(data | values, NUMPY)[0] for values in each])
    return replace(posterior, values=posterior.values | {"steps": found})


def sample(model: LatentModel, settings: Settings, rng: np.random.Generator) -> Posterior:
    progress.status("sampling")
    mode = np.zeros(size_of(model.priors))
    for _ in range(2):
        gaussian = _Gaussian(model, _conditional_mode(model, mode))
        mode, root = find_mode(gaussian.log_marginal, mode)
    if settings.sampler == "auto":
        weigh = partial(gaussian.weigh, rng=rng)
        found = importance.sample(
            gaussian.log_marginal, (mode, root), settings.kept_draws, rng, weigh
        )
        if found is not None:
            values = from_scores(model.as_model().priors, found.points)
            return Posterior(values, "importance", found.ess, pareto_k=found.pareto_k)
    return _by_nuts(model, gaussian.centre, mode, settings.kept_draws, rng)
