"""The first screen of a survey's report: its headline, key figures and details."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from estimation.eradication import page as eradication
from estimation.eradication.page import infected
from estimation.reporting.by_group import MOST_GROUPS_SPELT_OUT, Ranking, highest_and_lowest
from estimation.reporting.numbers import estimate_text, key_figure, percent, phrase
from estimation.reporting.page import MOST_HEADLINE_WORDS, KeyFigure, Page, word_count
from estimation.reporting.view import Row, View
from estimation.reporting.words import capital, listing
from estimation.survey.choice import kinds
from estimation.survey.page import factors, risk_sentences
from estimation.survey.page.leading import Lead, overall_risk, risk_of_kind, widely_warned
from estimation.survey.page.risk_sentences import EQUAL_AGES, Statement, trend_words
from estimation.survey.page.rounds import scar_sentences
from estimation.survey.page.shares import MOST_SIDE_BY_SIDE, Observed

_TITLE = "The annual risk of infection"
_TITLE_WITHOUT_RISK = "The prevalence of infection"
_NO_USABLE_RISK = "No method gave a usable risk of infection. The checks say why."
_NO_TWO_GROUPS = (
    "The measured values do not show two groups, so a mixture gives no share infected and no risk."
)
_WHAT_TO_TRY = "The checks name other curves that may fit."
_FITS_BADLY = "though the model fits badly"
_WORDS_FOR_MIXED_ROWS = 8  # that every page adds to such a headline
_MOST_KEY_FIGURES = 4
_CLEARLY_WORSE = 4  # in deviance above the best curve's; our judgement


def first_screen(view: View, leads: Sequence[Lead], ranking: Ranking) -> Page:
    """A page without its tables and sections."""
    usable = [lead for lead in leads if lead.risk is not None or lead.shows_no_risk]
    if not usable:
        return _without_answer(view, leads)
    page = _of_one(usable[0]) if len(usable) == 1 else _of_groups(view, usable, ranking)
    unusable = [view.words.name(lead.group) for lead in leads if lead not in usable]
    if unusable and len(leads) <= MOST_SIDE_BY_SIDE:
        lacking = f"For {' and '.join(unusable)}, there is no usable estimate."
        page = replace(page, answer=[*page.answer, lacking])
    return replace(page, methods={lead.method or "maximum-likelihood" for lead in usable})


def _without_answer(view: View, leads: Sequence[Lead]) -> Page:
    """What was observed still stands, unless the rows are of unlike things."""
    group = leads[0].group if len(leads) == 1 else ""
    failed = {check.name for check in view.result.checks if check.status == "fail"}
    observed = (
        "" if "mixed_rows" in failed else _named(view, group, Observed(view, group).sentence())
    )
    answer = [_NO_TWO_GROUPS if "separation" in failed else _NO_USABLE_RISK]
    answer += [observed] if observed else _at_cutoff(view, group)
    return Page(_TITLE, answer, [], observed=observed)


def _named(view: View, group: str, sentence: str) -> str:
    return f"{view.words.name(group)}: {sentence}" if group and sentence else sentence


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
        further = [*further[:1], "The model fits badly, so the risk is only rough.", *further[1:]]
    return [f"{capital(qualified)}.", *further]


def _of_one(lead: Lead) -> Page:
    view = lead.view
    group = lead.group
    observed = Observed(view, group)
    if lead.shows_no_risk:
        statement = _of_prevalence(lead, observed)
    else:
        statement = _with_observed(risk_sentences.statement(lead), observed)
    headline, *further = _sentences(view, group, statement)
    first = len(further) if lead.shows_no_risk else 1  # sentences of what was observed
    answer = [headline, *further[:first], *_of_readings(lead), *_at_cutoff(view, group)]
    answer += [*factors.sentences(view, group), *further[first:]]
    answer += [*scar_sentences(view, group), *_cautions(lead)]
    first_figure, *other_figures = statement.figures
    figures = [first_figure, *factors.key_figures(view, group), *other_figures]
    details = list(view.table("leading", group).get("reason", []))
    details += [sentence for sentence in lead.levels_of_noise if sentence not in answer]

    if lead.shows_no_risk:
        if lead.kind is not None and _has_population(view):
            details.append("So no number of people infected, or year of eradication, is given.")
        title = _TITLE_WITHOUT_RISK
    else:
        answer += [*_in_the_population(lead), *observed.adjusted()]
        figures += _figures_of_population(lead)
        details += _lower_down(lead)
        title = _TITLE
        if observed.latest is not None:
            figures.insert(_MOST_KEY_FIGURES - 1, observed.key_figure(observed.latest))
    return Page(
        title,
        answer,
        [],
        key_figures=figures[:_MOST_KEY_FIGURES],
        details=details,
        observed=_named(view, group, observed.sentence()),
        leads_with_risk=not lead.shows_no_risk,
    )


def _with_observed(statement: Statement, observed: Observed) -> Statement:
    return replace(statement, further=[*filter(None, [observed.sentence()]), *statement.further])


def _of_prevalence(lead: Lead, observed: Observed) -> Statement:
    """The answer where no annual risk describes the data. The checks say what might."""
    rounds = observed.rounds
    jump = lead.view.table("jump", lead.group)
    if len(jump):
        years = (jump.earlier.item(), jump.later.item())
        rounds = [share for share in rounds if share.year in years] or rounds
    if len(rounds) == 2 and lead.kind != kinds.UNFIT:
        before, after = rounds
        clause = f"{observed.clause(after)}, against {phrase(before)} in {observed.when(before)}"
        shown = [before, after]
    else:
        first = observed.everyone or observed.latest
        clause = observed.clause(first, with_level=True)
        ages = [] if rounds else observed.in_last_round(kinds.AGE_GROUPS)
        ends = rounds or ages
        shown = [*filter(None, [first]), *observed.in_last_round(kinds.STANDARD)]
        shown += [ends[0], ends[-1]] if len(ends) > 1 else ends[: not shown]
    why = "No annual risk is given, because no curve that was tried describes these data."
    if lead.risk is not None:
        why = f"The figures below force the {lead.curve} curve on them, and should not be quoted."
    further = [*observed.spread(), *observed.adjusted(), f"{why} {_WHAT_TO_TRY}"]
    return Statement(clause, list(map(observed.key_figure, shown)), further)


def _at_cutoff(view: View, group: str) -> list[str]:
    """Beside a mixture, the answer by the cut-off that was given."""
    share = view.one("observed_prevalence", group, age=None)
    if not view.options.get("mixture") or share is None:
        return []
    cutoff = view.result.settings["assay"]["cutoff"]
    sentence = f"By the cut-off of {cutoff:g}, {phrase(share)} were positive"
    risk = view.one("cutoff_risk", group, cutoff=cutoff)
    return [f"{sentence}." if risk is None else f"{sentence}, and the risk is {phrase(risk)}."]


def _of_readings(lead: Lead) -> list[str]:
    """How the infected were counted, and whether that matters."""
    method = lead.view.options.get("infected_by", "cut-off")
    warnings = lead.view.checks(lead.group, "warn")
    unlike = [check.message.for_reader for check in warnings if check.name == "readings_agree"]
    if method == "cut-off" and not unlike:
        return []
    return [f"The infected are counted by the {method} method.", *unlike]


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
    if lead.kind in kinds.WITHOUT_TREND and _has_population(view):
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
    details += _if_risks_differ(lead)
    if lead.kind in kinds.WITHOUT_TREND and view.one("eradication_year", lead.group) is not None:
        details.append("What follows holds only if the ages differ by a trend in time.")
        curve = "exponential"
    details += infected.sentences(view, lead.group, str(lead.method), curve=curve)
    return details + eradication.sentences(view, lead.group, str(lead.method), curve=curve)


def _if_risks_differ(lead: Lead) -> list[str]:
    declines = list(lead.view.rows("decline_if_unequal", lead.group).itertuples())
    if not declines or min(decline.estimate for decline in declines) <= 0:
        return []
    each = [
        f"{percent(row.estimate)} with a coefficient of variation of {row.cv:g}" for row in declines
    ]
    return [f"If the risk differs between people, the decline is steeper: {listing(each)}."]


def _shares_of_groups(view: View, leads: Sequence[Lead]) -> tuple[str, list[KeyFigure]]:
    """The groups' latest shares in one sentence, and as key figures. They are never added up."""
    observed = [Observed(view, lead.group) for lead in leads]
    shares = {view.words.name(each.group): each.latest for each in observed if each.latest}
    if len(shares) < 2:
        return "", []
    word = observed[0].word
    in_rank = sorted(shares.items(), key=lambda named: -named[1].estimate)
    figures = [key_figure(f"{name}: {word}", share) for name, share in highest_and_lowest(in_rank)]
    each = listing([f"{estimate_text(share)} for {name}" for name, share in shares.items()])
    if len(shares) > MOST_GROUPS_SPELT_OUT:
        (high, highest), *_, (low, lowest) = in_rank
        each = f"from {estimate_text(lowest)} for {low} to {estimate_text(highest)} for {high}"
    whole = Observed(view, "")
    if whole.latest is not None:
        return f"{capital(whole.clause(whole.latest))}: {each}.", figures
    tested = {share.tested for share in shares.values()}
    years = {each.when(each.latest) for each in observed if each.latest}
    who = "Among those tested"
    if "same_people" in view.result.settings and all(map(pd.notna, tested)):
        who = f"Of {'' if len(tested) == 1 else 'up to '}{max(tested):,.0f} people tested"
    when = f" in {years.pop()}" if len(years) == 1 else ""
    return f"{who}{when}, the share {word} was {each}.", figures


