"""A `Model` compiled to one function for its log density and gradient.

Data, priors and starting values are inputs of that function and not constants in it, and their
lengths are left open. So tables of any size share it, and PyTensor's cache on disk finds it again
in the next run. A `pymc.Model` would be compiled anew each time, in coordinates that leave the
funnel in.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, is_dataclass, replace
from typing import Any

import numpy as np

from estimation.inference import compiling, progress
from estimation.inference.arrays import NUMPY, Array, Values, symbolic
from estimation.inference.coordinates import Coordinates
from estimation.inference.model import Model
from estimation.inference.priors import size_of, slices

_PLAIN = 16  # a whole or half number up to this is part of a formula, and stays a constant

Density = Callable[[np.ndarray], tuple[float, np.ndarray]]  # a point's log density and gradient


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
    arrays: list[Array] = []
    _each_array(inputs, arrays.append)
    return arrays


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
        """The parameters at the sampler's points, which are in rows."""
        parts = {name: points[:, part] for name, part in slices(self.model.priors).items()}
        return self.inputs.coordinates.to_values(self.model.priors, parts, NUMPY)[0]

    def log_density(self, point: Array) -> Array:
        """The log posterior at a symbolic point, with the data as constants."""
        import pytensor.tensor as pt

        return _log_posterior(self.model, _each_array(self.inputs, pt.as_tensor), point)

    def density(self) -> Density:
        """Compile it, or read it from the cache."""
        with compiling.LOCK:
            progress.status("loading PyTensor")
            inputs, total = _graph(self.model, self.inputs)
            progress.status("building the model")
            inputs, total, lifted = _for_any_table(inputs, total)
            inputs = [*inputs, *lifted]
            arrays = [*_arrays(self.inputs), *lifted.values()]
            origin = np.zeros(size_of(self.model.priors))
            function = compiling.with_gradient(inputs, total, [origin, *arrays])

        def evaluate(point: np.ndarray) -> tuple[float, np.ndarray]:
            try:
                log_density, gradient = function(point, *arrays)
            except np.linalg.LinAlgError:  # far out in the tails; NUTS counts it as a divergence
                return -np.inf, np.zeros(len(point))
            return float(log_density), gradient

        return evaluate


def _open(dtype: Any, shape: tuple[int, ...]) -> Array:
    """An input for arrays like this one, of any length. An axis of one stays so, to broadcast."""
    import pytensor.tensor as pt

    return pt.tensor("given", dtype=str(dtype), shape=[1 if n == 1 else None for n in shape])


def _graph(model: Model, inputs: Inputs) -> tuple[list[Array], Array]:
    """The symbolic inputs, of which the sampler's point is the first, and the log posterior."""
    import pytensor.tensor as pt

    point = pt.vector("point", shape=(size_of(model.priors),))
    given: Inputs = _each_array(inputs, lambda array: pt.tensor("given", shape=array.shape))
    return [point, *_arrays(given)], _log_posterior(model, given, point)


def _log_posterior(model: Model, given: Inputs, point: Array) -> Array:
    import pytensor.tensor as pt

    ops = symbolic()
    parts = {}
    for name, columns in slices(model.priors).items():
        parts[name] = point[np.arange(columns.start, columns.stop)][None]
    values, log_jacobian = given.coordinates.to_values(model.priors, parts, ops)
    total = pt.sum(log_jacobian) + model.log_likelihood({**given.data, **values}, ops).sum()
    for name in model.priors:  # each is a normal, or half of one
        standardised = (values[name] - given.prior_means[name]) / given.prior_sds[name]
        total -= (standardised**2).sum() / 2
    return total


def _for_any_table(
    inputs: list[Array], total: Array
) -> tuple[list[Array], Array, dict[Array, np.ndarray]]:
    """The graph with inputs of any length, and with more inputs in place of the constants that a
    table may have put there. Those come last, with their values."""
    from pytensor.tensor import TensorConstant, specify_broadcastable

    lifted: dict[Array, np.ndarray] = {}
    numbers: dict[tuple[Any, ...], Array] = {}  # a formula repeats its own many times
    rebuilt = {given: _open(given.dtype, given.type.shape) for given in inputs}

    def replacement(operand: Array) -> Array:
        if not isinstance(operand, TensorConstant):
            return rebuilt.get(operand, operand)
        value = np.array(operand.data, order="C")
        if value.ndim == 0 and abs(value) <= _PLAIN and 2 * value % 1 == 0:
            return operand
        key = (value.item(), value.dtype) if value.ndim == 0 else (id(operand),)
        if key not in numbers:
            numbers[key] = _open(value.dtype, value.shape)
            lifted[numbers[key]] = value
        return numbers[key]

    for node in compiling.nodes(total):
        operands = [replacement(operand) for operand in node.inputs]
        for old, new in zip(node.outputs, node.op.make_node(*operands).outputs, strict=True):
            # A slice of one, for instance, must still be known to broadcast.
            shape = getattr(old.type, "shape", ())  # not every output is a tensor
            ones = [axis for axis, length in enumerate(shape) if length == 1]
            rebuilt[old] = specify_broadcastable(new, *ones) if ones else new
    return [rebuilt[given] for given in inputs], rebuilt[total], lifted
