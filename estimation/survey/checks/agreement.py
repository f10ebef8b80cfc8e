"""Do the methods agree, and if they do not, what in these data parts them?

A cause is stated only after a trial: the likelihood is refitted with the other method's weights, or
with its priors, and the message says how much of the gap that closes.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from estimation.inference.arrays import NUMPY, Values
from estimation.inference.distributions import BetaBinomial
from estimation.inference.intervals import t_inflation
from estimation.inference.priors import from_scores, to_scores
from estimation.messages import significant
from estimation.results.checks import Check
from estimation.survey.fitting import scatter, styblo
from estimation.survey.fitting.likelihood import maximise
from estimation.survey.fitting.search import Solution
from estimation.survey.model.fit import Fit
from estimation.survey.model.prevalence import SurveyModel

_LEADING_PAIR = ("maximum-likelihood", "bayes")  # the two that lead a report

# These are our own judgement.
_LEAST_CLOSED_BY_PRIORS = 0.3  # of the gap, for them to be called its cause
_LEAST_CLOSED_BY_WEIGHTS = 0.5
_NOTABLE_DISPERSION = 1.5
_UNLIKE_WIDTHS = 2  # the wider interval over the narrower
_MOST_BY_FEW_ROWS = 1.5  # the further factor that Student's t may explain
_SHORTEST_ARM = 1e-6  # of an interval, which keeps a divisor off zero


class _Interval(NamedTuple):
    lower: float
    estimate: float
    upper: float


def methods_agree(solution: Solution, fits: Sequence[Fit], level: float) -> Check | None:
    """Two methods part when each one's estimate lies outside the other's interval.

    The two that lead a report also part when one's interval is far wider than the other's.
    """
    with_intervals = {fit.method: fit for fit in fits if fit.parameters.draws is not None}
    if len(with_intervals) < 2:
        return None
    intervals = _intervals(solution, with_intervals, level)
    ranges = [_range_text(answer, by_method) for answer, by_method in intervals.items()]
    finding = f"The {len(with_intervals)} methods put {', and '.join(ranges)}."

    for answer, by_method in intervals.items():
        pair = _pair_that_parts(by_method)
        if pair is not None:
            estimates = {method: by_method[method].estimate for method in pair}
            explanation = _explained(solution, with_intervals, answer, estimates)
            return Check("methods_agree", "warn", f"{finding} {explanation}")
    by_few_rows = t_inflation(level, solution.df) ** 0.5 if solution.df >= 1 else 1.0
    for answer, by_method in intervals.items():
        unlike = _unlike_widths(
            answer, by_method, _UNLIKE_WIDTHS * min(by_few_rows, _MOST_BY_FEW_ROWS)
        )
        if unlike is not None:
            return Check("methods_agree", "warn", f"{finding} {unlike}")
    return Check("methods_agree", "pass", f"{finding} That is within their intervals.")


def _unlike_widths(answer: str, by_method: Mapping[str, _Interval], most: float) -> str | None:
    if not set(_LEADING_PAIR) <= by_method.keys():
        return None
    widths = {method: by_method[method].upper - by_method[method].lower for method in _LEADING_PAIR}
    narrower, wider = sorted(widths, key=widths.__getitem__)
    ratio = widths[wider] / max(widths[narrower], _SHORTEST_ARM)
    if not most < ratio < np.inf:
        return None
    return (
        f"For {answer}, the interval of {wider} is {significant(ratio)} times as wide as that of "
        f"{narrower}. So the width rests on the priors, or on how a few rows scatter."
    )


def _explained(
    solution: Solution, fits: Mapping[str, Fit], answer: str, estimates: Mapping[str, float]
) -> str:
    """Of two methods that part, the one further from the likelihood is explained against it."""
    by_likelihood = _value(solution.model, answer, solution.point)
    further = max(estimates, key=lambda method: abs(estimates[method] - by_likelihood))
    first, second = [f"{method} ({_text(answer, value)})" for method, value in estimates.items()]
    cause = _cause(solution, fits[further], answer)
    return f"{first} and {second} each lie outside the other's interval. {cause}"


def _answers(model: SurveyModel, values: Values) -> dict[str, np.ndarray]:
    """What is compared, each of shape (draws, 1). Risks are logs, so intervals are symmetric."""
    if model.curve._kind.is_outbreak:
        return {"the attack rate": np.log(model.quantity("attack_rate", values))}
    log_risk = np.log(model.risk(values, np.array([model.curve.window.last])))
    if model.estimates_slope:
        return {"s": values["s"], "the risk": log_risk}
    return {"the risk": log_risk}


def _value(model: SurveyModel, answer: str, point: Values) -> float:
    return _answers(model, point)[answer].item()


def _intervals(
    solution: Solution, fits: Mapping[str, Fit], level: float
) -> dict[str, dict[str, _Interval]]:
    """By answer, and then by method."""
    model = solution.model

    def side_by_side(values: Values) -> np.ndarray:
        return np.hstack(list(_answers(model, values).values()))

    intervals: dict[str, dict[str, _Interval]] = {
        answer: {} for answer in _answers(model, solution.point)
    }
    for method, fit in fits.items():
        for answer, limits in zip(intervals, fit.interval(side_by_side, level).T, strict=True):
            intervals[answer][method] = _Interval(*limits)
    return intervals


def _pair_that_parts(by_method: Mapping[str, _Interval]) -> tuple[str, str] | None:
    """The leading pair of methods if it parts, or else the pair that parts most, if any does."""
    gaps = {}
    for first, second in combinations(by_method, 2):
        gap = _gap(by_method[first], by_method[second])
        if gap > 1:
            gaps[first, second] = gap
    if _LEADING_PAIR in gaps:
        return _LEADING_PAIR
    return max(gaps, key=lambda pair: gaps[pair], default=None)


def _gap(first: _Interval, second: _Interval) -> float:
    """Between two estimates, over the longer of the two arms that point towards each other."""
    low, high = sorted((first, second), key=lambda interval: interval.estimate)
    arm = max(low.upper - low.estimate, high.estimate - high.lower, _SHORTEST_ARM)
    return (high.estimate - low.estimate) / arm


def _text(answer: str, value: float) -> str:
    if answer == "s":
        return f"{value:.3f}"
    return f"{significant(100 * np.exp(value), 3)}%"


def _range_text(answer: str, by_method: Mapping[str, _Interval]) -> str:
    estimates = np.array([interval.estimate for interval in by_method.values()])
    return f"{answer} from {_text(answer, estimates.min())} to {_text(answer, estimates.max())}"


class _Trial(NamedTuple):
    """The likelihood's answer once it has borrowed something from another method."""

    value: float
    closed: float  # the share of the gap to that method's answer


