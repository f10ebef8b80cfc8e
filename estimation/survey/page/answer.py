"""The sentences that lead a survey's report. The first must be true even if it is read alone."""

import math
from typing import Any

import pandas as pd

from estimation.eradication import page as eradication
from estimation.eradication.page import infected
from estimation.reporting.numbers import percent, phrase, trend_phrase
from estimation.reporting.view import View

PREFERRED = ("bayes", "maximum-likelihood", "least-squares", "styblo")
INTERVAL_OF = {
    "bayes": "Bayesian",
    "maximum-likelihood": "maximum likelihood",
    "least-squares": "least squares",
    "styblo": "Styblo",
}
_WITH_A_TREND_ALONE = ("exponential", "random-walk")
_WITH_EQUAL_AGES = (*_WITH_A_TREND_ALONE, "constant", "piecewise")
MOST_GROUPS_SPELT_OUT = 3
_CLEARLY_WORSE = 4  # in deviance


def curve_of(view: View, group: str) -> str | None:
    """The first curve fitted; a group of one age has the constant one, whatever was asked."""
    return getattr(view.one("risk", group), "curve", None)


def allows_for_age(view: View, group: str) -> bool:
    """Whether the answer sets aside the curve that was asked for, as it takes age for time."""
    warned = view.warned("age_and_time", group, curve_of(view, group))
    return warned and view.one("age_adjusted_risk", group) is not None


def latest_risk(view: View, group: str, **keys: Any) -> Any:
    """The risk at the last survey, or the one classic risk."""
    rows = view.rows("risk", group, **keys)
    surveyed = rows[rows.year == view.table("survey", group).year.max()]
    return next((rows if surveyed.empty else surveyed).itertuples(), None)


def answer(view: View, leads: dict[str, str | None]) -> list[str]:
    usable = {group: method for group, method in leads.items() if method}
    if not usable and list(leads) == [""] and view.warned("plateau", ""):
        return [_plateau(view, "", None)[0].capitalize()]
    if not usable:
        return ["No method gave a usable risk of infection. The checks say why."]
    if len(leads) > MOST_GROUPS_SPELT_OUT:
        return _across_groups(view, usable)
    sentences = []
    for group, method in usable.items():
        first, *others = _of_group(view, group, method)
        sentences += [f"For {group}, {first}" if group else first[0].upper() + first[1:], *others]
    if view.groups != [""] and len(view.table("population")):
        sentences.append(infected.NOT_STILL)
    return sentences + [f"For {g}, there is no usable estimate." for g in leads if not leads[g]]


def overall_risk(view: View) -> Any:
    """The risk of all groups together, unless one curve is known not to describe them."""
    flat = sum(view.warned("plateau", group) for group in view.groups)
    return None if flat > len(view.groups) / 10 else view.one("overall_risk")


def _overall(view: View) -> list[str]:
    if (risk := overall_risk(view)) is None:
        return []
    decline = view.one("overall_decline")
    when = f"in {risk.year:g}" if decline else f"up to {view.table('survey').year.max():g}"
    trend = f", {trend_phrase(decline)}" if decline and pd.notna(decline.lower) else ""
    by_age = sum(view.warned("age_and_time", g) for g in view.groups) > len(view.groups) / 10
    misfits = sum(view.warned("fit", group) for group in view.groups) > len(view.groups) / 3
    sentence = (
        f"In all {len(view.groups)} groups together, the annual risk of infection {when} is "
        f"estimated at {phrase(risk, f'{view.level} interval ')}{trend}, assuming equal risk at "
        f"all ages{', which these data put in doubt' * by_age}."
    )
    return [doubted(sentence, misfits)]


def _across_groups(view: View, leads: dict[str, str]) -> list[str]:
    flat = [group for group in leads if view.warned("plateau", group)]
    risks = {
        group: latest_risk(view, group, method=method, curve=curve_of(view, group))
        for group, method in leads.items()
        if group not in flat
    }
    sentences = _overall(view)
    if risks:
        low, high = (pick(risks, key=lambda group: risks[group].estimate) for pick in (min, max))
        equal = curve_of(view, low) in _WITH_EQUAL_AGES
        sentences.append(
            f"Across {len(risks)} groups, the annual risk of infection runs from "
            f"{phrase(risks[low], f'{view.level} interval ')} for {low} to {phrase(risks[high])} "
            f"for {high}{', assuming equal risk at all ages' if equal else ', averaged over ages'}."
        )
    if flat:
        sentences.append(
            f"In {len(flat)} of the groups prevalence is flat in age, which shows no annual risk."
        )
    return sentences


