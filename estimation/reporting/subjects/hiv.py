"""The HIV report. The methods count different people, so each figure is defined where it stands."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

from estimation.reporting import charts
from estimation.reporting.by_group import page_by_group
from estimation.reporting.numbers import cell, phrase, plain_table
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
_BACK_ROWS = ("new_infections", "diagnosed_share", "time_to_diagnosis")
# The two families of method mean different things by this one quantity.
_NEW_INFECTIONS = {
    SUMS: "The year's net rise in that total",
    BACK: "People newly infected in the year (barely informed by the data)",
}


def page(view: View) -> Page:
    return page_by_group(view, list(view.table("reports").group.unique()), _page)


def _page(view: View) -> Page:
    reports = view.table("reports")
    last = int(reports.year[reports.fitted].max())
    sums, back = view.lead("undiagnosed", "", SUMS), view.lead("undiagnosed", "", BACK)
    undiagnosed = [
        [view.method_label(row.method, ""), cell(row)]
        for row in view.rows("undiagnosed", year=last).itertuples()
    ]
    headline = [
        Table(
            f"Infected but not yet diagnosed at the end of {last}"
            + f", with {view.level} intervals" * (view.methods("undiagnosed") != ["tanaka"]),
            ["Method", "People"],
            undiagnosed,
        ),
        _defined(view, f"The back-calculation for {last}", _BACK_ROWS, BACK, last),
        _defined(view, f"Tanaka's sums for {last}", _SUM_ROWS, SUMS, last),
    ]
    answer = _answer(view, last, sums, back)
    return Page("People with HIV", answer, headline, partial(_sections, view, last, sums, back))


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


def _answer(view: View, last: int, sums: str | None, back: str | None) -> list[str]:
    answer, lead_in = [], f"{view.level} interval "
    if back:
        hidden, share, new = (
            view.one(name, method=back, year=last)
            for name in ("undiagnosed", "diagnosed_share", "new_infections")
        )
        answer += [
            f"At the end of {last}, an estimated {phrase(hidden, lead_in)} people had HIV without "
            f"knowing it, and {phrase(share)} of all those ever infected had been diagnosed "
            f"(back-calculation, {back}).",
            f"New infections in {last} were about {phrase(new)}, but the last years' infections "
            "are barely informed by the data.",
        ]
    if sums:
        total, hidden = (view.one(n, method=sums, year=last) for n in ("infected", "undiagnosed"))
        answer.append(
            f"Tanaka's sums ({sums}) give {phrase(total, '' if back else lead_in)} people infected "
            f"in {last}, {phrase(hidden)} of them undiagnosed; that total leaves out AIDS cases "
            f"and those diagnosed over {view.options['window']} years before."
        )
    return answer or ["No method gave a usable estimate. The checks say why."]


def _sections(view: View, last: int, sums: str | None, back: str | None) -> list[Section]:
    side_by_side = Chart(
        "undiagnosed",
        f"People infected but not yet diagnosed at the end of each year, with {view.level} bands. "
        "It is the one figure that all methods share: for Tanaka's sums it is A + C.",
        partial(_draw_yearly, view, "undiagnosed", view.methods("undiagnosed"), (sums, back), None),
    )
    infections: list[Block] = []
    if back:
        methods = [method for method in view.methods("undiagnosed") if method in BACK]
        infections = [
            Chart(
                "infections",
                f"People newly infected each year, by back-calculation, with {view.level} bands. "
                "Few of those infected in the shaded years have been diagnosed yet.",
                partial(_draw_yearly, view, "new_infections", methods, methods, last),
            ),
            plain_table(
                f"How the incubation time moves the undiagnosed in {last} (penalised fit)",
                view.table("incubation"),
                {"median": "Median years to AIDS", "undiagnosed": "Undiagnosed"},
            ),
        ]
    stacked: list[Block] = []
    if parts := view.lead("undiagnosed", "", SUMS[::-1]):
        caption = (
            f"Tanaka's three groups, by {parts}. Years right of the line rest on projected reports."
        )
        stacked = [Chart("sums", caption, partial(_draw_sums, view, parts))]
    fits: list[Block] = [
        Chart(
            f"{name}_reports",
            f"Yearly {meaning}. Bands are {view.level} intervals for the count that will be "
            "reported. Hollow points, if any, were held back from the fit.",
            partial(_draw_reports, view, name, (sums, back)),
        )
        for name, meaning in (("hiv", "diagnoses before AIDS"), ("aids", "first diagnoses at AIDS"))
    ]
    why = (
        "Tanaka's sums count people backwards from the reports that will follow, so they depend on "
        "how reports grow, and take everyone to wait the same range of years for a test. The "
        "back-calculation estimates the rate of testing from the balance of HIV and AIDS reports."
    )
    return [
        Section("The undiagnosed", [side_by_side, *[why] * bool(sums and back)]),
        Section("New infections", infections),
        Section("Tanaka's sums", stacked),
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
