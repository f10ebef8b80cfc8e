"""The report as Markdown, with its figures as files beside it."""

import re
from collections.abc import Sequence

from estimation.reporting.page import Block, Bullets, Chart, Page, Section, Table
from estimation.reporting.pages import check_title, condensed
from estimation.results.record import Record

_SPECIAL = re.compile(r"[\\`*\[\]<>|~$&#!]|(?<![A-Za-z0-9])_|_(?![A-Za-z0-9])")


def _text(text: str) -> str:
    return _SPECIAL.sub(lambda match: "\\" + match[0], " ".join(text.splitlines()))


def _cell(cell: str) -> str:
    estimate, _, interval = cell.partition("\n")
    return _text(f"{estimate} ({interval})" if interval else estimate)


def _block(block: Block) -> str:
    if isinstance(block, Table):
        lines = [map(_text, block.header), ["---"] * len(block.header)]
        lines += [map(_cell, row) for row in block.rows]
        grid = "\n".join(f"| {' | '.join(line)} |" for line in lines)
        return f"{_text(block.caption)}\n\n{grid}".strip()
    if isinstance(block, Chart):
        return f"![{_text(block.name)}]({block.name}.png)\n\n{_text(block.caption)}"
    if isinstance(block, Bullets):
        return "\n".join(f"- {_text(item)}" for item in block.items)
    return _text(block)


def report_markdown(result: Record, page: Page, sections: Sequence[Section]) -> str:
    concerns = [
        f"> **{check.status}: {_text(check_title(check))}.** {_text(check.message)}"
        for check in condensed(result.checks)
        if check.status != "pass"
    ]
    parts = [f"# {_text(page.title)}", *map(_block, page.answer), *concerns]
    parts += map(_block, page.headline)
    for section in sections:
        parts += [f"## {_text(section.title)}", *map(_block, section.blocks)]
    return "\n\n".join(parts) + "\n"
