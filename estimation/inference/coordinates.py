"""The coordinates in which NUTS moves. They change its speed, and never the posterior.

Standard normal steps that a scale multiplies make a funnel, whether they are sampled at their own
size or in units of the scale. So they are sampled as deviations from where a Gaussian likelihood
would put them at that scale, and the parameters that trade off against them follow along.
"""

import numpy as np

from estimation.inference.arrays import Array, Ops, Values
from estimation.inference.model import Model
from estimation.inference.priors import Normal, slices


def _followers(model: Model) -> list[str]:
    return [
        name
        for name, prior in model.priors.items()
        if isinstance(prior, Normal) and name not in model.steps
    ]


def guides(model: Model, start: Values) -> dict[str, np.ndarray]:
    """What `to_values` needs to know of the model's rough covariance."""
    if not model.steps:
        return {}
    covariance, parts, found = model.covariance, slices(model.priors), {}
    assert covariance is not None
    stepped = np.r_[tuple(parts[name] for name in model.steps)]
    slopes = np.zeros_like(covariance)
    slopes[stepped] = np.linalg.solve(covariance[np.ix_(stepped, stepped)], covariance[stepped])
    for name in model.steps:
        kept, axes = np.linalg.eigh(covariance[parts[name], parts[name]])
        found[f"{name}_kept"] = kept.clip(1e-12, 1)  # the share of the prior's variance
        found[f"{name}_axes"] = axes.T
        found[f"{name}_along_axes"] = start[name][0] @ axes
        for other in _followers(model):
            pull = slopes[parts[name], parts[other]] * model.priors[other].sd
            found[f"{name}_moves_{other}"] = axes.T @ pull
    return {name: np.ascontiguousarray(array) for name, array in found.items()}


def to_values(
    model: Model, inputs: Values, parts: Values, ops: Ops
) -> tuple[dict[str, Array], Array]:
    """The parameters at the sampler's point, and the log Jacobian for a single draw."""
    values, log_jacobian = {}, 0.0
    for name, prior in model.priors.items():
        if isinstance(prior, Normal):
            values[name] = inputs[f"{name}_start"] + parts[name]
        else:
            values[name] = inputs[f"{name}_start"] * ops.exp(parts[name])
            log_jacobian += parts[name].sum()
    for name, scale in model.steps.items():
        ratio = ops.exp(parts[scale])
        kept, origin = inputs[f"{name}_kept"], inputs[f"{name}_along_axes"]
        precision = kept + (1 - kept) * ratio**2  # relative to that at the start
        steps = origin * ratio / precision + parts[name] / precision**0.5
        values[name] = steps @ inputs[f"{name}_axes"]
        log_jacobian -= ops.log(precision).sum() / 2
        for other in _followers(model):
            values[other] += (ratio * steps - origin) @ inputs[f"{name}_moves_{other}"]
    return values, log_jacobian
