"""The survey report's figures."""

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from estimation.reporting import charts
from estimation.reporting.page import Block, Chart
from estimation.reporting.view import Drawn, View
from estimation.reporting.words import in_prose
from estimation.survey.choice import kinds
from estimation.survey.page.leading import Lead

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_USUAL_CUTOFF_MM = 10  # the usual one in tuberculin surveys, and the reader's default
# The rest are our judgement of what reads well.
_WIDEST_RISK_RATIO = 10**4  # on the risk's axis, since a background may be zero
_RISK_MARGIN = 5  # the factor by which that axis reaches beyond the estimates
_TALL_BAR = 0.3  # a share that would dwarf the others in a histogram
_MANY_BARS = 10


@dataclass(frozen=True)
class GroupCharts:
    """The figures of one group. Each method gives none where the result has nothing to draw."""

    view: View
    drawn: Drawn
    lead: Lead

    @property
    def group(self) -> str:
        return self.drawn.group

    def _on_curve(self, quantity: str, **keys: object) -> pd.DataFrame:
        return self.view.rows(quantity, self.group, curve=self.lead.curve, **keys)

    def risk(self) -> list[Block]:
        """By year: the leading curve's, or Styblo's where the answer has no trend."""
        quantity = "leading_risk" if self.lead.kind in (kinds.AGE, kinds.CURVED) else "risk"
        risks = self.view.rows(quantity, self.group)
        if risks.year.nunique() < 2 or set(risks.curve) == {"age-bands"}:
            return []
        if not risks.estimate.any():
            return []
        method = self.lead.method
        banded = sorted(set(risks.method) & {method, "maximum-likelihood"})
        first_curve = risks[risks.curve == risks.curve.iloc[0]]

        def by_method(axes: "Axes") -> None:
            for name, rows in first_curve.groupby("method", sort=False):
                charts.line(axes, rows, name, name, band=name in banded)
            _risk_axes(axes, risks.estimate)

        def by_curve(axes: "Axes") -> None:
            curves = risks[risks.method == method].groupby("curve", sort=False)
            for slot, (curve, rows) in enumerate(curves):
                charts.line(axes, rows, slot, curve)
            _risk_axes(axes, risks.estimate)

        title = "The annual risk of infection"
        if self.lead.kind == kinds.AGE:
            title += ", allowing for age"
        elif self.lead.has_own_rows and quantity == "risk":
            title += ", if Styblo's curve held"
        with_bands = " and ".join(map(in_prose, banded)) or "no method"
        caption = f"On a logarithmic scale, with {self.view.level} bands for {with_bands}."
        chart = self.drawn.chart("risk", title, caption, by_method)
        if method is None or risks.curve.nunique() < 2:
            return [chart]
        curves_chart = Chart(
            f"curves{self.drawn.file_ending}",
            f"{chart.title}, under each curve",
            f"By {in_prose(method)}, with {self.view.level} bands.",
            by_curve,
        )
        return [chart, curves_chart]

    def hazard_by_age(self) -> list[Block]:
        hazards = self.view.rows("hazard_by_age", self.group)
        if hazards.empty:
            return []
        title = "The hazard of infection in each band of age"
        if hazards.year.notna().all():
            title += f", {int(hazards.year.iloc[0])}"
        caption = f"Dots are estimates, and lines are {self.view.level} intervals."
        draw = partial(_draw_hazards, hazards)
        height = 1.5 + 0.6 * hazards.age.nunique()
        return [self.drawn.chart("hazard_by_age", title, caption, draw, height=height)]

    def s_and_c(self) -> list[Block]:
        moments = self.view.table("s_and_c", self.group)
        if moments.empty:
            return []
        caption = (
            f"Approximate {self.view.level} regions. They are thin because c is the curve extended "
            "back to 1900: a steeper s needs a higher c. Compare studies by their risk curves, not "
            "by c alone."
        )
        draw = partial(_draw_s_and_c, self.view, moments)
        return [self.drawn.chart("s_and_c", "Styblo's s and c together", caption, draw)]

    def cohorts(self) -> list[Block]:
        by_cohort = self._by_age("cohort", "born", "Prevalence as each cohort ages")
        by_year = self._by_age("year", "in", "What a survey would find in other years")
        return [*by_cohort, *by_year]

    def _by_age(self, key: str, legend_start: str, title: str) -> list[Block]:
        """Prevalence by age, with a line for each cohort or each year."""
        quantity = f"prevalence_by_{key}"
        rows = self._on_curve(quantity)
        if rows.empty:
            return []

        def draw(axes: "Axes") -> None:
            for slot, (when, line) in enumerate(rows.groupby(key)):
                charts.line(axes, line, slot, f"{legend_start} {when:g}", "age")
            axes.set(xlabel="Age (years)", ylabel="Share positive", xlim=0, ylim=0)
            charts.scale(axes, percent=True)

        caption = (
            f"By {in_prose(rows.method.iloc[0])}, with {self.view.level} bands. Years after the "
            "survey assume that the curve continues."
        )
        return [self.drawn.chart(quantity, title, caption, draw)]

    def induration(self) -> list[Block]:
        sizes = self.view.table("induration", self.group)
        if sizes.empty:
            return []
        title = "Sizes of the tuberculin reactions"
        caption = f"The {sizes.share.iloc[0]:.0%} at 0 mm are not drawn."
        cutoff = self.view.options.get("cutoff", _USUAL_CUTOFF_MM)
        draw = partial(_draw_induration, sizes[sizes.mm > 0], cutoff)
        return [self.drawn.chart("induration", title, caption, draw, main=True)]

    def measured_values(self) -> list[Block]:
        bars = self.view.table("measured_values", self.group)
        if bars.empty:
            return []
        cut_short = bars.share.max() > _TALL_BAR and len(bars) > _MANY_BARS
        title = "The values that the test measured"
        caption = "The end bars hold those beyond them."
        if cut_short:
            caption += f" Tall bars are cut short; the tallest is {bars.share.max():.0%}."
        draw = partial(_draw_measured_values, bars, self.view.result.settings["assay"], cut_short)
        return [self.drawn.chart("values", title, caption, draw, main=True)]


