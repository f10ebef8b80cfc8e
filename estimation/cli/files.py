"""The commands that work on analysis files and stored results."""

from pathlib import Path
from typing import Annotated

import typer

from estimation.cli import running
from estimation.cli.commands import Json, Out
from estimation.messages import quoted
from estimation.options.shared import OUTPUT

_STUDIES = "mori, ohmori, yanagawa, tanaka or minami"
Level = Annotated[
    float | None,
    typer.Option(help="Replace the level of every interval.", metavar="P", rich_help_panel=OUTPUT),
]
Seed = Annotated[
    int | None, typer.Option(help="Replace the seed.", metavar="N", rich_help_panel=OUTPUT)
]


def run(
    path: Annotated[Path, typer.Argument(metavar="ANALYSIS.toml", help="The analysis file.")],
    variant: Annotated[
        str | None, typer.Option(help="Run one of the file's variants.", metavar="NAME")
    ] = None,
    json: Json = False,
    out: Out = None,
    level: Level = None,
    seed: Seed = None,
) -> None:
    """Run an analysis file."""
    options = {"path": path, "variant": variant, "level": level, "seed": seed}
    running.run("run_analysis", options, json, out)


def reproduce(
    studies: Annotated[
        list[str] | None, typer.Argument(metavar="[STUDY]...", help=f"{_STUDIES}. Default: all.")
    ] = None,
    json: Json = False,
    out: Out = None,
    level: Level = None,
    seed: Seed = None,
) -> None:
    """Reproduce the five papers, with a verdict on each published figure."""
    running.run("reproduce", {"studies": studies or (), "level": level, "seed": seed}, json, out)


def template(
    study: Annotated[str, typer.Argument(metavar="STUDY", help=f"{_STUDIES}.")],
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to put it.")] = Path(),
) -> None:
    """Copy out a study's analysis file, with its data, to edit."""
    from estimation.studies.template import copy_template

    with running.refusing_bad_input():
        path = copy_template(study, folder)
    print(f"Edit it, then run: estimate run {quoted(str(path))}")


def report(
    path: Annotated[Path, typer.Argument(metavar="RESULT", help="A result.json, or its folder.")],
    json: Json = False,
    out: Out = None,
) -> None:
    """Report a stored result again, without refitting."""
    running.run("load_result", {"path": path}, json, out)
