"""A policy's equilibrium, and what each coverage would do to women of childbearing age."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from estimation.inference.intervals import quantiles
from estimation.results.findings import Findings
from estimation.vaccination import model
from estimation.vaccination.model import Dose
from estimation.vaccination.serosurvey import R0
from estimation.vaccination.study import Plan

METHOD = "equilibrium"
# The ages at which girls and boys are vaccinated; None is not at all.
POLICIES = {"all newborns": (0, 0), "newborn girls": (0, None), "girls at 14": (14, None)}
_COVERAGES = np.linspace(0, 1, 1001)
_DRAWS_FOR_CURVES = 256
_PAPER_AGES = (25, 30)


@dataclass(frozen=True)
class Setting:
    r0: float
    r0_draws: np.ndarray | None
    death_rate: float
    childbearing: tuple[float, float]  # exact ages


def _add(findings: Findings, quantity: str, values: np.ndarray, **keys: object) -> None:
    """Row 0 of `values` is at the estimate of R0, and any others are at its draws."""
    whole = not np.isfinite(values).all()
    findings.summarise(
        quantity, METHOD, values[1:] if len(values) > 1 else None, values[0], whole, **keys
    )


def analyse_group(plan: Plan, r0: R0 | None, findings: Findings) -> None:
    if r0 is not None:
        analyse(findings, Setting(*r0, plan.death_rate, plan.childbearing), plan.girls, plan.boys)


def analyse(findings: Findings, setting: Setting, girls: Dose | None, boys: Dose | None) -> None:
    r0 = np.r_[setting.r0, [] if setting.r0_draws is None else setting.r0_draws]
    doses = {"sex=female": girls or Dose(), "sex=male": boys or Dose()}
    force = model.force_of_infection(r0, setting.death_rate, *doses.values())
    before = model.force_of_infection(r0, setting.death_rate, Dose(), Dose())
    _add(findings, "r0", r0)
    _add(findings, "force_of_infection", force)
    findings.add("probability_eliminated", METHOD, (force[len(r0) > 1 :] == 0).mean())
    ages = np.arange(81.0)
    for group, dose in doses.items():
        own = findings.for_group(f"{findings.group}, {group}".removeprefix(", "))
        _add(own, "susceptible", model.susceptible(force[:, None], ages, dose), age=ages)
    _add(findings, "susceptible_unvaccinated", np.exp(-before[:, None] * ages), age=ages)
    women, unvaccinated = (
        model.susceptible_between(rate, setting.death_rate, dose, *setting.childbearing)
        for rate, dose in ((force, doses["sex=female"]), (before, Dose()))
    )
    _add(findings, "susceptible_women", women)
    _add(findings, "susceptible_women_unvaccinated", unvaccinated)
    _add(findings, "susceptible_ratio", women / unvaccinated)
    policies: dict[str, tuple[float | None, float | None]] = dict(POLICIES)
    if girls or boys:
        given = (girls.age if girls else None, boys.age if boys else None)
        policies = {"given": given, **policies}
    if len(r0) > 1:
        shares = (np.arange(_DRAWS_FOR_CURVES) + 0.5) / _DRAWS_FOR_CURVES
        r0 = np.r_[r0[0], np.quantile(r0[1:], shares)]
    for name, ages_vaccinated in policies.items():
        _add_policy(findings, setting, r0, name, ages_vaccinated)
    findings.assume(
        f"All ages die at the rate 1/{1 / setting.death_rate:g} a year, births match deaths, and "
        "the sexes are equal in number and mix evenly at all ages.",
        "Infection and vaccination both protect for life; coverage means successful vaccination.",
        "The result is the equilibrium after generations under one policy. It says nothing of the "
        "years after a change, or of imported cases.",
        "Where a policy's coverage is varied, it is the same for each sex that it vaccinates.",
    )


def _add_policy(
    findings: Findings, setting: Setting, r0: np.ndarray, name: str, ages: tuple[float | None, ...]
) -> None:
    rate, chosen = setting.death_rate, [age for age in ages if age is not None]
    _add(
        findings,
        "elimination_coverage",
        model.elimination_coverage(r0, rate, chosen),
        scenario=name,
    )
    girls, boys = (Dose() if age is None else Dose(age, _COVERAGES) for age in ages)
    force = model.force_of_infection(r0[:, None], rate, girls, boys)
    shares = {None: model.susceptible_between(force, rate, girls, *setting.childbearing)}
    by_age = {age: model.susceptible(force, age, girls) for age in _PAPER_AGES}
    for age, share in (*shares.items(), *by_age.items()):
        ratio = share / np.maximum(share[:, :1], 1e-300)
        harmful, keys = ratio > 1 + 1e-9, {"scenario": name, "age": age}
        first = _COVERAGES[np.maximum(harmful.argmax(axis=1) - 1, 0)]
        _add(findings, "harmful_from", first, **keys)
        _add(findings, "harmful_up_to", (harmful * _COVERAGES).max(axis=1), **keys)
        _add(findings, "worst_coverage", _COVERAGES[ratio.argmax(axis=1)], **keys)
        _add(findings, "worst_ratio", ratio.max(axis=1), **keys)
        if age is None:
            lower, _, upper = quantiles(ratio[1:], findings.level) if len(r0) > 1 else [np.nan] * 3
            curve = {"coverage": _COVERAGES, "estimate": ratio[0], "lower": lower, "upper": upper}
            findings.table("coverage", pd.DataFrame({"scenario": name, **curve})[::10])
