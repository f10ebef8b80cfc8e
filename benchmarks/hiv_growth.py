"""Score `tanaka-bayes` on simulated epidemics, then back-test it on Japan.

Each SCALE is a further prior for `slope_wander` to score beside the default.

Usage: python -m benchmarks.hiv_growth [SCALE ...]
"""

import sys

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from benchmarks.calibration.hiv import SHAPES, epidemic
from estimation import estimate_hiv

RUNS = 90


def trial(data: pd.DataFrame | str, through: int, **options: object) -> pd.Series:
    result = estimate_hiv(data, through=through, methods=["tanaka", "tanaka-bayes"], **options)
    rows = result.estimates.query("year == @through").set_index(["method", "quantity"])
    found = rows.loc["tanaka-bayes", "infected"][["estimate", "lower", "upper"]].astype(float)
    found["truth"] = rows.estimate["tanaka", "infected_in_hindsight"]
    found["tanaka"] = rows.estimate["tanaka", "infected"]
    return found


def scores(trials: list[pd.Series]) -> dict[str, float]:
    logs = np.log(pd.DataFrame(trials))
    miss = (logs.lower - logs.truth).clip(lower=0) + (logs.truth - logs.upper).clip(lower=0)
    width = logs.upper - logs.lower
    return {
        "coverage": (miss == 0).mean(),
        "width": width.mean(),
        "score": (width + 40 * miss).mean(),
    }


def main() -> None:
    shapes = list(SHAPES)
    series = [(epidemic(shapes[run % 3], run), 2000 + run % 20) for run in range(RUNS)]
    priors = [{"slope_wander": scale} for scale in map(float, sys.argv[1:])]
    found = {
        str(own or "the default"): scores(
            Parallel(-1)(delayed(trial)(*one, priors=own, draws=1000) for one in series)
        )
        for own in ({}, {"growth": 0.2}, *priors)
    }
    print(f"Simulated epidemics, by the prior\n{pd.DataFrame(found).T.round(3)}\n")
    japan = {year: trial("example:japan_hiv_aids", year) for year in range(1995, 2013)}
    print(f"Japan\n{pd.DataFrame(japan).T.round()}\n{scores(list(japan.values()))}")


if __name__ == "__main__":
    main()
