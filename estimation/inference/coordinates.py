"""The coordinates in which the samplers move. They change their speed, and never the posterior.

Standard normal steps that a scale multiplies make a funnel, whether they are sampled at their own
size or in units of the scale. So they are sampled as deviations from where a Gaussian likelihood
would put them at that scale. What trades off against them follows along: the levels, and the
centres of any later sets of steps.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from estimation.inference.arrays import NUMPY, Array, Ops, Values
from estimation.inference.model import Model
from estimation.inference.priors import HalfNormal, Normal, Priors, scales_of, slices, to_scores

_LEAST_VARIANCE_LEFT = 1e-12  # rounding can make an eigenvalue negative


class Folded(HalfNormal):
    """For NUTS, a scale that may well be near zero, such as a noise.

    It is sampled as a number of either sign, of which the size is kept. Its logarithm would have a
    long tail wherever zero is plausible, and chains are slow to leave that.
    """


@dataclass(frozen=True)
class Guide:
    """What the rough covariance says of one set of steps, given the earlier sets.

    All is measured along its principal axes.
    """

    axes: Array  # one in each row
    variance_left: Array  # the share of the prior's variance that the data leave
    start: Array
    moves: Mapping[str, Array]  # how far each follower goes with a unit step


@dataclass(frozen=True)
class Coordinates:
    start: Values  # the origin
    guides: Mapping[str, Guide]  # for each set of steps that has a scale

    @classmethod
    def around(cls, model: Model, start: Values) -> "Coordinates":
        origin = {name: start[name][0] for name in model.priors}
        return cls(origin, _guides(model, origin))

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
        centres = {name: guide.start for name, guide in self.guides.items()}
        for name, scale in scales_of(priors).items():
            guide = self.guides[name]
            # The scale and the steps' precision are both relative to what they are at the start.
            scale_ratio = values[scale] / self.start[scale]
            precision = guide.variance_left + (1 - guide.variance_left) * scale_ratio**2
            centre = centres[name]
            steps = centre * scale_ratio / precision + point[name] / precision**0.5
            values[name] = steps @ guide.axes
            log_jacobian -= ops.log(precision).sum(axis=-1) / 2
            surprise = scale_ratio * steps - centre
            for follower, moves in guide.moves.items():
                if follower in centres:
                    centres[follower] = centres[follower] + surprise @ moves
                else:
                    values[follower] = values[follower] + surprise @ moves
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


def _guides(model: Model, start: Values) -> dict[str, Guide]:
    """Each set of steps is taken given those before it, with which it may trade off."""
    columns = slices(model.priors)
    covariance = model.covariance
    principal = {}  # of each set: its variances and its axes
    slopes = {}  # of every parameter's regression on each set
    for name in scales_of(model.priors):
        assert covariance is not None
        own = columns[name]
        principal[name] = np.linalg.eigh(covariance[own, own])
        slopes[name] = np.linalg.solve(covariance[own, own], covariance[own])
        covariance = covariance - covariance[:, own] @ slopes[name]

    guides = {}
    for name, (variances, axes) in principal.items():
        moves = {}
        for follower, prior in model.priors.items():
            along_axes = axes.T @ slopes[name][:, columns[follower]]
            if isinstance(prior, Normal):
                moves[follower] = along_axes * prior.sd
            elif follower in principal and follower != name and follower not in guides:
                moves[follower] = along_axes @ principal[follower].eigenvectors
        variance_left = variances.clip(_LEAST_VARIANCE_LEFT, 1)
        guides[name] = Guide(axes.T, variance_left, start[name] @ axes, moves)
    return guides
