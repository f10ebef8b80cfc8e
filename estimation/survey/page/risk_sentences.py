"""The fixed forms of sentence that give one group's annual risk. They say nothing of causes."""

from dataclasses import dataclass, field, replace

import pandas as pd

from estimation.reporting.numbers import key_figure, percent, phrase, trend_phrase
from estimation.reporting.page import KeyFigure
from estimation.reporting.view import Row, View
from estimation.survey.choice import kinds
from estimation.survey.page.leading import (
    CURVES_OF_TREND_ALONE,
    CURVES_WITH_EQUAL_AGES,
    PREFERRED,
    Lead,
    sets_named_curve_aside,
)
from estimation.survey.page.rounds import change_words, latest_round

EQUAL_AGES = "assuming equal risk at all ages"
_OVER_AGES = "averaged over ages"
_AGE_OR_TIME = "One survey cannot tell a change over time from a change with age."


@dataclass(frozen=True)
class Statement:
    """A group's answer.

    Attributes:
        clause: The headline, which starts in lower case and has no full stop.
        further: Whole sentences, the most important first.
    """

    clause: str
    figures: list[KeyFigure]
    further: list[str] = field(default_factory=list)
    fits_badly: bool = False


def statement(lead: Lead) -> Statement:
    view = lead.view
    risk = lead.risk
    if not view.table("survey", lead.group).prevalence.any():
        clause = (
            f"nobody was positive among the {view.table('survey', lead.group).tested.sum():,.0f} "
            "tested, so the annual risk of infection during their lives is 0%, with an exact "
            f"{view.level} upper limit of {percent(risk.upper)}"
        )
        return Statement(clause, [key_figure("Average annual risk", risk)])
    if lead.kind == kinds.AVERAGE:
        return _average(lead)
    if lead.kind == kinds.ROUNDS:
        return _rounds(lead)
    if lead.kind == kinds.AGE:
        return _allowing_for_age(lead.risk, lead.decline_by(lead.method))
    if lead.kind == kinds.LATE:
        return _from_an_age(lead)
    if view.rows("prevalence", lead.group).empty:
        return replace(_one_age(view, risk), further=lead.levels_of_noise)
    if sets_named_curve_aside(view, lead.group):
        return _age_term_for_named_curve(view, risk)
    if lead.curve == "outbreak":
        return _outbreak(lead)
    if lead.curve == "age-bands":
        return _age_bands(lead)
    return _curve(lead)


def with_level(view: View, row: Row) -> str:
    """Such as "1.2% (95% interval 1.0 to 1.4%)"."""
    return phrase(row, f"{view.level} interval ")


def trend_words(decline: Row) -> str:
    return "with no clear trend" if decline.lower < 0 < decline.upper else trend_phrase(decline)


def _fits_badly(lead: Lead) -> bool:
    """Only a curve that the user named can lead when it fits badly."""
    return lead.kind is None and lead.view.warned("fit", lead.group, lead.curve)


def _figures(risk: Row, decline: Row) -> list[KeyFigure]:
    figures = [key_figure(f"Annual risk in {int(risk.year)}", risk)]
    if decline is not None:
        figures.append(key_figure("Yearly trend", decline))
    return figures


def _one_age(view: View, risk: Row) -> Statement:
    clause = (
        f"the annual risk of infection around {risk.year:.0f}, the middle of this age group's "
        f"life, is {with_level(view, risk)}; one age group identifies no trend"
    )
    figures = [key_figure(f"Annual risk around {risk.year:.0f}", risk), *_hazard(view, risk)]
    return Statement(clause, figures)


def _hazard(view: View, risk: Row) -> list[KeyFigure]:
    hazard = view.one("hazard", risk.group, method=risk.method, curve=risk.curve)
    return [] if hazard is None else [key_figure("Force of infection, a year", hazard)]


def _rounds(lead: Lead) -> Statement:
    view = lead.view
    rounds = view.table("rounds", lead.group)
    risk = latest_round(view, lead.group)
    decline = view.one("decline_between_rounds", lead.group)
    dated = f"{rounds.dated.iloc[-1]:.0f}"
    clause = (
        f"the {risk.year:.0f} round gives an annual risk of infection of {phrase(risk)}, "
        f"{change_words(decline)} since that of {rounds.year.iloc[0]:.0f}"
    )
    further = [f"That risk belongs to about {dated}, the middle of those people's lives."]
    if decline.lower < 0 < decline.upper:
        further.insert(0, "So these rounds do not establish a change.")
    figures = [
        key_figure(f"Annual risk around {dated}", risk),
        key_figure("Yearly trend between rounds", decline),
    ]
    return Statement(clause, figures, further + lead.levels_of_noise)


