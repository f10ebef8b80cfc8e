"""The first screen of a report on published risks."""

from dataclasses import replace

import pandas as pd

from estimation.eradication import page as eradication
from estimation.eradication.page import infected
from estimation.reporting.by_group import MOST_GROUPS_SPELT_OUT, Ranking, highest_and_lowest
from estimation.reporting.numbers import key_figure, percent, phrase, trend_phrase
from estimation.reporting.page import KeyFigure, Page
from estimation.reporting.view import Row, View
from estimation.reporting.words import capital
from estimation.survey.page.leading import PREFERRED
from estimation.survey.page.rounds import change_words

_TITLE = "The annual risk of infection"
_NO_RISK = "No method gave a usable risk of infection. The checks say why."


def first_curve(view: View) -> str:
    return view.options["curves"][0]


def decline(view: View, risk: Row) -> Row:
    return view.one("annual_decline", risk.group, method=risk.method, curve=risk.curve)


def total_method(view: View) -> str | None:
    """The method that leads the sum over countries, if there is such a sum."""
    if not view.has_groups:
        return None
    return view.lead("infected", "", PREFERRED, curve=first_curve(view))


def lead(view: View, latest: dict[str, Row], ranking: Ranking) -> Page:
    """A page without its tables and sections. `latest` has each usable group's last risk."""
    if not latest:
        return Page(_TITLE, [_NO_RISK], [])
    if len(latest) == 1:
        page = _of_one_series(view, *latest.values())
    else:
        page = _of_groups(view, latest, ranking)
    unusable = [view.words.name(group) for group in view.groups if group not in latest]
    if unusable:
        lacking = f"No method gave a usable risk for {'; '.join(unusable)}."
        page = replace(page, answer=[*page.answer, lacking])
    return replace(page, methods={risk.method for risk in latest.values()})


def _of_one_series(view: View, risk: Row) -> Page:
    figures = [key_figure(f"Annual risk in {int(risk.year)}", risk)]
    trend = decline(view, risk)
    between = view.one("decline_between_rounds", risk.group)
    if between is not None:
        figures.insert(0, key_figure("Yearly trend between the surveys", between))
    elif trend is not None:
        figures.append(key_figure("Yearly trend", trend))
    figures += _people_figures(view, risk.group, risk.method, risk.curve)
    answer = _risk_sentences(view, risk)
    answer += infected.sentences(view, risk.group, risk.method, curve=risk.curve)
    details = eradication.sentences(view, risk.group, risk.method, curve=risk.curve)
    return Page(_TITLE, answer, [], key_figures=figures, details=details)


def _of_groups(view: View, latest: dict[str, Row], ranking: Ranking) -> Page:
    """The people infected in all countries lead, or else the range of the groups' risks."""
    in_rank = sorted(latest.values(), key=lambda risk: -risk.estimate)
    details = []
    if len(view.groups) <= MOST_GROUPS_SPELT_OUT:
        details = [_in_full(view, risk) for risk in in_rank]
    across = [ranking.range_sentence(), *_doubted(view, in_rank)]

    method = total_method(view)
    if method is None:
        figures = [
            key_figure(f"{view.words.name(risk.group)}: annual risk in {int(risk.year)}", risk)
            for risk in highest_and_lowest(in_rank)
        ]
        return Page(_TITLE, across, [], key_figures=figures, details=details)

    curve = first_curve(view)
    count = infected.ever(view, "", method, curve=curve)
    headline = (
        f"{_countries(view, method)} in {count.year:.0f}, "
        f"{phrase(infected.share_of(view, count))} of people had ever been infected, or "
        f"{phrase(count)}."
    )
    return Page(
        "People infected with tuberculosis",
        [headline, infected.NOT_STILL, *across],
        [],
        key_figures=[
            key_figure("People ever infected", count),
            *_people_figures(view, "", method, curve),
        ],
        details=details,
        place=f"{len(view.groups)} countries",
        years=f"{count.year:.0f}",
    )


def _countries(view: View, method: str) -> str:
    sums = view.table("summed")
    countries = sums.countries[(sums.method == method) & (sums.curve == first_curve(view))].iloc[0]
    if countries < len(view.groups):
        return f"In {countries} of the {len(view.groups)} countries together"
    return f"In all {countries} countries together"


