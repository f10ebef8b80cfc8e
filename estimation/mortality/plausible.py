"""The witness of a forecast: the last years' rates."""

import numpy as np

from estimation.mortality.methods import PREFERRED
from estimation.mortality.model.series import PER, Series, rate_text
from estimation.results.findings import Findings
from estimation.results.witness import Witness, judge, leading_row

# All of these are our judgement.
_YEARS = 5
_FACTOR = 2  # by which the next rate may lie outside those years' range, beyond their own change
_UNSEEN = 4  # events, which years without any could well have had


def check(findings: Findings, series: Series, next_year: float, events: str) -> None:
    """A forecast that starts far from where the table ends is wrong in every later year too."""
    quantity = "standardised_rate" if series.standardised else "rate"
    if series.of_counts:
        quantity = f"expected_{events}"
    answer = leading_row(findings, quantity, PREFERRED, year=next_year, age=None)
    crude = witness(series, next_year)
    if answer is not None and crude is not None:
        claim = f"The forecast for {next_year:g} is {rate_text(answer['estimate'])}."
        judge(findings, crude, answer, claim)


def witness(series: Series, next_year: float) -> Witness | None:
    """The range of the last years' rates, widened by as much as they have changed."""
    recent = np.flatnonzero(np.isfinite(series.crude))[-_YEARS:]
    if len(recent) < 2:
        return None
    rates = series.crude[recent]
    years = series.years[recent]
    unseen = np.nan_to_num(PER * _UNSEEN / series.people[recent[-1]].sum()) if series.counted else 0
    lowest = max(rates.min() - unseen, 0)
    highest = rates.max() + unseen
    yearly_change = (highest / (rates.min() + unseen + 1e-300)) ** (1 / np.ptp(years))
    allowed = _FACTOR * min(yearly_change, _FACTOR) ** (next_year - years[-1])
    says = (
        f"From {years[0]:g} to {years[-1]:g}, the {series.noun} was between "
        f"{rate_text(rates.min())} and {rate_text(rates.max())}{series.unit}."
    )
    return Witness(says, lowest / allowed, highest * allowed)
