"""The bands of age whose hazards several surveys can tell apart."""

import numpy as np

from estimation.curves.free_in_age import FreeInAge
from estimation.survey.choice.gains import dispersion_of
from estimation.survey.fitting.likelihood import maximise
from estimation.survey.fitting.search import Solution
from estimation.survey.model.prevalence import SurveyModel
from estimation.survey.model.survey import Survey

# These are our judgement.
_BREAKS = (5, 10, 15, 25, 40)  # years of age
_FEWEST_OF_EACH_RESULT = 5  # people past a break
_WIDEST_ERROR = 0.7  # of the step in the log hazard at a break


def fit_free_in_age(styblo: SurveyModel) -> Solution | None:
    """The likelihood's fit, once neighbouring bands are merged until every step is determined.

    None where the surveys cannot tell age from time, or bear no two bands.
    """
    survey = styblo.survey
    if survey.in_one_year:
        return None
    breaks = _possible_breaks(survey)
    while breaks:
        curve = FreeInAge(tuple(breaks))
        solution = maximise(SurveyModel.of(survey, curve, observation=styblo.observation))
        errors = _errors_of_steps(solution)
        is_settled = np.isfinite(solution.objective) and not solution.undetermined
        if is_settled and errors.max() < _WIDEST_ERROR:
            return solution
        del breaks[errors.argmax()]
    return None


def _possible_breaks(survey: Survey) -> list[float]:
    """The usual breaks that have rows on both sides, or else the middle of the ages surveyed."""
    ages = np.unique(survey.age)
    breaks: list[float] = []
    start = 0.0
    for age in _BREAKS:
        has_rows_before = ((ages >= start) & (ages < age)).any()
        if has_rows_before and _is_informed_after(survey, age):
            breaks.append(age)
            start = age
    middle = float(np.round(np.median(ages)))
    if not breaks and ages[0] < middle and _is_informed_after(survey, middle):
        return [middle]
    return breaks


def _is_informed_after(survey: Survey, age: float) -> bool:
    older = survey.age > age
    if survey.people is None:
        return bool(older.any())
    positive = survey.people[older] @ survey.prevalence[older]
    negative = survey.people[older].sum() - positive
    return bool(min(positive, negative) >= _FEWEST_OF_EACH_RESULT)


def _errors_of_steps(solution: Solution) -> np.ndarray:
    survey = solution.model.survey
    variances = solution.variances["age_step"] * solution.model.priors["age_step"].sd ** 2
    if survey.tested is not None and survey.design is None:
        variances = variances * dispersion_of(solution)
    return np.sqrt(variances)
