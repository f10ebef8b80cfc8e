"""Call a public function with a command's flags, then print, save and set the exit status."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import typer

import estimation
from estimation.errors import InputError

BAD_INPUT, FAILED_CHECK = 2, 3


@contextmanager
def refusing_bad_input() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        text = error._with_flags or str(error)
        message = "".join(char if char.isprintable() else "?" for char in text)
        print(f"Error: {message}", file=sys.stderr)
        raise typer.Exit(BAD_INPUT) from None


def run(function: str, options: dict[str, Any], as_json: bool, out: Path | None) -> None:
    with refusing_bad_input():
        if out is not None:  # before the wait, not after it
            from estimation.reporting import folder, safe_write

            safe_write.check_destination(out, folder.ALWAYS_WRITTEN)
        with _progress_bar():
            result = getattr(estimation, function)(**options)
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
    from rich.progress import BarColumn, Progress, SpinnerColumn, TimeElapsedColumn

    from estimation.inference import progress

    with Progress(
        SpinnerColumn(),
        "{task.description}",
        BarColumn(),
        TimeElapsedColumn(),
        console=Console(stderr=True),
        transient=True,
    ) as bar:
        task = bar.add_task("working", total=1.0)
        with progress.listening(
            lambda text, done: bar.update(task, description=text, completed=done)
        ):
            yield
