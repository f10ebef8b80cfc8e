"""Call a public function with a command's flags, then print, save and set the exit status."""

import json
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import typer

import estimation
from estimation.errors import InputError
from estimation.inference import progress

BAD_INPUT, FAILED_CHECK = 2, 3
OWN_PROCESS = threading.Event()  # set unless the command is called inside another program


def _printable(text: str) -> str:
    return "".join(char if char.isprintable() else "?" for char in text)


@contextmanager
def refusing_bad_input(as_json: bool = False) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        print(f"Error: {_printable(error.message)}", file=sys.stderr)
        if as_json:
            print(json.dumps({"error": error.message, "advice": error.message.advice}))
        raise typer.Exit(BAD_INPUT) from None


def run(function: str, options: dict[str, Any], as_json: bool, out: Path | None) -> None:
    with refusing_bad_input(as_json), _progress_bar():
        progress.status("loading the libraries")
        if OWN_PROCESS.is_set():
            from estimation.inference.cores import allow_forks

            allow_forks(options.get("workers"))
        call = getattr(estimation, function)
        if out is not None:  # before the wait, not after it
            from estimation.reporting import folder, safe_write

            safe_write.check_destination(out, folder.ALWAYS_WRITTEN)
        result = call(**options)
        report = None if out is None else result.save(out)
    if as_json:
        from estimation.reporting.as_json import to_json

        sys.stdout.write(to_json(result))
    else:
        from rich.console import Console

        from estimation.reporting import terminal

        if hasattr(sys.stdout, "reconfigure"):
            sys.stdout.reconfigure(errors="replace")
        terminal.show(result, Console(width=None if sys.stdout.isatty() else 88))
    if report is not None:
        print(f"Report: {report}", file=sys.stderr if as_json else sys.stdout)
    if not result.ok:
        raise typer.Exit(FAILED_CHECK)


@contextmanager
def _progress_bar() -> Iterator[None]:
    if not sys.stderr.isatty():
        yield
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    with Progress(
        SpinnerColumn(),
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TimeElapsedColumn(),
        console=Console(stderr=True),
        transient=True,
    ) as bar:
        task = bar.add_task("working", total=1.0)
        with progress.listening(
            lambda text, done: bar.update(
                task, description=text and _printable(text)[:60], completed=done
            )
        ):
            yield
