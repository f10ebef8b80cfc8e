"""Rewrite the manual's options, quantities and references. Run it with `make reference`."""

import re
from collections.abc import Iterable
from pathlib import Path

from estimation.commands import COMMANDS
from estimation.options.declaration import Declared, declarations, flags_of
from estimation.options.shared import Bayesian, ReadingFlags, ReadsTable
from estimation.reporting.bibliography import REFERENCES
from estimation.results.quantities import BY_COMMAND

PAGE = Path(__file__).parent.parent / "docs" / "reference.md"
BIBLIOGRAPHY = PAGE.parent / "methods" / "references.md"
_SECTION = re.compile(r"(<!-- (options|quantities): (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)
_SHARED = [*flags_of(Bayesian), *flags_of(ReadsTable)]


def _table(header: list[str], rows: Iterable[list[str]]) -> str:
    rule = ["---"] * len(header)
    return "".join(f"| {' | '.join(row)} |\n" for row in (header, rule, *rows))


def _as_flag(declared: Declared) -> str:
    if declared.positional:
        return f"`{declared.option.metavar}`"
    if declared.default is True:
        return f"`{declared.flag}`, `{declared.negative_flag}`"
    if declared.typed_as is bool:
        return f"`{declared.flag}`"
    return f"`{declared.flag} {declared.option.metavar}`"


def _as_argument(declared: Declared) -> str:
    if declared.name in declarations(ReadingFlags):
        return f'`reading["{declared.name}"]`'
    return f"`{declared.name}`"


def _meaning(declared: Declared) -> str:
    option = declared.option
    example = f"`{option.example}`" if option.example else None
    sentences = [declared.sentence(example)]
    if option.python:
        sentences.append(f"In Python: `{option.python}`.")
    if declared.limits:
        sentences.append(f"It must be {declared.limits}.")
    if declared.repeats:
        sentences.append("Repeats.")
    if declared.required:
        sentences.append("Required.")
    return " ".join(sentences)


def _options(command: str) -> str:
    if command == "shared":
        listed = _SHARED
    else:
        listed = [option for option in flags_of(COMMANDS[command]) if option not in _SHARED]
    rows = [[_as_flag(option), _as_argument(option), _meaning(option)] for option in listed]
    return _table(["Flag", "Argument", "Meaning"], rows)


def _quantities(command: str) -> str:
    rows = (
        [f"`{name}`", quantity.label.replace("{window}", "`--window`"), quantity.unit]
        for name, quantity in BY_COMMAND[command].items()
    )
    return _table(["Quantity", "Meaning", "Unit"], rows)


def _section(match: re.Match[str]) -> str:
    opening, kind, command, closing = match.groups()
    table = _options(command) if kind == "options" else _quantities(command)
    return f"{opening}\n{table}\n{closing}"


def rewritten(text: str) -> str:
    return _SECTION.sub(_section, text)


def bibliography() -> str:
    opening = (
        "# References\n\n"
        "<!-- Written from estimation/reporting/bibliography.py by `make reference`. -->\n\n"
        "The methods pages and the reports cite these works. "
        "A report lists those that its own run used.\n\n"
    )
    return opening + "".join(f"- {reference}\n" for reference in REFERENCES.values())


if __name__ == "__main__":
    BIBLIOGRAPHY.write_text(bibliography(), encoding="utf-8")
    PAGE.write_text(rewritten(PAGE.read_text(encoding="utf-8")), encoding="utf-8")
