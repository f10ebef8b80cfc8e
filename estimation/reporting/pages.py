"""A result's whole page: its subject's part, then what every report ends with."""

import json
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from importlib import import_module
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

import pandas as pd

from estimation.options import ANALYSES
from estimation.reporting import charts
from estimation.reporting.listing import glossary, listed
from estimation.reporting.numbers import cell, interval_text, value_text
from estimation.reporting.page import Block, Bullets, Chart, Page, Section, Table
from estimation.reporting.view import View
from estimation.results.checks import Check
from estimation.results.quantities import Place
from estimation.results.record import Record

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_ALIKE = 4


def page_of(result: Record) -> Page:
    view = View(result)
    subject = import_module(f"estimation.reporting.subjects.{result.settings['command']}")
    page: Page = subject.page(view)
    answer = list(page.answer)
    if failed := [check for check in result.checks if check.status == "fail"]:
        which = ", ".join(dict.fromkeys(check.name.replace("_", " ") for check in failed))
        answer.insert(0, f"A check failed ({which}): do not use the numbers that it names.")
    record = result.settings.get("input", {})
    if record.get("simulated"):
        answer.insert(0, "These data are simulated.")
    is_analysis = result.settings["command"] in ANALYSES
    beside = [listed(view, Place.HEADLINE)] if is_analysis else []
    headline = [table for table in (*page.headline[:1], *beside, *page.headline[1:]) if table.rows]

    def sections() -> list[Section]:
        assumptions = [Bullets(result.assumptions)] if result.assumptions else []
        if priors := result.settings.get("priors"):
            assumptions.append(Bullets([f"Prior for {name}: {t}." for name, t in priors.items()]))
        every = [
            *page.sections(),
            Section("Further estimates", [listed(view, Place.FURTHER)] if is_analysis else []),
            Section("Assumptions", assumptions),
            Section("Checks", [_checks_table(result.checks)] if result.checks else []),
            Section("How the file was read", [reading_table(record)] if record else []),
            Section("What each quantity means", [glossary(view)] if is_analysis else []),
            Section("To repeat this analysis", _settings_blocks(result)),
        ]
        kept = [
            replace(s, blocks=[b for b in s.blocks if not isinstance(b, Table) or b.rows])
            for s in every
        ]
        return [section for section in kept if section.blocks]

    if "published" in result.tables:
        headline.append(published_table(result.tables["published"]))
    return Page(result.settings.get("title", page.title), answer, headline, sections)


def charts_of(sections: Sequence[Section]) -> list[Chart]:
    return [block for section in sections for block in section.blocks if isinstance(block, Chart)]


def draw_figures(result: Record) -> "dict[str, Figure]":
    return {chart.name: charts.draw(chart) for chart in charts_of(page_of(result).sections())}


def condensed(checks: Sequence[Check]) -> list[Check]:
    """Failures first, and one line for the many groups that share a finding."""
    alike: dict[tuple[Any, ...], list[Check]] = defaultdict(list)
    for check in sorted(checks, key=lambda check: ("fail", "warn", "pass").index(check.status)):
        alike[check.status, check.name, check.method, bool(check.group)].append(check)
    shown = []
    for same in alike.values():
        groups = list(dict.fromkeys(check.group for check in same))
        if len(groups) > _MOST_ALIKE or (len(groups) > 1 and len({c.message for c in same}) == 1):
            named = ", ".join(groups[:3]) + (f" and {len(groups) - 3} more" * (len(groups) > 3))
            start = "For the first of them: " * (len({check.message for check in same}) > 1)
            same = [replace(same[0], group=named, message=start + same[0].message)]
        shown += same
    return shown


def check_title(check: Check) -> str:
    about = "; ".join(filter(None, (check.method, check.group)))
    return check.name.replace("_", " ") + (f" ({about})" if about else "")


def _checks_table(checks: Sequence[Check]) -> Table:
    rows = [[check.status, check_title(check), check.message] for check in condensed(checks)]
    caption = "fail: do not use the numbers. warn: they need care."
    return Table(caption, ["Status", "Check", "Finding"], rows, prose=True)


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


def _settings_blocks(result: Record) -> list[Block]:
    settings = result.settings
    listed = {name: settings[name] for name in ("command", "level", "seed") if name in settings}
    listed |= {name: v for name, v in settings.get("options", {}).items() if v not in ([], {})}
    listed |= {f"SHA-256 of {name}": v for name, v in settings.get("checksums", {}).items()}
    options = "; ".join(
        f"{name} = {value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)}"
        for name, value in listed.items()
    )
    versions = ", ".join(f"{name} {version}" for name, version in result.versions.items())
    return [f"Settings: {options}.", f"Versions: {versions}."]
