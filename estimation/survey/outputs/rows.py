"""The rows that a survey and its fits give."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit, logit

from estimation.curves.base import Window, risk_of
from estimation.curves.free_in_age import FreeInAge
from estimation.inference.arrays import NUMPY, Values
from estimation.inference.intervals import critical_value, wilson
from estimation.inference.priors import scales_of
from estimation.results.findings import Findings
from estimation.results.fits import Fitted
from estimation.survey.model.fit import Fit
from estimation.survey.model.survey import Survey
from estimation.tables.ages import Band

_AGES_DRAWN = 12  # along each line of prevalence
_ROUNDING = 1e-9  # of a year
_NO_VARIANCE = 1e-20  # all that rounding leaves of a variance of zero

AddRows = Callable[[Findings, Fit, int | None], None]  # as `add_fit`


def derive(
    findings: Findings,
    fit: Fit,
    quantity: str,
    formula: Callable[[Values], np.ndarray],
    **keys: Any,
) -> None:
    """Add `formula` of the parameters, at the estimate and over the draws."""
    keys = {"curve": fit.model.curve.name, **keys}
    if fit.on_edge:  # its points outline a region, and are no draws
        lower, estimate, upper = fit.interval(formula, findings.level)
        findings.add(quantity, fit.method, estimate, lower, upper, **keys)
    else:
        findings.report(quantity, fit.method, fit.estimate(formula), **keys)


def offer(findings: Findings, fit: Fit) -> None:
    """Keep a fit for predictions. The covariance of Styblo's curve is that of s and c."""
    curve = fit.model.curve
    draws = None if fit.on_edge or fit.posterior is not None else fit.parameters.draws
    if draws is not None and curve._is_styblos:
        others = {name: values for name, values in draws.items() if name != "level"}
        draws = others | {"c": fit.model.quantity("c", draws)}
    findings.offer(Fitted(fit.method, curve.name, source=fit, draws=draws))


def add_scale(findings: Findings, fit: Fit, quantity: str, scale: str) -> None:
    """The SD of random steps. A frequentist fit's draws hold it fixed, so it has limits apart."""
    if fit.parameters.point is None:
        derive(findings, fit, quantity, lambda values: values[scale])
        return
    estimate = fit.parameters.point[scale].item()
    lower, upper = fit.limits.get(scale, (math.nan, math.nan))
    findings.add(quantity, fit.method, estimate, lower, upper, curve=fit.model.curve.name)


def add_fit(findings: Findings, fit: Fit, to: int | None) -> None:
    """The curve's own quantities, its risk in each year up to `to`, and its fitted prevalence."""
    model = fit.model
    for name in model.quantities(fit.centre):
        if not model.curve._kind.built_in:
            findings.own_quantities.add(name)
        if name in scales_of(model.priors).values():
            add_scale(findings, fit, name, name)
        elif "s" in model.held and name in ("s", "annual_decline"):
            derive(findings, fit.without_interval(), name, partial(model.quantity, name))
        else:
            derive(findings, fit, name, partial(model.quantity, name))
    if model.curve._age_bands:
        ages = model.curve._age_bands
        derive(findings, fit, "hazard_by_age", lambda values: values["hazard_by_age"], age=ages)
    years = model.years(to)
    derive(findings, fit, "risk", partial(model.risk, years=years), year=years)
    add_fitted_prevalence(findings, fit, "prevalence")


def add_fitted_prevalence(findings: Findings, fit: Fit, quantity: str) -> None:
    cells = fit.model.survey.summed
    fitted = fit.model.on(cells).prevalence_of_draws
    derive(findings, fit.with_fewer_draws(), quantity, fitted, year=cells.year, age=cells.age_keys)


def add_choice(findings: Findings, kind: str, reason: str) -> None:
    findings.table("leading", {"kind": [kind], "reason": reason})


def add_average_risk(findings: Findings, constant: Fit) -> None:
    derive(findings, constant, "average_risk", lambda values: risk_of(values["level"]))


def add_leading_average(findings: Findings, fit: Fit, to: int | None) -> None:
    """The constant curve, under names that leave Styblo's rows alone. It is not extended."""
    add_average_risk(findings, fit)
    derive(findings, fit, "hazard", partial(fit.model.quantity, "hazard"))
    add_fitted_prevalence(findings, fit, "leading_prevalence")


