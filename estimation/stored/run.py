"""`estimate run`: an analysis that is written down in a file."""

import os
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any

from estimation.analyses.files import HEADER_KEYS, AnalysisFile, read_analysis
from estimation.analyses.published import compare, with_published
from estimation.analyses.result import Result
from estimation.commands import ANALYSES
from estimation.errors import InputError, require_known, suggest
from estimation.messages import Message, StoredMessage
from estimation.options import wording
from estimation.options.declaration import declarations
from estimation.results.checks import Check
from estimation.tables.source import open_source


def run_analysis(
    path: str | os.PathLike[str],
    *,
    variant: str | None = None,
    level: float | None = None,
    seed: int | None = None,
) -> Result:
    """Run an analysis file: TOML with a `command`, and that function's arguments as its keys.

    Args:
        path: The file. Paths within it are relative to its folder.
        variant: The name of one of its `[variants.NAME]`, whose options replace the main ones.
        level: The level of every interval, in place of the file's own.
        seed: The seed of every random draw, in place of the file's own.

    Examples:
        >>> import tempfile
        >>> from estimation import assess_vaccination
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     report = assess_vaccination(r0=7, life_expectancy=80).save(folder)
        ...     run_analysis(report.with_name("analysis.toml")).settings["options"]["r0"]
        7
    """
    file = read_analysis(Path(path))
    result = run_file(file, variant, level, seed)
    checks = [replace(check, message=_as_keys(check.message, file)) for check in result.checks]
    return replace(result, checks=tuple(checks))


def _as_keys(message: Message, file: AnalysisFile) -> Message:
    """Word each option as the key that sets it, since `estimate run` takes no such flags."""
    if not message.flags or file.header.command not in ANALYSES:
        return message
    text = wording.as_keys(message, ANALYSES[file.header.command])
    return StoredMessage(text, message.for_reader, message.advice, message.concerns)


def run_file(
    file: AnalysisFile, variant: str | None, level: float | None, seed: int | None
) -> Result:
    try:
        _check_file(file, variant)
        arguments = _arguments(file, variant)
        if level is not None:
            arguments["level"] = level
        if seed is not None:
            arguments["seed"] = seed
        function = getattr(import_module("estimation"), ANALYSES[file.header.command].function)
        result = function(**arguments)
    except InputError as error:
        questions = [_as_keys(asked, file).after(f"{file.path}: ") for asked in error.questions]
        raise InputError.asking(questions) from None
    result = replace(result, checks=(*result.checks, *_changed_inputs(file, result)))
    if file.header.title:
        result = replace(result, settings={**result.settings, "title": file.header.title})
    comparisons = [compare(file, figure, result) for figure in file.figures(variant)]
    return with_published(result, comparisons)


def _check_file(file: AnalysisFile, variant: str | None) -> None:
    """Every variant is checked, and not only the one that is to be run."""
    header = file.header
    require_known("command", header.command, ANALYSES)
    if variant is not None:
        require_known("variant", variant, header.variants)
    for name in (None, *header.variants):
        _check_keys(ANALYSES[header.command], file.written_options(name))
    for figure in header.published:
        if figure.variant is not None:
            require_known("variant", figure.variant, header.variants)


def _check_keys(options_class: type, written: dict[str, Any]) -> None:
    declared = declarations(options_class)
    key_of_flag = {option.flag.removeprefix("--"): key for key, option in declared.items()}
    for key in written:
        if key in declared:
            continue
        hint = suggest(key_of_flag.get(key, key), [*declared, *HEADER_KEYS])
        if hint:
            raise InputError(f"unknown key {key!r}.{hint}")
        raise InputError(f"unknown key {key!r}.", f"Its keys are: {', '.join(declared)}")
    for key, option in declared.items():
        if option.required and key not in written:
            raise InputError(f"the key {key!r} is missing.", "Add it above the first [table].")


def _arguments(file: AnalysisFile, variant: str | None) -> dict[str, Any]:
    """With each table under the name that the file gives it, wherever the file itself lies."""
    arguments = file.options(variant)
    written = file.written_options(variant)
    for name, value in arguments.items():
        if isinstance(value, Path):
            arguments[name] = replace(open_source(value), name=written[name])
    return arguments


def _changed_inputs(file: AnalysisFile, result: Result) -> list[Check]:
    checks = []
    for name, checksum in file.header.checksums.items():
        if result.settings["checksums"].get(name, checksum) != checksum:
            finding = f"The {name} file has changed since {file.path.name} was written."
            checks.append(Check("input", "warn", finding))
    return checks
