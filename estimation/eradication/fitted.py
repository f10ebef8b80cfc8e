"""Carry a fitted risk curve, draw by draw, to the people infected and the eradication year."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from estimation.curves.base import Curve, Window, risk_of
from estimation.curves.fitted import ENOUGH_EVEN_DRAWS, FittedCurve
from estimation.eradication.declines import with_declines
from estimation.eradication.model import eradication_year, infected_share
from estimation.eradication.reading import Decline
from estimation.eradication.scenarios import MOST_LOG_HAZARD, Outlook, Paths, add_scenarios
from estimation.eradication.walks import MOST_PAST_RISK, Past
from estimation.inference.arrays import Values
from estimation.inference.estimate import Estimate
from estimation.limits import HORIZON
from estimation.messages import Message, aside, blank, flag
from estimation.results.checks import Check
from estimation.results.findings import Findings
from estimation.tables.population import OLDEST, Population

_EXACT_AGES = np.arange(OLDEST + 1) + 0.5  # the middle of each year of age
_MOMENT = 0.01  # of a year, over which a slope is measured

# By our judgement, the past before the data matters if it makes any of these differences.
_MOST_UNOBSERVED = 0.5  # of all the years that the population has lived
_YEARS_THAT_MATTER = 2  # in the year of eradication
_LOG_SHARE_THAT_MATTERS = 0.25  # in the logarithm of the share infected


@dataclass(frozen=True)
class Projection:
    """Called with a fit, it adds the rows of every scenario for that group's population.

    Attributes:
        outlooks: Each group's, by its label.
        flat_before: The user's year, before which the risk is flat in every scenario.
        back_to: Otherwise a trend runs back to this year. Without it, it is flat before the data.
        eradicates: False for a curve whose trend is not known: it gives only the people infected.
        declines: From the first of these on, they take the place of the fitted trend.
    """

    outlooks: Mapping[str, Outlook]
    flat_before: float | None
    back_to: float | None = None
    eradicates: bool = True
    declines: Sequence[Decline] = ()

    def __call__(self, fit: FittedCurve, leads: bool, findings: Findings) -> None:
        curve = fit.curve
        if curve._kind.is_outbreak:
            finding = "One outbreak is no trend to carry to eradication."
            findings.check("applicability", "warn", Message(finding, concerns="method"))
            return
        if curve._kind.costly_to_project:
            fit = fit.with_fewer_draws(ENOUGH_EVEN_DRAWS)
        outlook = self.outlooks[findings.group]
        if outlook.at is None:
            outlook = replace(outlook, at=int(curve.window.last))
        outlook = replace(outlook, eradicates=self.eradicates)
        start = self._start_of_trend(curve.window)
        turn = outlook.future.slow_after
        if turn is None:
            turn = max([np.floor(curve.window.last), *(each.year for each in self.declines)])
        findings.record(_overrules_data(curve.window, start, turn))

        years = outlook.years_of_exposure(turn)
        trend = fit.parameters.map(lambda values: self._paths(curve, values, years, start))
        if self.declines:
            count = fit.parameters.count
            trend = with_declines(trend, count, self.declines, years, outlook.settings)
            shown = years >= outlook.years(turn)[1]
            risks = trend.map(lambda paths: risk_of(paths.logs[:, shown]))
            findings.report("risk", fit.method, risks, year=years[shown], scenario="continues")
        past = None
        if self.flat_before is None:
            past = _past(curve, fit.parameters.spread)
        add_scenarios(findings, fit.method, outlook, turn, trend, risk_of, past, curve=curve.name)
        findings.assume(self._describe(start))
        if leads:
            pasts = _two_pasts(fit, outlook, self.declines)
            findings.record(_unobserved_past(fit, outlook, pasts, self.flat_before is not None))

    def _start_of_trend(self, window: Window) -> float:
        if self.flat_before is not None:
            return self.flat_before
        if self.back_to is not None:
            return min(window.first, self.back_to)
        return window.first

    def _paths(self, curve: Curve, values: Values, years: np.ndarray, start: float) -> Paths:
        """The log hazards in `years`, which are flat before `start`."""
        first_data = curve.window.first
        if self.back_to is None or start >= first_data:
            return _flat_before(curve, values, years, start)
        flat = _flat_before(curve, values, years, first_data)
        logs = _past(curve, values).run_back(flat.logs, years, first_data - start)
        return replace(flat, logs=logs)

    def _describe(self, start: float) -> str:
        option = aside("--flat-before")
        if self.flat_before is not None:
            return f"The hazard is held flat before {start:g}" + option + "."
        if self.back_to is not None:
            return (
                "If the trend continues or slows, it also runs back from the first data to "
                f"{self.back_to:g}" + option + ", though never to a risk over "
                f"{MOST_PAST_RISK:.0%}, and is flat before that."
            )
        return (
            f"The hazard is held flat before {start:g}" + option + " if the trend continues or "
            "slows. That is the birth of the oldest cohort surveyed, before which the survey says "
            "nothing."
        )


def outlooks_of(
    populations: Mapping[str, Population],
    outlook: Callable[[Population], Outlook],
    note: Callable[[str], None],
) -> dict[str, Outlook]:
    """Each group's, with a note of those whose people cannot be counted."""
    for group, population in populations.items():
        if not population.counts_group:
            whom = "these groups" if group else population.left_out_name
            note(
                Message(
                    f"The population of {population.name} is not that of {whom}. It gives only the "
                    "mix of ages, so there are shares infected, and no numbers of people.",
                    "For those, give " + blank("--population", "FILE") + " with each one's own.",
                )
            )
    return {group: outlook(population) for group, population in populations.items()}


