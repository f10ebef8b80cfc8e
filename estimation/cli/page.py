"""The command that opens the page."""

from importlib.util import find_spec
from typing import Annotated

import typer

from estimation.cli import running
from estimation.errors import InputError
from estimation.messages import quoted


def app(
    port: Annotated[
        int,
        typer.Option(
            min=0, max=65535, metavar="N", show_default=False, help="Default: any free port."
        ),
    ] = 0,
    no_browser: Annotated[
        bool, typer.Option("--no-browser", help="Print the page's address, and open nothing.")
    ] = False,
) -> None:
    """Open a page on this computer that runs any analysis, with no typing of commands."""
    with running.refusing_bad_input():
        if find_spec("shiny") is None:
            raise InputError(
                "The page needs the optional extra 'app'.",
                f"In the project's folder, run: pip install {quoted('.[app]')}",
            )
        from estimation.app.serving import serve

        serve(port, opens_browser=not no_browser, announce=lambda text: print(text, flush=True))
