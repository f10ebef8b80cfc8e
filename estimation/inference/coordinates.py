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

_LEAST_VARIANCE_LEFT = 1e-12  # rounding can make an eigenvalue negative


class Folded(HalfNormal):
    """For NUTS, a parameter that the likelihood only squares, such as a noise.

    It is sampled as a number of either sign, of which the size is kept. Its logarithm would have a
    long tail wherever zero is plausible, and chains are slow to leave that.
    """


@dataclass(frozen=True)
class Guide:
    """What the rough covariance says of one set of steps, along its principal axes."""

    axes: Array  # one in each row
    variance_left: Array  # the share of the prior's variance that the data leave
    start: Array
    moves: Mapping[str, Array]  # how far each following parameter goes with a unit step


@dataclass(frozen=True)
class Coordinates:
    start: Values  # the origin
    guides: Mapping[str, Guide]  # for each set of steps that has a scale

    @classmethod
    def around(cls, model: Model, start: Values) -> "Coordinates":
        origin = {name: start[name][0] for name in model.priors}
        return cls(origin, {name: _guide(model, name, origin) for name in scales_of(model.priors)})

    def to_values(self, priors: Priors, point: Values, ops: Ops) -> tuple[dict[str, Array], Array]:
        """The parameters at the sampler's point, and each draw's log Jacobian."""
        values = {}
        log_jacobian = 0.0
        for name, prior in priors.items():
            if isinstance(prior, Folded):
                values[name] = abs(self.start[name] + point[name])
            elif isinstance(prior, HalfNormal):
                values[name] = self.start[name] * ops.exp(point[name])
                log_jacobian += point[name].sum(axis=-1)
            else:
                values[name] = self.start[name] + point[name]
        for name, scale in scales_of(priors).items():
            guide = self.guides[name]
            # The scale and the steps' precision are both relative to what they are at the start.
            scale_ratio = ops.exp(point[scale])
            precision = guide.variance_left + (1 - guide.variance_left) * scale_ratio**2
            steps = guide.start * scale_ratio / precision + point[name] / precision**0.5
            values[name] = steps @ guide.axes
            log_jacobian -= ops.log(precision).sum(axis=-1) / 2
            for follower, moves in guide.moves.items():
                values[follower] += (scale_ratio * steps - guide.start) @ moves
        return values, log_jacobian

    def to_scores(self, priors: Priors, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The priors' scores at the importance sampler's points, and each one's log Jacobian.

        In `points`, of shape (draws, all parameters), a positive parameter is its prior's score,
        and the others are in their priors' SDs.
        """
        columns = slices(priors)
        positive = [name for name, prior in priors.items() if isinstance(prior, HalfNormal)]
        point = {}
        for name, prior in priors.items():
            if name in positive:
                value = prior.from_score(points[:, columns[name]])
                point[name] = np.log(value / self.start[name])
            else:
                point[name] = points[:, columns[name]] * prior.sd
        values, log_jacobian = self.to_values(priors, point, NUMPY)
        scores = to_scores(priors, values)
        for name in positive:
            scores[:, columns[name]] = points[:, columns[name]]
            log_jacobian -= point[name].sum(axis=1)
        return scores, log_jacobian


def _guide(model: Model, name: str, start: Values) -> Guide:
    covariance = model.covariance
    assert covariance is not None
    columns = slices(model.priors)
    all_steps = np.r_[tuple(columns[steps] for steps in scales_of(model.priors))]
    among_steps = covariance[np.ix_(all_steps, all_steps)]
    slopes = np.zeros_like(covariance)  # of every parameter's regression on all the steps
    slopes[all_steps] = np.linalg.solve(among_steps, covariance[all_steps])
    variances, axes = np.linalg.eigh(covariance[columns[name], columns[name]])
    moves = {}
    for follower, prior in model.priors.items():
        if isinstance(prior, Normal):
            moves[follower] = axes.T @ slopes[columns[name], columns[follower]] * prior.sd
    return Guide(axes.T, variances.clip(_LEAST_VARIANCE_LEFT, 1), start[name] @ axes, moves)
