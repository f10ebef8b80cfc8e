"""The files of `--out`."""

import os
import tempfile
from pathlib import Path
from typing import Any

import tomli_w

from estimation.bundled import EXAMPLE_PREFIX
from estimation.inference.generations import write_netcdf
from estimation.reporting import charts
from estimation.reporting.as_json import to_json
from estimation.reporting.html import report_html
from estimation.reporting.markdown import report_markdown
from estimation.reporting.pages import charts_of, page_of
from estimation.reporting.safe_write import write_all
from estimation.results.datasets import compact
from estimation.results.record import ANALYSIS_FORMAT_VERSION, Record, plain_data

ALWAYS_WRITTEN = ("report.html", "report.md", "estimates.csv", "result.json")


def save(result: Record, folder: Path) -> Path:
    page = page_of(result)
    sections = page.sections()
    images = {chart.name: charts.png(chart) for chart in charts_of(sections)}
    texts = {
        "report.html": report_html(result, page, sections, images),
        "report.md": report_markdown(result, page, sections),
        "estimates.csv": _csv(result),
        "result.json": to_json(result),
    }
    files = {name: text.encode(errors="replace") for name, text in texts.items()}
    files |= {f"{name}.png": image for name, image in images.items()}
    if result._datasets:
        with tempfile.TemporaryDirectory() as scratch:
            write_netcdf(compact(result._datasets), Path(scratch, "posterior.nc"))
            files["posterior.nc"] = Path(scratch, "posterior.nc").read_bytes()
    if result.settings["command"] not in ("reproduce", "inspect"):
        files |= _analysis_files(result, folder)
    write_all(folder, files, [path for path in result._inputs.values() if isinstance(path, Path)])
    return folder / "report.html"


def _csv(result: Record) -> str:
    def inert(value: Any) -> Any:
        """A spreadsheet runs a cell that starts with one of these signs as a formula."""
        return f"'{value}" if isinstance(value, str) and value[:1] in tuple("=+-@\t\r") else value

    frame = result.estimates.copy()
    texts = frame.select_dtypes(exclude="number").columns
    frame[texts] = frame[texts].map(inert)
    return frame.to_csv(index=False, float_format="%.12g", lineterminator="\n")


def _analysis_files(result: Record, folder: Path) -> dict[str, bytes]:
    """The analysis file that repeats the result, and a copy of any input that had no file."""
    settings, files = plain_data(result.settings), {}
    options = dict(settings["options"])
    for name, source in result._inputs.items():
        if isinstance(source, bytes):
            options[name] = f"input_{name}.csv"
            files[options[name]] = source
        elif not options[name].startswith(EXAMPLE_PREFIX):
            try:
                options[name] = Path(os.path.relpath(source, folder.resolve())).as_posix()
            except ValueError:  # on another drive
                options[name] = source.as_posix()
    content = {"format_version": ANALYSIS_FORMAT_VERSION}
    content |= {name: settings[name] for name in ("command", "level", "seed")}
    content |= {**options, "checksums": settings["checksums"]}
    text = "# Repeat with: estimate run analysis.toml\n" + tomli_w.dumps(content)
    return {**files, "analysis.toml": text.encode()}
