"""The sentences that lead a survey's report. The first must be true even if it is read alone.

A function that gives a clause starts it in lower case, and leaves out the full stop.
"""

import math

import pandas as pd

from estimation.eradication import page as eradication
from estimation.eradication.page import infected
from estimation.reporting.by_group import MOST_GROUPS_SPELT_OUT, Ranking
from estimation.reporting.numbers import percent, phrase, trend_phrase
from estimation.reporting.view import Leads, Row, View
from estimation.reporting.words import capital
from estimation.survey.page.leading import (
    CURVES_OF_TREND_ALONE,
    CURVES_WITH_EQUAL_AGES,
    PREFERRED,
    allows_for_age,
    curve_of,
    latest_risk,
    overall_risk,
    widely_warned,
)

NO_USABLE_RISK = "No method gave a usable risk of infection. The checks say why."
_INTERVAL_OF = {
    "bayes": "Bayesian",
    "maximum-likelihood": "maximum likelihood",
    "least-squares": "least squares",
    "styblo": "Styblo",
}
_EQUAL_AGES = "assuming equal risk at all ages"
_OVER_AGES = "on average from birth to the oldest age surveyed"
_CLEARLY_WORSE = 4  # in deviance above the best curve's; our judgement


def answer(view: View, leads: Leads, ranking: Ranking) -> list[str]:
    usable = {group: method for group, method in leads.items() if method}
    if not usable:
        if not view.has_groups and view.warned("plateau", ""):
            return [capital(_plateau_clause(view, "")) + "."]
        return [NO_USABLE_RISK]
    if len(leads) > MOST_GROUPS_SPELT_OUT:
        return _across_groups(view, list(usable), ranking)

    sentences = []
    for group, method in usable.items():
        sentences += _of_group(view, group, method)
    if view.has_groups and len(view.table("population")):
        sentences.append(infected.NOT_STILL)
    for group in leads:
        if group not in usable:
            sentences.append(f"For {view.words.name(group)}, there is no usable estimate.")
    return sentences


def as_sentence(view: View, group: str, clause: str, fits_badly: bool = False) -> str:
    if fits_badly:
        clause += "; but the curve fits badly, so this is only a rough summary"
    if group:
        return f"For {view.words.name(group)}, {clause}."
    return f"{capital(clause)}."


def with_interval(view: View, row: Row) -> str:
    """Such as "1.2% (Bayesian 95% interval 1.0 to 1.4%)"."""
    return phrase(row, f"{_INTERVAL_OF[row.method]} {view.level} interval ")


def _across_groups(view: View, groups: list[str], ranking: Ranking) -> list[str]:
    sentences = []
    overall = overall_risk(view)
    if overall is not None:
        clause = _overall_clause(view, overall)
        sentences.append(as_sentence(view, "", clause, fits_badly=widely_warned(view, "fit")))
    if ranking.leading:
        sentences.append(ranking.range_sentence())
    flat = sum(view.warned("plateau", group) for group in groups)
    if flat:
        sentences.append(
            f"In {flat} of the groups prevalence is flat in age, which shows no annual risk."
        )
    return sentences


def _overall_clause(view: View, risk: Row) -> str:
    decline = view.one("overall_decline")
    when = f"in {risk.year:g}" if decline else f"up to {view.table('survey').year.max():g}"
    clause = (
        f"in all {len(view.groups)} groups together, the annual risk of infection {when} is "
        f"estimated at {phrase(risk, f'{view.level} interval ')}"
    )
    if decline and pd.notna(decline.lower):
        clause += f", {trend_phrase(decline)}"
    clause += f", {_EQUAL_AGES}"
    if widely_warned(view, "age_and_time"):
        clause += ", which these data put in doubt"
    return clause


