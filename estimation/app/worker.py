"""One analysis in a process of its own, which can be cancelled and shares nothing with another."""

import asyncio
import io
import os
import pickle
import signal
import struct
import sys
import tempfile
import threading
import zipfile
from collections.abc import Awaitable, Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import estimation
from estimation.errors import InputError
from estimation.inference import cores, progress

_LENGTH = struct.Struct("<Q")
Show = Callable[[str | None, float | None], Awaitable[None]]


def _framed(message: Any) -> bytes:
    packed = pickle.dumps(message)
    return _LENGTH.pack(len(packed)) + packed


def _kill(pid: int) -> None:
    """With the processes that it started for its groups."""
    with suppress(OSError):
        if hasattr(os, "killpg"):
            os.killpg(pid, signal.SIGKILL)
        else:
            os.kill(pid, signal.SIGTERM)


async def run(function: str, arguments: dict[str, Any], show: Show) -> tuple[bytes, bytes]:
    """The report, and the whole folder as a zip. Bad input raises the worker's own error."""
    with tempfile.TemporaryDirectory(prefix="estimate-app-", ignore_cleanup_errors=True) as scratch:
        process = await asyncio.create_subprocess_exec(
            sys.executable,
            "-c",
            f"import {__name__} as worker; worker.work()",
            stdin=asyncio.subprocess.PIPE,
            stdout=asyncio.subprocess.PIPE,
            env=os.environ | dict.fromkeys(("TMPDIR", "TEMP", "TMP"), scratch),
            start_new_session=True,
        )
        assert process.stdin is not None and process.stdout is not None
        try:
            process.stdin.write(_framed((function, arguments)))
            while True:
                (length,) = _LENGTH.unpack(await process.stdout.readexactly(_LENGTH.size))
                match pickle.loads(await process.stdout.readexactly(length)):
                    case ("progress", status, share_done):
                        await show(status, share_done)
                    case ("refused", message):
                        raise InputError(message)
                    case ("done", report, archive):
                        return report, archive
        finally:
            _kill(process.pid)
            await process.wait()


def work() -> None:
    """The other end: it reads one job, and writes its progress and then its outcome."""
    from estimation.reporting.folder import files_of

    cores.allow_forks()
    out = os.fdopen(os.dup(1), "wb")
    lock = threading.Lock()
    os.dup2(2, 1)  # whatever a library prints must not enter the messages

    def send(*message: Any) -> None:
        with lock:
            out.write(_framed(message))
            out.flush()

    (length,) = _LENGTH.unpack(sys.stdin.buffer.read(_LENGTH.size))
    function, arguments = pickle.loads(sys.stdin.buffer.read(length))
    threading.Thread(target=_stop_when_the_server_does, daemon=True).start()
    try:
        with progress.listening(lambda text, share: send("progress", text, share)):
            result = getattr(estimation, function)(**arguments)
            files = files_of(result, Path())
    except InputError as error:
        send("refused", error.message)
        return
    send("done", files["report.html"], _zipped(files))


def _stop_when_the_server_does() -> None:
    os.read(0, 1)  # which returns only when the server's end of the pipe is closed
    _kill(os.getpid())


def _zipped(files: dict[str, bytes]) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()
