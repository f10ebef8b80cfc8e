"""Compressed files, and zip files that hold one table."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Sequence
from typing import Any

from estimation.errors import InputError, require_known
from estimation.messages import blank, choice
from estimation.tables.agencies import ecdc
from estimation.tables.source import within_limit

_STREAMS: dict[bytes, tuple[str, Callable[..., Any]]] = {
    b"\x1f\x8b": ("gzip", gzip.open),
    b"\xfd7zXZ\x00": ("xz", lzma.open),
    **{b"BZh%d1AY&SY" % level: ("bzip2", bz2.open) for level in range(1, 10)},
}
_DAMAGED = (OSError, EOFError, RuntimeError, lzma.LZMAError, zlib.error, zipfile.BadZipFile)
_MOST_FILES_SHOWN = 40
_WORKBOOK_PARTS = {"[Content_Types].xml", "mimetype", "content.xml"}
# What publishers, and macOS, pack beside the table.
_NOT_A_TABLE = re.compile(
    r"(?i)^__MACOSX/|/$|(?:^|/)(?:\.|metadata|readme|citation|licen[cs]e)|\.(?:md|json|xml|pdf|html?)$"
)


def unpack(raw: bytes, name: str, member: str | None) -> tuple[bytes, dict[str, Any]]:
    """The content, and what it came out of. `member` chooses among a zip file's tables."""
    try:
        for start, (kind, opener) in _STREAMS.items():
            if raw.startswith(start):
                with opener(io.BytesIO(raw)) as stream:
                    return within_limit(stream, name), {"compression": kind}
        if raw.startswith(b"PK\x03\x04") and zipfile.is_zipfile(io.BytesIO(raw)):
            with zipfile.ZipFile(io.BytesIO(raw)) as archive:
                if _WORKBOOK_PARTS.isdisjoint(archive.namelist()):
                    return _from_zip(archive, name, member)
    except _DAMAGED as error:
        raise InputError(
            f"it cannot be unpacked ({error}).",
            "Download it again, or unpack it yourself.",
            file=name,
        ) from None
    return raw, {}


def _from_zip(
    archive: zipfile.ZipFile, name: str, member: str | None
) -> tuple[bytes, dict[str, Any]]:
    if not member:
        ecdc_table = ecdc.joined(archive, name)
        if ecdc_table is not None:
            return ecdc_table
    chosen = _table_in(archive, name, member)
    with archive.open(chosen) as stream:
        return within_limit(stream, name), {"compression": "zip", "member": chosen}


def _table_in(archive: zipfile.ZipFile, name: str, member: str | None) -> str:
    tables = [inner for inner in archive.namelist() if not _NOT_A_TABLE.search(inner)]
    if not tables:
        raise InputError(
            "this zip file holds no table.", "Unpack it, and give the table.", file=name
        )
    if len(tables) == 1:
        return tables[0]
    if member is None:
        raise which_table("it holds several files", tables, name)
    require_known("file in the zip", member, tables, about="--sheet")
    return member


def which_table(finding: str, tables: Sequence[str], name: str) -> InputError:
    """Ask which sheet of a workbook, or which table of a zip or R file, is to be read."""
    more = f" and {len(tables) - _MOST_FILES_SHOWN} more" if len(tables) > _MOST_FILES_SHOWN else ""
    return InputError(
        f"{finding} ({', '.join(map(repr, tables[:_MOST_FILES_SHOWN]))}{more}).",
        "Choose one with " + blank("--sheet", "NAME") + ".",
        file=name,
        offered=[choice(f"you want {table!r}", "--sheet", table) for table in tables],
    )
