"""Rewrite the tables of options and quantities in reference.md. Run it with `make reference`."""

import re
from collections.abc import Iterable
from pathlib import Path

from estimation.commands import COMMANDS
from estimation.options.declaration import Declared, declarations, flags_of
from estimation.options.shared import Bayesian, Reading, ReadsTable
from estimation.results.quantities import BY_COMMAND

PAGE = Path(__file__).parent.parent / "docs" / "reference.md"
_SECTION = re.compile(r"(<!-- (options|quantities): (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)
_SHARED = [*flags_of(Bayesian), *flags_of(ReadsTable)]


def _table(header: list[str], rows: Iterable[list[str]]) -> str:
    return "".join(f"| {' | '.join(row)} |\n" for row in (header, ["---"] * len(header), *rows))


def _option_row(declared: Declared) -> list[str]:
    option, name = declared.option, declared.name
    typed = f"`{option.metavar}`" if declared.positional else f"`{declared.flag} {option.metavar}`"
    if declared.typed_as is bool:
        typed = f"`{declared.flag}`" + f", `--no-{name}`" * declared.default
    argument = f'`reading["{name}"]`' if name in declarations(Reading) else f"`{name}`"
    meaning = declared.sentence(option.example and f"`{option.example}`")
    meaning += f" In Python: `{option.python}`." if option.python else ""
    meaning += f" It must be {declared.limits}." if declared.limits else ""
    return [
        typed,
        argument,
        meaning + " Repeats." * declared.repeats + " Required." * declared.required,
    ]


def _options(command: str) -> str:
    own = (
        _SHARED
        if command == "shared"
        else [d for d in flags_of(COMMANDS[command]) if d not in _SHARED]
    )
    return _table(["Flag", "Argument", "Meaning"], map(_option_row, own))


def _quantities(command: str) -> str:
    rows = (
        [f"`{name}`", quantity.label.replace("{window}", "`--window`"), quantity.unit]
        for name, quantity in BY_COMMAND[command].items()
    )
    return _table(["Quantity", "Meaning", "Unit"], rows)


def rewritten(text: str) -> str:
    writers = {"options": _options, "quantities": _quantities}
    return _SECTION.sub(lambda m: f"{m[1]}\n{writers[m[2]](m[3])}\n{m[4]}", text)


if __name__ == "__main__":
    PAGE.write_text(rewritten(PAGE.read_text(encoding="utf-8")), encoding="utf-8")
