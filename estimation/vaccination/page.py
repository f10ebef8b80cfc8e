"""The rubella report."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from estimation.reporting import charts
from estimation.reporting.by_group import page_by_group
from estimation.reporting.numbers import (
    cell,
    chance_text,
    estimate_text,
    interval_text,
    key_figure,
    number,
    percent,
    phrase,
)
from estimation.reporting.page import Chart, KeyFigure, Page, Section, Table
from estimation.reporting.view import Row, View
from estimation.tables.groups import Group

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TITLE = "Rubella under lasting vaccination"
_AMONG_WOMEN = Group({"among": "women"})
_SEXES = {
    Group({"sex": "female"}): "women",
    Group({"sex": "male"}): "men",
    # Where the serosurvey's own groups are sexes.
    _AMONG_WOMEN: "women",
    Group({"among": "men"}): "men",
}
_GIVEN = "given"
_ALL_NEWBORNS = "all newborns"
_AGE_SHOWN = 25  # our choice of an age of childbearing


def page(view: View) -> Page:
    answered = view.rows("r0", None).group
    failed = [check.group for check in view.result.checks if check.status == "fail"]
    groups = list(dict.fromkeys([*answered, *failed]))
    return page_by_group(view, groups, _page_of_one_group, subgroups=_SEXES)


def _page_of_one_group(view: View) -> Page:
    r0 = view.one("r0")
    if r0 is None:
        answer = "This is no survey from before vaccination, so it gives no R0 and no forecast."
        return Page(_TITLE, [answer], [])
    ages = view.options["childbearing"].replace(":", "-")
    tables = [_equilibrium(view, ages), _policies(view, ages)]
    sections = partial(_sections, view, ages)
    if r0.estimate <= 1:
        answer = (
            f"With an R0 of {phrase(r0)}, there is no endemic infection, even without vaccination."
        )
        return Page(_TITLE, [answer], tables, sections, years="")
    policy = _GIVEN if _has_given_policy(view) else _ALL_NEWBORNS
    return Page(
        _TITLE,
        _answer(view, ages, policy),
        tables,
        sections,
        key_figures=_key_figures(view, ages, policy),
        details=_after_elimination(view, policy),
        years="",
    )


def _has_given_policy(view: View) -> bool:
    return view.one("worst_ratio", scenario=_GIVEN) is not None


def _answer(view: View, ages: str, policy: str) -> list[str]:
    susceptible = phrase(view.one("susceptible_women"))
    needed = view.one("elimination_coverage", scenario=policy)
    if pd.isna(needed.estimate):
        elimination = "cannot eliminate rubella, even at full coverage"
    else:
        elimination = f"eventually eliminates rubella if coverage reaches {phrase(needed)}"
    if policy == _ALL_NEWBORNS:
        return [
            f"Vaccinating all newborns {elimination}; without vaccination, {susceptible} of women "
            f"aged {ages} are susceptible.",
            _harm_sentence(view, policy),
        ]
    unvaccinated = phrase(view.one("susceptible_women_unvaccinated"))
    return [
        f"In the long run, this policy leaves {susceptible} of women aged {ages} susceptible, "
        f"against {unvaccinated} without vaccination, and {_outcome(view)}.",
        f"Vaccinating at these ages {elimination}.",
        _harm_sentence(view, policy),
    ]


def _outcome(view: View) -> str:
    """Where R0's interval allows both outcomes, the chance is given."""
    force = view.one("force_of_infection")
    if force.lower == 0 and force.upper > 0:
        chance = chance_text(view.one("probability_eliminated").estimate)
        return f"elimination's chance is {chance}"
    if force.estimate > 0:
        return "rubella still circulates"
    return "rubella is eliminated"


def _key_figures(view: View, ages: str, policy: str) -> list[KeyFigure]:
    women = f"Women aged {ages} susceptible"
    figures = []
    if policy == _GIVEN:
        figures.append(key_figure(f"{women} in the long run", view.one("susceptible_women")))
    unvaccinated = view.one("susceptible_women_unvaccinated")
    figures.append(key_figure(f"{women} without vaccination", unvaccinated))
    needed = view.one("elimination_coverage", scenario=policy)
    if policy == _GIVEN and pd.notna(needed.estimate):
        figures.append(key_figure("Coverage that eliminates rubella", needed))
    else:
        of_newborns = view.one("elimination_coverage", scenario=_ALL_NEWBORNS)
        figures.append(key_figure("Coverage of all newborns that eliminates rubella", of_newborns))
    r0 = key_figure("Basic reproduction number, R0", view.one("r0"))
    if _AMONG_WOMEN in _sexes(view):  # the first figure compares the survey's sexes
        return [r0, *figures]
    return [*figures, r0]


def _end_of_harm(view: View, policy: str) -> Row:
    """Women who are susceptible come to no harm once rubella is eliminated, so it ends there."""
    end = view.one("harmful_up_to", scenario=policy, age=None)
    needed = view.one("elimination_coverage", scenario=policy)
    return end._replace(
        estimate=np.fmin(end.estimate, needed.estimate),
        lower=np.fmin(end.lower, needed.lower),
        upper=np.fmin(end.upper, needed.upper),
    )


