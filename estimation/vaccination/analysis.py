"""A policy's equilibrium, and what each coverage would do to women of childbearing age."""

from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from estimation.inference.estimate import Estimate
from estimation.inference.intervals import quantiles
from estimation.results.findings import Findings
from estimation.tables.groups import Group
from estimation.vaccination import model
from estimation.vaccination.model import Dose
from estimation.vaccination.serosurvey import R0
from estimation.vaccination.study import OLDEST_REPORTED, Plan


class Policy(NamedTuple):
    """The age at which each sex is vaccinated; None is not at all."""

    girls: float | None
    boys: float | None


METHOD = "equilibrium"
POLICIES = {
    "all newborns": Policy(girls=0, boys=0),
    "newborn girls": Policy(girls=0, boys=None),
    "girls at 14": Policy(girls=14, boys=None),
}
_NOBODY = Dose()
_SEX_COLUMNS = ("sex", "gender")
_PEOPLE_OF_SEX = {"female": "women", "male": "men"}
_AGES = np.arange(OLDEST_REPORTED + 1.0)
_PAPER_AGES = (25, 30)  # of the women for whom Minami gives the worst coverage
_COVERAGES = np.linspace(0, 1, 1001)
_COVERAGES_PER_ROW = 10  # of the table that is kept
_DRAWS_FOR_POLICIES = 256  # of R0, each of which is solved at every coverage; our judgement
_LEAST_HARM = 1e-9  # a relative rise in the share susceptible that is more than rounding


def analyse_group(plan: Plan, r0: R0 | None, findings: Findings) -> None:
    if r0 is None:
        return
    _add_equilibrium(findings, plan, r0)
    if findings.group:
        findings.assume("Each group's R0 is applied to a whole population, of both sexes.")
    fewer_draws = _evenly_thinned(r0)
    for name, policy in _policies(plan).items():
        _add_policy(findings, plan, fewer_draws, name, policy)
    findings.assume(
        f"All ages die at the rate 1/{1 / plan.death_rate:g} a year, births match deaths, and "
        "the sexes are equal in number and mix evenly at all ages.",
        "Infection and vaccination both protect for life; coverage means successful vaccination.",
        "The result is the equilibrium after generations under one policy. It says nothing of the "
        "years after a change, or of imported cases.",
        "Where a policy's coverage is varied, it is the same for each sex that it vaccinates.",
    )


def _add_equilibrium(findings: Findings, plan: Plan, r0: R0) -> None:
    """Under the vaccination that the user gave, and under none."""
    girls = plan.girls or _NOBODY
    boys = plan.boys or _NOBODY
    force = _force(plan, r0, girls, boys)
    force_before = _force(plan, r0, _NOBODY, _NOBODY)
    _report(findings, "r0", r0)
    _report(findings, "force_of_infection", force)
    findings.add("probability_eliminated", METHOD, (force.spread == 0).mean())

    for sex, dose in (("female", girls), ("male", boys)):
        of_sex = findings.for_group(_of_sex(findings.group, sex))
        _report(of_sex, "susceptible", _susceptible_by_age(force, dose), age=_AGES)
    unvaccinated = _susceptible_by_age(force_before, _NOBODY)
    _report(findings, "susceptible_unvaccinated", unvaccinated, age=_AGES)

    women = _susceptible_women(plan, force, girls)
    women_before = _susceptible_women(plan, force_before, _NOBODY)
    _report(findings, "susceptible_women", women)
    _report(findings, "susceptible_women_unvaccinated", women_before)
    _report(findings, "susceptible_ratio", women.combine(women_before, np.divide))


def _of_sex(group: str, sex: str) -> str:
    """One sex, in a population that has this group's R0."""
    assert isinstance(group, Group)
    if any(column.casefold() in _SEX_COLUMNS for column in group.cells):
        # The survey's sex says only whose R0 this is.
        return Group({**group.cells, "among": _PEOPLE_OF_SEX[sex]}, group.total_over)
    return Group({**group.cells, "sex": sex}, group.total_over)


def _policies(plan: Plan) -> dict[str, Policy]:
    if plan.girls is None and plan.boys is None:
        return POLICIES
    given = Policy(
        girls=None if plan.girls is None else plan.girls.age,
        boys=None if plan.boys is None else plan.boys.age,
    )
    return {"given": given, **POLICIES}


