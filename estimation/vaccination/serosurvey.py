"""R0 from a survey that was made before any vaccination."""

from dataclasses import replace

import numpy as np

from estimation.curves.constant import Constant
from estimation.errors import InputError, NotIdentified
from estimation.inference.estimate import Estimate
from estimation.messages import Message, flag
from estimation.results.checks import Check
from estimation.results.findings import Findings
from estimation.survey.checks import misfit, plateau, single_rows
from estimation.survey.fitting.frequentist import to_fit
from estimation.survey.fitting.likelihood import Solution, maximise
from estimation.survey.model.observation import Observation
from estimation.survey.model.prevalence import SurveyModel
from estimation.survey.model.survey import Survey
from estimation.survey.reading.rows import SurveyFile
from estimation.tables.groups import Group
from estimation.vaccination.options import VaccinationOptions

R0 = Estimate[np.ndarray]  # of shape (draws,)


def r0_from_survey(
    findings: Findings, read: SurveyFile, options: VaccinationOptions
) -> dict[Group, R0 | None]:
    """For each group. It is None, with a failed check, if the survey cannot be from before."""
    cells = {read.table.group(label): rows for label, rows in read.survey.groups.items()}

    def r0_of_group(group: Group, rows: np.ndarray) -> R0 | None:
        return _r0(findings.for_group(group), read, rows, options.life_expectancy)

    return findings.usable(r0_of_group, cells)


def _r0(
    findings: Findings, read: SurveyFile, rows: np.ndarray, life_expectancy: float
) -> R0 | None:
    """1 + life expectancy x a constant hazard, which is the equilibrium without vaccination."""
    with np.errstate(all="ignore"):
        kept_rows, infants_check = single_rows.infants(read.survey.subset(rows), Observation())
        survey = read.survey.subset(rows[kept_rows])
        read.leave_out_infants(np.setdiff1d(rows, rows[kept_rows]))
        findings.record(infants_check, _before_vaccination(survey))
        solution = maximise(SurveyModel.of(survey, Constant()))
    if any(check.status == "fail" and check.group == findings.group for check in findings.checks):
        return None
    try:
        fit = to_fit(solution, "maximum-likelihood", findings.level)
    except NotIdentified as error:
        raise InputError(
            f"{read.table.name} gives no R0: " + error.reason + ".",
            "Give " + flag("--r0") + " instead.",
        ) from None

    findings.record(_overdispersion(solution), _same_at_all_ages(solution))
    findings.assume(
        "R0 is 1 plus the life expectancy times a constant hazard fitted to the serosurvey by "
        "maximum likelihood. The survey must come from before any vaccination."
    )
    hazard = fit.parameters.map(lambda values: np.exp(values["level"][:, 0]))
    return hazard.map(lambda hazards: 1 + life_expectancy * hazards)


def _before_vaccination(survey: Survey) -> Check | None:
    """Where infection is endemic and nobody is vaccinated, prevalence rises with age."""
    is_flat = plateau.is_flat(survey, Observation())
    if is_flat is None:
        return None
    if not is_flat:
        return Check("plateau", "pass", "Prevalence is not seen to be flat in age.")
    filters = flag("--age-range") + " or " + flag("--where")
    remedy = "Keep only cohorts that were never vaccinated, with " + filters
    message = Message(
        f"Prevalence does not rise with age: it is about {survey.share():.0%} at "
        f"{survey.name_of(np.arange(len(survey)))}. That comes from {plateau.CAUSES}, so this is "
        "no survey of endemic infection from before vaccination, and gives no R0.",
        remedy + "; or give " + flag("--r0") + ".",
    )
    return Check("plateau", "fail", message)


def _overdispersion(solution: Solution) -> Check | None:
    """A survey's check, without its advice to try curves that this analysis does not have."""
    check = misfit.overdispersion(solution)
    if check is None or not check.message.remedy.flags:
        return check
    return replace(check, message=check.message.changed(remedy=""))


def _same_at_all_ages(solution: Solution) -> Check | None:
    """A survey's check of its curve, with what a misfit means for R0."""
    check = misfit.of_curve(solution, misfit.taken_for_scatter(solution, []))
    if check is None or check.status == "pass":
        return check
    message = Message(
        "The risk is not the same at all ages, so this R0 is only a rough summary.",
        "Try a narrower " + flag("--age-range") + ", or give " + flag("--r0") + ".",
    )
    return replace(check, message=message)
