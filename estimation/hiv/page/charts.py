"""The figures of the HIV report."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

from estimation.reporting import charts, figures
from estimation.reporting.numbers import plain_table
from estimation.reporting.page import Block, Chart, Section
from estimation.reporting.panels import Panel, small_panels
from estimation.reporting.view import View

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SUMS, BACK = ("tanaka-bayes", "tanaka"), ("bayes", "maximum-likelihood")
PARTS = ("detected", "undetected", "future_detected")
_PACE_COLUMNS = {
    "pace": "Time to AIDS, over that assumed",
    "median": "Median years",
    "undiagnosed": "Undiagnosed",
}


def panels(view: View, groups: list[str]) -> list[Block]:
    every = []
    for group in groups:
        rows = view.rows(
            "undiagnosed", group, method=view.lead("undiagnosed", group, (*BACK, *SUMS)) or ""
        )
        rows = rows[rows.estimate >= 1].assign(x=lambda own: own.year)
        every.append(Panel(group, rows[:0], rows))
    title = "People with HIV who are not yet diagnosed, in each group"
    return small_panels(view, title, f"With {view.level} bands.", every, log=True, as_percent=False)


def sections(view: View, last: int, sums: str | None, back: str | None) -> list[Section]:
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
        view.rows(name, method=method).set_index("year").estimate[totals.year] for name in PARTS
    ]
    labels = [view.label(name) for name in PARTS]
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
