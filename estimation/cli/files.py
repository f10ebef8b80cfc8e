"""The commands that work on analysis files, stored results and tables."""

from pathlib import Path
from typing import Annotated

import typer

from estimation.cli import flags as f
from estimation.cli import running
from estimation.cli.flags import flag

_STUDIES = "mori, ohmori, yanagawa, tanaka or minami"


def run(
    path: Annotated[Path, typer.Argument(metavar="ANALYSIS.toml", help="The analysis file.")],
    variant: Annotated[str | None, flag("Run one of the file's variants.", "NAME")] = None,
    json: f.Json = False,
    out: f.Out = None,
    level: f.Level = None,
    seed: f.Seed = None,
) -> None:
    """Run an analysis file."""
    running.run("run_analysis", locals())


def reproduce(
    studies: Annotated[
        list[str] | None, typer.Argument(metavar="[STUDY]...", help=f"{_STUDIES}. Default: all.")
    ] = None,
    json: f.Json = False,
    out: f.Out = None,
    level: f.Level = None,
    seed: f.Seed = None,
) -> None:
    """Reproduce the five papers, with a verdict on each published figure."""
    running.run("reproduce", locals())


def template(
    study: Annotated[str, typer.Argument(metavar="STUDY", help=f"{_STUDIES}.")],
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to put it.")] = Path(),
) -> None:
    """Copy out a study's analysis file, with its data, to edit."""
    from estimation.analyses.template import copy_template

    with running.refusing_bad_input():
        path = copy_template(study, folder)
    print(f"Edit it, then run: estimate run {path}")


def report(
    path: Annotated[Path, typer.Argument(metavar="RESULT", help="A result.json, or its folder.")],
    json: f.Json = False,
    out: f.Out = None,
) -> None:
    """Report a stored result again, without refitting."""
    running.run("load_result", locals())


def inspect(
    data: f.Data,
    kind: Annotated[
        str | None, flag("survey, mortality or hiv. Default: the likeliest.", "KIND")
    ] = None,
    by: f.By = None,
    year: Annotated[str | None, flag("A survey's year, if the file has none.", "YEAR")] = None,
    age: Annotated[str | None, flag("Everyone's age, if the file has none.", "BAND")] = None,
    codes: Annotated[str | None, flag("Codes for positive and negative.", "POS:NEG")] = None,
    json: f.Json = False,
    columns: f.Columns = None,
    sheet: f.Sheet = None,
    encoding: f.Encoding = None,
    decimal: f.Decimal = None,
    units: f.Units = None,
    dash: f.Dash = None,
    values: f.Values = None,
) -> None:
    """Show how a table is read, without fitting."""
    running.run("inspect_table", locals())
