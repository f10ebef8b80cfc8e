"""The short form of a report. Everything is printed as `Text`, so nothing is taken as markup."""

import io
import re
from dataclasses import replace

from rich import box
from rich.console import Console
from rich.padding import Padding
from rich.table import Table as RichTable
from rich.text import Text

from estimation.reporting.concerns import check_title, condensed
from estimation.reporting.page import Table
from estimation.reporting.pages import page_of
from estimation.reporting.view import View
from estimation.results.record import Record

_MOST_ROWS, _MOST_NOTES = 24, 3
_COLOURS = {"warn": "yellow", "fail": "bold red"}
_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


def safe(text: str, style: str = "") -> Text:
    """Text with no control characters, which a terminal would obey."""
    return Text(_CONTROL.sub("?", text), style)


def show(result: Record, console: Console) -> None:
    page = page_of(view := View(result))
    console.print(safe(page.title, "bold"), end="\n\n")
    if page.answer:
        console.print(safe(" ".join(page.answer)), end="\n\n")
    whole = result.settings["command"] in ("reproduce", "inspect")
    for table in page.headline:
        rows = [list(map(view.words.groups, row)) for row in table.rows]
        _show_table(replace(table, rows=rows), console, len(table.rows) if whole else _MOST_ROWS)
    checks = condensed(result.checks)
    for check in (check for check in checks if check.status != "pass"):
        title = safe(f"{check.status.upper()} {check_title(check)}: ", _COLOURS[check.status])
        console.print(Text.assemble(title, safe(check.message)))
    notes = result.settings.get("notes", [])
    for note in notes[:_MOST_NOTES]:
        console.print(safe(f"Note: {note}", "dim"))
    if len(notes) > _MOST_NOTES:
        console.print(safe(f"... and {len(notes) - _MOST_NOTES:,} more such notes.", "dim"))
    troubled = {check.name for check in checks if check.status != "pass"}
    if passed := [c.name.replace("_", " ") for c in checks if c.name not in troubled]:
        console.print(safe(f"Checks passed: {', '.join(dict.fromkeys(passed))}."))


def _show_table(table: Table, console: Console, most: int) -> None:
    grid = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    # Reasons are too long for a terminal's column, so they follow the table.
    shown = [i for i, name in enumerate(table.header) if name != "Why"]
    for column in shown:
        grid.add_column(safe(table.header[column]), overflow="fold")
    for row in table.rows[:most]:
        cells = [row[column].partition("\n") for column in shown]
        grid.add_row(*(Text.assemble(safe(a), safe(b + c, "dim")) for a, b, c in cells))
    if table.caption:
        console.print(safe(table.caption, "italic"))
    console.print(Padding(grid, (0, 0, len(table.rows) <= most, 0), expand=False))
    if "Why" in table.header:
        labels: dict[str, list[str]] = {}
        for row in table.rows:
            labels.setdefault(row[-1], []).append(row[0])
        for reason in filter(None, labels):
            console.print(safe(f"{'; '.join(labels[reason])}: {reason}", "dim"), end="\n\n")
    if len(table.rows) > most:
        console.print(
            safe(f"... and {len(table.rows) - most:,} more rows, which --out DIR writes.\n")
        )


def as_text(result: Record) -> str:
    buffer = io.StringIO()
    show(result, Console(file=buffer, width=88, force_jupyter=False, color_system=None))
    return "\n".join(line.rstrip() for line in buffer.getvalue().splitlines())
