"""The Bayesian fit, and its widening for a sampling design."""

from dataclasses import replace

import numpy as np

from estimation.errors import NotApplicable
from estimation.inference import sampling
from estimation.inference.arrays import jacobian
from estimation.inference.estimate import Estimate
from estimation.inference.intervals import matrix_root, t_inflation, widest
from estimation.inference.model import Model, Posterior, Settings
from estimation.inference.priors import Priors, from_scores, size_of, to_scores
from estimation.results.draws import StoredFit
from estimation.survey.fitting import scatter
from estimation.survey.fitting.search import Solution
from estimation.survey.model.bayesian import LEAST_NOISE, BayesianSurvey
from estimation.survey.model.fit import Fit
from estimation.survey.model.prevalence import SurveyModel


def fit(likelihood: Solution, bayesian: BayesianSurvey, settings: Settings) -> Fit:
    """`likelihood` is the same model's maximum, from which the sampler starts."""
    model, survey, priors = likelihood.model, likelihood.model.survey, bayesian.priors
    if survey.tested is None and likelihood.df < 0.5:
        raise NotApplicable("without counts, it needs spare rows to judge the scatter from")
    if survey.design is not None and survey.design.df < 1:
        raise NotApplicable("a single cluster says nothing of how clusters differ")
    start = from_scores(model.priors, likelihood.scores.clip(-4, 4))
    if survey.tested is None:
        variance = scatter.dispersion(survey, likelihood.fitted, likelihood.df) / 4
        start["log_noise"] = np.log([[max(variance**0.5, LEAST_NOISE)]])
    covariance = np.zeros((size_of(priors),) * 2)
    covariance[np.ix_(*[likelihood.searched] * 2)] = np.linalg.inv(likelihood.information)
    # That is in scores of the default priors, and the sampler's are those of the user's.
    units = np.hstack([[model.priors.get(n, p).sd / p.sd] * p.size for n, p in priors.items()])
    target = Model(
        priors,
        bayesian.log_likelihood,
        start,
        covariance=covariance * np.outer(units, units),
        other_starts=[
            start | from_scores(model.priors, s.clip(-4, 4)) for s in likelihood.rivals[:4]
        ],
        cost=model.cost,
    )
    rng = settings.rng(*model.groups[1], model.curve.name, model.levels)
    posterior = sampling.sample(target, settings, rng)
    if survey.design is not None:
        widened = _widen_for_design(model, priors, posterior, settings.level)
        return Fit("bayes", model, Estimate(None, widened), posterior, bayesian)
    return Fit("bayes", model, Estimate(None, posterior.values), posterior, bayesian)


def _widen_for_design(
    model: SurveyModel, priors: Priors, posterior: Posterior, level: float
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


def stored(fit: Fit, prefix: str = "", part: str = "") -> StoredFit:
    """With the posterior as reported: under a design, that is after widening."""
    assert (
        fit.posterior is not None and fit.parameters.draws is not None and fit.bayesian is not None
    )
    reported = replace(fit.posterior, values=dict(fit.parameters.draws))
    return StoredFit(fit.bayesian, reported, fit.method, fit.model.curve.name, part, prefix)
