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
    return run_file(read_analysis(Path(path)), variant, level, seed)


def run_file(
    file: AnalysisFile, variant: str | None, level: float | None, seed: int | None
) -> Result:
    try:
        require_known("command", file.header.command, ANALYSES)
        declared, options = ANALYSES[file.header.command], file.options(variant)
        for other in (None, *file.header.variants):
            _check_keys(declared, file.options(other))
        for figure in file.header.published:
            if figure.variant is not None:
                require_known("variant", figure.variant, file.header.variants)
        options |= {
            n: value for n, value in (("level", level), ("seed", seed)) if value is not None
        }
        # Results name an input as the file does, wherever the file itself lies.
        written = file.options(variant, resolved=False)
        for name, path in options.items():
            if isinstance(path, Path):
                options[name] = replace(open_source(path), name=written[name])
        result = getattr(import_module("estimation"), declared.function)(**options)
    except InputError as error:
        raise InputError(f"{file.path}: {error}") from None
    changed = [
        Check("input", "warn", f"The {name} file has changed since {file.path.name} was written.")
        for name, checksum in file.header.checksums.items()
        if result.settings["checksums"].get(name, checksum) != checksum
    ]
    result = replace(result, checks=(*result.checks, *changed))
    if file.header.title:
        result = replace(result, settings={**result.settings, "title": file.header.title})
    figures = [figure for figure in file.header.published if figure.variant == variant]
    return with_published(result, (compare(file, figure, result) for figure in figures))


def _check_keys(kind: type, options: dict[str, Any]) -> None:
    declared = declarations(kind)
    by_flag = {each.flag.removeprefix("--"): name for name, each in declared.items()}
    for key in options.keys() - declared.keys():
        hint = suggest(by_flag.get(key, key), [*declared, *HEADER_KEYS])
        raise InputError(f"unknown key {key!r}.{hint or ' Its keys are: ' + ', '.join(declared)}")
    for key, each in declared.items():
        if each.required and key not in options:
            raise InputError(f"the key {key!r} is missing. Add it above the first [table].")
