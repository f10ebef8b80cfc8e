"""The figures of the HIV report."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

from estimation.hiv.page import tables
from estimation.hiv.page.tables import BACK_CALCULATIONS, PARTS, SUMS
from estimation.reporting import charts, figures
from estimation.reporting.page import Block, Chart, Section
from estimation.reporting.panels import Panel, Panels
from estimation.reporting.view import View
from estimation.reporting.words import in_prose

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DIAGNOSES_SLOT = 2  # a colour that neither back-calculation has
_REPORTS = {"hiv": "HIV diagnoses before AIDS", "aids": "first diagnoses at AIDS"}
_WHY_THEY_DIFFER = (
    "Tanaka's sums count people backwards from the reports that will follow, so they depend on "
    "how reports grow, and take everyone to wait the same range of years for a test. The "
    "back-calculation estimates the rate of testing from the balance of HIV and AIDS reports."
)
# These are our judgement.
_RECENT_YEARS = 15  # in the first figure, where the counts of the 1980s would dwarf them
_SHADED_YEARS = 2.5  # the last ones, of whose infections few have been diagnosed
_HEADROOM = 1.6  # a wide band is cut at this many times the highest estimate


def panels(view: View, groups: list[str]) -> Panels:
    whom = "do not yet have AIDS" if view.has("infected_without_aids") else "are not yet diagnosed"
    return Panels(
        f"People with HIV who {whom}, in each group",
        f"With {view.level} bands.",
        groups,
        partial(_panel, view),
        log=True,
        as_percent=False,
    )


def _panel(view: View, group: str) -> Panel:
    method = view.lead(tables.answer_quantity(view), group, (*BACK_CALCULATIONS, *SUMS))
    rows = view.rows(tables.answer_quantity(view), group, method=method)
    rows = rows[rows.estimate >= 1]  # less than one person would stretch the logarithmic scale
    line = rows.assign(x=rows.year)
    return Panel(group, points=line[:0], lines=line)


def sections(view: View, year: int, shows_sums: bool) -> list[Section]:
    """Without `shows_sums`, all of Tanaka's sums are kept for the analyst."""
    back_methods = _present(view, BACK_CALCULATIONS)
    sum_methods = _present(view, SUMS)
    methods = back_methods + sum_methods if shows_sums else back_methods
    banded = back_methods[:1] + sum_methods[:1]

    first: list[Block] = []
    if back_methods:
        first.append(_recent(view, year, back_methods[0]))
    history = Chart(
        "history" if back_methods else "undiagnosed",
        "People with HIV who are not yet diagnosed, in all years",
        f"At the end of each year, with {view.level} bands.",
        partial(_draw_yearly, view, "undiagnosed", methods, banded, None),
        main=not back_methods,
    )
    compared = _methods_compared(view, year)
    if sum_methods and back_methods:
        compared.append(_WHY_THEY_DIFFER)
    sums = _sums(view)
    if sum_methods and not shows_sums:
        sums.insert(0, tables.sums(view, year))
    return [
        Section("The undiagnosed", [*first, history]),
        Section("The methods compared", compared, analyst=bool(sum_methods) and not shows_sums),
        Section("New infections", _infections(view, year, back_methods)),
        Section("What is assumed of the course of infection", tables.assumptions(view, year)),
        Section("Tanaka's sums", sums, analyst=bool(back_methods)),
        Section("The reports, the fit and the forecast", _reports(view, methods, banded)),
    ]


def sections_of_aids_alone(view: View, year: int) -> list[Section]:
    quantity = "infected_without_aids"
    methods = [method for method in BACK_CALCULATIONS if method in view.methods(quantity)]
    infected = Chart(
        "infected",
        "People with HIV who do not yet have AIDS",
        f"At the end of each year, with {view.level} bands.",
        partial(_draw_yearly, view, quantity, methods, methods, None),
        main=True,
    )
    cases = Chart(
        "aids_reports",
        "Yearly AIDS cases: reported, fitted and forecast",
        f"With {view.level} bands. The forecast is of what would come without treatment.",
        partial(_draw_reports, view, "aids", methods, methods[:1]),
    )
    return [
        Section("People with HIV", [infected]),
        Section("New infections", _infections(view, year, methods)),
        Section("The reports, the fit and the forecast", [cases]),
    ]