def _flat_before(curve: Curve, values: Values, years: np.ndarray, start: float) -> Paths:
    # A year's risk comes from the hazard in the middle of that year.
    logs = curve.log_hazard(values, np.maximum(years + 0.5, start))
    return Paths(logs, curve.age_weights(values, _EXACT_AGES))


def _past(curve: Curve, values: Values) -> Past:
    start = curve.window.first
    logs = curve.log_hazard(values, start + np.array([0, _MOMENT]))
    return Past(start, slope=np.diff(logs) / _MOMENT, level=logs[:, :1])


def _overrules_data(window: Window, start: float, turn: float) -> Check | None:
    if start <= window.first + 1 and turn >= np.floor(window.last):
        return None
    options = flag("--flat-before") + " or " + flag("--slow-after")
    message = (
        options + f" replaces the fitted risk within {window.first:g}-{window.last:g}, so the "
        "share infected no longer agrees with the data."
    )
    return Check("eradication", "warn", message)


@dataclass(frozen=True)
class _TwoPasts:
    """The answers if the risk was flat before the data, and if the trend ran all the way back."""

    share_if_flat: float  # infected, at the last data
    share_if_trend: float
    year_if_flat: float  # of eradication, which may be infinite
    year_if_trend: float

    @property
    def year_moves(self) -> bool:
        if np.isinf(self.year_if_flat) and np.isinf(self.year_if_trend):
            return False
        return abs(self.year_if_flat - self.year_if_trend) >= _YEARS_THAT_MATTER

    @property
    def share_stays(self) -> bool:
        ratio = self.share_if_trend / max(self.share_if_flat, 1e-12)
        return abs(np.log(ratio)) < _LOG_SHARE_THAT_MATTERS


def _two_pasts(fit: FittedCurve, outlook: Outlook, declines: Sequence[Decline]) -> _TwoPasts:
    window = fit.curve.window
    years = outlook.years(window.last)
    exposure = outlook.years_of_exposure(window.last)
    flat = _flat_before(fit.curve, fit.centre, exposure, window.first)
    if declines:
        flat = with_declines(Estimate(flat, None), 0, declines, exposure, outlook.settings).centre
    run_back = _past(fit.curve, fit.centre).run_back(flat.logs, exposure, np.inf)

    risks = risk_of(np.minimum(np.vstack([flat.logs, run_back]), MOST_LOG_HAZARD))
    weights = None if flat.weights is None else flat.weights[:1]
    shares = infected_share(risks, outlook.structure(years), weights)
    at_last_data = np.abs(years - window.last).argmin()
    share_if_flat, share_if_trend = shares[:, at_last_data]
    year_if_flat, year_if_trend = eradication_year(shares, years, outlook.future.threshold)
    return _TwoPasts(share_if_flat, share_if_trend, year_if_flat, year_if_trend)


def _share_lived_before(window: Window, outlook: Outlook) -> float:
    """Of the person-years that the people alive at the last data had lived, those before any."""
    structure = outlook.structure(np.array([window.last]))[0]
    years_before = np.maximum(_EXACT_AGES - (window.last - window.first), 0)
    return (structure @ years_before) / (structure @ _EXACT_AGES)


def _unobserved_past(fit: FittedCurve, outlook: Outlook, pasts: _TwoPasts, is_given: bool) -> Check:
    """How much of the population's life precedes the data, and whether the answers turn on it."""
    window = fit.curve.window
    unobserved = _share_lived_before(window, outlook)
    message = (
        f"Of the years that the population had lived by {window.last:g}, {unobserved:.0%} came "
        f"before {window.first:g}, of which the data say nothing. With a flat risk before then, "
        f"{pasts.share_if_flat:.1%} are infected; with the trend run back, "
        f"{pasts.share_if_trend:.1%}."
    )
    year_moves = outlook.eradicates and pasts.year_moves
    if unobserved <= _MOST_UNOBSERVED and pasts.share_stays and not year_moves:
        return Check("unobserved_past", "pass", message)
    if year_moves:
        message += (
            f" Eradication moves from {_when(pasts.year_if_flat)} to {_when(pasts.year_if_trend)}."
        )
    if is_given:
        caution: str = "Every interval takes " + flag("--flat-before") + " as known."
    else:
        caution = "Only predictive allows for that."
    return Check("unobserved_past", "warn", Message(message, caution))


def _when(year: float) -> str:
    return f"after {HORIZON}" if np.isinf(year) else f"{year:.0f}"