def _of_group(view: View, group: str, method: str) -> list[str]:
    """The first sentence starts in lower case."""
    curve = curve_of(view, group)
    keys = {"method": method, "curve": curve}
    risk, interval = (
        latest_risk(view, group, **keys),
        f"{INTERVAL_OF[method]} {view.level} interval ",
    )
    if not view.table("survey", group).prevalence.any():
        sentences = [_nobody_positive(view, group, risk)]
    elif view.rows("prevalence", group).empty:
        sentences = [
            f"the annual risk of infection around {risk.year:.0f}, the middle of this age group's "
            f"life, is estimated at {phrase(risk, interval)}; one age group identifies no trend."
        ]
    elif view.warned("plateau", group, curve) and curve in _WITH_EQUAL_AGES:
        sentences = _plateau(view, group, curve)
    elif allows_for_age(view, group):
        sentences = _allowing_for_age(view, group)
        misfit = any(check.curve == "age-and-time" for check in view.checks(group, "warn"))
        sentences[0] = doubted(sentences[0], misfit)
        if future := eradication.sentences(view, group, method, curve=curve)[:1]:
            sentences += [
                "The people infected and the eradication years come from Styblo's curve, with its "
                f"risk of {percent(risk.estimate)}, and not from the risk that allows for age.",
                *future,
            ]
    else:
        first = _on_curve(view, group, risk, interval, keys)
        sentences = [doubted(first, view.warned("fit", group, curve)), *_worse(view, group, curve)]
        sentences += _with_population(view, group, method, curve)
    if view.warned("influential_row", group, curve):
        sentences.insert(
            1, "One row, which the checks name, moves the fit by more than its interval."
        )
    if view.warned("infants", group):
        sentences.insert(
            1, "Infants under 1 were left out, as they seem to have maternal antibody."
        )
    return sentences


def _with_population(view: View, group: str, method: str, curve: str | None) -> list[str]:
    people = infected.sentences(view, group, method, curve=curve)[: 1 if group else 2]
    return [*people, *eradication.sentences(view, group, method, curve=curve)[: 1 if group else 2]]


def doubted(sentence: str, fits_badly: bool) -> str:
    ending = "; but the curve fits badly, so this is only a rough summary."
    return sentence.removesuffix(".") + ending if fits_badly else sentence


def _nobody_positive(view: View, group: str, risk: Any) -> str:
    tested = view.table("survey", group).tested.sum()
    return (
        f"nobody was positive among the {tested:,.0f} tested, so the annual risk of infection "
        f"during their lives is estimated at 0%, with an exact {view.level} upper limit of "
        f"{percent(risk.upper)}."
    )


def _plateau(view: View, group: str, curve: str | None) -> list[str]:
    flat = view.one("plateau_prevalence", group)
    where = "is flat in age" if pd.isna(flat.age) else f"levels off from age {flat.age:g}"
    return [
        f"prevalence {where}, at {phrase(flat, f'{view.level} interval ')}, so these data show no "
        "trend and no single annual risk: one outbreak, vaccination or waning could each be the "
        "cause.",
        f"The figures below force the {curve} curve on them, and should not be quoted.",
    ]


def _allowing_for_age(view: View, group: str) -> list[str]:
    method = view.lead("age_adjusted_risk", group, PREFERRED) or "maximum-likelihood"
    risk, decline, slope = (
        view.one(name, group, method=method)
        for name in ("age_adjusted_risk", "age_adjusted_decline", "age_slope")
    )
    interval = f"{INTERVAL_OF[method]} {view.level} interval "
    return [
        f"allowing for age, the annual risk of infection in {risk.year:g} is estimated at "
        f"{phrase(risk, interval)} on average from birth to the oldest age surveyed, "
        f"{trend_phrase(decline)}.",
        f"The risk {_with_age(slope.estimate)}; Styblo's curve, which has no age term, takes that "
        "for a change over time.",
    ]