def _trial(solution: Solution, fit: Fit, answer: str, refitted: Values) -> _Trial:
    model = solution.model
    start = _value(model, answer, solution.point)
    target = _value(model, answer, fit.centre)
    value = _value(model, answer, refitted)
    return _Trial(value, (value - start) / (target - start))


def _trial_text(answer: str, trial: _Trial) -> str:
    return (
        f"the likelihood gives {_text(answer, trial.value)}, which closes "
        f"{min(trial.closed, 1):.0%} of the gap"
    )


def _cause(solution: Solution, fit: Fit, answer: str) -> str:
    """In words, why this fit's answer is not the likelihood's."""
    if fit.method == "styblo":
        return _cause_of_styblo(solution)

    reweighted = _reweighted(solution, fit)
    if reweighted is None:
        reweighted = solution  # which closes none of the gap
    by_weights = _trial(solution, fit, answer, reweighted.point)
    if fit.bayesian is not None:
        by_both = _trial(solution, fit, answer, _with_priors(reweighted, fit))
        closed_by_priors = by_both.closed - by_weights.closed
        if closed_by_priors > max(by_weights.closed, _LEAST_CLOSED_BY_PRIORS):
            outcome = _trial_text(answer, by_both)
            return f"The cause is the priors: with them as penalties, {outcome}."
    if by_weights.closed > _LEAST_CLOSED_BY_WEIGHTS:
        weights = _weights_text(solution, reweighted, fit.method)
        return (
            f"The cause is how they weight the rows: {weights}. "
            f"With the weights of {fit.method}, {_trial_text(answer, by_weights)}."
        )
    return "Neither the rows' weights nor the priors account for that; suspect the curve."