def _people_figures(view: View, group: str, method: str, curve: str) -> list[KeyFigure]:
    """Empty without a population."""
    count = infected.ever(view, group, method, curve=curve)
    if count is None:
        return []
    alike = {"method": method, "scenario": count.scenario, "year": count.year, "curve": curve}
    recent = view.one("recently_infected", group, age=None, **alike)
    return [
        key_figure(f"Share ever infected, {count.year:.0f}", infected.share_of(view, count)),
        key_figure("People infected in the last two years", recent),
    ]


def _doubted(view: View, risks: list[Row]) -> list[str]:
    doubted = sum(bool(_provisos(view, risk)) for risk in risks)
    if not doubted:
        return []
    return [f"In {doubted} of the groups the risks are too few, disagree or fit the curve badly."]


def _in_full(view: View, risk: Row) -> str:
    """All that is said of one of a few groups."""
    sentences = _risk_sentences(view, risk)
    sentences += infected.sentences(view, risk.group, risk.method, curve=risk.curve)
    sentences += eradication.sentences(view, risk.group, risk.method, curve=risk.curve)
    return " ".join(sentences)


def _risk_sentences(view: View, risk: Row) -> list[str]:
    """The risk and its trend with the gravest proviso, any other provisos, and the sources."""
    trend = decline(view, risk)
    provisos = _provisos(view, risk)
    between = view.one("decline_between_rounds", risk.group)
    if between is not None and trend is not None:
        return _of_two_surveys(view, between, risk, trend)
    if trend is None:
        clause = (
            f"the annual risk of infection around {int(risk.year)} is estimated at {phrase(risk)}"
        )
    else:
        clause = (
            f"the annual risk of infection in {int(risk.year)} is estimated at {phrase(risk)}, "
            f"{_trend_words(trend)}"
        )
    if risk.group:
        clause = f"for {view.words.name(risk.group)}, {clause}"
    headline = "; ".join([clause, *provisos[:1]])
    sentences = [f"{capital(text)}." for text in (headline, *provisos[1:])]
    return [*sentences, f"The estimate comes from {_sources(view.table('risks', risk.group))}."]


def _of_two_surveys(view: View, between: Row, risk: Row, trend: Row) -> list[str]:
    first, last = view.table("risks", risk.group).itertuples()
    clause = (
        f"between these two surveys, the annual risk of infection went from {percent(first.risk)} "
        f"to {percent(last.risk)}, {change_words(between)}"
    )
    if risk.group:
        clause = f"for {view.words.name(risk.group)}, {clause}"
    longer = (
        "Two surveys cannot show how firm a longer trend is. Allowing for that, the risk in "
        f"{int(risk.year)} is estimated at {phrase(risk)}, {_trend_words(trend)}."
    )
    return [f"{capital(clause)}.", longer]


def _trend_words(trend: Row) -> str:
    words = "with no clear trend" if trend.lower < 0 < trend.upper else trend_phrase(trend)
    return f"lately {words}" if trend.curve == "random-walk" else words


def _provisos(view: View, risk: Row) -> list[str]:
    """The gravest first."""
    if decline(view, risk) is None:
        return ["a trend is not identified"]
    provisos = []
    if view.warned("sources_agree", risk.group, risk.curve):
        provisos.append("the two sources disagree")
    if view.warned("fit", risk.group, risk.curve):
        provisos.append("the curve fits badly")
    if len(view.table("risks", risk.group)) == 2:
        provisos.append("this rests on only two risks")
    if view.warned("influential_row", risk.group, risk.curve):
        provisos.append("one risk lies far from the others")
    return provisos


def _sources(points: pd.DataFrame) -> str:
    surveys = (points.source == "survey").sum()
    sources = []
    if surveys == 1:
        sources.append("1 published risk")
    elif surveys > 1:
        sources.append(f"{surveys} published risks")
    if (points.source == "prevalence of disease").any():
        sources.append("the prevalence of disease, through Styblo's ratio")
    return " and ".join(sources)
