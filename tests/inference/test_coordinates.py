"""The samplers' change of variables, on two sets of steps of which the data see only the sum."""

import numpy as np
from pytest import approx

from estimation.inference.arrays import NUMPY, jacobian
from estimation.inference.coordinates import Coordinates, Folded
from estimation.inference.model import Model
from estimation.inference.priors import HalfNormal, Normal, Steps, slices

PRIORS = {
    "first_scale": Folded(1),
    "second_scale": HalfNormal(1),
    "level": Normal(0, 1),
    "first": Steps(2, "first_scale"),
    "second": Steps(2, "second_scale"),
}
# At scales of 1, two observations see the level and one step of each set.
DESIGN = 5 * np.hstack([np.ones((2, 1)), np.eye(2), np.eye(2)])
PRECISION = np.eye(5) + DESIGN.T @ DESIGN
START = {
    "first_scale": np.ones((1, 1)),
    "second_scale": np.ones((1, 1)),
    "level": np.zeros((1, 1)),
    "first": np.array([[0.3, -0.2]]),
    "second": np.array([[0.1, 0.4]]),
}
MODEL = Model(PRIORS, None, covariance=np.pad(np.linalg.inv(PRECISION), (2, 0)))


def changed(points):
    parts = {name: points[:, columns] for name, columns in slices(PRIORS).items()}
    values, log_jacobian = Coordinates.around(MODEL, START).to_values(PRIORS, parts, NUMPY)
    return np.hstack([values[name] for name in PRIORS]), log_jacobian


def slopes_at(point):
    return jacobian(lambda points: changed(points)[0], point, 1e-6)


def test_the_stated_jacobian_is_the_true_one_up_to_a_constant():
    points = np.random.default_rng(1).normal(0, 0.7, (5, 7))
    true = [np.linalg.slogdet(slopes_at(point)).logabsdet for point in points]
    assert np.ptp(changed(points)[1] - true) == approx(0, abs=1e-6)


def test_sets_that_trade_off_are_independent_in_the_samplers_coordinates():
    slopes = slopes_at(np.zeros(7))[2:, 2:]
    precision = slopes.T @ PRECISION @ slopes
    assert precision == approx(np.diag(precision.diagonal()), abs=1e-6)