def _on_curve(view: View, group: str, risk: Any, interval: str, keys: dict[str, Any]) -> str:
    curve, decline = keys["curve"], view.one("annual_decline", group, **keys)
    estimate = (
        f"the annual risk of infection in {risk.year:g} is estimated at {phrase(risk, interval)}"
    )
    if curve == "outbreak":
        return _outbreak(view, group, interval, keys)
    if curve == "age-bands":
        return _by_band(view, group, interval, keys)
    if curve not in _WITH_EQUAL_AGES:
        estimate += " on average from birth to the oldest age surveyed"
    if decline is None:
        return f"{estimate}, under the {curve} curve."
    if pd.isna(decline.lower) and ("fixed_s" in view.options or curve == "age"):
        change = "decline" if decline.estimate >= 0 else "rise"
        return f"{estimate}, under an assumed {change} of {percent(abs(decline.estimate))} a year."
    if curve not in _WITH_A_TREND_ALONE:
        return f"{estimate}, {trend_phrase(decline)}."
    years = view.table("survey", group).year
    if years.max() - years.min() >= 1:
        adjusted = view.one("age_adjusted_decline", group, method="maximum-likelihood")
        if adjusted is None:
            return f"{estimate}, {trend_phrase(decline)}, assuming equal risk at all ages."
        return (
            f"{estimate}, {trend_phrase(decline)}, assuming equal risk at all ages; allowing for "
            f"age, it is {trend_phrase(adjusted).replace('with no', 'without a')}."
        )
    if _unclear(decline):
        instead = (
            "any such change could as well be one with age, which one survey cannot tell apart"
        )
        return f"{estimate}, {trend_phrase(decline)}, assuming equal risk at all ages; {instead}."
    instead = f"a risk that never changed, but {_with_age(-math.log1p(-decline.estimate))}"
    if decline.estimate < 0:
        return (
            f"one survey cannot tell age from time: these data mean either {instead}; or, assuming "
            f"equal risk at all ages, one that is {trend_phrase(decline)} and reached "
            f"{phrase(risk, interval)} in {risk.year:g}."
        )
    return (
        f"{estimate}, {trend_phrase(decline)}, assuming equal risk at all ages; if it is age "
        f"instead, the same data mean {instead}."
    )


def _outbreak(view: View, group: str, interval: str, keys: dict[str, Any]) -> str:
    attack, date, background = (
        view.one(name, group, **keys)
        for name in ("attack_rate", "outbreak_year", "background_hazard")
    )
    when = (
        f"in {date.estimate:.1f}"
        if pd.isna(date.lower)
        else f"between {date.lower:.1f} and {date.upper:.1f}"
    )
    return (
        f"if there was one outbreak, it infected {phrase(attack, interval)} of those alive, "
        f"{when}; the hazard at other times is {phrase(background)} a year."
    )


def _by_band(view: View, group: str, interval: str, keys: dict[str, Any]) -> str:
    bands = [
        f"{phrase(row, interval * (not place))} at ages {row.age}"
        for place, row in enumerate(view.rows("hazard_by_age", group, **keys).itertuples())
    ]
    return (
        "assuming no change over time, the yearly hazard of infection is "
        f"{', '.join(bands[:-1])} and {bands[-1]}."
    )


def _with_age(log_slope: float) -> str:
    verb = "rises" if log_slope > 0 else "falls"
    return f"{verb} by {percent(abs(math.expm1(log_slope)))} with each year of age"


def _unclear(decline: Any) -> bool:
    return decline.lower < 0 < decline.upper


def _worse(view: View, group: str, curve: str | None) -> list[str]:
    gaps = pd.concat([view.rows(f"{n}_difference", group, curve=curve) for n in ("aic", "loo")])
    if (gaps.lower > 0).any() and (gaps.estimate > _CLEARLY_WORSE).all():
        return [f"The {curve} curve, named first, fits clearly worse than another below."]
    return []
