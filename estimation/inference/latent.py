"""Models whose log mean is a sum of Gaussian terms with unknown scales.

Given the scales, the terms are nearly Gaussian in the posterior too. They are integrated out to
find the scales, drawn from that Gaussian, and corrected by exact importance weights. Where the
weights cannot be trusted, NUTS samples the same model.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.linalg import lapack

from estimation.inference import importance, nuts, progress
from estimation.inference.arrays import NUMPY, Array, Ops, Values, in_chunks
from estimation.inference.likelihoods import noise_variance
from estimation.inference.mode import find_mode
from estimation.inference.model import Model, Posterior, Settings, Steps
from estimation.inference.priors import Normal, Priors, from_scores, size_of


@dataclass(frozen=True)
class Term:
    """`factor` (cells, k) times k standard normals, times a fixed scale or a named parameter."""

    factor: np.ndarray
    scale: str | float


@dataclass(frozen=True)
class LatentModel:
    """`seen` lists the cells that were observed; the others are predicted.

    `likelihood` takes the predictor at those cells, and finds `data` and `noise` in its values.
    `guess` is a rough value of the predictor there.
    """

    priors: Priors
    terms: Sequence[Term]
    seen: np.ndarray
    likelihood: Callable[[Array, Values, Ops], Array]
    data: Mapping[str, np.ndarray]
    guess: np.ndarray

    @cached_property
    def factor(self) -> np.ndarray:
        return np.hstack([term.factor for term in self.terms])

    @cached_property
    def informed(self) -> np.ndarray:
        """Which columns touch an observed cell. The others keep their prior."""
        return np.abs(self.factor[self.seen]).max(axis=0) > 1e-12

    @cached_property
    def design(self) -> np.ndarray:
        return self.factor[self.seen][:, self.informed]

    @cached_property
    def blocks(self) -> dict[str, tuple[int, slice]]:
        """For each term's steps: the term's number, and its columns of `design`."""
        owner = np.repeat(range(len(self.terms)), [term.factor.shape[1] for term in self.terms])
        numbers, starts, counts = np.unique(
            owner[self.informed], return_index=True, return_counts=True
        )
        return {
            f"steps_{number}": (number, slice(int(start), int(start + count)))
            for number, start, count in zip(numbers, starts, counts, strict=True)
        }

    @cached_property
    def scaling(self) -> np.ndarray:
        """Each column's scale is the first row plus the parameters times the other rows."""
        columns = [
            [0.0, *(float(name == term.scale) for name in self.priors)]
            if isinstance(term.scale, str)
            else [term.scale, *(0.0 for _ in self.priors)]
            for term in self.terms
        ]
        return np.repeat(columns, [term.factor.shape[1] for term in self.terms], axis=0).T

    def scales(self, values: Values, scaling: Array) -> Array:
        return scaling[0] + sum(values[name] * scaling[i] for i, name in enumerate(self.priors, 1))

    def coefficients(self, posterior: Posterior, rng: np.random.Generator) -> np.ndarray:
        """Draws whose product with `factor` is the predictor at every cell."""
        standard = rng.standard_normal((len(posterior), len(self.informed)))
        standard[:, self.informed] = np.hstack([posterior.values[name] for name in self.blocks])
        return standard * self.scales(posterior.values, self.scaling)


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

        target = as_model(self.model)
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


def as_model(model: LatentModel) -> Model:
    """The same model with every coefficient as a parameter."""
    scales = {name: model.terms[number].scale for name, (number, _) in model.blocks.items()}
    likelihood = model.likelihood

    def log_likelihood(values: Values, ops: Ops) -> Array:
        predictor = sum(
            (values[name] * (values[scale] if isinstance(scale, str) else scale))
            @ values[f"{name}_design"]
            for name, scale in scales.items()
        )
        return likelihood(predictor, values, ops)

    columns = {name: part for name, (_, part) in model.blocks.items()}
    steps = {name: Normal(0, 1, size=part.stop - part.start) for name, part in columns.items()}
    designs = {f"{name}_design": model.design[:, part].T for name, part in columns.items()}
    return Model(
        {**model.priors, **steps},
        log_likelihood,
        data={**model.data, **designs},
        family=(likelihood, tuple(scales.items())),
        cost=len(model.seen),
    )


def sample(model: LatentModel, settings: Settings, rng: np.random.Generator) -> Posterior:
    progress.status("sampling")
    mode = np.zeros(size_of(model.priors))
    for _ in range(2):
        gaussian = _Gaussian(model, _conditional_mode(model, mode))
        mode, root = find_mode(gaussian.log_marginal, mode)
    if settings.sampler == "auto":
        found = importance.sample(
            gaussian.log_marginal,
            (mode, root),
            settings.kept_draws,
            rng,
            lambda scores: gaussian.weigh(scores, rng),
        )
        if found is not None:
            values = from_scores(as_model(model).priors, found.points)
            return Posterior(values, "importance", found.ess, pareto_k=found.pareto_k)
    target = as_model(model)
    start = from_scores(target.priors, np.r_[mode, gaussian.solve(mode[None])[0, 2:]])
    scales = model.scales(start, gaussian.scaling)[0]
    _, _, (weight,) = _expand(model, model.design @ gaussian.centre, start["noise"])
    scaled = model.design * scales
    covariance = np.linalg.inv(scaled.T * weight @ scaled + np.eye(len(scales)))
    steps = {
        name: Steps(scale, covariance[part, part])
        for name, (number, part) in model.blocks.items()
        if isinstance(scale := model.terms[number].scale, str)
    }
    return nuts.sample(replace(target, start=start, steps=steps), settings.kept_draws, rng)
