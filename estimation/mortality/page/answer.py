"""The first screen of a forecast's report, for one group or for many."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from estimation.mortality.page import goals
from estimation.mortality.page.leading import age_proviso, counted, first_that_fits, forecast_year
from estimation.mortality.page.story import Story
from estimation.reporting.by_group import MOST_GROUPS_SPELT_OUT, Ranking
from estimation.reporting.numbers import key_figure, number, phrase
from estimation.reporting.page import KeyFigure
from estimation.reporting.view import Row, View
from estimation.reporting.words import capital
from estimation.tables.years import name_years

_MOST_KEY_FIGURES = 4


class Answer(NamedTuple):
    lead: list[str]
    key_figures: Sequence[KeyFigure] = ()
    details: Sequence[str] = ()


def answer(view: View, rates: dict[str, Row], ranking: Ranking) -> Answer:
    """A total leads its parts. Groups without one are compared."""
    if not rates:
        return Answer(["No method gave a usable forecast. The checks say why."])
    stories = [Story(view, rate) for rate in rates.values()]
    leading = stories[0] if len(stories) == 1 else _total(view, stories)
    parts = [story for story in stories if story is not leading]
    if leading is None:
        lead = [_comparison(view, parts, ranking)]
        figures = _figures_of_groups(view, parts)
        details = []
    else:
        opening = "All groups: " if parts else _opening(view, leading)
        lead = [leading.headline(opening), *leading.further()]
        figures = leading.key_figures()
        details = leading.details()
        if len(parts) > 1:
            of_parts = replace(ranking, leading=[story.rate for story in parts])
            lead.insert(1, _comparison(view, parts, of_parts))

    if len(parts) <= MOST_GROUPS_SPELT_OUT:
        for story in parts:
            opening = _opening(view, story)
            rest = [*story.further(), *story.details()]
            if leading is None:
                lead.append(story.headline(opening))
            else:
                rest.insert(0, story.headline())
            if rest:
                details.append(opening + " ".join(rest))
    held = view.table("held_ages")
    if len(held):
        details.append(
            f"The forecast keeps the mix of ages of {held.year.max():g}, so it leaves out further "
            "ageing."
        )
    if all(rate.method == "bayes" for rate in rates.values()):
        details.append(_bayesian_sentence(view))
    else:
        lead.insert(1, "Intervals other than Bayesian ones are too narrow for a forecast.")
    return Answer(lead, figures, details)


def _total(view: View, stories: Sequence[Story]) -> Story | None:
    """The group that holds all the others, if there is one. The file's own comes first."""
    totals = []
    for story in stories:
        group = view.group(story.group)
        if group.total_over == set(group.cells):
            totals.append(story)
    return max(totals, key=lambda story: bool(story.group), default=None)


def _opening(view: View, story: Story) -> str:
    if not story.group:
        return ""
    return f"{capital(view.words.name(story.group))}: "


def _comparison(view: View, stories: Sequence[Story], ranking: Ranking) -> str:
    """By their targets, or side by side, or by their range: the first that fits in a headline."""
    candidates = goals.chances_compared(view, [story.group for story in stories])
    latest_years = {story.latest.year if story.latest else None for story in stories}
    if len(stories) <= MOST_GROUPS_SPELT_OUT and len(latest_years) == 1 and stories[0].latest:
        candidates.append(_side_by_side(view, stories))
    candidates.append(ranking.range_sentence())
    estimates = [story.rate.estimate for story in stories]
    candidates.append(
        f"Across {len(stories)} groups, {ranking.words.quantity} is forecast at between "
        f"{number(min(estimates))} and {number(max(estimates))}{age_proviso(view, None)}."
    )
    return first_that_fits(candidates)


def _side_by_side(view: View, stories: Sequence[Story]) -> str:
    first = stories[0]
    clauses = []
    for story in stories:
        forecast = "no useful forecast" if story.is_too_wide else phrase(story.rate)
        name = view.words.name(story.group)
        clauses.append(f"for {name}, {number(story.latest.rate)} then {forecast}")
    return (
        f"The {first.name_of_rate} per 100,000 in {first.latest.year:g}, then as forecast for "
        f"{forecast_year(view)}{age_proviso(view, None)}: {'; '.join(clauses)}."
    )


def _figures_of_groups(view: View, stories: Sequence[Story]) -> list[KeyFigure]:
    """The forecasts from the highest down, ending in the lowest. Two groups add their past."""
    ranked = sorted(stories, key=lambda story: -story.rate.estimate)
    if len(ranked) > _MOST_KEY_FIGURES:
        ranked = [*ranked[: _MOST_KEY_FIGURES - 1], ranked[-1]]
    figures = []
    for story in ranked:
        opening = _opening(view, story)
        if 2 * len(ranked) <= _MOST_KEY_FIGURES and story.past_change is not None:
            figures.append(key_figure(f"{opening}past yearly change", story.past_change))
        label = f"{opening}{counted(view)} per 100,000 in {story.rate.year:g}"
        figures.append(key_figure(label, story.rate))
    return figures


def _bayesian_sentence(view: View) -> str:
    sentence = "This is the Bayesian forecast, whose interval allows the trend to change"
    shocks = {row.year for row in view.table("departures").itertuples() if row.kind == "shock"}
    if shocks:
        sentence += f"; it takes {name_years(shocks)} as a passing shock"
    return f"{sentence}."
