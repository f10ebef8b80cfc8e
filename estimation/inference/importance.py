"""Importance sampling from a proposal that is fitted to the posterior. Nothing is compiled.

Each chain is a run of its own from that proposal, with its own draws and weights. It keeps them in
the order drawn, so a draw that is kept twice sits beside itself, and lowers the ESS as it should.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import softmax

from estimation.inference.diagnostics import diagnose
from estimation.inference.mode import LogDensity, Peak
from estimation.inference.model import CHAINS, Posterior
from estimation.inference.priors import Priors, from_scores, stated
from estimation.inference.proposal import FEW_DIMENSIONS, Mixture

MAX_PARETO_K = 0.7  # above this, weights are unreliable (Vehtari et al., JMLR 2024)

# The other numbers are our judgement. Fitting the proposal:
_SMALLEST_PILOT = 600
_LARGEST_PILOT = 4000
_PILOT_PER_COVARIANCE = 16  # draws for each element of the proposal's covariance
_FIRST_PILOTS = 2  # any later one is twice as large
_MOST_PILOTS = 5
_COMPONENTS = 5
_MOST_FOR_A_MIXTURE = 20  # dimensions; in more, a fitted shape may be worse than the mode's own
_GOOD_WITHOUT_SPLITTING = 0.7  # ESS for each draw, at which more components are not worth trying
# Drawing from it:
_WANTED_SHARE = 0.6  # of the draws asked for, as an ESS
_LEAST_ESS = 700
_HOPELESS_GAIN = 10  # ESS for each batch
_HEAVIEST = 30  # draws at which a proposal that failed is reinforced


class _Effort(NamedTuple):
    good_efficiency: float  # ESS for each draw, at which the proposal is left as it is
    least_batch: int
    most_batches: int
    patience: int  # batches, after which the least ESS will do


_IN_FEW_DIMENSIONS = _Effort(good_efficiency=0.55, least_batch=1200, most_batches=10, patience=2)
_IN_MANY_DIMENSIONS = _Effort(good_efficiency=0.35, least_batch=4000, most_batches=20, patience=7)

# The proposal's points to their exact log density, and to the scores of all the parameters.
Weigh = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]


def sample(
    priors: Priors,
    log_density: LogDensity,
    peaks: Sequence[Peak],
    draws: int,
    rng: np.random.Generator,
    weigh: Weigh | None = None,
) -> Posterior | None:
    """Equally weighted draws, or None when the weights cannot be trusted.

    With `weigh`, `log_density` is an approximation that only shapes the proposal.
    """
    few_dimensions = len(peaks[0].mode) <= FEW_DIMENSIONS
    effort = _IN_FEW_DIMENSIONS if few_dimensions else _IN_MANY_DIMENSIONS
    proposal = _fit_proposal(log_density, peaks, effort, rng)
    if proposal is None:
        return None

    batches = _Batches(proposal, weigh or (lambda points: (log_density(points), points)))
    for _ in range(effort.most_batches):
        batches.add(max(draws, effort.least_batch), rng)
        ess = _ess(batches.log_weights)
        if ess < _HOPELESS_GAIN * (batches.count - 1):
            return None
        wanted_ess = max(_WANTED_SHARE * draws, _LEAST_ESS)
        if batches.count > effort.patience:
            wanted_ess = _LEAST_ESS
        if not ess >= wanted_ess:  # it may be NaN
            continue
        pareto_k = _pareto_k(batches.log_weights)
        if pareto_k < MAX_PARETO_K:
            posterior = batches.resampled(priors, draws, pareto_k, rng)
            if few_dimensions or posterior.ess > min(draws / 4, _LEAST_ESS):
                return posterior
        batches = batches.started_again()
    return None


def _fit_proposal(
    log_density: LogDensity, peaks: Sequence[Peak], effort: _Effort, rng: np.random.Generator
) -> Mixture | None:
    """Start at the peaks, and adapt to pilot samples. None if a pilot has no possible draw."""
    unsplit = Mixture.at(peaks)
    proposal = unsplit
    may_split = proposal.dimensions <= _MOST_FOR_A_MIXTURE
    pilot = _PILOT_PER_COVARIANCE * proposal.dimensions**2
    pilot = min(max(_SMALLEST_PILOT, pilot), _LARGEST_PILOT)
    for attempt in range(_MOST_PILOTS if may_split else _FIRST_PILOTS):
        points = proposal.draw(pilot if attempt < _FIRST_PILOTS else 2 * pilot, rng)
        log_weights = log_density(points) - proposal.log_density(points)
        if not np.isfinite(log_weights).any():
            return None

        good_efficiency = effort.good_efficiency
        if may_split and proposal is unsplit:
            good_efficiency = _GOOD_WITHOUT_SPLITTING
        may_stop = attempt > 0 or not may_split
        if may_stop and _ess(log_weights) / len(points) > good_efficiency:
            break

        weights = np.minimum(softmax(log_weights), len(points) ** -0.5)  # no one draw rules
        weights /= weights.sum()
        unsplit = unsplit.refitted(points, weights)
        proposal = unsplit
        # Scales that trade off against each other make a curved ridge.
        if may_split and attempt > 0:
            proposal = unsplit.split(_COMPONENTS, points, weights, rng)
    return proposal


class _Batches:
    """The weighted draws that one proposal has given so far."""

    def __init__(self, proposal: Mixture, weigh: Weigh) -> None:
        self.proposal = proposal
        self.weigh = weigh
        self.points: list[np.ndarray] = []  # in the proposal's coordinates
        self.scores: list[np.ndarray] = []  # of all the parameters
        self.log_weights = np.empty(0)

    @property
    def count(self) -> int:
        return len(self.points)

    def add(self, size: int, rng: np.random.Generator) -> None:
        points = self.proposal.draw(size, rng)
        log_target, scores = self.weigh(points)
        self.points.append(points)
        self.scores.append(scores)
        log_weights = log_target - self.proposal.log_density(points)
        self.log_weights = np.append(self.log_weights, log_weights)

    def resampled(
        self, priors: Priors, draws: int, pareto_k: float, rng: np.random.Generator
    ) -> Posterior:
        """Each chain is resampled from its own part of the draws."""
        chains = []
        for run in np.array_split(np.arange(len(self.log_weights)), CHAINS):
            chains.append(run[_resample(self.log_weights[run], draws // CHAINS, rng)])
        kept = np.hstack(chains)
        values = from_scores(priors, np.vstack(self.scores)[kept])
        rhat, ess = diagnose(np.hstack([values[name] for name in stated(priors)]))
        statistics = {"log_weight": self.log_weights[kept] - self.log_weights.max()}
        return Posterior(values, "importance", rhat, ess, statistics, pareto_k)

    def started_again(self) -> "_Batches":
        """The heaviest weights show where the proposal is thin, and so where to add to it."""
        heaviest = np.argsort(self.log_weights)[-_HEAVIEST:]
        return _Batches(self.proposal.reinforced(np.vstack(self.points)[heaviest]), self.weigh)


def _ess(log_weights: np.ndarray) -> float:
    """Kish's effective sample size: how many equally weighted draws these are worth."""
    return float(1 / (softmax(log_weights) ** 2).sum())


