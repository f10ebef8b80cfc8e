"""NUTS with one automatic retry: by nutpie, or else by plain `pymc.sample`."""

import logging
import math
import textwrap
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from estimation.errors import NotApplicable
from estimation.inference import compiling, cores, generations, progress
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
_LONGEST_CAUSE = 120  # letters, in a note
_PYMC_WARM_UP = 500  # at least, since PyMC adapts more slowly than nutpie


class _Chains(NamedTuple):
    """One chain after another."""

    points: np.ndarray
    statistics: dict[str, np.ndarray]


Sampler = Callable[[int, _Tuning, np.random.Generator], _Chains]  # given each chain's draws


def sample(
    model: Model, draws: int, rng: np.random.Generator, retry: bool = True, plain: bool = False
) -> Posterior:
    """Chains start near `model.start`, or at the prior's median for what that leaves out.

    The quick route uses parts of PyTensor and nutpie that they do not promise to keep. So whatever
    goes wrong in it, other than the sampling itself, `pymc.sample` takes over. With `plain`, it
    does so from the start.
    """
    start = from_scores(model.priors, to_scores(model.priors, model.start))
    target = Target.around(model, start)
    note = ""
    if not plain:
        try:
            quick = partial(_by_nutpie, target.density(), size_of(model.priors))
            return _with_retry(target, quick, draws, rng, retry)
        except (NotApplicable, ArithmeticError, MemoryError):
            raise
        except Exception as error:
            cause = textwrap.shorten(f"{type(error).__name__}: {error}", _LONGEST_CAUSE)
            note = f"The quick route to NUTS failed ({cause}), so the slower pymc.sample was used."
    posterior = _with_retry(target, _by_pymc(target), draws, rng, retry)
    return replace(posterior, sampler="pymc", note=note)


def _with_retry(
    target: Target, sampler: Sampler, draws: int, rng: np.random.Generator, retry: bool
) -> Posterior:
    def run(tuning: _Tuning) -> Posterior:
        points, statistics = sampler(draws // CHAINS, tuning, rng)
        values = target.values(points)
        rhat, ess = diagnose(np.hstack(list(values.values())))
        saturated = float(np.mean(statistics["n_steps"] >= 2**tuning.most_depth - 1))
        return Posterior(values, "nuts", rhat, ess, statistics, saturated=saturated)

    progress.status("sampling by NUTS")
    tuning = _FIRST_TRY._replace(target_accept=target.model.target_accept)
    posterior = run(tuning)
    if retry and _worth_retrying(posterior, draws):
        progress.status("sampling by NUTS again")
        return replace(run(_second_try(posterior, tuning)), retried=True)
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


def _by_pymc(target: Target) -> Sampler:
    """PyMC's own NUTS, in the same coordinates, and through its public interface alone."""
    import pymc as pm
    import pytensor
    import pytensor.tensor as pt

    size = size_of(target.model.priors)
    progress.status("building the model for PyMC")
    with compiling.LOCK:
        point = pt.vector("point", shape=(size,))
        total = target.log_density(point)
        root = _whitening(pytensor.function([point], [total, pytensor.grad(total, point)]), size)
    with pm.Model() as model:
        pm.Potential("posterior", target.log_density(pt.dot(root, pm.Flat("whitened", shape=size))))

    def run(draws: int, tuning: _Tuning, rng: np.random.Generator) -> _Chains:
        with compiling.LOCK, model, _quiet():
            trace = pm.sample(
                draws * tuning.thinning,
                tune=max(tuning.warm_up, _PYMC_WARM_UP),
                chains=CHAINS,
                cores=1,
                nuts_sampler="pymc",
                nuts={"target_accept": tuning.target_accept, "max_treedepth": tuning.most_depth},
                init="adapt_diag",
                initvals=[{"whitened": rng.normal(0, _START_SD, size)} for _ in range(CHAINS)],
                random_seed=int(rng.integers(2**31)),
                progressbar=False,
                compute_convergence_checks=False,
            )
        whitened = trace.posterior["whitened"].to_numpy()
        if whitened.shape[:2] != (CHAINS, draws * tuning.thinning):
            raise KeyboardInterrupt  # which PyMC answers with the draws so far
        names = {name: name for name in _STATISTICS.values()}
        return _thinned(whitened @ root.T, trace.sample_stats, names, tuning.thinning)

    return run


@contextmanager
def _quiet() -> Iterator[None]:
    """PyMC logs what it is doing, and the library prints nothing."""
    log = logging.getLogger("pymc")
    level = log.level
    log.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        log.setLevel(level)


def _by_nutpie(
    density: Density, size: int, draws: int, tuning: _Tuning, rng: np.random.Generator
) -> _Chains:
    """The chains run in two pairs, which can each have a core."""
    compiled = _for_nutpie(density, size)
    seeds = rng.integers(2**31, size=2).tolist()
    pairs = cores.shared_out(lambda seed: _run_pair(compiled, draws, tuning, seed), seeds)
    statistics = {}
    for name in pairs[0].statistics:
        statistics[name] = np.hstack([pair.statistics[name] for pair in pairs])
    return _Chains(np.vstack([pair.points for pair in pairs]), statistics)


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
    points = trace.posterior["point"].to_numpy()
    return _thinned(points, trace.sample_stats, _STATISTICS, tuning.thinning)


def _thinned(points: np.ndarray, reported: Any, names: dict[str, str], every: int) -> _Chains:
    """`points` have the shape (chains, draws, size). `names` map the sampler's names to ours."""
    statistics = {}
    for theirs, ours in names.items():
        statistics[ours] = reported[theirs].to_numpy()[:, ::every].ravel()
    # A divergence counts even if its draw is thinned out.
    statistics["diverging"] = reported["diverging"].to_numpy().reshape(-1, every).any(axis=1)
    points = points[:, ::every]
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