def _average(lead: Lead) -> Statement:
    view = lead.view
    clause = (
        f"the annual risk of infection is {with_level(view, lead.risk)}, on average over the "
        "lives of those tested"
    )
    further = []
    method = view.lead("annual_decline", lead.group, PREFERRED, curve="exponential")
    decline = view.one("annual_decline", lead.group, method=method)
    if decline is not None and decline.lower < 0 < decline.upper:
        clause += ", with no clear trend"
        further.append(
            f"The data allow anything from a fall of {percent(decline.upper)} to a rise of "
            f"{percent(-decline.lower)} a year."
        )
    elif lead.is_one_narrow_round:
        further.append("One round of so few ages cannot show a trend in time.")
    figures = [key_figure("Average annual risk", lead.risk), *_hazard(view, lead.risk)]
    return Statement(clause, figures, further)


def _from_an_age(lead: Lead) -> Statement:
    age = lead.risk.age.removesuffix("+")
    clause = (
        f"from age {age}, the annual risk of infection is {with_level(lead.view, lead.risk)}, "
        "assuming no change over time"
    )
    return Statement(clause, [key_figure(f"Annual risk from age {age}", lead.risk)], [_AGE_OR_TIME])


def _allowing_for_age(
    risk: Row, decline: Row, whose: str = "among those not yet infected"
) -> Statement:
    clause = (
        f"allowing for age, the annual risk of infection in {int(risk.year)} is {phrase(risk)} "
        f"{whose}, {trend_words(decline)}"
    )
    return Statement(clause, _figures(risk, decline))


def _age_term_for_named_curve(view: View, unadjusted: Row) -> Statement:
    group = unadjusted.group
    method = view.lead("age_adjusted_risk", group, PREFERRED) or "maximum-likelihood"
    risk = view.one("age_adjusted_risk", group, method=method)
    decline = view.one("age_adjusted_decline", group, method=method)
    further = []
    if view.one("eradication_year", group) is not None:
        further.append(
            "The people infected and the eradication years come from Styblo's curve, with its "
            f"risk of {percent(unadjusted.estimate)}, and not from the risk that allows for age."
        )
    fits_badly = any(check.curve == "age-and-time" for check in view.checks(group, "warn"))
    statement = _allowing_for_age(risk, decline, _OVER_AGES)
    return replace(statement, further=further, fits_badly=fits_badly)


def _curve(lead: Lead) -> Statement:
    view = lead.view
    risk = lead.risk
    decline = lead.decline_by(lead.method)
    clause = f"the annual risk of infection in {int(risk.year)} is {with_level(view, risk)}"
    if lead.curve not in CURVES_WITH_EQUAL_AGES:
        clause += f" {_OVER_AGES}"
    further = []
    if decline is None:
        clause += f", under the {lead.curve} curve"
    elif pd.isna(decline.lower) and ("fixed_s" in view.options or lead.curve == "age"):
        change = "decline" if decline.estimate >= 0 else "rise"
        clause += f", under an assumed {change} of {percent(abs(decline.estimate))} a year"
    elif lead.curve not in CURVES_OF_TREND_ALONE:
        clause += f", {trend_words(decline)}"
    elif lead.is_one_survey and decline.upper <= 0:  # a rise, which is more often a fall with age
        clause = (
            f"in the youngest children, the annual risk of infection in {int(risk.year)} is "
            f"{phrase(risk)}; one survey cannot tell a fall with age from a rise over time"
        )
        figure = key_figure(f"Annual risk of the youngest, {int(risk.year)}", risk)
        return Statement(clause, [figure], fits_badly=_fits_badly(lead))
    else:
        clause += f", {trend_words(decline)}, {EQUAL_AGES}"
        further = [_AGE_OR_TIME] if lead.is_one_survey else []
    figures = [*_figures(risk, decline), *_hazard(view, risk)]
    return Statement(clause, figures, further, _fits_badly(lead))


def _outbreak(lead: Lead) -> Statement:
    view = lead.view
    fit = {"method": lead.method, "curve": lead.curve}
    attack_rate = view.one("attack_rate", lead.group, **fit)
    date = view.one("outbreak_year", lead.group, **fit)
    background = view.one("background_hazard", lead.group, **fit)
    when = f"between {date.lower:.1f} and {date.upper:.1f}"
    if pd.isna(date.lower):
        when = f"in {date.estimate:.1f}"
    clause = (
        f"if there was one outbreak, it infected {with_level(view, attack_rate)} of those alive, "
        f"{when}"
    )
    figures = [
        key_figure("Attack rate", attack_rate),
        key_figure("Year of the outbreak", date),
        key_figure("Hazard at other times, a year", background),
    ]
    further = [f"The hazard at other times is {phrase(background)} a year."]
    return Statement(clause, figures, further, _fits_badly(lead))


def _age_bands(lead: Lead) -> Statement:
    hazards = lead.view.rows("hazard_by_age", lead.group, method=lead.method, curve=lead.curve)
    bands = list(hazards.itertuples())
    lowest, *_, highest = sorted(bands, key=lambda band: band.estimate)
    clause = (
        f"assuming no change over time, the yearly hazard of infection runs from {phrase(lowest)} "
        f"at ages {lowest.age} to {phrase(highest)} at ages {highest.age}"
    )
    figures = [key_figure(f"Hazard at ages {band.age}", band) for band in bands]
    return Statement(clause, figures, fits_badly=_fits_badly(lead))
