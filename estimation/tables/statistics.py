"""The files of R, SAS, SPSS and Stata, and Parquet, as data frames."""

import io
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

from estimation.errors import InputError, require_known
from estimation.options.shared import Reading

SIGNATURES = {
    b"PAR1": "Parquet",
    b"$FL2": "SPSS",
    b"$FL3": "SPSS",
    b"<stata_dta>": "Stata",
    b"HEADER RECORD*******LIB": "SAS transport",
    bytes(12) + b"\xc2\xea\x81\x60": "SAS",
    **dict.fromkeys([b"RDX2\n", b"RDX3\n", b"RDA2\n", b"RDA3\n"], "R"),
    **dict.fromkeys([b"X\n\0\0\0", b"A\n2\n", b"A\n3\n"], "R"),
}


def kind_of(raw: bytes) -> str | None:
    if len(raw) > 2 and 102 <= raw[0] <= 115 and raw[1] in (1, 2) and raw[2] == 1:
        return "Stata"  # before version 13
    return next((kind for start, kind in SIGNATURES.items() if raw.startswith(start)), None)


def read_frame(raw: bytes, kind: str, name: str, reading: Reading) -> pd.DataFrame:
    if kind == "Parquet":
        frame = pd.read_parquet(io.BytesIO(raw))
        return frame.reset_index(drop=not any(frame.index.names))
    if kind == "R":
        return _of_r(raw, name, reading)
    import pyreadstat

    # A code is replaced by its label, as text: two codes may have the same one.
    labelled = {"apply_value_formats": True, "formats_as_category": False}
    readers: dict[str, tuple[Callable[..., Any], dict[str, bool]]] = {
        "SPSS": (pyreadstat.read_sav, labelled),
        "Stata": (pyreadstat.read_dta, labelled),
        "SAS": (pyreadstat.read_sas7bdat, {}),
        "SAS transport": (pyreadstat.read_xport, {}),
    }
    read, options = readers[kind]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "input")
        path.write_bytes(raw)
        try:
            return read(str(path), encoding=reading.encoding, **options)[0]
        except (UnicodeError, pyreadstat.ReadstatError):
            if reading.encoding is not None:
                raise
        return read(str(path), encoding="latin1", **options)[0]  # the file names no encoding


def _of_r(raw: bytes, name: str, reading: Reading) -> pd.DataFrame:
    import rdata

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of classes that are then read as plain data frames
        parsed = rdata.parser.parse_data(raw, extension=".rda" if raw[:2] == b"RD" else ".rds")
        found = rdata.conversion.convert(parsed, default_encoding=reading.encoding)
    objects = found if isinstance(found, dict) else {"": found}
    frames = {str(key): value for key, value in objects.items() if isinstance(value, pd.DataFrame)}
    if not frames:
        raise InputError(f"{name}: this R file holds no data frame. Save one, with saveRDS.")
    if len(frames) > 1 and reading.sheet is None:
        raise InputError(
            f"{name}: it holds several data frames ({', '.join(map(repr, frames))}). Choose one "
            "with --sheet NAME."
        )
    require_known("data frame", chosen := reading.sheet or next(iter(frames)), frames)
    return frames[chosen].reset_index(drop=True)
