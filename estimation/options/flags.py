"""From the values of a command's flags to the arguments of its function."""

from typing import Any

from estimation.errors import InputError
from estimation.options.declaration import Declared, declarations
from estimation.options.shared import Options


def arguments_of(options: type[Options], flags: dict[str, Any]) -> dict[str, Any]:
    """A flag that was left out is not passed on, and so takes the declared default."""
    given = {name: value for name, value in flags.items() if value is not None and value != []}
    arguments: dict[str, Any] = {}
    for name, declared in declarations(options).items():
        option = declared.option
        if option.parts:
            parts = {part: given[part] for part in declarations(option.parts) if part in given}
            arguments |= {name: parts} if parts else {}
        elif name in given and declared.is_mapping:
            arguments[name] = _pairs(declared, given[name])
        elif name in given:
            arguments[name] = given[name].split(option.splitter) if option.splitter else given[name]
    return arguments


def _pairs(declared: Declared, items: list[str]) -> dict[str, str]:
    pairs: dict[str, str] = {}
    flag = declared.flag
    for item in items:
        name, equals, value = item.partition("=")
        if not equals:
            example = declared.option.example
            raise InputError(f"{flag} {item} has no '='. Write it like {flag} {example}.")
        if pairs.setdefault(name, value) != value:
            raise InputError(f"{flag} gives {name} twice. Give it once.")
    return pairs
