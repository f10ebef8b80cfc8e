"""The one account of the noise that all methods share: people, clusters and whole rounds.

`scatter` has the first two levels. This adds the third: a round's tuberculin, readers and sample
multiply the hazard of all its rows alike. Only three rounds or more can show how much.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from estimation.inference.intervals import t_inflation
from estimation.survey.fitting import scatter
from estimation.survey.fitting.search import Solution

FEWEST_ROUNDS = 3
# These are our judgement.
_LEAST_DF = 0.9
_CHANCE = 0.01  # under which the rounds of any survey are taken to vary
_STEPS = 4  # of estimating the variance and the weights in turn
_TINY = 1e-12


class BetweenRounds(NamedTuple):
    """Variances of a round's log hazard, beyond sampling.

    Attributes:
        estimated: By the method of moments.
        added: What must be added to each round's sampling variance for a normal interval to be
            Student's, on the rounds' own degrees of freedom.
        p: The chance of such residuals if the rounds did not vary.
    """

    estimated: float = 0.0
    added: float = 0.0
    p: float = 1.0


def between_rounds(
    residuals: np.ndarray, operator: np.ndarray, variances: np.ndarray, level: float
) -> BetweenRounds:
    """`operator` turns the errors of the rounds' log hazards into their `residuals` about a fit."""
    df = float(np.trace(operator))
    if len(residuals) < FEWEST_ROUNDS or df < _LEAST_DF:
        return BetweenRounds()
    estimated = 0.0
    for step in range(_STEPS):
        weights = 1 / (variances + estimated + _TINY)
        squares = weights @ residuals**2
        reach = weights @ operator**2  # of each round's variance, in the mean of `squares`
        by_sampling = reach @ variances
        if step == 0:
            p = float(chdtrc(df, squares * df / max(by_sampling, _TINY)))
        estimated = max((squares - by_sampling) / reach.sum(), 0.0)
    added = max((t_inflation(level, df) * squares - by_sampling) / reach.sum(), 0.0)
    return BetweenRounds(estimated, added, p)


def round_shifts(likelihood: Solution, level: float) -> np.ndarray | None:
    """How far one SD of each round's noise moves each row's prevalence, of shape (rows, rounds).

    It is None where rounds add no level of noise. Rounds of the same few ages of children have that
    level from three on. Any other survey has it only where its rounds clearly vary.
    """
    model = likelihood.model
    survey = model.survey
    rounds = survey.rounds
    if survey.round is None or len(rounds) < FEWEST_ROUNDS or model.levels or model.terms:
        return None
    is_expected = survey.has_like_rounds and survey.is_narrow
    if not (is_expected or model.curve._kind.has_slope):  # a trend is no noise
        return None
    fitted = likelihood.fitted
    per_log_hazard = scatter.per_log_hazard(fitted)
    shifts = np.zeros((len(survey), len(rounds)))
    for number, rows in enumerate(rounds.values()):
        shifts[rows, number] = per_log_hazard[rows]
    # From the rows' prevalences to each round's mean log hazard.
    means = shifts.T / scatter.binomial_variance(survey, fitted)
    means /= (means * shifts.T).sum(axis=1, keepdims=True)
    sampling = scatter.sampling_covariance(survey, fitted, means, likelihood.leverage, level)
    if sampling is None:
        return None
    operator = means @ shifts - (means @ likelihood.slopes) @ (likelihood.influence @ shifts)
    found = between_rounds(means @ (survey.prevalence - fitted), operator, np.diag(sampling), level)
    if not (is_expected or found.p < _CHANCE):
        return None
    return shifts * np.sqrt(found.added)


def covariance(likelihood: Solution, influence: np.ndarray, level: float) -> np.ndarray | None:
    """Of any estimate, from all levels of the noise about the likelihood's fit.

    `influence` is how far the estimate moves per unit of each row's prevalence.
    """
    survey = likelihood.model.survey
    sampling = scatter.sampling_covariance(
        survey, likelihood.fitted, influence, likelihood.leverage, level
    )
    shifts = None if sampling is None else round_shifts(likelihood, level)
    if shifts is None:
        return sampling
    moved = influence @ shifts
    return sampling + moved @ moved.T
