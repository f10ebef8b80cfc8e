"""How far the rows lie from a fit, and the covariances that follow from it."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq

from estimation.inference.intervals import t_inflation, widest
from estimation.survey.model.survey import Survey

_FEWEST_ROWS_FOR_SANDWICH = 10


def binomial_variance(survey: Survey, fitted: np.ndarray) -> np.ndarray:
    return fitted * (1 - fitted) / survey.size


def pearson(survey: Survey, fitted: np.ndarray) -> np.ndarray:
    return (survey.prevalence - fitted) / np.sqrt(binomial_variance(survey, fitted))


def dispersion(survey: Survey, fitted: np.ndarray, df: float) -> float:
    """The variance of the rows over the binomial one; over p (1 - p) where counts are unknown."""
    if survey.design is not None:
        return survey.design_effect
    ratio = float((pearson(survey, fitted) ** 2).sum() / df) if df >= 0.5 else 1.0
    return max(ratio, 1e-14 if survey.tested is None else 1.0)


def per_log_hazard(fitted: np.ndarray) -> np.ndarray:
    """How far a prevalence moves when its hazard is multiplied."""
    return -np.log1p(-fitted) * (1 - fitted)


def hazard_noise(survey: Survey, fitted: np.ndarray, df: float) -> float:
    """The relative variance of noise on each row's hazard that makes Pearson's statistic its df.

    This is Williams's model (Applied Statistics 1982). Such noise grows with prevalence, which a
    table of few rows cannot show by itself.
    """
    binomial, shape = binomial_variance(survey, fitted), per_log_hazard(fitted) ** 2
    squares = (survey.prevalence - fitted) ** 2

    def excess(log_noise: float) -> float:
        return (squares / (binomial + np.exp(log_noise) * shape)).sum() - df

    return float(np.exp(brentq(excess, -40, 60))) if excess(-40) > 0 > excess(60) else 0.0


def row_variance(
    survey: Survey, fitted: np.ndarray, df: float
) -> Callable[[np.ndarray, np.ndarray | float], np.ndarray]:
    """The variance of a row, from its expected prevalence and its size, as these rows show it."""
    counted = survey.tested is not None and survey.design is None and df >= 0.5
    noise = hazard_noise(survey, fitted, df) if counted else 0.0
    ratio = 1.0 if counted else dispersion(survey, fitted, df)
    return lambda share, size: (
        ratio * share * (1 - share) / size + noise * per_log_hazard(share) ** 2
    )


def sampling_covariance(
    survey: Survey, fitted: np.ndarray, influence: np.ndarray, leverage: np.ndarray, level: float
) -> np.ndarray | None:
    """The covariance of an estimate that moves by `influence` (parameters, rows) per unit of
    each row's prevalence: the widest of those that the data support, with Student's correction.

    None when there are neither counts nor spare rows to judge the scatter from.
    """

    def under(variances: np.ndarray) -> np.ndarray:
        return influence * variances @ influence.T

    binomial = under(binomial_variance(survey, fitted))
    candidates = [] if survey.people is None else [under(fitted * (1 - fitted) / survey.people)]
    df = len(survey) - leverage.sum()
    if survey.design is not None:
        if survey.design.df < 1:
            return None
        by_design = survey.design.covariance(fitted, influence.T / survey.size[:, None])
        candidates.append(by_design * t_inflation(level, survey.design.df))
    elif df >= 0.5:
        ratio = max((pearson(survey, fitted) ** 2).sum() / df, 1e-14)
        candidates.append(binomial * ratio * t_inflation(level, df))
        if len(survey) >= _FEWEST_ROWS_FOR_SANDWICH:
            squares = (survey.prevalence - fitted) ** 2 / np.maximum(1 - leverage, 0.05)
            candidates.append(under(squares) * t_inflation(level, df))
        elif survey.tested is not None and ratio > 1:
            candidates.append(
                under(row_variance(survey, fitted, df)(fitted, survey.size))
                * t_inflation(level, df)
            )
    return widest(*candidates) if candidates else None
