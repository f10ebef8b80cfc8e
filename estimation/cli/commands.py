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
    command.__name__ = options.command
    command.__doc__ = options.__doc__
    return command


def _parameter(declared: Declared) -> Parameter:
    word_type: Any = declared.typed_as
    if declared.repeats:
        word_type = list[word_type]
    default: Any = None  # which `arguments_of` takes as left out
    if declared.required:
        default = Parameter.empty
    elif declared.typed_as is bool:
        default = declared.default
    annotation = Annotated[word_type, _typer_info(declared)]
    return Parameter(declared.name, Parameter.KEYWORD_ONLY, default=default, annotation=annotation)


def _typer_info(declared: Declared) -> Any:
    option = declared.option
    help_text = declared.sentence(option.example)
    if declared.repeats:
        help_text += " Repeats."
    shown: dict[str, Any] = {
        "help": help_text,
        "metavar": option.metavar,
        "rich_help_panel": option.panel,
        "show_default": False,
    }
    if declared.positional:
        return typer.Argument(**shown)
    if declared.default is True:
        return typer.Option(f"{declared.flag}/{declared.negative_flag}", **shown)
    return typer.Option(declared.flag, **shown)