def _evenly_thinned(r0: R0) -> R0:
    if r0.draws is None:
        return r0
    shares = (np.arange(_DRAWS_FOR_POLICIES) + 0.5) / _DRAWS_FOR_POLICIES
    return Estimate(r0.point, np.quantile(r0.draws, shares))


def _add_policy(findings: Findings, plan: Plan, r0: R0, name: str, policy: Policy) -> None:
    """The coverage that eliminates rubella, and those that leave more women susceptible."""
    ages = [age for age in policy if age is not None]
    needed = r0.map(lambda values: model.elimination_coverage(values, plan.death_rate, ages))
    _report(findings, "elimination_coverage", needed, scenario=name)

    girls = _at_every_coverage(policy.girls)
    boys = _at_every_coverage(policy.boys)
    r0_as_column = r0.map(lambda values: values[:, None])
    force = _force(plan, r0_as_column, girls, boys)  # of shape (draws, coverages)

    ratio = _susceptible_women(plan, force, girls).map(_over_no_coverage)
    _add_harm(findings, ratio, scenario=name, age=None)
    _add_coverage_table(findings, name, ratio)
    for age in _PAPER_AGES:
        share = force.map(partial(model.susceptible, ages=age, dose=girls))
        _add_harm(findings, share.map(_over_no_coverage), scenario=name, age=age)


def _at_every_coverage(age: float | None) -> Dose:
    return _NOBODY if age is None else Dose(age, _COVERAGES)


def _force(plan: Plan, r0: R0, girls: Dose, boys: Dose) -> Estimate[np.ndarray]:
    return r0.map(lambda values: model.force_of_infection(values, plan.death_rate, girls, boys))


def _susceptible_by_age(force: Estimate[np.ndarray], dose: Dose) -> Estimate[np.ndarray]:
    return force.map(lambda forces: model.susceptible(forces[:, None], _AGES, dose))


def _susceptible_women(
    plan: Plan, force: Estimate[np.ndarray], girls: Dose
) -> Estimate[np.ndarray]:
    """As a share of the women of childbearing age."""
    youngest, oldest = plan.childbearing
    return force.map(
        lambda forces: model.susceptible_between(forces, plan.death_rate, girls, youngest, oldest)
    )


def _over_no_coverage(share: np.ndarray) -> np.ndarray:
    """Shares of shape (draws, coverages), as multiples of that at a coverage of 0."""
    return share / np.maximum(share[:, :1], 1e-300)


def _add_harm(findings: Findings, ratio: Estimate[np.ndarray], **keys: object) -> None:
    """The coverages that leave more susceptible than none would. Each is 0 if there are none."""
    harmful = ratio.map(lambda ratios: ratios > 1 + _LEAST_HARM)
    _report(findings, "harmful_from", harmful.map(_last_coverage_before_harm), **keys)
    _report(findings, "harmful_up_to", harmful.map(_last_harmful_coverage), **keys)
    worst_coverage = ratio.map(lambda ratios: _COVERAGES[ratios.argmax(axis=1)])
    _report(findings, "worst_coverage", worst_coverage, **keys)
    _report(findings, "worst_ratio", ratio.map(lambda ratios: ratios.max(axis=1)), **keys)


def _last_coverage_before_harm(harmful: np.ndarray) -> np.ndarray:
    first_harmful = harmful.argmax(axis=1)
    return _COVERAGES[np.maximum(first_harmful - 1, 0)]


def _last_harmful_coverage(harmful: np.ndarray) -> np.ndarray:
    return np.where(harmful, _COVERAGES, 0.0).max(axis=1)


def _add_coverage_table(findings: Findings, name: str, ratio: Estimate[np.ndarray]) -> None:
    table = pd.DataFrame({"scenario": name, "coverage": _COVERAGES, "estimate": ratio.centre[0]})
    if ratio.draws is None:
        table = table.assign(lower=np.nan, upper=np.nan)
    else:
        lower, _, upper = quantiles(ratio.draws, findings.level)
        table = table.assign(lower=lower, upper=upper)
    findings.table("coverage", table[::_COVERAGES_PER_ROW])


def _report(
    findings: Findings, quantity: str, estimate: Estimate[np.ndarray], **keys: object
) -> None:
    """No limit can be interpolated towards an infinite value, so then each is one of the draws."""
    is_finite = np.isfinite(estimate.centre).all() and np.isfinite(estimate.spread).all()
    findings.report(quantity, METHOD, estimate, not is_finite, **keys)
