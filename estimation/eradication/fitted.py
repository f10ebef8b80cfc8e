"""Carry a fitted risk curve, draw by draw, to the people infected and the eradication year."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from estimation.curves.base import risk_of
from estimation.curves.fitted import FittedCurve
from estimation.eradication.model import LEAD_IN, eradication_year, infected_share
from estimation.eradication.scenarios import Outlook, Paths, add_scenarios
from estimation.eradication.walks import MOST_PAST_RISK, Past
from estimation.errors import InputError
from estimation.inference.arrays import Values
from estimation.limits import HORIZON
from estimation.results.checks import Check
from estimation.results.findings import Findings
from estimation.tables.population import OLDEST

_MOMENT = 0.01  # of a year
_YEARS_THAT_MATTER, _SHARE_THAT_MATTERS = 2, 0.25  # the second in logs


@dataclass(frozen=True)
class Projection:
    """`outlooks` has each group's.

    Unless the user gives `flat_before`, a trend runs back to `back_to`, or else is flat before the
    data.
    """

    outlooks: Mapping[str, Outlook]
    flat_before: float | None
    back_to: float | None = None

    def __call__(self, fit: FittedCurve, leads: bool, findings: Findings) -> None:
        window, outlook = fit.curve.window, self.outlooks[findings.group]
        if fit.curve._is_outbreak:
            message = "One outbreak is no trend to carry to eradication."
            findings.check("applicability", "warn", message)
            return
        fixed = self.flat_before is not None
        start = self.flat_before or min(window.first, self.back_to or np.inf)

        def paths(years: np.ndarray) -> tuple[Paths | None, Paths | None]:
            point, draws = (
                None if values is None else self._paths(fit, values, years, start)
                for values in (fit.parameters.point, fit.parameters.draws)
            )
            return point, draws

        turn = outlook.future.slow_after or np.floor(window.last)
        if start > window.first + 1 or turn < np.floor(window.last):
            message = (
                f"--flat-before or --slow-after replaces the fitted risk within {window.first:g}-"
                f"{window.last:g}, so the share infected no longer agrees with the data."
            )
            findings.check("eradication", "warn", message)
        past = None if fixed else _past(fit, fit.parameters.spread)
        outlook = replace(outlook, at=outlook.at or int(window.last))
        add_scenarios(
            findings, fit.method, outlook, turn, paths, risk_of, past, curve=fit.curve.name
        )
        findings.assume(self._describe(start, window.first))
        if leads:
            findings.record(_unobserved_past(fit, outlook, fixed))

    def _paths(self, fit: FittedCurve, values: Values, years: np.ndarray, start: float) -> Paths:
        first = fit.curve.window.first
        if self.back_to is None or start >= first:
            return _flat_before(fit, values, years, start)
        flat = _flat_before(fit, values, years, first)
        return replace(flat, logs=_past(fit, values).run_back(flat.logs, years, first - start))

    def _describe(self, start: float, first: float) -> str:
        if self.flat_before is not None:
            return f"The hazard is held flat before {start:g} (--flat-before)."
        if self.back_to is not None:
            return (
                f"If the trend continues or slows, it also runs back from the first data to "
                f"{self.back_to:g} (--flat-before), though never to a risk over "
                f"{MOST_PAST_RISK:.0%}, and is flat before that."
            )
        return (
            f"The hazard is held flat before {first:g} (--flat-before) if the trend continues or "
            "slows. That is the birth of the oldest cohort surveyed, before which the survey says "
            "nothing."
        )


def outlooks_of(
    outlook: Outlook, group_keys: Mapping[str, dict[str, str]], notes: list[str]
) -> dict[str, Outlook]:
    """Each group's part of one population."""
    found = dict.fromkeys(group_keys, outlook)
    for group, keys in group_keys.items():
        try:
            part = outlook.population.of_group(keys)
        except InputError:
            notes.append("Groups that the population table does not name use the whole population.")
        else:
            if len(part.people) < len(outlook.population.people):
                found[group] = replace(outlook, population=part)
            elif keys:
                notes.append(f"Each group's risk is applied to all the people of {part.name}.")
    return found


def _flat_before(fit: FittedCurve, values: Values, years: np.ndarray, start: float) -> Paths:
    # A year's risk comes from the hazard in the middle of that year.
    logs = fit.curve.log_hazard(values, np.maximum(years + 0.5, start))
    return Paths(logs, fit.curve.age_weights(values, np.arange(OLDEST + 1) + 0.5))


def _past(fit: FittedCurve, values: Values) -> Past:
    first = fit.curve.window.first
    logs = fit.curve.log_hazard(values, first + np.array([0, _MOMENT]))
    return Past(first, np.diff(logs) / _MOMENT, logs[:, :1])


def _unobserved_past(fit: FittedCurve, outlook: Outlook, fixed: bool) -> Check:
    """How much of the population's life precedes the data, and whether the year turns on it."""
    window = fit.curve.window
    ages, people = np.arange(OLDEST + 1) + 0.5, outlook.structure(np.array([window.last]))[0]
    earlier = people @ np.maximum(ages - (window.last - window.first), 0) / (people @ ages)
    years = outlook.years(window.last)
    exposure = np.arange(years[0] - LEAD_IN, HORIZON + 1)
    flat = _flat_before(fit, fit.centre, exposure, window.first)
    both = np.vstack([flat.logs, _past(fit, fit.centre).run_back(flat.logs, exposure, np.inf)])
    weights = None if flat.weights is None else flat.weights[:1]
    shares = infected_share(risk_of(np.minimum(both, 10)), outlook.structure(years), weights)
    now = shares[:, np.abs(years - window.last).argmin()]
    first, second = eradication_year(shares, years, outlook.future.threshold)
    moves = np.isfinite(min(first, second)) and abs(first - second) >= _YEARS_THAT_MATTER
    message = (
        f"Of the years that the population had lived by {window.last:g}, {earlier:.0%} came before "
        f"{window.first:g}, of which the data say nothing. With a flat risk before then, "
        f"{now[0]:.1%} are infected; with the trend run back, {now[1]:.1%}."
    )
    if moves:
        when = ["after 2100" if np.isinf(year) else f"{year:.0f}" for year in (first, second)]
        message += f" Eradication moves from {when[0]} to {when[1]}."
    if (
        earlier <= 0.5
        and not moves
        and abs(np.log(now[1] / max(now[0], 1e-12))) < _SHARE_THAT_MATTERS
    ):
        return Check("unobserved_past", "pass", message)
    advice = (
        "Every interval takes --flat-before as known."
        if fixed
        else "Only predictive allows for that."
    )
    return Check("unobserved_past", "warn", f"{message} {advice}")
