"""The HIV report. A back-calculation leads it; Tanaka's sums do so only where there is none."""

from dataclasses import replace
from functools import partial

from estimation.hiv.page import lead, tables
from estimation.hiv.page.charts import panels, sections, sections_of_aids_alone
from estimation.hiv.page.tables import BACK_CALCULATIONS, SUMS
from estimation.reporting.by_group import page_by_group
from estimation.reporting.page import Page
from estimation.reporting.view import View

_TITLE = "People with HIV"


def page(view: View) -> Page:
    groups = list(view.table("reports").group.unique())
    has_total = not view.rows(tables.answer_quantity(view)).empty
    if has_total and "" not in groups:
        groups.insert(0, "")
    return page_by_group(view, groups, _page_of_one_group, panels(view, groups))


def _page_of_aids_alone(view: View) -> Page:
    year = int(view.rows("infected_without_aids").year.max())
    method = view.lead("infected_without_aids", "", BACK_CALCULATIONS)
    headline = [tables.back_calculation(view, year)]
    if method is None:
        return Page(_TITLE, ["No method gave a usable estimate. The checks say why."], headline)
    opening = lead.of_aids_alone(view, year, method)
    figures = partial(sections_of_aids_alone, view, year)
    return Page(
        _TITLE,
        opening.answer,
        headline,
        figures,
        opening.key_figures,
        opening.details,
        methods={method},
    )


def _page_of_one_group(view: View) -> Page:
    if not view.rows("infected_without_aids").empty:
        return _page_of_aids_alone(view)
    if view.rows("undiagnosed").empty:
        return Page(_TITLE, ["No method gave an estimate. The checks say why."], [])
    year = int(view.rows("undiagnosed").year.max())
    sums_method = view.lead("undiagnosed", "", SUMS)
    back_method = view.lead("undiagnosed", "", BACK_CALCULATIONS)
    has_back_calculation = not set(BACK_CALCULATIONS).isdisjoint(view.methods("undiagnosed"))
    sums_lead = back_method is None and sums_method is not None
    shows_sums = sums_lead or not has_back_calculation or _is_tanakas_study(view)

    headline = [tables.back_calculation(view, year), tables.stages(view, year)]
    if shows_sums:
        headline.append(tables.sums(view, year))
    unanswered = Page(
        _TITLE,
        ["No method gave a usable estimate. The checks say why."],
        headline,
        partial(sections, view, year, shows_sums),
    )
    if back_method is not None:
        method = back_method
        opening = lead.of_back_calculation(view, year, method)
        if shows_sums and sums_method is not None:
            opening.answer.extend(lead.of_sums(view, year, sums_method).answer)
    elif sums_method is not None:
        method = sums_method
        opening = lead.of_sums(view, year, method)
    else:
        return unanswered
    return replace(
        unanswered,
        answer=opening.answer,
        key_figures=opening.key_figures,
        details=opening.details,
        methods={method},
    )


def _is_tanakas_study(view: View) -> bool:
    sources = view.table("published").get("source", [])
    return any("Tanaka" in source for source in sources)
