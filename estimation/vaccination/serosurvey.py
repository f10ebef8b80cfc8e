"""R0 from a survey that was made before any vaccination."""

from dataclasses import replace

import numpy as np

from estimation.curves.constant import Constant
from estimation.errors import InputError, NotIdentified
from estimation.messages import Message
from estimation.results.checks import Check
from estimation.results.findings import Findings
from estimation.survey.checks import misfit, plateau, single_rows
from estimation.survey.fitting.frequentist import to_fit
from estimation.survey.fitting.likelihood import maximise
from estimation.survey.model.observation import Observation
from estimation.survey.model.prevalence import SurveyModel
from estimation.survey.model.survey import Survey
from estimation.survey.reading.rows import read_survey
from estimation.tables.groups import Group
from estimation.tables.table import Table
from estimation.vaccination.options import VaccinationOptions

_ANY_YEAR = 2000  # a constant risk does not depend on the survey's year


R0 = tuple[float, np.ndarray | None]  # and its draws


def r0_from_survey(
    findings: Findings, table: Table, options: VaccinationOptions
) -> dict[Group, R0 | None]:
    """For each group. It is None, with a failed check, if the survey cannot be from before."""
    dated = table.has("year") or table.has("birth_year") or options.year
    survey, _ = read_survey(table, options if dated else replace(options, year=_ANY_YEAR))

    def r0(group: str, own: Survey) -> R0 | None:
        return _r0(findings.for_group(group), own, table.name, options.life_expectancy)

    return findings.usable(
        r0, {table.group(group): survey.subset(rows) for group, rows in survey.groups.items()}
    )


def _r0(findings: Findings, survey: Survey, file: str, life_expectancy: float) -> R0 | None:
    with np.errstate(all="ignore"):
        kept, check = single_rows.infants(survey, Observation())
        survey = survey.subset(kept)
        findings.record(check, _before_vaccination(survey))
        solution = maximise(SurveyModel.of(survey, Constant()))
    if any((check.status, check.group) == ("fail", findings.group) for check in findings.checks):
        return None
    try:
        fit = to_fit(solution, "maximum-likelihood", findings.level)
    except NotIdentified as reason:
        raise InputError(f"{file} gives no R0: {reason}. Give --r0 instead.") from None
    if check := misfit.overdispersion(solution):
        findings.record(replace(check, message=check.message.changed(remedy="")))
    if check := misfit.of_curve(solution, misfit.taken_for_scatter(solution, [])):
        doubt = (
            "The risk is not the same at all ages, so this R0 is only a rough summary. Try a "
            "narrower --age-range, or give --r0."
        )
        findings.record(check if check.status == "pass" else replace(check, message=Message(doubt)))
    findings.assume(
        "R0 is 1 plus the life expectancy times a constant hazard fitted to the serosurvey by "
        "maximum likelihood. The survey must come from before any vaccination."
    )
    draws = (
        None
        if fit.parameters.draws is None
        else 1 + life_expectancy * np.exp(fit.parameters.draws["level"][:, 0])
    )
    return 1 + life_expectancy * np.exp(fit.centre["level"].item()), draws


def _before_vaccination(survey: Survey) -> Check | None:
    """Where infection is endemic and nobody is vaccinated, prevalence rises with age."""
    if (flat := plateau.is_flat(survey, Observation())) is None:
        return None
    if not flat:
        return Check("plateau", "pass", "Prevalence is not seen to be flat in age.")
    message = (
        f"Prevalence does not rise with age: it is about {survey.share():.0%} at "
        f"{survey.name_of(np.arange(len(survey)))}. That comes from {plateau.CAUSES}, so this is "
        "no survey of endemic infection from before vaccination, and gives no R0. Keep only "
        "cohorts that were never vaccinated, with --age-range or --where; or give --r0."
    )
    return Check("plateau", "fail", message)
