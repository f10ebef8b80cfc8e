"""Run the study, or the rest of it, and rewrite its tables and figure in docs/.

Each finished run is a line in the cache, so an interrupted study resumes. After a change to a
model, delete the cache and give --first-seed a value that was never used.
"""

import argparse
import json
import zlib
from pathlib import Path

import pandas as pd
from joblib import Parallel, delayed
from rich.progress import track
from threadpoolctl import threadpool_limits

from benchmarks.calibration import (
    choice,
    curves,
    faults,
    hiv,
    hiv_forms,
    mortality,
    ranks,
    risks,
    summary,
    surveys,
    titres,
    trends,
    tuberculin,
)

_MODULES = (
    surveys,
    choice,
    tuberculin,
    titres,
    curves,
    faults,
    risks,
    trends,
    mortality,
    ranks,
    hiv,
    hiv_forms,
)
CELLS = {cell.name: cell for module in _MODULES for cell in module.CELLS}


def run_one(name: str, number: int) -> dict[str, object]:
    seed = zlib.crc32(f"{name} {number}".encode())
    with threadpool_limits(1):
        return {"cell": name, "run": number, "records": CELLS[name].run(seed)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--only",
        nargs="*",
        default=[""],
        help="run, and rewrite, the cells whose name holds any of these",
    )
    parser.add_argument("--runs", type=int, help="at most this many runs a cell; prints only")
    parser.add_argument("--first-seed", type=int, default=30_000)
    parser.add_argument("--jobs", type=int, default=-1)
    parser.add_argument("--cache", type=Path, default=Path("out/calibration.jsonl"))
    given = parser.parse_args()
    wanted = [
        (name, given.first_seed + number)
        for name, cell in CELLS.items()
        if any(text in name for text in given.only)
        for number in range(min(cell.runs, given.runs or cell.runs))
    ]
    given.cache.parent.mkdir(parents=True, exist_ok=True)
    with given.cache.open("a+") as cache:
        cache.seek(0)
        whole = [json.loads(line) for line in cache if line.endswith("]}\n")]
        done = {(entry["cell"], entry["run"]): entry for entry in whole}
        left = [key for key in wanted if key not in done]
        cache.write("\n")  # ends a line that an interruption cut short
        pool = Parallel(given.jobs, return_as="generator_unordered")
        for entry in track(pool(delayed(run_one)(*key) for key in left), "Simulating", len(left)):
            done[entry["cell"], entry["run"]] = entry
            print(json.dumps(entry), file=cache, flush=True)
    records = pd.DataFrame(
        {"cell": name, "kind": CELLS[name].kind, **record}
        for name, number in wanted
        for record in done[name, number]["records"]
    )
    tables = summary.tables(records)
    print(*map(summary.markdown, tables.values()), sep="\n\n")
    if not given.runs:
        summary.publish(tables, list(CELLS), Path("docs"))


if __name__ == "__main__":
    main()
