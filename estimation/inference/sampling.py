"""Choose the route to a posterior: importance sampling where it proves itself, else NUTS."""

from dataclasses import replace

import numpy as np

from estimation.inference import importance, nuts, progress
from estimation.inference.mode import find_mode
from estimation.inference.model import Model, Posterior, Settings
from estimation.inference.priors import from_scores, size_of, to_scores

MOST_PARAMETERS_BY_IMPORTANCE = 12


def sample(model: Model, settings: Settings, rng: np.random.Generator) -> Posterior:
    if size_of(model.priors) <= MOST_PARAMETERS_BY_IMPORTANCE:
        progress.status("sampling")
        peak = find_mode(model.log_posterior, to_scores(model.priors, model.start)[0])
        if settings.sampler == "auto":
            draws = settings.kept_draws
            if found := importance.sample(model.priors, model.log_posterior, peak, draws, rng):
                return found
        model = replace(model, start=from_scores(model.priors, peak[0]))
    return nuts.sample(model, settings.kept_draws, rng)
