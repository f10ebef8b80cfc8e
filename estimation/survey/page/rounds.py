"""The rounds of a survey, and its BCG scars: in words, in tables and in a figure."""

from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

from estimation.reporting import charts
from estimation.reporting.numbers import cell, estimate_text, phrase, trend_phrase
from estimation.reporting.page import Block, Table
from estimation.reporting.view import Drawn, Row, View

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_ROWS_IN_VIEW = 12  # a longer table is for the analyst


def latest_round(view: View, group: str, quantity: str = "round_risk", **keys: None) -> Row:
    return view.one(quantity, group, year=view.table("rounds", group).year.max(), **keys)


def change_words(decline: Row) -> str:
    """The estimate leads, whether or not its interval spans zero."""
    if not decline.lower < 0 < decline.upper:
        return trend_phrase(decline)
    size, _, interval = cell(decline).partition("\n")
    return f"{size.replace(' ', ' by ', 1)} a year ({interval})"


def _grouped(view: View, caption: str, header: list[str], rows: list[list[str]]) -> Table:
    """Without the columns that are empty in every row."""
    kept = [place for place in range(len(header)) if any(row[place + 1] for row in rows)]
    rows = [[row[0], *(row[place + 1] for place in kept)] for row in rows]
    header, rows = view.grouped([header[place] for place in kept], rows)
    return Table(caption, header, rows, analyst=len(rows) > _MOST_ROWS_IN_VIEW)


def table(view: View) -> Table:
    """Each round that has a risk of its own, or has clusters."""
    rows = []
    for entry in view.table("rounds").itertuples():
        one = partial(view.one, group=entry.group)
        risk = one("round_risk", year=entry.year)
        correlation = one("icc", year=entry.year)
        if risk is None and correlation is None:
            continue
        of_round = {"age": None} if risk is None else {"age": None, "year": entry.year}
        effect = one("design_effect", **of_round)
        counts = [
            "" if pd.isna(count) else f"{count:,.0f}" for count in (entry.tested, entry.clusters)
        ]
        rows.append(
            [
                entry.group,
                f"{entry.year:.0f}",
                *counts,
                cell(one("observed_prevalence", **of_round)),
                "" if effect is None else f"{effect.estimate:.2f}",
                "" if correlation is None else f"{correlation.estimate:z.3f}",
                "" if risk is None else f"{entry.dated:.0f}",
                cell(risk),
            ]
        )
    header = ["Round", "Tested", "Clusters", "Positive", "Design effect", "ICC", "Dated", "Risk"]
    caption = f"Each round, with {view.level} intervals"
    if view.has("round_risk"):
        caption += ". Its annual risk is dated at the middle of its people's lives"
    if view.has("icc"):
        caption += ". ICC is the intraclass correlation"
    return _grouped(view, caption, header, rows)


def chart(view: View, drawn: Drawn, method: str | None, main: bool) -> list[Block]:
    """The rounds' risks against time, with Styblo's curve by `method`."""
    risks = view.rows("round_risk", drawn.group)
    risks = risks[risks.estimate > 0]
    if len(risks) < 2:
        return []
    rounds = view.table("rounds", drawn.group)
    risks = risks.assign(dated=risks.year.map(rounds.set_index("year").dated))
    curve = view.rows("risk", drawn.group, method=method, curve="exponential")
    caption = (
        f"Dots are each round's own risk, with {view.level} intervals, at the middle of its "
        "people's lives. The scale is logarithmic."
    )
    title = "The annual risk of infection in each round"
    return [drawn.chart("rounds", title, caption, partial(_draw, risks, curve), main=main)]


def _draw(risks: pd.DataFrame, curve: pd.DataFrame, axes: "Axes") -> None:
    if len(curve):
        charts.line(axes, curve, curve.method.iloc[0], "Styblo's curve")
    bars = charts.bars(risks)
    axes.errorbar(risks.dated, risks.estimate, bars, fmt="ok", capsize=3, label="each round")
    lowest = min(risks.lower.min(), risks.estimate.min(), key=lambda risk: risk if risk > 0 else 1)
    axes.set(ylabel="Annual risk of infection", ylim=(lowest / 2, min(3 * risks.estimate.max(), 1)))
    charts.scale(axes, log=True, percent=True)
    charts.whole_years(axes)


def scar_sentences(view: View, group: str) -> list[str]:
    """Whom the headline covers, and the latest round's figures by scar."""
    if not len(view.rows("bcg_coverage", group)):
        return []
    coverage = view.one("bcg_coverage", group, year=view.rows("bcg_coverage", group).year.max())
    without, with_scar = (
        view.one("risk_by_scar", group, year=coverage.year, scar=scar) for scar in ("no", "yes")
    )
    if coverage.estimate in (0, 1):
        return [f"This is of people {'with' if coverage.estimate else 'without'} a BCG scar only."]
    said = f"This includes the {estimate_text(coverage)} with a BCG scar"
    if without is None or with_scar is None:
        return [f"{said}."]
    return [
        f"{said}: the risk is {phrase(with_scar)} in them, and {phrase(without)} in the others."
    ]


def scar_table(view: View) -> Table:
    rows = []
    for coverage in view.rows("bcg_coverage", None).itertuples():
        risks = [
            cell(view.one("risk_by_scar", coverage.group, year=coverage.year, scar=scar))
            for scar in ("no", "yes")
        ]
        rows.append([coverage.group, f"{coverage.year:.0f}", cell(coverage), *risks])
    header = ["Round", "With a scar", "Annual risk without a scar", "Annual risk with a scar"]
    return _grouped(view, f"BCG scars, with {view.level} intervals", header, rows)
