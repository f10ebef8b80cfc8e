"""Forecast real series of deaths and cases, and score our intervals beside two standard methods'.

Usage: python -m benchmarks.mortality_backtest ../shared/data [--no-damping]
"""

import sys
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import t as student
from statsmodels.tsa.exponential_smoothing.ets import ETSModel

from estimation import forecast_mortality

JAPAN = {
    "Japan, from 1950, 1955...": range(1950, 1991, 5),
    "Japan, from 1952, 1957...": range(1952, 1988, 5),
}
LIMITS = ["estimate", "lower", "upper"]


def trials(folder: Path) -> Iterator[tuple[str, pd.DataFrame, pd.Series, int]]:
    """A set's name, the rows to fit by `series`, the rate that followed for each, and its year."""
    who = pd.read_csv(folder / "who_forecast_trials.csv")
    who = who.rename(columns={"country": "series", "count": "deaths"})
    for name, rows in who.groupby("set"):
        later = rows[rows.use == "target"].set_index("series")
        known = rows.loc[rows.use == "fit", ["series", "year", "deaths", "population"]]
        yield str(name), known, 1e5 * later.deaths / later.population, later.year.max()
    japan = pd.read_csv(folder / "japan_mortality_by_cause.csv").dropna(subset="rate")
    japan = japan.assign(series=japan.cause + " " + japan.sex)[["series", "year", "rate"]]
    for name, starts in JAPAN.items():
        for start in starts:
            later = japan[japan.year == start + 27].set_index("series").rate
            yield name, japan[japan.year.between(start, start + 14)], later, start + 27


def with_drift(logs: pd.Series, ahead: int) -> list[float]:
    steps = logs.diff().dropna()
    centre = logs.iloc[-1] + ahead * steps.mean()
    half = student.ppf(0.975, len(steps) - 1) * steps.std() * np.sqrt(ahead + ahead**2 / len(steps))
    return [centre, centre - half, centre + half]


def damped_smoothing(logs: pd.Series, ahead: int) -> list[float]:
    with warnings.catch_warnings(action="ignore"):
        fit = ETSModel(logs.reset_index(drop=True), trend="add", damped_trend=True).fit(disp=False)
        found = fit.get_prediction(len(logs), len(logs) + ahead - 1).summary_frame()
    return found[["mean", "pi_lower", "pi_upper"]].iloc[-1].tolist()


def forecasts(known: pd.DataFrame, to: int, damping: bool = True) -> pd.DataFrame:
    """Log rates, with a row for each series and method."""
    ours = forecast_mortality(known, to=to, by=["series"], backtest=False, damping=damping)
    found = ours.estimates.query("quantity == 'rate' and year == @to")
    rows = [
        (r.group, r.method, *np.log([r.estimate, r.lower, r.upper])) for r in found.itertuples()
    ]
    for group, own in ours.tables["observed"].groupby("group"):
        for other in (with_drift, damped_smoothing):
            rows.append((group, other.__name__, *other(np.log(own.rate), to - int(own.year.max()))))
    table = pd.DataFrame(rows, columns=["series", "method", *LIMITS])
    return table.assign(series=table.series.str.removeprefix("series="))


def scores(found: pd.DataFrame) -> pd.DataFrame:
    miss = (found.lower - found.truth).clip(lower=0) + (found.truth - found.upper).clip(lower=0)
    each = {
        "coverage": miss == 0,
        "absolute log error": (found.estimate - found.truth).abs(),
        "interval score": found.upper - found.lower + 40 * miss,
    }
    grouped = pd.DataFrame(each).groupby([found.set, found.method])
    return grouped.mean().assign(forecasts=grouped.size())


def main() -> None:
    found = []
    for name, known, later, to in trials(Path(sys.argv[1])):
        own = forecasts(known, to, "--no-damping" not in sys.argv)
        found.append(own.assign(set=name, truth=np.log(own.series.map(later))))
    print(scores(pd.concat(found, ignore_index=True)).round(3).to_string())


if __name__ == "__main__":
    main()
