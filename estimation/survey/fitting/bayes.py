"""The Bayesian fit, and its widening for a sampling design."""

from dataclasses import replace

import numpy as np

from estimation.errors import NotApplicable
from estimation.inference import sampling
from estimation.inference.arrays import Values, jacobian
from estimation.inference.estimate import Estimate
from estimation.inference.intervals import matrix_root, t_inflation, widest
from estimation.inference.model import Model, Posterior, Settings
from estimation.inference.priors import Priors, from_scores, size_of, to_scores
from estimation.results.checks import Check, convergence
from estimation.results.draws import StoredFit
from estimation.survey.fitting import scatter
from estimation.survey.fitting.search import Solution
from estimation.survey.model.bayesian import LEAST_NOISE, BayesianSurvey
from estimation.survey.model.fit import Fit
from estimation.survey.model.prevalence import SurveyModel

# These are our judgement.
_FURTHEST_START = 4  # in prior SDs: an estimate that ran away is no place to start sampling
_MOST_RIVALS = 4  # other peaks of the likelihood that the sampler is told of
_STEP = 1e-5  # of central differences, in prior SDs


def fit(likelihood: Solution, bayesian: BayesianSurvey, settings: Settings) -> Fit:
    """`likelihood` is the same model's maximum, from which the sampler starts."""
    model = likelihood.model
    survey = model.survey
    if survey.tested is None and likelihood.df < scatter.LEAST_DF:
        raise NotApplicable("without counts, it needs spare rows to judge the scatter from")
    if survey.design is not None and survey.design.df < 1:
        raise NotApplicable("a single cluster says nothing of how clusters differ")

    start, *other_starts = _starts(likelihood)
    target = Model(
        bayesian.priors,
        bayesian.log_likelihood,
        start,
        covariance=_rough_covariance(likelihood, bayesian.priors),
        other_starts=other_starts,
        cost=model.cost,
    )
    rng = settings.rng(*model.groups.labels, model.curve.name, model.levels)
    posterior = sampling.sample(target, settings, rng)
    draws: Values = posterior.values
    if survey.design is not None:
        draws = _widen_for_design(model, bayesian.priors, posterior, settings.level)
    return Fit("bayes", model, Estimate(None, draws), posterior, bayesian)


def quick_fit(likelihood: Solution, bayesian: BayesianSurvey, settings: Settings) -> Fit:
    """Only by importance sampling, for a fit that nobody asked for, since NUTS would be slow."""
    quick = fit(likelihood, bayesian, replace(settings, sampler="importance"))
    if convergence_of(quick).status == "fail":
        raise NotApplicable("importance sampling did not settle")
    return quick


def convergence_of(fit: Fit) -> Check:
    assert fit.posterior is not None
    return convergence(fit.posterior, fit.method)


def _starts(likelihood: Solution) -> list[dict[str, np.ndarray]]:
    """The parameters at each peak of the likelihood, the highest first."""
    model = likelihood.model
    noise = {}
    if model.survey.tested is None:
        # The arcsine root of a share of variance d p (1 - p) has the variance d / 4.
        variance = scatter.dispersion(model.survey, likelihood.fitted, likelihood.df) / 4
        noise["log_noise"] = np.log([[max(variance**0.5, LEAST_NOISE)]])
    starts = []
    for scores in (likelihood.scores, *likelihood.rivals[:_MOST_RIVALS]):
        within_reach = scores.clip(-_FURTHEST_START, _FURTHEST_START)
        starts.append(from_scores(model.priors, within_reach) | noise)
    return starts


def _rough_covariance(likelihood: Solution, priors: Priors) -> np.ndarray:
    """The likelihood's, in scores of the user's priors. It is zero for what was not searched."""
    size = size_of(priors)
    searched = likelihood.searched
    in_default_scores = np.zeros((size, size))
    in_default_scores[np.ix_(searched, searched)] = np.linalg.inv(likelihood.information)
    units = []
    for name, prior in priors.items():
        default = likelihood.model.priors.get(name, prior)
        units += [default.sd / prior.sd] * prior.size
    return in_default_scores * np.outer(units, units)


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
    centre = scores.mean(axis=0)

    def prevalence(points: np.ndarray) -> np.ndarray:
        return model.prevalence_of_draws(from_scores(priors, points))

    # The covariance of the log likelihood's gradient: as the model assumes it, and by the design.
    fitted = prevalence(centre)[0]
    slopes = jacobian(prevalence, centre, _STEP)
    directions = slopes / (fitted * (1 - fitted))[:, None]
    assumed = directions.T * survey.size @ slopes
    actual = survey.design.covariance(fitted, directions) * t_inflation(level, survey.design.df)

    # Where the posterior is a unit sphere, add the design's excess along each of its axes.
    root = matrix_root(np.atleast_2d(np.cov(scores.T)))
    excess = root.T @ (widest(assumed, actual) - assumed) @ root
    extra_variances, axes = np.linalg.eigh(excess)
    widths = np.sqrt(1 + np.maximum(extra_variances, 0))
    stretch = root @ (axes * widths) @ axes.T @ np.linalg.inv(root)
    return from_scores(priors, centre + (scores - centre) @ stretch.T)


def stored(fit: Fit, prefix: str = "", part: str = "") -> StoredFit:
    """With the posterior as reported: under a design, that is after widening."""
    assert fit.posterior is not None and fit.bayesian is not None
    reported = replace(fit.posterior, values=dict(fit.parameters.spread))
    return StoredFit(fit.bayesian, reported, fit.method, fit.model.curve.name, part, prefix)
