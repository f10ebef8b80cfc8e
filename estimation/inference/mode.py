"""The mode of a log density and its curvature there, from batches of evaluations."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from estimation.inference.arrays import jacobian

LogDensity = Callable[[np.ndarray], np.ndarray]  # (points, parameters) to (points,)

# All are our judgement.
_FIRST_SD = 0.01  # a first guess at the posterior's SD, as a share of the prior's
_MOST_ROUNDS = 4
_SLOPE_STEP = 0.01  # of finite differences, in posterior SDs
_CURVATURE_STEP = 0.1
_FLAT_SLOPE = 0.02  # in log density for each posterior SD; the climb ends there
_WORST_LOSS = 1e30  # stands for an impossible point, since the optimiser needs a finite number
_LEAST_PRECISION = 0.5  # no direction is much wider than the prior, whatever a saddle says


class Peak(NamedTuple):
    mode: np.ndarray
    root: np.ndarray  # a square root of the covariance there


def find_mode(log_density: LogDensity, start: np.ndarray) -> Peak:
    """The peak that is reached from `start`. Coordinates are prior scores.

    Posterior scales run from 1 down to 1e-6 of the prior's. Each round therefore searches along
    the axes that the last one found, where a single finite-difference step suits them all.
    """
    mode = start
    root = _covariance_root(log_density, start, _FIRST_SD * np.eye(len(start)))
    for _ in range(_MOST_ROUNDS):
        step = _climb(log_density, mode, root)
        mode = mode + root @ step
        root = _covariance_root(log_density, mode, root)
        if np.abs(step).max() < 1:
            break
    return Peak(mode, root)


def _climb(log_density: LogDensity, origin: np.ndarray, root: np.ndarray) -> np.ndarray:
    """The step from `origin` to the maximum, along the columns of `root`."""

    def loss(steps: np.ndarray) -> np.ndarray:
        return np.minimum(-log_density(origin + np.atleast_2d(steps) @ root.T), _WORST_LOSS)

    return minimize(
        lambda step: loss(step)[0],
        np.zeros(len(origin)),
        jac=lambda step: jacobian(loss, step, _SLOPE_STEP),
        method="BFGS",
        options={"gtol": _FLAT_SLOPE, "maxiter": 100},
    ).x


def _covariance_root(log_density: LogDensity, centre: np.ndarray, root: np.ndarray) -> np.ndarray:
    """A better `root`, from the second differences along each pair of its columns."""
    size = len(centre)
    first, second = np.triu_indices(size)
    steps = _CURVATURE_STEP * root.T
    corners = [
        centre + steps[first] + steps[second],
        centre + steps[first] - steps[second],
        centre - steps[first] + steps[second],
        centre - steps[first] - steps[second],
    ]
    up_up, up_down, down_up, down_down = np.split(log_density(np.vstack(corners)), 4)
    with np.errstate(invalid="ignore"):
        differences = (up_down + down_up - up_up - down_down) / (2 * _CURVATURE_STEP) ** 2
    if not np.isfinite(differences).all():  # a corner is impossible, so look closer next time
        return root / 10
    curvature = np.zeros((size, size))
    curvature[first, second] = differences
    curvature[second, first] = differences
    inverse = np.linalg.inv(root)
    precisions, directions = np.linalg.eigh(inverse.T @ curvature @ inverse)
    return directions / np.sqrt(np.maximum(np.abs(precisions), _LEAST_PRECISION))
