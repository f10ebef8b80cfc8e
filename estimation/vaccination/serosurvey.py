"""R0 from a survey that was made before any vaccination."""

from dataclasses import replace

import numpy as np

from estimation.errors import InputError, NotIdentified
from estimation.infection.checks import misfit
from estimation.infection.fitting.frequentist import to_fit
from estimation.infection.fitting.likelihood import maximise
from estimation.infection.model.curves.constant import Constant
from estimation.infection.model.prevalence import SurveyModel
from estimation.infection.reading.rows import read_survey
from estimation.options import VaccinationOptions
from estimation.results.findings import Findings
from estimation.tables.table import Table

_ANY_YEAR = 2000  # a constant risk does not depend on the survey's year


def r0_from_survey(
    findings: Findings, table: Table, options: VaccinationOptions
) -> tuple[float, np.ndarray | None]:
    life_expectancy, dated = options.life_expectancy, table.has("year") or options.year
    survey, _ = read_survey(table, options if dated else replace(options, year=_ANY_YEAR))
    solution = maximise(SurveyModel.of(survey.subset(np.arange(len(survey))), Constant()))
    try:
        fit = to_fit(solution, "maximum-likelihood", findings.level)
    except NotIdentified as reason:
        raise InputError(f"{table.name} gives no R0: {reason}. Give --r0 instead.") from None
    findings.note_input(table.record())
    findings.record(misfit.overdispersion(solution))
    if (check := misfit.smooth_departure(solution)) is not None:
        doubt = "The risk is not the same at all ages, so this R0 is only a rough summary."
        findings.record(check if check.status == "pass" else replace(check, message=doubt))
    findings.assume(
        "R0 is 1 plus the life expectancy times a constant hazard fitted to the serosurvey by "
        "maximum likelihood. The survey must come from before any vaccination."
    )
    draws = None if fit.draws is None else 1 + life_expectancy * np.exp(fit.draws["level"][:, 0])
    return 1 + life_expectancy * np.exp(fit.centre["level"].item()), draws
