"""The survey report's figures."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from estimation.reporting import charts
from estimation.reporting.page import Block, Chart
from estimation.reporting.view import View

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_YEARS_DRAWN = 7


@dataclass(frozen=True)
class Group:
    view: View
    name: str
    lead: str | None
    curve: str | None
    ending: str
    of: str

    def rows(self, quantity: str, **keys: object) -> pd.DataFrame:
        return self.view.rows(quantity, self.name, **{"curve": self.curve, **keys})

    def data_and_fit(self) -> list[Block]:
        cells = self.view.table("survey", self.name)
        if len(cells) < 2:
            return []
        observed = self.view.rows("observed_prevalence", self.name).dropna(subset="age")
        age, year = cells.mean_age.to_numpy(), cells.year.to_numpy()
        fitted = self.rows("prevalence", method=self.lead)
        years = np.unique(year)
        by_year = len(np.unique(age)) == 1

        def draw(axes: "Axes") -> None:
            if len(years) == 1 or by_year:
                x = year if by_year else age
                for method in self.view.methods("prevalence", self.name, curve=self.curve):
                    rows = self.rows("prevalence", method=method)
                    charts.line(axes, rows, method, method, x, band=method == self.lead)
                look: dict[str, Any] = charts.OBSERVED | {"elinewidth": 0.5, "ecolor": "#888888"}
                axes.errorbar(x, observed.estimate, charts.bars(observed), label="observed", **look)
            else:
                for slot, part in enumerate(
                    np.array_split(years, min(len(years), _MOST_YEARS_DRAWN))
                ):
                    here = np.isin(year, part)
                    label = f"{part[0]:g}" + f"-{part[-1]:g}" * (len(part) > 1)
                    axes.plot(
                        age[here], observed.estimate[here], ms=4, label=label, **charts.dots(slot)
                    )
                    for one in part if len(fitted) else []:
                        charts.line(axes, fitted[year == one], slot, None, age[year == one])
            axes.set(xlabel="Year" if by_year else "Age (years)", ylabel="Share positive")
            axes.set_ylim(0, min(axes.get_ylim()[1], 2 * observed.estimate.max() or 1))
            charts.scale(axes, percent=True)

        band = f" The band is the {self.view.level} interval by {self.lead}." * len(fitted[:1])
        title = f"Share who tested positive, by {'year' if by_year else 'age'}{self.of}"
        caption = f"Points are as observed, and lines as fitted.{band}"
        return [Chart(f"prevalence{self.ending}", title, caption, draw, main=True)]

    def risk(self) -> list[Block]:
        every = self.view.rows("risk", self.name)
        if (
            every.year.nunique() < 2
            or set(every.curve) == {"age-bands"}
            or not every.estimate.any()
        ):
            return []
        banded = {self.lead, "maximum-likelihood"} & set(every.method)

        def finish(axes: "Axes") -> None:
            axes.set_ylabel("Annual risk of infection")
            highest = every.estimate.max()
            lowest = max(every.estimate.min(), highest / 10**4)  # a background may be zero
            axes.set_ylim(lowest / 5, min(highest * 5, 1))
            charts.scale(axes, log=True, percent=True)
            charts.whole_years(axes)

        def by_method(axes: "Axes") -> None:
            for method, rows in self.rows("risk").groupby("method", sort=False):
                charts.line(axes, rows, method, method, band=method in banded)
            finish(axes)

        def by_curve(axes: "Axes") -> None:
            curves = every[every.method == self.lead].groupby("curve", sort=False)
            for slot, (curve, rows) in enumerate(curves):
                charts.line(axes, rows, slot, curve)
            finish(axes)

        caption = (
            "On a logarithmic scale, with "
            f"{self.view.level} bands for {' and '.join(sorted(map(str, banded))) or 'no method'}."
        )
        # Where the curve is in doubt, the data themselves are the main figure.
        doubted = any(self.view.warned(n, self.name) for n in ("plateau", "age_and_time", "fit"))
        main = self.lead is not None and self.curve != "outbreak" and not doubted
        title = f"The annual risk of infection{self.of}"
        blocks: list[Block] = [Chart(f"risk{self.ending}", title, caption, by_method, main=main)]
        if every.curve.nunique() > 1 and self.lead:
            caption = f"By {self.lead}, with {self.view.level} bands."
            blocks.append(
                Chart(f"curves{self.ending}", f"{title}, under each curve", caption, by_curve)
            )
        return blocks

    def hazard_by_age(self) -> list[Block]:
        hazards = self.view.rows("hazard_by_age", self.name)
        if hazards.empty:
            return []

        def draw(axes: "Axes") -> None:
            by_method = {
                m: rows.set_index("age") for m, rows in hazards.groupby("method", sort=False)
            }
            charts.forest(axes, list(hazards.age.unique()), by_method)
            axes.set(xlabel="Hazard of infection, a year", ylabel="Age (years)", xlim=0)

        title = f"The hazard of infection in each band of age{self.of}"
        caption = f"Dots are estimates, and lines are {self.view.level} intervals."
        height = 1.5 + 0.6 * hazards.age.nunique()
        return [Chart(f"hazard_by_age{self.ending}", title, caption, draw, height, main=True)]

    def s_and_c(self) -> list[Block]:
        moments = self.view.table("s_and_c", self.name)
        if moments.empty:
            return []
        published = self.view.result.tables.get("published", pd.DataFrame({"quantity": []}))
        paper = [published[published.quantity == name] for name in ("s", "c")]

        def draw(axes: "Axes") -> None:
            radius = np.sqrt(-2 * np.log1p(-self.view.result.settings["level"]))
            angle = np.linspace(0, 2 * np.pi, 200)
            for row in moments.itertuples():
                s = row.s + radius * row.s_sd * np.cos(angle)
                c = row.c + radius * row.c_sd * np.cos(angle + np.arccos(np.clip(row.r, -1, 1)))
                axes.plot(s, c, label=row.method, linewidth=1.2, **charts.style(row.method))
                axes.plot(row.s, row.c, ms=5, **charts.dots(row.method))
            if all(len(rows) for rows in paper):
                at = [rows.published.iloc[0] for rows in paper]
                axes.plot(*at, "*", color="black", ms=10, label="published")
            axes.set(
                xlabel="s, the yearly change in log hazard", ylabel="c, the log hazard in 1900"
            )

        caption = (
            f"Approximate {self.view.level} regions. They are thin because c "
            "is the curve extended back to 1900: a steeper s needs a higher c. Compare studies by "
            "their risk curves, not by c alone."
        )
        return [
            Chart(f"s_and_c{self.ending}", f"Styblo's s and c together{self.of}", caption, draw)
        ]

    def cohorts(self) -> list[Block]:
        def chart(quantity: str, key: str, start: str, title: str) -> list[Block]:
            rows = self.rows(quantity)

            def draw(axes: "Axes") -> None:
                for slot, (when, part) in enumerate(rows.groupby(key)):
                    charts.line(axes, part, slot, f"{start} {when:g}", "age")
                axes.set(xlabel="Age (years)", ylabel="Share positive", xlim=0, ylim=0)
                charts.scale(axes, percent=True)

            if rows.empty:
                return []
            caption = (
                f"By {rows.method.iloc[0]}, with {self.view.level} bands. Years after "
                "the survey assume that the curve continues."
            )
            return [Chart(quantity + self.ending, title + self.of, caption, draw)]

        return [
            *chart("prevalence_by_cohort", "cohort", "born", "Prevalence as each cohort ages"),
            *chart("prevalence_by_year", "year", "in", "What a survey would find in other years"),
        ]

    def induration(self) -> list[Block]:
        sizes = self.view.table("induration", self.name)
        if sizes.empty:
            return []
        reacting = sizes[sizes.mm > 0]

        def draw(axes: "Axes") -> None:
            axes.bar(reacting.mm, reacting.share, color="#cccccc", label="observed")
            for slot, name in enumerate(("infected", "non_specific")):
                if name in reacting:
                    label = f"mixture: {name.replace('_', '-')}"
                    axes.plot(reacting.mm, reacting[name], label=label, **charts.style(slot))
            cutoff = self.view.options.get("cutoff", 10)
            axes.axvline(
                cutoff - 0.5, color="black", linestyle=":", label=f"cut-off, {cutoff:g} mm"
            )
            axes.set(xlabel="Induration (mm)", ylabel="Share of everyone read")
            charts.scale(axes, percent=True)

        caption = f"The {sizes.share.iloc[0]:.0%} at 0 mm are not drawn."
        return [
            Chart(
                f"induration{self.ending}",
                f"Sizes of the tuberculin reactions{self.of}",
                caption,
                draw,
                main=True,
            )
        ]

    def measured_values(self) -> list[Block]:
        bars = self.view.table("measured_values", self.name)
        if bars.empty:
            return []
        assay, in_ratios = self.view.result.settings["assay"], bool(bars.log_scale.iloc[0])
        second = bars.share.nlargest(2).iloc[-1]
        clipped = bars.share.max() > 0.3 and len(bars) > 10

        def draw(axes: "Axes") -> None:
            look: dict[str, Any] = {"color": "#bbbbbb", "edgecolor": "white", "align": "edge"}
            axes.bar(bars.lower, bars.share, bars.upper - bars.lower, **look)
            label = f"cut-off, {assay['cutoff']:g}"
            axes.axvline(assay["cutoff"], color="black", linestyle=":", label=label)
            if assay["zone"]:
                axes.axvspan(*assay["zone"], color="#888888", alpha=0.15, label="equivocal")
            if in_ratios:
                axes.set_xscale("log", base=2)
                axes.xaxis.set_major_formatter("{x:g}")
            if clipped:
                axes.set_ylim(0, min(second, 10 * bars.share.quantile(0.75)) * 1.1)
            name = "Antigen less nil (IU/mL)" if assay["unit"] else "Measured value"
            axes.set(xlabel=name, ylabel="Share of everyone measured")
            charts.scale(axes, percent=True)

        caption = "The end bars hold those beyond them."
        caption += f" Tall bars are cut short; the tallest is {bars.share.max():.0%}." * bool(
            clipped
        )
        return [
            Chart(
                f"values{self.ending}",
                f"The values that the test measured{self.of}",
                caption,
                draw,
                main=True,
            )
        ]
