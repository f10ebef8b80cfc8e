"""The manual's own pages, served from this computer, so that the page can link to its guides."""

import html
import re
from functools import cache
from pathlib import Path

from markdown_it import MarkdownIt

from estimation.bundled import DATA

_DOCS = DATA.parent / "docs"
_PAGE = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title}</title>
<link rel="stylesheet" href="/static/manual.css">
<link rel="icon" href="data:,">
<main>{body}</main>
</html>"""


def guide_address(command: str) -> str:
    page = "mortality" if command == "incidence" else command
    return f"manual/guide/{page}.md"


@cache
def _files() -> dict[str, Path]:
    """An address is looked up here, and is never itself used as a path."""
    paths = [*_DOCS.rglob("*.md"), *_DOCS.rglob("*.png")]
    return {path.relative_to(_DOCS).as_posix(): path for path in paths}


def part_of_manual(name: str) -> tuple[bytes, str] | None:
    """A page or a picture, with its media type."""
    path = _files().get(name)
    if path is None:
        return None
    if path.suffix == ".png":
        return path.read_bytes(), "image/png"
    return _as_html(path.read_text(encoding="utf-8")).encode(), "text/html"


def _as_html(markdown: str) -> str:
    parser = MarkdownIt("commonmark").enable("table")
    tokens = parser.parse(markdown)
    headings = []
    for place, token in enumerate(tokens):
        if token.type == "heading_open":
            heading = tokens[place + 1].content
            token.attrSet("id", "-".join(re.sub(r"[^\w -]", "", heading).lower().split()))
            headings.append(heading)
    title = headings[0] if headings else "The manual"
    body = parser.renderer.render(tokens, parser.options, {})
    return _PAGE.format(title=html.escape(title), body=body)
