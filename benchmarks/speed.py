"""Whole-process times beside their baselines, with peak memory. Needs Linux or macOS.

Each command runs once unmeasured, to warm the caches, and the median of the next runs is taken.
The longest run only once, so on a new computer the HIV baseline includes its compilation.
"""

import argparse
import itertools
import json
import os
import platform
import statistics
import subprocess
import sys
import tempfile
import time
from importlib.metadata import version
from pathlib import Path

ESTIMATE = [sys.executable, "-m", "estimation"]
LIKELIHOOD = ["--method", "maximum-likelihood"]
NEW_TABLES = 8
HIV = "HIV by bayes / baseline script"
CURVES = {
    "constant": [],
    "piecewise": ["--break", 1960],
    "age": [],
    "age-bands": ["--age-break", 10, "--age-break", 14],
    "age-and-time": [],
    "outbreak": [],
}
Command = list[object]
_RUNS = itertools.count()


def once(command: Command, **environment: str) -> tuple[float, float]:
    """Seconds, and the peak megabytes of the largest process. {run} makes each run's table new."""
    run = str(next(_RUNS) % NEW_TABLES)
    command = [str(word).replace("{run}", run) for word in command]
    env = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    began = time.perf_counter()
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    process = subprocess.Popen(list(map(str, command)), env=env | environment, **quiet)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode not in ((2,) if "--mistyped" in command else (0, 3)):  # 3: a check failed
        raise SystemExit(f"{command} exited with {process.returncode}")
    return time.perf_counter() - began, usage.ru_maxrss / (
        2**20 if sys.platform == "darwin" else 2**10
    )


def warm(command: Command, repeats: int) -> tuple[float, float]:
    first = once(command)
    # A long run is not repeated, unless compiling could have taken much of it.
    long = 200 if any("hiv" in str(word) for word in command) else 30
    runs = [first if first[0] > long else once(command)]
    runs += [once(command) for _ in range(repeats - 1 if runs[0][0] < 30 else 0)]
    return statistics.median(seconds for seconds, _ in runs), max(memory for _, memory in runs)


def convergence(command: Command) -> str:
    result = json.loads(subprocess.check_output(list(map(str, command))))
    return next(check["message"] for check in result["checks"] if check["name"] == "convergence")


