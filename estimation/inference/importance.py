"""Importance sampling from a proposal that is fitted to the posterior. Nothing is compiled.

Each chain is a run of its own from that proposal, with its own draws and weights. It keeps them in
the order drawn, so a draw that is kept twice sits beside itself, and lowers the ESS as it should.
"""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import softmax

from estimation.inference.diagnostics import diagnose
from estimation.inference.mode import LogDensity
from estimation.inference.model import CHAINS, Posterior
from estimation.inference.priors import Priors, from_scores, stated
from estimation.inference.proposal import FEW_DIMENSIONS, Mixture

MAX_PARETO_K = 0.7  # above this, weights are unreliable (Vehtari et al., JMLR 2024)
_PILOT, _LARGEST_PILOT, _MOST_PILOTS = 600, 4000, 5
_COMPONENTS, _MOST_FOR_A_MIXTURE = 5, 20
_MOST_BATCHES = 10
_LEAST_ESS = 700

# The proposal's points to their exact log density, and to the scores of all the parameters.
Weigh = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]


def sample(
    priors: Priors,
    log_density: LogDensity,
    peaks: Sequence[tuple[np.ndarray, np.ndarray]],
    draws: int,
    rng: np.random.Generator,
    weigh: Weigh | None = None,
) -> Posterior | None:
    """Equally weighted draws, or None when the weights cannot be trusted.

    Each of `peaks` is what `find_mode` returns.
    With `weigh`, `log_density` is an approximation that only shapes the proposal.
    """
    weigh = weigh or (lambda scores: (log_density(scores), scores))
    proposal = whole = Mixture.at(peaks)
    size = proposal.centres.shape[1]
    # In many dimensions a fitted shape needs many draws, and may be worse than the mode's own.
    pilot, few = min(max(_PILOT, 16 * size**2), _LARGEST_PILOT), size <= FEW_DIMENSIONS
    for attempt in range(_MOST_PILOTS if size <= _MOST_FOR_A_MIXTURE else 2):
        scores = proposal.draw(pilot * (1 if attempt < 2 else 2), rng)
        log_weights = log_density(scores) - proposal.log_density(scores)
        if not np.isfinite(log_weights).any():
            return None
        efficiency = _ess(log_weights) / len(scores)
        good = 0.7 if proposal is whole and size <= _MOST_FOR_A_MIXTURE else 0.55 if few else 0.35
        if (attempt or size > _MOST_FOR_A_MIXTURE) and efficiency > good:
            break
        weights = np.minimum(softmax(log_weights), len(scores) ** -0.5)  # no one draw rules
        weights /= weights.sum()
        proposal = whole = whole.refitted(scores, weights)
        # Scales that trade off against each other make a curved ridge.
        if attempt and size <= _MOST_FOR_A_MIXTURE:
            proposal = whole.split(_COMPONENTS, scores, weights, rng)
    wanted = max(0.6 * draws, _LEAST_ESS)
    points, log_weights = [], np.empty(0)
    proposed = []
    for _ in range(_MOST_BATCHES * (1 if few else 2)):
        scores = proposal.draw(max(draws, 1200 if few else 4000), rng)
        proposed.append(scores)
        log_target, drawn = weigh(scores)
        points.append(drawn)
        log_weights = np.append(log_weights, log_target - proposal.log_density(scores))
        ess = _ess(log_weights)
        if ess < 10 * (len(points) - 1):
            return None
        enough = ess >= wanted or (len(points) > (2 if few else 7) and ess >= _LEAST_ESS)
        if enough and (pareto_k := _pareto_k(log_weights)) < MAX_PARETO_K:
            runs = np.array_split(np.arange(len(log_weights)), CHAINS)
            kept = np.hstack([r[_resample(log_weights[r], draws // CHAINS, rng)] for r in runs])
            values = from_scores(priors, np.vstack(points)[kept])
            rhat, ess = diagnose(np.hstack([values[name] for name in stated(priors)]))
            statistics = {"log_weight": log_weights[kept] - log_weights.max()}
            if few or ess > min(draws / 4, _LEAST_ESS):
                return Posterior(values, "importance", rhat, ess, statistics, pareto_k)
        if enough:  # the heaviest weights show where the proposal is thin; start again
            proposal = proposal.reinforced(np.vstack(proposed)[np.argsort(log_weights)[-30:]])
            points, proposed, log_weights = [], [], np.empty(0)
    return None


def _ess(log_weights: np.ndarray) -> float:
    return float(1 / (softmax(log_weights) ** 2).sum())


def _pareto_k(log_weights: np.ndarray) -> float:
    """The shape of the weights' upper tail, by maximum likelihood."""
    tail = np.sort(softmax(log_weights))[-int(3 * np.sqrt(len(log_weights))) - 1 :]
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