def _pareto_k(log_weights: np.ndarray) -> float:
    """The shape of a generalised Pareto distribution that is fitted to the largest weights.

    They are the top 3 sqrt(n), as in Vehtari et al. The fit is by maximum likelihood.
    """
    tail_size = int(3 * np.sqrt(len(log_weights)))
    tail = np.sort(softmax(log_weights))[-tail_size - 1 :]
    excess = (tail[1:] - tail[0]) / (tail[-1] - tail[0] + 1e-300)

    # Grimshaw's profile: given shape/scale, the shape is a plain mean.
    def shape(log_ratio: float) -> float:
        return float(np.log1p(np.expm1(log_ratio) * excess).mean())

    def loss(log_ratio: float) -> float:
        return float(np.log(shape(log_ratio) / np.expm1(log_ratio)) + shape(log_ratio))

    return shape(minimize_scalar(loss, bounds=(-4, 30), method="bounded").x)


def _resample(log_weights: np.ndarray, draws: int, rng: np.random.Generator) -> np.ndarray:
    """Systematic resampling: the positions of the draws that are kept, in order."""
    positions = (rng.random() + np.arange(draws)) / draws
    chosen = np.searchsorted(np.cumsum(softmax(log_weights)), positions)
    return np.minimum(chosen, len(log_weights) - 1)