def comparisons(shared: Path, folder: Path) -> dict[str, tuple[Command, Command | None, str]]:
    dutch, japan = shared / "data/netherlands_tuberculin.csv", shared / "figures/japan_hiv_aids.csv"
    survey, pandas = [*ESTIMATE, "survey"], [sys.executable, "-c", "import pandas"]

    def districts(count: int) -> Command:
        by = ["--by", "district", *LIKELIHOOD, "--method", "bayes", "--json"]
        return [*survey, folder / f"districts{count}.csv", *by]

    def people(count: int) -> Command:
        return [*survey, folder / f"people{count}.csv", *LIKELIHOOD, "--json"]

    def deaths(kind: str) -> Command:
        return [*ESTIMATE, "mortality", folder / f"{kind}.csv", "--to", 2030, "--json"]

    default, okinawa = [*survey, dutch, "--json"], [*survey, "example:okinawa_1968"]
    hiv_script = [sys.executable, shared / "baselines/hiv_pymc.py", japan, 2022]
    by_age = ["example:japan_tb_mortality_by_age", "--by", "sex", "--country", "JP", "--to", 1990]
    plan = "--risk 0.01 --decline 0.05 --ages 6:14 --clusters 30 --cluster-size 200".split()  # noqa: SIM905
    return {
        "Dutch survey / baseline script": (
            [*survey, dutch, "--json"],
            [sys.executable, shared / "baselines/survey_pymc.py", dutch],
            "0.4",
        ),
        HIV: (
            [*ESTIMATE, "hiv", japan, "--method", "bayes", "--json"],
            hiv_script,
            "0.25",
        ),
        "Random walk on a new table / baseline script": (
            [*survey, folder / "chagas{run}.csv", "--curve", "random-walk", "--json"],
            [
                sys.executable,
                shared / "baselines/random_walk_pymc.py",
                shared / "data/colombia_chagas.csv",
            ],
            "0.5; the aim is 0.2",
        ),
        **{
            f"Curve {name} / default survey": (
                [*survey, dutch, "--curve", name, *more, "--json"],
                default,
                "5",
            )
            for name, more in CURVES.items()
        },
        "Pooling 30 new districts / default survey": (
            [*survey, folder / "pooled{run}.csv", "--by", "district", "--pool", "--json"],
            default,
            "5",
        ),
        "Mortality with an odd year / without": (deaths("odd"), deaths("even"), "1.5"),
        "Okinawa with a country and a folder / without": (
            [*okinawa, "--country", "JP", "--out", folder / "out{run}"],
            okinawa,
            "2.0",
        ),
        "HIV by all methods / baseline script": (
            [*ESTIMATE, "hiv", japan, "--json"],
            hiv_script,
            "0.15",
        ),
        "Risks of every country, with a folder": (
            [
                *ESTIMATE,
                "risk",
                shared / "data/houben_dodd_points.csv",
                "--country-column",
                "iso3",
                "--out",
                folder / "world{run}",
            ],
            None,
            "180 s",
        ),
        "200 districts / one": (districts(200), districts(1), "15"),
        "--help / import pandas": ([*ESTIMATE, "--help"], pandas, "1"),
        "Mistyped option / import pandas": ([*survey, "--mistyped"], pandas, "1"),
        "Growth: 200 districts / 20": (districts(200), districts(20), ""),
        "Growth: a million persons / 100,000": (people(10**6), people(10**5), "10; 30 s"),
        "A line list of a million rows, summed": (
            [
                *ESTIMATE,
                "incidence",
                folder / "line_list.csv",
                *("--sum", "--country", "Japan", "--to", 2030, "--method", "log-linear"),
            ],
            None,
            "30 s; 1 GB",
        ),
        "Growth: 40,000 draws / 4,000": (
            [*survey, dutch, "--json", "--draws", 40_000],
            [*survey, dutch, "--json"],
            "",
        ),
        "Mortality: two series by age": ([*ESTIMATE, "mortality", *by_age], None, "60 s"),
        "Mortality: 80 series": (
            [*ESTIMATE, "mortality", folder / "series80.csv", "--by", "cause", "--to", 2030],
            None,
            "300 s",
        ),
        "Plan": ([*ESTIMATE, "plan", *plan], None, "60 s"),
        "Reproduce": ([*ESTIMATE, "reproduce"], None, "300 s"),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shared", type=Path, default=Path("../shared"), help="data and baselines")
    parser.add_argument(
        "--only", nargs="*", default=[""], help="rows whose name holds any of these"
    )
    parser.add_argument("--repeats", type=int, default=3)
    given = parser.parse_args()
    print(f"Python {platform.python_version()}, PyMC {version('pymc')}, {os.cpu_count()} cores\n")
    print("| Work / beside | Seconds | Beside | Ratio | Target | Peak MB |\n" + "| --- " * 6 + "|")
    with tempfile.TemporaryDirectory() as scratch:
        # In a process of its own: a child's peak memory starts from its parent's.
        once([sys.executable, "-m", "benchmarks.speed_inputs", scratch, given.shared])
        measured: dict[str, tuple[float, float]] = {}

        def measure(command: Command) -> tuple[float, float]:
            if str(command) not in measured:
                measured[str(command)] = warm(command, given.repeats)
            return measured[str(command)]

        rows = comparisons(given.shared, Path(scratch))
        for name, (work, beside, target) in rows.items():
            if any(text in name for text in given.only):
                seconds, memory = measure(work)
                other = (
                    f"{measure(beside)[0]:.2f} | {seconds / measure(beside)[0]:.2f}"
                    if beside
                    else " | "
                )
                print(f"| {name} | {seconds:.2f} | {other} | {target} | {memory:.0f} |", flush=True)
        for name in list(rows)[:2]:
            title = f"First run, nothing compiled: {name.partition(' /')[0]}"
            if any(text in title.partition(":")[0] for text in given.only):
                seconds, memory = once(
                    rows[name][0], PYTENSOR_FLAGS=f"base_compiledir={scratch}/cold"
                )
                print(f"| {title} | {seconds:.2f} |  |  |  | {memory:.0f} |", flush=True)
        if any(text in HIV for text in given.only):
            print(f"\nHIV: {convergence(rows[HIV][0])}")


if __name__ == "__main__":
    main()
