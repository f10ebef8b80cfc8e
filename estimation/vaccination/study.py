"""From the options of `vaccination` to a policy, and each group's R0."""

from dataclasses import dataclass

from estimation.errors import InputError
from estimation.options.declaration import changed_flags
from estimation.options.shared import ReadsTable
from estimation.results.findings import Findings
from estimation.results.runner import Study
from estimation.survey.options import SurveyRows
from estimation.survey.reading.rows import SCHEMA
from estimation.tables.groups import WHOLE
from estimation.tables.read import read_for
from estimation.tables.typed import span
from estimation.vaccination.model import Dose
from estimation.vaccination.options import VaccinationOptions
from estimation.vaccination.reading import parse_dose, parse_r0
from estimation.vaccination.serosurvey import R0, r0_from_survey


@dataclass(frozen=True)
class Plan:
    girls: Dose | None
    boys: Dose | None
    death_rate: float
    childbearing: tuple[float, float]  # exact ages


def read_study(options: VaccinationOptions, findings: Findings) -> Study[Plan, R0 | None]:
    if (options.r0 is None) == (options.serosurvey is None):
        raise InputError("R0 needs one source. Give either --r0 R or --serosurvey FILE.")
    doses = parse_dose(options.girls, "--girls"), parse_dose(options.boys, "--boys")
    youngest, oldest = span(options.childbearing, "--childbearing", "15:49")
    if not 0 <= youngest <= oldest <= 80:
        raise InputError(
            f"--childbearing {options.childbearing} is not within ages 0 to 80. Try 15:49."
        )
    plan = Plan(*doses, 1 / options.life_expectancy, (youngest, oldest + 1))
    if options.serosurvey is not None:
        table = read_for(options, options.serosurvey, SCHEMA, "vaccination --serosurvey")
        groups = r0_from_survey(findings, table, options)
        return Study(plan, groups, table, workers=1, expects_rows=False)
    if changed_flags(options, ReadsTable) or changed_flags(options, SurveyRows):
        raise InputError("The options for reading a file need --serosurvey FILE. Leave them out.")
    assert options.r0 is not None
    estimate, draws = parse_r0(options.r0)
    uncertain = "exact" if draws is None else "log-normal, with the median and SD given"
    findings.assume(f"R0 is {estimate:g}, taken as {uncertain}.")
    return Study(plan, {WHOLE: (estimate, draws)})
