"""Check each argument against its declaration, and bring it to the one form that is recorded."""

from collections.abc import Iterable, Mapping
from functools import cache
from os import PathLike, fspath
from typing import Any

import numpy as np
import pandas as pd
from pydantic import ConfigDict, TypeAdapter, ValidationError

from estimation.errors import InputError, require_known
from estimation.options.declaration import Declared, declarations
from estimation.tables.source import Source, open_source


def checked(declared: Declared, value: Any) -> Any:
    """None stands for the default."""
    option = declared.option
    if value is None and not declared.required:
        value = declared.default
    if option.table:
        return None if value is None and not declared.required else _source(declared, value)
    value = _validated(declared, _plain(declared, value))
    if value is None:
        return None
    if option.joiner and not isinstance(value, str | float):
        return option.joiner.join(map(as_typed, [value] if isinstance(value, int) else value))
    if option.parts:
        _check_parts(value, declarations(option.parts))
    if declared.is_list and isinstance(value, Mapping):
        return [f"{name}={','.join(map(as_typed, _listed(kept)))}" for name, kept in value.items()]
    for name in (item for item in value if isinstance(item, str)) if option.choices else ():
        require_known(declared.flag.removeprefix("--"), name, option.choices)
    if declared.is_list and all(isinstance(item, str) for item in value):
        return list(dict.fromkeys(value))
    return value


def _source(declared: Declared, value: Any) -> Source:
    if isinstance(value, PathLike):
        value = fspath(value)
    if not isinstance(value, str | pd.DataFrame | Source):
        raise InputError(
            f"{declared.name} is a {type(value).__name__}. Give a path or a DataFrame."
        )
    return open_source(value)


def _plain(declared: Declared, value: Any) -> Any:
    """Arrays as lists, a lone item as a list of one, and "0:1" in a mapping as its numbers."""
    if isinstance(value, np.ndarray | np.generic | pd.Series | pd.Index):
        value = value.tolist()
    if isinstance(value, range) and declared.option.joiner and value:
        return [value[0], value[-1]]
    if declared.name == "priors" and isinstance(value, Mapping):
        return {n: v.split(":") if isinstance(v, str) and ":" in v else v for n, v in value.items()}
    if declared.is_list and value is not None and not isinstance(value, Mapping):
        return _listed(value)
    return value


def _listed(value: Any) -> list[Any]:
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def as_typed(part: Any, between: str = ":") -> str:
    if isinstance(part, list | tuple):
        return between.join(map(as_typed, part))
    return "" if part is None else f"{part:.15g}" if isinstance(part, float) else str(part)


@cache
def _adapter(annotation: Any) -> TypeAdapter[Any]:
    return TypeAdapter(annotation, config=ConfigDict(allow_inf_nan=False))


def _validated(declared: Declared, value: Any) -> Any:
    try:
        return _adapter(declared.annotation).validate_python(value)
    except ValidationError as error:
        problem = error.errors()[0]
    reason, limits = problem["msg"].replace("Input", "It"), problem.get("ctx", {})
    is_share = limits.get("lt", limits.get("le", 2)) <= 1
    if is_share and isinstance(value, int | float) and 1 <= value <= 100:
        reason += f". For {value:g}%, write {value / 100:g}"
    raise InputError(f"{declared.flag} {value!r} cannot be used. {reason}.")


def _check_parts(given: Mapping[str, str], parts: Mapping[str, Declared]) -> None:
    for name, value in given.items():
        require_known("reading option", name, parts)
        if parts[name].choices:
            require_known(parts[name].flag, value, parts[name].choices)
