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
        starts = (to_scores(model.priors, start)[0] for start in (model.start, *model.other_starts))
        peaks = [find_mode(model.log_posterior, start) for start in starts]
        if settings.sampler != "nuts":
            draws = settings.kept_draws
            if found := importance.sample(model.priors, model.log_posterior, peaks, draws, rng):
                return found
        modes = np.array([mode for mode, _ in peaks])
        highest = modes[model.log_posterior(modes).argmax()]
        model = replace(model, start=from_scores(model.priors, highest))
    nuts.require_wanted(settings)
    return nuts.sample(model, settings.kept_draws, rng, settings.retry)
