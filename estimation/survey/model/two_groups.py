"""What the mixtures of indurations and of titres share: values in classes, from two groups."""

import numpy as np
from scipy.special import chdtrc

from estimation.inference.arrays import NUMPY, Array, Ops

TINY = 1e-300  # keeps a chance off zero
_FEWEST_EXPECTED = 5  # people in a class of the test of fit; our judgement


def normal_chance(lower: Array, upper: Array, mean: Array, sd: Array, ops: Ops = NUMPY) -> Array:
    """The chance that a normal value lies between two limits. It is precise in both tails."""
    side = ops.where(lower + upper > 2 * mean, -1.0, 1.0)
    return side * (ops.ndtr(side * (upper - mean) / sd) - ops.ndtr(side * (lower - mean) / sd))


def starting_means(values: np.ndarray, counts: np.ndarray, upper_share: float) -> np.ndarray:
    """Part a histogram at one share, and return the median of each part."""
    middles = [(1 - upper_share) / 2, 1 - upper_share / 2]
    return np.quantile(values, middles, weights=counts, method="inverted_cdf")


def p_of_counts(observed: np.ndarray, expected: np.ndarray, parameters: int) -> float:
    """Pearson's test of a histogram, with its small classes joined. It is 1 if too few are left."""
    is_large = expected >= _FEWEST_EXPECTED
    observed = np.append(observed[is_large], observed[~is_large].sum())
    expected = np.append(expected[is_large], expected[~is_large].sum())
    df = np.count_nonzero(expected) - 1 - parameters
    squares = ((observed - expected) ** 2 / np.maximum(expected, _FEWEST_EXPECTED)).sum()
    return float(chdtrc(df, squares)) if df >= 1 else 1.0
