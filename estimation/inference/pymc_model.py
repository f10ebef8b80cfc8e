"""A `LabelledModel` as a `pymc.Model`, for users to sample from and build on."""

from dataclasses import fields
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
from pymc.logprob.transforms import Transform

from estimation.inference import distributions
from estimation.inference.arrays import Array, Values, symbolic
from estimation.inference.distributions import Distribution
from estimation.inference.labelled import LabelledModel, Observed
from estimation.inference.priors import HalfNormal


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
    axes, observed, ops = model.all_axes(), model.observed, symbolic()
    coords = {axis.name: list(axis.labels) for axis in axes.values()}
    with pm.Model(coords=coords | {"row": _row_labels(observed)}) as built:
        values = {}
        for name, prior in model.priors.items():
            shaped = {"dims": axes[name].name, "shape": prior.size} if name in axes else {}
            if isinstance(prior, HalfNormal):
                variable = pm.HalfNormal(name, prior.sd, **shaped)
            else:
                unit = draws[name].std(axis=0, dtype=float).clip(1e-6 * prior.sd, prior.sd)
                units = Scaled(unit if shaped else unit[0])
                variable = pm.Normal(name, prior.mean, prior.sd, transform=units, **shaped)
            values[name] = variable[None] if shaped else variable[None, None]
        for name, derived in model.derived(values, ops).items():
            if name in axes and name not in values:
                pm.Deterministic(name, derived[0], dims=axes[name].name)
            elif name not in values:
                pm.Deterministic(name, derived[0, 0])
        _observe(observed, model.distribution(values, ops))
    return built


def _row_labels(observed: Observed) -> list[str]:
    keys = pd.DataFrame(observed.keys).map(lambda key: key if isinstance(key, str) else f"{key:g}")
    labels = keys.agg(", ".join, axis=1)
    repeat = labels.groupby(labels).cumcount()
    return [f"{label} ({n + 1})" if n else label for label, n in zip(labels, repeat, strict=True)]


def _observe(observed: Observed, distribution: Distribution) -> None:
    """By PyMC's own distribution; or by our formula for counts that are not whole, which PyMC's
    would round."""
    kind = type(distribution)
    parts = [pt.as_tensor(getattr(distribution, part.name)) for part in fields(kind)]  # type: ignore[arg-type]
    parts = [part[0] if part.ndim == 2 else part for part in parts]
    name, given = observed.name, {"observed": observed.values, "dims": "row"}
    counts = np.r_[observed.values, getattr(distribution, "tested", 0)]
    whole = np.allclose(counts, counts.round(), rtol=0, atol=1e-6)
    rounded = given | {"observed": observed.values.round().astype(np.int64)}
    match kind(*parts):
        case distributions.Gaussian(mean, variance):
            pm.Normal(name, mean, variance**0.5, **given)
        case distributions.NegativeBinomial(log_mean, noise) if whole:
            mean = pt.exp(pt.minimum(log_mean, distributions.MOST_LOG_COUNT))
            pm.NegativeBinomial(name, mean, 1 / distributions.noise_variance(noise), **rounded)
        case distributions.BetaBinomial(tested) as beta if whole:
            pm.BetaBinomial(name, *beta.shapes, n=pt.round(tested).astype("int64"), **rounded)
        case _:
            own = {"logp": partial(_log_density, kind), "random": partial(_draw, kind)}
            pm.CustomDist(name, *parts, **own, **given)


def _log_density(kind: type[Distribution], value: Array, *parts: Array) -> Array:
    return kind(*parts).log_density(value, symbolic())


def _draw(kind: type[Distribution], *parts: np.ndarray, rng: Any, size: Any = None) -> np.ndarray:
    shape = np.broadcast_shapes(*map(np.shape, parts), () if size is None else tuple(size))
    return kind(*(np.broadcast_to(part, shape) for part in parts)).draw(rng)
