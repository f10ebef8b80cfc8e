"""The HIV report. The methods count different people, so each figure is defined where it stands."""

from dataclasses import replace
from functools import partial
from typing import Any

from estimation.hiv.page.charts import BACK, PARTS, SUMS, panels, sections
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
_BACK_ROWS = (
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
    BACK: "People newly infected in the year (barely informed by the data)",
}


def page(view: View) -> Page:
    total = [""] * (not view.rows("undiagnosed").empty)
    groups = [*dict.fromkeys([*total, *view.table("reports").group])]
    return page_by_group(view, groups, _page, partial(panels, view, groups))


def _page(view: View) -> Page:
    if view.rows("undiagnosed").empty:
        return Page(_TITLE, ["No method gave an estimate. The checks say why."], [])
    last = int(view.rows("undiagnosed").year.max())
    sums, back = view.lead("undiagnosed", "", SUMS), view.lead("undiagnosed", "", BACK)
    undiagnosed = [
        [view.method_label(row.method, ""), cell(row)]
        for method in (*BACK, *SUMS)
        for row in view.rows("undiagnosed", year=last, method=method).itertuples()
    ]
    headline = [
        Table(
            f"Infected but not yet diagnosed at the end of {last}"
            + f", with {view.level} intervals" * (view.methods("undiagnosed") != ["tanaka"]),
            ["Method", "People"],
            undiagnosed,
        ),
        _defined(view, f"The back-calculation for {last}", _BACK_ROWS, BACK, last),
        _stages(view, last),
        replace(
            _defined(view, f"Tanaka's sums for {last}", _SUM_ROWS, SUMS, last), analyst=bool(back)
        ),
    ]
    answer = _answer(view, last, sums, back)
    return Page(_TITLE, answer, headline, partial(sections, view, last, sums, back))


def _defined(
    view: View, caption: str, names: tuple[str, ...], order: tuple[str, str], year: int
) -> Table:
    methods = [method for method in reversed(order) if method in view.methods("undiagnosed")]
    rows = [
        [
            _NEW_INFECTIONS[order] if name == "new_infections" else view.label(name),
            *(cell(view.one(name, method=m, year=year)) for m in methods),
        ]
        for name in names
    ]
    header = ["", *(view.method_label(method, "") for method in methods)]
    return Table(caption, header, [row for row in rows if any(row[1:])])


def _stages(view: View, last: int) -> Table:
    rows = view.rows("undiagnosed_by_stage", year=last)
    methods = [method for method in reversed(BACK) if method in set(rows.method)]
    cells = [
        [
            stage,
            *(
                cell(view.one("undiagnosed_by_stage", method=m, year=last, stage=stage))
                for m in methods
            ),
        ]
        for stage in (rows.stage.unique() if methods else ())
    ]
    return Table(f"The undiagnosed in {last}, by stage", ["", *methods], cells)


def _proviso(view: View) -> str:
    return ", provided that the HIV and AIDS counts have nobody in common" * view.warned(
        "counts", ""
    )


def _back_answer(view: View, last: int, method: str) -> list[str]:
    def found(name: str) -> Any:
        return view.one(name, method=method, year=last)

    staged = not view.rows("undiagnosed_by_stage").empty
    first = (
        f"At the end of {last}, an estimated "
        f"{phrase(found('undiagnosed'), f'{view.level} interval ')} people had HIV without "
        "knowing it"
    )
    if share := found("diagnosed_share") if not found("living") else None:
        first += f", and {phrase(share)} of all those ever infected had been diagnosed"
    first += f" (back-calculation{' by CD4 stage' * staged}, {_HOW[method]})"
    answer = [f"{first}{_proviso(view)}."]
    if living := found("living"):
        answer.append(
            f"Of the {phrase(living)} people living with HIV, "
            f"{phrase(found('living_diagnosed_share'))} were diagnosed; the chance that UNAIDS's "
            f"95% was reached is {chance_text(found('probability_first_95').estimate)}."
        )
    return [
        *answer,
        f"New infections in {last} were about {phrase(found('new_infections'))}, but the last "
        "years' infections are barely informed by the data.",
    ]


def _answer(view: View, last: int, sums: str | None, back: str | None) -> list[str]:
    answer, lead_in = _back_answer(view, last, back) if back else [], f"{view.level} interval "
    in_own_study = "Tanaka" in "".join(view.result.tables.get("published", {}).get("source", []))
    if sums and (in_own_study or not back):
        total, hidden = (view.one(n, method=sums, year=last) for n in ("infected", "undiagnosed"))
        answer.append(
            f"Tanaka's sums ({_HOW[sums]}) give {phrase(total, '' if back else lead_in)} people "
            f"infected in {last}, {phrase(hidden)} of them undiagnosed; that total leaves out "
            f"AIDS cases and those diagnosed over {view.options['window']} years "
            f"before{_proviso(view)}."
        )
    return answer or ["No method gave a usable estimate. The checks say why."]
