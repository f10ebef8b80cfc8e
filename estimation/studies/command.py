"""`estimate reproduce`: the bundled studies, beside what their papers printed."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from estimation.analyses.files import bundled_studies, read_analysis
from estimation.analyses.result import Result
from estimation.errors import require_known
from estimation.inference import progress
from estimation.results.checks import Check
from estimation.results.record import estimates_frame
from estimation.stored.run import run_file


def run_studies(
    studies: Sequence[str] = (), level: float | None = None, seed: int | None = None
) -> dict[str, dict[str | None, Result]]:
    """Each bundled study's result, under each variant that a published figure needs."""
    known = bundled_studies()
    names = list(dict.fromkeys(study.lower() for study in studies))
    for name in names:
        require_known("study", name, known)
    results = {}
    for name in progress.steps(names or list(known)):
        file = read_analysis(known[name])
        needed = [figure.variant for figure in file.header.published]
        variants = list(dict.fromkeys([None, *needed]))
        results[name] = {
            variant: run_file(file, variant, level, seed) for variant in progress.steps(variants)
        }
    return results


def join_studies(results: dict[str, dict[str | None, Result]]) -> Result:
    """One result, whose estimates are those that stand beside a published figure."""
    tables = []
    checks = []
    assumptions = []
    for study, variants in results.items():
        for result in variants.values():
            tables.append(result.tables["published"].assign(study=study))
            checks += [_within_study(check, study) for check in result.checks]
            assumptions += [f"{study}: {text}" for text in result.assumptions]
    figures = pd.concat(tables, ignore_index=True)
    rows = figures.drop(columns=["published_lower", "published_upper"]).to_dict("records")
    first_study = next(iter(results.values()))
    first_settings = first_study[None].settings
    return Result(
        estimates=estimates_frame(rows),
        checks=tuple(dict.fromkeys(checks)),
        assumptions=tuple(dict.fromkeys(assumptions)),
        tables={"figures": figures},
        settings={
            "command": "reproduce",
            "level": first_settings["level"],
            "seed": first_settings["seed"],
            "options": {"studies": list(results)},
        },
    )


def _within_study(check: Check, study: str) -> Check:
    if check.group:
        return replace(check, group=f"study={study}, {check.group}")
    return replace(check, group=f"study={study}")


def reproduce(
    studies: Sequence[str] = (), *, level: float | None = None, seed: int | None = None
) -> Result:
    """Run the bundled studies, or all five, and set each published figure beside ours.

    Args:
        studies: Any of mori, ohmori, yanagawa, tanaka and minami.
        level: The level of every interval, in place of each study's own.
        seed: The seed of every random draw, in place of each study's own.

    Examples:
        >>> result = reproduce(["minami"])
        >>> set(result.estimates.verdict)
        {'reproduced'}
    """
    if isinstance(studies, str):
        studies = [studies]
    return join_studies(run_studies(studies, level, seed))
