"""The report of a series of published risks."""

from functools import partial
from typing import TYPE_CHECKING, Any

import pandas as pd

from estimation.eradication import page as eradication
from estimation.eradication.page import infected
from estimation.reporting import charts, figures
from estimation.reporting.numbers import cell, phrase, plain_table, trend_phrase
from estimation.reporting.page import ALL_GROUPS, Block, Chart, Page, Section, Table
from estimation.reporting.panels import Panel, small_panels
from estimation.reporting.view import View
from estimation.reporting.words import capital
from estimation.survey import page as survey
from estimation.survey.page.answer import INTERVAL_OF, PREFERRED, curve_of, doubted

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_SPELT_OUT = 3
_POINTS = {
    "row": "Row",
    "source": "Source",
    "surveyed": "Year given",
    "mean_age": "Mean age",
    "year": "Dated at",
    "dating": "How",
    "risk": "Risk",
}


def page(view: View) -> Page:
    curve = view.options["curves"][0]
    leads = {g: view.lead("risk", g, PREFERRED, curve=curve_of(view, g)) for g in view.groups}
    latest = {g: _latest(view, g, method=m, curve=curve_of(view, g)) for g, m in leads.items() if m}
    many = len(leads) > _MOST_SPELT_OUT
    total = view.lead("infected", "", PREFERRED, curve=curve) if view.groups != [""] else None
    headline = [
        infected.table(view, {"": total} if total else leads, curve=curve),
        *([_ranking(view, latest)] if many else [survey.comparison(view, partial(_latest, view))]),
    ]
    if not many:
        headline = [*headline[::-1], eradication.table(view, curve=curve)]
    answer = _total(view, total, curve) if total else []
    answer += _across(view, latest) if many else _each(view, leads, latest)
    sections = partial(_sections, view, leads, latest, total, curve)
    return Page("The annual risk of infection", answer, headline, sections)


def _latest(view: View, group: str, **keys: Any) -> Any:
    """The risk in the last year of the data, or the one risk of a series without a trend."""
    last = view.table("risks", group).surveyed.max()
    return view.one("risk", group, year=last, **keys) or view.one("risk", group, **keys)


def _total(view: View, method: str, curve: str) -> list[str]:
    summed = view.table("summed").query("method == @method and curve == @curve").countries.iloc[0]
    whom = f"In all {summed} countries together"
    if summed < len(view.groups):
        whom = f"In {summed} of the {len(view.groups)} countries together"
    return infected.sentences(view, "", method, whom, curve=curve)


def _across(view: View, latest: dict[str, Any]) -> list[str]:
    if not latest:
        return ["No method gave a usable risk of infection. The checks say why."]
    low, high = (pick(latest.values(), key=lambda row: row.estimate) for pick in (min, max))
    return [
        f"Across {len(latest)} groups, the latest annual risk of infection runs from "
        f"{phrase(low, f'{view.level} interval ')} for {low.group} in {int(low.year)} to "
        f"{phrase(high)} for {high.group} in {int(high.year)}."
    ]


def _each(view: View, leads: dict[str, str | None], latest: dict[str, Any]) -> list[str]:
    answer = []
    for group, method in leads.items():
        if method is None:
            answer.append(f"{f'For {group}, no' if group else 'No'} method gave a usable risk.")
            continue
        first, curve = _sentence(view, latest[group]), latest[group].curve
        answer.append(f"For {group}, {first}" if group else capital(first))
        answer += infected.sentences(view, group, method, curve=curve)
        answer += eradication.sentences(view, group, method, curve=curve)[:1]
    return list(dict.fromkeys(answer[::-1]))[::-1]


def _sentence(view: View, risk: Any) -> str:
    group, points = risk.group, view.table("risks", risk.group)
    estimate = phrase(risk, f"{INTERVAL_OF[risk.method]} {view.level} interval ")
    sources = points.source.value_counts()
    basis = []
    if count := sources.get("survey", 0):
        basis.append(f"{count} published risk{'s' * int(count > 1)}")
    if "prevalence of disease" in sources:
        basis.append("the prevalence of disease, through Styblo's ratio")
    decline = view.one("annual_decline", group, method=risk.method, curve=risk.curve)
    if decline is None:
        return (
            f"the annual risk of infection around {risk.year:.0f} is estimated at {estimate}, from "
            f"{' and '.join(basis)}; a trend is not identified."
        )
    trend = "lately " * (risk.curve == "random-walk") + trend_phrase(decline)
    text = (
        f"the annual risk of infection in {int(risk.year)} is estimated at {estimate}, {trend}, "
        f"from {' and '.join(basis)}"
    )
    if view.warned("sources_agree", group, risk.curve):
        text += "; the two sources disagree"
    if len(points) == 2:
        text += "; two risks cannot show whether that trend is steady"
    if view.warned("influential_row", group, risk.curve):
        text += "; one risk lies far from the others"
    return doubted(f"{text}.", view.warned("fit", group, risk.curve))


