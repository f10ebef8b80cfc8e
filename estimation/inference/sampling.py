"""The one ladder to a posterior: importance sampling where it proves itself, and otherwise NUTS.

What differs between kinds of model is the `Route`: the coordinates in which the posterior is nearly
normal. Two routes here take any `Model`. Those of `laplace` and `linear` integrate most of the
parameters out first.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from estimation.errors import NotApplicable
from estimation.inference import importance, nuts, progress
from estimation.inference.coordinates import Coordinates
from estimation.inference.mode import Peak, find_mode
from estimation.inference.model import Model, Posterior, Settings
from estimation.inference.priors import HalfNormal, from_scores, scales_of, size_of, to_scores

# Both limits are our judgement.
MOST_PARAMETERS_BY_IMPORTANCE = 110
_MOST_FOR_A_START = 12  # with more parameters, NUTS had better not wait for the mode


class Route(ABC):
    """How one kind of model is handed to each of the two samplers."""

    @abstractmethod
    def by_importance(self, draws: int, rng: np.random.Generator) -> Posterior | None:
        """None if the weights cannot be trusted."""

    @abstractmethod
    def for_nuts(self) -> Model:
        """What NUTS is to sample, and where it starts."""

    def from_nuts(self, posterior: Posterior) -> Posterior:
        """NUTS's draws as the model's own parameters."""
        return posterior


def sample_by(route: Route, settings: Settings, rng: np.random.Generator) -> Posterior:
    progress.status("sampling")
    if settings.sampler in ("auto", "importance"):
        posterior = route.by_importance(settings.kept_draws, rng)
        if posterior is not None:
            return posterior
    if settings.sampler == "importance":
        raise NotApplicable("importance sampling could not be trusted")
    posterior = nuts.sample(
        route.for_nuts(), settings.kept_draws, rng, settings.retry, plain=settings.sampler == "pymc"
    )
    return route.from_nuts(posterior)


def sample(model: Model, settings: Settings, rng: np.random.Generator) -> Posterior:
    """The posterior of any model."""
    if scales_of(model.priors):
        return sample_by(_WithoutFunnel(model), settings, rng)
    return sample_by(_FromPeaks(model), settings, rng)


def _suits_importance(model: Model) -> bool:
    return model.nearly_normal and size_of(model.priors) <= MOST_PARAMETERS_BY_IMPORTANCE


@dataclass
class _FromPeaks(Route):
    """Without random steps, a posterior is nearly normal around each peak in the priors' scores."""

    model: Model
    peaks: list[Peak] | None = None  # once they have been searched for

    def by_importance(self, draws: int, rng: np.random.Generator) -> Posterior | None:
        model = self.model
        if not _suits_importance(model):
            return None
        self.peaks = self._find_peaks()
        return importance.sample(model.priors, model.log_posterior, self.peaks, draws, rng)

    def for_nuts(self) -> Model:
        model = self.model
        if self.peaks is None:
            if size_of(model.priors) > _MOST_FOR_A_START:
                return model
            self.peaks = self._find_peaks()
        modes = np.array([peak.mode for peak in self.peaks])
        highest = modes[model.log_posterior(modes).argmax()]
        return replace(model, start=from_scores(model.priors, highest))

    def _find_peaks(self) -> list[Peak]:
        model = self.model
        starts = [to_scores(model.priors, start)[0] for start in (model.start, *model.other_starts)]
        return [find_mode(model.log_posterior, start) for start in starts]


@dataclass
class _WithoutFunnel(Route):
    """Random steps times a scale are nearly normal in `Coordinates`, however many there are."""

    model: Model

    def by_importance(self, draws: int, rng: np.random.Generator) -> Posterior | None:
        model = self.model
        if not _suits_importance(model):
            return None
        priors = model.priors
        start = to_scores(priors, model.start)[0]
        coordinates = Coordinates.around(model, from_scores(priors, start))

        def weigh(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            with np.errstate(all="ignore"):
                scores, log_jacobian = coordinates.to_scores(priors, points)
            log_target = model.log_posterior(scores) + log_jacobian
            return np.nan_to_num(log_target, nan=-np.inf, neginf=-np.inf), scores

        def log_density(points: np.ndarray) -> np.ndarray:
            return weigh(points)[0]

        # A positive parameter keeps its score. The others are measured from the start.
        is_positive = np.hstack(
            [np.full(prior.size, isinstance(prior, HalfNormal)) for prior in priors.values()]
        )
        peak = find_mode(log_density, start * is_positive)
        return importance.sample(priors, log_density, [peak], draws, rng, weigh)

    def for_nuts(self) -> Model:
        return self.model
