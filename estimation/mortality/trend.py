"""What a series has done so far: its segments, its turns, and the trend that it has now."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce
from itertools import pairwise

import numpy as np
import pandas as pd

from estimation.errors import NotApplicable
from estimation.inference.estimate import Estimate
from estimation.messages import Message, flag
from estimation.mortality.fitting.bayes import screen_series
from estimation.mortality.fitting.current_trend import MOST_YEARS, current_trend
from estimation.mortality.fitting.joinpoint import Points, fit_joinpoints, room_for_bends
from estimation.mortality.methods import BAYES, JOINPOINT
from estimation.mortality.model.series import PER, Series
from estimation.mortality.plan import Plan
from estimation.mortality.reading import FEWEST_YEARS
from estimation.results.findings import Findings
from estimation.results.fits import Fitted

# These are our judgement.
_LARGE_SHORTFALL = 0.65  # of what the neighbouring year and the usual change suggest
_BEYOND_USUAL = 5  # SDs of the other years' changes
_FEWEST_TO_JUDGE = 6  # years, from which an end can be called short
_NEARBY_YEARS = 5  # whose median variance stands for a year's own, which follows its luck
_SD_PER_MEDIAN = 1.4826  # of a normal's absolute deviations


@dataclass(frozen=True)
class Logs:
    """The log rates that a trend is fitted to, and their sampling variances if those are known."""

    years: np.ndarray
    logs: np.ndarray
    variances: np.ndarray | None

    def only(self, kept: np.ndarray | slice) -> "Logs":
        variances = None if self.variances is None else self.variances[kept]
        return Logs(self.years[kept], self.logs[kept], variances)

    @property
    def points(self) -> Points:
        weights = np.ones(len(self.years)) if self.variances is None else 1 / self.variances
        return Points(self.years, self.logs, weights)


def _age_weights(series: Series, plan: Plan) -> np.ndarray:
    if not series.by_age:
        return np.ones(1)
    assert plan.standard is not None
    people = plan.standard.in_bands(series.years[:1], series.bands)[0]
    return people / people.sum()


def _every_log(series: Series, plan: Plan) -> Logs:
    """With ages, the rate is the standardised one. A year without events gets half of one."""
    weights = _age_weights(series, plan)
    rate = series.rate
    variances = None
    if series.counted:
        counts = np.mean(series.count_limits, axis=0)
        counts = np.where(counts.sum(axis=1, keepdims=True) == 0, 0.5 / len(weights), counts)
        rate = np.where(np.isfinite(counts), PER * counts / series.people, rate)
        variances = (rate * PER / series.people) @ weights**2
    if series.errors is not None and np.isfinite(series.errors[rate > 0]).all():
        stated = (np.nan_to_num(series.errors) * rate) ** 2 @ weights**2
        variances = stated if variances is None else np.where(stated > 0, stated, variances)
    values = rate @ weights
    is_known = values > 0
    if variances is not None:
        variances = variances[is_known] / values[is_known] ** 2
    if variances is not None and not np.isfinite(variances).all():
        variances = None
    return Logs(series.years[is_known], np.log(values[is_known]), variances)


def _short_ends(every: Logs) -> dict[float, float]:
    """A first or last year that is far under the rest, with the share of the usual that it has."""
    if len(every.years) < _FEWEST_TO_JUDGE:
        return {}
    changes = np.diff(every.logs)
    usual = np.median(changes[1:-1])
    scatter = _SD_PER_MEDIAN * np.median(np.abs(changes[1:-1] - usual))
    short = {}
    for end, inner, gap in ((0, 1, usual - changes[0]), (-1, -2, changes[-1] - usual)):
        sampling = 0 if every.variances is None else np.sqrt(2 * every.variances[inner])
        is_next_year = abs(every.years[end] - every.years[inner]) == 1
        if is_next_year and gap < min(
            np.log(_LARGE_SHORTFALL), -_BEYOND_USUAL * max(scatter, sampling)
        ):
            short[every.years[end]] = float(np.exp(gap))
    return short


def observed_logs(series: Series, plan: Plan) -> Logs:
    """Without the years of a shock, or an end that seems incomplete, if enough years are left."""
    every = _every_log(series, plan)
    if plan.options.no_shock:
        return every
    is_aside = np.isin(every.years, [*plan.shocks_in(series.years), *_short_ends(every)])
    return every.only(~is_aside) if (~is_aside).sum() >= FEWEST_YEARS else every


def add_trend(findings: Findings, series: Series, plan: Plan) -> None:
    every = _every_log(series, plan)
    used = observed_logs(series, plan)
    _warn_of_short_ends(findings, series, every)
    with findings.guarding(JOINPOINT.name):
        if len(used.years) < FEWEST_YEARS:
            raise NotApplicable(f"it needs {FEWEST_YEARS} years with a {series.noun} over zero")
        if not series.counted and (series.rate @ _age_weights(series, plan) == 0).any():
            raise NotApplicable(
                "it takes logarithms, and some rates are zero", "Give the counts, or a population."
            )
        fitted = _add_joinpoints(findings, used, plan)
        is_listed = np.isin(series.years, every.years)
        columns = {
            "year": every.years,
            "rate": series.crude[is_listed],
            "value": np.exp(every.logs),
            "fitted": np.exp(np.interp(every.years, used.years, fitted, np.nan, np.nan)),
            "used": np.isin(every.years, used.years),
            "standardised": series.by_age,
        }
        findings.table("trend", columns)
        if plan.wants(BAYES) or plan.wants(JOINPOINT):
            _add_current_trend(findings, series, used, plan)


def _warn_of_short_ends(findings: Findings, series: Series, every: Logs) -> None:
    for year, share in _short_ends(every).items():
        is_last = year == every.years[-1]
        finding = (
            f"The {series.noun} in {year:g} is only {share:.0%} of what the trend suggests, so "
            "that year may be incomplete."
        )
        others = every.years[every.years != year]
        remedy = "To leave it out, give " + flag("--fit", f"{others[0]:g}:{others[-1]:g}") + "."
        if is_last and series.counted:
            remedy += (
                " If you know what share was reported, give "
                + flag("--complete", f"{year:g}:{share:.1f}")
                + " with that share."
            )
        findings.check("incomplete_year", "warn", Message(finding, remedy))
        findings.table("incomplete", {"year": [year], "share": share})


def _add_joinpoints(findings: Findings, used: Logs, plan: Plan) -> np.ndarray:
    """Returns the fitted log rates."""
    method = JOINPOINT.name
    level = findings.level
    bends = plan.options.joinpoints
    if bends is not None and bends > room_for_bends(len(used.years)):
        raise NotApplicable(f"these years have no room for {bends} turns")
    fit = fit_joinpoints(used.points, bends)
    ends = used.years[fit.ends]
    changes = fit.segment_changes(level)
    findings.add("segment_change", method, *changes, since=ends[:-1], year=ends[1:])
    findings.add("turning_year", method, *fit.turning_years(level))
    findings.add("average_change", method, *fit.average_change(level), since=ends[0], year=ends[-1])
    findings.add("current_change", method, *changes[:, -1], since=ends[-2], year=ends[-1])
    names = [f"slope {start:g} to {end:g}" for start, end in pairwise(ends)]
    findings.offer(Fitted(method, covariance=pd.DataFrame(np.diag(fit.errors**2), names, names)))
    weighting = "alike" if used.variances is None else "by their sampling errors"
    findings.assume(
        f"joinpoint weights the years {weighting}. It leaves out a shock's years, and a first or "
        "last year that seems incomplete. A count of zero is taken as half an event, and a "
        "suppressed count as the middle of its range. Its intervals take the turns as known."
    )
    return fit.fitted


def _add_current_trend(findings: Findings, series: Series, used: Logs, plan: Plan) -> None:
    used = used.only(slice(-MOST_YEARS, None))
    departures = []
    if not plan.options.no_shock:
        _, _, screened = screen_series(series.during(np.isin(series.years, used.years)), [], plan)
        departures = screened.departures
    for since in (found.years[0] for found in departures if found.undecided):
        findings.table("undecided", {"since": [since]})
    struck = [year for found in departures if found.kind == "disaster" for year in found.years]
    used = used.only(~np.isin(used.years, struck))
    variances = np.zeros(len(used.years))
    if used.variances is not None:
        variances = pd.Series(used.variances).rolling(_NEARBY_YEARS, 1, center=True).median()
        variances = np.maximum(variances, used.variances / 2)
    found = current_trend(used.years, used.logs, np.asarray(variances), departures)

    turn = found.turning_year(findings.level)
    keys = {"since": used.years[0] if turn is None else turn[0], "year": used.years[-1]}
    findings.report("current_change", "bayes", Estimate(None, np.expm1(found.slopes)), **keys)
    findings.add("probability_rising", "bayes", (found.slopes > 0).mean(), year=used.years[-1])
    if turn is not None:
        findings.add("turning_year", "bayes", *turn)
    findings.assume(
        "The current trend by bayes is the slope in the last year. It is averaged over up to "
        f"three turns in the last {MOST_YEARS} years, a gradual change of slope, and noise that "
        "may carry over from year to year. Odd years and lasting steps are no turns."
    )


def add_trend_of_total(findings: Findings, groups: Sequence[Series], plan: Plan) -> None:
    """The trend of all groups together, in the years that they all have."""
    if len(groups) < 2 or not all(
        each.counted and each.bands == groups[0].bands for each in groups
    ):
        return
    years = reduce(np.intersect1d, (each.years[np.isfinite(each.crude)] for each in groups))
    if len(years) < FEWEST_YEARS:
        findings.notes.append("There is no total, because the groups have too few years in common.")
        return
    parts = [each.during(np.isin(each.years, years)) for each in groups]
    counts = np.sum([each.deaths for each in parts], axis=0)
    people = parts[0].people if parts[0].of_counts else np.sum([each.people for each in parts], 0)
    weights = people / people.sum(axis=1, keepdims=True)
    total = Series(years, parts[0].bands, PER * counts / people, people, weights, counted=True)
    add_trend(findings, replace(total, of_counts=parts[0].of_counts), plan)
    findings.assume(f"The total adds up the {len(groups)} groups, so nobody may be in two of them.")
