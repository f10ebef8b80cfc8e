"""The report as one self-contained HTML file, and as a notebook's display."""

import base64
from collections.abc import Mapping, Sequence

from jinja2 import Environment, PackageLoader, StrictUndefined

from estimation.reporting.page import Page, Section
from estimation.reporting.pages import check_title, condensed, page_of
from estimation.results.record import Record

_TEMPLATES = Environment(
    loader=PackageLoader("estimation.reporting"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


def _concerns(result: Record) -> list[tuple[str, str, str]]:
    checks = [check for check in condensed(result.checks) if check.status != "pass"]
    return [(check.status, check_title(check), check.message) for check in checks]


def report_html(
    result: Record, page: Page, sections: Sequence[Section], images: Mapping[str, bytes]
) -> str:
    encoded = {name: base64.b64encode(image).decode() for name, image in images.items()}
    return _TEMPLATES.get_template("report.html").render(
        page=page, sections=sections, images=encoded, concerns=_concerns(result)
    )


def notebook_html(result: Record) -> str:
    template = _TEMPLATES.get_template("summary.html")
    return template.render(page=page_of(result), concerns=_concerns(result))