def add_leading_age(findings: Findings, fit: Fit, to: int | None) -> None:
    """The curve that is free in age, under names that leave Styblo's rows alone."""
    model = fit.model
    curve = model.curve
    assert isinstance(curve, FreeInAge)
    add_age_adjusted(findings, fit)
    last = curve.window.last
    derive(findings, fit, "hazard_by_age", curve.latest_hazards, age=curve.bands, year=last)
    years = model.years(to)
    derive(findings, fit, "leading_risk", partial(model.risk, years=years), year=years)
    add_fitted_prevalence(findings, fit, "leading_prevalence")


def add_leading_curved(findings: Findings, fit: Fit, to: int | None) -> None:
    """The curve whose trend bends, under names that leave Styblo's rows alone."""
    model = fit.model
    last = np.array([model.curve.window.last])
    derive(findings, fit, "flexible_risk", partial(model.risk, years=last), year=last)
    derive(findings, fit, "flexible_decline", partial(model.quantity, "annual_decline"))
    years = model.years(to)
    derive(findings, fit, "leading_risk", partial(model.risk, years=years), year=years)
    add_fitted_prevalence(findings, fit, "leading_prevalence")


def add_leading_late(findings: Findings, fit: Fit, to: int | None) -> None:
    """The risk in the second of two bands of age, under names that leave Styblo's rows alone."""

    def risk(values: Values) -> np.ndarray:
        return -np.expm1(-values["hazard_by_age"][:, 1:])

    derive(findings, fit, "flexible_risk", risk, age=fit.model.curve._age_bands[1])
    add_fitted_prevalence(findings, fit, "leading_prevalence")


def add_age_adjusted(findings: Findings, fit: Fit) -> None:
    """The trend and risk of a curve with age in it, under names that leave Styblo's rows alone."""
    model = fit.model
    last = np.array([model.curve.window.last])
    derive(findings, fit, "age_adjusted_s", partial(model.quantity, "s"))
    derive(findings, fit, "age_adjusted_decline", partial(model.quantity, "annual_decline"))
    derive(findings, fit, "age_adjusted_risk", partial(model.risk, years=last), year=last)
    if "age_slope" in model.priors:
        derive(findings, fit, "age_slope", partial(model.quantity, "age_slope"))


def add_classic_risk(findings: Findings, fit: Fit) -> None:
    """One age group: the constant risk over its life, dated at the middle of that life."""
    when = round(fit.model.curve.window.centre, 3)
    derive(findings, fit, "risk", lambda values: risk_of(values["level"]), year=when)
    derive(findings, fit, "hazard", lambda values: np.exp(values["level"]))


def add_cohorts(findings: Findings, fit: Fit) -> None:
    """Prevalence along cohorts and across years of observation: Mori's Figures 5 and 6."""
    window = fit.model.curve.window
    ages = np.linspace(0, window.oldest, _AGES_DRAWN + 1)[1:]
    step = _years_between_lines(window)

    births = np.arange(math.ceil(window.first / step) * step, window.last + 1, step)
    years = np.add.outer(births, ages).ravel()
    _add_prevalence(findings, fit, "prevalence_by_cohort", years, np.tile(ages, len(births)))

    surveys = window.last + step * np.array([-2, -1, 0, 1])
    years = np.repeat(surveys, len(ages))
    _add_prevalence(findings, fit, "prevalence_by_year", years, np.tile(ages, len(surveys)))


def _years_between_lines(window: Window) -> int:
    """A round step that gives a chart a handful of lines."""
    years_of_exposure = window.last - window.first
    if years_of_exposure < 25:
        return 5
    if years_of_exposure < 70:
        return 10
    return 20


