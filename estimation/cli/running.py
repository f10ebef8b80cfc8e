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
_READING = ("sheet", "encoding", "decimal", "units", "dash", "values")


@contextmanager
def refusing_bad_input() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        message = "".join(char if char.isprintable() else "?" for char in str(error))
        print(f"Error: {message}", file=sys.stderr)
        raise typer.Exit(BAD_INPUT) from None


def run(function: str, flags: dict[str, Any]) -> None:
    as_json: bool = flags.pop("json")
    out: Path | None = flags.pop("out", None)
    with refusing_bad_input():
        options = _options(flags)
        if out is not None:  # before the wait, not after it
            from estimation.reporting import folder, safe_write

            safe_write.check_destination(out, folder.ALWAYS_WRITTEN)
        with _progress_bar():
            result = getattr(estimation, function)(**options)
            report = None if out is None else result.save(out)
    if as_json:
        sys.stdout.write(result._json())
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


def _options(flags: dict[str, Any]) -> dict[str, Any]:
    options = {name: value for name, value in flags.items() if value is not None and value != []}
    if reading := {name: options.pop(name) for name in _READING if name in options}:
        options["reading"] = reading
    if "columns" in options:
        options["columns"] = _pairs(options["columns"], "--column", "age=RIDAGEYR")
    if "priors" in options:
        pairs = _pairs(options["priors"], "--prior", "s=-0.1:0.05")
        options["priors"] = {
            name: text.split(":") if ":" in text else text for name, text in pairs.items()
        }
    return options


def _pairs(items: list[str], flag: str, example: str) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for item in items:
        name, equals, value = item.partition("=")
        if not equals:
            raise InputError(f"{flag} {item} has no '='. Write it like {flag} {example}.")
        if pairs.setdefault(name, value) != value:
            raise InputError(f"{flag} gives {name} twice. Give it once.")
    return pairs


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