def _of_group(view: View, group: str, method: str) -> list[str]:
    curve = curve_of(view, group)
    risk = latest_risk(view, group, method=method, curve=curve)
    fits_badly = False
    further = []
    if not view.table("survey", group).prevalence.any():
        clause = _nobody_positive_clause(view, risk)
    elif view.rows("prevalence", group).empty:
        clause = _one_age_clause(view, risk)
    elif view.warned("plateau", group, curve) and curve in CURVES_WITH_EQUAL_AGES:
        clause = _plateau_clause(view, group)
        further = [f"The figures below force the {curve} curve on them, and should not be quoted."]
    elif allows_for_age(view, group):
        clause = _allowing_for_age_clause(view, group)
        fits_badly = any(check.curve == "age-and-time" for check in view.checks(group, "warn"))
        further = _after_allowing_for_age(view, risk)
    else:
        clause = _curve_clause(view, risk)
        fits_badly = view.warned("fit", group, curve)
        further = [*_worse_curve(view, group, curve), *_in_the_population(view, risk)]
    return [as_sentence(view, group, clause, fits_badly), *_cautions(view, group, curve), *further]


def _cautions(view: View, group: str, curve: str | None) -> list[str]:
    cautions = []
    if view.warned("infants", group):
        cautions.append("Infants under 1 were left out, as they seem to have maternal antibody.")
    if view.warned("influential_row", group, curve):
        cautions.append("One row, which the checks name, moves the fit by more than its interval.")
    return cautions


def _worse_curve(view: View, group: str, curve: str | None) -> list[str]:
    by_aic = view.rows("aic_difference", group, curve=curve)
    by_loo = view.rows("loo_difference", group, curve=curve)
    gaps = pd.concat([by_aic, by_loo])
    if (gaps.lower > 0).any() and (gaps.estimate > _CLEARLY_WORSE).all():
        return [f"The {curve} curve, named first, fits clearly worse than another below."]
    return []


def _in_the_population(view: View, risk: Row) -> list[str]:
    people = infected.sentences(view, risk.group, risk.method, curve=risk.curve)
    future = eradication.sentences(view, risk.group, risk.method, curve=risk.curve)
    if risk.group:  # one of several, so only the first of each
        return [*people[:1], *future[:1]]
    return [*people, *future]


def _nobody_positive_clause(view: View, risk: Row) -> str:
    tested = view.table("survey", risk.group).tested.sum()
    return (
        f"nobody was positive among the {tested:,.0f} tested, so the annual risk of infection "
        f"during their lives is estimated at 0%, with an exact {view.level} upper limit of "
        f"{percent(risk.upper)}"
    )


def _one_age_clause(view: View, risk: Row) -> str:
    return (
        f"the annual risk of infection around {risk.year:.0f}, the middle of this age group's "
        f"life, is estimated at {with_interval(view, risk)}; one age group identifies no trend"
    )


def _plateau_clause(view: View, group: str) -> str:
    plateau = view.one("plateau_prevalence", group)
    shape = "is flat in age" if pd.isna(plateau.age) else f"levels off from age {plateau.age:g}"
    return (
        f"prevalence {shape}, at {phrase(plateau, f'{view.level} interval ')}, so these data show "
        "no trend and no single annual risk: one outbreak, vaccination or waning could each be the "
        "cause"
    )


def _age_adjusted(view: View, quantity: str, group: str) -> Row:
    method = view.lead("age_adjusted_risk", group, PREFERRED) or "maximum-likelihood"
    return view.one(quantity, group, method=method)


def _allowing_for_age_clause(view: View, group: str) -> str:
    risk = _age_adjusted(view, "age_adjusted_risk", group)
    decline = _age_adjusted(view, "age_adjusted_decline", group)
    return (
        f"allowing for age, the annual risk of infection in {risk.year:g} is estimated at "
        f"{with_interval(view, risk)} {_OVER_AGES}, {trend_phrase(decline)}"
    )


def _after_allowing_for_age(view: View, unadjusted: Row) -> list[str]:
    slope = _age_adjusted(view, "age_slope", unadjusted.group)
    sentences = [
        f"The risk {_change_with_age(slope.estimate)}; Styblo's curve, which has no age term, "
        "takes that for a change over time."
    ]
    future = eradication.sentences(
        view, unadjusted.group, unadjusted.method, curve=unadjusted.curve
    )
    if future:
        sentences.append(
            "The people infected and the eradication years come from Styblo's curve, with its "
            f"risk of {percent(unadjusted.estimate)}, and not from the risk that allows for age."
        )
        sentences.append(future[0])
    return sentences