def _of_groups(view: View, leads: Sequence[Lead], ranking: Ranking) -> Page:
    """The total leads if there is one, and otherwise the comparison of the groups."""
    few = len(view.groups) <= MOST_GROUPS_SPELT_OUT
    comparison = [ranking.range_sentence()] if len(ranking.leading) > 1 else []
    pooled = view.has("pooled_risk")
    in_rank = sorted(ranking.leading, key=lambda risk: -risk.estimate)
    figures = [
        key_figure(f"{view.words.name(risk.group)}: annual risk", risk)
        for risk in highest_and_lowest(in_rank)
    ]
    pages = [_of_one(lead) for lead in leads] if len(leads) <= MOST_SIDE_BY_SIDE else []
    details = [" ".join([*page.answer, *page.details]) for page in pages]
    if "same_people" in view.result.settings:  # whose shares are all in the first table
        details = [_of_one(lead).answer[0] for lead in leads if not lead.shows_no_risk]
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
    observed, of_shares = _shares_of_groups(view, leads)
    without_risk = [lead for lead in leads if lead.shows_no_risk]
    is_mostly_prevalence = 2 * len(without_risk) >= len(leads) and not totals
    by_shares = is_mostly_prevalence or not answer or "same_people" in view.result.settings
    if by_shares and observed:
        answer = [observed, *comparison]
        if not comparison:
            answer += [_of_one(lead).answer[0] for lead in leads if not lead.shows_no_risk][:1]
        figures = of_shares
    elif not answer:
        answer = [_of_one(lead).answer[0] for lead in leads[:MOST_GROUPS_SPELT_OUT]]
        figures = list(_of_one(leads[0]).key_figures[:1])
    else:
        answer[1:1] = filter(None, [observed])
    if len(view.groups) == 2:
        answer += _ratio_of_two(view, figures)

    if without_risk:
        names = listing([view.words.name(lead.group) for lead in without_risk])
        if len(without_risk) > MOST_GROUPS_SPELT_OUT:
            names = f"{len(without_risk)} of the groups"
        answer.append(f"No annual risk is given for {names}, because no curve that was tried fits.")
    return Page(
        _TITLE_WITHOUT_RISK if by_shares else _TITLE,
        answer,
        [],
        key_figures=figures,
        details=details,
        observed=observed,
        leads_with_risk=not by_shares,
    )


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
