"""What a report draws of a Bayesian fit, as plain tables, so that a stored result has it too."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from estimation.inference.arrays import NUMPY, over_draws
from estimation.inference.intervals import quantiles
from estimation.inference.priors import HalfNormal, stated
from estimation.results.draws import StoredFit

_POINTS, _REPLICATES, _MOST_ROWS, _MOST_PARAMETERS = 40, 500, 1000, 9


def drawn_fits(fits: Sequence[StoredFit]) -> list[StoredFit]:
    """The leading fit of both of two groups, or of the first of more."""
    leading: dict[str, StoredFit] = {}
    for fit in sorted(fits, key=lambda fit: (bool(fit.prefix), fit.method != "bayes")):
        if not fit.part or not leading:
            leading.setdefault(fit.group, fit)
    return list(leading.values())[: 2 if len(leading) == 2 else 1]


def prior_and_posterior(fit: StoredFit) -> pd.DataFrame:
    """The densities of each single number that has a prior, around its posterior."""
    frames = []
    for name, prior in stated(fit.model.priors).items():
        if prior.size > 1:
            continue
        draws, folded = fit.posterior.values[name][:, 0], isinstance(prior, HalfNormal)
        low, high = np.quantile(draws, [0.005, 0.995])
        margin = 0.4 * (high - low) + 1e-9
        start = max(low - margin, 0) if folded else low - margin
        counts, edges = np.histogram(draws, _POINTS, (start, high + margin))
        value = (edges[1:] + edges[:-1]) / 2
        normal = np.exp(-(((value - prior.mean) / prior.sd) ** 2) / 2) / (
            prior.sd * np.sqrt(2 * np.pi)
        )
        densities = {
            "prior": normal * (1 + folded),
            "posterior": counts / len(draws) / np.diff(edges),
        }
        frames.append(pd.DataFrame({"parameter": name, "value": value, **densities}))
    return pd.concat(frames[:_MOST_PARAMETERS]) if frames else pd.DataFrame()


def predictive_check(fit: StoredFit, level: float) -> pd.DataFrame:
    """Each observation beside the interval of the model's replicates of it."""
    model, observed, rng = fit.model, fit.model.observed, np.random.default_rng(0)
    every = max(len(fit.posterior) // _REPLICATES, 1)
    values = {name: draws[::every] for name, draws in fit.posterior.values.items()}
    with np.errstate(all="ignore"):
        replicated = over_draws(
            lambda part: model.distribution(part, NUMPY).draw(rng),
            values,
            20 * len(observed.values),
        )
    limits = dict(zip(("lower", "median", "upper"), quantiles(replicated, level), strict=True))
    found = pd.DataFrame(
        {"year": observed.keys.get("year", np.nan), "observed": observed.values, **limits}
    )
    return found[:: -(-len(found) // _MOST_ROWS)]
