"""What one group's annual risk is, in words. The first sentence must be true even alone."""

import math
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


@dataclass(frozen=True)
class Statement:
    """A group's answer.

    Attributes:
        clause: The headline, which starts in lower case and has no full stop.
        further: Whole sentences, the most important first.
        last: Sentences that come after those on the population.
    """

    clause: str
    figures: list[KeyFigure]
    further: list[str] = field(default_factory=list)
    fits_badly: bool = False
    last: list[str] = field(default_factory=list)


def statement(lead: Lead) -> Statement:
    view = lead.view
    risk = lead.risk
    if not view.table("survey", lead.group).prevalence.any():
        return _nobody_positive(view, risk)
    if lead.kind == kinds.AVERAGE:
        return _average(lead)
    if lead.kind == kinds.ROUNDS:
        return _rounds(lead)
    if lead.kind == kinds.AGE:
        return _free_in_age(lead)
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
    return lead.view.warned("fit", lead.group, lead.curve)


def _figures(risk: Row, decline: Row) -> list[KeyFigure]:
    figures = [key_figure(f"Annual risk in {int(risk.year)}", risk)]
    if decline is not None:
        figures.append(key_figure("Yearly trend", decline))
    return figures


def _nobody_positive(view: View, risk: Row) -> Statement:
    tested = view.table("survey", risk.group).tested.sum()
    clause = (
        f"nobody was positive among the {tested:,.0f} tested, so the annual risk of infection "
        f"during their lives is 0%, with an exact {view.level} upper limit of {percent(risk.upper)}"
    )
    return Statement(clause, [key_figure("Average annual risk", risk)])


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
    share = latest_round(view, lead.group, "observed_prevalence", age=None)
    figures.append(key_figure(f"Positive in {risk.year:.0f}", share))
    return Statement(clause, figures, further + lead.levels_of_noise)


def _average(lead: Lead) -> Statement:
    view = lead.view
    clause = (
        f"the annual risk of infection is {with_level(view, lead.risk)}, on average over the "
        "lives of those tested"
    )
    further = []
    fits_badly = _fits_badly(lead)
    method = view.lead("annual_decline", lead.group, PREFERRED, curve="exponential")
    decline = view.one("annual_decline", lead.group, method=method)
    if decline is not None and decline.lower < 0 < decline.upper:
        clause += ", with no clear trend"
        further.append(
            f"The data allow anything from a fall of {percent(decline.upper)} to a rise of "
            f"{percent(-decline.lower)} a year."
        )
    elif lead.is_one_narrow_round:
        further.append(
            "One round of so few ages cannot show a trend in time. Any difference between its "
            "ages may as well come from age itself."
        )
        fits_badly = False  # which that difference explains
    elif decline is not None:
        further.append(
            f"Styblo's curve has the risk {trend_phrase(decline)}, but that is not firm enough "
            "to lead with."
        )
    figures = [key_figure("Average annual risk", lead.risk), *_hazard(view, lead.risk)]
    return Statement(clause, figures, further, fits_badly)


def _free_in_age(lead: Lead) -> Statement:
    view = lead.view
    risk = lead.risk
    decline = lead.decline_by(lead.method)
    clause = (
        f"allowing for age, the annual risk of infection in {int(risk.year)} is {phrase(risk)} "
        f"among those not yet infected, {trend_words(decline)}"
    )
    hazards = view.rows("hazard_by_age", lead.group, method=lead.method).itertuples()
    by_age = sorted(map(_as_risk, hazards), key=lambda band: band.estimate)
    lowest = by_age[0]
    highest = by_age[-1]
    who = (
        f"The risk is highest at ages {highest.age}, at {phrase(highest)} a year, and lowest at "
        f"ages {lowest.age}, at {phrase(lowest)}."
    )
    figures = [*_figures(risk, decline), key_figure(f"Annual risk at ages {highest.age}", highest)]
    return Statement(clause, figures, [who], _fits_badly(lead))


def _as_risk(hazard: Row) -> Row:
    return hazard._replace(
        quantity="risk",
        estimate=-math.expm1(-hazard.estimate),
        lower=-math.expm1(-hazard.lower),
        upper=-math.expm1(-hazard.upper),
    )


