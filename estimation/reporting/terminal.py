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
from estimation.reporting.concerns import check_title, condensed
from estimation.reporting.page import Table
from estimation.reporting.pages import page_of
from estimation.reporting.view import View
from estimation.results.record import Record

# About a screenful. The report has the rest.
_MOST_ROWS = 24
_MOST_NOTES = 3
_COLOURS = {"warn": "yellow", "fail": "bold red"}
_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


def safe(text: str, style: str = "") -> Text:
    """Text with no control characters, which a terminal would obey."""
    return Text(_CONTROL.sub("?", str(text)), style)


def show(result: Record, console: Console) -> None:
    view = View(result)
    page = page_of(view)
    console.print(safe(page.title, "bold"), end="\n\n")
    if page.answer:
        console.print(safe(" ".join(page.answer)), end="\n\n")
    for table in page.headline:
        rows = [list(map(view.words.groups, row)) for row in table.rows]
        most = _MOST_ROWS if view.is_analysis else len(rows)
        _show_table(replace(table, rows=rows), console, most)
    checks = condensed(result.checks)
    troubled = [check for check in checks if check.status != "pass"]
    for check in troubled:
        title = safe(f"{check.status.upper()} {check_title(check)}: ", _COLOURS[check.status])
        console.print(Text.assemble(title, safe(check.message)))
    _show_notes(result.settings.get("notes", []), console)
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
