"""A command from an analysis's declaration of its options."""

from collections.abc import Callable
from inspect import Parameter, Signature
from pathlib import Path
from typing import Annotated, Any

import typer

from estimation.cli import running
from estimation.errors import InputError
from estimation.options.declaration import Declared, declarations, flags_of
from estimation.options.shared import OUTPUT, Options

Json = Annotated[
    bool,
    typer.Option("--json", help="Print one JSON object and nothing else.", rich_help_panel=OUTPUT),
]
Out = Annotated[
    Path | None,
    typer.Option(
        help="Write the report, tables and figures here.", metavar="DIR", rich_help_panel=OUTPUT
    ),
]


def command_of(options: type[Options]) -> Callable[..., None]:
    """A function whose signature Typer reads as the command's flags."""

    def command(json: bool, out: Path | None = None, **flags: Any) -> None:
        with running.refusing_bad_input():
            arguments = _arguments(options, flags)
        running.run(options.function, arguments, json, out)

    parameters = [_parameter(declared) for declared in flags_of(options)]
    parameters.append(Parameter("json", Parameter.KEYWORD_ONLY, default=False, annotation=Json))
    if "out" not in options.without_flags:
        parameters.append(Parameter("out", Parameter.KEYWORD_ONLY, default=None, annotation=Out))
    command.__signature__ = Signature(parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    command.__name__, command.__doc__ = options.command, options.__doc__
    return command


def _parameter(declared: Declared) -> Parameter:
    option, is_switch = declared.option, declared.typed_as is bool
    shown: dict[str, Any] = {
        "help": declared.sentence(option.example) + " Repeats." * declared.repeats,
        "metavar": option.metavar,
        "rich_help_panel": option.panel,
        "show_default": False,
    }
    flag = declared.flag
    if is_switch and declared.default:
        flag += f"/--no-{flag.removeprefix('--')}"
    info = typer.Argument(**shown) if declared.positional else typer.Option(flag, **shown)
    kind: Any = list[declared.typed_as] if declared.repeats else declared.typed_as  # type: ignore[name-defined]
    default = Parameter.empty if declared.required else declared.default if is_switch else None
    return Parameter(
        declared.name, Parameter.KEYWORD_ONLY, default=default, annotation=Annotated[kind, info]
    )


def _arguments(options: type[Options], flags: dict[str, Any]) -> dict[str, Any]:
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