def _add_prevalence(
    findings: Findings, fit: Fit, quantity: str, years: np.ndarray, ages: np.ndarray
) -> None:
    """At those of these pairs of a year and an exact age that the curve covers."""
    curve = fit.model.curve
    # Nothing is known from before the oldest cohort's birth.
    covered = years - ages >= curve.window.first - _ROUNDING
    if curve._kind.wanders:  # which is summed only up to the survey
        covered &= years <= curve.window.last
    else:
        covered &= years <= curve.window.last + curve.window.oldest
    years = years[covered]
    ages = ages[covered]
    derive(
        findings,
        fit.with_fewer_draws(),
        quantity,
        partial(fit.model.at, years=years, ages=ages, ops=NUMPY),
        year=years.round(2),
        age=ages.round(2),
        cohort=(years - ages).round(2),
    )


def add_s_and_c(findings: Findings, fits: list[Fit]) -> None:
    """The mean and covariance of s and c, from which the report draws their joint region."""
    for fit in fits:
        estimates_both = fit.model.curve._kind.log_linear and not fit.model.held
        if not estimates_both or fit.parameters.draws is None or fit.on_edge:
            continue
        quantities = fit.model.quantities(fit.parameters.draws)
        s = quantities["s"][:, 0]
        c = quantities["c"][:, 0]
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
    only_year = years[0] if len(years) == 1 else None
    add_share(findings, survey, np.arange(len(survey)), year=only_year, age=None)
    for rows, year, age in zip(survey.cells, cells.year, cells.age_keys, strict=True):
        add_share(findings, survey, rows, year=year, age=age)


def add_share(findings: Findings, survey: Survey, rows: np.ndarray, **keys: Any) -> None:
    share, lower, upper, design_effect = observed_share(survey, rows, findings.level)
    if design_effect is not None and survey.counts is not None:
        findings.add("design_effect", "design", design_effect, **keys)
    findings.add("observed_prevalence", "design", share, lower, upper, **keys)


def add_survey_prevalence(
    findings: Findings, survey: Survey, rows: np.ndarray, **keys: Any
) -> None:
    """The share positive in some rows, as an answer."""
    share, lower, upper, _ = observed_share(survey, rows, findings.level)
    findings.add("survey_prevalence", "design", share, lower, upper, **keys)


def add_prevalence_of_ages(findings: Findings, survey: Survey, rows: np.ndarray) -> None:
    """The same, labelled with the whole years of age that those rows span."""
    first = np.floor(min(band.lower for band in survey.band[rows]))
    end = max(max(band.upper, np.floor(band.lower) + 1) for band in survey.band[rows])
    add_survey_prevalence(findings, survey, rows, age=Band(first, np.ceil(end)).label)


class ObservedShare(NamedTuple):
    share: float
    lower: float = math.nan
    upper: float = math.nan
    design_effect: float | None = None


def observed_share(survey: Survey, rows: np.ndarray, level: float) -> ObservedShare:
    """The share positive in some rows, with its limits if the numbers tested are known.

    With a design, the interval is Student's on the logit scale, from the linearised variance.
    Otherwise, or where that variance is of no use, it is Wilson's on the effective sample size.
    """
    share = survey.share(rows)
    if survey.people is None:
        return ObservedShare(share)
    people = survey.people[rows].sum()
    lower, upper = wilson(share, people / survey.design_effect, level)
    if survey.design is None or survey.design.df <= 0 or not 0 < share < 1:
        return ObservedShare(share, lower, upper)

    _, variance = survey.design.share(rows)
    design_effect = variance * (people - 1) / (share * (1 - share))
    lower, upper = logit_limits(share, variance, level, survey.design.df) or (lower, upper)
    return ObservedShare(share, lower, upper, design_effect)


def logit_limits(
    share: float, variance: float, level: float, df: float = np.inf
) -> tuple[float, float] | None:
    """Student's interval on the logit scale. It is None at 0 or 1, or with no variance."""
    if not (0 < share < 1 and variance > _NO_VARIANCE):
        return None
    margin = critical_value(level, df) * variance**0.5 / (share * (1 - share))
    return expit(logit(share) - margin), expit(logit(share) + margin)


def add_data(findings: Findings, survey: Survey) -> None:
    cells = survey.summed
    columns = {"year": cells.year, "age": cells.age_keys, "mean_age": cells.age}
    if cells.people is not None and survey.counts is not None:
        columns["tested"] = cells.people
    columns["prevalence"] = cells.prevalence
    findings.table("survey", columns)
