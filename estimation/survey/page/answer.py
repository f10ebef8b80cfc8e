"""The first screen of a survey's report: its headline, key figures and details."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from estimation.eradication import page as eradication
from estimation.eradication.page import infected
from estimation.reporting.by_group import MOST_GROUPS_SPELT_OUT, Ranking, highest_and_lowest
from estimation.reporting.numbers import key_figure, phrase
from estimation.reporting.page import MOST_HEADLINE_WORDS, KeyFigure, Page, word_count
from estimation.reporting.view import Row, View
from estimation.reporting.words import capital
from estimation.survey.choice import kinds
from estimation.survey.page import factors, prevalence_sentences, risk_sentences
from estimation.survey.page.leading import Lead, overall_risk, risk_of_kind, widely_warned
from estimation.survey.page.risk_sentences import EQUAL_AGES, Statement, trend_words
from estimation.survey.page.rounds import scar_sentences

_TITLE = "The annual risk of infection"
_TITLE_WITHOUT_RISK = "The prevalence of infection"
_NO_USABLE_RISK = "No method gave a usable risk of infection. The checks say why."
_FITS_BADLY = "though the model fits badly"
_WORDS_FOR_MIXED_ROWS = 8  # that every page adds to such a headline
_MOST_KEY_FIGURES = 4
# These are our judgement.
_CLEARLY_WORSE = 4  # in deviance above the best curve's
_WIDE_RANGE = 20  # the highest risk of unlike rows over the lowest, from which the range leads


def first_screen(view: View, leads: Sequence[Lead], ranking: Ranking) -> Page:
    """A page without its tables and sections."""
    usable = [lead for lead in leads if lead.risk is not None or lead.shows_no_risk]
    if not usable:
        return Page(_TITLE, [_NO_USABLE_RISK], [])
    page = _of_one(usable[0]) if len(usable) == 1 else _of_groups(view, usable, ranking)
    unusable = [view.words.name(lead.group) for lead in leads if lead not in usable]
    if unusable and len(leads) <= MOST_GROUPS_SPELT_OUT:
        lacking = f"For {' and '.join(unusable)}, there is no usable estimate."
        page = replace(page, answer=[*page.answer, lacking])
    return replace(page, methods={lead.method or "maximum-likelihood" for lead in usable})


def _sentences(view: View, group: str, statement: Statement) -> list[str]:
    """The headline, and then the rest. A misfit that the headline has no room for comes next."""
    clause = statement.clause
    if group:
        clause = f"for {view.words.name(group)}, {clause}"
    room = MOST_HEADLINE_WORDS
    if len(view.table("mixed_rows")):
        room -= _WORDS_FOR_MIXED_ROWS
    qualified = f"{clause}, {_FITS_BADLY}" if statement.fits_badly else clause
    further = statement.further
    if word_count(qualified) > room:
        qualified = qualified.replace(f"{view.level} interval ", "")
    if word_count(qualified) > room and statement.fits_badly:
        qualified = qualified.removesuffix(f", {_FITS_BADLY}")
        further = ["The model fits badly, so this is only a rough summary.", *further]
    return [f"{capital(qualified)}.", *further]


def _of_one(lead: Lead) -> Page:
    view = lead.view
    group = lead.group
    if lead.shows_no_risk:
        statement = prevalence_sentences.statement(lead)
    else:
        statement = _with_range_of_rows(lead, risk_sentences.statement(lead))
    headline, *further = _sentences(view, group, statement)
    answer = [headline, *_of_readings(lead), *factors.sentences(view, group), *further]
    answer += [*scar_sentences(view, group), *_cautions(lead)]
    first_figure, *other_figures = statement.figures
    figures = [first_figure, *factors.key_figures(view, group), *other_figures]
    details = list(view.table("leading", group).get("reason", []))
    details += [sentence for sentence in lead.levels_of_noise if sentence not in answer]

    if lead.shows_no_risk:
        if lead.kind is not None and _has_population(view):
            answer.append("So no number of people infected, or year of eradication, is given.")
        title = _TITLE_WITHOUT_RISK
    else:
        answer += [*_in_the_population(lead), *statement.last]
        figures += _figures_of_population(lead)
        details += _lower_down(lead)
        title = _TITLE
    has_room = not lead.shows_no_risk or len(figures) < _MOST_KEY_FIGURES - 1
    if has_room and lead.kind != kinds.ROUNDS:
        figures += _observed(lead, figures)
    return Page(title, answer, [], key_figures=figures[:_MOST_KEY_FIGURES], details=details)


def _of_readings(lead: Lead) -> list[str]:
    """How the infected were counted, and whether that matters."""
    method = lead.view.options.get("infected_by", "cut-off")
    warnings = lead.view.checks(lead.group, "warn")
    unlike = [check.message.for_reader for check in warnings if check.name == "readings_agree"]
    if method == "cut-off" and not unlike:
        return []
    return [f"That is by the {method} method.", *unlike]


def _with_range_of_rows(lead: Lead, statement: Statement) -> Statement:
    """An average over places of very unlike risk says less than their range does."""
    for mixed in lead.view.table("mixed_rows").head(1).to_dict("records"):
        is_wide = mixed["highest"] > _WIDE_RANGE * mixed["lowest"]
        if is_wide and lead.kind == kinds.AVERAGE and not lead.group:
            clause = (
                f"the annual risk of infection differs widely across {mixed['values']:,} parts of "
                f"these data, and is {phrase(lead.risk)} in all"
            )
            return Statement(clause, statement.figures)
    return statement


def _has_population(view: View) -> bool:
    return bool(view.options.get("country") or view.options.get("population"))


def _cautions(lead: Lead) -> list[str]:
    view = lead.view
    cautions = []
    youngest = view.table("survey", lead.group).mean_age.min()
    if view.warned("infants", lead.group) and youngest >= 1:
        cautions.append("Infants under 1 were left out, as they seem to have maternal antibody.")
    if view.warned("influential_row", lead.group, lead.curve):
        cautions.append("One row, which the checks name, moves the fit by more than its interval.")
    by_aic = view.rows("aic_difference", lead.group, curve=lead.curve)
    by_loo = view.rows("loo_difference", lead.group, curve=lead.curve)
    gaps = pd.concat([by_aic, by_loo])
    if (gaps.lower > 0).any() and (gaps.estimate > _CLEARLY_WORSE).all():
        cautions.append(
            f"The {lead.curve} curve, named first, fits clearly worse than another below."
        )
    return cautions


def _in_the_population(lead: Lead) -> list[str]:
    view = lead.view
    method = str(lead.method)
    if lead.kind == kinds.AVERAGE and _has_population(view):
        if view.one("eradication_year", lead.group) is not None:
            return ["So the people infected and the year of eradication stand further down."]
        return ["Without a clear trend, no year of eradication is given."]
    return eradication.in_brief(view, lead.group, method, curve=lead.curve)


def _figures_of_population(lead: Lead) -> list[KeyFigure]:
    view = lead.view
    method = str(lead.method)
    figures = eradication.key_figures(view, lead.group, method, curve=lead.curve)[:1]
    count = infected.ever(view, lead.group, method, curve=lead.curve)
    if count is not None:
        label = f"Ever infected{infected.in_population(view)} at this risk, {count.year:.0f}"
        figures.append(key_figure(label, infected.share_of(view, count)))
    return figures


def _lower_down(lead: Lead) -> list[str]:
    view = lead.view
    details = []
    average = risk_of_kind(view, lead.group, kinds.AVERAGE)
    if average is not None and lead.curve != "constant" and lead.kind != kinds.ROUNDS:
        details.append(
            f"One constant risk over these people's lives, as many surveys report it, would be "
            f"{phrase(average)} a year."
        )
    curve = lead.curve
    if lead.kind == kinds.AVERAGE and view.one("eradication_year", lead.group) is not None:
        details.append("What follows holds only if the ages differ by a trend in time.")
        curve = "exponential"
    details += infected.sentences(view, lead.group, str(lead.method), curve=curve)
    return details + eradication.sentences(view, lead.group, str(lead.method), curve=curve)


def _observed(lead: Lead, figures: Sequence[KeyFigure]) -> list[KeyFigure]:
    """The share positive at all ages, unless it is among the figures already."""
    share = lead.view.one("observed_prevalence", lead.group, age=None)
    if share is None or any(figure.estimate == share.estimate for figure in figures):
        return []
    return [key_figure("Positive, of those analysed", share)]


def _of_groups(view: View, leads: Sequence[Lead], ranking: Ranking) -> Page:
    """The total leads if there is one, and otherwise the comparison."""
    few = len(view.groups) <= MOST_GROUPS_SPELT_OUT
    comparison = [ranking.range_sentence()] if len(ranking.leading) > 1 else []
    pooled = view.has("pooled_risk")
    in_rank = sorted(ranking.leading, key=lambda risk: -risk.estimate)
    figures = [
        key_figure(f"{view.words.name(risk.group)}: annual risk", risk)
        for risk in highest_and_lowest(in_rank)
    ]
    pages = [_of_one(lead) for lead in leads] if few or not comparison else []
    details = [" ".join([*page.answer, *page.details]) for page in pages]
    details += view.table("leading", "").get("reason", pd.Series()).tolist()

    totals = [lead for lead in leads if view.group(lead.group).total_over]
    overall = overall_risk(view)
    answer = comparison
    if len(totals) == 1:
        answer = [_of_one(totals[0]).answer[0], *comparison]
    elif overall is not None and not few and not pooled:
        answer = [*_sentences(view, "", _overall(view, overall)), *comparison]
        figures = [key_figure("Annual risk, all groups", overall), *figures[:1], *figures[-1:]]
    elif overall is not None and not few:
        answer = [*comparison, *_sentences(view, "", _overall(view, overall))]
        figures = [*figures[:1], *figures[-1:], key_figure("Annual risk, all groups", overall)]
    elif not comparison:
        answer = [page.answer[0] for page in pages[:MOST_GROUPS_SPELT_OUT]]
        figures = list(pages[0].key_figures[:1])
    if len(view.groups) == 2:
        answer += _ratio_of_two(view, figures)

    without_risk = sum(lead.shows_no_risk for lead in leads)
    if without_risk:
        answer.append(f"In {without_risk} of the groups the prevalence shows no annual risk.")
    return Page(_TITLE, answer, [], key_figures=figures, details=details)


def _ratio_of_two(view: View, figures: list[KeyFigure]) -> list[str]:
    """In words. It is also added to `figures`."""
    first, second = view.groups
    methods = view.methods("risk_ratio", second)
    if not methods:
        return []
    ratio = view.one("risk_ratio", second, method=methods[-1])
    names = f"{view.words.name(second)} to {view.words.name(first)}"
    figures.append(key_figure(f"Ratio, {names}", ratio))
    return [f"The ratio of hazards, of {names}, is {phrase(ratio)}."]


def _overall(view: View, risk: Row) -> Statement:
    decline = view.one("overall_decline")
    clause = f"in all {len(view.groups)} groups together, the annual risk of infection"
    further = []
    if decline is None:
        clause += f" is {phrase(risk)}, on average over the lives of those tested"
    else:
        clause += f" in {int(risk.year)} is {phrase(risk)}"
        if pd.notna(decline.lower):
            clause += f", {trend_words(decline)}"
        clause += f", {EQUAL_AGES}"
        if widely_warned(view, "age_and_time"):
            further.append("These data put that assumption in doubt.")
    return Statement(clause, [], further, widely_warned(view, "fit"))
