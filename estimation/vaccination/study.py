"""From the options of `vaccination` to a policy, and each group's R0."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from estimation.errors import InputError
from estimation.inference.estimate import Estimate
from estimation.inference.intervals import standard_draws
from estimation.limits import MAX_AGE
from estimation.messages import blank, flag
from estimation.options.declaration import changed_flags
from estimation.options.shared import ReadsTable
from estimation.results.findings import Findings
from estimation.results.runner import Study
from estimation.survey.options import SurveyRows
from estimation.survey.reading.proposers import attempt_survey
from estimation.survey.reading.rows import ANY_YEAR, read_survey
from estimation.tables.groups import WHOLE
from estimation.tables.read import asking_all
from estimation.tables.typed import joined_numbers, span
from estimation.vaccination.model import Dose
from estimation.vaccination.options import VaccinationOptions
from estimation.vaccination.serosurvey import R0, r0_from_survey

# Both are our judgement.
OLDEST_REPORTED = 80
_HIGHEST_R0 = 1000


@dataclass(frozen=True)
class Plan:
    girls: Dose | None
    boys: Dose | None
    death_rate: float  # a year
    childbearing: tuple[float, float]  # exact ages


def read_study(options: VaccinationOptions, findings: Findings) -> Study[Plan, R0 | None]:
    serosurvey_option = blank("--serosurvey", "FILE")
    if (options.r0 is None) == (options.serosurvey is None):
        remedy = "Give either " + blank("--r0", "R") + " or " + serosurvey_option + "."
        raise InputError("R0 needs one source.", remedy)
    plan = Plan(
        girls=_parse_dose(options.girls, "--girls"),
        boys=_parse_dose(options.boys, "--boys"),
        death_rate=1 / options.life_expectancy,
        childbearing=_childbearing_ages(options),
    )

    if options.serosurvey is not None:
        before_the_file = ("vaccination", "--serosurvey")
        table = attempt_survey(
            options, options.serosurvey, *before_the_file, needs_year=False
        ).table
        if not (table.has("year") or table.has("birth_year") or options.year):
            options = replace(options, year=ANY_YEAR)  # a constant risk does not depend on it
        with asking_all(table):
            read = read_survey(table, options)
        groups = r0_from_survey(findings, read, options)
        return Study(
            plan, groups, read.table, workers=1, mixtures=read.mixtures, expects_rows=False
        )

    if changed_flags(options, ReadsTable) or changed_flags(options, SurveyRows):
        finding = "The options for reading a file need " + serosurvey_option + "."
        raise InputError(finding, "Leave them out.")
    assert options.r0 is not None
    r0 = _parse_r0(options.r0)
    taken_as = "exact" if r0.draws is None else "log-normal, with the median and SD given"
    findings.assume(f"R0 is {r0.centre.item():g}, taken as {taken_as}.")
    return Study(plan, {WHOLE: r0})


def _parse_dose(given: str | Sequence[float] | None, option: str) -> Dose | None:
    if given is None:
        return None
    text, numbers = joined_numbers(given)
    if len(numbers) == 2:
        age, coverage = numbers
        if 0 <= age <= MAX_AGE and 0 <= coverage <= 1:
            return Dose(age, coverage)
    raise InputError(
        flag(option, text) + f" is not AGE:COVERAGE, with an age from 0 to {MAX_AGE} and a "
        "coverage from 0 to 1.",
        "For 90% at age 14, write 14:0.9.",
    )


def _childbearing_ages(options: VaccinationOptions) -> tuple[float, float]:
    """Exact ages, from the completed ones that are given."""
    youngest, oldest = span(options.childbearing, "--childbearing", "15:49")
    if not 0 <= youngest <= oldest <= OLDEST_REPORTED:
        given = flag("--childbearing", options.childbearing)
        raise InputError(given + f" is not within ages 0 to {OLDEST_REPORTED}.", "Try 15:49.")
    return youngest, oldest + 1


def _parse_r0(given: float | str | Sequence[float]) -> R0:
    text, numbers = joined_numbers(given)
    if len(numbers) == 1:
        numbers.append(0.0)
    if len(numbers) == 2:
        r0, sd = numbers
        if 0 < r0 <= _HIGHEST_R0 and 0 <= sd <= r0:
            draws = _log_normal_draws(r0, sd) if sd > 0 else None
            return Estimate(np.array([r0]), draws)
    raise InputError(
        flag("--r0", text) + f" is not a positive number up to {_HIGHEST_R0}.",
        "Write it like 7, or like 7:1.5 with an SD that is no larger than R0.",
    )


def _log_normal_draws(median: float, sd: float) -> np.ndarray:
    """Evenly spread draws with this median and SD.

    With w = exp(variance of the logarithm), (sd / median)^2 = w (w - 1), which is solved for w.
    """
    w = (1 + math.sqrt(1 + 4 * (sd / median) ** 2)) / 2
    log_sd = math.sqrt(math.log(w))
    return median * np.exp(log_sd * standard_draws(1)[:, 0])
