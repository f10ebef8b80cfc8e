"""A `Model` compiled to one function for its log density and gradient.

Data, priors and starting values are inputs of that function and not constants in it. So models
of one family share it, and PyTensor's cache on disk finds it again in the next run. A `pymc.Model`
would be compiled anew each time, in coordinates that leave the funnel in.
"""

import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass, is_dataclass, replace
from typing import Any

import numpy as np

from estimation.inference import progress
from estimation.inference.arrays import NUMPY, Array, Values, symbolic
from estimation.inference.coordinates import Coordinates
from estimation.inference.model import Model
from estimation.inference.priors import HalfNormal, size_of, slices

_compiled: dict[tuple[object, ...], Any] = {}
_MOST_COMPILED = 16
_compiling = threading.Lock()  # PyTensor's settings are global


@dataclass(frozen=True)
class Inputs:
    """Every number that the compiled function is given, beside the sampler's point."""

    data: Values
    prior_means: Values
    prior_sds: Values
    coordinates: Coordinates


def _each_array(nest: Any, change: Callable[[Any], Any]) -> Any:
    """The same dataclasses and mappings with each array changed, always in the same order."""
    if isinstance(nest, Mapping):
        return {name: _each_array(part, change) for name, part in nest.items()}
    if is_dataclass(nest) and not isinstance(nest, type):
        return replace(nest, **_each_array(vars(nest), change))
    return change(nest)


def _arrays(inputs: Inputs) -> list[Array]:
    found: list[Array] = []
    _each_array(inputs, found.append)
    return found


@dataclass(frozen=True)
class Target:
    """The posterior in the sampler's own coordinates, whose origin is the model's start."""

    model: Model
    inputs: Inputs

    @classmethod
    def around(cls, model: Model, start: Values) -> "Target":
        means = {name: [prior.mean] for name, prior in model.priors.items()}
        sds = {name: [prior.sd] for name, prior in model.priors.items()}
        inputs = Inputs(model.data, means, sds, Coordinates.around(model, start))
        return cls(model, _each_array(inputs, lambda x: np.ascontiguousarray(x, dtype=float)))

    def values(self, points: np.ndarray) -> dict[str, np.ndarray]:
        parts = {name: points[:, part] for name, part in slices(self.model.priors).items()}
        return self.inputs.coordinates.to_values(self.model.priors, parts, NUMPY)[0]

    def density(self) -> Callable[[np.ndarray], tuple[float, np.ndarray]]:
        arrays = _arrays(self.inputs)
        layout = tuple((name, type(prior), prior.size) for name, prior in self.model.priors.items())
        key = (self.model.family, layout, tuple(array.shape for array in arrays))
        with _compiling:
            function = _compiled.get(key) or _compile(self.model, self.inputs)
            if self.model.family is not None:
                _compiled[key] = function
                if len(_compiled) > _MOST_COMPILED:
                    del _compiled[next(iter(_compiled))]

        def evaluate(point: np.ndarray) -> tuple[float, np.ndarray]:
            try:
                log_density, gradient = function(point, *arrays)
            except np.linalg.LinAlgError:  # far out in the tails; NUTS counts it as a divergence
                return -np.inf, np.zeros(len(point))
            return float(log_density), gradient

        return evaluate


def _compile(model: Model, inputs: Inputs) -> Any:
    progress.status("compiling the model (slow the first time only)")
    graph = _graph(model, inputs)
    arguments = [np.zeros(size_of(model.priors)), *_arrays(inputs)]
    try:
        return _machine_code(*graph, arguments)
    except Exception:  # a damaged cache can raise anything; another fault will come again
        return _machine_code(*graph, arguments, numba__cache=False)


def _graph(model: Model, inputs: Inputs) -> tuple[list[Array], list[Array]]:
    import pymc as pm
    import pytensor.tensor as pt

    ops, point = symbolic(), pt.vector("point")
    # Checks on unknown shapes would enter the graph in a random order, and so miss the cache.
    given: Inputs = _each_array(inputs, lambda array: pt.tensor("given", shape=array.shape))
    parts = {
        name: pt.specify_shape(point[int(at.start) : int(at.stop)], model.priors[name].size)[None]
        for name, at in slices(model.priors).items()
    }
    values, log_jacobian = given.coordinates.to_values(model.priors, parts, ops)
    total = log_jacobian + model.log_likelihood({**given.data, **values}, ops).sum()
    for name, prior in model.priors.items():
        mean, sd = given.prior_means[name], given.prior_sds[name]
        law = pm.HalfNormal.dist(sd) if isinstance(prior, HalfNormal) else pm.Normal.dist(mean, sd)
        total += pm.logp(law, values[name]).sum()
    return [point, *_arrays(given)], [total, pt.grad(total, point)]


def _machine_code(
    inputs: list[Array], outputs: list[Array], arguments: list[np.ndarray], **flags: bool
) -> Any:
    import pymc as pm
    import pytensor

    # With fast math, fresh and cached code round differently, and so give different draws.
    with pytensor.config.change_flags(numba__fastmath=False, **flags):
        compiled = pm.compile(inputs, outputs, mode="NUMBA", on_unused_input="ignore")
        compiled.vm.jit_fn(*arguments)  # Numba compiles, or reads its cache, at the first call
    return compiled.vm.jit_fn
