"""From a survey's options to each group's rows, and the plan for fitting them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from estimation.eradication.fitted import Projection, outlooks_of
from estimation.eradication.scenarios import Outlook, has_all_ages
from estimation.errors import InputError
from estimation.inference.model import Settings
from estimation.messages import flag
from estimation.options.declaration import changed_flags, part_of
from estimation.results.findings import Findings
from estimation.results.runner import Study
from estimation.survey.checks import single_rows
from estimation.survey.fitting.induration import Indurations
from estimation.survey.model.age_groups import AgeGroups, given_groups, usual_groups
from estimation.survey.model.factors import Breakdown, FactorSurvey
from estimation.survey.model.parts import Parts
from estimation.survey.model.readings import Readings
from estimation.survey.model.survey import Survey
from estimation.survey.model.titres import Titres
from estimation.survey.options import SurveyFuture, SurveyOptions
from estimation.survey.plan import Plan
from estimation.survey.reading.accuracy import parse_observation
from estimation.survey.reading.proposers import attempt_survey
from estimation.survey.reading.rows import read_survey
from estimation.tables.groups import Group
from estimation.tables.population import Population
from estimation.tables.read import asking_all
from estimation.tables.whose_population import given_population, populations_of_groups


@dataclass(frozen=True)
class GroupSurvey:
    """One group's rows to fit, and the measurements behind their results if it has any."""

    survey: Survey
    readings: Readings | None
    rows: np.ndarray  # their places in the survey of all groups
    whole: Survey  # of all groups
    everyone: Survey  # the same, with weights that are not scaled group by group
    ages: AgeGroups
    factors: FactorSurvey | None
    breakdowns: Sequence[Breakdown] = ()
    by_sex: Breakdown | None = None
    population: Population | None = None
    titres: Titres | None = None
    parts: Parts | None = None
    indurations: Indurations | None = None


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
        read = read_survey(
            table, options, options.adjust, options.design_effect, needs_sex=population is not None
        )
    table = read.table
    survey = read.survey
    readings = read.readings
    has_sizes = readings is not None and readings.unit == "mm"
    _check_options_of_sizes(options, has_sizes, table.name)

    if options.pool and read.same_people:
        finding = flag("--pool") + " needs groups of different people, and these are outcomes."
        raise InputError(finding, "Leave it out.")
    ages = _age_groups(survey, options, population)

    project = None
    populations = {}
    is_only_a_standard = (
        population is not None and population.has_ages and not has_all_ages(population)
    )
    if is_only_a_standard and not changed:
        populations = populations_of_groups(table, population)
        findings.notes.append(
            "The population lacks some ages. So it gives the standardised prevalence, and no "
            "number of people infected or year of eradication."
        )
    elif population is not None or changed:
        future = part_of(options, SurveyFuture)
        outlook = partial(Outlook, settings=Settings.of(options), future=future, at=options.at)
        populations = populations_of_groups(table, population)
        outlooks = outlooks_of(populations, outlook, table.note)
        project = Projection(outlooks, future.flat_before)
    plan = replace(Plan.of(options, survey, test, project), mixes_risks=bool(read.mixtures))

    groups = {}
    for label, rows in survey.groups.items():
        fitted_rows = rows
        if not options.mixture:
            with np.errstate(all="ignore"):
                kept, check = single_rows.infants(survey.subset(rows), test, plan.names_curves)
            findings.for_group(label).record(check)
            fitted_rows = rows[kept]
        if len(fitted_rows) < len(rows):
            read.leave_out_infants(np.setdiff1d(rows, fitted_rows))
        group_survey = survey.subset(fitted_rows)
        group_readings = None if readings is None else readings.like(group_survey)
        factors = _factors_of(read.factors, group_survey, findings.for_group(label))
        parts = None if read.parts is None else read.parts.only(read.parts.of(group_survey))
        sizes = None
        if has_sizes and parts and group_readings:
            sizes = Indurations(
                group_survey, parts, group_readings, options.mirror_at, options.level
            )
        groups[table.group(label)] = GroupSurvey(
            group_survey,
            group_readings,
            fitted_rows,
            whole=survey,
            everyone=read.everyone or survey,
            ages=ages,
            factors=factors,
            breakdowns=_for_group(read.breakdowns, group_survey),
            by_sex=next(iter(_for_group([read.by_sex], group_survey)), None),
            population=populations.get(label),
            titres=None if read.titres is None else read.titres[label],
            parts=parts,
            indurations=sizes,
        )
    if options.infected_by != "cut-off" and read.parts is not None:
        groups = _infected_by(options.infected_by, groups, read.parts, findings)

    settings: dict[str, Any] = {}
    if read.same_people:
        settings["same_people"] = list(read.same_people)
    if readings is not None:
        settings["assay"] = {
            "unit": readings.unit,
            "cutoff": readings.cutoff,
            "zone": readings.zone,
        }
    return Study(
        plan,
        groups,
        table,
        _asked_for(options),
        settings,
        options.workers,
        read.mixtures,
        expects_rows=not options.mixture,
    )


