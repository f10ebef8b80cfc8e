"""`estimate reproduce`: the bundled studies, beside what their papers printed."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from estimation.analyses.files import bundled_studies, read_analysis
from estimation.analyses.result import Result
from estimation.errors import require_known
from estimation.inference import progress
from estimation.results.record import estimates_frame
from estimation.stored.run import run_file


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
        results[study] = {v: run_file(file, v, level, seed) for v in progress.steps(variants)}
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

    Args:
        studies: Any of mori, ohmori, yanagawa, tanaka and minami.
        level: The level of every interval, in place of each study's own.
        seed: The seed of every random draw, in place of each study's own.

    Examples:
        >>> result = reproduce(["minami"])
        >>> set(result.estimates.verdict)
        {'reproduced'}
    """
    return join_studies(
        run_studies([studies] if isinstance(studies, str) else studies, level, seed)
    )
