"""Whole-process times beside their baselines, with peak memory. Needs Linux or macOS.

Each command runs once unmeasured, to warm the caches, and the median of the next runs is taken.
The longest run only once, so on a new computer the HIV baseline includes its compilation.
A row says so if a check failed in a run that it timed.
"""

import argparse
import itertools
import os
import platform
import statistics
import subprocess
import sys
import tempfile
import time
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

from benchmarks.speed_rows import Command, comparisons, first_runs

NEW_TABLES = 8
_CHECK_FAILED = 3  # the command's exit status
_MISTYPED = 2
_LONG = 30  # seconds, from which a run is not repeated
_LONG_WITH_COMPILING = 120
_RUNS = itertools.count()


class Timing(NamedTuple):
    seconds: float
    megabytes: float  # at the peak of the largest process
    check_failed: bool


def once(command: Command, **environment: str) -> Timing:
    """{run} in the command makes each run's table new."""
    run = str(next(_RUNS) % NEW_TABLES)
    words = [str(word).replace("{run}", run) for word in command]
    env = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    began = time.perf_counter()
    process = subprocess.Popen(
        words, env=env | environment, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - began
    process.returncode = os.waitstatus_to_exitcode(status)
    expected = (_MISTYPED,) if "--mistyped" in words else (0, _CHECK_FAILED)
    if process.returncode not in expected:
        raise SystemExit(f"{words} exited with {process.returncode}")
    megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return Timing(seconds, megabytes, process.returncode == _CHECK_FAILED)


def warm(command: Command, repeats: int) -> Timing:
    first = once(command)
    may_compile = any("hiv" in str(word) for word in command)
    if first.seconds > (_LONG_WITH_COMPILING if may_compile else _LONG):
        return first
    runs = [once(command)]
    if runs[0].seconds < _LONG:
        runs += [once(command) for _ in range(repeats - 1)]
    return Timing(
        statistics.median(run.seconds for run in runs),
        max(run.megabytes for run in runs),
        any(run.check_failed for run in runs),
    )


def row(name: str, work: Timing, beside: Timing | None = None) -> str:
    """A line of the Markdown table."""
    seconds = f"{work.seconds:.2f}"
    ratio = ""
    if work.check_failed:
        name += " (**a check failed**)"
    if beside is not None:
        seconds += f" / {beside.seconds:.2f}"
        ratio = f"{work.seconds / beside.seconds:.2f}"
        if beside.check_failed:
            name += " (**a check failed in the comparison**)"
    return f"| {name} | {seconds} | {ratio} | {work.megabytes:.0f} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shared", type=Path, default=Path("../shared"), help="data and baselines")
    parser.add_argument(
        "--only", nargs="*", default=[""], help="rows whose name holds any of these"
    )
    parser.add_argument("--repeats", type=int, default=3)
    given = parser.parse_args()
    measured: dict[str, Timing] = {}

    def is_wanted(name: str) -> bool:
        return any(text in name for text in given.only)

    def measure(command: Command) -> Timing:
        if str(command) not in measured:
            measured[str(command)] = warm(command, given.repeats)
        return measured[str(command)]

    print(f"Python {platform.python_version()}, PyMC {version('pymc')}, {os.cpu_count()} cores\n")
    print("| Work / beside | Seconds | Ratio | Peak MB |")
    print("| --- | --- | --- | --- |")
    with tempfile.TemporaryDirectory() as scratch:
        # In a process of its own: a child's peak memory starts from its parent's.
        once([sys.executable, "-m", "benchmarks.speed_inputs", scratch, given.shared])
        for name, (work, beside) in comparisons(given.shared, Path(scratch)).items():
            if is_wanted(name):
                print(row(name, measure(work), measure(beside) if beside else None), flush=True)
        for name, work in first_runs(given.shared).items():
            if is_wanted(name):
                no_cache = f"base_compiledir={tempfile.mkdtemp(dir=scratch)}"
                print(row(name, once(work, PYTENSOR_FLAGS=no_cache)), flush=True)


if __name__ == "__main__":
    main()
