"""Call a public function with a command's flags, then print, save and set the exit status."""

import json
import sys
import tempfile
import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer
from typer.core import TyperCommand

import estimation
from estimation.cli import asking
from estimation.commands import COMMANDS
from estimation.errors import CAN_ASK, InputError
from estimation.inference import progress
from estimation.messages import Message, as_plain, command_line

if TYPE_CHECKING:
    from estimation.analyses.result import Result

# Exit statuses.
OUR_FAULT = 1
BAD_INPUT = 2
FAILED_CHECK = 3

_WIDTH_WHEN_PIPED = 88
_LONGEST_STATUS = 60  # in letters, which leaves room for the bar
_UsageError: Any = typer.BadParameter.__base__  # which Typer does not export
OWN_PROCESS = threading.Event()  # set unless the command is called inside another program


def _print_json_error(*questions: Message) -> None:
    """`advice` is that of the first question that has any, since a later one may depend on it."""
    advice = next((asked.advice for asked in questions if asked.advice), [])
    listed = [as_plain(asked) for asked in questions]
    print(json.dumps({"error": "\n".join(questions), "advice": advice, "questions": listed}))


class Subcommand(TyperCommand):
    """With --json, a mistyped flag gives the same object as any other bad input."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        as_json = "--json" in args
        ctx.meta["words"] = list(args)
        try:
            return super().parse_args(ctx, args)
        except _UsageError as error:
            if as_json:
                _print_json_error(Message(error.format_message()))
            raise

    def invoke(self, ctx: Any) -> Any:
        """At a terminal, ask each open question, and then run with the answers as options."""
        typed = ctx.meta["words"]
        if self.name not in COMMANDS or not asking.can_ask(typed):
            return super().invoke(ctx)
        flags = {name for parameter in self.params for name in parameter.opts}
        history = [typed]  # the command after each answer
        CAN_ASK.set()
        try:
            while True:
                try:
                    return self._run_with(history[-1], ctx, repeats=len(history) > 1)
                except InputError as error:
                    history = _after_answer(history, error, flags)
        finally:
            CAN_ASK.clear()

    def _run_with(self, words: list[str], ctx: Any, repeats: bool) -> Any:
        """Run, and then show the command that repeats the run without questions."""
        again = self.make_context(self.name, list(words), parent=ctx.parent)
        line = command_line(["estimate", str(self.name), *words])
        try:
            return super().invoke(again)
        finally:
            if repeats and not isinstance(sys.exception(), InputError):
                print(f"\nTo repeat this without questions:\n{asking.printable(line)}")


def _after_answer(history: list[list[str]], error: InputError, flags: set[str]) -> list[list[str]]:
    """Ask the first open question. An answer that led to a dead end is asked for again."""
    choices = asking.choices_for(error.message, flags)
    try:
        if choices:
            answer = asking.ask(error.message, choices)
            return [*history, asking.with_answer(history[-1], answer)]
    except asking.NoAnswer:
        history = []
    _print_error(error)
    if len(history) < 2:
        raise typer.Exit(BAD_INPUT)
    return history[:-1]


def _print_error(error: InputError) -> None:
    for asked in error.questions:
        asking.tell(f"Error: {asked}")


@contextmanager
def refusing_bad_input(as_json: bool = False) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if CAN_ASK.is_set():
            raise
        _print_error(error)
        if as_json:
            _print_json_error(*error.questions)
        raise typer.Exit(BAD_INPUT) from None


@contextmanager
def owning_up(as_json: bool = False) -> Iterator[None]:
    """An error that nobody foresaw is our fault. Within a test, it is raised again."""
    try:
        yield
    except (typer.Exit, typer.Abort, BrokenPipeError, InputError):
        raise
    except Exception as error:
        if not OWN_PROCESS.is_set():
            raise
        message = Message(
            f"This is a fault in epi-estimation {estimation.__version__}, and not in your file "
            f"({type(error).__name__}: {error}).",
            f"Please report it to the project's maintainers, with your command{_details(error)}.",
        )
        print(f"Error: {asking.printable(message)}", file=sys.stderr)
        if as_json:
            _print_json_error(message)
        raise typer.Exit(OUR_FAULT) from None


def _details(error: Exception) -> str:
    """Write where in our code it happened, and name that file."""
    try:
        with tempfile.NamedTemporaryFile(
            "w", encoding="utf-8", prefix="estimate-fault-", suffix=".txt", delete=False
        ) as file:
            traceback.print_exception(error, file=file)
    except OSError:
        return ""
    return f" and the file {file.name}"


def run(function: str, options: dict[str, Any], as_json: bool, out: Path | None) -> None:
    with owning_up(as_json), refusing_bad_input(as_json):
        _run(function, options, as_json, out)


def _run(function: str, options: dict[str, Any], as_json: bool, out: Path | None) -> None:
    with _progress_bar():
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
        _print_json(result)
    else:
        _print_summary(result)
    if report is not None:
        stream = sys.stderr if as_json else sys.stdout
        print(f"Tables, for a spreadsheet: {report.with_name('tables.xlsx')}", file=stream)
        print(f"Report: {report}", file=stream)
    if not result.ok:
        raise typer.Exit(FAILED_CHECK)


def _print_json(result: "Result") -> None:
    from estimation.reporting.as_json import to_json

    sys.stdout.write(to_json(result))


def _print_summary(result: "Result") -> None:
    from rich.console import Console

    from estimation.reporting import terminal

    width = None if sys.stdout.isatty() else _WIDTH_WHEN_PIPED
    terminal.show(result, Console(width=width))


@contextmanager
def _progress_bar() -> Iterator[None]:
    if not sys.stderr.isatty():
        yield
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    console = Console(stderr=True)
    with Progress(
        SpinnerColumn("line" if console.options.ascii_only else "dots"),
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TimeElapsedColumn(),
        console=console,
        transient=True,
    ) as bar:
        task = bar.add_task("working", total=1.0)

        def show(status: str | None, share_done: float | None) -> None:
            if status:
                status = asking.printable(status)[:_LONGEST_STATUS]
            bar.update(task, description=status, completed=share_done)

        with progress.listening(show):
            yield
