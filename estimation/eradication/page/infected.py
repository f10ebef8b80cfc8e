"""The people infected, in the reports of survey, risk and eradication."""

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from estimation.reporting import charts
from estimation.reporting.about import population_name
from estimation.reporting.numbers import cell, people, percent, phrase
from estimation.reporting.page import Block, Chart, Table
from estimation.reporting.view import Drawn, Leads, Row, View

if TYPE_CHECKING:
    from matplotlib.axes import Axes

GIVEN = "scenario"  # the method of a risk that the user gave, and that was not fitted
NOT_STILL = "Ever infected is not still infected: far fewer carry living bacteria."
_MILLION = 1e6
_LEAST_SHARE_SHOWN = 0.001


def in_population(view: View) -> str:
    """Such as " in Japan", or "" without a population."""
    name = population_name(view)
    return f" in {name}" if name else ""


def _count_keys(view: View, group: str, method: str, keys: dict[str, Any]) -> dict[str, Any] | None:
    """The keys of the counts that are reported, or None for a group without a population."""
    population = view.table("population", group)
    if population.empty:
        return None
    # Only predictive allows for the years that nobody surveyed. A risk that is given needs none.
    scenario = "continues" if method == GIVEN else "predictive"
    return {"method": method, "scenario": scenario, "year": population.year.iloc[0], **keys}


def _age_of(count: Row) -> str | None:
    """None for all ages."""
    return None if pd.isna(count.age) else count.age


def share_of(view: View, count: Row) -> Row:
    """A count's share of its population, at the same exact ages."""
    age = _age_of(count)
    if not count.group and len(view.table("summed")):  # a total lacks any fit that failed
        keys = {"method": count.method, "scenario": count.scenario, "curve": count.curve}
        return view.one("infected_share", age=age, **keys)
    population = view.table("population", count.group)
    same_ages = population.age.isna() if age is None else population.age == age
    size = population.people[same_ages].iloc[0]
    return count._replace(
        quantity="infected_share",
        estimate=count.estimate / size,
        lower=count.lower / size,
        upper=count.upper / size,
    )


def ever(view: View, group: str, method: str, **keys: Any) -> Row:
    """The row of everyone ever infected, or None."""
    count_keys = _count_keys(view, group, method, keys)
    if count_keys is None:
        return None
    return view.one("infected", group, age=None, **count_keys)


def _recent(view: View, count: Row, keys: dict[str, Any]) -> Row:
    """Those of a count of the ever infected who were infected in the last two years."""
    alike = {"method": count.method, "scenario": count.scenario, "year": count.year}
    return view.one("recently_infected", count.group, age=_age_of(count), **alike, **keys)


def sentences(view: View, group: str, method: str, whom: str = "", **keys: Any) -> list[str]:
    """How many were ever infected, and then what that does not mean. Empty without a count."""
    total = ever(view, group, method, **keys)
    if total is None:
        return []
    place = population_name(view)
    if whom:
        start = f"{whom} in {total.year:.0f}"
    elif place and not group and keys.get("curve") == "constant":
        start = f"If this risk has always held in all of {place}, then in {total.year:.0f}"
    elif place and not group:
        start = f"If this risk and its trend hold for all of {place}, then in {total.year:.0f}"
    else:
        start = f"In {total.year:.0f}"
    share = phrase(share_of(view, total), f"{view.level} interval ")
    return [
        f"{start}, {share} of people had ever been infected, or {phrase(total)}; "
        f"{phrase(_recent(view, total, keys))} were infected or reinfected in the last two years.",
        NOT_STILL,
    ]


def table(view: View, leads: Leads, **keys: Any) -> Table:
    """By age for one group, and at all ages for several."""
    by_age = len(leads) == 1
    counts = []
    for group, method in leads.items():
        count_keys = _count_keys(view, group, method, keys) if method else None
        if count_keys is None:
            continue
        group_counts = list(view.rows("infected", group, **count_keys).itertuples())
        if by_age:
            counts += group_counts[1:]
        counts += group_counts[:1]  # that of all ages

    rows = []
    for count in counts:
        ages = _age_of(count) or "All ages"
        group_name = view.words.name(count.group) or "Total"
        name = ages if by_age else group_name
        share = share_of(view, count)
        rows.append([name, cell(share), cell(count), cell(_recent(view, count, keys))])
    header = ["Age" if by_age else "Group", "Ever infected", "People", "In the last two years"]
    if not counts:
        return Table("", header, [])
    caption = f"People infected in {counts[-1].year:.0f}, with {view.level} intervals"
    return Table(caption, header, rows)


