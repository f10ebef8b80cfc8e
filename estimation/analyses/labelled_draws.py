"""The draws of one quantity, as a labelled array."""

from collections.abc import Mapping
from functools import reduce
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from estimation.errors import InputError, require_known
from estimation.reporting.pages import page_of
from estimation.reporting.view import View
from estimation.results.draws import Draws
from estimation.results.fits import not_stored
from estimation.results.quantities import declared
from estimation.results.record import Record

if TYPE_CHECKING:
    from xarray import DataArray

_NOT_KEYS = ("quantity", "method", "estimate", "lower", "upper")
_FIRST_KEYS = ("group", "curve", "scenario", "stage", "year", "age")
_MOST_LISTED = 12  # values, in an error


def labelled_draws(
    result: Record, quantity: str, method: str | None, keys: Mapping[str, Any]
) -> "DataArray":
    rows = _rows_of(result, quantity)
    if method is None:
        method = _leading_method(result, rows, keys.get("group"))
    if method not in set(rows.method):
        raise InputError(
            f"{quantity} has no draws by {method}.",
            f"It has them by: {', '.join(rows.method.unique())}.",
        )
    rows = _with_keys(rows[rows.method == method], keys)
    draws = [each for place in rows.index if (each := result._row_draws[place]) is not None]
    if len(draws) < len(rows):
        raise InputError(
            f"There was no room to keep the draws of {quantity} by {method}.",
            "Run the analysis again from Python, with where= for one group, and ask that result.",
        )
    meaning = declared(quantity, result.settings["command"])
    attributes = {
        "method": method,
        "long_name": View(result).label(quantity),
        "units": meaning.unit,
        "share_kept": min(each.share for each in draws),
    }
    return _as_array(rows, draws).rename(quantity).assign_attrs(attributes)


def _rows_of(result: Record, quantity: str) -> pd.DataFrame:
    if not result._row_draws and result._fits is None:
        raise InputError(
            "This stored result holds no draws of its estimates.", not_stored("").message.remedy
        )
    drawn = result.estimates[result.estimates.index.isin(list(result._row_draws))]
    if drawn.empty:
        raise InputError(
            "No interval in this result comes from draws.", "Add bayes to the methods."
        )
    if quantity not in set(drawn.quantity):
        raise InputError(
            f"{quantity} has no draws in this result.",
            f"These quantities have them: {', '.join(drawn.quantity.unique())}.",
        )
    return drawn[drawn.quantity == quantity]


def _leading_method(result: Record, rows: pd.DataFrame, group: Any) -> str:
    """The method on which the report's answer rests, or else the best that failed no check."""
    leading = page_of(View(result)).methods
    failed = {
        check.method
        for check in result.checks
        if check.status == "fail" and (not isinstance(group, str) or check.group == group)
    }
    methods = rows.method.unique()[::-1]  # they run from the simplest to the preferred
    return min(methods, key=lambda name: (name in failed, name not in leading, name != "bayes"))


def _with_keys(rows: pd.DataFrame, keys: Mapping[str, Any]) -> pd.DataFrame:
    """Keep the rows with these keys. Where no age or group is named, that of all is the default."""
    for name, wanted in keys.items():
        require_known("key", name, [key for key in rows if key not in _NOT_KEYS])
        values = list(wanted) if pd.api.types.is_list_like(wanted) else [wanted]
        matches = pd.Series(False, rows.index)
        for value in values:
            has_it = rows[name].isna() if value is None else rows[name] == value
            if not has_it.any():
                raise InputError(f"No draws have {name}={value!r}.", _choices(rows[name]))
            matches |= has_it
        rows = rows[matches]
    for name in rows.columns.intersection(["group", "age", "stage"]).difference(list(keys)):
        is_whole = rows[name].isna() | (rows[name] == "")
        if is_whole.any():
            rows = rows[is_whole]
    return rows


def _choices(column: pd.Series) -> str:
    texts = [
        "None" if pd.isna(value) else repr(value) if isinstance(value, str) else f"{value:g}"
        for value in column.unique()
    ]
    if len(texts) > _MOST_LISTED:
        texts = [*texts[: _MOST_LISTED - 1], "...", texts[-1]]
    return f"Give one of: {', '.join(texts)}."


def _as_array(rows: pd.DataFrame, draws: list[Draws]) -> "DataArray":
    """Each key that tells rows apart is a dimension. A cell that has no row is NaN."""
    import xarray as xr

    names = [name for name in dict.fromkeys([*_FIRST_KEYS, *rows]) if name in rows]
    keys = rows[[name for name in names if name not in _NOT_KEYS]].dropna(axis=1, how="all")
    if "year" in keys and (keys.year % 1 == 0).all():
        keys = keys.astype({"year": int})
    dimensions: list[str] = []
    distinct = 1
    for name in keys:
        with_it = len(keys[[*dimensions, name]].drop_duplicates())
        if with_it > distinct:
            dimensions.append(name)
            distinct = with_it
    places = {name: pd.factorize(keys[name], use_na_sentinel=False) for name in dimensions}

    numbers = reduce(np.intersect1d, (each.numbers for each in draws))
    values = np.full((len(numbers), *(len(labels) for _, labels in places.values())), np.nan)
    for row, each in enumerate(draws):
        cell = tuple(codes[row] for codes, _ in places.values())
        values[:, *cell] = each.values[np.searchsorted(each.numbers, numbers)]
    coords: dict[str, Any] = {name: np.asarray(labels) for name, (_, labels) in places.items()}
    for name in keys.columns.difference(dimensions):
        if keys[name].nunique(dropna=False) == 1 and keys[name].iloc[0] != "":
            coords[name] = keys[name].iloc[0]
    return xr.DataArray(values, {"draw": numbers, **coords}, ("draw", *dimensions))
