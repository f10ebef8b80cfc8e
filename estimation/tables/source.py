"""Where a table comes from: a path, standard input, a bundled example or a DataFrame."""

import hashlib
import io
import os
import sys
import zipfile
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import IO

import pandas as pd

from estimation.bundled import EXAMPLE_PREFIX, example_path
from estimation.errors import InputError, suggest
from estimation.limits import MAX_BYTES
from estimation.options.shared import TableLike

_MEGABYTE = 2**20


@dataclass(frozen=True, eq=False)
class Source:
    """An input, read once so that its checksum is of exactly what was analysed."""

    name: str
    raw: bytes = b""
    path: Path | None = None
    frame: pd.DataFrame | None = None

    @cached_property
    def content(self) -> bytes:
        if self.frame is None:
            return self.raw
        return self.frame.to_csv(index=False, lineterminator="\n").encode()

    @property
    def checksum(self) -> str:
        return hashlib.sha256(self.content).hexdigest()


def open_source(data: TableLike) -> Source:
    if isinstance(data, Source):
        return data
    if isinstance(data, pd.DataFrame):
        return Source("DataFrame", frame=with_index_as_columns(data))
    name = str(data)
    if name == "-":
        return Source("standard input", within_limit(sys.stdin.buffer, name))
    path = example_path(name) if name.startswith(EXAMPLE_PREFIX) else Path(name).expanduser()
    raw = _ecdc_folder_as_zip(path)
    if raw is None:
        raw = read_file(path)
    return Source(name, raw, path.resolve())


def with_index_as_columns(frame: pd.DataFrame) -> pd.DataFrame:
    """An index that has a name holds data. One without only numbers the rows."""
    return frame.reset_index(drop=not any(frame.index.names))


def _ecdc_folder_as_zip(folder: Path) -> bytes | None:
    """The ECDC tool keeps its series in a folder, which is read as its zip file would be."""
    # Path.is_dir raises on a name that is too long, which read_file reports properly.
    if not os.path.isdir(folder):  # noqa: PTH112
        return None
    files = sorted(path for path in folder.glob("*.*") if path.suffix.lower() in (".csv", ".xml"))
    if not any(path.name.lower() == "hiv.csv" for path in files):
        return None
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for path in files:
            archive.writestr(zipfile.ZipInfo(path.name), read_file(path))
    return packed.getvalue()


def read_file(path: Path) -> bytes:
    try:
        if path.stat().st_size > MAX_BYTES:
            raise too_large(str(path))
        with path.open("rb") as file:
            return within_limit(file, str(path))
    except FileNotFoundError:
        beside = [other.name for other in path.parent.iterdir()] if path.parent.is_dir() else []
        remedy = f"Check the path.{suggest(path.name, beside)}"
        raise InputError("no such file.", remedy, file=str(path)) from None
    except OSError as error:
        remedy = "Give the path of a readable file."
        if isinstance(error, PermissionError) and path.is_file():  # as while Excel has it open
            remedy = "If another program has it open, close it there. Else give a copy of it."
        raise InputError(f"cannot be read ({error.strerror}).", remedy, file=str(path)) from None


def within_limit(stream: IO[bytes], name: str) -> bytes:
    """A pipe has no size to ask for, so it is measured as it is read."""
    raw = bytearray()
    while len(raw) <= MAX_BYTES:
        chunk = stream.read(_MEGABYTE)
        if not chunk:
            return bytes(raw)
        raw += chunk
    raise too_large(name)


def too_large(name: str) -> InputError:
    return InputError(
        f"larger than the limit of {MAX_BYTES // _MEGABYTE} MB.",
        "In Python, pass a DataFrame of the columns that the analysis needs.",
        file=name,
    )
