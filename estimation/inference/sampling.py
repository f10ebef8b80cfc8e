"""Choose the route to a posterior: importance sampling where it proves itself, else NUTS."""

from dataclasses import replace

import numpy as np

from estimation.inference import importance, nuts, progress
from estimation.inference.mode import find_mode
from estimation.inference.model import Model, Posterior, Settings
from estimation.inference.priors import from_scores, size_of, to_scores

MOST_PARAMETERS_BY_IMPORTANCE = 12


def sample(model: Model, settings: Settings, rng: np.random.Generator) -> Posterior:
    start = to_scores(model.priors, model.start)[0]
    if size_of(model.priors) <= MOST_PARAMETERS_BY_IMPORTANCE:
        if settings.sampler == "auto":
            progress.status("sampling")
            found = importance.sample(model.log_posterior, start, settings.kept_draws, rng)
            if found is not None:
                values = from_scores(model.priors, found.points)
                return Posterior(values, "importance", found.ess, pareto_k=found.pareto_k)
        mode, _ = find_mode(model.log_posterior, start)
        model = replace(model, start=from_scores(model.priors, mode))
    return nuts.sample(model, settings.kept_draws, rng)