def _present(view: View, family: Sequence[str]) -> list[str]:
    """The one that leads comes first. A fit that failed is still drawn, to show how."""
    leading = view.lead("undiagnosed", "", family)
    present = [method for method in family if method in view.methods("undiagnosed")]
    return sorted(present, key=lambda method: method != leading)


def _recent(view: View, year: int, method: str) -> Chart:
    title = "People with HIV who are not yet diagnosed"
    caption = f"At the end of each year, with {view.level} bands."
    if not view.rows("diagnoses").empty:
        title += ", and each year's new diagnoses"
        caption += " The estimate is sound only if the fitted diagnoses follow those reported."
    return Chart(
        "undiagnosed", title, caption, partial(_draw_recent, view, year, method), main=True
    )


def _methods_compared(view: View, year: int) -> list[Block]:
    rows = list(view.rows("undiagnosed", year=year).itertuples())
    title = "People with undiagnosed HIV, by each method"
    axis_label = f"People undiagnosed at the end of {year}"
    return figures.methods(view, "methods", title, {axis_label: rows})


def _infections(view: View, year: int, methods: list[str]) -> list[Block]:
    if not methods:
        return []
    chart = Chart(
        "infections",
        "People newly infected with HIV each year",
        f"By back-calculation, with {view.level} bands. "
        "Few of those infected in the shaded years have been diagnosed yet.",
        partial(_draw_yearly, view, "new_infections", methods, methods, year),
    )
    return [chart]


def _sums(view: View) -> list[Block]:
    method = view.lead("detected", "", ("tanaka", "tanaka-bayes"))
    if method is None:
        return []
    title = "People with HIV, in Tanaka's three groups"
    caption = f"By {in_prose(method)}. Years right of the line rest on projected reports."
    return [Chart("sums", title, caption, partial(_draw_sums, view, method))]


def _reports(view: View, methods: list[str], banded: Sequence[str]) -> list[Block]:
    caption = (
        f"Bands are {view.level} intervals for the count that will be reported. Hollow points, if "
        "any, were held back from the fit."
    )
    blocks: list[Block] = []
    for name, meaning in _REPORTS.items():
        if view.rows(f"{name}_reports").method.isin(methods).any():
            title = f"Yearly {meaning}: reported, fitted and forecast"
            draw = partial(_draw_reports, view, name, methods, banded)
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
    banded: Sequence[str],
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


def _draw_recent(view: View, year: int, method: str, axes: "Axes") -> None:
    def recent(rows: pd.DataFrame) -> pd.DataFrame:
        return rows[rows.year.between(year - _RECENT_YEARS + 1, year)]

    undiagnosed = recent(view.rows("undiagnosed", method=method))
    charts.line(axes, undiagnosed, method, "Undiagnosed")
    shown = [undiagnosed.estimate]
    fitted = recent(view.rows("diagnoses", method=method))
    if len(fitted):
        reports = recent(view.table("reports"))
        charts.line(axes, fitted, _DIAGNOSES_SLOT, "New diagnoses, fitted")
        label = "New diagnoses, reported"
        axes.plot(reports.year, reports.diagnoses, label=label, **charts.OBSERVED)
        shown.append(reports.diagnoses)
    _finish(axes, "People", pd.concat(shown))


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


def _draw_reports(
    view: View, name: str, methods: list[str], banded: Sequence[str], axes: "Axes"
) -> None:
    expected = view.rows(f"{name}_reports")
    expected = expected[expected.method.isin(methods)]
    for method, rows in expected.groupby("method", sort=False):
        charts.line(axes, rows, method, method, band=method in banded)
    reports = view.table("reports")
    reports = reports[reports.year <= expected.year.max()]
    for fitted, label, face in ((True, "reported", "black"), (False, "reported later", "white")):
        points = reports[reports.fitted == fitted]
        if len(points):
            axes.plot(points.year, points[name], label=label, mfc=face, **charts.OBSERVED)
    _finish(axes, f"{name.upper()} reports", pd.concat([expected.estimate, reports[name]]))
