"""The first screen of a forecast's report, for one group or for many."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from estimation.mortality.page import goals
from estimation.mortality.page.leading import (
    age_proviso,
    counted,
    first_that_fits,
    forecast_year,
    per,
    value_text,
)
from estimation.mortality.page.story import Story
from estimation.reporting.by_group import MOST_GROUPS_SPELT_OUT, Ranking, highest_and_lowest
from estimation.reporting.numbers import key_figure, number, phrase
from estimation.reporting.page import KeyFigure
from estimation.reporting.view import View
from estimation.reporting.words import capital
from estimation.tables.years import name_years

_MOST_KEY_FIGURES = 4


class Answer(NamedTuple):
    lead: list[str]
    key_figures: Sequence[KeyFigure] = ()
    details: Sequence[str] = ()


def answer(view: View, stories: Sequence[Story], ranking: Ranking) -> Answer:
    """A total leads its parts. Groups without one are compared."""
    if not stories:
        return Answer(["No method gave a usable trend or forecast.", *_reasons(view)])
    leading = stories[0] if len(stories) == 1 else _total(view, stories)
    parts = [story for story in stories if story is not leading]
    forecasts = [story for story in stories if story.rate is not None]
    if leading is None:
        lead = [_comparison(view, parts, ranking)]
        figures = _figures_of_groups(view, parts)
        details = []
    else:
        opening = "All groups: " if parts else _opening(view, leading)
        lead = [leading.headline(opening), *leading.further(opening)]
        figures = leading.key_figures()
        details = leading.details()
        if len(parts) > 1:
            of_parts = replace(
                ranking, leading=[row for row in ranking.leading if row.group != leading.group]
            )
            lead.insert(1, _comparison(view, parts, of_parts))
            figures = [*figures, *_figures_of_groups(view, parts, ends_only=True)][
                :_MOST_KEY_FIGURES
            ]

    if len(parts) <= MOST_GROUPS_SPELT_OUT:
        for story in parts:
            opening = _opening(view, story)
            rest = [*story.further(opening if leading is None else ""), *story.details()]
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
    if not forecasts and view.options.get("methods") != ["joinpoint"]:
        lead += ["No method gave a usable forecast.", *_reasons(view)]
    elif any(story.rate.method != "bayes" for story in forecasts):
        lead.insert(1, "Intervals other than Bayesian ones are too narrow for a forecast.")
    elif forecasts:
        details.append(_bayesian_sentence(view))
    return Answer(lead, figures, details)


def _reasons(view: View) -> list[str]:
    """The first finding that says why there is no answer."""
    checks = [check for check in view.result.checks if check.status == "fail"]
    checks += [check for check in view.result.checks if check.name == "applicability"]
    checks.sort(key=lambda check: check.message.startswith("No method gave"))
    return [view.words.plain(check.message.for_reader) for check in checks[:1]]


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
    if sum(story.rate is not None for story in stories) < 2:
        return _trends_compared(view, stories)
    stories = [story for story in stories if story.rate is not None]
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


def _trends_compared(view: View, stories: Sequence[Story]) -> str:
    changes = [story.past.change for story in stories if story.past.change is not None]
    rising = sum(change.lower > 0 for change in changes)
    falling = sum(change.upper < 0 for change in changes)
    unclear = len(changes) - rising - falling
    return (
        f"Of {len(changes)} groups, the {stories[0].past.name} is clearly rising in {rising}, "
        f"clearly falling in {falling}, and has no clear trend in {unclear}."
    )


def _side_by_side(view: View, stories: Sequence[Story]) -> str:
    first = stories[0]
    clauses = []
    for story in stories:
        forecast = "no useful forecast" if story.is_too_wide else phrase(story.rate)
        name = view.words.name(story.group)
        clauses.append(f"for {name}, {value_text(view, story.latest.rate)} then {forecast}")
    return (
        f"The {first.past.name}{per(view)} in {first.latest.year:g}, then as forecast for "
        f"{forecast_year(view)}{age_proviso(view, None)}: {'; '.join(clauses)}."
    )


def _figures_of_groups(
    view: View, stories: Sequence[Story], ends_only: bool = False
) -> list[KeyFigure]:
    """The forecasts from the highest down, or else the trends. Two groups show both."""
    forecasts = [story for story in stories if story.rate is not None]
    ranked = sorted(forecasts, key=lambda story: -story.rate.estimate)
    if not forecasts:
        trends = [story for story in stories if story.past.change is not None]
        ranked = sorted(trends, key=lambda story: -story.past.change.estimate)
    ranked = [*ranked[:1], *ranked[1:][-1:]] if ends_only else highest_and_lowest(ranked)
    has_room = 2 * len(ranked) <= _MOST_KEY_FIGURES and not ends_only
    figures = []
    for story in ranked:
        opening = _opening(view, story)
        if (has_room or story.rate is None) and story.past.change is not None:
            figures.append(key_figure(f"{opening}yearly change now", story.past.change))
        if story.rate is not None:
            label = f"{opening}{counted(view)}{per(view)} in {story.rate.year:g}"
            figures.append(key_figure(label, story.rate))
    return figures


def _bayesian_sentence(view: View) -> str:
    sentence = "This is the Bayesian forecast, whose interval allows the trend to change"
    shocks = {row.year for row in view.table("departures").itertuples() if row.kind == "shock"}
    if shocks:
        sentence += f"; it takes {name_years(shocks)} as a passing shock"
    return f"{sentence}."
