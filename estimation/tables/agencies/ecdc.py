"""The ECDC HIV Modelling Tool's input: a file for each series, a column for each population."""

import csv
import io
import re
import zipfile
from pathlib import PurePosixPath
from typing import Any

import pandas as pd

from estimation.errors import InputError
from estimation.tables.sheet import Agency
from estimation.tables.source import within_limit

_SERIES = {"hiv": "hiv", "hivaids": "concurrent", "aids": "aids", "dead": "deaths"}
_SERIES |= {f"hiv_cd4_{stage}": f"cd4_{stage}" for stage in range(1, 5)}
_FITTED = {"CD4": "cd4", "AIDS": "all_aids", "HIVAIDS": "aids"}


def joined(archive: zipfile.ZipFile, name: str) -> tuple[bytes, dict[str, Any]] | None:
    """Its series as one table, and the years that its model file fits. None for another zip."""
    inside = [PurePosixPath(inner) for inner in archive.namelist() if "__MACOSX" not in inner]
    found = [
        (_SERIES[p.stem.lower()], p)
        for p in inside
        if p.name.lower().removesuffix(".csv") in _SERIES
    ]
    if len(dict(found)) < 2 or "hiv" not in dict(found):
        return None
    if len(dict(found)) < len(found):
        raise InputError(
            f"{name}: it holds several sets of the ECDC tool's files. Give one folder."
        )

    def read(path: PurePosixPath) -> str:
        with archive.open(str(path)) as stream:
            return within_limit(stream, name).decode("utf-8-sig", errors="replace")

    series = {}
    for role, path in found:
        try:
            wide = pd.read_csv(io.StringIO(read(path)), sep=None, engine="python", dtype=str)
        except (ValueError, csv.Error) as error:
            raise InputError(f"{name}: {path} cannot be read ({error}). Save it as CSV.") from None
        long = wide.melt(wide.columns[0], var_name="group", value_name=role)
        long = long.rename(columns={wide.columns[0]: "year"}).dropna(subset="year")
        series[role] = long.set_index(["group", "year"])[role]
        if series[role].index.has_duplicates:
            raise InputError(f"{name}: {path} has a year twice. Remove one of them.")
    model = "".join(read(path) for path in inside if path.suffix.lower() == ".xml")
    years = {
        ours: [int(year) for year in ends]
        for theirs, ours in _FITTED.items()
        if len(ends := re.findall(rf"<M(?:in|ax)Fit{theirs}>([0-9]{{4}})<", model)) == 2
    }
    table = pd.concat(series, axis=1).sort_index().rename_axis(["risk group", "year"])
    return table.to_csv().encode(), {"compression": "zip", "years_to_fit": years}


ECDC = Agency("the ECDC HIV Modelling Tool", headers=("risk group", "year", "hiv"))
