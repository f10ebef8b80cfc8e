"""A `LabelledModel` as a `pymc.Model`, for users to sample from and build on."""

from collections.abc import Callable
from dataclasses import fields
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
from pymc.logprob.transforms import Transform

from estimation.inference.arrays import Array, Values, symbolic
from estimation.inference.distributions import (
    MOST_LOG_COUNT,
    BetaBinomial,
    CensoredCounts,
    Distribution,
    Gaussian,
    NegativeBinomial,
    noise_variance,
)
from estimation.inference.labelled import Axis, LabelledModel, Observed
from estimation.inference.priors import HalfNormal, Prior

_SMALLEST_UNIT = 1e-6  # of a prior's SD
_ROUNDING_ERROR = 1e-6  # by which a count may miss a whole number


class Scaled(Transform):
    """Sample a parameter in units of its posterior SD. The prior and the posterior are unchanged.

    PyMC starts each chain up to one unit from the prior's mean. For a slope that is a threefold
    change every year, where the likelihood is flat and a chain can stay for good.
    """

    name = "scaled"
    ndim_supp = 0

    def __init__(self, unit: np.ndarray) -> None:
        self.unit = unit

    def forward(self, value: Array, *inputs: Array) -> Array:
        return value / self.unit

    def backward(self, value: Array, *inputs: Array) -> Array:
        return value * self.unit

    def log_jac_det(self, value: Array, *inputs: Array) -> Array:
        return pt.zeros_like(value) + np.log(self.unit)


def build(model: LabelledModel, draws: Values) -> Any:
    """`draws` are our own posterior's. They set only the units in which PyMC's sampler moves."""
    axes = model.all_axes()
    ops = symbolic()
    coords = {axis.name: list(axis.labels) for axis in axes.values()}
    coords["row"] = _row_labels(model.observed)
    with pm.Model(coords=coords) as built:
        values = {}
        for name, prior in model.priors.items():
            values[name] = _parameter(name, prior, axes.get(name), draws[name])
        for name, derived in model.derived(values, ops).items():
            if name in values:
                continue
            if name in axes:
                pm.Deterministic(name, derived[0], dims=axes[name].name)
            else:
                pm.Deterministic(name, derived[0, 0])
        _observe(model.observed, model.distribution(values, ops))
    return built


def _parameter(name: str, prior: Prior, axis: Axis | None, draws: np.ndarray) -> Array:
    """PyMC's variable, laid out as the single draw that our formulas take."""
    shape = {} if axis is None else {"dims": axis.name, "shape": prior.size}
    if isinstance(prior, HalfNormal):
        variable = pm.HalfNormal(name, prior.sd, **shape)
    else:
        unit = draws.std(axis=0, dtype=float).clip(_SMALLEST_UNIT * prior.sd, prior.sd)
        scaled = Scaled(unit[0] if axis is None else unit)
        variable = pm.Normal(name, prior.mean, prior.sd, transform=scaled, **shape)
    if axis is None:
        return variable[None, None]
    return variable[None]


def _row_labels(observed: Observed) -> list[str]:
    """Such as "1968, 5-9", and "1968, 5-9 (2)" for a second row with the same keys."""
    keys = pd.DataFrame(observed.keys).map(lambda key: key if isinstance(key, str) else f"{key:g}")
    labels = keys.agg(", ".join, axis=1)
    earlier = labels.groupby(labels).cumcount()
    return labels.where(earlier == 0, labels + " (" + (earlier + 1).astype(str) + ")").tolist()


def _observe(observed: Observed, distribution: Distribution) -> None:
    """By PyMC's own distribution where it has the same one, and otherwise by our formula.

    PyMC's would round a count that is not whole. Types are matched exactly, since a subclass, such
    as that of censored counts, has another density.
    """
    name = observed.name
    counts = observed.values
    if type(distribution) is Gaussian:
        sd = _by_row(distribution.variance) ** 0.5
        pm.Normal(name, _by_row(distribution.mean), sd, observed=counts, dims="row")
    elif type(distribution) is NegativeBinomial and _are_whole(counts):
        mean = pt.exp(pt.minimum(_by_row(distribution.log_mean), MOST_LOG_COUNT))
        size = 1 / noise_variance(_by_row(distribution.noise))
        pm.NegativeBinomial(name, mean, size, observed=_rounded(counts), dims="row")
    elif type(distribution) is BetaBinomial and _are_whole(np.r_[counts, distribution.tested]):
        alpha, beta = map(_by_row, distribution.shapes)
        tested = _rounded(distribution.tested)
        pm.BetaBinomial(name, alpha, beta, n=tested, observed=_rounded(counts), dims="row")
    else:
        _observe_by_our_formula(observed, distribution)


def _observe_by_our_formula(observed: Observed, distribution: Distribution) -> None:
    make: Callable[..., Distribution] = type(distribution)
    parameters = [getattr(distribution, field.name) for field in fields(distribution)]  # type: ignore[arg-type]
    if isinstance(distribution, CensoredCounts):
        # The limits set the length of a loop, so they stay numbers and are not given to PyMC.
        make = partial(make, least=distribution.least, most=distribution.most)
        parameters = [distribution.log_mean, distribution.noise]
    pm.CustomDist(
        observed.name,
        *map(_by_row, parameters),
        logp=partial(_log_density, make),
        random=partial(_draw, make),
        observed=observed.values,
        dims="row",
    )


def _by_row(parameter: Array) -> Array:
    """Without the axis of draws, if it has one."""
    tensor = pt.as_tensor(parameter)
    return tensor[0] if tensor.ndim == 2 else tensor


def _are_whole(counts: np.ndarray) -> bool:
    return np.allclose(counts, counts.round(), rtol=0, atol=_ROUNDING_ERROR)


def _rounded(counts: np.ndarray) -> np.ndarray:
    return np.round(counts).astype(np.int64)


def _log_density(make: Callable[..., Distribution], value: Array, *parameters: Array) -> Array:
    return make(*parameters).log_density(value, symbolic())


def _draw(
    make: Callable[..., Distribution], *parameters: np.ndarray, rng: Any, size: Any = None
) -> np.ndarray:
    shapes = [np.shape(parameter) for parameter in parameters]
    if size is not None:
        shapes.append(tuple(size))
    shape = np.broadcast_shapes(*shapes)
    return make(*(np.broadcast_to(parameter, shape) for parameter in parameters)).draw(rng)
