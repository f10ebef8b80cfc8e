"""The report as one self-contained HTML file, and as a notebook's display."""

import base64
from collections.abc import Mapping

from jinja2 import Environment, PackageLoader, StrictUndefined

from estimation.reporting.concerns import check_title, condensed
from estimation.reporting.pages import page_of
from estimation.reporting.report import Report
from estimation.reporting.view import View
from estimation.results.record import Record

_TEMPLATES = Environment(
    loader=PackageLoader("estimation.reporting"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


def report_html(report: Report, files: Mapping[str, bytes]) -> str:
    images = {}
    for chart in report.charts:
        images[chart.name] = base64.b64encode(files[f"{chart.name}.png"]).decode()
    return _TEMPLATES.get_template("report.html").render(report=report, images=images)


def notebook_html(result: Record) -> str:
    troubled = [check for check in condensed(result.checks) if check.status != "pass"]
    concerns = [(check.status, check_title(check), check.message) for check in troubled]
    template = _TEMPLATES.get_template("summary.html")
    return template.render(page=page_of(View(result)), concerns=concerns)