def _harmful_coverage(view: View, policy: str) -> str:
    """Where it ends at elimination, it is rounded as that is, so that the two never overlap."""
    end = _end_of_harm(view, policy)
    needed = view.one("elimination_coverage", scenario=policy)
    limit = estimate_text(needed if end.estimate == needed.estimate else end)
    start = view.one("harmful_from", scenario=policy, age=None).estimate
    if start == 0:
        return f"below {limit}"
    return f"from {percent(start)} to {limit}"


def _harm_sentence(view: View, policy: str) -> str:
    end = _end_of_harm(view, policy)
    if end.estimate > 0:
        coverage = view.one("worst_coverage", scenario=policy, age=None).estimate
        ratio = view.one("worst_ratio", scenario=policy, age=None).estimate
        return (
            f"A coverage {_harmful_coverage(view, policy)} is worse than none: rubella "
            f"still circulates, and more of these women are susceptible, at worst "
            f"{number(100 * (ratio - 1), 2)}% more at a coverage of {coverage:.0%}."
        )
    helps = "At every coverage, it is at least as good for these women as not vaccinating"
    if end.upper > 0:
        return f"{helps}, unless R0 is well above its estimate."
    return f"{helps}."


def _after_elimination(view: View, policy: str) -> list[str]:
    needed = view.one("elimination_coverage", scenario=policy).estimate
    more_susceptible = view.one("harmful_up_to", scenario=policy, age=None).estimate
    if not more_susceptible > needed:
        return []
    return [
        f"From elimination up to a coverage of {percent(more_susceptible)}, more women are still "
        "susceptible than without vaccination, but only imported cases could infect them."
    ]


def _harm_cell(view: View, policy: str) -> str:
    end = _end_of_harm(view, policy)
    if end.estimate > 0:
        return f"{_harmful_coverage(view, policy)}\n{interval_text(end)}".strip()
    if end.upper > 0:
        return f"probably never\nat most below {percent(end.upper)}"
    return "never"


def _sexes(view: View) -> dict[Group, str]:
    """Each sex's group in this result, and its name."""
    return {group: who for group, who in _SEXES.items() if view.one("susceptible", group)}


def _policy_name(policy: str) -> str:
    return "the ages given" if policy == _GIVEN else policy


def _equilibrium(view: View, ages: str) -> Table:
    rows = [
        ["R0", cell(view.one("r0"))],
        ["Force of infection, a year", cell(view.one("force_of_infection"))],
        [f"Susceptible women aged {ages}", cell(view.one("susceptible_women"))],
    ]
    for sex, who in _sexes(view).items():
        susceptible = view.one("susceptible", sex, age=_AGE_SHOWN)
        rows.append([f"Susceptible {who} aged {_AGE_SHOWN}", cell(susceptible)])
    unvaccinated = view.one("susceptible_unvaccinated", age=_AGE_SHOWN)
    rows.append([f"Susceptible at {_AGE_SHOWN} with no vaccination", cell(unvaccinated)])
    caption = "The equilibrium"
    if pd.notna(view.one("r0").lower):
        caption += f", with {view.level} intervals"
        rows.append(["Probability of elimination", cell(view.one("probability_eliminated"))])
    return Table(caption, ["", "Value"], rows)


def _policies(view: View, ages: str) -> Table:
    rows = [
        [
            _policy_name(row.scenario),
            cell(row),
            _harm_cell(view, row.scenario),
            cell(view.one("worst_ratio", scenario=row.scenario, age=None)),
        ]
        for row in view.rows("elimination_coverage").itertuples()
    ]
    header = ["Policy", "Coverage that eliminates", "Coverage that does harm", "Worst ratio"]
    caption = (
        f"Policies. Harm is more women aged {ages} susceptible than without vaccination, while "
        "rubella still circulates"
    )
    return Table(caption, header, rows)


def _sections(view: View, ages: str) -> list[Section]:
    by_coverage = Chart(
        "coverage",
        f"Women aged {ages} who are susceptible to rubella, by vaccine coverage",
        "Under each policy, as a multiple of their number with no vaccination. Above the line "
        "there are more: vaccination slows the spread, so that unvaccinated girls reach adulthood "
        "without having had rubella. That does harm until rubella is eliminated.",
        partial(_draw_by_coverage, view),
        main=True,
    )
    by_age = Chart(
        "susceptible",
        "Share susceptible to rubella, by age and sex",
        "Among the living, once the policy has run for a lifetime.",
        partial(_draw_by_age, view),
    )
    return [Section("Coverage", [by_coverage]), Section("By age and sex", [by_age])]


def _draw_by_coverage(view: View, axes: "Axes") -> None:
    policies = view.table("coverage").groupby("scenario", sort=False)
    for slot, (policy, rows) in enumerate(policies):
        charts.line(axes, rows, slot, _policy_name(policy), "coverage")
    axes.axhline(1, color="black", linewidth=1)
    axes.set(xlabel="Coverage", ylabel="Susceptible, over no vaccination", xlim=(0, 1), ylim=0)
    charts.scale(axes, "x", percent=True)


def _draw_by_age(view: View, axes: "Axes") -> None:
    for slot, (sex, who) in enumerate(_sexes(view).items()):
        charts.line(axes, view.rows("susceptible", sex), slot, who, "age")
    grey = 6
    unvaccinated = view.rows("susceptible_unvaccinated")
    charts.line(axes, unvaccinated, grey, "no vaccination", "age", band=False)
    axes.set(xlabel="Age (years)", ylabel="Share susceptible", xlim=(0, 80), ylim=(0, 1.02))
    charts.scale(axes, percent=True)
