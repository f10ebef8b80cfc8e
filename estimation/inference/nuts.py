"""nutpie's NUTS, with one automatic retry."""

import math
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from estimation.errors import NotApplicable
from estimation.inference import cores, generations, progress
from estimation.inference.arrays import jacobian
from estimation.inference.diagnostics import (
    convergence_status,
    diagnose,
    has_faulty_paths,
    has_only_stray_divergences,
)
from estimation.inference.graph import Density, Target
from estimation.inference.model import CHAINS, Model, Posterior, Settings
from estimation.inference.priors import from_scores, size_of, to_scores

# nutpie's statistics, under the names that ArviZ looks for.
_STATISTICS = {
    "energy": "energy",
    "step_size": "step_size",
    "depth": "tree_depth",
    "n_steps": "n_steps",
    "mean_tree_accept": "acceptance_rate",
}
_START_SD = 0.3  # of the chains' starts, in rough posterior SDs: wider ones get lost in flat tails
_CURVATURE_STEP = 1e-6  # of finite differences of the gradient
_FALLBACK_SD = 0.01  # where the curvature at the start cannot be worked out


class _Tuning(NamedTuple):
    warm_up: int
    target_accept: float
    most_depth: int
    thinning: int


# These are our judgement.
_FIRST_TRY = _Tuning(warm_up=200, target_accept=Model.target_accept, most_depth=8, thinning=1)
_CAREFUL_TRY = _Tuning(warm_up=800, target_accept=0.99, most_depth=10, thinning=2)
_WANTED_ESS = 0.2  # of the draws, in a second try that is only longer
_MOST_THINNING = 8


def sample(model: Model, draws: int, rng: np.random.Generator, retry: bool = True) -> Posterior:
    """Chains start near `model.start`, or at the prior's median for what that leaves out."""
    start = from_scores(model.priors, to_scores(model.priors, model.start))
    target = Target.around(model, start)
    density = target.density()
    progress.status("sampling by NUTS")
    tuning = _FIRST_TRY._replace(target_accept=model.target_accept)
    posterior = _run(target, density, draws // CHAINS, tuning, rng)
    if retry and _worth_retrying(posterior, draws):
        progress.status("sampling by NUTS again")
        again = _run(target, density, draws // CHAINS, _second_try(posterior, tuning), rng)
        return replace(again, retried=True)
    if convergence_status(posterior) == "fail":
        raise NotApplicable("NUTS did not converge at the first try")
    return posterior


def _worth_retrying(posterior: Posterior, draws: int) -> bool:
    if has_only_stray_divergences(posterior):
        return False
    status = convergence_status(posterior)
    if status == "fail" or np.any(posterior.diverging):
        return True
    # Someone who asks for few draws expects a low ESS, and wants speed.
    return status == "warn" and draws >= Settings.draws


def _second_try(first: Posterior, tuning: _Tuning) -> _Tuning:
    """Chains that were merely too short run for longer. Any other fault needs smaller steps."""
    if has_faulty_paths(first):
        return _CAREFUL_TRY
    times_as_long = math.ceil(_WANTED_ESS * len(first) / max(first.ess, 1))
    thinning = min(max(times_as_long, _CAREFUL_TRY.thinning), _MOST_THINNING)
    return tuning._replace(warm_up=_CAREFUL_TRY.warm_up, thinning=thinning)


def _whitening(density: Density, size: int) -> np.ndarray:
    """Axes that make the posterior about a unit sphere at the start, to shorten the warm-up."""

    def gradients(points: np.ndarray) -> np.ndarray:
        return np.array([density(point)[1] for point in points])

    curvature = -jacobian(gradients, np.zeros(size), _CURVATURE_STEP)
    if not np.isfinite(curvature).all():
        return _FALLBACK_SD * np.eye(size)
    precisions, axes = np.linalg.eigh((curvature + curvature.T) / 2)
    return axes / np.sqrt(np.maximum(np.abs(precisions), 1))


def _run(
    target: Target, density: Density, draws: int, tuning: _Tuning, rng: np.random.Generator
) -> Posterior:
    """`draws` in each chain. The chains run in two pairs, which can each have a core."""
    compiled = _for_nutpie(density, size_of(target.model.priors))
    seeds = rng.integers(2**31, size=2).tolist()
    pairs = cores.shared_out(lambda seed: _run_pair(compiled, draws, tuning, seed), seeds)
    values = target.values(np.vstack([pair.points for pair in pairs]))
    statistics = {}
    for name in pairs[0].statistics:
        statistics[name] = np.hstack([pair.statistics[name] for pair in pairs])
    rhat, ess = diagnose(np.hstack(list(values.values())))
    saturated = float(np.mean(statistics["n_steps"] >= 2**tuning.most_depth - 1))
    return Posterior(values, "nuts", rhat, ess, statistics, saturated=saturated)


def _for_nutpie(density: Density, size: int) -> Any:
    """nutpie moves along the whitened axes, and records each `point` in the density's own."""
    from nutpie.compiled_pyfunc import from_pyfunc

    root = _whitening(density, size)

    def whitened(point: np.ndarray) -> tuple[float, np.ndarray]:
        log_density, gradient = density(root @ point)
        return log_density, gradient @ root

    def recorded(point: np.ndarray) -> dict[str, np.ndarray]:
        return {"point": root @ point}

    return from_pyfunc(
        size,
        lambda: whitened,
        lambda *seeds: recorded,
        [np.dtype(float)],
        [(size,)],
        ["point"],
        make_initial_point_fn=lambda seed: np.random.default_rng(seed).normal(0, _START_SD, size),
    )


class _Chains(NamedTuple):
    """One chain after another."""

    points: np.ndarray
    statistics: dict[str, np.ndarray]


def _run_pair(compiled: Any, draws: int, tuning: _Tuning, seed: int) -> _Chains:
    import nutpie

    sampler = nutpie.sample(
        compiled,
        chains=CHAINS // 2,
        cores=1,  # each gradient holds Python's lock, so threads only queue for it
        draws=draws * tuning.thinning,
        tune=tuning.warm_up,
        target_accept=tuning.target_accept,
        maxdepth=tuning.most_depth,
        seed=seed,
        save_warmup=False,
        progress_bar=False,
        blocking=False,  # left to itself, nutpie answers Ctrl-C with the draws so far
        **generations.sampler_options(progress.within_step()),
    )
    trace = _wait(sampler)
    statistics = {}
    for theirs, ours in _STATISTICS.items():
        statistics[ours] = trace.sample_stats[theirs].to_numpy()[:, :: tuning.thinning].ravel()
    # A divergence counts even if its draw is thinned out.
    diverging = trace.sample_stats["diverging"].to_numpy()
    statistics["diverging"] = diverging.reshape(-1, tuning.thinning).any(axis=1)
    points = trace.posterior["point"].to_numpy()[:, :: tuning.thinning]
    return _Chains(points.reshape(-1, points.shape[-1]), statistics)


def _wait(sampler: Any) -> Any:
    try:
        return sampler.wait()
    except BaseException as error:
        with suppress(RuntimeError, ValueError):  # it may have stopped by itself
            sampler.cancel()
        if isinstance(error, RuntimeError):
            raise ArithmeticError(f"the sampler stopped: {str(error).splitlines()[0]}") from None
        raise
