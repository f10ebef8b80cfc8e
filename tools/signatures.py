"""Rewrite the analyses' signatures for editors. Run it with `make reference`.

The functions get their arguments from the declarations when they are imported. An editor that reads
the source without running it, as Spyder does, needs them spelt out.
"""

import re
import textwrap
from pathlib import Path
from types import UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

import estimation
from estimation.commands import COMMANDS
from estimation.options.declaration import Declared, declarations

STUB = Path(estimation.__file__).with_name("_signatures.pyi")
_HEAD = """# Written by `make reference` from each command's options. Do not edit it.
from collections.abc import Mapping, Sequence
from typing import Any, Literal

from estimation.analyses.result import Result
from estimation.options.shared import TableLike
"""


def _type(annotation: Any) -> str:
    origin, parts = get_origin(annotation), get_args(annotation)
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
    return f"{declared.name}: {_type(declared.annotation)}{default}"


def written() -> str:
    functions = []
    for options in COMMANDS.values():
        declared = declarations(options).values()
        lines = [_parameter(each) for each in declared if each.positional]
        lines += ["*", *(_parameter(each) for each in declared if not each.positional)]
        text = re.sub(
            r"\n\nExamples:.*", "", getattr(estimation, options.function).__doc__, flags=re.S
        )
        parameters = "".join(f"    {line},\n" for line in lines)
        docstring = textwrap.indent(f'"""{text}\n"""', "    ")
        functions.append(f"def {options.function}(\n{parameters}) -> Result:\n{docstring}\n")
    return "\n".join([_HEAD, *functions])


if __name__ == "__main__":
    STUB.write_text(written(), encoding="utf-8")
