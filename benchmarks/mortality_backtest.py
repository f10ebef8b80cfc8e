"""Forecast real series of deaths and cases, and score our intervals beside two standard methods'.

Usage: python -m benchmarks.mortality_backtest ../shared/data [--no-damping] [--no-long-tails]

Scores are on the log scale, where a count of zero is taken as half an event. Each set of
more_forecast_trials.csv is also scored by halves: the model was chosen on the first, which has
every other series in the order of their names, and confirmed on the second.
"""

import sys
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.stats import t as student
from statsmodels.tsa.exponential_smoothing.ets import ETSModel

from estimation.mortality.fitting import methods
from estimation.mortality.methods import BAYES
from estimation.mortality.model.series import PER, Series
from estimation.mortality.options import MortalityOptions
from estimation.mortality.plausible import witness
from estimation.mortality.study import read_study
from estimation.results.findings import Findings

JAPAN = {
    "Japan, from 1950, 1955...": range(1950, 1991, 5),
    "Japan, from 1952, 1957...": range(1952, 1988, 5),
}
LIMITS = ["lower", "estimate", "upper"]
LEVEL = 0.95
PENALTY = 2 / (1 - LEVEL)  # for each unit by which an interval misses


class Trial(NamedTuple):
    """`known` has the rows to fit, and `later` those to forecast, of one or more `series`."""

    name: str
    known: pd.DataFrame
    later: pd.DataFrame


def trials(folder: Path) -> Iterator[Trial]:
    who = pd.read_csv(folder / "who_forecast_trials.csv").rename(columns={"country": "series"})
    more = pd.read_csv(folder / "more_forecast_trials.csv")
    more["half"] = more.groupby("set").series.transform(_half)
    listed = pd.concat([who, more], ignore_index=True).rename(columns={"count": "deaths"})
    for name, rows in listed.groupby("set", sort=False):
        measures = ["deaths", "population"] if rows.deaths.notna().any() else ["rate"]
        known = rows.loc[rows.use == "fit", ["series", "year", *measures]]
        later = rows[rows.use == "target"]
        least = (PER * 0.5 / later.population).fillna(0)
        rate = later.rate.fillna(PER * later.deaths / later.population)
        yield Trial(str(name), known, later.assign(rate=rate, least=least))
    yield fresh_epidemics(folder)

    japan = pd.read_csv(folder / "japan_mortality_by_cause.csv").dropna(subset="rate")
    japan = japan.assign(series=japan.cause + " " + japan.sex)[["series", "year", "rate"]]
    for name, starts in JAPAN.items():
        for start in starts:
            later = japan[japan.year == start + 27].assign(least=0, half=np.nan)
            yield Trial(name, japan[japan.year.between(start, start + 14)], later)


def fresh_epidemics(folder: Path) -> Trial:
    """Twenty further countries each for measles and pertussis, fitted up to 2004.

    None is in more_forecast_trials.csv. As there, the population is held constant.
    """
    used = " ".join(pd.read_csv(folder / "more_forecast_trials.csv").series.unique())
    years = [str(year) for year in range(1990, 2015)]
    drawn = []
    for disease in ("Measles", "Pertussis"):
        wide = pd.read_excel(folder / "who_vaccine_preventable.xls", disease).rename(columns=str)
        is_used = wide.Cname.map(used.__contains__) | wide.ISO_code.map(used.__contains__)
        wide = wide[~is_used].dropna(subset=years)
        wide = wide[wide[years[:15]].median(axis=1) >= 20].sample(20, random_state=0)
        drawn.append(wide.assign(series=wide.Cname + f" {disease}").melt("series", years, "year"))
    rows = pd.concat(drawn).astype({"year": int}).rename(columns={"value": "deaths"})
    rows["population"] = 1e8
    later = rows[rows.year.isin([2005, 2009, 2014])]
    later = later.assign(rate=PER * later.deaths / 1e8, least=PER * 0.5 / 1e8, half=np.nan)
    return Trial("Measles and pertussis, drawn afresh", rows[rows.year <= 2004], later)


