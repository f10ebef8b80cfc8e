"""The Bayesian fit, and its widening for a sampling design and for rounds."""

from dataclasses import replace

import numpy as np

from estimation.errors import NotApplicable
from estimation.inference import sampling
from estimation.inference.arrays import Values, jacobian
from estimation.inference.estimate import Estimate
from estimation.inference.intervals import widest
from estimation.inference.model import Model, Settings
from estimation.inference.priors import Priors, from_scores, size_of, to_scores
from estimation.results.checks import Check, convergence
from estimation.results.fits import StoredFit
from estimation.survey.fitting import noise, scatter
from estimation.survey.fitting.search import Solution
from estimation.survey.model.bayesian import LEAST_NOISE, BayesianSurvey
from estimation.survey.model.fit import Fit

# These are our judgement.
_FURTHEST_START = 4  # in prior SDs: an estimate that ran away is no place to start sampling
_MOST_RIVALS = 4  # other peaks of the likelihood that the sampler is told of
_DRAWS_SEARCHED = 250  # for the one that is nearest to the posterior's peak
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
    draws = _widened(likelihood, target, posterior.values, settings.level, rng)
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
    of_noise = {}
    if model.survey.tested is None:
        # The arcsine root of a share of variance d p (1 - p) has the variance d / 4.
        variance = scatter.dispersion(model.survey, likelihood.fitted, likelihood.df) / 4
        of_noise["log_noise"] = np.log([[max(variance**0.5, LEAST_NOISE)]])
    starts = []
    for scores in (likelihood.scores, *likelihood.rivals[:_MOST_RIVALS]):
        within_reach = scores.clip(-_FURTHEST_START, _FURTHEST_START)
        starts.append(from_scores(model.priors, within_reach) | of_noise)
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


def _widened(
    likelihood: Solution, target: Model, values: Values, level: float, rng: np.random.Generator
) -> Values:
    """Add to the draws the errors that the model leaves out: those of clusters and of rounds.

    With a design, the weighted pseudo-posterior then has the sandwich covariance, as in Williams
    and Savitsky (International Statistical Review 2021). They stretch the draws, as is done here
    for one parameter. With more, that would magnify any bend in the posterior, so normal errors of
    the same covariance are added.
    """
    model = likelihood.model
    survey = model.survey
    shifts = noise.round_shifts(likelihood, level)
    if survey.design is None and shifts is None:
        return values
    scores = to_scores(target.priors, values)
    searched = scores[:_DRAWS_SEARCHED]
    peak = searched[target.log_posterior(searched).argmax()]

    def prevalence(points: np.ndarray) -> np.ndarray:
        return model.prevalence_of_draws(from_scores(target.priors, points))

    # The covariance of the log likelihood's gradient: as the model assumes it, and beyond that.
    fitted = prevalence(peak)[0]
    slopes = jacobian(prevalence, peak, _STEP)
    gradient = slopes.T / scatter.binomial_variance(survey, fitted)
    if survey.design is None:
        gradient /= scatter.dispersion(survey, fitted, likelihood.df)
    assumed = gradient @ slopes
    excess = np.zeros_like(assumed)
    if survey.design is not None:
        actual = scatter.sampling_covariance(survey, fitted, gradient, likelihood.leverage, level)
        assert actual is not None
        excess += widest(assumed, actual) - assumed
    if shifts is not None:
        excess += (gradient @ shifts) @ (gradient @ shifts).T
    return from_scores(target.priors, with_excess(scores, assumed, excess, rng))


def with_excess(
    scores: np.ndarray, assumed: np.ndarray, excess: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Widen draws for a gradient whose covariance is `excess` beyond what the model `assumed`."""
    if len(assumed) == 1:
        stretch = np.sqrt(1 + scores.var(ddof=1) * max(excess.item(), 0))
        return scores.mean() + stretch * (scores - scores.mean())
    inverse = np.linalg.inv(
        assumed + np.eye(len(assumed))
    )  # each score's prior has a variance of 1
    variances, axes = np.linalg.eigh(inverse @ excess @ inverse)
    errors = rng.standard_normal(scores.shape) * np.sqrt(np.maximum(variances, 0)) @ axes.T
    return scores + errors


def stored(fit: Fit, prefix: str = "", part: str = "") -> StoredFit:
    """With the posterior as reported: that is after any widening."""
    assert fit.posterior is not None and fit.bayesian is not None
    reported = replace(fit.posterior, values=dict(fit.parameters.spread))
    return StoredFit(fit.bayesian, reported, fit.method, fit.model.curve.name, part, prefix)
