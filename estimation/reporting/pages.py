"""A result's page: its subject's part, with what every page has."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from estimation.reporting import about
from estimation.reporting.by_group import MOST_GROUPS_SPELT_OUT
from estimation.reporting.listing import listed
from estimation.reporting.numbers import cell, limits_text, percent, value_text
from estimation.reporting.page import MOST_HEADLINE_WORDS, MOST_LEAD_WORDS, Page, Table, word_count
from estimation.reporting.reading import stated
from estimation.reporting.view import Row, View
from estimation.results.quantities import Place
from estimation.results.record import Record

_SIMULATED = "These data are simulated."
_MOST_WITNESSES = 3  # groups whose crude figures lead; the checks have them all


def page_of(view: View) -> Page:
    result = view.result
    page = view.subjects_module("page").page(view)
    tables = list(page.headline)
    if view.is_analysis:
        of_model = listed(view, Place.HEADLINE)
        tables.insert(
            1, replace(of_model, analyst=not page.leads_with_risk, brief=page.leads_with_risk)
        )
    headline = [table for table in tables if table.rows]
    if "published" in result.tables:
        headline.append(replace(published_table(result.tables["published"]), analyst=True))
    page = replace(page, title=about.title(view, page), headline=headline)
    if not view.is_analysis:
        return replace(page, answer=[*page.answer, *_notices(result)])
    page = _within_limit(_qualified(view, page))
    return replace(page, answer=[*page.answer[:1], *stated(result), *page.answer[1:]])


def answer_with_options(page: Page, result: Record) -> list[str]:
    """The lead for someone who types: each stated guess has the option that overrules it."""
    with_option = stated(result)
    return [with_option.get(sentence, sentence) for sentence in page.answer]


def _qualified(view: View, page: Page) -> Page:
    """With what a reader must know straight after the headline, or in place of it."""
    crude = _crude_figures(view)
    notices = _notices(view.result)
    if crude:  # which say themselves that a check failed
        notices = [notice for notice in notices if notice == _SIMULATED]
    headline, *rest = _as_an_average(view, page.answer) if page.leads_with_risk else page.answer
    if crude and _answer_is_implausible(view):
        answer = [*crude, *filter(None, [page.observed]), *notices]
        details = [text for text in (headline, *rest, *page.details) if text != page.observed]
        return replace(page, answer=answer, key_figures=(), details=details)
    return replace(page, answer=[headline, *notices, *crude, *rest])


def _answer_is_implausible(view: View) -> bool:
    """Among many groups, a few that are implausible are left out, and the answer stands."""
    implausible = set(view.table("witness").group)
    if "" in implausible or len(view.groups) <= MOST_GROUPS_SPELT_OUT:
        return True
    return implausible >= set(view.groups)


def _within_limit(page: Page) -> Page:
    """The sentences for which the lead has no room open the details."""
    kept = len(page.answer)
    while kept > 1 and word_count(*page.answer[:kept]) > MOST_LEAD_WORDS:
        kept -= 1
    return replace(page, answer=page.answer[:kept], details=[*page.answer[kept:], *page.details])


def _as_an_average(view: View, answer: Sequence[str]) -> list[str]:
    """Where the rows are of unlike places or people, the headline says so."""
    headline, *rest = answer
    for mixed in view.table("mixed_rows").head(1).to_dict("records"):
        column = repr(mixed["column"])
        risks = f"{percent(mixed['lowest']).removesuffix('%')} to {percent(mixed['highest'])}"
        clause = headline.removesuffix(".")
        headline = f"{clause}; by {column}, this average spans {risks}."
        if word_count(headline) > MOST_HEADLINE_WORDS:
            headline = f"{clause}; an average of risks from {risks}."
            rest.insert(0, f"Those are the risks of the {mixed['values']:,} values of {column}.")
    return [headline, *rest]


def _crude_figures(view: View) -> list[str]:
    """They lead where a model's answer cannot be right beside them."""
    sentences = []
    for witness in view.table("witness").head(_MOST_WITNESSES).itertuples():
        whose = f"{view.words.name(witness.group)}: " if witness.group else ""
        sentences.append(
            f"{whose}{witness.crude} The model does not agree, so do not use its answer."
        )
    return sentences


def _notices(result: Record) -> list[str]:
    """What a reader must know with the answer."""
    notices = []
    if result.settings.get("input", {}).get("simulated"):
        notices.append(_SIMULATED)
    failed = [check.name.replace("_", " ") for check in result.checks if check.status == "fail"]
    if failed:
        names = ", ".join(dict.fromkeys(failed))
        notices.append(f"A check failed ({names}): do not use the numbers that it names.")
    return notices


def published_table(published: pd.DataFrame) -> Table:
    has_verdicts = published.verdict.notna().any()
    header = ["Figure", "Published", "Ours", "Method"]
    if has_verdicts:
        header += ["Verdict", "Why"]
    rows = []
    for figure in published.itertuples():
        cells = [figure.label, _published_cell(figure)]
        if pd.isna(figure.estimate):
            cells += ["", ""]
        else:
            cells += [cell(figure, extra=1), figure.method]
        if has_verdicts:
            cells += [figure.verdict, figure.reason]
        rows.append(cells)
    sources = "; ".join(dict.fromkeys(filter(None, published.source)))
    return Table(f"Beside the published figures ({sources})", header, rows, prose=True)


def _published_cell(figure: Row) -> str:
    """Without trailing zeros, which would claim digits that the paper did not print."""
    value = value_text(figure.quantity, figure.published, extra=1)
    if "." in value and figure.quantity != "c":
        digits, percent_sign, _ = value.partition("%")
        value = digits.rstrip("0").rstrip(".") + percent_sign
    limits = limits_text(figure.quantity, figure.published_lower, figure.published_upper)
    return f"{value}\n{limits}".strip()
