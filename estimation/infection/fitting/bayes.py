"""The Bayesian fit: beta-binomial counts, angular errors for prevalence, or a survey design."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise

import numpy as np

from estimation.infection import scatter
from estimation.infection.fitting.frequentist import Solution
from estimation.infection.model import Fit, SurveyModel
from estimation.infection.survey import Survey
from estimation.inference import sampling
from estimation.inference.arrays import NUMPY, Array, Ops, Values, jacobian
from estimation.inference.checks import NotApplicable
from estimation.inference.intervals import matrix_root, t_inflation, widest
from estimation.inference.model import Model, Posterior, Settings
from estimation.inference.priors import (
    HalfNormal,
    Normal,
    Prior,
    PriorSetting,
    customise,
    from_scores,
    size_of,
    to_scores,
)

NOISE_PRIORS: dict[str, Prior] = {
    "scatter": HalfNormal(0.25, "the relative SD of a row's hazard about the curve"),
    "log_noise": Normal(-4.5, 2, "the log SD of the arcsine root of a prevalence without counts"),
}
_LEAST_NOISE = 1e-5  # a table typed from a formula would otherwise send the noise to zero


def priors_of(model: SurveyModel, settings: Mapping[str, PriorSetting]) -> dict[str, Prior]:
    name = "log_noise" if model.survey.tested is None else "scatter"
    noise = {} if model.survey.design else {name: NOISE_PRIORS[name]}
    return customise(model.priors | noise, settings)


def _precision(survey: Survey, fitted: Array, values: Values, ops: Ops) -> Array:
    """Of a beta distribution whose variance is that of a hazard multiplied by noise."""
    relative = (values["scatter"] * ops.log1p(-fitted)) ** 2 * (1 - fitted) / fitted
    return 1 / (relative + 1e-4 / survey.size)  # capped, since huge gammaln values lose digits


def _noise(values: Values, ops: Ops) -> Array:
    return (ops.exp(2 * values["log_noise"]) + _LEAST_NOISE**2) ** 0.5


def log_likelihood(model: SurveyModel, values: Values, ops: Ops = NUMPY) -> Array:
    """For each draw and row, up to a constant."""
    survey, fitted = model.survey, model.prevalence(values, ops)
    if survey.tested is None:
        gap, noise = (
            np.arcsin(survey.prevalence**0.5) - ops.arcsin(fitted**0.5),
            _noise(values, ops),
        )
        return -((gap / noise) ** 2) / 2 - ops.log(noise)
    positive = survey.tested * survey.prevalence
    negative = survey.tested - positive
    if survey.design is not None:
        return positive * ops.log(fitted) + negative * ops.log1p(-fitted)
    precision = _precision(survey, fitted, values, ops)

    def rising(start: Array, steps: np.ndarray) -> Array:
        return ops.gammaln(start + steps) - ops.gammaln(start)

    both = rising(precision * fitted, positive) + rising(precision * (1 - fitted), negative)
    return both - rising(precision, survey.tested)


def replicate(
    survey: Survey, fitted: np.ndarray, values: Values, rng: np.random.Generator
) -> np.ndarray:
    """The prevalences that the same survey might find again, for each draw."""
    if survey.tested is None:
        return np.sin(rng.normal(np.arcsin(fitted**0.5), _noise(values, NUMPY))) ** 2
    tested = np.maximum(np.round(survey.tested / survey.design_effect), 1).astype(np.int64)
    if survey.design is None:
        precision = _precision(survey, fitted, values, NUMPY)
        fitted = rng.beta(precision * fitted, precision * (1 - fitted))
    return rng.binomial(tested, fitted) / tested


def fit(
    likelihood: Solution, prior_settings: Mapping[str, PriorSetting], settings: Settings
) -> Fit:
    model, survey = likelihood.model, likelihood.model.survey
    if survey.tested is None and likelihood.df < 0.5:
        raise NotApplicable("without counts, it needs spare rows to judge the scatter from")
    if survey.design is not None and survey.design.df < 1:
        raise NotApplicable("a single cluster says nothing of how clusters differ")
    priors = priors_of(model, prior_settings)
    start = from_scores(model.priors, likelihood.scores.clip(-4, 4))
    if survey.tested is None:
        variance = scatter.dispersion(survey, likelihood.fitted, likelihood.df) / 4
        start["log_noise"] = np.log([[max(variance**0.5, _LEAST_NOISE)]])
    covariance = np.zeros((size_of(priors),) * 2)
    covariance[np.ix_(*[likelihood.searched] * 2)] = np.linalg.inv(likelihood.information)
    # That is in scores of the default priors, and the sampler's are those of the user's.
    units = np.hstack([[model.priors.get(n, p).sd / p.sd] * p.size for n, p in priors.items()])
    target = Model(
        priors,
        lambda values, ops: log_likelihood(model, values, ops),
        start,
        # Standardised steps follow their scale among a model's priors.
        steps={name: scale for scale, name in pairwise(priors) if not priors[name].meaning},
        covariance=covariance * np.outer(units, units),
        cost=survey.quadrature[0].size,
    )
    rng = settings.rng(*model.groups[1], model.curve.name, model.levels)
    posterior = sampling.sample(target, settings, rng)
    draws = posterior.values
    if survey.design is not None:
        draws = _widen_for_design(model, priors, posterior, settings.level)
    return Fit("bayes", model, None, draws, posterior)


def _widen_for_design(
    model: SurveyModel, priors: dict[str, Prior], posterior: Posterior, level: float
) -> dict[str, np.ndarray]:
    """Stretch the weighted pseudo-posterior until it has the design's sandwich covariance.

    The method of Williams and Savitsky (International Statistical Review 2021), with the scores'
    covariance by linearisation, Student's correction for few clusters, and no shrinking.
    """
    survey = model.survey
    assert survey.design is not None
    scores = to_scores(priors, posterior.values)
    centre, covariance = scores.mean(axis=0), np.atleast_2d(np.cov(scores.T))

    def prevalence(points: np.ndarray) -> np.ndarray:
        return model.prevalence_of_draws(from_scores(priors, points))

    fitted = prevalence(centre)[0]
    slopes = jacobian(prevalence, centre, 1e-5)
    directions = slopes / (fitted * (1 - fitted))[:, None]
    assumed = directions.T * survey.size @ slopes
    actual = survey.design.covariance(fitted, directions) * t_inflation(level, survey.design.df)
    root = matrix_root(covariance)
    excess = root.T @ (widest(assumed, actual) - assumed) @ root
    extra, axes = np.linalg.eigh(excess)
    stretch = root @ (axes * np.sqrt(1 + np.maximum(extra, 0))) @ axes.T @ np.linalg.inv(root)
    return from_scores(priors, centre + (scores - centre) @ stretch.T)


def reported(fit: Fit) -> Posterior:
    """The posterior as reported: with a design, that is after widening."""
    assert fit.posterior is not None and fit.draws is not None
    return replace(fit.posterior, values=dict(fit.draws))
