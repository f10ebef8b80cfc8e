"""Prevalence standardised directly to a population: by age, and by sex where both have it."""

from dataclasses import replace

import numpy as np

from estimation.inference.intervals import wilson
from estimation.results.findings import Findings
from estimation.survey.choice.kinds import STANDARD
from estimation.survey.model.age_groups import AgeGroups
from estimation.survey.model.factors import Breakdown
from estimation.survey.model.survey import Survey
from estimation.survey.outputs.observed import ShareTable
from estimation.survey.outputs.rows import ObservedShare, logit_limits
from estimation.tables.ages import Band
from estimation.tables.cells import sex_of
from estimation.tables.population import Population

Strata = list[tuple[np.ndarray, float]]  # the rows of each stratum, and its people in the standard


def add_standardised(
    table: ShareTable,
    survey: Survey,
    ages: AgeGroups,
    population: Population,
    by_sex: Breakdown | None,
) -> None:
    for year, rows in survey.rounds.items():
        people = survey.subset(rows)
        by = "age"
        strata = age_strata(people, ages, population, year)
        if strata is None:
            note_no_standard(table.findings)
            continue
        if by_sex is not None and year in by_sex.survey.rounds:
            with_sex = by_sex.subset(by_sex.survey.rounds[year])
            finer = _by_age_and_sex(with_sex, ages, population, year, len(strata))
            if finer is not None:
                people, strata, by = with_sex.survey, finer, "age and sex"
        share = _weighted_share(people, strata, table.findings.level)
        add_standard(table, share, by, year, population)


def add_standard(
    table: ShareTable, share: ObservedShare, by: str, year: float, population: Population
) -> None:
    table.add(STANDARD, by, year, share)
    table.findings.add("standardised_prevalence", table.method, *share[:3], year=year)
    table.findings.assume(
        f"The standardised prevalence weights the groups of {by} by the population of "
        f"{population.name}, in the survey's year and at the ages surveyed."
    )


def note_no_standard(findings: Findings) -> None:
    findings.notes.append(
        "There is no standardised prevalence, because the age groups overlap, or the population "
        "does not have people in each of them."
    )


def age_strata(
    survey: Survey, ages: AgeGroups, population: Population, year: float
) -> Strata | None:
    """Return None if the groups overlap, or if the population lacks some of their ages."""
    groups = ages.rows(survey)
    bands = list(groups)
    if any(map(Band.overlaps, bands, bands[1:])) or not population.has_ages:
        return None
    # An exact age stands for its year of life. The last group ends where the survey does.
    oldest = max(max(band.upper, np.floor(band.lower) + 1) for band in survey.band)
    bands = [Band(band.lower, max(min(band.upper, oldest), band.lower + 1)) for band in bands]
    if bands[-1].upper > population.people.lower.max() and np.isinf(population.ages.upper):
        bands[-1] = Band(bands[-1].lower, np.inf)  # so that an open band is counted whole
    people = population.in_bands(np.array([year]), bands)[0]
    if not people.all():
        return None
    return list(zip(groups.values(), people, strict=True))


def _by_age_and_sex(
    by_sex: Breakdown, ages: AgeGroups, population: Population, year: float, age_groups: int
) -> Strata | None:
    """Return None unless the survey and the population have both sexes in every age group."""
    if "sex" not in population.people:
        return None
    sexes = np.array([sex_of(value) for value in by_sex.values])
    strata = []
    for sex in ("female", "male"):
        rows = np.flatnonzero(sexes == sex)
        of_sex = replace(population, people=population.people[population.people.sex == sex])
        if not len(rows) or of_sex.people.empty:
            return None
        found = age_strata(by_sex.survey.subset(rows), ages, of_sex, year)
        if found is None or len(found) < age_groups:
            return None
        strata += [(rows[of_age], people) for of_age, people in found]
    return strata


def _weighted_share(survey: Survey, strata: Strata, level: float) -> ObservedShare:
    """The weighted mean of the strata's shares, with its linearised variance."""
    total = sum(people for _, people in strata)
    own_share = np.zeros(len(survey))
    per_person = np.zeros(len(survey))  # how far one person's result moves the mean
    for rows, people in strata:
        own_share[rows] = survey.share(rows)
        per_person[rows] = people / total / survey.size[rows].sum()
    share = float((per_person * survey.size) @ survey.prevalence)
    if survey.people is None:
        return ObservedShare(share)
    variance = (per_person**2 * survey.size) @ (own_share * (1 - own_share))
    df = np.inf
    if survey.design is not None and survey.design.df > 0:
        variance = survey.design.covariance(own_share, per_person[:, None]).item()
        df = survey.design.df
    effective_people = 1 / (per_person**2 @ survey.size) / survey.design_effect
    limits = logit_limits(share, variance, level, df) or wilson(share, effective_people, level)
    return ObservedShare(share, *limits)
