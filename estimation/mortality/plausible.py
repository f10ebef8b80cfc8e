"""The witness of a forecast: the last years' rates."""

import numpy as np

from estimation.mortality.model.series import PER, Series
from estimation.results.findings import Findings
from estimation.results.witness import Witness, judge, leading_row

_LEADING = ("bayes", "log-linear", "cohort", "age-specific")
# All of these are our judgement.
_YEARS = 5
_FACTOR = 2  # by which the next rate may lie outside those years' range, beyond their own change
_UNSEEN = 4  # events, which years without any could well have had


def check(findings: Findings, series: Series, next_year: float) -> None:
    """A forecast that starts far from where the table ends is wrong in every later year too."""
    quantity = "standardised_rate" if series.standardised else "rate"
    answer = leading_row(findings, quantity, _LEADING, year=next_year, age=None)
    recent = np.flatnonzero(np.isfinite(series.crude))[-_YEARS:]
    if answer is None or len(recent) < 2:
        return
    rates = series.crude[recent]
    years = series.years[recent]
    unseen = np.nan_to_num(PER * _UNSEEN / series.people[recent[-1]].sum()) if series.counted else 0
    lowest = max(rates.min() - unseen, 0)
    highest = rates.max() + unseen
    yearly_change = (highest / (rates.min() + unseen + 1e-300)) ** (1 / np.ptp(years))
    allowed = _FACTOR * min(yearly_change, _FACTOR) ** (next_year - years[-1])
    says = (
        f"From {years[0]:g} to {years[-1]:g}, the rate was between {rates.min():.3g} and "
        f"{rates.max():.3g} per 100,000."
    )
    claim = f"The forecast for {next_year:g} is {answer['estimate']:.3g}."
    judge(findings, Witness(says, lowest / allowed, highest * allowed), answer, claim)
