"""Posterior-predictive future reports, from counts whose growth can change."""

from collections.abc import Mapping

import numpy as np

from estimation.inference import laplace, latent, likelihoods, trends
from estimation.inference.checks import Check
from estimation.inference.model import Posterior, Settings
from estimation.inference.priors import HalfNormal, Prior, PriorSetting, customise

# The scale for slope_wander was chosen on simulated epidemics: benchmarks/hiv_growth.py.
PRIORS: dict[str, Prior] = {
    "noise": HalfNormal(0.2, "the relative SD of one year's reports, beyond counting error"),
    "level_wander": HalfNormal(0.05, "the SD of a year's lasting step in log reports"),
    "slope_wander": HalfNormal(0.06, "the SD of a year's change in their growth"),
}
GROWTH_SD = 0.2


def forecast(
    counts: np.ndarray,
    years: int,
    prior_settings: Mapping[str, PriorSetting],
    settings: Settings,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray, Posterior]:
    """Replicates of the known `counts`, draws of the next `years`, and the posterior."""
    logs = np.log(counts + 0.5)
    model = latent.LatentModel(
        customise(PRIORS, prior_settings),
        trends.wandering_line(np.arange(1.0 - len(counts), years + 1), GROWTH_SD),
        np.arange(len(counts)),
        likelihoods.of_counts,
        {"observed": counts, "offset": np.full(len(counts), logs[-1])},
        logs - logs[-1],
    )
    posterior = laplace.sample(model, settings, rng)
    log_mean = logs[-1] + model.coefficients(posterior, rng) @ model.factor.T
    drawn = likelihoods.draw_counts(log_mean, posterior.values["noise"], rng)
    return drawn[:, : len(counts)], drawn[:, len(counts) :], posterior


def check_pace(counts: np.ndarray) -> Check | None:
    """In simulation the interval covers under 80% where growth is far out in its prior."""
    before, now = counts[-4] + 0.5, counts[-1] + 0.5
    growth = np.log(now / before) / 3
    if abs(growth) <= 2 * GROWTH_SD or max(before, now) < 20:
        return None
    message = (
        f"They changed by {np.expm1(growth):+.0%} a year over the last three years, which is "
        "faster than the model expects. Its interval may be too narrow."
    )
    return Check("growth", "warn", message, "tanaka-bayes")
