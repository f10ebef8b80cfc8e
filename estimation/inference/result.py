"""The result of any analysis."""

import json
import math
import os
import platform
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from estimation.inference import generations
from estimation.inference.checks import Check
from estimation.inference.draws import StoredDraws, to_datasets

if TYPE_CHECKING:
    from matplotlib.figure import Figure

RESULT_FORMAT_VERSION = 1
ANALYSIS_FORMAT_VERSION = 1
FILE_OPTIONS = ("data", "population", "age_weights", "standard", "serosurvey")
_COLUMNS = ["quantity", "method", "group", "year", "age", "estimate", "lower", "upper"]
_PACKAGES = ("epi-estimation", "numpy", "pandas", "scipy", "statsmodels", "pymc", "arviz", "nutpie")


@cache
def _versions() -> dict[str, str]:
    found = {"python": platform.python_version()}
    for package in _PACKAGES:
        try:
            found[package] = version(package)
        except PackageNotFoundError:
            found[package] = "not installed"
    return found


def estimates_frame(rows: Iterable[Mapping[str, Any]]) -> pd.DataFrame:
    """The contract's columns first, then any that a subject adds. Infinite values are NaN."""
    frame = pd.DataFrame(list(rows))
    frame = frame.reindex(columns=list(dict.fromkeys([*_COLUMNS, *frame.columns])))
    numeric = ["year", "estimate", "lower", "upper"]
    frame[numeric] = frame[numeric].astype(float).replace([np.inf, -np.inf], np.nan)
    return frame


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """Estimates with their checks, assumptions, and all that is needed to repeat them.

    Attributes:
        estimates: One row for each number: quantity, method, group, year, age, estimate, lower
            and upper. NaN is what does not apply, or lies past the horizon.
        checks: Each has a `name`, a `status` (pass, warn or fail), a `message`, and the `method`
            and `group` that it is about.
        assumptions: Every assumption that moves a number, as sentences.
        tables: The data as read, and intermediate steps, by name.
        settings: The command, its options, the priors, and how the input was read.
        versions: Of Python and the libraries.
    """

    estimates: pd.DataFrame
    checks: tuple[Check, ...]
    assumptions: tuple[str, ...]
    tables: Mapping[str, pd.DataFrame]
    settings: Mapping[str, Any]
    versions: Mapping[str, str] = field(default_factory=lambda: dict(_versions()))
    _draws: tuple[StoredDraws, ...] | Mapping[str, Any] = ()  # datasets once read from a file
    _inputs: Mapping[str, Path | bytes] = field(default_factory=dict)

    @property
    def ok(self) -> bool:
        """Whether no check failed."""
        return all(check.status != "fail" for check in self.checks)

    @property
    def posterior(self) -> Any:
        """The draws, in ArviZ's own container; None when no Bayesian method ran."""
        return generations.container(self._datasets()) if self._draws else None

    def _datasets(self) -> dict[str, Any]:
        return to_datasets(self._draws) if isinstance(self._draws, tuple) else dict(self._draws)

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints and `result.json` holds."""
        return {
            "format_version": RESULT_FORMAT_VERSION,
            "estimates": _records(self.estimates),
            "checks": [asdict(check) for check in self.checks],
            "assumptions": list(self.assumptions),
            "tables": {name: _records(table) for name, table in self.tables.items()},
            "settings": plain_data(self.settings),
            "versions": dict(self.versions),
        }

    def _json(self) -> str:
        return json.dumps(self.to_dict(), allow_nan=False) + "\n"

    def figures(self) -> "dict[str, Figure]":
        """The report's figures by name, as matplotlib figures."""
        from estimation.reporting.pages import draw_figures

        return draw_figures(self)

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Write what `--out` writes, whole or not at all. Returns the path of the report."""
        from estimation.reporting.folder import save

        return save(self, Path(folder))

    def __repr__(self) -> str:
        from estimation.reporting.terminal import as_text

        return as_text(self)

    def _repr_html_(self) -> str:
        from estimation.reporting.html import notebook_html

        return notebook_html(self)


def _records(frame: pd.DataFrame) -> list[dict[str, Any]]:
    columns = [[plain_data(value) for value in frame[name].tolist()] for name in frame]
    return [dict(zip(frame.columns, row, strict=True)) for row in zip(*columns, strict=True)]


def plain_data(value: Any) -> Any:
    """Plain JSON values: no NaN or infinity, and whole numbers such as years without a point."""
    if isinstance(value, float):
        if not math.isfinite(value):
            return None
        return int(value) if value.is_integer() and abs(value) < 1e15 else float(value)
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, Mapping):
        return {key: plain_data(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain_data(item) for item in value]
    return plain_data(value.item()) if isinstance(value, np.generic) else None