def _cause_of_styblo(solution: Solution) -> str:
    cell, ratio = styblo.furthest_step(solution)
    ages = solution.model.survey.summed.name_of(np.array([cell]))
    return (
        "styblo counts every rise in prevalence from one age to the next alike, however few "
        f"infections lie behind it. The rise up to {ages} is {significant(ratio)} times the "
        "fitted curve's."
    )


def _weights_text(solution: Solution, reweighted: Solution, method: str) -> str:
    survey = solution.model.survey
    by_likelihood = _shares_of_weight(solution)
    by_method = _shares_of_weight(reweighted)
    rows = _heaviest_ages(survey.age, by_likelihood - by_method)
    text = (
        f"the likelihood gives {by_likelihood[rows].sum():.0%} of its weight to "
        f"{survey.name_of(rows)}, where {method} gives {by_method[rows].sum():.0%}"
    )
    dispersion = scatter.dispersion(survey, solution.fitted, solution.df)
    if survey.tested is not None and dispersion > _NOTABLE_DISPERSION:
        text += (
            f", and the rows scatter {significant(dispersion)} times more than sampling explains"
        )
    return text


def _shares_of_weight(solution: Solution) -> np.ndarray:
    """Each row's share of the information about the log hazard."""
    information = solution.weights * scatter.per_log_hazard(solution.fitted) ** 2
    return information / information.sum()


def _heaviest_ages(ages: np.ndarray, excess: np.ndarray) -> np.ndarray:
    """The rows of the run of ages over which `excess` has its greatest sum."""
    _, rank = np.unique(ages, return_inverse=True)
    sum_below = np.concatenate([[0], np.cumsum(np.bincount(rank, excess))])
    run_sums = np.triu(sum_below - sum_below[:, None])  # by a run's first age, and its end
    first, end = np.unravel_index(run_sums.argmax(), run_sums.shape)
    return np.flatnonzero((rank >= first) & (rank < max(end, first + 1)))


def _reweighted(solution: Solution, fit: Fit) -> Solution | None:
    """The likelihood's fit when each row counts as it does in another method.

    Each row gets the size at which a binomial count would have that method's variance. None where
    the method has no such sizes.
    """
    model = solution.model
    if fit.bayesian is None:  # least squares: every row has the same variance
        fitted = model.prevalence(fit.centre)[0]
        sizes = fitted * (1 - fitted)
        sizes *= model.survey.size.sum() / sizes.sum()
    else:
        counts = fit.bayesian.distribution(fit.centre, NUMPY)
        if not isinstance(counts, BetaBinomial):
            return None
        variance_inflation = 1 + (counts.tested - 1) / (counts.precision[0] + 1)
        sizes = counts.tested / variance_inflation
    resized = replace(model.survey, tested=sizes, people=sizes, design=None)
    return maximise(model.on(resized), solution.scores)


def _with_priors(solution: Solution, fit: Fit) -> Values:
    """The estimate pulled towards the fit's priors, as far as a normal likelihood would be.

    It is a mean of the two, weighted by their precisions. Both are in the solution's scores, which
    are SDs of the default priors.
    """
    assert fit.bayesian is not None
    model = solution.model
    priors = {name: fit.bayesian.priors[name] for name in model.priors}
    prior_medians = from_scores(priors, np.zeros(len(solution.scores)))
    prior_scores = to_scores(model.priors, prior_medians)[0]
    prior_sds = np.hstack(
        [np.full(prior.size, prior.sd / model.priors[name].sd) for name, prior in priors.items()]
    )

    unpenalised = ~solution.penalised  # the others already carry their priors
    free = solution.searched[unpenalised]
    dispersion = scatter.dispersion(model.survey, solution.fitted, solution.df)
    further_dispersion = dispersion / solution.dispersion
    information = solution.information[np.ix_(unpenalised, unpenalised)] / further_dispersion
    prior_precision = np.diag(prior_sds[free] ** -2.0)

    scores = solution.scores.copy()
    pull = prior_precision @ (prior_scores - scores)[free]
    scores[free] += np.linalg.solve(information + prior_precision, pull)
    return from_scores(model.priors, scores)
