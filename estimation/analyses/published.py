"""Set published figures beside our own."""

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import cache
from typing import Any

import pandas as pd

from estimation.analyses.files import AnalysisFile, Published, bundled_studies, read_analysis
from estimation.analyses.result import Result
from estimation.tables.source import open_source

# Options in which a run may differ from a variant and still be set beside its figures.
_MAY_DIFFER = {"data", "methods", "fit", "country", "through", "priors"}


def compare(file: AnalysisFile, figure: Published, result: Result | None) -> dict[str, Any]:
    """One row: the published figure, ours, and a verdict from the file's own tolerances."""
    keys = figure.model_dump(include={"quantity", "method", "group", "year", "age", "scenario"})
    ours = dict.fromkeys(("estimate", "lower", "upper"), math.nan)
    if result is not None and not figure.unavailable:
        rows = result.estimates.reindex(columns=[*keys, *ours])
        for name, value in keys.items():
            if value is not None or name == "age":
                rows = rows[rows[name].isna() if value is None else rows[name] == value]
        ours = ours if rows.empty else rows.iloc[0][list(ours)].to_dict()
    gap = round(abs(ours["estimate"] - figure.value), 12)
    verdict = (
        "reproduced" if gap <= figure.reproduced
        else "close" if gap <= figure.close
        else "not reproducible"
    )  # fmt: skip
    unexplained = "" if verdict == "reproduced" else "Outside the tolerance, for no stated reason."
    return {
        **keys,
        **ours,
        "label": figure.label,
        "published": figure.value,
        "published_lower": figure.lower,
        "published_upper": figure.upper,
        "source": figure.source or file.header.source,
        "verdict": verdict,
        "reason": figure.reason or unexplained,
    }


def with_published(result: Result, rows: Iterable[dict[str, Any]]) -> Result:
    table = pd.DataFrame(list(rows))
    return result if table.empty else replace(result, tables={**result.tables, "published": table})


@cache
def _studies() -> list[AnalysisFile]:
    return [read_analysis(path) for path in bundled_studies().values()]


def beside_published(result: Result) -> Result:
    """When the data are a bundled study's own table, show what was published from it.

    The options may differ from the study's, so there is no verdict.
    """
    checksum, rows = result.settings["checksums"].get("data"), []
    for file in _studies() if checksum else []:
        for variant in (None, *file.header.variants):
            options, ours = file.options(variant), result.settings["options"]
            own = file.header.variants.get(variant or "", {}).keys() - _MAY_DIFFER
            if (
                file.header.command == result.settings["command"]
                and options.get("through") == result.settings.get("through")
                and all(options[name] == ours.get(name) for name in own)
                and open_source(options["data"]).checksum == checksum
            ):
                figures = [f for f in file.header.published if f.variant == variant]
                rows += [compare(file, figure, result) for figure in figures]
    shown = [row | {"verdict": None} for row in rows if not math.isnan(row["estimate"])]
    return with_published(result, shown)
