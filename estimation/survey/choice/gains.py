"""Whether a richer curve fits a survey better than chance allows."""

import numpy as np
from scipy.special import fdtrc

from estimation.inference.priors import slices
from estimation.survey.checks.single_rows import df_of_scatter
from estimation.survey.fitting import scatter
from estimation.survey.fitting.likelihood import deviance
from estimation.survey.fitting.search import Solution


def gain(simple: Solution, rich: Solution) -> float:
    """The fall in deviance from one fit to the other."""
    survey = rich.model.survey
    return float((deviance(survey, simple.fitted) - deviance(survey, rich.fitted)).sum())


def dispersion_of(solution: Solution) -> float:
    """The lesser of Pearson's and the deviance's, which agree where the rows are large.

    Among single people, one result against all the odds can multiply Pearson's many times over.
    """
    survey = solution.model.survey
    by_pearson = scatter.dispersion(survey, solution.fitted, solution.df)
    if survey.design is not None or solution.df < scatter.LEAST_DF:
        return by_pearson
    by_deviance = float(deviance(survey, solution.fitted).sum()) / solution.df
    return max(min(by_pearson, by_deviance), scatter.least_dispersion(survey))


def p_of_gain(simple: Solution, rich: Solution, added: str) -> float:
    """The F test of the parameter `added`, which the simpler curve holds at zero.

    The fall in deviance is divided by the dispersion about the richer curve. With a design, it is
    divided by that parameter's own design effect, which is Rao and Scott's first-order correction.
    It is NaN where nothing shows how far the rows scatter.
    """
    survey = rich.model.survey
    terms = rich.model.priors[added].size
    df = df_of_scatter(rich)
    if df < scatter.LEAST_DF:
        return np.nan
    dispersion = dispersion_of(rich) if survey.design is None else _design_effect(rich, added)
    return float(fdtrc(terms, df, max(gain(simple, rich), 0) / terms / dispersion))


def _design_effect(solution: Solution, name: str) -> float:
    """The mean ratio of a parameter's variances by the design to the binomial ones; at least 1."""
    survey = solution.model.survey
    assert survey.design is not None
    influence = solution.influence[slices(solution.model.priors)[name]]
    binomial = influence * scatter.binomial_variance(survey, solution.fitted) @ influence.T
    by_design = survey.design.covariance(solution.fitted, influence.T / survey.size[:, None])
    return max(float(np.trace(np.linalg.pinv(binomial) @ by_design)) / len(influence), 1.0)
