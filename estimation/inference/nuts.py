"""nutpie's NUTS, with one automatic retry."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from estimation.errors import NotApplicable
from estimation.inference import cores, generations, progress
from estimation.inference.arrays import jacobian
from estimation.inference.diagnostics import convergence_status, diagnose
from estimation.inference.graph import Target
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
Density = Callable[[np.ndarray], tuple[float, np.ndarray]]


def require_wanted(settings: Settings) -> None:
    if settings.sampler == "importance":
        raise NotApplicable("importance sampling could not be trusted")


def sample(model: Model, draws: int, rng: np.random.Generator, retry: bool = True) -> Posterior:
    """Chains start near `model.start`: widely jittered starts get lost in flat tails."""
    target = Target.around(model, from_scores(model.priors, to_scores(model.priors, model.start)))
    density = target.density()
    posterior = _run(target, density, draws // CHAINS, rng, careful=False)
    status = convergence_status(posterior)
    if status == "fail" and not retry:
        raise NotApplicable("NUTS did not converge at the first try")
    # Someone who asks for few draws expects a low ESS, and wants speed.
    if retry and (
        status == "fail"
        or np.any(posterior.diverging)
        or (status == "warn" and draws >= Settings.draws)
    ):
        posterior = _run(target, density, draws // CHAINS, rng, careful=True)
    return posterior


def _whitening(density: Density, size: int) -> np.ndarray:
    """Axes that make the posterior about a unit sphere at the start, to shorten the warm-up."""
    curvature = -jacobian(
        lambda points: np.array([density(x)[1] for x in points]), np.zeros(size), 1e-6
    )
    if not np.isfinite(curvature).all():
        return 0.01 * np.eye(size)
    precisions, axes = np.linalg.eigh((curvature + curvature.T) / 2)
    return axes / np.sqrt(np.maximum(np.abs(precisions), 1))


def _run(
    target: Target, density: Density, draws: int, rng: np.random.Generator, careful: bool
) -> Posterior:
    size, thin = size_of(target.model.priors), 2 if careful else 1
    root = _whitening(density, size)

    def whitened(point: np.ndarray) -> tuple[float, np.ndarray]:
        log_density, gradient = density(root @ point)
        return log_density, gradient @ root

    progress.status("sampling by NUTS" + " again, with smaller steps" * careful)

    def expand(*seeds: Any) -> Any:
        return lambda point: {"point": root @ point}

    import nutpie
    from nutpie.compiled_pyfunc import from_pyfunc

    compiled = from_pyfunc(
        size,
        lambda: whitened,
        expand,
        [np.dtype(float)],
        [(size,)],
        ["point"],
        make_initial_point_fn=lambda seed: np.random.default_rng(seed).normal(0, 0.3, size),
    )
    depth = 10 if careful else 8

    def pair(seed: int) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        sampler = nutpie.sample(
            compiled,
            chains=CHAINS // 2,
            cores=1,  # each gradient holds Python's lock, so threads only queue for it
            draws=draws * thin,
            tune=800 if careful else 200,
            target_accept=0.99 if careful else 0.95,
            maxdepth=depth,
            seed=seed,
            save_warmup=False,
            progress_bar=False,
            blocking=False,  # left to itself, nutpie answers Ctrl-C with the draws so far
            **generations.sampler_options(progress.within_step()),
        )
        trace = _wait(sampler)
        found = {name: array.to_numpy() for name, array in trace.sample_stats.data_vars.items()}
        own = {ours: found[theirs][:, ::thin].ravel() for theirs, ours in _STATISTICS.items()}
        own["diverging"] = found["diverging"].reshape(-1, thin).any(axis=1)
        return trace.posterior["point"].to_numpy()[:, ::thin].reshape(-1, size), own

    points, parts = zip(*cores.shared_out(pair, rng.integers(2**31, size=2).tolist()), strict=True)
    values = target.values(np.vstack(points))
    statistics = {name: np.hstack([part[name] for part in parts]) for name in parts[0]}
    rhat, ess = diagnose(np.hstack(list(values.values())))
    saturated = float(np.mean(statistics["n_steps"] >= 2**depth - 1))
    return Posterior(values, "nuts", rhat, ess, statistics, retried=careful, saturated=saturated)


def _wait(sampler: Any) -> Any:
    try:
        return sampler.wait()
    except BaseException as error:
        with suppress(RuntimeError, ValueError):  # it may have stopped by itself
            sampler.cancel()
        if isinstance(error, RuntimeError):
            raise ArithmeticError(f"the sampler stopped: {str(error).splitlines()[0]}") from None
        raise