def _half(names: pd.Series) -> pd.Series:
    return (names.rank(method="dense") % 2).map({1: "chosen on", 0: "confirmed on"})


def with_drift(logs: np.ndarray, ahead: np.ndarray) -> np.ndarray:
    """A random walk's lower limits, estimates and upper limits, for so many years ahead."""
    steps = np.diff(logs)
    centre = logs[-1] + ahead * steps.mean()
    error = steps.std(ddof=1) * np.sqrt(ahead + ahead**2 / len(steps))
    margin = student.ppf((1 + LEVEL) / 2, len(steps) - 1) * error
    return np.array([centre - margin, centre, centre + margin])


def damped_smoothing(logs: np.ndarray, ahead: np.ndarray) -> np.ndarray:
    with warnings.catch_warnings(action="ignore"):
        fit = ETSModel(pd.Series(logs), trend="add", damped_trend=True).fit(disp=False)
        found = fit.get_prediction(len(logs), len(logs) + ahead.max() - 1).summary_frame()
    return found[["pi_lower", "mean", "pi_upper"]].to_numpy()[ahead - 1].T


def _logs(series: Series) -> np.ndarray:
    if series.counted:
        return np.log(PER * np.maximum(series.deaths, 0.5) / series.people)[:, 0]
    return np.log(series.crude)


def forecasts(trial: Trial, **options: Any) -> pd.DataFrame:
    """Log rates and their `truth`, with a row for each series, year and method."""
    to = int(trial.later.year.max())
    asked = MortalityOptions(data=trial.known, to=to, by=["series"], **options)
    study = read_study(asked, Findings(LEVEL))
    found = []
    for group, series in study.groups.items():
        later = trial.later[trial.later.series == group.cells["series"]]
        if later.empty:
            continue
        rng = study.plan.settings.rng(group, "bayes")
        outcome = methods.run(BAYES, series.fitted, series.future, study.plan, rng)
        rates = outcome.crude.observed.interval(LEVEL)
        years = series.future.years
        ahead = (later.year.to_numpy() - years[0]).astype(int)
        by_method = {
            "bayes": rates[:, np.searchsorted(years, later.year)],
            "with_drift": np.exp(with_drift(_logs(series.fitted), ahead)),
            "damped_smoothing": np.exp(damped_smoothing(_logs(series.fitted), ahead)),
        }
        crude = witness(series.fitted, years[1])
        implausible = crude is not None and not crude.allows(rates[0, 1], rates[2, 1])

        rows = later[["series", "year", "half"]].assign(set=trial.name, implausible=implausible)
        least = later.least.to_numpy()
        rows["truth"] = np.log(np.maximum(later.rate, least))
        for method, limits in by_method.items():
            logs = dict(zip(LIMITS, np.log(np.maximum(limits, least)), strict=True))
            found.append(rows.assign(method=method, **logs))
    return pd.concat(found, ignore_index=True)


def scores(found: pd.DataFrame, by: tuple[str, ...] = ("set", "method")) -> pd.DataFrame:
    miss = (found.lower - found.truth).clip(lower=0) + (found.truth - found.upper).clip(lower=0)
    each = {
        "coverage": miss < 1e-9,
        "absolute log error": (found.estimate - found.truth).abs(),
        "width": found.upper - found.lower,
        "interval score": found.upper - found.lower + PENALTY * miss,
    }
    grouped = pd.DataFrame(each).groupby([found[name] for name in by])
    return grouped.mean().assign(forecasts=grouped.size())


def main() -> None:
    options = {
        "damping": "--no-damping" not in sys.argv,
        "long_tails": "--no-long-tails" not in sys.argv,
    }
    by_trial = [forecasts(trial, **options) for trial in trials(Path(sys.argv[1]))]
    found = pd.concat(by_trial, ignore_index=True)
    print(scores(found).round(3).to_string())
    print(scores(found[found.method == "bayes"], ("set", "half")).round(3).to_string())
    fits = pd.concat(rows.drop_duplicates("series") for rows in by_trial)
    print(f"The check plausible failed in {fits.implausible.sum()} of {len(fits)} fits.")


if __name__ == "__main__":
    main()
