"""The table with which a survey's report starts: who was tested, and what share was positive.

Its rows go into the result's table `shares`. There `by` is one of the kinds of share, or the
name of a column, and `level` is the age group or the column's value.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import chdtrc, ndtr

from estimation.inference.arrays import NUMPY
from estimation.inference.estimate import Estimate
from estimation.inference.intervals import critical_value, standard_draws
from estimation.inference.priors import from_scores
from estimation.results.findings import Findings
from estimation.survey.choice.kinds import AGE_GROUPS, ALL
from estimation.survey.model.age_groups import AgeGroups
from estimation.survey.model.factors import Breakdown
from estimation.survey.model.observation import Observation
from estimation.survey.model.survey import Survey
from estimation.survey.outputs.rows import ObservedShare, observed_share
from estimation.tables.numbers import is_number, parse_number


@dataclass(frozen=True)
class ShareTable:
    """Gathers the rows of one group's table."""

    findings: Findings
    test: Observation
    method: str = "design"

    def add(
        self,
        by: str,
        level: str,
        year: float | None,
        share: ObservedShare,
        people: Survey | None = None,
        rows: np.ndarray | slice = slice(None),
    ) -> None:
        """Add one share, which is of these `rows` of the survey `people`."""
        entry: dict[str, Any] = {"by": by, "level": level, "method": self.method}
        entry["year"] = math.nan if year is None else year
        entry |= dict.fromkeys(("mean_age", "tested", "positive"), math.nan)
        if people is not None:
            entry["mean_age"] = people.mean_age(rows)
        if people is not None and people.counts is not None:
            entry["tested"] = people.counts[rows].sum()
            if people.positives is not None:
                entry["positive"] = people.positives[rows].sum()
        entry |= {"estimate": share.share, "lower": share.lower, "upper": share.upper}
        if self.test.errs:
            names = ("corrected_lower", "corrected", "corrected_upper")
            level_of_interval = self.findings.level
            limits = corrected(share, self.test, level_of_interval).interval(level_of_interval)
            entry |= zip(names, limits, strict=True)
        self.findings.table("shares", {name: [value] for name, value in entry.items()})

    def observe(
        self, by: str, level: str, year: float | None, survey: Survey, rows: np.ndarray
    ) -> ObservedShare:
        share = observed_share(survey, rows, self.findings.level)
        self.add(by, level, year, share, survey, rows)
        return share

    def add_corrected(self, share: ObservedShare, **keys: Any) -> None:
        if self.test.errs:
            infected = corrected(share, self.test, self.findings.level)
            self.findings.report("corrected_prevalence", "design", infected, **keys)
            self.findings.assume(
                "The corrected prevalence is (positive + specificity - 1) / (sensitivity + "
                "specificity - 1), kept within 0 and 1. It does not allow for reversion."
            )


def add_shares(
    findings: Findings,
    survey: Survey,
    ages: AgeGroups,
    test: Observation,
    breakdowns: Sequence[Breakdown] = (),
) -> None:
    """Add the share positive in all, in each round, in each age group, and by each column."""
    table = ShareTable(findings, test)
    rounds = survey.rounds
    has_total = survey.counts is not None
    if len(rounds) > 1 and has_total:
        everyone = table.observe(ALL, "", None, survey, np.arange(len(survey)))
        table.add_corrected(everyone, age=None)
    by_age = ages.rows(survey)
    for year, of_round in rounds.items():
        if has_total or len(of_round) == 1:
            table.add_corrected(table.observe(ALL, "", year, survey, of_round), year=year, age=None)
        for band, of_age in by_age.items():
            rows = np.intersect1d(of_round, of_age)
            if len(rows):
                share = table.observe(AGE_GROUPS, band.label, year, survey, rows)
                findings.add(
                    "age_group_prevalence", "design", *share[:3], year=year, age=band.label
                )
                table.add_corrected(share, year=year, age=band.label)
    for breakdown in breakdowns if has_total else ():
        _add_breakdown(table, breakdown)
    latest = list(rounds.values())[-1]
    findings.table("ages_differ", {"p": [p_of_ages(survey.subset(latest), ages)]})


def _add_breakdown(table: ShareTable, breakdown: Breakdown) -> None:
    """The levels of a risk factor also get rows of estimates, under the labels of their ratios."""
    findings = table.findings
    levels = sorted(set(breakdown.values), key=str.casefold)
    if all(map(is_number, levels)):
        levels.sort(key=parse_number)
    for level in levels:
        rows = np.flatnonzero(breakdown.values == level)
        share = table.observe(breakdown.column, level, None, breakdown.survey, rows)
        if breakdown.was_asked:
            label = ", ".join(filter(None, [findings.group, f"{breakdown.column}={level}"]))
            findings.for_group(label).add("observed_prevalence", "design", *share[:3], age=None)


def corrected(share: ObservedShare, test: Observation, level: float) -> Estimate[np.ndarray]:
    """Rogan and Gladen's share infected, with its limits (Am J Epidemiol 1978).

    The limits carry the share's own error, and that of any validation study.
    """
    priors = test.priors()
    scores = np.vstack([np.zeros(1 + len(priors)), standard_draws(1 + len(priors))])
    margins = np.where(scores[:, 0] > 0, share.upper - share.share, share.share - share.lower)
    positive = share.share + np.nan_to_num(margins) * scores[:, 0] / critical_value(level)
    drawn = test.uncertain(from_scores(priors, scores[:, 1:]), NUMPY)
    sensitivity = np.ravel(drawn.get("sensitivity", test.sensitivity))
    specificity = np.ravel(drawn.get("specificity", test.specificity))
    infected = ((positive + specificity - 1) / (sensitivity + specificity - 1)).clip(0, 1)
    return Estimate(infected[:1], None if math.isnan(share.lower) else infected[1:])


def z_of_age_trend(survey: Survey) -> float:
    """Cochran and Armitage's test of a rise with age, within rounds. It follows any design."""
    if survey.people is None:
        return math.nan
    age = survey.age.copy()
    usual = np.zeros(len(survey))
    for rows in survey.rounds.values():
        age[rows] -= survey.mean_age(rows)
        usual[rows] = survey.share(rows)
    variance = (survey.size * usual * (1 - usual)) @ age**2
    if survey.design is not None:
        variance = max(variance, survey.design.covariance(usual, age[:, None]).item())
    score = (survey.size * (survey.prevalence - usual)) @ age
    return float(score / variance**0.5) if variance > 0 else math.nan


def p_of_ages(survey: Survey, ages: AgeGroups) -> float:
    """Test whether prevalence changes with age: by a trend, or between the age groups.

    The smaller of the two p-values is doubled. The result is NaN where no test can be made.
    """
    groups = list(ages.rows(survey).values())
    if survey.counts is None or len(groups) < 2 or survey.all_results_alike:
        return math.nan
    usual = survey.share()
    squares = sum(survey.size[rows].sum() * (survey.share(rows) - usual) ** 2 for rows in groups)
    between = chdtrc(len(groups) - 1, squares / (usual * (1 - usual) * survey.design_effect))
    return float(min(2 * np.fmin(between, 2 * ndtr(-abs(z_of_age_trend(survey)))), 1))
