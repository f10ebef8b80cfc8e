"""What a report draws of a Bayesian fit, as plain tables, so that a stored result has it too."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from estimation.inference.intervals import quantiles
from estimation.inference.priors import HalfNormal, Normal, stated
from estimation.results.fits import StoredFit

# What a chart has room for.
_BINS = 40
_MARGIN = 0.4  # on each side of the posterior's middle 99%, as a share of that range
_MOST_PARAMETERS = 9
_MOST_ROWS = 1000
_REPLICATES = 500


def drawn_fits(fits: Sequence[StoredFit]) -> list[StoredFit]:
    """The leading fit of both of two groups, or of the first of more."""
    leading: dict[str, StoredFit] = {}
    for fit in sorted(
        fits, key=lambda fit: (not fit.leads, bool(fit.prefix), fit.method != "bayes")
    ):
        if not fit.part or not leading:
            leading.setdefault(fit.group, fit)
    in_order = list(leading.values())
    if len(in_order) == 2:
        return in_order
    return in_order[:1]


def prior_and_posterior(fit: StoredFit) -> pd.DataFrame:
    """The densities of each single number that has a prior, around its posterior."""
    frames = []
    for name, prior in stated(fit.model.priors).items():
        if prior.size == 1:
            frames.append(_densities(name, prior, fit.posterior.values[name][:, 0]))
    if not frames:
        return pd.DataFrame()
    return pd.concat(frames[:_MOST_PARAMETERS])


def _densities(name: str, prior: Normal | HalfNormal, draws: np.ndarray) -> pd.DataFrame:
    """A histogram of the draws, and the prior's density in the middle of each bin."""
    low, high = np.quantile(draws, [0.005, 0.995])
    margin = _MARGIN * (high - low) + 1e-9
    start = low - margin
    if isinstance(prior, HalfNormal):
        start = max(start, 0)
    counts, edges = np.histogram(draws, _BINS, (start, high + margin))
    middles = (edges[1:] + edges[:-1]) / 2
    standardised = (middles - prior.mean) / prior.sd
    prior_density = np.exp(-(standardised**2) / 2) / (prior.sd * np.sqrt(2 * np.pi))
    if isinstance(prior, HalfNormal):
        prior_density *= 2
    density = counts / len(draws) / np.diff(edges)
    return pd.DataFrame(
        {"parameter": name, "value": middles, "prior": prior_density, "posterior": density}
    )


def predictive_check(fit: StoredFit, level: float) -> pd.DataFrame:
    """Each observation beside the interval of the model's replicates of it."""
    every = max(len(fit.posterior) // _REPLICATES, 1)
    values = {name: draws[::every] for name, draws in fit.posterior.values.items()}
    with np.errstate(all="ignore"):
        replicated = fit.model.replicates(values, np.random.default_rng(0))
    lower, median, upper = quantiles(replicated, level)
    observed = fit.model.observed
    table = pd.DataFrame(
        {
            "year": observed.keys.get("year", np.nan),
            "observed": observed.values,
            "lower": lower,
            "median": median,
            "upper": upper,
        }
    )
    return table[:: math.ceil(len(table) / _MOST_ROWS)]
