"""`estimate vaccination`."""

from typing import Any

from estimation.analyses.entry import analysis
from estimation.errors import InputError
from estimation.infection.reading.rows import SCHEMA
from estimation.options import VaccinationOptions
from estimation.options.declaration import changed_flags
from estimation.options.shared import ReadsTable
from estimation.options.survey import SurveyRows
from estimation.results.findings import Findings
from estimation.results.record import Record
from estimation.tables.read import read_for
from estimation.tables.typed import span
from estimation.vaccination.analysis import Setting, analyse
from estimation.vaccination.reading import parse_dose, parse_r0
from estimation.vaccination.serosurvey import r0_from_survey


@analysis(VaccinationOptions)
def assess_vaccination(options: VaccinationOptions) -> Record:
    """Find who stays susceptible to rubella under a lasting vaccination policy.

    With the death rate m = 1 / life expectancy, and sex j vaccinated at age A(j) with coverage
    v(j), the force of infection L solves m - (m / 2) sum v(j) exp(-(L + m) A(j)) = (L + m) / R0.
    The share susceptible at age a is exp(-L a), times 1 - v(j) from age A(j).

    >>> result = assess_vaccination(r0=7, life_expectancy=80, girls=(14, 0.9))
    >>> result.estimates.query("quantity == 'force_of_infection'").estimate.round(7).item()
    0.0609113
    """
    if (options.r0 is None) == (options.serosurvey is None):
        raise InputError("R0 needs one source. Give either --r0 R or --serosurvey FILE.")
    doses = parse_dose(options.girls, "--girls"), parse_dose(options.boys, "--boys")
    youngest, oldest = span(options.childbearing, "--childbearing", "15:49")
    if not 0 <= youngest <= oldest <= 80:
        raise InputError(
            f"--childbearing {options.childbearing} is not within ages 0 to 80. Try 15:49."
        )
    findings = Findings(options.level)
    settings: dict[str, Any] = {}
    if options.serosurvey is not None:
        table = read_for(options, options.serosurvey, SCHEMA, "vaccination --serosurvey")
        found = r0_from_survey(findings, table, options)
        settings["input"] = table.record()
    elif changed_flags(options, ReadsTable) or changed_flags(options, SurveyRows):
        raise InputError("The options for reading a file need --serosurvey FILE. Leave them out.")
    else:
        assert options.r0 is not None
        estimate, draws = parse_r0(options.r0)
        uncertain = "exact" if draws is None else "log-normal, with the median and SD given"
        findings.assume(f"R0 is {estimate:g}, taken as {uncertain}.")
        found = {"": (estimate, draws)}
    for group, r0 in found.items():
        if r0 is not None:
            setting = Setting(*r0, 1 / options.life_expectancy, (youngest, oldest + 1))
            analyse(findings.for_group(group), setting, *doses)
    return findings.result(expects_rows=False, **settings)
