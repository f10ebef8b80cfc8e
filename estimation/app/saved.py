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
from estimation.analyses.files import read_analysis
from estimation.app.entries import GROUPS, Entries, Entry
from estimation.bundled import EXAMPLE_PREFIX
from estimation.commands import ANALYSES
from estimation.errors import InputError, require_known
from estimation.options.declaration import Declared, declarations
from estimation.reporting.folder import copy_name
from estimation.tables.source import Source, open_source, within_limit


def reopened(upload: Source) -> tuple[Entries, list[str]]:
    """The entries, and what to tell of them."""
    is_zip = upload.raw.startswith(b"PK")
    content = _member(upload, "analysis.toml") if is_zip else upload.raw
    if content is None:
        raise InputError(f"{upload.name} holds no analysis.toml. Choose a zip that this page gave.")
    file = read_analysis(Path("analysis.toml" if is_zip else upload.name), content)
    require_known("analysis", file.header.command, ANALYSES)
    entries, known = Entries(file.header.command), declarations(ANALYSES[file.header.command])
    notes = ["Its variants and published figures are not used here."] * bool(
        file.header.variants or file.header.published
    )
    for name, value in file.written_options().items():
        require_known("option", name, known)
        if not known[name].option.table:
            _restore(entries, known[name], checked(known[name], value))
        elif str(value).startswith(EXAMPLE_PREFIX):
            entries.files[name] = open_source(str(value))
        elif is_zip and (raw := _member(upload, PureWindowsPath(str(value)).name)) is not None:
            entries.files[name] = Source(copy_name(str(value)), raw)
        else:
            notes.append(f"It needs the table {copy_name(str(value))}: choose that file.")
    return entries, notes


def _member(upload: Source, name: str) -> bytes | None:
    try:
        with zipfile.ZipFile(io.BytesIO(upload.raw)) as archive:
            found = next((n for n in archive.namelist() if n.rpartition("/")[2] == name), None)
            return None if found is None else within_limit(archive.open(found), name)
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError):
        raise InputError(f"{upload.name} is damaged or locked. Choose another file.") from None


def _restore(entries: Entries, declared: Declared, value: Any) -> None:
    if value is None:
        return
    if declared.name == "by":
        entries.roles = dict.fromkeys(value, GROUPS)
    elif declared.name == "columns":
        entries.saved_roles = dict(value)
    elif declared.option.parts:
        entries.values |= value
    else:
        entries.values[declared.name] = _entry(declared, value)


def _entry(declared: Declared, value: Any) -> Entry:
    if isinstance(value, bool):
        return value
    if declared.repeats and declared.choices:
        return tuple(value)
    if isinstance(value, Mapping):
        return "\n".join(f"{key}={as_typed(item)}" for key, item in value.items())
    text = (
        "\n".join(map(as_typed, value))
        if declared.repeats
        else as_typed(value, declared.option.splitter or ":")
    )
    return "" if text == declared.default_text else text