def _ranking(view: View, latest: dict[str, Any]) -> Table:
    rows = []
    for group, risk in sorted(latest.items(), key=lambda pair: -pair[1].estimate):
        keys = {"method": risk.method, "curve": risk.curve}
        ever = infected.ever(view, group, **keys)
        counts = [cell(infected.share_of(view, ever)), cell(ever)] if ever else ["", ""]
        trend = cell(view.one("annual_decline", group, **keys)) or "not identified"
        rows.append([group, str(int(risk.year)), cell(risk), trend, *counts])
    header = ["Group", "Year", "Annual risk", "Yearly trend", "Ever infected", "People"]
    kept = len(header) if any(row[-1] for row in rows) else -2
    caption = f"Ranked by the latest risk, with {view.level} intervals"
    if len({row[1] for row in rows}) > 1:
        caption += ". The years differ, and a lone survey stands at its subjects' mid-life"
    return Table(caption, header[:kept], [row[:kept] for row in rows])


def _sections(
    view: View, leads: dict[str, str | None], latest: dict[str, Any], total: str | None, curve: str
) -> list[Section]:
    many = len(leads) > _MOST_SPELT_OUT
    groups: list[Block] = (
        infected.blocks(view, "", total, "", " in all countries", curve=curve) if total else []
    )
    if many and latest:
        groups += figures.ranked(
            view,
            "The latest annual risk of infection",
            "Annual risk",
            {"": pd.DataFrame(latest.values())},
        )
        groups += small_panels(
            view,
            "The annual risk of infection in each group",
            f"Points are the risks given, and the line is the fit with its {view.level} band.",
            [_panel(view, risk) for risk in latest.values()],
            log=True,
            as_percent=True,
        )
    risks: list[Block] = []
    compared: list[Block] = []
    people: list[Block] = []
    future: list[Block] = []
    for group, ending, of in [] if many else view.drawn_groups():
        own = curve_of(view, group)
        caption = (
            f"Each risk stands at the date that it belongs to. Lines and bands are {view.level} "
            "intervals, and the scale is logarithmic."
        )
        draw = partial(_draw, view, group, own)
        risks.append(
            Chart(f"risk{ending}", f"The annual risk of infection{of}", caption, draw, main=True)
        )
        compared += survey.methods_compared(view, group, own, ending, of, partial(_latest, view))
        if lead := leads[group]:
            people += infected.blocks(view, group, lead, ending, of, curve=own)
            future += eradication.blocks(view, group, lead, ending, of, curve=own)
    points = view.table("risks")
    in_full: list[Block] = (
        [survey.comparison(view, partial(_latest, view)), eradication.table(view, curve=curve)]
        if many
        else []
    )
    dated = (
        [plain_table("The risks, and how each was dated", points, _POINTS)]
        if len(points) <= 200
        else []
    )
    return [
        Section(ALL_GROUPS, groups),
        Section("The risk", risks),
        Section("People infected", people),
        Section("The methods compared", compared),
        Section("The way to eradication", future),
        Section("Each group by each method", in_full, analyst=True),
        Section(
            "The data",
            dated or ["The workbook's sheet of risks says how each was dated."],
            analyst=True,
        ),
    ]


def _panel(view: View, risk: Any) -> Panel:
    points = view.table("risks", risk.group)
    line = view.rows("risk", risk.group, method=risk.method, curve=risk.curve)
    return Panel(
        risk.group, points.assign(x=points.year, estimate=points.risk), line.assign(x=line.year)
    )


def _draw(view: View, group: str, curve: str | None, axes: "Axes") -> None:
    points, fitted = view.table("risks", group), view.rows("risk", group, curve=curve)
    for method, rows in fitted.groupby("method", sort=False):
        charts.line(axes, rows, method, method)
    for source, rows in points.groupby("source"):
        face = "black" if source == "survey" else "white"
        look: dict[str, Any] = charts.OBSERVED | {
            "elinewidth": 0.6,
            "ecolor": "#888888",
            "mfc": face,
        }
        label = "published risk" if source == "survey" else f"from the {source}"
        axes.errorbar(
            rows.year, rows.risk, charts.bars(rows.assign(estimate=rows.risk)), label=label, **look
        )
    shown = pd.concat([points.risk, fitted.estimate])
    axes.set(ylim=(shown.min() / 2.5, min(shown.max() * 2.5, 1)), ylabel="Annual risk of infection")
    charts.scale(axes, log=True, percent=True)
    charts.whole_years(axes)
