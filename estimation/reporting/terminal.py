"""The short form of a report. Everything is printed as `Text`, so nothing is taken as markup."""

import io
import re
from collections.abc import Sequence
from dataclasses import replace

from rich import box
from rich.console import Console
from rich.padding import Padding
from rich.table import Table as RichTable
from rich.text import Text

from estimation.messages import blank
from estimation.reporting.concerns import check_title, condensed, could_change_answer
from estimation.reporting.page import Page, Table
from estimation.reporting.pages import answer_with_options, page_of
from estimation.reporting.reading import who_was_counted
from estimation.reporting.view import View
from estimation.results.record import Record

# About a screenful. The report has the rest.
_MOST_ROWS = 24
_MOST_NOTES = 3
_MOST_DETAILS = 8
_COLOURS = {"warn": "yellow", "fail": "bold red"}
_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


def safe(text: str, style: str = "") -> Text:
    """Text with no control characters, which a terminal would obey."""
    return Text(_CONTROL.sub("?", str(text)), style)


def show(result: Record, console: Console) -> None:
    view = View(result)
    page = page_of(view)
    console.print(safe(page.title, "bold"), end="\n\n")
    _show_lead(replace(page, answer=answer_with_options(page, result)), view.level, console)
    counted = who_was_counted(result.settings.get("input", {}), briefly=True)
    if counted:
        console.print(safe(counted), end="\n\n")
    _show_concerns(view, page, console)
    for table in (table for table in page.headline if table.brief):
        rows = [list(map(view.words.groups, row)) for row in table.rows]
        most = _MOST_ROWS if view.is_analysis else len(rows)
        caption = view.words.groups(table.caption)
        _show_table(replace(table, caption=caption, rows=rows), console, most)
    _show_details(page.details, console)
    _show_notes(result.settings.get("notes", []), console)
    _show_other_checks(view, page, console)


def _show_lead(page: Page, level: str, console: Console) -> None:
    if page.answer:
        console.print(safe(page.answer[0]), end="\n\n")
    if page.key_figures:
        grid = RichTable.grid(padding=(0, 2))
        for figure in page.key_figures:
            interval = f"({figure.interval})" if figure.interval else ""
            grid.add_row(safe(figure.label), safe(figure.value, "bold"), safe(interval))
        console.print(Padding(grid, (0, 0, 0, 2), expand=False))
        if any(figure.interval for figure in page.key_figures):
            console.print(safe(f"  Ranges are {level} intervals.", "dim"))
        console.print()
    if page.answer[1:]:
        console.print(safe(" ".join(page.answer[1:])), end="\n\n")


def _show_concerns(view: View, page: Page, console: Console) -> None:
    """With their remedies, since this reader can type them."""
    checks = [check for check in view.result.checks if could_change_answer(check, page.methods)]
    checks = [check for check in checks if check.message.for_reader not in page.answer]
    for check in condensed(checks):
        title = view.words.groups(f"{check.status.upper()} {check_title(check)}: ")
        console.print(Text.assemble(safe(title, _COLOURS[check.status]), safe(check.message)))
    if checks:
        console.print()


def _show_details(details: Sequence[str], console: Console) -> None:
    if not details:
        return
    text = " ".join(details[:_MOST_DETAILS])
    if len(details) > _MOST_DETAILS:
        text += f" The report has {len(details) - _MOST_DETAILS:,} more such sentences."
    console.print(safe(text), end="\n\n")


def _show_other_checks(view: View, page: Page, console: Console) -> None:
    """By name only: the warnings that do not bear on the answer, and the checks that passed."""
    checks = view.result.checks
    troubled = [check for check in checks if check.status != "pass"]
    aside = [check for check in troubled if not could_change_answer(check, page.methods)]
    if aside:
        titles = dict.fromkeys(check_title(replace(check, group="")) for check in aside)
        notice = f"Notes for the analyst, in the report and the JSON: {', '.join(titles)}."
        console.print(safe(notice, "dim"))
    troubled_names = {check.name for check in troubled}
    passed = [check.name.replace("_", " ") for check in checks if check.name not in troubled_names]
    if passed:
        console.print(safe(f"Checks passed: {', '.join(dict.fromkeys(passed))}."))


def _show_notes(notes: Sequence[str], console: Console) -> None:
    for note in notes[:_MOST_NOTES]:
        console.print(safe(f"Note: {note}", "dim"))
    if len(notes) > _MOST_NOTES:
        console.print(safe(f"... and {len(notes) - _MOST_NOTES:,} more such notes.", "dim"))


def _show_table(table: Table, console: Console, most: int) -> None:
    grid = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    shown = [column for column, name in enumerate(table.header) if name != "Why"]
    for column in shown:
        grid.add_column(safe(table.header[column]), overflow="fold")
    for row in table.rows[:most]:
        grid.add_row(*(_cell(row[column]) for column in shown))
    if table.caption:
        console.print(safe(table.caption, "italic"))
    more_rows = len(table.rows) - most
    blank_lines = 0 if more_rows > 0 else 1
    console.print(Padding(grid, (0, 0, blank_lines, 0), expand=False))
    if "Why" in table.header:
        _show_reasons(table, console)
    if more_rows > 0:
        notice = f"... and {more_rows:,} more rows, which " + blank("--out", "DIR") + " writes.\n"
        console.print(safe(notice))


def _cell(cell: str) -> Text:
    estimate, new_line, interval = cell.partition("\n")
    return Text.assemble(safe(estimate), safe(new_line + interval, "dim"))


def _show_reasons(table: Table, console: Console) -> None:
    """The last column's reasons are too long for a terminal's column, so they follow the table."""
    labels_by_reason: dict[str, list[str]] = {}
    for row in table.rows:
        if row[-1]:
            labels_by_reason.setdefault(row[-1], []).append(row[0])
    for reason, labels in labels_by_reason.items():
        console.print(safe(f"{'; '.join(labels)}: {reason}", "dim"), end="\n\n")


def as_text(result: Record) -> str:
    buffer = io.StringIO()
    show(result, Console(file=buffer, width=88, force_jupyter=False, color_system=None))
    return "\n".join(line.rstrip() for line in buffer.getvalue().splitlines())
