"""Estimates for the rows of a user's table. Each subject's `prediction` gives the numbers."""

from typing import Any

import pandas as pd

from estimation.errors import InputError, require_known
from estimation.reporting.view import View
from estimation.results.record import Record

_PREDICTING = ("survey", "risk", "mortality", "incidence")
_ADDED = ["quantity", "method", "estimate", "lower", "upper"]


def predict(result: Record, given: Any) -> pd.DataFrame:
    view = View(result)
    if view.command not in _PREDICTING:
        raise InputError(
            f"A result of {view.command} does not predict. Surveys, risks and forecasts do.",
            "Its yearly numbers are in estimates, and their draws come from draws().",
        )
    try:
        frame = pd.DataFrame(given)
    except ValueError:
        raise InputError(
            "predict needs a table.", "Give a DataFrame, or lists such as {'year': [2030]}."
        ) from None
    if frame.empty:
        raise InputError("The table has no rows.", "Give a row for each prediction.")
    wanted = _with_years(frame.reset_index(drop=True))
    wanted["group"] = _groups(view, wanted)
    wanted = wanted.explode("group")
    found = view.subjects_module("prediction").predict(view, wanted)
    found = found.sort_index(kind="stable")
    if not view.has_groups:
        found = found.drop(columns="group")
    own = frame.reset_index(drop=True).drop(columns=found.columns, errors="ignore")
    joined = own.join(found, how="right").reset_index(drop=True)
    first = [name for name in [*frame, "group", "year", "age"] if name not in _ADDED]
    return joined[[name for name in dict.fromkeys([*first, *_ADDED, *joined]) if name in joined]]


def _with_years(frame: pd.DataFrame) -> pd.DataFrame:
    if "year" not in frame:
        return frame.copy()
    years = pd.to_numeric(frame.year, errors="coerce")
    for value in frame.year[years.isna()]:
        raise InputError(f"{value!r} is not a year.", "Give each row a number, such as 2030.")
    return frame.assign(year=years)


def _groups(view: View, frame: pd.DataFrame) -> list[list[str]]:
    """Each row's groups: the one with its label, or all those that have its values."""
    described = view.result.settings.get("groups", [])
    cells = {entry["label"]: dict(entry["cells"]) for entry in described} or {"": {}}
    if "group" in frame and not any("group" in each for each in cells.values()):
        for label in frame.group.unique():
            require_known("group", label, cells)
        return [[label] for label in frame.group]
    named = [name for name in frame if any(name in each for each in cells.values())]
    for name in frame.columns.difference([*named, "year", "age"]):
        known = dict.fromkeys(["year", "age", *(key for each in cells.values() for key in each)])
        raise InputError(
            f"The fit knows nothing of the column {name!r}.",
            f"Leave it out. The columns that can be used are: {', '.join(known)}.",
        )
    found = []
    for row in frame.to_dict("records"):
        labels = [
            label
            for label, own in cells.items()
            if all(own.get(name) == str(row[name]) for name in named)
        ]
        if not labels:
            require_known("group", ", ".join(f"{name}={row[name]}" for name in named), cells)
        found.append(labels)
    return found
