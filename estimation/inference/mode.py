"""The mode of a log density and its curvature there, from batches of evaluations."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize

from estimation.inference.arrays import jacobian

LogDensity = Callable[[np.ndarray], np.ndarray]


def find_mode(log_density: LogDensity, start: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mode, and a square root of the covariance there. Coordinates are prior scores.

    Posterior scales run from 1 down to 1e-6 of the prior's. Each round therefore searches along
    the axes that the last one found, where a single finite-difference step suits them all.
    """
    mode, root = start, _rescale(log_density, start, 0.01 * np.eye(len(start)))
    for _ in range(4):
        step = _climb(log_density, mode, root)
        mode = mode + root @ step
        root = _rescale(log_density, mode, root)
        if np.abs(step).max() < 1:
            break
    return mode, root


def _climb(log_density: LogDensity, origin: np.ndarray, root: np.ndarray) -> np.ndarray:
    def loss(steps: np.ndarray) -> np.ndarray:
        return np.minimum(-log_density(origin + np.atleast_2d(steps) @ root.T), 1e30)

    return minimize(
        lambda step: loss(step)[0],
        np.zeros(len(origin)),
        jac=lambda step: jacobian(loss, step, 0.01),
        method="BFGS",
        options={"gtol": 0.02, "maxiter": 100},
    ).x


def _rescale(log_density: LogDensity, centre: np.ndarray, root: np.ndarray) -> np.ndarray:
    size, step = len(centre), 0.1
    first, second = np.triu_indices(size)
    axes = step * root.T
    corners = [centre + a * axes[first] + b * axes[second] for a in (1, -1) for b in (1, -1)]
    both, left, right, neither = np.split(log_density(np.vstack(corners)), 4)
    curvature = np.zeros((size, size))
    with np.errstate(invalid="ignore"):
        curvature[first, second] = (left + right - both - neither) / (2 * step) ** 2
    curvature[second, first] = curvature[first, second]
    if not np.isfinite(curvature).all():
        return root / 10
    inverse = np.linalg.inv(root)
    precisions, directions = np.linalg.eigh(inverse.T @ curvature @ inverse)
    # No direction is much wider than the prior, whatever a saddle says.
    return directions / np.sqrt(np.maximum(np.abs(precisions), 0.5))
