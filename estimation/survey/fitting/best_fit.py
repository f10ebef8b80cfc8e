"""The best fit of all: the highest of the peaks, with any penalties in balance with the rows."""

from dataclasses import replace

import numpy as np

from estimation.curves.base import LEVEL
from estimation.inference.priors import from_scores, scales_of, to_scores
from estimation.survey.fitting import scatter
from estimation.survey.fitting.scales import at_best_scale
from estimation.survey.fitting.search import Criterion, Solution, search_from
from estimation.survey.model.prevalence import SurveyModel

# All of these are our judgement.
_DISPERSION_WITHOUT_COUNTS = 1e-3  # to start with, as if a thousand were tested in each row
_PREVALENCE_TO_START = (1e-9, 0.99)  # beyond which the log hazard is out of reach
_RIVAL = 12.0  # in deviance: how near to the highest peak another must come
_VALLEY = 0.2  # in deviance: the dip that sets two peaks apart
_MOST_ROUNDS = 3  # of estimating the dispersion and the scales in turn
_SETTLED = 0.01  # the relative change in the dispersion at which those rounds stop


def solve(model: SurveyModel, criterion: Criterion, start: np.ndarray | None = None) -> Solution:
    """From the scores `start`, or else from every start that the curve suggests."""
    dispersion = _DISPERSION_WITHOUT_COUNTS if model.survey.tested is None else 1.0
    if start is not None:
        best = search_from(model, criterion, start, dispersion)
    elif model.curve._kind.irregular:
        best = _highest_peak(model, criterion, dispersion)
    else:
        best = search_from(model, criterion, _constant_start(model), dispersion)
    if best.penalised.any():
        return _balance_penalties(best, criterion)
    return best


def _constant_start(model: SurveyModel) -> np.ndarray:
    """The constant hazard that gives the overall prevalence, where the curve can express it."""
    survey = model.survey
    prevalence = np.clip(survey.share(), *_PREVALENCE_TO_START)
    hazard = -np.log1p(-prevalence) / np.average(survey.age, weights=survey.size)
    guess = {}
    if model.curve._age_bands:
        guess["hazard_by_age"] = np.array([[hazard]])
    if model.priors.get("level") == LEVEL:  # and not a user's parameter of that name
        guess["level"] = np.log([[hazard]])
    return to_scores(model.priors, guess)[0]


def _highest_peak(model: SurveyModel, criterion: Criterion, dispersion: float) -> Solution:
    """Climb roughly from each start, and then exactly from the best."""
    first = search_from(model, criterion, _constant_start(model), dispersion, roughly=True)
    peaks = [first]
    for values in model.curve._other_starts(first.point):
        start = to_scores(model.priors, values)[0]
        peaks.append(search_from(model, criterion, start, dispersion, roughly=True))
    highest, *rivals = _distinct(peaks, criterion)
    return replace(search_from(model, criterion, highest, dispersion), rivals=tuple(rivals))


def _distinct(peaks: list[Solution], criterion: Criterion) -> list[np.ndarray]:
    """The scores of the highest peak, and of those nearly as high beyond a valley."""
    best, *others = sorted(peaks, key=lambda peak: peak.objective)
    model = best.model
    dispersion = scatter.dispersion(model.survey, best.fitted, best.df)

    def misfit(scores: np.ndarray) -> float:
        fitted = model.prevalence(from_scores(model.priors, scores))[0]
        residuals, _ = criterion.residuals(model.survey, fitted)
        return (residuals**2).sum() / dispersion

    kept = [best.scores]
    for other in others:
        at_peak = misfit(other.scores)
        apart = all(misfit((other.scores + peak) / 2) > at_peak + _VALLEY for peak in kept)
        if apart and at_peak < misfit(best.scores) + _RIVAL:
            kept.append(other.scores)
    return kept


def _balance_penalties(best: Solution, criterion: Criterion) -> Solution:
    """Rows that scatter count for less against a penalty, which in turn changes their scatter."""
    model = best.model
    for round_number in range(_MOST_ROUNDS):
        before = best.dispersion
        dispersion = scatter.dispersion(model.survey, best.fitted, best.df)
        best = replace(search_from(model, criterion, best.scores, dispersion), rivals=best.rivals)
        for scale in scales_of(model.priors).values():
            best = at_best_scale(best, criterion, scale, nearby=round_number > 0)
        after = scatter.dispersion(model.survey, best.fitted, best.df)
        if abs(after / before - 1) < _SETTLED:
            break
    return best
