"""The rubella report."""

from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

from estimation.reporting import charts
from estimation.reporting.by_group import page_by_group
from estimation.reporting.numbers import cell, percent, phrase
from estimation.reporting.page import Chart, Page, Section, Table
from estimation.reporting.view import View

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TITLE = "Rubella under lasting vaccination"
_SEXES = {"sex=female": "women", "sex=male": "men"}


def page(view: View) -> Page:
    failed = [check.group for check in view.result.checks if check.status == "fail"]
    return page_by_group(view, list(dict.fromkeys([*view.rows("r0", None).group, *failed])), _page)


def _page(view: View) -> Page:
    ages = view.options["childbearing"].replace(":", "-")
    if view.one("r0") is None:
        answer = "This is no survey from before vaccination, so it gives no R0 and no forecast."
        return Page(_TITLE, [answer], [])
    return Page(
        _TITLE,
        _answer(view, ages),
        [_equilibrium(view, ages), _policies(view, ages)],
        partial(_sections, view, ages),
    )


def _harm(view: View, policy: str) -> str:
    """The range of coverage that does worse than none, or ""."""
    start, end = (view.one(n, scenario=policy, age=None) for n in ("harmful_from", "harmful_up_to"))
    return f"{start.estimate:.0%} to {end.estimate:.0%}" if end.estimate > 0 else ""


def _answer(view: View, ages: str) -> list[str]:
    force, r0 = view.one("force_of_infection"), view.one("r0")
    if r0.estimate <= 1:
        return [
            f"With an R0 of {phrase(r0)}, there is no endemic infection, even without vaccination."
        ]
    women, without = (view.one(n) for n in ("susceptible_women", "susceptible_women_unvaccinated"))
    policy = "given" if view.one("worst_ratio", scenario="given") else "all newborns"
    state = "stays endemic" if force.estimate > 0 else "is eliminated"
    first = f"Without vaccination, {phrase(women)} of women aged {ages} are susceptible."
    if policy == "given":
        first = (
            f"Under this policy rubella {state}, and {phrase(women)} of women aged {ages} are "
            f"susceptible, against {phrase(without)} with no vaccination."
        )
    how = "Vaccinating at these ages" if policy == "given" else "Vaccinating all newborns"
    needed = view.one("elimination_coverage", scenario=policy)
    ends = "cannot eliminate rubella at any coverage"
    if pd.notna(needed.estimate):
        ends = f"eliminates rubella from a coverage of {phrase(needed)}"
    third = "No coverage leaves more of these women susceptible than no vaccination would."
    if harm := _harm(view, policy):
        worst, ratio = (
            view.one(n, scenario=policy, age=None) for n in ("worst_coverage", "worst_ratio")
        )
        third = (
            f"A coverage from {harm} leaves more of these women susceptible than no vaccination "
            f"would: at worst {phrase(ratio)} times as many, at {percent(worst.estimate)}."
        )
    return [first, f"{how} {ends}.", third]


def _equilibrium(view: View, ages: str) -> Table:
    rows = [
        ["R0", cell(view.one("r0"))],
        ["Force of infection, a year", cell(view.one("force_of_infection"))],
        [f"Susceptible women aged {ages}", cell(view.one("susceptible_women"))],
        *(
            [f"Susceptible {who} aged 25", cell(view.one("susceptible", g, age=25))]
            for g, who in _SEXES.items()
        ),
        [
            "Susceptible at 25 with no vaccination",
            cell(view.one("susceptible_unvaccinated", age=25)),
        ],
    ]
    uncertain = pd.notna(view.one("r0").lower)
    if uncertain:
        rows.append(["Probability of elimination", cell(view.one("probability_eliminated"))])
    return Table(
        "The equilibrium" + f", with {view.level} intervals" * uncertain, ["", "Value"], rows
    )


def _policies(view: View, ages: str) -> Table:
    rows = [
        [
            row.scenario,
            cell(row),
            _harm(view, row.scenario) or "none",
            cell(view.one("worst_ratio", scenario=row.scenario, age=None)),
        ]
        for row in view.rows("elimination_coverage").itertuples()
    ]
    header = ["Policy", "Coverage that eliminates", "Coverage worse than none", "Worst ratio"]
    return Table(f"Policies, judged by the susceptible women aged {ages}", header, rows)


def _sections(view: View, ages: str) -> list[Section]:
    def by_coverage(axes: "Axes") -> None:
        for slot, (policy, rows) in enumerate(
            view.table("coverage").groupby("scenario", sort=False)
        ):
            charts.line(axes, rows, slot, policy, "coverage")
        axes.axhline(1, color="black", linewidth=1)
        axes.set(xlabel="Coverage", ylabel="Susceptible, over no vaccination", xlim=(0, 1), ylim=0)
        charts.scale(axes, "x", percent=True)

    def by_age(axes: "Axes") -> None:
        for slot, (group, who) in enumerate(_SEXES.items()):
            charts.line(axes, view.rows("susceptible", group), slot, who, "age")
        charts.line(axes, view.rows("susceptible_unvaccinated"), 6, "no vaccination", "age", False)
        axes.set(xlabel="Age (years)", ylabel="Share susceptible", xlim=(0, 80), ylim=(0, 1.02))
        charts.scale(axes, percent=True)

    caption = (
        "Under each policy, as a multiple of their number with no "
        "vaccination. Above the line, vaccination does harm: it slows the spread, so that "
        "unvaccinated girls reach adulthood without having had rubella."
    )
    return [
        Section(
            "Coverage",
            [
                Chart(
                    "coverage",
                    f"Women aged {ages} who are susceptible to rubella, by vaccine coverage",
                    caption,
                    by_coverage,
                    main=True,
                )
            ],
        ),
        Section(
            "By age and sex",
            [
                Chart(
                    "susceptible",
                    "Share susceptible to rubella, by age and sex",
                    "Among the living, once the policy has run for a lifetime.",
                    by_age,
                )
            ],
        ),
    ]
