"""The rubella report."""

from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

from estimation.reporting import charts
from estimation.reporting.by_group import page_by_group
from estimation.reporting.numbers import cell, percent, phrase
from estimation.reporting.page import Chart, Page, Section, Table
from estimation.reporting.view import View
from estimation.tables.groups import Group

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TITLE = "Rubella under lasting vaccination"
_SEXES = {Group({"sex": "female"}): "women", Group({"sex": "male"}): "men"}
_AGE_SHOWN = 25  # our choice of an age of childbearing


def page(view: View) -> Page:
    answered = view.rows("r0", None).group
    failed = [check.group for check in view.result.checks if check.status == "fail"]
    groups = list(dict.fromkeys([*answered, *failed]))
    return page_by_group(view, groups, _page_of_one_group, subgroups=_SEXES)


def _page_of_one_group(view: View) -> Page:
    if view.one("r0") is None:
        answer = "This is no survey from before vaccination, so it gives no R0 and no forecast."
        return Page(_TITLE, [answer], [])
    ages = view.options["childbearing"].replace(":", "-")
    headline = [_equilibrium(view, ages), _policies(view, ages)]
    return Page(_TITLE, _answer(view, ages), headline, partial(_sections, view, ages))


def _answer(view: View, ages: str) -> list[str]:
    r0 = view.one("r0")
    if r0.estimate <= 1:
        return [
            f"With an R0 of {phrase(r0)}, there is no endemic infection, even without vaccination."
        ]
    susceptible = phrase(view.one("susceptible_women"))
    if view.one("worst_ratio", scenario="given") is None:
        return [
            f"Without vaccination, {susceptible} of women aged {ages} are susceptible.",
            _elimination_sentence(view, "all newborns", "Vaccinating all newborns"),
            _harm_sentence(view, "all newborns"),
        ]
    state = "stays endemic" if view.one("force_of_infection").estimate > 0 else "is eliminated"
    unvaccinated = phrase(view.one("susceptible_women_unvaccinated"))
    return [
        f"Under this policy rubella {state}, and {susceptible} of women aged {ages} are "
        f"susceptible, against {unvaccinated} with no vaccination.",
        _elimination_sentence(view, "given", "Vaccinating at these ages"),
        _harm_sentence(view, "given"),
    ]


def _elimination_sentence(view: View, policy: str, vaccinating: str) -> str:
    needed = view.one("elimination_coverage", scenario=policy)
    if pd.isna(needed.estimate):
        return f"{vaccinating} cannot eliminate rubella at any coverage."
    return f"{vaccinating} eliminates rubella from a coverage of {phrase(needed)}."


def _harmful_coverage(view: View, policy: str) -> str:
    """The range of coverage that does worse than none, or ""."""
    start = view.one("harmful_from", scenario=policy, age=None)
    end = view.one("harmful_up_to", scenario=policy, age=None)
    if end.estimate > 0:
        return f"{start.estimate:.0%} to {end.estimate:.0%}"
    return ""


def _harm_sentence(view: View, policy: str) -> str:
    harmful = _harmful_coverage(view, policy)
    if not harmful:
        return "No coverage leaves more of these women susceptible than no vaccination would."
    coverage = view.one("worst_coverage", scenario=policy, age=None)
    ratio = view.one("worst_ratio", scenario=policy, age=None)
    return (
        f"A coverage from {harmful} leaves more of these women susceptible than no vaccination "
        f"would: at worst {phrase(ratio)} times as many, at {percent(coverage.estimate)}."
    )


def _equilibrium(view: View, ages: str) -> Table:
    rows = [
        ["R0", cell(view.one("r0"))],
        ["Force of infection, a year", cell(view.one("force_of_infection"))],
        [f"Susceptible women aged {ages}", cell(view.one("susceptible_women"))],
    ]
    for sex, who in _SEXES.items():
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
            row.scenario,
            cell(row),
            _harmful_coverage(view, row.scenario) or "none",
            cell(view.one("worst_ratio", scenario=row.scenario, age=None)),
        ]
        for row in view.rows("elimination_coverage").itertuples()
    ]
    header = ["Policy", "Coverage that eliminates", "Coverage worse than none", "Worst ratio"]
    return Table(f"Policies, judged by the susceptible women aged {ages}", header, rows)


def _sections(view: View, ages: str) -> list[Section]:
    by_coverage = Chart(
        "coverage",
        f"Women aged {ages} who are susceptible to rubella, by vaccine coverage",
        "Under each policy, as a multiple of their number with no vaccination. Above the line, "
        "vaccination does harm: it slows the spread, so that unvaccinated girls reach adulthood "
        "without having had rubella.",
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
        charts.line(axes, rows, slot, policy, "coverage")
    axes.axhline(1, color="black", linewidth=1)
    axes.set(xlabel="Coverage", ylabel="Susceptible, over no vaccination", xlim=(0, 1), ylim=0)
    charts.scale(axes, "x", percent=True)


def _draw_by_age(view: View, axes: "Axes") -> None:
    for slot, (sex, who) in enumerate(_SEXES.items()):
        charts.line(axes, view.rows("susceptible", sex), slot, who, "age")
    grey = 6
    unvaccinated = view.rows("susceptible_unvaccinated")
    charts.line(axes, unvaccinated, grey, "no vaccination", "age", band=False)
    axes.set(xlabel="Age (years)", ylabel="Share susceptible", xlim=(0, 80), ylim=(0, 1.02))
    charts.scale(axes, percent=True)
