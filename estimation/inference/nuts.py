"""A `Model` as a PyMC model, sampled by nutpie's NUTS."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from estimation.inference import generations, progress
from estimation.inference.arrays import symbolic
from estimation.inference.checks import convergence_status
from estimation.inference.model import CHAINS, Model, Posterior
from estimation.inference.priors import Normal, from_scores, to_scores

_compiled: dict[Hashable, Any] = {}
_MOST_COMPILED = 16


def sample(model: Model, draws: int, rng: np.random.Generator) -> Posterior:
    """Chains start at `model.start`: jittered starts get lost in these models' flat tails."""
    start = from_scores(model.priors, to_scores(model.priors, model.start))
    compiled = _compile(model, start)
    posterior = _run(compiled, model, start, draws // CHAINS, rng, careful=False)
    if convergence_status(posterior) != "pass":
        posterior = _run(compiled, model, start, draws // CHAINS, rng, careful=True)
    return posterior


def _inputs(model: Model, start: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Everything that may differ between two models of one family."""
    inputs = {name: np.asarray(array, dtype=float) for name, array in model.data.items()}
    for name, prior in model.priors.items():
        inputs[f"{name}_prior"] = np.array([prior.mean, prior.sd], dtype=float)
        inputs[f"{name}_start"] = start[name][0]
    return inputs


def _compile(model: Model, start: dict[str, np.ndarray]) -> Any:
    inputs = _inputs(model, start)
    key = (model.family, *((name, array.shape) for name, array in inputs.items()))
    if model.family is not None and key in _compiled:
        used = {variable.name for variable in _compiled[key].shared_var_keys}
        return _compiled[key].with_data(**{n: v for n, v in inputs.items() if n in used})
    progress.status("compiling the model")
    with generations.quiet():
        import nutpie
        import pymc as pm
        import pytensor.tensor as pt

        with pm.Model() as graph:
            data = {
                name: pt.specify_shape(pm.Data(name, array), array.shape)
                for name, array in inputs.items()
            }
            values = {name: data[name] for name in model.data}
            initial = {}
            # Each variable is relative to its start, so that the compiled initial point is fixed.
            for name, prior in model.priors.items():
                mean, sd = data[f"{name}_prior"][0], data[f"{name}_prior"][1]
                origin = data[f"{name}_start"]
                if isinstance(prior, Normal):
                    value = origin + pm.Normal(name, mean - origin, sd, shape=prior.size)
                else:
                    value = origin * pm.HalfNormal(name, sd / origin, shape=prior.size)
                initial[name] = np.full(prior.size, 0.0 if isinstance(prior, Normal) else 1.0)
                values[name] = value[None, :]
            pm.Potential("likelihood", model.log_likelihood(values, symbolic()).sum())
        compiled = nutpie.compile_pymc_model(graph, initial_points=initial, jitter_rvs=set())
    if model.family is not None:
        if len(_compiled) >= _MOST_COMPILED:
            del _compiled[next(iter(_compiled))]
        _compiled[key] = compiled
    return compiled


def _run(
    compiled: Any,
    model: Model,
    start: dict[str, np.ndarray],
    draws: int,
    rng: np.random.Generator,
    careful: bool,
) -> Posterior:
    import nutpie

    thin = 2 if careful else 1
    progress.status("sampling again, with smaller steps" if careful else "sampling")
    with generations.quiet():
        trace = nutpie.sample(
            compiled,
            chains=CHAINS,
            draws=draws * thin,
            tune=600 * thin,
            target_accept=0.99 if careful else 0.92,
            seed=int(rng.integers(2**31)),
            save_warmup=False,
            progress_bar=False,
            **generations.sampler_options(progress.within_step()),
        )
    values = {}
    for name, prior in model.priors.items():
        relative = trace.posterior[name].to_numpy()[:, ::thin].reshape(-1, prior.size)
        origin = start[name]
        values[name] = origin + relative if isinstance(prior, Normal) else origin * relative
    diverging = trace.sample_stats["diverging"].to_numpy().reshape(-1, thin).any(axis=1)
    rhat, ess = generations.diagnose(np.hstack(list(values.values())).reshape(CHAINS, draws, -1))
    return Posterior(values, "nuts", ess, rhat=rhat, diverging=diverging, retried=careful)
