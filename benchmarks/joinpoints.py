"""Time the joinpoints of the NCI's 27 series beside R's `segmented`, and those of a long series.

Usage: python -m benchmarks.joinpoints ../shared
R needs the package segmented, which Debian has as r-cran-segmented. Neither time includes start-up.
"""

import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd

from estimation.mortality.fitting.joinpoint import Points, fit_joinpoints

IN_R = """
suppressMessages(library(segmented))
rates <- read.csv2(commandArgs(TRUE)[1], dec = ".")
took <- system.time(for (one in split(rates, rates[c("opioid_type", "race")])) {
  line <- lm(log(std_rate) ~ year, one, weights = (std_rate / Standard.Error)^2)
  selgmented(line, ~year, Kmax = 3, type = "bic", msg = FALSE)
})
cat("", took[["elapsed"]], sep = "\\n")
"""


def nci_series(file: Path) -> dict[tuple[str, str], Points]:
    rates = pd.read_csv(file, sep=";")
    series = {}
    for (kind, race), one in rates.groupby(["opioid_type", "race"]):
        weights = (one.std_rate / one["Standard Error"]) ** 2
        columns = (one.year, np.log(one.std_rate), weights)
        series[kind, race] = Points(*(column.to_numpy(float) for column in columns))
    return series


def seconds_for(series: list[Points]) -> float:
    """With the choice of the number of bends, and every interval."""
    start = time.perf_counter()
    for points in series:
        fit = fit_joinpoints(points)
        fit.segment_changes(0.95)
        fit.average_change(0.95)
        fit.turning_years(0.95)
    return time.perf_counter() - start


def main() -> None:
    file = Path(sys.argv[1]) / "data" / "joinpoint_opioids.txt"
    print(f"27 series: {seconds_for(list(nci_series(file).values())):.2f} s")
    if shutil.which("Rscript"):
        in_r = subprocess.run(
            ["Rscript", "-e", IN_R, file], capture_output=True, text=True, check=True
        )
        print(f"The same by segmented: {float(in_r.stdout.split()[-1]):.2f} s")
    years = np.arange(1950.0, 2020)
    logs = 0.3 * np.sin(years / 4) + np.random.default_rng(0).normal(0, 0.03, len(years))
    print(f"70 years, up to five turns: {seconds_for([Points(years, logs, np.ones(70))]):.2f} s")


if __name__ == "__main__":
    main()