def _age_term_for_named_curve(view: View, unadjusted: Row) -> Statement:
    group = unadjusted.group
    method = view.lead("age_adjusted_risk", group, PREFERRED) or "maximum-likelihood"
    risk = view.one("age_adjusted_risk", group, method=method)
    decline = view.one("age_adjusted_decline", group, method=method)
    slope = view.one("age_slope", group, method=method)
    clause = (
        f"allowing for age, the annual risk of infection in {int(risk.year)} is {phrase(risk)} "
        f"{_OVER_AGES}, {trend_words(decline)}"
    )
    further = [
        f"The risk {_change_with_age(slope.estimate)}; Styblo's curve, which has no age term, "
        "takes that for a change over time."
    ]
    if view.one("eradication_year", group) is not None:
        further.append(
            "The people infected and the eradication years come from Styblo's curve, with its "
            f"risk of {percent(unadjusted.estimate)}, and not from the risk that allows for age."
        )
    fits_badly = any(check.curve == "age-and-time" for check in view.checks(group, "warn"))
    return Statement(clause, _figures(risk, decline), further, fits_badly)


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
    elif _is_one_survey(lead) and decline.estimate < 0 and not decline.upper > 0:
        clause = (
            f"in the youngest children, the annual risk of infection in {int(risk.year)} is "
            f"{phrase(risk)}; one survey cannot tell a fall with age from a rise over time"
        )
        both = f"The data mean either {_by_age(decline)}; or one that is {trend_phrase(decline)}."
        return Statement(clause, _figures_of_youngest(risk, decline), [both], _fits_badly(lead))
    else:
        clause += f", {trend_words(decline)}, {EQUAL_AGES}"
        further = _if_it_is_age(lead, decline)
    figures = [*_figures(risk, decline), *_hazard(view, risk)]
    return Statement(clause, figures, further, _fits_badly(lead), _if_unequal(lead))


def _is_one_survey(lead: Lead) -> bool:
    years = lead.view.table("survey", lead.group).year
    return bool(years.max() - years.min() < 1 or len(lead.view.table("rounds", lead.group)) == 1)


def _figures_of_youngest(risk: Row, rise: Row) -> list[KeyFigure]:
    """A rise by the factor r each year is also a fall by the factor 1 / r with each year of age."""
    fall = rise._replace(
        estimate=1 - 1 / (1 - rise.estimate),
        lower=1 - 1 / (1 - rise.upper),
        upper=1 - 1 / (1 - rise.lower),
    )
    return [
        key_figure(f"Annual risk of the youngest, {int(risk.year)}", risk),
        key_figure("With each year of age, if steady in time", fall),
    ]


def _if_it_is_age(lead: Lead, decline: Row) -> list[str]:
    """One survey cannot tell a fall over time from a rise with age, so both readings are given."""
    if not _is_one_survey(lead):
        adjusted = lead.view.one("age_adjusted_decline", lead.group, method="maximum-likelihood")
        if adjusted is None:
            return []
        return [f"Allowing for age, it is {trend_phrase(adjusted, 'without a clear trend')}."]
    if decline.lower < 0 < decline.upper:
        return ["Any change could as well be one with age, which one survey cannot tell apart."]
    return [f"If it is age instead, the same data mean {_by_age(decline)}{_at_middle_age(lead)}."]


def _at_middle_age(lead: Lead) -> str:
    """If the cause is age, the risk at age a is that which the curve gives a years earlier."""
    cells = lead.view.table("survey", lead.group)
    year = round(cells.year.max() - cells.mean_age.max() / 2)
    risk = lead.view.one("risk", lead.group, method=lead.method, curve=lead.curve, year=year)
    if risk is None or lead.curve != "exponential":
        return ""
    return f", to {phrase(risk)} at age {cells.year.max() - year:.0f}"


def _if_unequal(lead: Lead) -> list[str]:
    declines = list(lead.view.rows("decline_if_unequal", lead.group).itertuples())
    if not declines or min(decline.estimate for decline in declines) <= 0:
        return []
    first, *others = declines
    further = "".join(f", and {percent(row.estimate)} with {row.cv:g}" for row in others)
    return [
        f"If the risk differs between people, the decline is steeper: {percent(first.estimate)} "
        f"with a coefficient of variation of {first.cv:g}{further}."
    ]


def _by_age(decline: Row) -> str:
    return f"a risk that never changed, but {_change_with_age(-math.log1p(-decline.estimate))}"


def _change_with_age(log_slope: float) -> str:
    verb = "rises" if log_slope > 0 else "falls"
    return f"{verb} by {percent(abs(math.expm1(log_slope)))} with each year of age"


def when_outbreak(date: Row) -> str:
    if pd.isna(date.lower):
        return f"in {date.estimate:.1f}"
    return f"between {date.lower:.1f} and {date.upper:.1f}"


def _outbreak(lead: Lead) -> Statement:
    view = lead.view
    fit = {"method": lead.method, "curve": lead.curve}
    attack_rate = view.one("attack_rate", lead.group, **fit)
    date = view.one("outbreak_year", lead.group, **fit)
    background = view.one("background_hazard", lead.group, **fit)
    clause = (
        f"if there was one outbreak, it infected {with_level(view, attack_rate)} of those alive, "
        f"{when_outbreak(date)}"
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
