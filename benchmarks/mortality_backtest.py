"""Forecast real death rates 13 years ahead from 15, by cause and sex, and score the intervals.

Usage: python -m benchmarks.mortality_backtest ../shared/data/japan_mortality_by_cause.csv
"""

import sys
import time

import numpy as np
import pandas as pd

from estimation import forecast_mortality

WINDOWS = {
    "1950, 1955, ..., 1990": range(1950, 1991, 5),
    "1952, 1957, ..., 1987": range(1952, 1988, 5),
}


def score(table: pd.DataFrame, starts: range, methods: list[str]) -> pd.DataFrame:
    rows = []
    for start in starts:
        to = start + 27
        result = forecast_mortality(
            table[["cause", "sex", "year", "rate"]],
            to=to,
            fit=f"{start}:{start + 14}",
            by=["cause", "sex"],
            methods=methods,
            backtest=False,
        )
        forecasts = result.estimates.query("quantity == 'rate' and year == @to")
        rows.append(forecasts.merge(result.tables["observed"].query("year == @to"), on="group"))
    found = pd.concat(rows)
    logs = np.log(found[["estimate", "lower", "upper", "rate"]])
    miss = (logs.lower - logs.rate).clip(lower=0) + (logs.rate - logs.upper).clip(lower=0)
    scores = {
        "coverage": miss == 0,
        "absolute log error": (logs.estimate - logs.rate).abs(),
        "interval score": logs.upper - logs.lower + 40 * miss,
    }
    by_method = pd.DataFrame(scores).groupby(found.method.to_numpy())
    return by_method.mean().assign(forecasts=by_method.size())


def main() -> None:
    table = pd.read_csv(sys.argv[1])
    for name, starts in WINDOWS.items():
        began = time.perf_counter()
        scores = score(table, starts, ["log-linear", "bayes"]).round(3)
        print(f"Fitted from {name} ({time.perf_counter() - began:.0f} s)\n{scores}\n")


if __name__ == "__main__":
    main()