def blocks(view: View, drawn: Drawn, method: str, **keys: Any) -> list[Block]:
    count_keys = _count_keys(view, drawn.group, method, keys)
    if count_keys is None:
        return []
    counts = view.rows("infected", drawn.group, **count_keys).dropna(subset="age")
    if counts.empty:
        return []
    recent = view.rows("recently_infected", drawn.group, **count_keys).dropna(subset="age")
    shares = pd.DataFrame(share_of(view, count) for count in counts.itertuples())

    where = in_population(view) + drawn.title_ending
    title = f"People infected with tuberculosis{where}, by age, in {count_keys['year']:.0f}"
    caption = NOT_STILL
    if shares.lower.notna().any():
        caption = f"Lines are {view.level} intervals. {NOT_STILL}"
    draw = partial(_draw_by_age, shares, recent)
    name = f"infected_by_age{drawn.file_ending}"
    return [Chart(name, title, caption, draw, height=3.3, panels=2)]


def _draw_by_age(shares: pd.DataFrame, recent: pd.DataFrame, both_axes: "list[Axes]") -> None:
    unit = "People"
    if recent.estimate.max() > _MILLION:
        unit = "Millions"
        recent = recent.copy()
        recent[["estimate", "lower", "upper"]] /= _MILLION
    left, right = both_axes
    _draw_bars(left, shares, slot=0)
    left.set(xlabel="Share ever infected", ylabel="Age (years)")
    charts.scale(left, "x", percent=True)
    _draw_bars(right, recent, slot=1)
    right.set_xlabel(f"{unit} infected in the\nlast two years")
    right.tick_params(axis="y", labelleft=False)
    charts.scale(right, "x")


def _draw_bars(axes: "Axes", rows: pd.DataFrame, slot: int) -> None:
    colour = charts.style(slot)["color"]
    axes.barh(rows.age, rows.estimate, xerr=charts.bars(rows), color=colour, error_kw={"lw": 1})
    axes.set_xlim(0)
    axes.tick_params(axis="y", length=0)
    axes.grid(axis="y", visible=False)
    axes.locator_params(axis="x", nbins=4)


def decades(view: View) -> list[Block]:
    """Ohmori's Figure 3."""
    shares = view.rows("decade_infected_share", scenario="continues")
    if shares.empty:
        return []
    ages = list(shares.age.unique())
    rows = []
    for total in view.rows("decade_infected", scenario="continues").itertuples():
        by_age = shares[shares.year == total.year].estimate
        rows.append([f"{total.year:.0f}", people(total.estimate), *map(_share_text, by_age)])
    chart = Chart(
        "infected_by_decade",
        f"Share ever infected in {population_name(view)} by age, decade by decade",
        f"If the trend continues. {NOT_STILL}",
        partial(_draw_decades, shares, ages),
    )
    caption = "People ever infected, and their share at each age, if the trend continues"
    return [chart, Table(caption, ["Year", "People", *ages], rows)]


def _share_text(share: float) -> str:
    if share >= _LEAST_SHARE_SHOWN:
        return percent(share)
    return f"<{_LEAST_SHARE_SHOWN:.1%}"


def _draw_decades(shares: pd.DataFrame, ages: list[str], axes: "Axes") -> None:
    from matplotlib import colormaps

    for place, (year, rows) in enumerate(shares.groupby("year")):
        colour = colormaps["viridis"](0.85 * place / shares.year.nunique())
        positions = rows.age.map(ages.index).to_numpy()
        axes.plot(positions, rows.estimate, color=colour, marker="o", ms=3)
        # Each line bears its year about halfway up the chart, or at its top if it stays lower.
        label_height = min(rows.estimate.max(), 0.45)
        nearest = np.abs(rows.estimate.to_numpy() - label_height).argmin()
        look = {"fontsize": 8.5, "color": colour, "ha": "center", "va": "center"}
        box = {"facecolor": "white", "edgecolor": "none", "pad": 1}
        axes.text(positions[nearest], rows.estimate.iloc[nearest], f"{year:.0f}", bbox=box, **look)
    axes.set_xticks(range(len(ages)), ages)
    axes.set(xlabel="Age (years)", ylabel="Share ever infected", ylim=0)
    charts.scale(axes, percent=True)
