"""The figures of the HIV report."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

from estimation.reporting import charts, figures
from estimation.reporting.numbers import plain_table
from estimation.reporting.page import Block, Chart, Section
from estimation.reporting.panels import Panel, Panels
from estimation.reporting.view import View
from estimation.reporting.words import in_prose

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The two families of method, each with the preferred one first.
SUMS = ("tanaka-bayes", "tanaka")
BACK_CALCULATIONS = ("bayes", "maximum-likelihood")
PARTS = ("detected", "undetected", "future_detected")  # of Tanaka's total
_REPORTS = {"hiv": "HIV diagnoses before AIDS", "aids": "first diagnoses at AIDS"}
_PACE_COLUMNS = {
    "pace": "Time to AIDS, over that assumed",
    "median": "Median years",
    "undiagnosed": "Undiagnosed",
}
_WHY_THEY_DIFFER = (
    "Tanaka's sums count people backwards from the reports that will follow, so they depend on "
    "how reports grow, and take everyone to wait the same range of years for a test. The "
    "back-calculation estimates the rate of testing from the balance of HIV and AIDS reports."
)
# Both are our judgement.
_SHADED_YEARS = 2.5  # the last ones, of whose infections few have been diagnosed
_HEADROOM = 1.6  # a wide band is cut at this many times the highest estimate


def panels(view: View, groups: list[str]) -> Panels:
    return Panels(
        "People with HIV who are not yet diagnosed, in each group",
        f"With {view.level} bands.",
        groups,
        partial(_panel, view),
        log=True,
        as_percent=False,
    )


def _panel(view: View, group: str) -> Panel:
    method = view.lead("undiagnosed", group, (*BACK_CALCULATIONS, *SUMS))
    rows = view.rows("undiagnosed", group, method=method)
    rows = rows[rows.estimate >= 1]  # less than one person would stretch the logarithmic scale
    line = rows.assign(x=rows.year)
    return Panel(group, points=line[:0], lines=line)


def sections(
    view: View, year: int, sums_method: str | None, back_method: str | None
) -> list[Section]:
    banded = (sums_method, back_method)
    undiagnosed = Chart(
        "undiagnosed",
        "People with HIV who are not yet diagnosed",
        f"At the end of each year, with {view.level} bands. It is the one figure that all methods "
        "share.",
        partial(_draw_yearly, view, "undiagnosed", view.methods("undiagnosed"), banded, None),
        main=True,
    )
    compared = _methods_compared(view, year)
    if sums_method and back_method:
        compared.append(_WHY_THEY_DIFFER)
    infections = _infections(view, year) if back_method else []
    return [
        Section("The undiagnosed", [undiagnosed]),
        Section("The methods compared", compared),
        Section("New infections", infections),
        Section("Tanaka's sums", _sums(view), analyst=back_method is not None),
        Section("The reports, the fit and the forecast", _reports(view, banded)),
    ]


def _methods_compared(view: View, year: int) -> list[Block]:
    rows = list(view.rows("undiagnosed", year=year).itertuples())
    title = "People with undiagnosed HIV, by each method"
    axis_label = f"People undiagnosed at the end of {year}"
    return figures.methods(view, "methods", title, {axis_label: rows})


def _infections(view: View, year: int) -> list[Block]:
    methods = [method for method in view.methods("undiagnosed") if method in BACK_CALCULATIONS]
    chart = Chart(
        "infections",
        "People newly infected with HIV each year",
        f"By back-calculation, with {view.level} bands. "
        "Few of those infected in the shaded years have been diagnosed yet.",
        partial(_draw_yearly, view, "new_infections", methods, methods, year),
    )
    paces = view.table("incubation")
    headers = {name: title for name, title in _PACE_COLUMNS.items() if name in paces}
    caption = f"How the time to AIDS moves the undiagnosed in {year} (penalised fit)"
    return [chart, plain_table(caption, paces, headers)]


def _sums(view: View) -> list[Block]:
    method = view.lead("detected", "", ("tanaka", "tanaka-bayes"))
    if method is None:
        return []
    title = "People with HIV, in Tanaka's three groups"
    caption = f"By {in_prose(method)}. Years right of the line rest on projected reports."
    return [Chart("sums", title, caption, partial(_draw_sums, view, method))]


def _reports(view: View, banded: Sequence[str | None]) -> list[Block]:
    caption = (
        f"Bands are {view.level} intervals for the count that will be reported. Hollow points, if "
        "any, were held back from the fit."
    )
    blocks: list[Block] = []
    for name, meaning in _REPORTS.items():
        if not view.rows(f"{name}_reports").empty:
            title = f"Yearly {meaning}: reported, fitted and forecast"
            draw = partial(_draw_reports, view, name, banded)
            blocks.append(Chart(f"{name}_reports", title, caption, draw))
    return blocks


def _finish(axes: "Axes", label: str, shown: pd.Series) -> None:
    top = min(axes.get_ylim()[1], _HEADROOM * shown.max() + 1)
    axes.set(ylabel=label, ylim=(0, top))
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
    hindsight = view.rows(f"{quantity}_in_hindsight")
    if len(hindsight):
        label = view.label(f"{quantity}_in_hindsight")
        axes.plot(hindsight.year, hindsight.estimate, label=label, **charts.OBSERVED)
    if shade_to is not None:
        axes.axvspan(shade_to - _SHADED_YEARS, shade_to, color="#888888", alpha=0.15, linewidth=0)
    _finish(axes, "People", rows.estimate)


def _draw_sums(view: View, method: str, axes: "Axes") -> None:
    totals = view.rows("infected", method=method)
    parts = [
        view.rows(name, method=method).set_index("year").estimate[totals.year] for name in PARTS
    ]
    axes.stackplot(
        totals.year,
        *parts,
        labels=[view.label(name) for name in PARTS],
        colors=[charts.style(slot)["color"] for slot in (0, 4, 5)],
        hatch=["", "..", "//"],
        edgecolor="white",
    )
    first_projected = totals.year[totals.projected.eq(True)].min()
    axes.axvline(max(first_projected - 0.5, totals.year.min()), color="black")
    _finish(axes, "People", totals.estimate)


def _draw_reports(view: View, name: str, banded: Sequence[str | None], axes: "Axes") -> None:
    expected = view.rows(f"{name}_reports")
    for method, rows in expected.groupby("method", sort=False):
        charts.line(axes, rows, method, method, band=method in banded)
    reports = view.table("reports")
    reports = reports[reports.year <= expected.year.max()]
    for fitted, label, face in ((True, "reported", "black"), (False, "reported later", "white")):
        points = reports[reports.fitted == fitted]
        if len(points):
            axes.plot(points.year, points[name], label=label, mfc=face, **charts.OBSERVED)
    _finish(axes, f"{name.upper()} reports", pd.concat([expected.estimate, reports[name]]))
