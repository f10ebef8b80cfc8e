"""The risk between two tests of one cohort: 1 - Q(a + 1) / Q(a), in Mori's notation."""

import numpy as np

from estimation.inference.intervals import critical_value
from estimation.results.findings import Findings
from estimation.survey.model.observation import Observation
from estimation.survey.model.survey import Survey


def add_repeat_risks(findings: Findings, survey: Survey, observation: Observation) -> None:
    if not observation.is_perfect:
        findings.skip("repeat-tests", "its ratio assumes a perfect test and no reversion.")
        return
    cells = survey.summed
    negative = 1 - cells.prevalence
    cohorts = np.column_stack([cells.year - cells.lower, cells.year - cells.upper]).round(1)
    pairs = []
    for first in range(len(cells)):
        later = np.flatnonzero((cohorts == cohorts[first]).all(axis=1))
        pairs += [(first, second) for second in later[later > first][:1] if negative[second] > 0]
    if not (pairs := [pair for pair in pairs if negative[pair[0]] > 0]):
        findings.skip("repeat-tests", "no cohort was tested twice, as at 6 in 1965 and 7 in 1966.")
        return
    before, after = np.array(pairs).T
    gap = cells.year[after] - cells.year[before]
    hazard, half = np.log(negative[before] / negative[after]) / gap, np.nan
    if cells.people is not None:
        variance = (cells.prevalence + 0.5 / cells.people) / (negative * cells.people)
        error = np.sqrt((variance[before] + variance[after]) * survey.design_effect) / gap
        half = critical_value(findings.level) * error
    findings.add(
        "repeat_risk",
        "repeat-tests",
        *(-np.expm1(-(hazard + shift)) for shift in (0, -half, half)),
        year=(cells.year[before] + cells.year[after]) / 2,
        age=np.array(cells.age_keys)[before],
    )
    findings.assume(
        "The risk from repeat tests compares a cohort's negative rates, dated between the tests. "
        "Its interval treats the rounds as independent samples, which is cautious if the same "
        "people were tested. A negative value means that prevalence fell."
    )
