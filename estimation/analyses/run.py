"""`estimate run`, `reproduce` and `template`: analyses that are written down in files."""

import inspect
import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from estimation.analyses.eradication import project_eradication
from estimation.analyses.files import HEADER_KEYS, AnalysisFile, bundled_studies, read_analysis
from estimation.analyses.hiv import estimate_hiv
from estimation.analyses.mortality import forecast_mortality
from estimation.analyses.options import REPEATED
from estimation.analyses.planning import plan_survey
from estimation.analyses.published import compare, with_published
from estimation.analyses.survey import fit_survey
from estimation.analyses.vaccination import assess_vaccination
from estimation.errors import InputError, require_known, suggest
from estimation.inference import progress
from estimation.inference.checks import Check
from estimation.inference.result import Result, estimates_frame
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
    return _run(read_analysis(Path(path)), variant, level, seed)


def _run(file: AnalysisFile, variant: str | None, level: float | None, seed: int | None) -> Result:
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


def run_studies(
    studies: Sequence[str] = (), level: float | None = None, seed: int | None = None
) -> dict[str, dict[str | None, Result]]:
    """Each bundled study's result, under each variant that a published figure needs."""
    known = bundled_studies()
    for study in studies:
        require_known("study", study.lower(), known)
    results = {}
    for study in progress.steps(list(dict.fromkeys(map(str.lower, studies))) or list(known)):
        file = read_analysis(known[study])
        variants = list(
            dict.fromkeys([None, *(figure.variant for figure in file.header.published)])
        )
        results[study] = {v: _run(file, v, level, seed) for v in progress.steps(variants)}
    return results


def join_studies(results: dict[str, dict[str | None, Result]]) -> Result:
    runs = [(study, result) for study, variants in results.items() for result in variants.values()]
    published = pd.concat(
        [r.tables["published"].assign(study=s) for s, r in runs], ignore_index=True
    )
    checks = [
        replace(check, group=", ".join(filter(None, (f"study={study}", check.group))))
        for study, result in runs
        for check in result.checks
    ]
    rows = published.drop(columns=["published_lower", "published_upper"]).to_dict("records")
    return Result(
        estimates=estimates_frame(rows),
        checks=tuple(dict.fromkeys(checks)),
        assumptions=tuple(dict.fromkeys(f"{s}: {text}" for s, r in runs for text in r.assumptions)),
        tables={"figures": published},
        settings={
            "command": "reproduce",
            **{name: runs[0][1].settings[name] for name in ("level", "seed")},
            "options": {"studies": list(results)},
        },
    )


def reproduce(
    studies: Sequence[str] = (), *, level: float | None = None, seed: int | None = None
) -> Result:
    """Run the bundled studies, or all five, and set each published figure beside ours.

    >>> result = reproduce(["minami"])
    >>> set(result.estimates.verdict)
    {'reproduced'}
    """
    return join_studies(
        run_studies([studies] if isinstance(studies, str) else studies, level, seed)
    )
