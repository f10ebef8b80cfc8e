"""The coordinates in which the samplers move. They change their speed, and never the posterior.

Standard normal steps that a scale multiplies make a funnel, whether they are sampled at their own
size or in units of the scale. So they are sampled as deviations from where a Gaussian likelihood
would put them at that scale, and the parameters that trade off against them follow along.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from estimation.inference.arrays import NUMPY, Array, Ops, Values
from estimation.inference.model import Model
from estimation.inference.priors import HalfNormal, Normal, Priors, scales_of, slices, to_scores


@dataclass(frozen=True)
class Guide:
    """What the rough covariance says of one set of steps, along its principal axes."""

    axes: Array  # one in each row
    kept: Array  # the share of the prior's variance that the data leave
    start: Array
    moves: Mapping[str, Array]  # how far each following parameter goes with a unit step


@dataclass(frozen=True)
class Coordinates:
    start: Values  # the origin
    guides: Mapping[str, Guide]

    @classmethod
    def around(cls, model: Model, start: Values) -> "Coordinates":
        origin = {name: start[name][0] for name in model.priors}
        return cls(origin, {name: _guide(model, name, origin) for name in scales_of(model.priors)})

    def to_values(self, priors: Priors, point: Values, ops: Ops) -> tuple[dict[str, Array], Array]:
        """The parameters at the sampler's point, and each draw's log Jacobian."""
        values, log_jacobian = {}, 0.0
        for name, prior in priors.items():
            if isinstance(prior, HalfNormal):
                values[name] = self.start[name] * ops.exp(point[name])
                log_jacobian += point[name].sum(axis=-1)
            else:
                values[name] = self.start[name] + point[name]
        for name, scale in scales_of(priors).items():
            guide, ratio = self.guides[name], ops.exp(point[scale])
            precision = guide.kept + (1 - guide.kept) * ratio**2  # relative to that at the start
            steps = guide.start * ratio / precision + point[name] / precision**0.5
            values[name] = steps @ guide.axes
            log_jacobian -= ops.log(precision).sum(axis=-1) / 2
            for follower, moves in guide.moves.items():
                values[follower] += (ratio * steps - guide.start) @ moves
        return values, log_jacobian

    def to_scores(self, priors: Priors, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For importance sampling, in which a positive parameter stays as its prior's score and
        the others are in their priors' units. Returns the scores, and the log Jacobian."""
        parts, positive = (
            slices(priors),
            [n for n, p in priors.items() if isinstance(p, HalfNormal)],
        )
        point = {name: points[:, part] * priors[name].sd for name, part in parts.items()}
        for name in positive:
            point[name] = np.log(priors[name].from_score(points[:, parts[name]]) / self.start[name])
        values, log_jacobian = self.to_values(priors, point, NUMPY)
        scores = to_scores(priors, values)
        for name in positive:
            scores[:, parts[name]] = points[:, parts[name]]
            log_jacobian -= point[name].sum(axis=1)
        return scores, log_jacobian


def _guide(model: Model, name: str, start: Values) -> Guide:
    covariance, parts = model.covariance, slices(model.priors)
    assert covariance is not None
    stepped = np.r_[tuple(parts[steps] for steps in scales_of(model.priors))]
    slopes = np.zeros_like(covariance)  # of every parameter's regression on all the steps
    slopes[stepped] = np.linalg.solve(covariance[np.ix_(stepped, stepped)], covariance[stepped])
    kept, axes = np.linalg.eigh(covariance[parts[name], parts[name]])
    moves = {
        follower: axes.T @ slopes[parts[name], parts[follower]] * prior.sd
        for follower, prior in model.priors.items()
        if isinstance(prior, Normal)
    }
    return Guide(axes.T, kept.clip(1e-12, 1), start[name] @ axes, moves)
