"""The risk between two tests of one cohort: 1 - Q(a + 1) / Q(a), in Mori's notation."""

import numpy as np

from estimation.inference.intervals import critical_value
from estimation.results.findings import Findings
from estimation.survey.model.observation import Observation
from estimation.survey.model.survey import Survey

_HALF_A_CASE = 0.5  # the usual continuity correction, so that a round without positives has error


def repeated_cells(cells: Survey) -> list[tuple[int, int]]:
    """Each cell with the next one of the same birth years, where both have someone negative."""
    birth_years = np.column_stack([cells.year - cells.lower, cells.year - cells.upper]).round(1)
    has_negatives = cells.prevalence < 1
    pairs = []
    for first in range(len(cells)):
        same_cohort = np.flatnonzero((birth_years == birth_years[first]).all(axis=1))
        later = same_cohort[same_cohort > first]
        if len(later) > 0 and has_negatives[first] and has_negatives[later[0]]:
            pairs.append((first, later[0]))
    return pairs


def hazards_between(
    survey: Survey, before: np.ndarray, after: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The hazard a year between pairs of cells, ln(Q before / Q after) / years, and its error.

    Q is the share negative (Mori, Kekkaku 1971). The standard error is by the delta method, with
    the two rounds as independent samples. Without counts it is NaN.
    """
    cells = survey.summed
    negative = 1 - cells.prevalence
    years = cells.year[after] - cells.year[before]
    hazard = np.log(negative[before] / negative[after]) / years
    if cells.people is None:
        return hazard, np.full(len(hazard), np.nan)
    variance_of_log = (cells.prevalence + _HALF_A_CASE / cells.people) / (negative * cells.people)
    variance = (variance_of_log[before] + variance_of_log[after]) * survey.design_effect
    return hazard, np.sqrt(variance) / years


def add_repeat_risks(findings: Findings, survey: Survey, observation: Observation) -> None:
    if not observation.is_perfect:
        findings.skip("repeat-tests", "its ratio assumes a perfect test and no reversion.")
        return
    cells = survey.summed
    pairs = repeated_cells(cells)
    if not pairs:
        findings.skip("repeat-tests", "no cohort was tested twice, as at 6 in 1965 and 7 in 1966.")
        return
    before, after = np.array(pairs).T
    hazard, error = hazards_between(survey, before, after)
    margin = critical_value(findings.level) * error
    findings.add(
        "repeat_risk",
        "repeat-tests",
        estimate=-np.expm1(-hazard),
        lower=-np.expm1(-(hazard - margin)),
        upper=-np.expm1(-(hazard + margin)),
        year=(cells.year[before] + cells.year[after]) / 2,
        age=np.array(cells.age_keys)[before],
    )
    findings.assume(
        "The risk from repeat tests compares a cohort's negative rates, dated between the tests. "
        "Its interval treats the rounds as independent samples, which is cautious if the same "
        "people were tested. A negative value means that prevalence fell."
    )
