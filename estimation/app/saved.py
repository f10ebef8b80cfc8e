"""Open a saved analysis: the zip that the page gave, or an analysis file by itself.

The paths in it are never followed. A table is looked for inside the zip, or else asked for.
"""

import io
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path, PureWindowsPath
from typing import Any

from estimation.analyses.arguments import as_typed, checked
from estimation.analyses.files import AnalysisFile, read_analysis
from estimation.app.entries import Entries, Entry
from estimation.app.labels import LISTS_OF_COLUMNS
from estimation.bundled import EXAMPLE_PREFIX
from estimation.commands import ANALYSES
from estimation.errors import InputError, require_known
from estimation.options.declaration import Declared, declarations
from estimation.options.shared import ReadingFlags
from estimation.reporting.folder import copy_name
from estimation.tables.headers import same_name
from estimation.tables.saved import from_plain
from estimation.tables.source import Source, open_source, within_limit


def reopened(upload: Source) -> tuple[Entries, list[str]]:
    """The entries, and what to tell of them."""
    file = _analysis_file(upload)
    require_known("analysis", file.header.command, ANALYSES)
    entries = Entries(file.header.command)
    declared = declarations(ANALYSES[file.header.command])
    notes = []
    if file.header.variants or file.header.published:
        notes.append("Its variants and published figures are not used here.")
    for name, value in file.written_options().items():
        require_known("option", name, declared)
        if name == "reading":
            notes += _restore_reading(entries, value)
            continue
        if not declared[name].option.table:
            _restore(entries, declared[name], checked(declared[name], value))
            continue
        source = _table(upload, str(value))
        if source is None:
            notes.append(f"It needs the table {copy_name(str(value))}: choose that file.")
        else:
            entries.files[name] = source
    entries.saved_reading = _without_options(entries)
    entries.of_table = dict(entries.values)
    entries.awaits_table = entries.main_table not in entries.files
    return entries, notes


def _restore_reading(entries: Entries, keys: Any) -> list[str]:
    if not isinstance(keys, dict) or "file" in keys:
        return ["Its reading is in another file, which is not used here."]
    from_plain(keys)
    if keys.get("settled") or not keys.keys() <= declarations(ReadingFlags).keys():
        entries.saved_reading = keys
        return []
    for name, value in keys.items():  # each has a field of its own
        _restore(entries, declarations(ReadingFlags)[name], value)
    return []


def _without_options(entries: Entries) -> dict[str, Any]:
    """The saved reading without what the form says too, so that the user can take that back."""
    reading = dict(entries.saved_reading)
    in_form = [
        name for name in ("country", "sum", "per", "age_unit", "codes") if name in entries.values
    ]
    conditions = entries.listed("where")
    columns = {}
    for name, column in reading.get("columns", {}).items():
        is_kept = any(same_name(condition.partition("=")[0], name) for condition in conditions)
        is_group = any(same_name(group, name) for group in entries.listed("by"))
        if is_kept and column.get("holds") != "measures":
            column = {key: value for key, value in column.items() if key != "values"}
        if {"keep": is_kept, "group": is_group, "sum": "sum" in in_form}.get(column.get("use")):
            column = column | {"use": "label"}
        columns[name] = column
    if columns:
        reading["columns"] = columns
    return {key: value for key, value in reading.items() if key not in in_form}


def _is_zip(upload: Source) -> bool:
    return upload.raw.startswith(b"PK")


def _analysis_file(upload: Source) -> AnalysisFile:
    if not _is_zip(upload):
        return read_analysis(Path(upload.name), upload.raw)
    content = _member(upload, "analysis.toml")
    if content is None:
        raise InputError(
            f"{upload.name} holds no analysis.toml.", "Choose a zip that this page gave."
        )
    return read_analysis(Path("analysis.toml"), content)


def _table(upload: Source, written: str) -> Source | None:
    """A bundled example, or the zip's own file of that name."""
    if written.startswith(EXAMPLE_PREFIX):
        return open_source(written)
    if not _is_zip(upload):
        return None
    content = _member(upload, PureWindowsPath(written).name)
    if content is None:
        return None
    return Source(copy_name(written), content)


def _member(upload: Source, name: str) -> bytes | None:
    try:
        with zipfile.ZipFile(io.BytesIO(upload.raw)) as archive:
            for path in archive.namelist():
                if path.rpartition("/")[2] == name:
                    return within_limit(archive.open(path), name)
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError):
        raise InputError(f"{upload.name} is damaged or locked.", "Choose another file.") from None
    return None


def _restore(entries: Entries, declared: Declared, value: Any) -> None:
    if value is None:
        return
    if declared.name in LISTS_OF_COLUMNS:
        entries.set_listed(declared.name, value)
    elif declared.name == "columns":
        entries.set_listed("columns", [f"{role}={name}" for role, name in value.items()])
    else:
        entries.values[declared.name] = _entry(declared, value)


def _entry(declared: Declared, value: Any) -> Entry:
    if isinstance(value, bool):
        return value
    if declared.repeats and declared.choices:
        return tuple(value)
    if isinstance(value, Mapping):
        return "\n".join(f"{key}={as_typed(item)}" for key, item in value.items())
    if declared.repeats and not isinstance(value, str):
        text = "\n".join(map(as_typed, value))
    else:
        text = as_typed(value, declared.option.splitter or ":")
    return "" if text == declared.default_text else text
