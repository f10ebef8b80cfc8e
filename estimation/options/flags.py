"""From the values of a command's flags to the arguments of its function."""

from typing import Any

from estimation.errors import InputError
from estimation.messages import flag
from estimation.options.declaration import Declared, declarations
from estimation.options.shared import Options


def arguments_of(options: type[Options], flags: dict[str, Any]) -> dict[str, Any]:
    """A flag that was left out is not passed on, and so takes the declared default."""
    given = {name: value for name, value in flags.items() if value is not None and value != []}
    arguments: dict[str, Any] = {}
    for name, declared in declarations(options).items():
        if declared.option.parts:
            names = declarations(declared.option.parts)
            parts = {part: given[part] for part in names if part in given}
            if parts:
                arguments[name] = parts
        elif name in given:
            arguments[name] = _argument(declared, given[name])
    return arguments


def _argument(declared: Declared, value: Any) -> Any:
    if declared.is_mapping:
        return _pairs(declared, value)
    if declared.option.splitter:
        return value.split(declared.option.splitter)
    return value


def _pairs(declared: Declared, items: list[str]) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for item in items:
        name, equals, value = item.partition("=")
        if not equals:
            raise InputError(
                flag(declared.flag, item) + " has no '='.",
                "Write it like " + flag(declared.flag, declared.option.example) + ".",
            )
        if name in pairs and pairs[name] != value:
            raise InputError(flag(declared.flag) + f" gives {name} twice.", "Give it once.")
        pairs[name] = value
    return pairs
