"""The ECDC HIV Modelling Tool's input: a file for each series, a column for each population."""

import csv
import io
import re
import zipfile
from pathlib import PurePosixPath
from typing import Any

import pandas as pd

from estimation.errors import InputError
from estimation.tables.cells import label
from estimation.tables.sheet import Agency, Sheet
from estimation.tables.source import within_limit

_SERIES = {"hiv": "hiv", "hivaids": "concurrent", "aids": "aids", "dead": "deaths"}
_SERIES |= {f"hiv_cd4_{stage}": f"cd4_{stage}" for stage in range(1, 5)}
_FITTED = {"CD4": "cd4", "AIDS": "all_aids", "HIVAIDS": "aids"}  # its model file's names, and ours


def joined(archive: zipfile.ZipFile, name: str) -> tuple[bytes, dict[str, Any]] | None:
    """Its series as one table, and the years that its model file fits. None for another zip."""
    inside = [PurePosixPath(inner) for inner in archive.namelist() if "__MACOSX" not in inner]
    files = [path for path in inside if path.name.lower().removesuffix(".csv") in _SERIES]
    file_of = {_SERIES[path.stem.lower()]: path for path in files}
    if len(file_of) < 2 or "hiv" not in file_of:
        return None
    if len(file_of) < len(files):
        raise InputError(
            "it holds several sets of the ECDC tool's files.", "Give one folder.", file=name
        )
    series = {role: _read_series(archive, path, role, name) for role, path in file_of.items()}
    table = pd.concat(series, axis=1).sort_index().rename_axis(["risk group", "year"])

    model_files = [path for path in inside if path.suffix.lower() == ".xml"]
    model = "".join(_read_text(archive, path, name) for path in model_files)
    return table.to_csv().encode(), {"compression": "zip", "years_to_fit": _years_to_fit(model)}


def _read_text(archive: zipfile.ZipFile, path: PurePosixPath, name: str) -> str:
    with archive.open(str(path)) as stream:
        return within_limit(stream, name).decode("utf-8-sig", errors="replace")


def _read_series(archive: zipfile.ZipFile, path: PurePosixPath, role: str, name: str) -> pd.Series:
    """One file's cells, by risk group and year."""
    try:
        text = io.StringIO(_read_text(archive, path, name))
        wide = pd.read_csv(text, sep=None, engine="python", dtype=str)
    except (ValueError, csv.Error) as error:
        raise InputError(
            f"{path} cannot be read ({error}).", "The tool's own CSV files are expected.", file=name
        ) from None
    year_header = wide.columns[0]
    long = wide.melt(year_header, var_name="group", value_name=role)
    long = long.rename(columns={year_header: "year"}).dropna(subset="year")
    series = long.set_index(["group", "year"])[role]
    if series.index.has_duplicates:
        raise InputError(
            f"{path} has a year twice.",
            "Give a zip file in which it has each year once.",
            file=name,
        )
    return series


def _years_to_fit(model: str) -> dict[str, list[int]]:
    """The first and last year of each series for which the model file gives both."""
    years = {}
    for theirs, ours in _FITTED.items():
        ends = re.findall(rf"<M(?:in|ax)Fit{theirs}>([0-9]{{4}})<", model)
        if len(ends) == 2:
            years[ours] = [int(year) for year in ends]
    return years


def _unknown_counts(sheet: Sheet) -> Sheet:
    """The tool writes a count that is not known as a negative one."""
    for name in sheet.cells:
        sheet = sheet.recoded(name, lambda cell: "" if re.match(r"-[0-9]", label(cell)) else cell)
    return sheet


ECDC = Agency(
    "the ECDC HIV Modelling Tool", headers=("risk group", "year", "hiv"), tidy=_unknown_counts
)
# Among its results, the columns that end in _D are the data that it was given.
ECDC_RESULTS = Agency(
    "the ECDC HIV Modelling Tool's results",
    headers=("year", "n_hiv_d", "n_hivaids_d"),
    roles={
        "hiv": "n_hiv_d",
        "concurrent": "n_hivaids_d",
        "aids": "n_aids_d",
        "deaths": "n_dead_d",
        **{f"cd4_{stage}": f"n_cd4_{stage}_d" for stage in range(1, 5)},
    },
    tidy=_unknown_counts,
)
