"""Fit a mixture of titres: with a share for each age group, or together with a curve of risk."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.optimize import minimize

from estimation.errors import NotApplicable, NotIdentified
from estimation.inference import sampling
from estimation.inference.arrays import Values, in_chunks, jacobian
from estimation.inference.estimate import Estimate
from estimation.inference.intervals import critical_value, normal_draws, t_inflation, widest
from estimation.inference.model import Model, Settings
from estimation.inference.priors import Priors, customise, from_scores, size_of, slices, to_scores
from estimation.survey.fitting.bayes import with_excess
from estimation.survey.fitting.likelihood import maximise
from estimation.survey.model.bayesian import BayesianSurvey
from estimation.survey.model.fit import Fit
from estimation.survey.model.prevalence import SurveyModel
from estimation.survey.model.titres import BayesianTitres, Titres, priors_of_values
from estimation.survey.model.two_groups import starting_means
from estimation.survey.plan import Plan

Chances = Callable[[np.ndarray], np.ndarray]  # from points to the shape (points, cells, classes)

_SWAPPED = ("positive_mean", "negative_mean", "log_positive_sd", "log_negative_sd")

# These are our judgement. The first four are in SDs of the priors.
BOUND = 4.0  # of the two distributions' parameters
_CURVES_BOUND = 8.0
_WIDEST_ERROR = 3.0  # of a curve's parameter that the data determine
_STEP = 1e-5
_START_SHARES = (0.05, 0.3, 0.7, 0.95)
_PROFILE_STEPS = 2
_MOST_STRETCH = 5
_LEAST_SHARE = 1e-4
_LEAST_PRECISION = 1e-2  # keeps the information invertible when a whole group is censored
_CLEARLY_BETTER = 10  # in deviance, for the values themselves to be normal and not their logs


@dataclass(frozen=True)
class Peak:
    """A maximum of the weighted log likelihood of the classes."""

    titres: Titres
    chances: Chances
    point: np.ndarray
    log_likelihood: float

    @cached_property
    def _scores(self) -> np.ndarray:
        """The gradient of one person's log likelihood, of shape (cells, classes, parameters)."""

        def logs(points: np.ndarray) -> np.ndarray:
            return np.log(self.chances(points)).reshape(len(points), -1)

        return jacobian(logs, self.point, _STEP).reshape(*self.titres.counts.shape, -1)

    @cached_property
    def information(self) -> np.ndarray:
        """Fisher's expected information."""
        expected = self.titres.counts.sum(axis=1)[:, None] * self.chances(self.point[None])[0]
        scores = self._scores.reshape(expected.size, -1)
        return scores.T * expected.ravel() @ scores + _LEAST_PRECISION * np.eye(len(self.point))

    def gradient_covariance(self, level: float) -> np.ndarray:
        """By the sampling design, with Student's correction. It is never under the information."""
        titres = self.titres
        design = titres.parts.design
        if design is None:
            return self.information
        if design.df < 1:
            raise NotApplicable("a single cluster says nothing of how clusters differ")
        # Every result of the parts is 0, so a fitted value of -1 gives the plain sums of scores.
        by_design = design.covariance(
            -np.ones(len(titres.cell)), self._scores[titres.cell, titres.rank]
        )
        return widest(self.information, by_design * t_inflation(level, design.df))

    def covariance(self, level: float) -> np.ndarray:
        inverse = np.linalg.inv(self.information)
        return inverse @ self.gradient_covariance(level) @ inverse

    @cached_property
    def design_effect(self) -> float:
        """The mean over all parameters, by which a gain in deviance is divided."""
        ratios = np.linalg.solve(self.information, self.gradient_covariance(0.95))
        return float(np.trace(ratios)) / len(self.point)


def climb(titres: Titres, chances: Chances, start: np.ndarray, bounds: np.ndarray) -> Peak:
    """Find the nearest maximum. `bounds` has the shape (parameters, 2)."""
    counts = titres.counts
    people = counts.sum()

    def losses(points: np.ndarray) -> np.ndarray:
        return -(np.log(chances(points)) * counts).sum(axis=(1, 2)) / people

    def loss_and_gradient(point: np.ndarray) -> tuple[float, np.ndarray]:
        def in_batches(points: np.ndarray) -> np.ndarray:
            return in_chunks(losses, points, counts.size)[:, None]

        return losses(point[None]).item(), jacobian(in_batches, point, _STEP)[0]

    options = {"ftol": 1e-12, "gtol": 1e-7}
    inside = start.clip(*bounds.T)
    found = minimize(loss_and_gradient, inside, jac=True, bounds=bounds, options=options)
    return Peak(titres, chances, found.x, -found.fun * people)


def within(bound: float, size: int) -> np.ndarray:
    return np.tile([-bound, bound], (size, 1))


@dataclass(frozen=True)
class FreeFit:
    """The mixture with a free share infected in each of its cells, which are age groups.

    The peak's point has the scores of the two distributions, and then those shares.
    """

    peak: Peak
    priors: Priors

    @property
    def values(self) -> Values:
        return from_scores(self.priors, self.peak.point[: len(self.priors)])

    @property
    def shares(self) -> np.ndarray:
        return self.peak.point[len(self.priors) :]

    def off_the_edge(self) -> "FreeFit":
        """The same with half a person added to each side, since 0 and 1 have no variance."""
        people = self.peak.titres.counts.sum(axis=1)
        shares = (self.shares * people + 0.5) / (people + 1)
        point = np.r_[self.peak.point[: len(self.priors)], shares]
        return replace(self, peak=replace(self.peak, point=point))


