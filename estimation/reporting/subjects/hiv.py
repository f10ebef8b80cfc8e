"""The HIV report. The methods count different people, so each figure is defined where it stands."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import pandas as pd

from estimation.reporting import charts, figures
from estimation.reporting.by_group import page_by_group
from estimation.reporting.numbers import cell, chance_text, phrase, plain_table
from estimation.reporting.page import Block, Chart, Page, Section, Table
from estimation.reporting.view import View

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SUMS, BACK = ("tanaka-bayes", "tanaka"), ("bayes", "maximum-likelihood")
_PARTS = ("detected", "undetected", "future_detected")
_SUM_ROWS = (
    *_PARTS,
    "infected",
    "new_infections",
    "detected_share",
    "infections_per_undiagnosed",
    "aids_share",
    "living",
    "infected_in_hindsight",
)
_BACK_ROWS = (
    "living",
    "living_diagnosed_share",
    "probability_first_95",
    "new_infections",
    "diagnosed_share",
    "time_to_diagnosis",
)
_PACE_COLUMNS = {
    "pace": "Time to AIDS, over that assumed",
    "median": "Median years",
    "undiagnosed": "Undiagnosed",
}
_TITLE = "People with HIV"
_HOW = {
    "bayes": "Bayesian",
    "maximum-likelihood": "maximum likelihood",
    "tanaka-bayes": "Bayesian",
    "tanaka": "as published",
}
# The two families of method mean different things by this one quantity.
_NEW_INFECTIONS = {
    SUMS: "The year's net rise in that total",
    BACK: "People newly infected in the year (barely informed by the data)",
}


def page(view: View) -> Page:
    total = [""] * (not view.rows("undiagnosed").empty)
    groups = [*dict.fromkeys([*total, *view.table("reports").group])]
    return page_by_group(view, groups, _page, partial(_panels, view, groups))


def _panels(view: View, groups: list[str]) -> list[Block]:
    panels = []
    for group in groups:
        rows = view.rows(
            "undiagnosed", group, method=view.lead("undiagnosed", group, (*BACK, *SUMS)) or ""
        )
        rows = rows[rows.estimate >= 1].assign(x=lambda own: own.year)
        panels.append(figures.Panel(group, rows[:0], rows))
    title = "People with HIV who are not yet diagnosed, in each group"
    return figures.small_panels(
        view, title, f"With {view.level} bands.", panels, log=True, as_percent=False
    )


def _page(view: View) -> Page:
    if view.rows("undiagnosed").empty:
        return Page(_TITLE, ["No method gave an estimate. The checks say why."], [])
    last = int(view.rows("undiagnosed").year.max())
    sums, back = view.lead("undiagnosed", "", SUMS), view.lead("undiagnosed", "", BACK)
    undiagnosed = [
        [view.method_label(row.method, ""), cell(row)]
        for method in (*BACK, *SUMS)
        for row in view.rows("undiagnosed", year=last, method=method).itertuples()
    ]
    headline = [
        Table(
            f"Infected but not yet diagnosed at the end of {last}"
            + f", with {view.level} intervals" * (view.methods("undiagnosed") != ["tanaka"]),
            ["Method", "People"],
            undiagnosed,
        ),
        _defined(view, f"The back-calculation for {last}", _BACK_ROWS, BACK, last),
        _stages(view, last),
        replace(
            _defined(view, f"Tanaka's sums for {last}", _SUM_ROWS, SUMS, last), analyst=bool(back)
        ),
    ]
    answer = _answer(view, last, sums, back)
    return Page(_TITLE, answer, headline, partial(_sections, view, last, sums, back))


def _defined(
    view: View, caption: str, names: tuple[str, ...], order: tuple[str, str], year: int
) -> Table:
    methods = [method for method in reversed(order) if method in view.methods("undiagnosed")]
    rows = [
        [
            _NEW_INFECTIONS[order] if name == "new_infections" else view.label(name),
            *(cell(view.one(name, method=m, year=year)) for m in methods),
        ]
        for name in names
    ]
    header = ["", *(view.method_label(method, "") for method in methods)]
    return Table(caption, header, [row for row in rows if any(row[1:])])


def _stages(view: View, last: int) -> Table:
    rows = view.rows("undiagnosed_by_stage", year=last)
    methods = [method for method in reversed(BACK) if method in set(rows.method)]
    cells = [
        [
            stage,
            *(
                cell(view.one("undiagnosed_by_stage", method=m, year=last, stage=stage))
                for m in methods
            ),
        ]
        for stage in (rows.stage.unique() if methods else ())
    ]
    return Table(f"The undiagnosed in {last}, by stage", ["", *methods], cells)


def _proviso(view: View) -> str:
    return ", provided that the HIV and AIDS counts have nobody in common" * view.warned(
        "counts", ""
    )


def _back_answer(view: View, last: int, method: str) -> list[str]:
    def found(name: str) -> Any:
        return view.one(name, method=method, year=last)

    staged = not view.rows("undiagnosed_by_stage").empty
    first = (
        f"At the end of {last}, an estimated "
        f"{phrase(found('undiagnosed'), f'{view.level} interval ')} people had HIV without "
        "knowing it"
    )
    if share := found("diagnosed_share") if not found("living") else None:
        first += f", and {phrase(share)} of all those ever infected had been diagnosed"
    first += f" (back-calculation{' by CD4 stage' * staged}, {_HOW[method]})"
    answer = [f"{first}{_proviso(view)}."]
    if living := found("living"):
        answer.append(
            f"Of the {phrase(living)} people living with HIV, "
            f"{phrase(found('living_diagnosed_share'))} were diagnosed; the chance that UNAIDS's "
            f"95% was reached is {chance_text(found('probability_first_95').estimate)}."
        )
    return [
        *answer,
        f"New infections in {last} were about {phrase(found('new_infections'))}, but the last "
        "years' infections are barely informed by the data.",
    ]


def _answer(view: View, last: int, sums: str | None, back: str | None) -> list[str]:
    answer, lead_in = _back_answer(view, last, back) if back else [], f"{view.level} interval "
    in_own_study = "Tanaka" in "".join(view.result.tables.get("published", {}).get("source", []))
    if sums and (in_own_study or not back):
        total, hidden = (view.one(n, method=sums, year=last) for n in ("infected", "undiagnosed"))
        answer.append(
            f"Tanaka's sums ({_HOW[sums]}) give {phrase(total, '' if back else lead_in)} people "
            f"infected in {last}, {phrase(hidden)} of them undiagnosed; that total leaves out "
            f"AIDS cases and those diagnosed over {view.options['window']} years "
            f"before{_proviso(view)}."
        )
    return answer or ["No method gave a usable estimate. The checks say why."]


def _sections(view: View, last: int, sums: str | None, back: str | None) -> list[Section]:
    side_by_side = Chart(
        "undiagnosed",
        "People with HIV who are not yet diagnosed",
        f"At the end of each year, with {view.level} bands. It is the one figure that all methods "
        "share.",
        partial(_draw_yearly, view, "undiagnosed", view.methods("undiagnosed"), (sums, back), None),
        main=True,
    )
    infections: list[Block] = []
    paces = view.table("incubation")
    if back:
        methods = [method for method in view.methods("undiagnosed") if method in BACK]
        infections = [
            Chart(
                "infections",
                "People newly infected with HIV each year",
                f"By back-calculation, with {view.level} bands. "
                "Few of those infected in the shaded years have been diagnosed yet.",
                partial(_draw_yearly, view, "new_infections", methods, methods, last),
            ),
            plain_table(
                f"How the time to AIDS moves the undiagnosed in {last} (penalised fit)",
                paces,
                {name: title for name, title in _PACE_COLUMNS.items() if name in paces},
            ),
        ]
    stacked: list[Block] = []
    if parts := view.lead("detected", "", SUMS[::-1]):
        caption = f"By {parts}. Years right of the line rest on projected reports."
        stacked = [
            Chart(
                "sums",
                "People with HIV, in Tanaka's three groups",
                caption,
                partial(_draw_sums, view, parts),
            )
        ]
    fits: list[Block] = [
        Chart(
            f"{name}_reports",
            f"Yearly {meaning}: reported, fitted and forecast",
            f"Bands are {view.level} intervals for the count that will be "
            "reported. Hollow points, if any, were held back from the fit.",
            partial(_draw_reports, view, name, (sums, back)),
        )
        for name, meaning in (
            ("hiv", "HIV diagnoses before AIDS"),
            ("aids", "first diagnoses at AIDS"),
        )
        if not view.rows(f"{name}_reports").empty
    ]
    rows = {
        f"People undiagnosed at the end of {last}": list(
            view.rows("undiagnosed", year=last).itertuples()
        )
    }
    compared = figures.methods(view, "methods", "People with undiagnosed HIV, by each method", rows)
    why = (
        "Tanaka's sums count people backwards from the reports that will follow, so they depend on "
        "how reports grow, and take everyone to wait the same range of years for a test. The "
        "back-calculation estimates the rate of testing from the balance of HIV and AIDS reports."
    )
    return [
        Section("The undiagnosed", [side_by_side]),
        Section("The methods compared", [*compared, *[why] * bool(sums and back)]),
        Section("New infections", infections),
        Section("Tanaka's sums", stacked, analyst=bool(back)),
        Section("The reports, the fit and the forecast", fits),
    ]


def _finish(axes: "Axes", label: str, shown: pd.Series) -> None:
    axes.set(ylabel=label, ylim=(0, min(axes.get_ylim()[1], 1.6 * shown.max() + 1)))
    charts.scale(axes)
    charts.whole_years(axes)


def _draw_yearly(
    view: View,
    quantity: str,
    methods: list[str],
    banded: Sequence[str | None],
    shade_to: int | None,
    axes: "Axes",
) -> None:
    rows = view.rows(quantity)
    rows = rows[rows.method.isin(methods)]
    for method in methods:
        charts.line(axes, rows[rows.method == method], method, method, band=method in banded)
    if len(later := view.rows(f"{quantity}_in_hindsight")):
        axes.plot(
            later.year,
            later.estimate,
            label=view.label(f"{quantity}_in_hindsight"),
            **charts.OBSERVED,
        )
    if shade_to is not None:
        axes.axvspan(shade_to - 2.5, shade_to, color="#888888", alpha=0.15, linewidth=0)
    _finish(axes, "People", rows.estimate)


def _draw_sums(view: View, method: str, axes: "Axes") -> None:
    totals = view.rows("infected", method=method)
    parts = [
        view.rows(name, method=method).set_index("year").estimate[totals.year] for name in _PARTS
    ]
    labels = [view.label(name) for name in _PARTS]
    colours = [charts.style(slot)["color"] for slot in (0, 4, 5)]
    axes.stackplot(
        totals.year,
        *parts,
        labels=labels,
        colors=colours,
        hatch=["", "..", "//"],
        edgecolor="white",
    )
    axes.axvline(
        max(totals.year[totals.projected.eq(True)].min() - 0.5, totals.year.min()), color="black"
    )
    _finish(axes, "People", totals.estimate)


def _draw_reports(view: View, name: str, banded: Sequence[str | None], axes: "Axes") -> None:
    rows, reports = view.rows(f"{name}_reports"), view.table("reports")
    for method, own in rows.groupby("method", sort=False):
        charts.line(axes, own, method, method, band=method in banded)
    reports = reports[reports.year <= rows.year.max()]
    for label, face in (("reported", "black"), ("reported later", "white")):
        if len(own := reports[reports.fitted == (face == "black")]):
            axes.plot(own.year, own[name], label=label, markerfacecolor=face, **charts.OBSERVED)
    _finish(axes, f"{name.upper()} reports", pd.concat([rows.estimate, reports[name]]))
