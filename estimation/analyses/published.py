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
_LIMITS = ["estimate", "lower", "upper"]
_EXACT_DECIMALS = 12  # beyond which a gap is only the rounding of floating point


def compare(file: AnalysisFile, figure: Published, result: Result) -> dict[str, Any]:
    """One row: the published figure, ours, and a verdict from the file's own tolerances."""
    keys = figure.model_dump(include={"quantity", "method", "group", "year", "age", "scenario"})
    ours = dict.fromkeys(_LIMITS, math.nan)
    if not figure.unavailable:
        ours |= _our_estimate(result, keys)
    verdict = _verdict(figure, ours["estimate"])
    reason = figure.reason
    if not reason and verdict != "reproduced":
        reason = "Outside the tolerance, for no stated reason."
    return {
        **keys,
        **ours,
        "label": figure.label,
        "published": figure.value,
        "published_lower": figure.lower,
        "published_upper": figure.upper,
        "source": figure.source or file.header.source,
        "verdict": verdict,
        "reason": reason,
    }


def _our_estimate(result: Result, keys: dict[str, Any]) -> dict[str, float]:
    """The first row with these keys, if any. No age means all ages together."""
    rows = result.estimates.reindex(columns=[*keys, *_LIMITS])
    for name, value in keys.items():
        if value is not None:
            rows = rows[rows[name] == value]
        elif name == "age":
            rows = rows[rows.age.isna()]
    if rows.empty:
        return {}
    return rows.iloc[0][_LIMITS].to_dict()


def _verdict(figure: Published, estimate: float) -> str:
    gap = round(abs(estimate - figure.value), _EXACT_DECIMALS)
    if gap <= figure.reproduced:
        return "reproduced"
    if gap <= figure.close:
        return "close"
    return "not reproducible"


def with_published(result: Result, rows: Iterable[dict[str, Any]]) -> Result:
    table = pd.DataFrame(list(rows))
    if table.empty:
        return result
    return replace(result, tables={**result.tables, "published": table})


@cache
def _studies() -> list[AnalysisFile]:
    return [read_analysis(path) for path in bundled_studies().values()]


def beside_published(result: Result) -> Result:
    """When the data are a bundled study's own table, show what was published from it.

    The options may differ from the study's, so there is no verdict.
    """
    if not result.settings["checksums"].get("data"):
        return result
    rows = []
    for file in _studies():
        for variant in (None, *file.header.variants):
            if _is_same_analysis(file, variant, result):
                rows += [compare(file, figure, result) for figure in file.figures(variant)]
    shown = [row | {"verdict": None} for row in rows if not math.isnan(row["estimate"])]
    return with_published(result, shown)


def _is_same_analysis(file: AnalysisFile, variant: str | None, result: Result) -> bool:
    """The same command on the same table and years, with the options that make the variant."""
    settings = result.settings
    if file.header.command != settings["command"]:
        return False
    study_options = file.options(variant)
    if study_options.get("through") != settings.get("through"):
        return False
    if variant is not None:
        for name in file.header.variants[variant].keys() - _MAY_DIFFER:
            if study_options[name] != settings["options"].get(name):
                return False
    return open_source(study_options["data"]).checksum == settings["checksums"]["data"]
