"""The plain record of an analysis."""

import math
import platform
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cache, cached_property
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from estimation.results.checks import Check
from estimation.results.datasets import to_datasets
from estimation.results.draws import Draws
from estimation.results.fits import Fitted, StoredFit

RESULT_FORMAT_VERSION = 1
ANALYSIS_FORMAT_VERSION = 2  # which adds the reading of the table
_COLUMNS = ["quantity", "method", "group", "year", "age", "estimate", "lower", "upper"]
_PACKAGES = ("epi-estimation", "numpy", "pandas", "scipy", "statsmodels", "pymc", "arviz", "nutpie")
_LARGEST_WHOLE = 1e15  # a float holds every whole number up to about here


@cache
def _versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for package in _PACKAGES:
        try:
            versions[package] = version(package)
        except PackageNotFoundError:
            versions[package] = "not installed"
    return versions


def estimates_frame(rows: Iterable[Mapping[str, Any]]) -> pd.DataFrame:
    """The contract's columns first, then any that a subject adds. Infinite values are NaN.

    Each column gets the same type whether its rows come from a fit or from a stored result.
    """
    frame = pd.DataFrame(list(rows))
    frame = frame.reindex(columns=list(dict.fromkeys([*_COLUMNS, *frame.columns])))
    numeric = ["year", "estimate", "lower", "upper"]
    frame[numeric] = frame[numeric].astype(float).replace([np.inf, -np.inf], np.nan)
    for name in frame.columns.difference(numeric):
        column = frame[name]
        if column.dtype == object:
            column = pd.Series(np.where(column.isna(), np.nan, column.to_numpy()).tolist())
        frame[name] = column.astype(float) if column.dtype.kind == "i" else column
    return frame


@dataclass(frozen=True, eq=False, repr=False)
class Record:
    """The fields of a `Result`, which documents them. Reports are made from these alone."""

    estimates: pd.DataFrame
    checks: tuple[Check, ...]
    assumptions: tuple[str, ...]
    tables: Mapping[str, pd.DataFrame]
    settings: Mapping[str, Any]
    versions: Mapping[str, str] = field(default_factory=lambda: dict(_versions()))
    _draws: tuple[StoredFit, ...] | Mapping[str, Any] = ()  # datasets once read from a file
    _inputs: Mapping[str, Path | bytes] = field(default_factory=dict)
    _options: Any = None  # as they were checked, so that a forecast can be made for a later year
    _fits: tuple[Fitted, ...] | None = None  # a stored result has none
    # By the row's place in `estimates`. None stands for draws that there was no room to keep.
    _row_draws: Mapping[int, Draws | None] = field(default_factory=dict)

    @property
    def ok(self) -> bool:
        """Whether no check failed."""
        return all(check.status != "fail" for check in self.checks)

    @cached_property
    def _datasets(self) -> Mapping[str, Any]:
        if not isinstance(self._draws, tuple):
            return self._draws
        if not self._draws:
            return {}
        return to_datasets(self._draws, self.settings["seed"])


def plain_data(value: Any) -> Any:
    """Plain JSON values: no NaN or infinity, and whole numbers such as years without a point."""
    if isinstance(value, float):
        if not math.isfinite(value):
            return None
        if value.is_integer() and abs(value) < _LARGEST_WHOLE:
            return int(value)
        return float(value)
    if isinstance(value, str):
        return str(value)  # a message or a group becomes its words alone
    if value is None or isinstance(value, int):
        return value
    if isinstance(value, Mapping):
        return {key: plain_data(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain_data(item) for item in value]
    if isinstance(value, np.generic):
        return plain_data(value.item())
    return None
