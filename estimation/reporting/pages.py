"""A result's page: its subject's part, with what every page has."""

from dataclasses import replace
from importlib import import_module
from types import SimpleNamespace
from typing import Any

import pandas as pd

from estimation.reporting.listing import listed
from estimation.reporting.numbers import cell, interval_text, value_text
from estimation.reporting.page import Page, Table
from estimation.reporting.view import View
from estimation.results.quantities import Place

_SHARED_FOLDERS = {"incidence": "mortality", "reproduce": "studies"}
SIMULATED, FAILED = "These data are simulated.", "A check failed"


def page_of(view: View) -> Page:
    result = view.result
    page = _own_page(view)
    answer = list(page.answer)
    if failed := [check for check in result.checks if check.status == "fail"]:
        which = ", ".join(dict.fromkeys(check.name.replace("_", " ") for check in failed))
        answer.insert(0, f"{FAILED} ({which}): do not use the numbers that it names.")
    if result.settings.get("input", {}).get("simulated"):
        answer.insert(0, SIMULATED)
    beside = [listed(view, Place.HEADLINE)] if view.is_analysis else []
    headline = [table for table in (*page.headline[:1], *beside, *page.headline[1:]) if table.rows]
    if "published" in result.tables:
        headline.append(replace(published_table(result.tables["published"]), analyst=True))
    title = result.settings.get("title", page.title)
    return Page(title, [view.words.groups(text) for text in answer], headline, page.sections)


def _own_page(view: View) -> Page:
    """Every command has a `page` in its folder."""
    folder = _SHARED_FOLDERS.get(view.command, view.command)
    return import_module(f"estimation.{folder}.page").page(view)


def published_table(published: pd.DataFrame) -> Table:
    judged = published.verdict.notna().any()
    rows = []
    for row in published.itertuples():
        theirs = SimpleNamespace(
            quantity=row.quantity, lower=row.published_lower, upper=row.published_upper
        )
        printed = value_text(row.quantity, row.published, extra=1)
        if "." in printed and row.quantity != "c":
            digits, sign = printed.removesuffix("%"), "%" * printed.endswith("%")
            printed = digits.rstrip("0").rstrip(".") + sign
        ours = "" if pd.isna(row.estimate) else cell(row, extra=1)
        rows.append(
            [
                row.label,
                f"{printed}\n{interval_text(theirs)}".strip(),
                ours,
                row.method * bool(ours),
            ]
            + ([row.verdict, row.reason] if judged else [])
        )
    header = ["Figure", "Published", "Ours", "Method", *(["Verdict", "Why"] if judged else [])]
    sources = "; ".join(dict.fromkeys(filter(None, published.source)))
    return Table(f"Beside the published figures ({sources})", header, rows, prose=True)


def reading_table(record: dict[str, Any]) -> Table:
    names = ("file", "layout", "compression", "member", "format", "sheet", "encoding", "separator")
    facts = [
        [name.replace("_", " ").capitalize(), repr(value) if name == "separator" else str(value)]
        for name in (*names, "header_row", "rows_used")
        if (value := record.get(name)) is not None
    ]
    facts += [[f"Column for {role}", name] for role, name in record["columns"].items()]
    if unused := record["unused_columns"]:
        facts.append(["Other columns", ", ".join(unused[:30]) + ", ..." * (len(unused) > 30)])
    for entry in record["left_out"]:
        rows = ", ".join(entry["rows"][:12]) + ", ..." * (len(entry["rows"]) > 12)
        facts.append([f"Left out: {entry['reason']}", f"{entry['count']:,} (row {rows})"])
    return Table("", ["Item", "As read"], facts, prose=True)
