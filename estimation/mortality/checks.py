"""Refit on earlier years, and forecast years whose rates are known."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import betainc

from estimation.errors import NotApplicable
from estimation.inference.diagnostics import convergence_status
from estimation.inference.intervals import quantiles
from estimation.mortality.fitting import cohort, methods
from estimation.mortality.model.series import Series
from estimation.mortality.plan import Plan
from estimation.mortality.reading import FEWEST_YEARS
from estimation.results.findings import Findings

_MOST_ORIGINS = 3
_DRAWS = 1000
_RARE = 0.05  # the binomial chance of so many misses, under which they are too many


def _origins(years: np.ndarray, horizon: float) -> np.ndarray:
    """Last years to fit: at least half the data, and as far back as the forecast looks ahead."""
    possible = years[max(FEWEST_YEARS, (len(years) + 1) // 2) - 1 : -1]
    far_enough = possible[possible <= years[-1] - horizon]
    possible = far_enough if len(far_enough) >= _MOST_ORIGINS else possible[: _MOST_ORIGINS * 2 - 1]
    picks = np.linspace(0, len(possible) - 1, min(len(possible), _MOST_ORIGINS))
    return possible[picks.round().astype(int)]


def add_backtest(findings: Findings, series: Series, method: str, plan: Plan) -> None:
    horizon = max(plan.to - series.years[-1], np.diff(series.years).max())
    origins = _origins(series.years, horizon)
    if not len(origins):
        findings.assume(f"There is no back-test: it needs more than {FEWEST_YEARS} years.")
        return
    quick = replace(plan, settings=replace(plan.settings, draws=_DRAWS), windows=cohort.Windows())
    runs = [_trial(findings, method, series, origin, horizon, quick) for origin in origins]
    if not (made := [trial for trial in runs if trial is not None]):
        return
    rows = pd.concat(made).dropna(subset="observed")
    if (shocked := rows.year.isin(plan.shocks_in(series.years))).any():
        findings.assume(
            "The back-test leaves out the years of a shock, which nothing could foresee."
        )
        rows = rows[~shocked]
    if rows.empty:
        return
    findings.table("backtest", rows)
    covered = (rows.lower <= rows.observed) & (rows.observed <= rows.upper)
    positive = rows[(rows.observed > 0) & (rows.estimate > 0)]
    error = np.log(positive.estimate / positive.observed).abs().mean()
    findings.add("backtest_error", method, error)
    findings.add("backtest_coverage", method, covered.mean())
    if method == "bayes":
        message = f"Its intervals held {covered.sum()} of {len(rows)} rates in the back-test."
        # Forecasts of one year from several origins are little more than one trial.
        trials = rows.year.nunique()
        missed = trials * (1 - covered.mean())
        if missed and betainc(missed, trials - missed + 1, 1 - findings.level) < _RARE:
            advice = " This series has turned more sharply than the model expects."
            findings.check("backtest", "warn", message + advice, method)
        else:
            findings.check("backtest", "pass", message, method)


def _trial(
    findings: Findings,
    method: str,
    series: Series,
    origin: float,
    horizon: float,
    plan: Plan,
) -> pd.DataFrame | None:
    known = series.during((series.years >= origin) & (series.years <= origin + horizon))
    rng = plan.settings.rng(findings.group, method, origin)
    try:
        outcome = methods.run(method, series.during(series.years <= origin), known, plan, rng)
    except NotApplicable:
        return None
    if outcome.fit is not None and convergence_status(outcome.fit.lead.posterior) == "fail":
        message = f"The fit up to {origin:g} did not converge, and is not in the back-test."
        findings.check("backtest", "warn", message, method)
        return None
    crude = outcome.crude
    lower, median, upper = quantiles(crude.observed, findings.level)
    estimate = median if crude.point is None else crude.point
    columns = {"year": known.years, "observed": known.crude, "estimate": estimate}
    return pd.DataFrame(
        {"method": method, "origin": origin, **columns, "lower": lower, "upper": upper}
    )[1:]