def _age_groups(survey: Survey, options: SurveyOptions, population: Population | None) -> AgeGroups:
    """Use the user's groups, or else those of the user's own population, or else usual ones."""
    if options.age_groups:
        return given_groups(survey, options.age_groups)
    if population is None or population.is_national or not population.has_ages:
        return usual_groups(survey)
    return usual_groups(survey, sorted(population.people.lower.unique()))


def _for_group(breakdowns: Sequence[Breakdown | None], group: Survey) -> list[Breakdown]:
    found = [(each, each.survey.rows_like(group)) for each in breakdowns if each is not None]
    return [breakdown.subset(rows) for breakdown, rows in found if len(rows)]


def _check_options_of_sizes(options: SurveyOptions, has_sizes: bool, file: str) -> None:
    by_sizes = options.infected_by != "cut-off"
    for option, is_given in (("--mirror-at", options.mirror_at), ("--infected-by", by_sizes)):
        if is_given and not has_sizes:
            remedy = "Leave out " + flag(option) + "."
            if options.infected_by == "mixture":
                remedy += " For titres, give " + flag("--mixture") + "."
            raise InputError(f"{file} has no indurations in use.", remedy)
    errs = options.sensitivity != 1 or options.specificity != 1
    if by_sizes and (options.equivocal is not None or errs):
        raise InputError(
            flag("--infected-by", options.infected_by)
            + " already allows for the cut-off's errors.",
            "Leave out "
            + flag("--sensitivity")
            + ", "
            + flag("--specificity")
            + " and "
            + flag("--equivocal")
            + ".",
        )


def _infected_by(
    method: str, groups: dict[Group, GroupSurvey], parts: Parts, findings: Findings
) -> dict[Group, GroupSurvey]:
    """Return the groups with the shares infected by the mirror or the mixture in their surveys."""
    scores = np.full(len(parts.survey), np.nan)
    inflation = np.ones(len(scores))

    def score(group: Group, data: GroupSurvey) -> GroupSurvey:
        sizes = data.indurations
        assert sizes is not None
        obstacle = sizes.why_not(method)
        if obstacle is not None:
            raise InputError(obstacle.after(f"The {method} method cannot be used: "))
        scores[parts.of(data.survey)] = sizes.scores(method)
        if method == "mixture":
            inflation[parts.of(data.survey)] = sizes.inflation(method)
        return data

    groups = findings.usable(score, groups)
    used = ~np.isnan(scores)
    whole = parts.only(used).merged(scores[used], inflation[used] if method == "mixture" else None)
    rows = whole.groups
    return {
        group: replace(
            data,
            survey=whole.subset(rows[group]),
            rows=rows[group],
            whole=whole,
            everyone=whole,
            ages=usual_groups(whole) if data.ages.are_own else data.ages,
            breakdowns=(),  # which count those at or over the cut-off
            by_sex=None,
        )
        for group, data in groups.items()
    }


def _factors_of(
    everyone: FactorSurvey | None, group: Survey, findings: Findings
) -> FactorSurvey | None:
    """Return the risk factors of one group, without the infants if they were left out."""
    if everyone is None:
        return None
    in_group = everyone.survey.rows_like(group)
    if not len(in_group):
        finding = "Nobody here has a value for every risk factor, so there are no risk ratios."
        findings.check("risk_factors", "warn", finding)
        return None
    return everyone.subset(in_group)


def _asked_for(options: SurveyOptions) -> list[str]:
    asked = list(options.methods or ())
    if options.repeat_tests:
        asked.append("repeat-tests")
    if options.mirror_at:
        asked.append("mirror")
    return asked
