"""`estimate run`: an analysis that is written down in a file."""

import inspect
import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from estimation.analyses.eradication import project_eradication
from estimation.analyses.files import HEADER_KEYS, AnalysisFile, read_analysis
from estimation.analyses.hiv import estimate_hiv
from estimation.analyses.mortality import forecast_mortality
from estimation.analyses.options import REPEATED
from estimation.analyses.planning import plan_survey
from estimation.analyses.published import compare, with_published
from estimation.analyses.survey import fit_survey
from estimation.analyses.vaccination import assess_vaccination
from estimation.errors import InputError, require_known, suggest
from estimation.inference.checks import Check
from estimation.inference.result import Result
from estimation.tables.source import open_source

COMMANDS: dict[str, Callable[..., Result]] = {
    "survey": fit_survey,
    "eradication": project_eradication,
    "mortality": forecast_mortality,
    "hiv": estimate_hiv,
    "vaccination": assess_vaccination,
    "plan": plan_survey,
}


def run_analysis(
    path: str | os.PathLike[str],
    *,
    variant: str | None = None,
    level: float | None = None,
    seed: int | None = None,
) -> Result:
    """Run an analysis file. `level` and `seed`, if given, replace the file's own."""
    return run_file(read_analysis(Path(path)), variant, level, seed)


def run_file(
    file: AnalysisFile, variant: str | None, level: float | None, seed: int | None
) -> Result:
    try:
        require_known("command", file.header.command, COMMANDS)
        function, options = COMMANDS[file.header.command], file.options(variant)
        for other in (None, *file.header.variants):
            _check_keys(function, file.options(other))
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
        result = function(**options)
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


def _check_keys(function: Callable[..., Result], options: dict[str, Any]) -> None:
    parameters = inspect.signature(function).parameters
    plural = {flag: name for name, flag in REPEATED.items()}
    for key in options.keys() - parameters.keys():
        hint = suggest(plural.get(key, key), [*parameters, *HEADER_KEYS])
        raise InputError(f"unknown key {key!r}.{hint or ' Its keys are: ' + ', '.join(parameters)}")
    for key, parameter in parameters.items():
        if parameter.default is parameter.empty and key not in options:
            raise InputError(f"the key {key!r} is missing. Add it above the first [table].")
