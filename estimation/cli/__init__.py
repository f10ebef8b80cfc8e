"""The `estimate` command. Each subcommand is a thin call of one public function."""

import atexit
import gc
import sys
from typing import Any

import typer

from estimation import __version__
from estimation.cli import console, files, page, running
from estimation.cli.commands import command_of
from estimation.commands import ANALYSES
from estimation.inspect.options import InspectOptions

_OBJECTS_BETWEEN_COLLECTIONS = 200_000  # our choice: Python's own is 2,000 or fewer

app = typer.Typer(
    help="Epidemiological estimates, frequentist and Bayesian side by side.\n\n"
    "Try: estimate survey example:okinawa_1968 --country Japan --out okinawa",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
_PANELS: dict[str, list[Any]] = {
    "Analyses": [command_of(options) for options in ANALYSES.values()],
    "Files": [command_of(InspectOptions), files.run, files.template, files.report, files.reproduce],
    "Without a terminal": [page.app],
}
for panel, commands in _PANELS.items():
    for command in commands:
        app.command(cls=running.Subcommand, rich_help_panel=panel)(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"epi-estimation {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: bool = typer.Option(
        False, "--version", callback=_print_version, is_eager=True, help="Show the version."
    ),
) -> None:
    pass


def main() -> None:
    console.print_any_letter()
    arguments = sys.argv[1:]
    shows_help = not arguments or "-h" in arguments or "--help" in arguments
    if not shows_help:
        app.rich_markup_mode = None  # a mistyped option need not wait for the help's typesetting
    # Imports make many objects and no garbage; looking for it, then and at exit, is time lost.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    running.OWN_PROCESS.set()
    atexit.register(gc.freeze)
    # On Windows, Typer would otherwise expand a column's name, such as "N*", as a file pattern.
    app(prog_name="estimate", windows_expand_args=False)
