"""The HIV report. The methods count different people, so each figure is defined where it stands."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from estimation.hiv.page.charts import BACK_CALCULATIONS, PARTS, SUMS, panels, sections
from estimation.reporting.by_group import page_by_group
from estimation.reporting.numbers import cell, chance_text, phrase
from estimation.reporting.page import Page, Table
from estimation.reporting.view import View

_SUM_ROWS = (
    *PARTS,
    "infected",
    "new_infections",
    "detected_share",
    "infections_per_undiagnosed",
    "aids_share",
    "living",
    "infected_in_hindsight",
)
_BACK_CALCULATION_ROWS = (
    "living",
    "living_diagnosed_share",
    "probability_first_95",
    "new_infections",
    "diagnosed_share",
    "time_to_diagnosis",
)
_TITLE = "People with HIV"
_HOW = {
    "bayes": "Bayesian",
    "maximum-likelihood": "maximum likelihood",
    "tanaka-bayes": "Bayesian",
    "tanaka": "as published",
}
# The two families of method mean different things by this one quantity.
_NEW_INFECTIONS = {
    SUMS: "The year's net rise in that total",
    BACK_CALCULATIONS: "People newly infected in the year (barely informed by the data)",
}


def page(view: View) -> Page:
    groups = list(view.table("reports").group.unique())
    has_total = not view.rows("undiagnosed").empty
    if has_total and "" not in groups:
        groups.insert(0, "")
    return page_by_group(view, groups, _page_of_one_group, panels(view, groups))


def _page_of_one_group(view: View) -> Page:
    if view.rows("undiagnosed").empty:
        return Page(_TITLE, ["No method gave an estimate. The checks say why."], [])
    year = int(view.rows("undiagnosed").year.max())
    sums_method = view.lead("undiagnosed", "", SUMS)
    back_method = view.lead("undiagnosed", "", BACK_CALCULATIONS)

    back_table = _family_table(
        view, f"The back-calculation for {year}", _BACK_CALCULATION_ROWS, BACK_CALCULATIONS, year
    )
    sums_table = _family_table(view, f"Tanaka's sums for {year}", _SUM_ROWS, SUMS, year)
    headline = [
        _undiagnosed_table(view, year),
        back_table,
        _stages_table(view, year),
        replace(sums_table, analyst=back_method is not None),
    ]
    answer = _answer(view, year, sums_method, back_method)
    return Page(_TITLE, answer, headline, partial(sections, view, year, sums_method, back_method))


def _undiagnosed_table(view: View, year: int) -> Table:
    rows = []
    for method in (*BACK_CALCULATIONS, *SUMS):
        undiagnosed = view.one("undiagnosed", year=year, method=method)
        if undiagnosed is not None:
            rows.append([view.method_label(method, ""), cell(undiagnosed)])
    caption = f"Infected but not yet diagnosed at the end of {year}"
    if view.methods("undiagnosed") != ["tanaka"]:  # which alone has no interval
        caption += f", with {view.level} intervals"
    return Table(caption, ["Method", "People"], rows)


def _family_table(
    view: View, caption: str, quantities: Sequence[str], family: tuple[str, str], year: int
) -> Table:
    """A row for each quantity, and a column for each method of one family."""
    methods = [method for method in reversed(family) if method in view.methods("undiagnosed")]
    rows = []
    for quantity in quantities:
        label = _NEW_INFECTIONS[family] if quantity == "new_infections" else view.label(quantity)
        cells = [cell(view.one(quantity, method=method, year=year)) for method in methods]
        if any(cells):
            rows.append([label, *cells])
    header = ["", *(view.method_label(method, "") for method in methods)]
    return Table(caption, header, rows)


def _stages_table(view: View, year: int) -> Table:
    staged = view.rows("undiagnosed_by_stage", year=year)
    methods = [method for method in reversed(BACK_CALCULATIONS) if method in set(staged.method)]
    rows = []
    if methods:
        for stage in staged.stage.unique():
            cells = [
                cell(view.one("undiagnosed_by_stage", method=method, year=year, stage=stage))
                for method in methods
            ]
            rows.append([stage, *cells])
    return Table(f"The undiagnosed in {year}, by stage", ["", *methods], rows)


def _answer(view: View, year: int, sums_method: str | None, back_method: str | None) -> list[str]:
    if back_method is None:
        if sums_method is None:
            return ["No method gave a usable estimate. The checks say why."]
        return [_sums_sentence(view, year, sums_method, f"{view.level} interval ")]
    answer = _back_calculation_sentences(view, year, back_method)
    if sums_method is not None and _is_tanakas_study(view):
        answer.append(_sums_sentence(view, year, sums_method))
    return answer


def _is_tanakas_study(view: View) -> bool:
    sources = view.table("published").get("source", [])
    return any("Tanaka" in source for source in sources)


def _proviso(view: View) -> str:
    if view.warned("counts", ""):
        return ", provided that the HIV and AIDS counts have nobody in common"
    return ""


def _back_calculation_sentences(view: View, year: int, method: str) -> list[str]:
    latest = partial(view.one, method=method, year=year)
    living = latest("living")
    ever_diagnosed = latest("diagnosed_share")

    undiagnosed = phrase(latest("undiagnosed"), f"{view.level} interval ")
    first = f"At the end of {year}, an estimated {undiagnosed} people had HIV without knowing it"
    if living is None and ever_diagnosed is not None:
        first += f", and {phrase(ever_diagnosed)} of all those ever infected had been diagnosed"
    if view.rows("undiagnosed_by_stage").empty:
        first += f" (back-calculation, {_HOW[method]})"
    else:
        first += f" (back-calculation by CD4 stage, {_HOW[method]})"
    sentences = [f"{first}{_proviso(view)}."]

    if living is not None:
        sentences.append(
            f"Of the {phrase(living)} people living with HIV, "
            f"{phrase(latest('living_diagnosed_share'))} were diagnosed; the chance that UNAIDS's "
            f"95% was reached is {chance_text(latest('probability_first_95').estimate)}."
        )
    sentences.append(
        f"New infections in {year} were about {phrase(latest('new_infections'))}, but the last "
        "years' infections are barely informed by the data."
    )
    return sentences


def _sums_sentence(view: View, year: int, method: str, lead_in: str = "") -> str:
    infected = view.one("infected", method=method, year=year)
    undiagnosed = view.one("undiagnosed", method=method, year=year)
    return (
        f"Tanaka's sums ({_HOW[method]}) give {phrase(infected, lead_in)} people infected in "
        f"{year}, {phrase(undiagnosed)} of them undiagnosed; that total leaves out AIDS cases and "
        f"those diagnosed over {view.options['window']} years before{_proviso(view)}."
    )
