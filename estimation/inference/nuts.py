"""nutpie's NUTS, with one automatic retry."""

from typing import Any

import numpy as np

from estimation.inference import generations, progress
from estimation.inference.checks import convergence_status
from estimation.inference.graph import Target
from estimation.inference.model import CHAINS, Model, Posterior
from estimation.inference.priors import from_scores, size_of, to_scores


def sample(model: Model, draws: int, rng: np.random.Generator) -> Posterior:
    """Chains start near `model.start`: widely jittered starts get lost in flat tails."""
    target = Target.around(model, from_scores(model.priors, to_scores(model.priors, model.start)))
    posterior = _run(target, draws // CHAINS, rng, careful=False)
    if convergence_status(posterior) != "pass":
        posterior = _run(target, draws // CHAINS, rng, careful=True)
    return posterior


def _run(target: Target, draws: int, rng: np.random.Generator, careful: bool) -> Posterior:
    density, size, thin = target.density(), size_of(target.model.priors), 2 if careful else 1
    density(np.zeros(size))  # finishes compiling before any thread starts
    progress.status("sampling again, with smaller steps" if careful else "sampling")

    def expand(*seeds: Any) -> Any:
        return lambda point: {"point": point.copy()}

    with generations.quiet():
        import nutpie
        from nutpie.compiled_pyfunc import from_pyfunc

        compiled = from_pyfunc(
            size,
            lambda: density,
            expand,
            [np.dtype(float)],
            [(size,)],
            ["point"],
            make_initial_point_fn=lambda seed: np.random.default_rng(seed).normal(0, 1e-3, size),
        )
        try:
            trace = nutpie.sample(
                compiled,
                chains=CHAINS,
                cores=1,  # each gradient holds Python's lock, so threads only queue for it
                draws=draws * thin,
                tune=500 * thin,
                target_accept=0.99 if careful else 0.95,
                seed=int(rng.integers(2**31)),
                save_warmup=False,
                progress_bar=False,
                **generations.sampler_options(progress.within_step()),
            )
        except RuntimeError as error:
            raise ArithmeticError(f"the sampler stopped: {str(error).splitlines()[0]}") from None
    values = target.values(trace.posterior["point"].to_numpy()[:, ::thin].reshape(-1, size))
    diverging = trace.sample_stats["diverging"].to_numpy().reshape(-1, thin).any(axis=1)
    rhat, ess = generations.diagnose(np.hstack(list(values.values())).reshape(CHAINS, draws, -1))
    return Posterior(values, "nuts", ess, rhat=rhat, diverging=diverging, retried=careful)
