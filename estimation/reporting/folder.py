"""The files of `--out`."""

import os
import re
import tempfile
from collections.abc import Callable
from functools import partial
from operator import call
from pathlib import Path
from typing import Any

import tomli_w

from estimation.bundled import EXAMPLE_PREFIX
from estimation.inference import cores, progress
from estimation.inference.generations import write_netcdf
from estimation.inference.process import borrowed_process
from estimation.reporting import charts
from estimation.reporting.as_json import to_json
from estimation.reporting.html import report_html
from estimation.reporting.markdown import report_markdown
from estimation.reporting.report import report_of
from estimation.reporting.safe_write import write_all
from estimation.reporting.workbook import workbook
from estimation.results.datasets import compact, for_file
from estimation.results.record import ANALYSIS_FORMAT_VERSION, Record, plain_data

ALWAYS_WRITTEN = ("report.html", "report.md", "estimates.csv", "result.json", "tables.xlsx")


def save(result: Record, folder: Path) -> Path:
    inputs = [path for path in result._inputs.values() if isinstance(path, Path)]
    write_all(folder, files_of(result, folder), inputs)
    return folder / "report.html"


def copy_name(name: str) -> str:
    """What an input that has no path is called in the folder: its own name, made harmless."""
    stem, dot, ending = (
        re.sub(r"[^\w. -]", "_", re.split(r"[/\\]", name)[-1]).strip(". -").rpartition(".")
    )
    safe = f"{stem[:80]}{dot}{ending[:20]}" or "table"
    is_ours = safe.lower() in (*ALWAYS_WRITTEN, "analysis.toml", "posterior.nc")
    return "input_" * (is_ours or ending.lower() in ("png", "svg")) + safe


@borrowed_process()
def files_of(result: Record, folder: Path) -> dict[str, bytes]:
    progress.status("drawing the figures, and writing the tables")
    report = report_of(result)
    jobs: list[Callable[[], dict[str, bytes]]] = [
        lambda: {"posterior.nc": _posterior(result)} if result._draws else {},
        lambda: {"tables.xlsx": workbook(result, report)},
        lambda: {"estimates.csv": _encoded(_csv(result)), "result.json": _encoded(to_json(result))},
        *(partial(charts.images, chart) for chart in report.charts),
    ]
    files = {name: content for own in cores.shared_out(call, jobs) for name, content in own.items()}
    files["report.html"] = _encoded(report_html(report, files))
    files["report.md"] = _encoded(report_markdown(report))
    if result.settings["command"] not in ("reproduce", "inspect"):
        files |= _analysis_files(result, folder)
    return files


def _encoded(text: str) -> bytes:
    return text.encode(errors="replace")


def _posterior(result: Record) -> bytes:
    fits = result._draws
    datasets = for_file(fits, result.settings["seed"]) if isinstance(fits, tuple) else compact(fits)
    with tempfile.TemporaryDirectory() as scratch:
        write_netcdf(datasets, Path(scratch, "posterior.nc"))
        return Path(scratch, "posterior.nc").read_bytes()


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
            own = copy_name(options[name])
            options[name] = own if "." in own and own not in files else f"input_{name}.csv"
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