def _curve_clause(view: View, risk: Row) -> str:
    """The answer of the curve that was asked for."""
    curve = risk.curve
    if curve == "outbreak":
        return _outbreak_clause(view, risk)
    if curve == "age-bands":
        return _age_bands_clause(view, risk)
    estimate = (
        f"the annual risk of infection in {risk.year:g} is estimated at {with_interval(view, risk)}"
    )
    if curve not in CURVES_WITH_EQUAL_AGES:
        estimate += f" {_OVER_AGES}"

    decline = view.one("annual_decline", risk.group, method=risk.method, curve=curve)
    if decline is None:
        return f"{estimate}, under the {curve} curve"
    if pd.isna(decline.lower) and ("fixed_s" in view.options or curve == "age"):
        change = "decline" if decline.estimate >= 0 else "rise"
        return f"{estimate}, under an assumed {change} of {percent(abs(decline.estimate))} a year"
    with_trend = f"{estimate}, {trend_phrase(decline)}"
    if curve not in CURVES_OF_TREND_ALONE:
        return with_trend

    with_trend += f", {_EQUAL_AGES}"
    years = view.table("survey", risk.group).year
    if years.max() - years.min() < 1:
        return _one_survey_clause(view, risk, decline, with_trend)
    adjusted = view.one("age_adjusted_decline", risk.group, method="maximum-likelihood")
    if adjusted is None:
        return with_trend
    adjusted_trend = trend_phrase(adjusted, unclear="without a clear trend")
    return f"{with_trend}; allowing for age, it is {adjusted_trend}"


def _one_survey_clause(view: View, risk: Row, decline: Row, with_trend: str) -> str:
    """One survey cannot tell a fall over time from a rise with age, so both readings are given."""
    if decline.lower < 0 < decline.upper:
        return (
            f"{with_trend}; any such change could as well be one with age, which one survey cannot "
            "tell apart"
        )
    log_slope = -math.log1p(-decline.estimate)
    by_age = f"a risk that never changed, but {_change_with_age(log_slope)}"
    if decline.estimate < 0:
        return (
            f"one survey cannot tell age from time: these data mean either {by_age}; or, "
            f"{_EQUAL_AGES}, one that is {trend_phrase(decline)} and reached "
            f"{with_interval(view, risk)} in {risk.year:g}"
        )
    return f"{with_trend}; if it is age instead, the same data mean {by_age}"


def _outbreak_clause(view: View, risk: Row) -> str:
    fit = {"method": risk.method, "curve": risk.curve}
    attack_rate = view.one("attack_rate", risk.group, **fit)
    date = view.one("outbreak_year", risk.group, **fit)
    background = view.one("background_hazard", risk.group, **fit)
    if pd.isna(date.lower):
        when = f"in {date.estimate:.1f}"
    else:
        when = f"between {date.lower:.1f} and {date.upper:.1f}"
    return (
        f"if there was one outbreak, it infected {with_interval(view, attack_rate)} of those "
        f"alive, {when}; the hazard at other times is {phrase(background)} a year"
    )


def _age_bands_clause(view: View, risk: Row) -> str:
    hazards = view.rows("hazard_by_age", risk.group, method=risk.method, curve=risk.curve)
    youngest, *older = hazards.itertuples()
    bands = [f"{with_interval(view, youngest)} at ages {youngest.age}"]
    bands += [f"{phrase(band)} at ages {band.age}" for band in older]
    return (
        "assuming no change over time, the yearly hazard of infection is "
        f"{', '.join(bands[:-1])} and {bands[-1]}"
    )


def _change_with_age(log_slope: float) -> str:
    verb = "rises" if log_slope > 0 else "falls"
    return f"{verb} by {percent(abs(math.expm1(log_slope)))} with each year of age"
