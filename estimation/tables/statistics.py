"""The files of R, SAS, SPSS and Stata, and Parquet, as data frames."""

import io
import re
import tempfile
import warnings
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from estimation.errors import InputError, require_known
from estimation.tables.archives import which_table
from estimation.tables.reading import Reading
from estimation.tables.source import with_index_as_columns

# How each kind of file begins.
_SIGNATURES = {
    b"PAR1": "Parquet",
    b"$FL2": "SPSS",
    b"$FL3": "SPSS",
    b"<stata_dta>": "Stata",
    b"HEADER RECORD*******LIB": "SAS transport",
    bytes(12) + b"\xc2\xea\x81\x60": "SAS",
    **dict.fromkeys([b"RDX2\n", b"RDX3\n", b"RDA2\n", b"RDA3\n"], "R"),
    **dict.fromkeys([b"X\n\0\0\0", b"A\n2\n", b"A\n3\n"], "R"),
}
# Before Stata 13: the format's number, from 102 to 115, then the byte order, then a 1.
_OLD_STATA = re.compile(rb"[\x66-\x73][\x01\x02]\x01")


def kind_of(raw: bytes) -> str | None:
    if _OLD_STATA.match(raw):
        return "Stata"
    for start, kind in _SIGNATURES.items():
        if raw.startswith(start):
            return kind
    return None


def read_frame(raw: bytes, kind: str, name: str, reading: Reading) -> pd.DataFrame:
    if kind == "Parquet":
        return with_index_as_columns(pd.read_parquet(io.BytesIO(raw)))
    if kind == "R":
        return _read_r(raw, name, reading)
    return _read_sas_spss_or_stata(raw, kind, reading)


def _read_sas_spss_or_stata(raw: bytes, kind: str, reading: Reading) -> pd.DataFrame:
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
            frame, about = read(str(path), encoding=reading.encoding, **options)
        except (UnicodeError, pyreadstat.ReadstatError):
            if reading.encoding is not None:
                raise
            frame, about = read(str(path), encoding="latin1", **options)  # the file names none
    for name, shown_as in about.original_variable_types.items():
        unit = re.match(r"%-?t?([dwmq])", shown_as or "")
        if kind == "Stata" and unit and pd.api.types.is_numeric_dtype(frame[name]):
            frame[name] = _stata_dates(frame[name], unit[1])
    return frame


def _stata_dates(counts: pd.Series, unit: str) -> pd.Series:
    """Stata counts days, weeks, months and quarters from the start of 1960."""
    if unit == "d":
        return pd.to_datetime(counts, unit="D", origin="1960-01-01")
    in_year = {"w": 52, "m": 12, "q": 4}[unit]
    return counts.map(lambda count: _part_of_year(1960, count, in_year), na_action="ignore")


def _part_of_year(first_year: int, count: float, in_year: int) -> str:
    """Write the part that lies `count` parts after the start of `first_year`, as in 2020-M03."""
    years, part = divmod(round(count), in_year)
    letter = {52: "W", 12: "M", 4: "Q"}[in_year]
    return f"{first_year + years}-{letter}{part + 1:02}"


def _r_labelled(codes: Any, attributes: Mapping[str, Any]) -> Any:
    """A column that came into R from Stata or SPSS, with each code as its label."""
    column = pd.Series(codes)
    is_missing = column.isin(attributes.get("na_values", []))
    if "na_range" in attributes:
        is_missing |= column.between(*attributes["na_range"])
    column = column.astype(object).mask(is_missing)
    labels = attributes.get("labels")
    if labels is not None:
        names = labels.coords[labels.dims[0]].to_numpy().tolist()
        label_of = dict(zip(labels.to_numpy().tolist(), names, strict=True))
        column = column.map(lambda code: label_of.get(code, code), na_action="ignore")
    return pd.Categorical(column)  # rdata takes an array of objects only if all of them are text


def _r_part_of_year(in_year: int, years: Any, attributes: Mapping[str, Any]) -> Any:
    """The package zoo writes March 2020 as 2020 + 2/12."""
    counts = pd.Series(years).astype(float) * in_year
    return pd.Categorical(counts.map(lambda n: _part_of_year(0, n, in_year), na_action="ignore"))


def _r_date(days: Any, attributes: Mapping[str, Any]) -> np.ndarray:
    return pd.to_datetime(pd.Series(days).astype(float), unit="D").to_numpy()


def _r_time(seconds: Any, attributes: Mapping[str, Any]) -> np.ndarray:
    times = pd.to_datetime(pd.Series(seconds).astype(float), unit="s", utc=True)
    zone = str(attributes.get("tzone", [""])[0]) or "UTC"
    return times.dt.tz_convert(zone).dt.tz_localize(None).to_numpy()


# R counts dates and times from 1970, as pandas does.
_R_CLASSES = {
    "haven_labelled": _r_labelled,
    "labelled": _r_labelled,
    **dict.fromkeys(("Date", "yearmonth", "yearquarter", "yearweek"), _r_date),
    "yearmon": partial(_r_part_of_year, 12),
    "yearqtr": partial(_r_part_of_year, 4),
    "POSIXct": _r_time,
}


def _tables_in_lists(objects: Mapping[Any, Any]) -> dict[str, pd.DataFrame]:
    """An R list may hold data frames, or be a table itself: vectors of the same length."""
    frames = {}
    for name, parts in {"": objects, **objects}.items():
        if not isinstance(parts, dict):
            continue
        inside = {str(key): part for key, part in parts.items() if isinstance(part, pd.DataFrame)}
        frames.update(inside)
        vectors = {}
        for key, part in parts.items():
            is_column = np.shape(part)[1:] in ((), (1,)) if hasattr(part, "shape") else False
            if is_column and np.size(part) > 1:
                vectors[str(key)] = np.ravel(np.asarray(part))
        longest = max(map(len, vectors.values()), default=0)
        columns = {key: vector for key, vector in vectors.items() if len(vector) == longest}
        if len(columns) > 1 and not inside:
            frames[str(name)] = pd.DataFrame(columns)
    return frames


def _read_r(raw: bytes, name: str, reading: Reading) -> pd.DataFrame:
    import rdata

    extension = ".rda" if raw.startswith(b"RD") else ".rds"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of classes that are then read as plain data frames
        parsed = rdata.parser.parse_data(raw, extension=extension)
        classes: dict[Any, Any] = {**rdata.conversion.DEFAULT_CLASS_MAP, **_R_CLASSES}
        saved = rdata.conversion.convert(parsed, classes, default_encoding=reading.encoding)
    objects = saved if isinstance(saved, dict) else {"": saved}
    frames = {str(key): value for key, value in objects.items() if isinstance(value, pd.DataFrame)}
    frames = frames or _tables_in_lists(objects)
    if not frames:
        raise InputError(
            "this R file holds no data frame.", "Give an R file that has one.", file=name
        )
    if len(frames) > 1 and reading.sheet is None:
        raise which_table("it holds several data frames", list(frames), name)
    chosen = reading.sheet or next(iter(frames))
    require_known("data frame", chosen, frames, about="--sheet")
    return frames[chosen].reset_index(drop=True)
