"""A `Model` as a PyMC model, compiled to one function for its log density and gradient.

Data, priors and starting values are inputs of that function and not constants in it. So models
of one family share it, and PyTensor's cache on disk finds it again in the next run.
"""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np

from estimation.inference import generations, progress
from estimation.inference.arrays import NUMPY, Array, Ops, Values, symbolic
from estimation.inference.model import Model
from estimation.inference.priors import Normal, slices

_compiled: dict[Hashable, Any] = {}
_MOST_COMPILED = 16


@dataclass(frozen=True)
class Target:
    """The posterior in the sampler's own coordinates, whose origin is the model's start."""

    model: Model
    inputs: dict[str, np.ndarray]

    @classmethod
    def around(cls, model: Model, start: Values) -> "Target":
        inputs = {
            name: np.ascontiguousarray(array, dtype=float) for name, array in model.data.items()
        }
        for name, prior in model.priors.items():
            origin = start[name][0]
            if name in model.steps:
                # Steps that the data pin down are sampled at their own size, and the others in
                # units of their scale. Either way alone makes a funnel (Gorinova et al. 2020).
                kept, axes = np.linalg.eigh(model.steps[name].covariance)
                inputs[f"{name}_axes"], inputs[f"{name}_pinned"] = (
                    axes.T.copy(),
                    (1 - kept).clip(0, 1),
                )
                origin = origin @ axes
            inputs[f"{name}_start"] = origin
            inputs[f"{name}_mean"], inputs[f"{name}_sd"] = np.array(
                [[prior.mean], [prior.sd]], float
            )
        return cls(model, inputs)

    def values(self, points: np.ndarray) -> dict[str, np.ndarray]:
        parts = {name: points[:, part] for name, part in slices(self.model.priors).items()}
        return _values(self.model, self.inputs, parts, NUMPY)

    def density(self) -> Callable[[np.ndarray], tuple[float, np.ndarray]]:
        layout = tuple((name, type(prior), prior.size) for name, prior in self.model.priors.items())
        shapes = tuple((name, _static_shape(array)) for name, array in self.inputs.items())
        key = (self.model.family, layout, shapes)
        function = _compiled.get(key) or _compile(self.model, self.inputs)
        if self.model.family is not None:
            _compiled[key] = function
            if len(_compiled) > _MOST_COMPILED:
                del _compiled[next(iter(_compiled))]
        inputs = list(self.inputs.values())

        def evaluate(point: np.ndarray) -> tuple[float, np.ndarray]:
            try:
                log_density, gradient = function(point, *inputs)
            except np.linalg.LinAlgError:  # far out in the tails; NUTS counts it as a divergence
                return -np.inf, np.zeros(len(point))
            return float(log_density), gradient

        return evaluate


def _static_shape(array: np.ndarray) -> tuple[int | None, ...]:
    return tuple(1 if size == 1 else None for size in array.shape)


def _stretch(model: Model, name: str, inputs: Values, parts: Values, ops: Ops) -> Array:
    return ops.exp(parts[model.steps[name].scale] * inputs[f"{name}_pinned"])


def _values(model: Model, inputs: Values, parts: Values, ops: Ops) -> dict[str, Array]:
    values = {}
    for name, prior in model.priors.items():
        origin, part = inputs[f"{name}_start"], parts[name]
        values[name] = origin + part if isinstance(prior, Normal) else origin * ops.exp(part)
        if name in model.steps:
            values[name] = (
                values[name] / _stretch(model, name, inputs, parts, ops) @ inputs[f"{name}_axes"]
            )
    return values


def _compile(model: Model, inputs: dict[str, np.ndarray]) -> Any:
    progress.status("compiling the model (slow the first time only)")
    with generations.quiet():
        import pymc as pm
        import pytensor
        import pytensor.tensor as pt

        ops, point = symbolic(), pt.vector("point")
        given = {
            name: pt.tensor(name, shape=_static_shape(array)) for name, array in inputs.items()
        }
        parts = {
            name: pt.specify_shape(
                point[int(part.start) : int(part.stop)], model.priors[name].size
            )[None]
            for name, part in slices(model.priors).items()
        }
        values = _values(model, given, parts, ops)
        total = model.log_likelihood({**given, **values}, ops).sum()
        for name, prior in model.priors.items():
            mean, sd = given[f"{name}_mean"], given[f"{name}_sd"]
            if isinstance(prior, Normal):
                total += pm.logp(pm.Normal.dist(mean, sd), values[name]).sum()
            else:
                total += (pm.logp(pm.HalfNormal.dist(sd), values[name]) + parts[name]).sum()
            if name in model.steps:
                total -= ops.log(_stretch(model, name, given, parts, ops)).sum()
        function = pm.compile(
            [point, *given.values()],
            [total, pytensor.grad(total, point)],
            mode="NUMBA",
            on_unused_input="ignore",
            trust_input=True,
        )
    return function.vm.jit_fn
