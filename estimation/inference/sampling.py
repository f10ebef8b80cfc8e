"""Choose the route to a posterior: importance sampling where it proves itself, else NUTS."""

from dataclasses import replace

import numpy as np

from estimation.inference import importance, nuts, progress
from estimation.inference.coordinates import Coordinates
from estimation.inference.mode import find_mode
from estimation.inference.model import Model, Posterior, Settings
from estimation.inference.priors import HalfNormal, from_scores, scales_of, size_of, to_scores

MOST_PARAMETERS_BY_IMPORTANCE = 110
_MOST_FOR_A_START = 12  # with more, NUTS had better not wait for the mode


def sample(model: Model, settings: Settings, rng: np.random.Generator) -> Posterior:
    size, draws = size_of(model.priors), settings.kept_draws
    by_importance = (
        settings.sampler != "nuts" and model.nearly_normal and size <= MOST_PARAMETERS_BY_IMPORTANCE
    )
    progress.status("sampling")
    if scales_of(model.priors):
        if by_importance and (found := _without_funnel(model, draws, rng)):
            return found
    elif by_importance or size <= _MOST_FOR_A_START:
        starts = (to_scores(model.priors, start)[0] for start in (model.start, *model.other_starts))
        peaks = [find_mode(model.log_posterior, start) for start in starts]
        if by_importance and (
            found := importance.sample(model.priors, model.log_posterior, peaks, draws, rng)
        ):
            return found
        modes = np.array([mode for mode, _ in peaks])
        highest = modes[model.log_posterior(modes).argmax()]
        model = replace(model, start=from_scores(model.priors, highest))
    nuts.require_wanted(settings)
    return nuts.sample(model, draws, rng, settings.retry)


def _without_funnel(model: Model, draws: int, rng: np.random.Generator) -> Posterior | None:
    """Random steps times a scale are nearly normal in `Coordinates`, however many there are."""
    priors, start = model.priors, to_scores(model.priors, model.start)[0]
    coordinates = Coordinates.around(model, from_scores(priors, start))

    def weigh(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        with np.errstate(all="ignore"):
            scores, log_jacobian = coordinates.to_scores(priors, points)
        return np.nan_to_num(
            model.log_posterior(scores) + log_jacobian, nan=-np.inf, neginf=-np.inf
        ), scores

    def log_density(points: np.ndarray) -> np.ndarray:
        return weigh(points)[0]

    positive = np.hstack(
        [[isinstance(prior, HalfNormal)] * prior.size for prior in priors.values()]
    )
    peak = find_mode(log_density, start * positive)
    return importance.sample(priors, log_density, [peak], draws, rng, weigh)
