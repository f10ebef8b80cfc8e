"""Rewrite the analyses' signatures for editors. Run it with `make reference`.

The functions get their arguments from the declarations when they are imported. An editor that reads
the source without running it, as Spyder does, needs them spelt out.
"""

import textwrap
from pathlib import Path
from types import UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

import estimation
from estimation.commands import COMMANDS
from estimation.options.declaration import Declared, declarations
from estimation.options.shared import Options

STUB = Path(estimation.__file__).with_name("_signatures.pyi")
_HEAD = """# Written by `make reference` from each command's options. Do not edit it.
from collections.abc import Mapping, Sequence
from os import PathLike
from typing import Any, Literal

from estimation.analyses.result import Result
from estimation.options.shared import TableLike
"""


def _type(annotation: Any) -> str:
    origin = get_origin(annotation)
    parts = get_args(annotation)
    if origin is Annotated:
        return _type(parts[0])
    if origin in (Union, UnionType):
        return " | ".join(map(_type, parts))
    if origin is Literal:
        return f"Literal{list(parts)}"
    if origin:
        return f"{origin.__name__}[{', '.join(map(_type, parts))}]"
    return annotation.__name__.replace("NoneType", "None")


def _parameter(declared: Declared) -> str:
    default = "" if declared.required else f" = {declared.default!r}"
    or_result = " | Result" if declared.option.takes_result else ""
    return f"{declared.name}: {_type(declared.annotation)}{or_result}{default}"


def _function(options: type[Options]) -> str:
    declared = declarations(options).values()
    positional = [_parameter(option) for option in declared if option.positional]
    by_keyword = [_parameter(option) for option in declared if not option.positional]
    parameters = "".join(f"    {line},\n" for line in (*positional, "*", *by_keyword))
    description = getattr(estimation, options.function).__doc__.partition("\n\nExamples:")[0]
    docstring = textwrap.indent(f'"""{description}\n"""', "    ")
    return f"def {options.function}(\n{parameters}) -> Result:\n{docstring}\n"


def written() -> str:
    return "\n".join([_HEAD, *map(_function, COMMANDS.values())])


if __name__ == "__main__":
    STUB.write_text(written(), encoding="utf-8")
