"""`estimate vaccination`."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from estimation.analyses import options as o
from estimation.analyses.entry import analysis
from estimation.errors import InputError
from estimation.infection import diagnostics
from estimation.infection.fitting.frequentist import to_fit
from estimation.infection.fitting.likelihood import maximise
from estimation.infection.plan import Plan
from estimation.infection.reading import SCHEMA, Selection, read_survey
from estimation.inference.checks import NotIdentified
from estimation.inference.findings import Findings
from estimation.inference.result import Result
from estimation.tables.read import read_table
from estimation.tables.source import TableLike
from estimation.tables.table import Table
from estimation.tables.typed import span
from estimation.vaccination.analysis import Setting, analyse, parse_dose, parse_r0

_ANY_YEAR = 2000  # a constant risk does not depend on the survey's year


@analysis("vaccination")
def assess_vaccination(
    *,
    life_expectancy: Annotated[float, Field(ge=1, le=125)],
    r0: float | str | list[float] | None = None,
    girls: str | list[float] | None = None,
    boys: str | list[float] | None = None,
    childbearing: str = "15:49",
    serosurvey: TableLike | None = None,
    exact_ages: bool = False,
    columns: Mapping[str, str] | None = None,
    reading: Mapping[str, str] | None = None,
    level: o.Level = 0.95,
    seed: o.Seed = 1,
) -> Result:
    """Find who stays susceptible to rubella under a lasting vaccination policy.

    `girls` and `boys` are "AGE:COVERAGE" or a pair. `r0` is a number or "R0:SD"; or it comes from
    a `serosurvey` made before any vaccination.

    >>> result = assess_vaccination(r0=7, life_expectancy=80, girls="14:0.9")
    >>> result.estimates.query("quantity == 'force_of_infection'").estimate.round(7).item()
    0.0609113
    """
    if (r0 is None) == (serosurvey is None):
        raise InputError("R0 needs one source. Give either --r0 R or --serosurvey FILE.")
    doses = parse_dose(girls, "--girls"), parse_dose(boys, "--boys")
    youngest, oldest = span(childbearing, "--childbearing", "15:49")
    if not 0 <= youngest <= oldest <= 80:
        raise InputError(f"--childbearing {childbearing} is not within ages 0 to 80. Try 15:49.")
    findings = Findings(level)
    settings: dict[str, Any] = {}
    if serosurvey is not None:
        table = read_table(serosurvey, SCHEMA, columns, (), o.reading_of(reading))
        estimate, draws = _r0_from_survey(findings, table, exact_ages, life_expectancy)
        settings["input"] = table.record()
    elif columns or reading or exact_ages:
        raise InputError("The options for reading a file need --serosurvey FILE. Leave them out.")
    else:
        assert r0 is not None
        estimate, draws = parse_r0(r0)
        uncertain = "exact" if draws is None else "log-normal, with the median and SD given"
        findings.assume(f"R0 is {estimate:g}, taken as {uncertain}.")
    setting = Setting(estimate, draws, 1 / life_expectancy, (youngest, oldest + 1))
    analyse(findings, setting, *doses)
    return findings.result(**settings)


def _r0_from_survey(
    findings: Findings, table: Table, exact_ages: bool, life_expectancy: float
) -> tuple[float, np.ndarray | None]:
    selection = Selection(None if table.has("year") else _ANY_YEAR, exact_ages=exact_ages)
    survey, _ = read_survey(table, selection)
    solution = maximise(Plan().model(survey.subset(np.arange(len(survey))), "constant"))
    try:
        fit = to_fit(solution, "maximum-likelihood", findings.level)
    except NotIdentified as reason:
        raise InputError(f"{table.name} gives no R0: {reason}. Give --r0 instead.") from None
    findings.note_input(table.record())
    findings.record(diagnostics.overdispersion(solution))
    if (check := diagnostics.misfit(solution)) is not None:
        doubt = "The risk is not the same at all ages, so this R0 is only a rough summary."
        findings.record(check if check.status == "pass" else replace(check, message=doubt))
    findings.assume(
        "R0 is 1 plus the life expectancy times a constant hazard fitted to the serosurvey by "
        "maximum likelihood. The survey must come from before any vaccination."
    )
    draws = None if fit.draws is None else 1 + life_expectancy * np.exp(fit.draws["level"][:, 0])
    return 1 + life_expectancy * np.exp(fit.centre["level"].item()), draws