def _risk_axes(axes: "Axes", risks: pd.Series) -> None:
    axes.set_ylabel("Annual risk of infection")
    highest = risks.max()
    lowest = max(risks.min(), highest / _WIDEST_RISK_RATIO)
    axes.set_ylim(lowest / _RISK_MARGIN, min(highest * _RISK_MARGIN, 1))
    charts.scale(axes, log=True, percent=True)
    charts.whole_years(axes)


def _draw_hazards(hazards: pd.DataFrame, axes: "Axes") -> None:
    by_method = {
        method: rows.set_index("age") for method, rows in hazards.groupby("method", sort=False)
    }
    charts.forest(axes, list(hazards.age.unique()), by_method)
    axes.set(xlabel="Hazard of infection, a year", ylabel="Age (years)", xlim=0)


def _draw_s_and_c(view: View, moments: pd.DataFrame, axes: "Axes") -> None:
    """For each method, the ellipse of a bivariate normal with its SDs and correlation `r`."""
    # In SDs: the root of the chi-squared quantile on 2 degrees of freedom.
    radius = np.sqrt(-2 * np.log1p(-view.result.settings["level"]))
    angle = np.linspace(0, 2 * np.pi, 200)
    for fit in moments.itertuples():
        phase = np.arccos(np.clip(fit.r, -1, 1))
        s = fit.s + radius * fit.s_sd * np.cos(angle)
        c = fit.c + radius * fit.c_sd * np.cos(angle + phase)
        axes.plot(s, c, label=fit.method, linewidth=1.2, **charts.style(fit.method))
        axes.plot(fit.s, fit.c, ms=5, **charts.dots(fit.method))
    paper = view.table("published").reindex(columns=["quantity", "published"])
    paper_s = paper.published[paper.quantity == "s"]
    paper_c = paper.published[paper.quantity == "c"]
    if len(paper_s) and len(paper_c):
        axes.plot(paper_s.iloc[0], paper_c.iloc[0], "*", color="black", ms=10, label="published")
    axes.set(xlabel="s, the yearly change in log hazard", ylabel="c, the log hazard in 1900")


def _draw_induration(sizes: pd.DataFrame, cutoff: float, axes: "Axes") -> None:
    axes.bar(sizes.mm, sizes.share, color="#cccccc", label="observed")
    for slot, name in enumerate(("infected", "non_specific")):
        if name in sizes:
            label = f"mixture: {name.replace('_', '-')}"
            axes.plot(sizes.mm, sizes[name], label=label, **charts.style(slot))
    axes.axvline(cutoff - 0.5, color="black", linestyle=":", label=f"cut-off, {cutoff:g} mm")
    axes.set(xlabel="Induration (mm)", ylabel="Share of everyone read")
    charts.scale(axes, percent=True)


def _draw_measured_values(
    bars: pd.DataFrame, assay: dict[str, Any], cut_short: bool, axes: "Axes"
) -> None:
    look: dict[str, Any] = {"color": "#bbbbbb", "edgecolor": "white", "align": "edge"}
    axes.bar(bars.lower, bars.share, bars.upper - bars.lower, **look)
    label = f"cut-off, {assay['cutoff']:g}"
    axes.axvline(assay["cutoff"], color="black", linestyle=":", label=label)
    if assay["zone"]:
        axes.axvspan(*assay["zone"], color="#888888", alpha=0.15, label="equivocal")
    if bars.log_scale.iloc[0]:
        axes.set_xscale("log", base=2)
        axes.xaxis.set_major_formatter("{x:g}")
    if cut_short:
        second_tallest = bars.share.nlargest(2).iloc[-1]
        axes.set_ylim(0, min(second_tallest, 10 * bars.share.quantile(0.75)) * 1.1)
    name = "Antigen less nil (IU/mL)" if assay["unit"] else "Measured value"
    axes.set(xlabel=name, ylabel="Share of everyone measured")
    charts.scale(axes, percent=True)
