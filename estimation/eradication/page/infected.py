"""The people infected, in the reports of survey, risk and eradication."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from estimation.reporting import charts
from estimation.reporting.about import population_name
from estimation.reporting.numbers import cell, people, percent, phrase
from estimation.reporting.page import Block, Chart, Table
from estimation.reporting.view import View

if TYPE_CHECKING:
    from matplotlib.axes import Axes

NOT_STILL = "Ever infected is not still infected: far fewer carry living bacteria."


def _keys(view: View, group: str, method: str, keys: dict[str, Any]) -> dict[str, Any] | None:
    population = view.table("population", group)
    if population.empty:
        return None
    # Only predictive allows for the years that nobody surveyed. A risk that is given needs none.
    scenario = "continues" if method == "scenario" else "predictive"
    return {"method": method, "scenario": scenario, "year": population.year.iloc[0], **keys}


def share_of(view: View, count: Any) -> Any:
    """A count's share of its population, at the same exact ages."""
    if not count.group and len(view.table("summed")):  # a total lacks any fit that failed
        keys = {name: getattr(count, name) for name in ("method", "scenario", "curve")}
        return view.one("infected_share", age=None if pd.isna(count.age) else count.age, **keys)
    population = view.table("population", count.group)
    own = population.age.isna() if pd.isna(count.age) else population.age == count.age
    shares = {
        n: getattr(count, n) / population.people[own].iloc[0]
        for n in ("estimate", "lower", "upper")
    }
    return count._replace(quantity="infected_share", **shares)


def ever(view: View, group: str, method: str, **keys: Any) -> Any:
    """The row of everyone ever infected, or None."""
    own = _keys(view, group, method, keys)
    return own and view.one("infected", group, age=None, **own)


def sentences(view: View, group: str, method: str, whom: str = "", **keys: Any) -> list[str]:
    if (total := ever(view, group, method, **keys)) is None:
        return []
    recent = view.one(
        "recently_infected", group, age=None, **(_keys(view, group, method, keys) or {})
    )
    start = f"In {total.year:.0f}"
    if whom:
        start = f"{whom} in {total.year:.0f}"
    elif (place := population_name(view)) and not group:
        start = f"If this risk and its trend hold for all of {place}, then in {total.year:.0f}"
    return [
        f"{start}, {phrase(share_of(view, total), f'{view.level} interval ')} of people had ever "
        f"been infected, or {phrase(total)}; {phrase(recent)} were infected or reinfected in the "
        "last two years.",
        NOT_STILL,
    ]


def table(view: View, leads: dict[str, str | None], **keys: Any) -> Table:
    """By age for one group, and at all ages for several."""
    rows, year = [], None
    for group, method in leads.items():
        own = _keys(view, group, method, keys) if method else None
        counts = list(view.rows("infected", group, **own).itertuples()) if own else []
        for count in [*counts[1:], *counts[:1]] if len(leads) == 1 else counts[:1]:
            age, year = None if pd.isna(count.age) else count.age, count.year
            recent = view.one("recently_infected", group, age=age, **(own or {}))
            name = (age or "All ages") if len(leads) == 1 else group or "Total"
            rows.append([name, cell(share_of(view, count)), cell(count), cell(recent)])
    header = [
        "Age" if len(leads) == 1 else "Group",
        "Ever infected",
        "People",
        "In the last two years",
    ]
    caption = f"People infected in {year or 0:.0f}, with {view.level} intervals"
    return Table(caption, header, rows)


def blocks(view: View, group: str, method: str, ending: str, of: str, **keys: Any) -> list[Block]:
    if (own := _keys(view, group, method, keys)) is None:
        return []
    counts, recent = (
        view.rows(n, group, **own).dropna(subset="age") for n in ("infected", "recently_infected")
    )
    if counts.empty:
        return []
    shares = pd.DataFrame(share_of(view, row) for row in counts.itertuples())
    unit, word = (1e6, "Millions") if recent.estimate.max() > 1e6 else (1, "People")
    recent = recent.assign(**{n: recent[n] / unit for n in ("estimate", "lower", "upper")})

    def draw(every: "list[Axes]") -> None:
        titles = ("Share ever infected", f"{word} infected in the\nlast two years")
        for slot, (axes, rows) in enumerate(zip(every, (shares, recent), strict=True)):
            colour = charts.style(slot)["color"]
            axes.barh(
                rows.age, rows.estimate, xerr=charts.bars(rows), color=colour, error_kw={"lw": 1}
            )
            axes.set(xlabel=titles[slot], ylabel="" if slot else "Age (years)", xlim=0)
            axes.tick_params(axis="y", labelleft=not slot, length=0)
            axes.grid(axis="y", visible=False)
            axes.locator_params(axis="x", nbins=4)
            charts.scale(axes, "x", percent=not slot)

    place = f" in {population_name(view)}" * bool(population_name(view))
    title = f"People infected with tuberculosis{place}{of}, by age, in {own['year']:.0f}"
    caption = f"Lines are {view.level} intervals. " * bool(shares.lower.notna().any()) + NOT_STILL
    return [Chart(f"infected_by_age{ending}", title, caption, draw, height=3.3, panels=2)]


def decades(view: View) -> list[Block]:
    """Ohmori's Figure 3."""
    shares = view.rows("decade_infected_share", scenario="continues")
    if shares.empty:
        return []
    ages = list(shares.age.unique())

    def draw(axes: "Axes") -> None:
        from matplotlib import colormaps

        for place, (year, rows) in enumerate(shares.groupby("year")):
            colour = colormaps["viridis"](0.85 * place / shares.year.nunique())
            at = rows.age.map(ages.index).to_numpy()
            axes.plot(at, rows.estimate, color=colour, marker="o", ms=3)
            middle = np.abs(
                rows.estimate.to_numpy() - 0.5 * min(rows.estimate.max() * 2, 0.9)
            ).argmin()
            look = {"fontsize": 8.5, "color": colour, "ha": "center", "va": "center"}
            box = {"facecolor": "white", "edgecolor": "none", "pad": 1}
            axes.text(at[middle], rows.estimate.iloc[middle], f"{year:.0f}", bbox=box, **look)
        axes.set_xticks(range(len(ages)), ages)
        axes.set(xlabel="Age (years)", ylabel="Share ever infected", ylim=0)
        charts.scale(axes, percent=True)

    lines = [
        [f"{total.year:.0f}", people(total.estimate)]
        + [
            percent(share) if share >= 0.001 else "<0.1%"
            for share in shares[shares.year == total.year].estimate
        ]
        for total in view.rows("decade_infected", scenario="continues").itertuples()
    ]
    title = f"Share ever infected in {population_name(view)} by age, decade by decade"
    return [
        Chart("infected_by_decade", title, f"If the trend continues. {NOT_STILL}", draw),
        Table(
            "People ever infected, and their share at each age, if the trend continues",
            ["Year", "People", *ages],
            lines,
        ),
    ]
