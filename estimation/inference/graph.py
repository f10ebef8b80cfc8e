"""A `Model` as a PyMC model, compiled to one function for its log density and gradient.

Data, priors and starting values are inputs of that function and not constants in it. So models
of one family share it, and PyTensor's cache on disk finds it again in the next run.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from estimation.inference import coordinates, generations, progress
from estimation.inference.arrays import NUMPY, Array, Values, symbolic
from estimation.inference.model import Model
from estimation.inference.priors import Normal, size_of, slices

_compiled: dict[tuple[object, ...], Any] = {}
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
            inputs[f"{name}_start"] = start[name][0]
            inputs[f"{name}_mean"] = np.array([prior.mean], float)
            inputs[f"{name}_sd"] = np.array([prior.sd], float)
        return cls(model, inputs | coordinates.guides(model, start))

    def values(self, points: np.ndarray) -> dict[str, np.ndarray]:
        parts = {name: points[:, part] for name, part in slices(self.model.priors).items()}
        return coordinates.to_values(self.model, self.inputs, parts, NUMPY)[0]

    def density(self) -> Callable[[np.ndarray], tuple[float, np.ndarray]]:
        layout = tuple((name, type(prior), prior.size) for name, prior in self.model.priors.items())
        shapes = tuple((name, array.shape) for name, array in self.inputs.items())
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


def _compile(model: Model, inputs: dict[str, np.ndarray]) -> Any:
    progress.status("compiling the model (slow the first time only)")
    with generations.quiet():
        graph = _graph(model, inputs)
        arguments = [np.zeros(size_of(model.priors)), *inputs.values()]
        try:
            return _machine_code(*graph, arguments)
        except Exception:  # a damaged cache can raise anything; another fault will come again
            return _machine_code(*graph, arguments, numba__cache=False)


def _graph(model: Model, inputs: dict[str, np.ndarray]) -> tuple[list[Array], list[Array]]:
    import pymc as pm
    import pytensor.tensor as pt

    ops, point = symbolic(), pt.vector("point")
    # Checks on unknown shapes would enter the graph in a random order, and so miss the cache.
    given = {name: pt.tensor(name, shape=array.shape) for name, array in inputs.items()}
    parts = {
        name: pt.specify_shape(point[int(at.start) : int(at.stop)], model.priors[name].size)[None]
        for name, at in slices(model.priors).items()
    }
    values, log_jacobian = coordinates.to_values(model, given, parts, ops)
    total = log_jacobian + model.log_likelihood({**given, **values}, ops).sum()
    for name, prior in model.priors.items():
        mean, sd = given[f"{name}_mean"], given[f"{name}_sd"]
        law = pm.Normal.dist(mean, sd) if isinstance(prior, Normal) else pm.HalfNormal.dist(sd)
        total += pm.logp(law, values[name]).sum()
    return [point, *given.values()], [total, pt.grad(total, point)]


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
