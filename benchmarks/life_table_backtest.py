"""Forecast national life tables ten years on, from 30 years, by sex, beside a random walk.

Usage: python -m benchmarks.life_table_backtest ../shared/data

The priors for life tables were chosen on the fits that end in 1998, and confirmed on the others.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.mortality_backtest import LEVEL, LIMITS, scores, with_drift
from estimation.mortality.fitting import methods
from estimation.mortality.methods import BAYES
from estimation.mortality.options import MortalityOptions
from estimation.mortality.study import read_study
from estimation.results.findings import Findings

TABLES = {
    "hmd_estonia_deaths.txt": "hmd_estonia_exposures.txt",
    "jmd_japan_deaths.txt.xz": "jmd_japan_exposures.txt.xz",
    "hmd_spain_rates.txt.xz": None,
}
LAST_YEARS = (1988, 1998, 2008)
YEARS = 30
AHEAD = 10


def forecasts(file: Path, exposures: Path | None, last: int, long_tails: bool) -> list[dict]:
    """The log rate at all ages, for each sex."""
    options = MortalityOptions(
        data=file,
        population=exposures,
        fit=f"{last - YEARS + 1}:{last}",
        to=last + AHEAD,
        where=["sex!=Total"],
        draws=1000,
        long_tails=long_tails,
    )
    study = read_study(options, Findings(LEVEL))
    found = []
    for group, series in study.groups.items():
        rng = study.plan.settings.rng(group, "bayes")
        outcome = methods.run(BAYES, series.fitted, series.future, study.plan, rng)
        ours = np.log(outcome.crude.observed.interval(LEVEL)[:, -1])
        by_method = {"bayes" if long_tails else "bayes --no-long-tails": ours}
        if long_tails:
            walk = with_drift(np.log(series.fitted.crude), np.array([AHEAD]))
            by_method["with_drift"] = walk[:, 0]
        truth = np.log(series.every.crude[series.every.years == last + AHEAD].item())
        for method, logs in by_method.items():
            row = {"set": f"to {last}", "method": method, "truth": truth}
            found.append(row | dict(zip(LIMITS, logs, strict=True)))
    return found


def main() -> None:
    folder = Path(sys.argv[1])
    found = []
    for file, exposures in TABLES.items():
        population = folder / exposures if exposures else None
        for last in LAST_YEARS:
            for long_tails in (True, False):
                found += forecasts(folder / file, population, last, long_tails)
    print(scores(pd.DataFrame(found)).round(3).to_string())
    print(scores(pd.DataFrame(found), ("method",)).round(3).to_string())


if __name__ == "__main__":
    main()
