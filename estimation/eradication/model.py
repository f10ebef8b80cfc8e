"""The share of a population that is infected in each year, and when it passes a threshold."""

import numpy as np

from estimation.tables.population import OLDEST

LEAD_IN = OLDEST + 1  # years of risk that precede the first year projected
_MOST_RISK = 0.9
_BATCH = 256  # draws at a time: this many cohort tables stay in the processor's cache


def infected_share(
    risk: np.ndarray, structure: np.ndarray, weights: np.ndarray | None = None
) -> np.ndarray:
    """The share infected, of shape (draws, years).

    Args:
        risk: Annual risks, (draws, LEAD_IN + years), starting LEAD_IN years before the first.
        structure: Each whole age's share of the population, (years, ages).
        weights: Factors on the risk for the age at exposure, (1 or draws, ages).
    """
    years, ages = structure.shape
    if weights is None:
        # Escaping from birth until now is a ratio of two running products, so the sum over ages
        # is one matrix product. Risks are capped so that the products stay within range.
        logs = np.log1p(-np.minimum(risk, _MOST_RISK))
        escaped = np.exp(np.cumsum(logs, axis=1) - logs - logs.sum(axis=1, keepdims=True) / 2)
        born = np.zeros((risk.shape[1], years))
        now = np.arange(years)[:, None]
        born[LEAD_IN + now - np.arange(ages), now] = structure
        return np.maximum(1 - escaped[:, LEAD_IN:] * ((1 / escaped) @ born), 0)
    share = np.empty((len(risk), years))
    for start in range(0, len(risk), _BATCH):
        draws = slice(start, start + _BATCH)
        by_year = np.ascontiguousarray(risk[draws].T)
        by_age = (weights[draws] if len(weights) > 1 else weights).T
        # Row b is the cohort born in year b, and holds its chance of having escaped so far.
        escaped = np.ones_like(by_year)
        for year in range(len(by_year)):
            alive = escaped[max(year - ages + 1, 0) : year + 1]
            if year >= LEAD_IN:
                share[draws, year - LEAD_IN] = 1 - structure[year - LEAD_IN, ::-1] @ alive
            alive *= np.maximum(1 - by_age[len(alive) - 1 :: -1] * by_year[year], 0)
    return np.maximum(share, 0)


def eradication_year(share: np.ndarray, years: np.ndarray, threshold: float) -> np.ndarray:
    """Each draw's first year under the threshold and still falling; infinite if there is none.

    A dip does not count: the share must stay under the threshold, and end no higher.
    """
    now = share[:, 1:]
    highest_later = np.maximum.accumulate(now[:, ::-1], axis=1)[:, ::-1]
    met = (highest_later < threshold) & (now < share[:, :-1] - 1e-12) & (now[:, -1:] <= now)
    return np.where(met.any(axis=1), years[1:][met.argmax(axis=1)], np.inf)
