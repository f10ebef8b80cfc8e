"""One analysis in a process of its own, which can be cancelled and shares nothing with another."""

import asyncio
import io
import os
import pickle
import signal
import struct
import subprocess
import sys
import tempfile
import threading
import time
import zipfile
from collections.abc import Awaitable, Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import estimation
from estimation.errors import InputError
from estimation.inference import cores, progress
from estimation.messages import Message

_LENGTH = struct.Struct("<Q")
_PULSE_SECONDS = 0.5
_REPORTS = ("report.html", "report.docx")  # which are offered apart from the zip
# The package's folder is searched last, for a checkout that is not installed.
_PROGRAM = f"import sys; sys.path.append(sys.argv[1]); import {__name__} as worker; worker.work()"
Show = Callable[[str | None, float | None], Awaitable[None]]


@dataclass(frozen=True)
class Outcome:
    downloads: dict[str, bytes]  # the reports, and the whole folder as results.zip
    warnings: list[Message]


def _framed(message: Any) -> bytes:
    packed = pickle.dumps(message)
    return _LENGTH.pack(len(packed)) + packed


def _kill(pid: int) -> None:
    """With every process that it started."""
    if hasattr(os, "killpg"):
        with suppress(OSError):
            os.killpg(pid, signal.SIGKILL)
        return
    # Windows has no process groups. Its own taskkill follows a living process's descendants.
    taskkill = Path(os.environ.get("SYSTEMROOT", r"C:\Windows"), "System32", "taskkill.exe")
    with suppress(OSError):
        subprocess.run([taskkill, "/F", "/T", "/PID", str(pid)], capture_output=True, check=False)
    with suppress(OSError):
        os.kill(pid, signal.SIGTERM)  # in case that is missing or is not allowed


def _environment(scratch: str) -> dict[str, str]:
    environment = os.environ | dict.fromkeys(("TMPDIR", "TEMP", "TMP"), scratch)
    # Or a user's random.py in the current folder would be imported, here and in its own workers.
    environment["PYTHONSAFEPATH"] = "1"
    return environment


async def run(function: str, arguments: dict[str, Any], show: Show) -> Outcome:
    """Call one of the package's functions. Bad input raises the worker's own error."""
    with tempfile.TemporaryDirectory(prefix="estimate-app-", ignore_cleanup_errors=True) as scratch:
        process = await asyncio.create_subprocess_exec(
            sys.executable,
            "-c",
            _PROGRAM,
            Path(estimation.__file__).parent.parent,
            stdin=asyncio.subprocess.PIPE,
            stdout=asyncio.subprocess.PIPE,
            env=_environment(scratch),
            start_new_session=True,
        )
        assert process.stdin is not None and process.stdout is not None
        try:
            process.stdin.write(pickle.dumps((function, arguments)))
            process.stdin.close()
            return await _outcome(process.stdout, show)
        finally:
            _kill(process.pid)
            await process.wait()


async def _outcome(messages: asyncio.StreamReader, show: Show) -> Outcome:
    while True:
        (length,) = _LENGTH.unpack(await messages.readexactly(_LENGTH.size))
        match pickle.loads(await messages.readexactly(length)):
            case ("progress", status, share_done):
                await show(status, share_done)
            case ("refused", message):
                raise InputError(message)
            case ("done", outcome):
                return outcome


def work() -> None:
    """The other end: it reads one job, and writes its progress and then its outcome."""
    out = os.fdopen(os.dup(1), "wb")
    lock = threading.Lock()
    os.dup2(2, 1)  # whatever a library prints must not enter the messages

    def send(*message: Any) -> None:
        with lock:
            out.write(_framed(message))
            out.flush()

    function, arguments = pickle.loads(sys.stdin.buffer.read())
    threading.Thread(target=_stop_when_the_server_does, args=(send,), daemon=True).start()
    cores.allow_forks()
    try:
        with progress.listening(lambda text, share: send("progress", text, share)):
            outcome = _analysed(function, arguments)
    except InputError as error:
        send("refused", error.message)
        return
    send("done", outcome)


def _stop_when_the_server_does(send: Callable[[str], None]) -> None:
    """A write fails once the server has gone.

    Waiting to read would tell that too, but on Windows a thread that waits on standard input can
    keep SciPy's libraries from loading.
    """
    with suppress(OSError):
        while True:
            time.sleep(_PULSE_SECONDS)
            send("alive")
    _kill(os.getpid())


def _analysed(function: str, arguments: dict[str, Any]) -> Outcome:
    from estimation.reporting.folder import files_of

    result = getattr(estimation, function)(**arguments)
    files = files_of(result, Path())
    downloads = {name: files[name] for name in _REPORTS if name in files}
    downloads["results.zip"] = _zipped(files)
    warnings = [Message.of(check.message) for check in result.checks if check.status != "pass"]
    return Outcome(downloads, warnings)


def _zipped(files: dict[str, bytes]) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()