def fit_free(titres: Titres) -> FreeFit:
    """The best of several starts. The logs are normal, unless the values fit clearly better."""
    in_logs, as_written = (_fit_free(replace(titres, in_logs=each)) for each in (True, False))
    gain = 2 * (as_written.peak.log_likelihood - in_logs.peak.log_likelihood)
    return as_written if gain > _CLEARLY_BETTER else in_logs


def _fit_free(titres: Titres) -> FreeFit:
    centre, spread = titres.centre_and_spread
    priors = priors_of_values(centre, spread)
    size = len(priors)
    cells = len(titres.counts)

    def chances(points: np.ndarray) -> np.ndarray:
        return titres.chances(points[:, size:], from_scores(priors, points[:, :size]))

    bounds = np.vstack([within(BOUND, size), np.tile([_LEAST_SHARE, 1 - _LEAST_SHARE], (cells, 1))])
    peaks = []
    for share in _START_SHARES:
        low, high = starting_means(titres.middles, titres.counts.sum(axis=0), share)
        means = {
            "negative_mean": np.array([[low]]),
            "positive_mean": np.array([[max(high, low + spread)]]),
        }
        start = np.r_[to_scores(priors, means)[0], np.full(cells, share)]
        peaks.append(climb(titres, chances, start, bounds))
    best = FreeFit(max(peaks, key=lambda peak: peak.log_likelihood), priors)
    if _is_in_order(best.values):
        return best
    swapped = {name: best.values[other] for name, other in zip(priors, _SWAPPED, strict=True)}
    point = np.r_[to_scores(priors, swapped)[0], 1 - best.shares]
    return FreeFit(replace(best.peak, point=point), priors)


def _is_in_order(values: Values) -> bool:
    return bool(values["positive_mean"].item() > values["negative_mean"].item())


@dataclass(frozen=True)
class JointFit:
    """A curve and the two distributions at their maximum. The peak's point is in prior scores."""

    model: SurveyModel
    priors: Priors
    peak: Peak

    @classmethod
    def of(cls, model: SurveyModel, titres: Titres, free: FreeFit) -> "JointFit":
        """`model` is of the titres' cells, whose prevalence is only where the search starts."""
        priors = {**model.priors, **free.priors}

        def chances(points: np.ndarray) -> np.ndarray:
            values = from_scores(priors, points)
            return titres.chances(model.prevalence(values), values)

        start = to_scores(priors, {**maximise(model).point, **free.values})[0]
        bounds = np.vstack(
            [within(_CURVES_BOUND, size_of(model.priors)), within(BOUND, len(free.priors))]
        )
        return cls(model, priors, climb(titres, chances, start, bounds))

    @property
    def values(self) -> Values:
        return from_scores(self.priors, self.peak.point)

    def by(self, method: str, plan: Plan) -> Fit:
        if not _is_in_order(self.values):
            raise NotIdentified("the group that grows with age has the lower values")
        if method == "bayes":
            priors = customise(self.priors, plan.options.priors or {})
            bayesian = BayesianTitres(self.model, priors, plan.options.to, titres=self.peak.titres)
            return self.by_bayes(bayesian, plan.settings)
        covariance = self.peak.covariance(plan.options.level)
        if (np.diag(covariance)[: size_of(self.model.priors)] > _WIDEST_ERROR**2).any():
            raise NotIdentified("the titres do not determine the curve")
        scores = normal_draws(self.peak.point, covariance, by_lattice=True)
        if "level" in self.priors:
            scores = self._to_profile(scores, covariance, plan.options.level)
        return Fit(method, self.model, Estimate(self.values, from_scores(self.priors, scores)))

    def _to_profile(self, scores: np.ndarray, covariance: np.ndarray, level: float) -> np.ndarray:
        """Stretch normal draws on each side, so that the level's limits are the profile's.

        Where the groups overlap, the likelihood is far from symmetric.
        """
        peak = self.peak
        place = slices(self.priors)["level"].start
        sd = covariance[place, place] ** 0.5
        direction = covariance[place] / sd  # how far all move with one SD of the level
        design_effect = sd**2 / np.linalg.inv(peak.information)[place, place]
        critical = critical_value(level)
        stretches = {}
        for side in (-1, 1):
            stretch = 1.0
            for _ in range(_PROFILE_STEPS):
                start = peak.point + side * stretch * critical * direction
                bounds = within(_CURVES_BOUND, len(start))
                bounds[place] = start[place]
                there = climb(peak.titres, peak.chances, start, bounds)
                deviance = 2 * (peak.log_likelihood - there.log_likelihood) / design_effect
                stretch = min(stretch * critical / max(deviance, 1e-6) ** 0.5, _MOST_STRETCH)
            stretches[side] = stretch
        steps = (scores[:, place] - peak.point[place]) / sd
        further = steps * (np.where(steps > 0, stretches[1], stretches[-1]) - 1)
        return scores + np.outer(further, direction)

    def by_bayes(self, bayesian: BayesianSurvey, settings: Settings) -> Fit:
        """With a design, the weighted posterior is widened as that of any survey is."""
        cost = len(self.peak.titres.cell)
        target = Model(bayesian.priors, bayesian.log_likelihood, self.values, cost=cost)
        rng = settings.rng(*self.model.groups.labels, self.model.curve.name, "mixture")
        posterior = sampling.sample(target, settings, rng)
        draws: Values = posterior.values
        if self.peak.titres.parts.design is not None:
            assumed = self.peak.information
            excess = self.peak.gradient_covariance(settings.level) - assumed
            scores = with_excess(to_scores(self.priors, draws), assumed, excess, rng)
            draws = from_scores(self.priors, scores)
        return Fit("bayes", self.model, Estimate(None, draws), posterior, bayesian)
