"""`estimate report`: a stored result, read back without refitting."""

import json
import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from estimation.analyses.files import read_analysis
from estimation.analyses.result import Result
from estimation.bundled import EXAMPLE_PREFIX, example_path
from estimation.errors import InputError
from estimation.inference.generations import read_netcdf
from estimation.messages import Concerns, StoredMessage, flag
from estimation.options.shared import FILE_OPTIONS, in_place_of_file
from estimation.reporting import draws_file
from estimation.reporting.pages import page_of
from estimation.reporting.view import View
from estimation.results import draws, stored_text
from estimation.results.checks import Check
from estimation.results.datasets import POSTERIOR_FORMAT_VERSION
from estimation.results.record import RESULT_FORMAT_VERSION, estimates_frame
from estimation.tables.source import read_file
from estimation.tables.text import decode

_TEXT_COLUMNS = {"age", "scenario", "verdict"}  # which may be null throughout


def load_result(path: str | os.PathLike[str]) -> Result:
    """Read a stored result back, without refitting.

    Args:
        path: A `result.json`, or the folder that holds one. The `posterior.nc` beside it is read
            too.

    Examples:
        >>> import tempfile
        >>> from estimation import assess_vaccination
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     report = assess_vaccination(r0=7, life_expectancy=80).save(folder)
        ...     load_result(folder).settings["command"]
        'vaccination'
    """
    file = Path(path)
    if file.is_dir():
        file = file / "result.json"
    text = decode(read_file(file), str(file))[0]
    try:
        result = _result(json.loads(text), file)
        page_of(View(result))  # a result that cannot be reported is refused here, and not later
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError, ImportError) as error:
        raise InputError(
            f"not a whole result of this program ({error!r}).",
            "Give a result.json that " + flag("--out") + " wrote, or run the analysis again.",
            file=str(file),
        ) from None
    return result


def _result(stored: dict[str, Any], file: Path) -> Result:
    _require_version(file, stored["format_version"], RESULT_FORMAT_VERSION)
    result = Result(
        estimates=estimates_frame(stored["estimates"]),
        checks=tuple(_check(fields) for fields in stored["checks"]),
        assumptions=tuple(stored["assumptions"]),
        tables={name: _table(rows) for name, rows in stored["tables"].items()},
        settings=stored["settings"],
        versions=stored["versions"],
    )
    if file.name != "result.json":  # then the files beside it may belong to another result
        return result
    return replace(_with_draws(result, file.parent), _inputs=_inputs(file.parent))


def _require_version(file: Path, version: Any, newest: int) -> None:
    if version not in range(1, newest + 1):
        raise InputError(
            f"its format version is {version}, and this release reads up to {newest}.",
            "Upgrade epi-estimation.",
            file=str(file),
        )


def _check(fields: dict[str, Any]) -> Check:
    text = fields["message"]
    if "finding" in fields:
        message = StoredMessage(text, fields["finding"], fields["advice"], fields["concerns"])
    else:
        text = stored_text.without_exponents(text)
        concerns: Concerns = "method" if fields["name"] in stored_text.ABOUT_A_METHOD else "answer"
        message = StoredMessage(text, stored_text.without_options(text), concerns=concerns)
    about = {name: fields[name] for name in ("method", "group", "curve") if name in fields}
    return Check(fields["name"], fields["status"], message, **about)


def _table(rows: list[dict[str, Any]]) -> pd.DataFrame:
    table = pd.DataFrame(rows) if rows else pd.DataFrame({"group": []})
    empty = [name for name in table if name not in _TEXT_COLUMNS and table[name].isna().all()]
    return table.astype(dict.fromkeys(empty, float))


def _with_draws(result: Result, folder: Path) -> Result:
    """Add the posterior, and the draws of the estimates. Files before version 3 lack the latter."""
    is_bayesian = "samplers" in result.settings
    path = folder / (draws_file.POSTERIOR if is_bayesian else draws_file.WITHOUT_POSTERIOR)
    if not path.exists():
        return replace(result, _draws={}) if is_bayesian else result
    remedy = "Move it away, or run the analysis again."
    try:
        datasets = read_netcdf(path)
    except OSError:
        raise InputError("damaged.", remedy, file=str(path)) from None
    versioned = datasets["posterior" if is_bayesian else draws_file.GROUP]
    _require_version(path, versioned.attrs["format_version"], POSTERIOR_FORMAT_VERSION)
    of_rows = datasets.pop(draws_file.GROUP, None)
    if of_rows is None:
        return replace(result, _draws=datasets)
    if of_rows.attrs["estimates_checksum"] != draws.checksum(result.estimates):
        raise InputError("belongs to another run than result.json does.", remedy, file=str(path))
    return replace(result, _draws=datasets, _row_draws=draws.from_dataset(of_rows))


def _inputs(folder: Path) -> dict[str, Path]:
    """Where the inputs are, so that a copy of the result can still be repeated."""
    try:
        options = read_analysis(folder / "analysis.toml").options()
    except InputError:
        return {}
    inputs = {}
    for name, table in options.items():
        if name not in FILE_OPTIONS or not isinstance(table, str | Path):
            continue
        if in_place_of_file(name, table) is not None:
            continue
        if str(table).startswith(EXAMPLE_PREFIX):
            inputs[name] = example_path(str(table))
        else:
            inputs[name] = Path(table).resolve()
    return inputs
