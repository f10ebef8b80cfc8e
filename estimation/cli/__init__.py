"""The `estimate` command. Each subcommand is a thin call of one public function."""

import atexit
import gc
import sys
from collections.abc import Callable

import typer

from estimation.cli import eradication, files, hiv, mortality, planning, survey, vaccination

app = typer.Typer(
    help="Epidemiological estimates, frequentist and Bayesian side by side.\n\n"
    "Try: estimate survey example:okinawa_1968 --country Japan --out okinawa",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
_PANELS: dict[str, list[Callable[..., None]]] = {
    "Analyses": [
        survey.survey,
        eradication.eradication,
        mortality.mortality,
        hiv.hiv,
        vaccination.vaccination,
        planning.plan,
    ],
    "Files": [files.inspect, files.run, files.template, files.report, files.reproduce],
}
for panel, commands in _PANELS.items():
    for command in commands:
        app.command(rich_help_panel=panel)(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"epi-estimation {version('epi-estimation')}")
        raise typer.Exit


@app.callback()
def _root(
    version: bool = typer.Option(
        False, "--version", callback=_print_version, is_eager=True, help="Show the version."
    ),
) -> None:
    pass


def main() -> None:
    if sys.argv[1:] and not {"-h", "--help"} & set(sys.argv):
        app.rich_markup_mode = None  # a mistyped option need not wait for the help's typesetting
    # Imports make many objects and no garbage; looking for it, then and at exit, is time lost.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    app(prog_name="estimate")
