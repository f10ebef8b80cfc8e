"""From a survey's options to each group's rows, and the plan for fitting them."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from estimation.eradication.fitted import Projection, outlooks_of
from estimation.eradication.scenarios import Outlook
from estimation.errors import InputError
from estimation.inference.model import Settings
from estimation.messages import flag
from estimation.options.declaration import changed_flags, part_of
from estimation.results.findings import Findings
from estimation.results.runner import Study
from estimation.survey.checks import single_rows
from estimation.survey.model.factors import FactorSurvey
from estimation.survey.model.readings import Readings
from estimation.survey.model.survey import Survey
from estimation.survey.options import SurveyFuture, SurveyOptions
from estimation.survey.plan import Plan
from estimation.survey.reading.accuracy import parse_observation
from estimation.survey.reading.proposers import attempt_survey
from estimation.survey.reading.rows import read_survey
from estimation.tables.read import asking_all
from estimation.tables.whose_population import given_population, populations_of_groups


@dataclass(frozen=True)
class GroupSurvey:
    """One group's rows to fit, and the measurements behind their results if it has any."""

    survey: Survey
    readings: Readings | None
    rows: np.ndarray  # their places in the survey of all groups
    whole: Survey  # of all groups
    factors: FactorSurvey | None


def read_study(options: SurveyOptions, findings: Findings) -> Study[Plan, GroupSurvey]:
    test = parse_observation(options.sensitivity, options.specificity, options.reversion)
    table = attempt_survey(options, options.data, options.command).table
    population = given_population(table, options)
    changed = changed_flags(options, SurveyFuture)
    if changed and population is None and not table.country_columns:
        raise InputError(
            flag(changed[0]) + " needs a population.",
            "Add " + flag("--country") + " or " + flag("--population") + ".",
        )
    with asking_all(table):
        read = read_survey(table, options, options.adjust)
    table = read.table
    survey = read.survey
    readings = read.readings
    if options.mirror_at is not None and (readings is None or readings.unit != "mm"):
        raise InputError(
            f"{table.name} has no indurations in use.", "Leave out " + flag("--mirror-at") + "."
        )

    project = None
    if population is not None or changed:
        future = part_of(options, SurveyFuture)
        outlook = partial(Outlook, settings=Settings.of(options), future=future, at=options.at)
        outlooks = outlooks_of(populations_of_groups(table, population), outlook, table.note)
        project = Projection(outlooks, future.flat_before)
    plan = replace(Plan.of(options, survey, test, project), mixes_risks=bool(read.mixtures))

    groups = {}
    for label, rows in survey.groups.items():
        with np.errstate(all="ignore"):
            kept, check = single_rows.infants(survey.subset(rows), test, plan.names_curves)
        findings.for_group(label).record(check)
        fitted_rows = rows[kept]
        if len(fitted_rows) < len(rows):
            read.leave_out_infants(np.setdiff1d(rows, fitted_rows))
        group_survey = survey.subset(fitted_rows)
        group_readings = None if readings is None else readings.like(group_survey)
        factors = _factors_of(read.factors, group_survey, findings.for_group(label))
        groups[table.group(label)] = GroupSurvey(
            group_survey, group_readings, fitted_rows, survey, factors
        )

    settings: dict[str, Any] = {}
    if readings is not None:
        settings["assay"] = {
            "unit": readings.unit,
            "cutoff": readings.cutoff,
            "zone": readings.zone,
        }
    return Study(plan, groups, table, _asked_for(options), settings, options.workers, read.mixtures)


def _factors_of(
    everyone: FactorSurvey | None, group: Survey, findings: Findings
) -> FactorSurvey | None:
    """Those of one group's survey, which may have lost its infants."""
    if everyone is None:
        return None
    parted = everyone.survey
    in_group = (parted.group == group.group[0]) & (parted.age >= group.age.min())
    if not in_group.any():
        finding = "Nobody here has a value for every risk factor, so there are no risk ratios."
        findings.check("risk_factors", "warn", finding)
        return None
    return everyone.subset(np.flatnonzero(in_group))


def _asked_for(options: SurveyOptions) -> list[str]:
    asked = list(options.methods or ())
    if options.repeat_tests:
        asked.append("repeat-tests")
    if options.mirror_at:
        asked.append("mirror")
    return asked
