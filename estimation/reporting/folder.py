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
from estimation.reporting.draws_file import POSTERIOR, WITHOUT_POSTERIOR, with_draws
from estimation.reporting.html import report_html
from estimation.reporting.markdown import report_markdown
from estimation.reporting.report import Report, report_of
from estimation.reporting.safe_write import write_all
from estimation.reporting.workbook import workbook
from estimation.results.datasets import compact, for_file
from estimation.results.record import ANALYSIS_FORMAT_VERSION, Record, plain_data
from estimation.tables.saved import to_toml

ALWAYS_WRITTEN = (
    "report.html",
    "report.md",
    "report.docx",
    "estimates.csv",
    "result.json",
    "tables.xlsx",
)
# In letters: well within what any file system allows.
_LONGEST_STEM = 80
_LONGEST_ENDING = 20
_FORMULA_SIGNS = tuple("=+-@\t\r")  # a spreadsheet runs a cell that starts with one of these


def save(result: Record, folder: Path) -> Path:
    inputs = [path for path in result._inputs.values() if isinstance(path, Path)]
    write_all(folder, files_of(result, folder), inputs)
    return folder / "report.html"


def copy_name(name: str) -> str:
    """What an input that has no path is called in the folder: its own name, made harmless."""
    without_folders = re.split(r"[/\\]", name)[-1]
    harmless = re.sub(r"[^\w. -]", "_", without_folders).strip(". -")
    stem, dot, ending = harmless.rpartition(".")
    short = f"{stem[:_LONGEST_STEM]}{dot}{ending[:_LONGEST_ENDING]}" or "table"
    is_ours = short.lower() in (*ALWAYS_WRITTEN, "analysis.toml", POSTERIOR, WITHOUT_POSTERIOR)
    if is_ours or ending.lower() in ("png", "svg"):
        return f"input_{short}"
    return short


@borrowed_process()
def files_of(result: Record, folder: Path) -> dict[str, bytes]:
    progress.status("drawing the figures, and writing the tables")
    report = report_of(result)
    jobs: list[Callable[[], dict[str, bytes]]] = [
        partial(_posterior_file, result),
        lambda: {"tables.xlsx": workbook(result, report)},
        lambda: {"estimates.csv": _encoded(_csv(result)), "result.json": _encoded(to_json(result))},
    ]
    printed = {chart.name for chart in report.readers_charts}
    jobs += [partial(charts.images, chart, chart.name in printed) for chart in report.charts]
    files: dict[str, bytes] = {}
    for written in cores.shared_out(call, jobs):
        files |= written
    pictures = {name: files.pop(name + charts.FOR_PRINT) for name in printed}
    files["report.docx"] = _word_file(report, pictures)
    files["report.html"] = _encoded(report_html(report, files))
    files["report.md"] = _encoded(report_markdown(report))
    files |= with_draws(result, files)
    if result.settings["command"] not in ("reproduce", "inspect"):
        files |= _analysis_files(result, folder)
    return files


def _word_file(report: Report, pictures: dict[str, bytes]) -> bytes:
    from estimation.reporting.word import report_docx  # whose library is slow to import

    return report_docx(report, pictures)


def _encoded(text: str) -> bytes:
    return text.encode(errors="replace")


def _posterior_file(result: Record) -> dict[str, bytes]:
    fits = result._draws
    if not fits:
        return {}
    seed = result.settings["seed"]
    datasets = for_file(fits, seed) if isinstance(fits, tuple) else compact(fits)
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, POSTERIOR)
        write_netcdf(datasets, path)
        return {path.name: path.read_bytes()}


def _csv(result: Record) -> str:
    frame = result.estimates.copy()
    texts = frame.select_dtypes(exclude="number").columns
    frame[texts] = frame[texts].map(_never_a_formula)
    return frame.to_csv(index=False, float_format="%.12g", lineterminator="\n")


def _never_a_formula(value: Any) -> Any:
    if isinstance(value, str) and value.startswith(_FORMULA_SIGNS):
        return f"'{value}"
    return value


def _analysis_files(result: Record, folder: Path) -> dict[str, bytes]:
    """The analysis file that repeats the result, and a copy of any input that had no file."""
    settings = plain_data(result.settings)
    options = dict(settings["options"])
    copies = {}
    for option, source in result._inputs.items():
        if isinstance(source, bytes):
            name = copy_name(options[option])
            if "." not in name or name in copies:
                name = f"input_{option}.csv"
            options[option] = name
            copies[name] = source
        elif not options[option].startswith(EXAMPLE_PREFIX):
            options[option] = _path_from(folder, source)
    reading = _reading_beside(settings, options)
    if "title" in settings:
        options = {"title": settings["title"], **options}
    content = {
        "format_version": ANALYSIS_FORMAT_VERSION,
        "command": settings["command"],
        "level": settings["level"],
        "seed": settings["seed"],
        **options,
        "checksums": settings["checksums"],
    }
    text = "# Repeat with: estimate run analysis.toml\n" + tomli_w.dumps(content)
    if reading:
        text += "\n" + to_toml(reading, ("reading",))
    return {**copies, "analysis.toml": text.encode()}


def _reading_beside(settings: dict[str, Any], options: dict[str, Any]) -> dict[str, Any]:
    """Take the reading that was given out of the options, and return the one that was used."""
    given = options.pop("reading", {})
    reading = dict(settings.get("input", settings).get("reading", given))
    # A condition stands in one place, so that a user who edits it need not look for a second.
    where = [text for text in reading.pop("where", ()) if text not in options.get("where", ())]
    return reading | {"where": where} if where else reading


def _path_from(folder: Path, file: Path) -> str:
    try:
        return Path(os.path.relpath(file, folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return file.as_posix()
