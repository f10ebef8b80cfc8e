"""What every analysis does around its own work: check the options, and record them."""

import inspect
from collections.abc import Callable
from dataclasses import replace
from functools import wraps
from os import PathLike, fspath
from typing import Any, ParamSpec

import pandas as pd
from threadpoolctl import threadpool_limits

from estimation.analyses.options import validate
from estimation.analyses.published import beside_published
from estimation.errors import InputError
from estimation.inference.result import FILE_OPTIONS, Result, plain_data
from estimation.tables.source import Source, open_source

P = ParamSpec("P")


def analysis(command: str) -> Callable[[Callable[P, Result]], Callable[P, Result]]:
    def decorate(function: Callable[P, Result]) -> Callable[P, Result]:
        signature = inspect.signature(function)

        @wraps(function)
        def checked(*args: P.args, **kwargs: P.kwargs) -> Result:
            bound = signature.bind(*args, **kwargs)
            bound.apply_defaults()
            options = {
                name: _checked(name, value, signature.parameters[name].annotation)
                for name, value in bound.arguments.items()
            }
            # The matrices are small: more threads only wait for each other.
            with threadpool_limits(1):
                result = function(**options)  # type: ignore[call-arg]
            return beside_published(_record(result, command, options))

        return checked

    return decorate


def _checked(name: str, value: Any, annotation: Any) -> Any:
    if name not in FILE_OPTIONS:
        return validate(name, value, annotation)
    if isinstance(value, PathLike):
        value = fspath(value)
    if value is None and name != "data":
        return None
    if not isinstance(value, str | pd.DataFrame | Source):
        raise InputError(f"{name} is a {type(value).__name__}. Give a path or a DataFrame.")
    return open_source(value)


def _record(result: Result, command: str, options: dict[str, Any]) -> Result:
    sources = {name: value for name, value in options.items() if isinstance(value, Source)}
    given = {name: value for name, value in options.items() if value is not None}
    given |= {name: source.name for name, source in sources.items()}
    settings = {
        "command": command,
        "level": given.pop("level"),
        "seed": given.pop("seed"),
        "options": given,
        "checksums": {name: source.checksum for name, source in sources.items()},
        **result.settings,
    }
    inputs = {name: source.path or source.content for name, source in sources.items()}
    return replace(result, settings=plain_data(settings), _inputs=inputs)
