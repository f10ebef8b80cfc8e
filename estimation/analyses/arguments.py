"""Check each argument against its declaration, and bring it to the one form that is recorded."""

from collections.abc import Iterable, Mapping
from functools import cache
from os import PathLike, fspath
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic import ConfigDict, TypeAdapter, ValidationError

from estimation.errors import InputError, require_known
from estimation.inference.priors import HalfNormal, Normal
from estimation.messages import blank, flag
from estimation.options.declaration import Declared
from estimation.options.shared import in_place_of_file
from estimation.results.record import Record
from estimation.tables import saved
from estimation.tables.source import Source, open_source


def checked(declared: Declared, value: Any) -> Any:
    """The value in its recorded form. None stands for the default."""
    option = declared.option
    if value is None and not declared.required:
        value = declared.default
    if option.takes_result and isinstance(value, Record):
        return value
    if option.table:
        return _source(declared, value)
    if option.parts:
        return _reading(value)
    value = _validated(declared, _plain(declared, value))
    if value is None:
        return None
    if option.joiner and not isinstance(value, str | float):
        return as_typed(_listed(value), option.joiner)
    if declared.is_list and isinstance(value, Mapping):
        return [f"{column}={as_typed(_listed(kept), ',')}" for column, kept in value.items()]
    if option.choices:
        _check_choices(declared, value)
    if declared.is_list and all(isinstance(item, str) for item in value):
        return list(dict.fromkeys(value))
    return value


def _source(declared: Declared, value: Any) -> Source | str | float | None:
    if value is None and not declared.required:
        return None
    plain = in_place_of_file(declared.name, value)
    if plain is not None:
        return plain
    if isinstance(value, PathLike):
        value = fspath(value)
    if not isinstance(value, str | pd.DataFrame | Source):
        raise InputError(
            f"{declared.name} is a {type(value).__name__}.", "Give a path or a DataFrame."
        )
    return open_source(value)


def _reading(value: Any) -> dict[str, Any] | None:
    """The keys of a saved reading, if one is named, under those that were given beside it."""
    if isinstance(value, str | PathLike):
        value = {"file": value}
    if not isinstance(value, Mapping | None):
        raise InputError(f"reading is a {type(value).__name__}.", "Give a path or a mapping.")
    keys = dict(value or {})
    if "file" in keys:
        keys = saved.combined(saved.load(Path(str(keys.pop("file"))).expanduser()), keys)
    saved.from_plain(keys)
    return keys or None


def _plain(declared: Declared, value: Any) -> Any:
    """Arrays as lists, a lone item as a list of one, and a prior's "0:1" as its two parts."""
    if isinstance(value, np.ndarray | np.generic | pd.Series | pd.Index):
        value = value.tolist()
    if isinstance(value, range) and declared.option.joiner and value:
        return [value[0], value[-1]]
    if declared.name == "priors" and isinstance(value, Mapping):
        return {name: _split_prior(prior) for name, prior in value.items()}
    if declared.is_list and value is not None and not isinstance(value, Mapping):
        return _listed(value)
    return value


def _split_prior(prior: Any) -> Any:
    if isinstance(prior, str) and ":" in prior:
        return prior.split(":")
    if isinstance(prior, Normal):
        return [prior.mean, prior.sd]
    if isinstance(prior, HalfNormal):
        return prior.sd
    return prior


def _listed(value: Any) -> list[Any]:
    if isinstance(value, Iterable) and not isinstance(value, str):
        return list(value)
    return [value]


def as_typed(value: Any, between: str = ":") -> str:
    """As it would be typed after a flag: (0, 29) is "0:29", and (15, None) is "15:"."""
    if isinstance(value, list | tuple):
        return between.join(map(as_typed, value))
    if value is None:
        return ""
    if isinstance(value, float):
        return f"{value:.15g}"
    return str(value)


@cache
def _adapter(annotation: Any) -> TypeAdapter[Any]:
    return TypeAdapter(annotation, config=ConfigDict(allow_inf_nan=False))


def _validated(declared: Declared, value: Any) -> Any:
    try:
        return _adapter(declared.annotation).validate_python(value)
    except ValidationError as error:
        raise _refusal(declared, value, error.errors()[0]) from None


def _refusal(declared: Declared, value: Any, problem: Mapping[str, Any]) -> InputError:
    """Pydantic's objection to a value, with a hint where a percentage was given for a share."""
    if declared.is_list:
        given = flag(declared.flag) + f" {value!r}"
    else:
        given = blank(declared.flag, repr(value))  # so that every front shows it as it stands
    limits = problem.get("ctx", {})
    upper_limit = limits.get("lt", limits.get("le"))
    is_share = upper_limit is not None and upper_limit <= 1
    remedy = ""
    if is_share and isinstance(value, int | float) and 1 <= value <= 100:
        remedy = f"For {value:g}%, write {value / 100:g}."
    reason = problem["msg"].replace("Input", "It")
    return InputError(given + f" cannot be used. {reason}.", remedy)


def _check_choices(declared: Declared, items: Iterable[Any]) -> None:
    """An item that is not a name, such as a user's own curve, is let through."""
    kind = declared.flag.removeprefix("--")
    for item in items:
        if isinstance(item, str):
            require_known(kind, item, declared.option.choices, about=declared.flag)
