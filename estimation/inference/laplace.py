"""Sample a `LatentModel` by way of the Gaussian that its terms nearly are, given their scales.

The terms are integrated out to find the scales, drawn from that Gaussian, and corrected by exact
importance weights. Where the weights cannot be trusted, NUTS moves in the Gaussian's coordinates.

A column's coefficient is its scale times its step, which has a standard normal prior. A cell's
predictor is its row of the design times the coefficients.
"""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.linalg import lapack

from estimation.inference import importance, sampling
from estimation.inference.arrays import NUMPY, Array, Ops, Values, chunks, in_chunks
from estimation.inference.distributions import noise_variance
from estimation.inference.latent import LatentModel
from estimation.inference.mode import Peak, find_mode
from estimation.inference.model import Model, Posterior, Settings
from estimation.inference.priors import from_scores, size_of

# All are our judgement. A predictor is a log mean, so 0.01 in it is 1%.
_NOISE_GRID = 60  # values of the noise at which the quadratic is tabulated
_MOST_NOISE = 9  # the top of that grid, in scales of the noise's prior
_DIFFERENCE_STEP = 0.01
_MOST_NEWTON_STEPS = 50
_LONGEST_NEWTON_STEP = 1
_NEWTON_TOLERANCE = 1e-4
_LEAST_WEIGHT = 1e-8


