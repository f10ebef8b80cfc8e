"""A command from an analysis's declaration of its options."""

from collections.abc import Callable
from inspect import Parameter, Signature
from pathlib import Path
from typing import Annotated, Any

import typer

from estimation.cli import running
from estimation.options.declaration import Declared, flags_of
from estimation.options.flags import arguments_of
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
        with running.refusing_bad_input(json):
            arguments = arguments_of(options, flags)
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
