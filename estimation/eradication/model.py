"""The share of a population that is infected in each year, and when it passes a threshold.

The model is Ohmori's (Kekkaku 1991).
"""

import numpy as np

from estimation.tables.population import OLDEST

LEAD_IN = OLDEST + 1  # years of risk that precede the first year projected
_MOST_RISK = 0.9  # a cap that keeps products over centuries within the range of a float
_BATCH = 256  # draws at a time: this many cohort tables stay in the processor's cache
_LEAST_FALL = 1e-12  # in the share infected, that is more than rounding


def infected_share(
    risk: np.ndarray, structure: np.ndarray, weights: np.ndarray | None = None
) -> np.ndarray:
    """The share ever infected, of shape (draws, years).

    At age j in year i it is 1 minus the product, over ages k < j, of 1 - W(k) P(i - j + k).

    Args:
        risk: Annual risks P, (draws, LEAD_IN + years), starting LEAD_IN years before the first.
        structure: Each whole age's share of the population, (years, ages).
        weights: Factors W on the risk for the age at exposure, (1 or draws, ages).
    """
    if weights is None:
        return np.maximum(_at_equal_risk(risk, structure), 0)
    share = np.empty((len(risk), len(structure)))
    for start in range(0, len(risk), _BATCH):
        batch = slice(start, start + _BATCH)
        batch_weights = weights[batch] if len(weights) > 1 else weights
        share[batch] = _cohort_by_cohort(risk[batch], structure, batch_weights)
    return np.maximum(share, 0)


def _at_equal_risk(risk: np.ndarray, structure: np.ndarray) -> np.ndarray:
    """The share infected when all ages have the same risk, which is far quicker to work out.

    Let E(t) be the chance of escaping all the years before t. Someone born in year b has escaped
    until t with the chance E(t) / E(b), so the sum over ages is one matrix product.
    """
    years, ages = structure.shape
    log_escapes = np.log1p(-np.minimum(risk, _MOST_RISK))
    log_escaped = np.cumsum(log_escapes, axis=1) - log_escapes
    # A factor that is common to all years cancels, and this one keeps E and 1 / E within range.
    escaped = np.exp(log_escaped - log_escapes.sum(axis=1, keepdims=True) / 2)

    year = np.arange(years)[:, None]
    birth_year = LEAD_IN + year - np.arange(ages)
    share_by_birth_year = np.zeros((risk.shape[1], years))
    share_by_birth_year[birth_year, year] = structure
    return 1 - escaped[:, LEAD_IN:] * ((1 / escaped) @ share_by_birth_year)


def _cohort_by_cohort(risk: np.ndarray, structure: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The share infected, by taking every living cohort through each year in turn."""
    years, ages = structure.shape
    risk_by_year = np.ascontiguousarray(risk.T)
    weight_by_age = weights.T
    share = np.empty((len(risk), years))
    # Row b is the cohort born in year b, and holds its chance of having escaped so far.
    escaped = np.ones_like(risk_by_year)
    for year in range(len(risk_by_year)):
        first_born = max(year - ages + 1, 0)
        living = escaped[first_born : year + 1]  # a view of them, oldest first
        if year >= LEAD_IN:
            share[:, year - LEAD_IN] = 1 - structure[year - LEAD_IN, ::-1] @ living
        oldest_age = len(living) - 1
        living *= np.maximum(1 - weight_by_age[oldest_age::-1] * risk_by_year[year], 0)
    return share


def eradication_year(share: np.ndarray, years: np.ndarray, threshold: float) -> np.ndarray:
    """Each draw's first year under the threshold and still falling; infinite if there is none.

    A dip does not count: the share must stay under the threshold, and end no higher. `share` is of
    shape (draws, years), and its first year serves only to show whether the second is a fall.
    """
    this_year = share[:, 1:]
    year_before = share[:, :-1]
    highest_from_then_on = np.maximum.accumulate(this_year[:, ::-1], axis=1)[:, ::-1]
    stays_under = highest_from_then_on < threshold
    falling = this_year < year_before - _LEAST_FALL
    ends_no_higher = share[:, -1:] <= this_year
    met = stays_under & falling & ends_no_higher
    first_met = years[1:][met.argmax(axis=1)]
    return np.where(met.any(axis=1), first_met, np.inf)
