"""The process that runs an analysis, with Windows simulated on Linux."""

import asyncio
import os
import subprocess
import sys
import time
from pathlib import Path

import pytest

from estimation import InputError
from estimation.app import worker

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="these tests read /proc")

# Python imports this as it starts. It takes away process groups, and adds two jobs.
SITE = """
import os, select, subprocess, sys, time
import estimation
from estimation.inference import progress

def with_a_helper():
    helper = subprocess.Popen(["sleep", "600"], start_new_session=os.environ["SYSTEM"] != "linux")
    progress.status(f"{os.getpid()} {helper.pid}")
    time.sleep(600)

def try_standard_input():
    has_ended = select.select([0], [], [], 0)[0] and os.read(0, 1) == b""
    raise estimation.InputError("It has ended." if has_ended else "A reader would wait.")

estimation.with_a_helper = with_a_helper
estimation.try_standard_input = try_standard_input
if os.environ["SYSTEM"] == "windows":
    del os.killpg
"""
# As Microsoft documents it: /T ends the descendants too, which it finds by their parents.
TASKKILL = """
import os, sys
from pathlib import Path

def family(pid):
    members = [pid]
    for thread in Path(f"/proc/{pid}/task").iterdir():
        for child in (thread / "children").read_text().split():
            members += family(int(child))
    return members

assert "/F" in sys.argv
pid = int(sys.argv[sys.argv.index("/PID") + 1])
for member in reversed(family(pid) if "/T" in sys.argv else [pid]):
    if member != os.getpid():
        os.kill(member, 9)
"""
SERVER = """
import asyncio, os
from estimation.app import worker

async def show(status, share):
    print(status, flush=True)
    os._exit(0)

asyncio.run(worker.run("with_a_helper", {}, show))
"""


@pytest.fixture(params=["linux", "windows"])
def system(request, tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text(SITE)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    monkeypatch.setenv("SYSTEM", request.param)
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    if request.param == "windows":
        taskkill = tmp_path / "System32" / "taskkill.exe"
        taskkill.parent.mkdir()
        taskkill.write_text(f"#!{sys.executable} -I{TASKKILL}")
        taskkill.chmod(0o755)
        monkeypatch.setenv("SYSTEMROOT", str(tmp_path))
        monkeypatch.delattr(os, "killpg")


async def ignore(status, share):
    pass


def is_running(pid):
    try:
        state = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0]
    except OSError:
        return False
    return state != "Z"


def left_running(pids):
    for _ in range(600):
        running = [pid for pid in pids if is_running(pid)]
        if not running:
            break
        time.sleep(0.1)
    return running


def test_cancelling_ends_the_worker_and_its_own_workers(system):
    pids = []

    async def cancel(status, share):
        pids.extend(filter(is_running, status.split()))
        asyncio.current_task().cancel()

    with pytest.raises(asyncio.CancelledError):
        asyncio.run(worker.run("with_a_helper", {}, cancel))
    assert len(pids) == 2
    assert left_running(pids) == []


@pytest.mark.slow
def test_they_end_too_when_the_server_dies(system):
    pids = subprocess.check_output([sys.executable, "-c", SERVER], text=True).split()
    assert len(pids) == 2
    assert left_running(pids) == []


@pytest.mark.parametrize("system", ["windows"], indirect=True)
def test_no_thread_can_wait_on_standard_input_while_libraries_load(system):
    with pytest.raises(InputError, match="It has ended"):
        asyncio.run(worker.run("try_standard_input", {}, ignore))


@pytest.mark.slow
def test_a_users_own_modules_in_the_current_folder_are_not_imported(tmp_path, monkeypatch):
    for name in ("random", "numpy", "estimation"):
        (tmp_path / f"{name}.py").write_text("raise SystemExit('a script of the user')")
    monkeypatch.chdir(tmp_path)
    arguments = {"data": "example:okinawa_1968", "kind": "absent"}
    with pytest.raises(InputError, match="absent"):
        asyncio.run(worker.run("inspect_table", arguments, ignore))
