"""The rows that a survey and its fits give."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy.special import expit, logit

from estimation.curves.base import risk_of
from estimation.inference.arrays import NUMPY, Values
from estimation.inference.intervals import critical_value, wilson
from estimation.inference.priors import scales_of
from estimation.results.findings import Findings
from estimation.survey.model.fit import Fit
from estimation.survey.model.survey import Survey


def derive(
    findings: Findings,
    fit: Fit,
    quantity: str,
    formula: Callable[[Values], np.ndarray],
    **keys: Any,
) -> None:
    """Add `formula` of the parameters, at the estimate and over the draws."""
    lower, estimate, upper = fit.interval(formula, findings.level)
    findings.add(quantity, fit.method, estimate, lower, upper, curve=fit.model.curve.name, **keys)


def add_scale(findings: Findings, fit: Fit, quantity: str, scale: str) -> None:
    if fit.parameters.point is None:
        derive(findings, fit, quantity, lambda values: values[scale])
    else:
        limits, curve = fit.limits.get(scale, ()), fit.model.curve.name
        findings.add(quantity, fit.method, fit.parameters.point[scale].item(), *limits, curve=curve)


def add_fit(findings: Findings, fit: Fit, to: int | None) -> None:
    model = fit.model
    for name in model.quantities(fit.centre):
        if not model.curve._built_in:
            findings.own_quantities.add(name)
        known = "s" in model.held and name in ("s", "annual_decline")
        own = fit.without_interval() if known else fit
        if name in scales_of(model.priors).values():
            add_scale(findings, fit, name, name)
        else:
            derive(findings, own, name, partial(model.quantity, name))
    if model.curve._age_bands:
        ages = model.curve._age_bands
        derive(findings, fit, "hazard_by_age", lambda values: values["hazard_by_age"], age=ages)
    years = model.years(to)
    derive(findings, fit, "risk", partial(model.risk, years=years), year=years)
    cells = model.survey.summed
    fitted = model.on(cells).prevalence_of_draws
    derive(
        findings, fit.with_fewer_draws(), "prevalence", fitted, year=cells.year, age=cells.age_keys
    )


def add_age_adjusted(findings: Findings, fit: Fit) -> None:
    """The age-and-time curve's trend and risk, under names that leave Styblo's rows alone."""
    model, last = fit.model, np.array([fit.model.curve.window.last])
    derive(findings, fit, "age_adjusted_s", partial(model.quantity, "s"))
    derive(findings, fit, "age_adjusted_decline", partial(model.quantity, "annual_decline"))
    derive(findings, fit, "age_adjusted_risk", partial(model.risk, years=last), year=last)
    derive(findings, fit, "age_slope", partial(model.quantity, "age_slope"))


def add_classic_risk(findings: Findings, fit: Fit) -> None:
    """One age group: the constant risk over its life, dated at the middle of that life."""
    when = round(fit.model.curve.window.centre, 3)
    derive(findings, fit, "risk", lambda values: risk_of(values["level"]), year=when)
    derive(findings, fit, "hazard", lambda values: np.exp(values["level"]))


def add_cohorts(findings: Findings, fit: Fit) -> None:
    """Prevalence along cohorts and across years of observation: Mori's Figures 5 and 6."""
    model, window = fit.model, fit.model.curve.window
    ages = np.linspace(0, window.oldest, 13)[1:]
    step = 5 if window.last - window.first < 25 else 10 if window.last - window.first < 70 else 20
    cohorts = np.arange(math.ceil(window.first / step) * step, window.last + 1, step)
    observed = window.last + step * np.arange(-2, 2)
    grids = {
        "prevalence_by_cohort": np.add.outer(cohorts, ages),
        "prevalence_by_year": np.add.outer(observed, 0 * ages),
    }
    for quantity, grid in grids.items():
        years, at = grid.ravel(), np.tile(ages, len(grid))
        # Nothing is known from before the oldest cohort's birth.
        kept = (years - at >= window.first - 1e-9) & (years <= window.last + window.oldest)
        if model.curve._wanders:  # which is summed only up to the survey
            kept &= years <= window.last
        years, at = years[kept], at[kept]
        keys = {"year": years.round(2), "age": at.round(2), "cohort": (years - at).round(2)}
        derive(
            findings,
            fit.with_fewer_draws(),
            quantity,
            partial(model.at, years=years, ages=at, ops=NUMPY),
            **keys,
        )


def add_s_and_c(findings: Findings, fits: list[Fit]) -> None:
    """The mean and covariance of s and c, from which the report draws their joint region."""
    for fit in fits:
        if (
            fit.parameters.draws is not None
            and not fit.on_edge
            and fit.model.curve._log_linear
            and not fit.model.held
        ):
            s, c = (fit.model.quantities(fit.parameters.draws)[name][:, 0] for name in ("s", "c"))
            moments = {"s": s.mean(), "c": c.mean(), "s_sd": s.std(), "c_sd": c.std()}
            correlation = np.corrcoef(s, c)[0, 1]
            findings.table("s_and_c", {"method": [fit.method], **moments, "r": correlation})


def add_observed(findings: Findings, survey: Survey) -> None:
    """Prevalence as found, by age and at all ages, with intervals that follow the design."""
    cells = survey.summed
    if survey.people is None:
        keys = {"year": cells.year, "age": cells.age_keys}
        findings.add("observed_prevalence", "design", cells.prevalence, **keys)
        return
    years = np.unique(survey.year)
    parts = [
        (np.arange(len(survey)), years[0] if len(years) == 1 else None, None),
        *zip(survey.cells, cells.year, cells.age_keys, strict=True),
    ]
    for rows, year, age in parts:
        share, lower, upper, effect = observed_share(survey, rows, findings.level)
        if effect is not None:
            findings.add("design_effect", "design", effect, year=year, age=age)
        findings.add("observed_prevalence", "design", share, lower, upper, year=year, age=age)


def observed_share(
    survey: Survey, rows: np.ndarray, level: float
) -> tuple[float, float, float, float | None]:
    """The share positive in some rows, its limits, and its design effect if it has one."""
    share, effect = survey.share(rows), None
    if survey.people is None:
        return share, np.nan, np.nan, None
    people = survey.people[rows].sum()
    lower, upper = wilson(share, people / survey.design_effect, level)
    if survey.design is not None and 0 < share < 1 and survey.design.df > 0:
        variance = survey.design.share(rows)[1]
        effect = variance * (people - 1) / (share * (1 - share))
        if variance > 1e-20:  # else all these people are in one cluster
            half = critical_value(level, survey.design.df) * variance**0.5
            lower, upper = expit(logit(share) + np.array([-half, half]) / (share * (1 - share)))
    return share, lower, upper, effect


def add_data(findings: Findings, survey: Survey) -> None:
    cells = survey.summed
    counted = {} if cells.people is None else {"tested": cells.people}
    findings.table(
        "survey",
        {"year": cells.year, "age": cells.age_keys, "mean_age": cells.age}
        | counted
        | {"prevalence": cells.prevalence},
    )
