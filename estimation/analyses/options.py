"""The types of options, with their allowed ranges, and the errors for values outside them."""

import dataclasses
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Annotated, Any, Literal, get_args

import numpy as np
from pydantic import ConfigDict, Field, TypeAdapter, ValidationError

from estimation.errors import InputError, require_known
from estimation.tables.limits import FIRST_YEAR, LAST_YEAR, MAX_AGE
from estimation.tables.source import Reading

Level = Annotated[float, Field(ge=0.1, le=0.999)]
Seed = Annotated[int, Field(ge=0, lt=2**63)]
Draws = Annotated[int, Field(ge=40, le=200_000)]
Sampler = Literal["auto", "nuts"]
Year = Annotated[int, Field(ge=FIRST_YEAR, le=LAST_YEAR)]
Age = Annotated[float, Field(ge=0, le=MAX_AGE)]
Share = Annotated[float, Field(gt=0, lt=1)]
Fraction = Annotated[float, Field(ge=0, le=1)]
Positive = Annotated[float, Field(gt=0)]
Names = Sequence[str]
PriorSettings = Mapping[str, float | Sequence[float]]

# Options that take a list, by the flag that gives one item of it.
REPEATED = {
    "methods": "method",
    "curves": "curve",
    "breaks": "break",
    "declines": "decline",
    "by": "by",
    "where": "where",
}
_FLAGS = {**REPEATED, "columns": "column", "priors": "prior"}


@cache
def _adapter(annotation: Any) -> TypeAdapter[Any]:
    return TypeAdapter(annotation, config=ConfigDict(allow_inf_nan=False))


def validate(name: str, value: Any, annotation: Any) -> Any:
    """The value as plain data of the annotated type."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if name in REPEATED and value is not None:
        value = [value] if isinstance(value, str | int | float) else value
    try:
        value = _adapter(annotation).validate_python(value)
    except ValidationError as error:
        flag = _FLAGS.get(name, name).replace("_", "-")
        problem = error.errors()[0]
        reason, limits = problem["msg"].replace("Input", "It"), problem.get("ctx", {})
        if (
            limits.get("lt", limits.get("le", 2)) <= 1
            and isinstance(value, int | float)
            and 1 <= value <= 100
        ):
            reason += f". For {value:g}%, write {value / 100:g}"
        raise InputError(f"--{flag} {value!r} cannot be used. {reason}.") from None
    if name in ("methods", "curves", "by") and value is not None:
        return list(dict.fromkeys(value))
    return value


def reading_of(given: Mapping[str, str] | None) -> Reading:
    fields = {field.name: field.type for field in dataclasses.fields(Reading)}
    for name, value in (given or {}).items():
        require_known("reading option", name, fields)
        if choices := get_args(get_args(fields[name])[0]):
            require_known(f"--{name}", value, choices)
    return Reading(**(given or {}))  # type: ignore[arg-type]
