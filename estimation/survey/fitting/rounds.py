"""Each round's own risk, dated at the middle of its lives, and the decline between rounds."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from estimation.curves.base import risk_of
from estimation.curves.constant import Constant
from estimation.inference.intervals import critical_value
from estimation.inference.priors import slices
from estimation.results.findings import Findings
from estimation.survey.fitting import noise, scatter
from estimation.survey.fitting.likelihood import maximise
from estimation.survey.fitting.no_positives import upper_log_hazard
from estimation.survey.fitting.search import Solution
from estimation.survey.model.observation import Observation
from estimation.survey.model.prevalence import SurveyModel
from estimation.survey.model.survey import Survey
from estimation.survey.outputs.rows import add_share

# These are our judgement.
_FEWEST_OF_EACH_RESULT = 5  # in a round, for its log hazard to be nearly normal
_LEAST_YEARS_APART = 2
_SIDES = np.array([0, -1, 1])  # an estimate, and its lower and upper limits


@dataclass(frozen=True)
class AverageHazard:
    """One constant hazard through some rows, by maximum likelihood."""

    solution: Solution

    @classmethod
    def of(cls, survey: Survey, test: Observation) -> "AverageHazard":
        if len(survey.cells) == 1:  # the classic risk takes everyone to be of the middle age
            survey = replace(survey, lower=survey.age, upper=survey.age)
        return cls(maximise(SurveyModel.of(survey, Constant(), observation=test)))

    @property
    def log(self) -> float:
        return self.solution.point["level"].item()

    def _of_level(self, by_score: np.ndarray) -> np.ndarray:
        priors = self.solution.model.priors
        return by_score[slices(priors)["level"]] * priors["level"].sd

    @property
    def influence(self) -> np.ndarray:
        """How far the log hazard moves per unit of each row's prevalence, of shape (1, rows)."""
        return self._of_level(self.solution.influence)

    @property
    def by_test(self) -> np.ndarray:
        """How far it moves with one SD of each uncertain property of the test."""
        return self._of_level(np.linalg.inv(self.solution.information) * self.solution.penalised)

    def risk(self, level: float) -> np.ndarray:
        """The annual risk, and its lower and upper limits."""
        solution = self.solution
        survey = solution.model.survey
        if survey.tested is not None and not survey.prevalence.any():
            return np.array([0, 0, risk_of(upper_log_hazard(solution.model, level))])
        if solution.undetermined:
            return np.full(3, np.nan)
        variance = noise.covariance(solution, self.influence, level)
        if variance is None:
            return np.array([risk_of(self.log), np.nan, np.nan])
        error = np.sqrt(variance.item() + (self.by_test**2).sum())
        return risk_of(self.log + _SIDES * critical_value(level) * error)


@dataclass(frozen=True)
class Rounds:
    survey: Survey
    test: Observation

    @cached_property
    def hazards(self) -> list[AverageHazard]:
        parts = map(self.survey.subset, self.survey.rounds.values())
        return [AverageHazard.of(part, self.test) for part in parts]

    @property
    def dated(self) -> np.ndarray:
        return np.array([self.survey.mid_life(rows) for rows in self.survey.rounds.values()])

    @cached_property
    def can_be_compared(self) -> bool:
        survey = self.survey
        if survey.round is None or survey.in_one_year or np.ptp(self.dated) < _LEAST_YEARS_APART:
            return False
        for rows in survey.rounds.values():
            rarer = min(survey.share(rows), 1 - survey.share(rows))
            people = np.inf if survey.people is None else survey.people[rows].sum()
            if rarer == 0 or rarer * people < _FEWEST_OF_EACH_RESULT:
                return False
        return not any(hazard.solution.undetermined for hazard in self.hazards)

    def _sampling_covariance(self, level: float) -> np.ndarray | None:
        """Of the rounds' log hazards, which are correlated where schools are visited again."""
        survey = self.survey
        influence = np.zeros((len(self.hazards), len(survey)))
        fitted = np.zeros(len(survey))
        leverage = np.zeros(len(survey))
        for number, rows in enumerate(survey.rounds.values()):
            hazard = self.hazards[number]
            influence[number, rows] = hazard.influence[0]
            fitted[rows] = hazard.solution.fitted
            leverage[rows] = hazard.solution.leverage
        return scatter.sampling_covariance(survey, fitted, influence, leverage, level)

    def decline(self, level: float) -> np.ndarray:
        """The yearly decline along a line through the log hazards, and its limits."""
        logs = np.array([hazard.log for hazard in self.hazards])
        line = np.column_stack([np.ones(len(logs)), self.dated - self.dated.mean()])
        sampling = self._sampling_covariance(level)
        is_known = sampling is not None or len(logs) >= noise.FEWEST_ROUNDS
        if sampling is None:
            sampling = np.zeros((len(logs), len(logs)))
        variances = np.diag(sampling)

        weights = np.ones(len(logs))
        for _ in range(2):  # first by least squares, and then by each round's whole variance
            estimator = np.linalg.solve(line.T * weights @ line, line.T * weights)
            operator = np.eye(len(logs)) - line @ estimator
            between = noise.between_rounds(operator @ logs, operator, variances, level)
            if variances.all():
                weights = 1 / (variances + between.estimated)

        slope = estimator[1]
        by_test = slope @ np.vstack([hazard.by_test for hazard in self.hazards])
        variance = slope @ sampling @ slope + between.added * slope @ slope + by_test @ by_test
        margin = critical_value(level) * np.sqrt(variance) if is_known else np.nan
        return -np.expm1(slope @ logs + np.array([0, margin, -margin]))


def add_rounds(findings: Findings, rounds: Rounds, leads: bool) -> None:
    """What each round observed. Those that lead or are alike get their risks and decline."""
    survey = rounds.survey
    if survey.round is None:
        return
    are_compared = leads or survey.has_like_rounds
    listed = []
    for number, (year, rows) in enumerate(survey.rounds.items()):
        part = survey.subset(rows)
        design = part.design
        correlation = None if design is None else design.intraclass_correlation()
        if correlation is not None:
            findings.add("icc", "design", correlation, year=year)
        if are_compared:
            add_share(findings, survey, rows, year=year, age=None)
            risk = rounds.hazards[number].risk(findings.level)
            if np.isfinite(risk[0]):
                findings.add("round_risk", "design", *risk, year=year)
        listed.append(
            {
                "year": year,
                "dated": round(part.mid_life(), 3),
                "youngest": part.lower.min(),
                "oldest": part.upper.max(),
                "tested": np.nan if part.counts is None else part.counts.sum(),
                "clusters": len(design.copies) if design and design.clustered else np.nan,
            }
        )
    findings.table("rounds", {key: [entry[key] for entry in listed] for key in listed[0]})
    if are_compared and rounds.can_be_compared:
        findings.add("decline_between_rounds", "design", *rounds.decline(findings.level))
        findings.assume(
            "Each round's risk is that of one constant hazard through its rows, dated at the "
            "middle of its people's lives. The decline between rounds is that of a line through "
            "the logs of those hazards."
        )