def sample(model: LatentModel, settings: Settings, rng: np.random.Generator) -> Posterior:
    """Draws of the scales, and of the informed columns' `steps`."""
    return sampling.sample_by(_ThroughGaussian(model), settings, rng)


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
        self.model = model
        self.centre = centre
        self.cost = len(centre) ** 2 // 8
        # Only the noise changes the quadratic, so it is tabulated once and interpolated.
        noise = _noise_grid(model.priors["noise"].sd)
        self.log_variances = np.log(noise_variance(noise))
        cells = _expand(model, model.design @ centre, noise[:, None])
        gram = np.array([model.design.T * weights @ model.design for weights in cells.weight])
        summed = _Quadratic(cells.value.sum(axis=1), cells.slope @ model.design, gram)
        self.splines = [CubicSpline(self.log_variances, part) for part in summed]

    def at_noise(self, noise: np.ndarray) -> _Quadratic:
        log_variance = np.log(noise_variance(noise))
        log_variance = log_variance.clip(self.log_variances[0], self.log_variances[-1])
        return _Quadratic(*(spline(log_variance) for spline in self.splines))

    def solve(self, scores: np.ndarray, normals: np.ndarray | None = None) -> _Solved:
        """Laplace's approximation at each row of the scales' `scores`.

        The steps are at their conditional mean, or drawn around it by the standard `normals`.
        """
        values = from_scores(self.model.priors, scores)
        scales = self.model.scales(self.model.data | values)
        value, slope, gram = self.at_noise(values["noise"][:, 0])
        slope_at_zero = scales * (slope + gram @ self.centre)
        precision = gram * scales[:, :, None] * scales[:, None, :] + np.eye(len(self.centre))

        steps = np.zeros_like(slope_at_zero)
        shifts = np.zeros_like(slope_at_zero)
        log_root = np.full(len(scores), np.inf)
        for row, matrix in enumerate(precision):
            root, failed = lapack.dpotrf(matrix.T, lower=1, overwrite_a=1)  # Cholesky's
            if failed:
                continue
            steps[row] = lapack.dpotrs(root, slope_at_zero[row], lower=1)[0]
            log_root[row] = np.log(root.diagonal()).sum()
            if normals is not None:
                shifts[row] = lapack.dtrtrs(root, normals[row], lower=1, trans=1)[0]

        from_centre = scales * steps - self.centre
        slope_lost = np.einsum("dij,dj->di", gram, from_centre)
        log_likelihood = value + (from_centre * (slope - slope_lost / 2)).sum(axis=1)
        log_prior = -((steps**2).sum(axis=1) + (scores**2).sum(axis=1)) / 2
        return _Solved(log_likelihood + log_prior - log_root, log_root, steps + shifts)

    def log_marginal(self, scores: np.ndarray) -> np.ndarray:
        return in_chunks(lambda part: self.solve(part).log_marginal, scores, self.cost)

    def weigh(self, scores: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Draw steps for each row of `scores`. Returns the exact log posterior less the log
        density of that draw, and the scores with the steps beside them."""
        exact = self.model.as_model()
        log_weights = []
        points = []
        for part in chunks(scores, self.cost):
            normals = rng.standard_normal((len(part), len(self.centre)))
            solved = self.solve(part, normals)
            with_steps = np.hstack([part, solved.steps])
            log_proposal = solved.log_root - (normals**2).sum(axis=1) / 2
            log_weights.append(exact.log_posterior(with_steps) - log_proposal)
            points.append(with_steps)
        return np.concatenate(log_weights), np.vstack(points)


def _noise_grid(prior_scale: float) -> np.ndarray:
    """From no noise to far beyond its prior, evenly spaced in the log of its variance."""
    lowest, highest = np.log(noise_variance(np.array([0.0, _MOST_NOISE * prior_scale])))
    log_variances = np.linspace(lowest - 0.01, highest, _NOISE_GRID)
    return np.sqrt(np.maximum(np.exp(log_variances) - noise_variance(0.0), 0))


def _expand(model: LatentModel, predictor: np.ndarray, noise: np.ndarray) -> _Quadratic:
    """Each cell's log likelihood as a quadratic in its predictor. Shapes are (noises, cells)."""
    values = {**model.data, "noise": noise}
    below = model.log_likelihood(predictor - _DIFFERENCE_STEP, values, NUMPY)
    at = model.log_likelihood(predictor, values, NUMPY)
    above = model.log_likelihood(predictor + _DIFFERENCE_STEP, values, NUMPY)
    slope = (above - below) / (2 * _DIFFERENCE_STEP)
    weight = np.maximum((2 * at - above - below) / _DIFFERENCE_STEP**2, 0)
    return _Quadratic(at, slope, weight)


def _conditional_mode(model: LatentModel, scores: np.ndarray) -> np.ndarray:
    """The most probable coefficients at given scales, by Newton's method."""
    values = from_scores(model.priors, scores)
    scales = model.scales(model.data | values)[0]
    scaled = model.design * scales
    predictor = model.guess
    for _ in range(_MOST_NEWTON_STEPS):
        cells = _expand(model, predictor, values["noise"])
        weight = cells.weight[0]
        precision = scaled.T * weight @ scaled + np.eye(len(scales))
        steps = np.linalg.solve(precision, scaled.T @ (cells.slope[0] + weight * predictor))
        change = scaled @ steps - predictor
        predictor = predictor + change.clip(-_LONGEST_NEWTON_STEP, _LONGEST_NEWTON_STEP)
        if np.abs(change).max() < _NEWTON_TOLERANCE:
            break
    return scales * steps


@dataclass
class _ThroughGaussian(sampling.Route):
    model: LatentModel

    @cached_property
    def approximation(self) -> tuple[_Gaussian, Peak]:
        """The Gaussian and the scales' peak. Each needs the other, so both are found twice."""
        mode = np.zeros(size_of(self.model.priors))
        for _ in range(2):
            gaussian = _Gaussian(self.model, _conditional_mode(self.model, mode))
            peak = find_mode(gaussian.log_marginal, mode)
            mode = peak.mode
        return gaussian, peak

    def by_importance(self, draws: int, rng: np.random.Generator) -> Posterior | None:
        gaussian, peak = self.approximation
        priors = self.model.as_model().priors
        weigh = partial(gaussian.weigh, rng=rng)
        return importance.sample(priors, gaussian.log_marginal, [peak], draws, rng, weigh)

    def for_nuts(self) -> Model:
        """NUTS samples the scales and standard normals. The steps themselves make a funnel."""
        exact = self.model.as_model()

        def log_likelihood(values: Values, ops: Ops) -> Array:
            steps, log_jacobian = self._steps(values, ops)
            # The prior belongs to the steps, and not to the normals that stand in for them.
            prior = ((values["steps"] ** 2).sum() - (steps**2).sum()) / 2
            with_steps = {**values, "steps": steps}
            return exact.log_likelihood(with_steps, ops).sum() + prior + log_jacobian

        _, peak = self.approximation
        start = from_scores(self.model.priors, peak.mode)
        return Model(exact.priors, log_likelihood, start, self._working_data)

    def from_nuts(self, posterior: Posterior) -> Posterior:
        steps = []
        for row in range(len(posterior)):
            draw = {name: values[[row]] for name, values in posterior.values.items()}
            steps.append(self._steps(self._working_data | draw, NUMPY)[0])
        return replace(posterior, values=posterior.values | {"steps": np.vstack(steps)})

    @cached_property
    def _working_data(self) -> dict[str, np.ndarray]:
        """The model's data, and each cell as a normal observation of its predictor.

        That observation is `working`. Its variance is `counting` plus that of the noise.
        """
        gaussian, peak = self.approximation
        noise = from_scores(self.model.priors, peak.mode)["noise"]
        predictor = self.model.design @ gaussian.centre
        cells = _expand(self.model, predictor, noise)
        weight = np.maximum(cells.weight[0], _LEAST_WEIGHT)
        counting = np.maximum(1 / weight - noise_variance(noise[0]), 0)
        working = predictor + cells.slope[0] / weight
        return {**self.model.data, "counting": counting, "working": working}

    def _steps(self, values: Values, ops: Ops) -> tuple[Array, Array]:
        """For one draw of NUTS's normals: the steps, and the log Jacobian of the change to them."""
        scaled = self.model.scales(values).T * values["design"]
        weighted = scaled / (values["counting"] + noise_variance(values["noise"]))
        root = ops.cholesky(weighted @ scaled.T + np.eye(self.model.design.shape[1]))
        middle = ops.solve_triangular(root, weighted @ values["working"], lower=True)
        steps = ops.solve_triangular(root.T, middle + values["steps"][0], lower=False)
        return steps[None], -ops.log(root.diagonal()).sum()
