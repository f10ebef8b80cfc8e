"""How far the rows lie from a fit, and the covariances that follow from it.

Throughout, `fitted` is each row's fitted prevalence, and `df` the residual degrees of freedom.
"""

from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq

from estimation.inference.intervals import t_inflation, widest
from estimation.survey.model.survey import Survey

# These are our judgement.
LEAST_DF = 0.5  # penalties make df fractional; under this, no row is spare to judge scatter from
LEAST_DISPERSION = 1e-14  # a table typed from a formula would otherwise have none
_FEWEST_ROWS_FOR_SANDWICH = 10
_LEAST_RESIDUAL_SHARE = 0.05  # of 1 - leverage, so that no residual counts over 20 times
_LOG_NOISE_RANGE = (-40, 60)  # from as good as none to more than any table shows


def binomial_variance(survey: Survey, fitted: np.ndarray) -> np.ndarray:
    return fitted * (1 - fitted) / survey.size


def pearson(survey: Survey, fitted: np.ndarray) -> np.ndarray:
    """Each row's residual, in binomial SDs."""
    return (survey.prevalence - fitted) / np.sqrt(binomial_variance(survey, fitted))


def pearson_ratio(survey: Survey, fitted: np.ndarray, df: float) -> float:
    """Pearson's chi-square over its degrees of freedom."""
    return float((pearson(survey, fitted) ** 2).sum() / df)


def least_dispersion(survey: Survey) -> float:
    """Counted rows are never taken to scatter less than binomial ones."""
    return LEAST_DISPERSION if survey.tested is None else 1.0


def dispersion(survey: Survey, fitted: np.ndarray, df: float) -> float:
    """The variance of the rows over the binomial one; over p (1 - p) where counts are unknown."""
    if survey.design is not None:
        return survey.design_effect
    if df >= LEAST_DF:
        return max(pearson_ratio(survey, fitted, df), least_dispersion(survey))
    return 1.0


def per_log_hazard(fitted: np.ndarray) -> np.ndarray:
    """The derivative of a prevalence by the log of its hazard."""
    return -np.log1p(-fitted) * (1 - fitted)


def hazard_noise(survey: Survey, fitted: np.ndarray, df: float) -> float:
    """The relative variance of noise on each row's hazard that makes Pearson's statistic its df.

    This is Williams's model (Applied Statistics 1982). Such noise grows with prevalence, which a
    table of few rows cannot show by itself.
    """
    binomial = binomial_variance(survey, fitted)
    per_unit_noise = per_log_hazard(fitted) ** 2
    squares = (survey.prevalence - fitted) ** 2

    def excess(log_noise: float) -> float:
        return (squares / (binomial + np.exp(log_noise) * per_unit_noise)).sum() - df

    least, most = _LOG_NOISE_RANGE
    if excess(least) > 0 > excess(most):
        return float(np.exp(brentq(excess, least, most)))
    return 0.0


def row_variance(
    survey: Survey, fitted: np.ndarray, df: float
) -> Callable[[np.ndarray, np.ndarray | float], np.ndarray]:
    """The variance of a row, from its expected prevalence and its size, as these rows show it."""
    if survey.tested is not None and survey.design is None and df >= LEAST_DF:
        ratio = 1.0
        noise = hazard_noise(survey, fitted, df)
    else:
        ratio = dispersion(survey, fitted, df)
        noise = 0.0

    def variance(share: np.ndarray, size: np.ndarray | float) -> np.ndarray:
        return ratio * share * (1 - share) / size + noise * per_log_hazard(share) ** 2

    return variance


def sampling_covariance(
    survey: Survey, fitted: np.ndarray, influence: np.ndarray, leverage: np.ndarray, level: float
) -> np.ndarray | None:
    """The widest covariance of an estimate that the data support, with Student's correction.

    The candidates are the binomial one, and the design's or those from the residuals. A design
    effect that was only stated has both. It is None when nothing shows the scatter.

    Args:
        influence: How far the estimate moves per unit of prevalence, of shape (parameters, rows).
        leverage: Each row's, which add up to the parameters fitted.
    """
    candidates = []
    if survey.people is not None:
        candidates.append(_carried(influence, fitted * (1 - fitted) / survey.people))
    design = survey.design
    if design is None or (design.inflation is not None and not design.clustered):
        candidates += _from_residuals(survey, fitted, influence, leverage, level)
    if design is not None:
        if design.df < 1:
            return None
        by_design = design.covariance(fitted, influence.T / survey.size[:, None])
        candidates.append(by_design * t_inflation(level, design.df))
    if not candidates:
        return None
    return widest(*candidates)


def _from_residuals(
    survey: Survey, fitted: np.ndarray, influence: np.ndarray, leverage: np.ndarray, level: float
) -> list[np.ndarray]:
    """The quasi-binomial covariance, and the sandwich or, with few rows, Williams's."""
    df = len(survey) - leverage.sum()
    if not df >= LEAST_DF:
        return []
    ratio = max(pearson_ratio(survey, fitted, df), LEAST_DISPERSION)
    covariances = [_carried(influence, binomial_variance(survey, fitted)) * ratio]
    if len(survey) >= _FEWEST_ROWS_FOR_SANDWICH:
        residual_share = np.maximum(1 - leverage, _LEAST_RESIDUAL_SHARE)
        covariances.append(_carried(influence, (survey.prevalence - fitted) ** 2 / residual_share))
    elif survey.tested is not None and ratio > 1:
        variance_of = row_variance(survey, fitted, df)
        covariances.append(_carried(influence, variance_of(fitted, survey.size)))
    return [covariance * t_inflation(level, df) for covariance in covariances]


def _carried(influence: np.ndarray, variances: np.ndarray) -> np.ndarray:
    """The estimate's covariance, if the rows are independent and have these variances."""
    return influence * variances @ influence.T
