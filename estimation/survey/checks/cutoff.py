"""What rests on the cut-off: the answer at other ones, and readers' liking for round numbers."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import bdtrc

from estimation.curves.base import Curve
from estimation.curves.constant import Constant
from estimation.messages import Message
from estimation.results.checks import Check
from estimation.results.findings import Findings
from estimation.survey.checks.misfit import ALARM
from estimation.survey.fitting.likelihood import maximise
from estimation.survey.model.readings import Readings
from estimation.survey.model.survey import Survey
from estimation.survey.plan import Plan

# How the histogram is drawn.
_BARS = 40
_QUANTILES_SHOWN = [0.005, 0.995]
_LEAST_RATIO_FOR_LOGS = 30  # of the upper quantile to the lower
_MOST_CUTOFFS_BELOW_ZERO = 3  # the reach of a linear axis
_MOST_CUTOFFS_ABOVE_ZERO = 10
_FEWEST_CONTINUOUS_VALUES = 15  # fewer are dilutions, and get a bar for each doubling
_ROUNDING = 1e-9

# What counts as a heap, by our own judgement.
_ROUND_SIZE = 5  # mm: readers favour its multiples
_FAIR_SHARE = 0.36  # of three neighbouring sizes, for the middle one at the peak of a smooth curve
_LEAST_HEAP = 1.5  # times the mean of the two sizes beside it
_FEWEST_READINGS = 15  # at the three sizes


def add_cutoffs(findings: Findings, readings: Readings, plan: Plan, curve: Curve | None) -> None:
    """The tables of results and of values, and each cut-off's prevalence and risk by `curve`."""
    findings.table("test_results", readings.results.drop(columns="group"))
    if readings.unit != "mm" and len(readings.values):
        findings.table("measured_values", _histogram(readings))
    for cutoff, survey in readings.at_cutoff.items():
        findings.add("cutoff_prevalence", "design", survey.share(), cutoff=cutoff)
        if curve is not None and 0 < survey.share() < 1:
            _add_risk(findings, survey, plan, curve, cutoff)


def _add_risk(findings: Findings, survey: Survey, plan: Plan, curve: Curve, cutoff: float) -> None:
    if len(survey.cells) == 1:  # the classic risk, dated at the middle of the group's life
        model = plan.model(replace(survey, lower=survey.age, upper=survey.age), Constant())
        year = round(survey.window.centre, 3)
    else:
        model = plan.model(survey, curve)
        year = survey.window.last
    if model.why_unidentifiable() is None:
        risk = model.risk(maximise(model).point, years=np.array([year])).item()
        findings.add("cutoff_risk", "maximum-likelihood", risk, year=year, cutoff=cutoff)


def _histogram(readings: Readings) -> pd.DataFrame:
    """Bars that meet at the cut-off. The first and the last take the values beyond them too."""
    values = readings.values.value
    counts = readings.values["count"]
    cutoff = readings.cutoff
    low, high, log_scale = _axis(values, counts, cutoff)

    def from_cutoff(value: np.ndarray) -> np.ndarray:
        if log_scale:
            return np.log2(value) - np.log2(cutoff)
        return value - cutoff

    def value_at(distance: np.ndarray) -> np.ndarray:
        if log_scale:
            return np.exp2(np.log2(cutoff) + distance)
        return cutoff + distance

    start, end = from_cutoff(np.array([low, high]))
    if log_scale and len(values) < _FEWEST_CONTINUOUS_VALUES:
        width = 1.0
    else:
        width = max(end - start, _ROUNDING) / _BARS

    # Bar 0 starts at the cut-off.
    bar = pd.Series(np.floor(from_cutoff(values.to_numpy()) / width + _ROUNDING), values.index)
    # A limit such as <8 is a hair under its number, and so falls in the bar below it.
    bar = bar.mask((values < cutoff) & (bar >= 0), -1)
    bar = bar.clip(np.floor(start / width) - 1, end // width)
    people = counts.groupby(bar).sum()
    bars = people.index.to_numpy()
    return pd.DataFrame(
        {
            "lower": value_at(width * bars),
            "upper": value_at(width * (bars + 1)),
            "share": people.to_numpy() / counts.sum(),
            "log_scale": log_scale,
        }
    )


def _axis(values: pd.Series, counts: pd.Series, cutoff: float) -> tuple[float, float, bool]:
    """The ends of an axis that holds the cut-off and most values, and whether it is in logs."""
    low, high = np.quantile(values, _QUANTILES_SHOWN, weights=counts, method="inverted_cdf")
    log_scale = values.min() > 0 and cutoff > 0 and high > _LEAST_RATIO_FOR_LOGS * low
    if not log_scale and cutoff > 0:
        low = max(low, -_MOST_CUTOFFS_BELOW_ZERO * cutoff)
        high = min(high, _MOST_CUTOFFS_ABOVE_ZERO * cutoff)
    return min(low, cutoff), max(high, cutoff), log_scale


def round_readings(survey: Survey, readings: Readings) -> Check | None:
    """A heap at a round size beside the cut-off holds people who belong on its other side."""
    least_positive = np.ceil(readings.cutoff)
    size = least_positive
    if least_positive > 1 and (least_positive - 1) % _ROUND_SIZE == 0:
        size = least_positive - 1
    if size < 2:  # its neighbour would be 0 mm, where everyone without a reaction lies
        return None
    counts = readings.values["count"]
    shares = counts.groupby(np.floor(readings.values.value)).sum() / counts.sum()
    below, at, above = shares.reindex([size - 1, size, size + 1], fill_value=0)
    p = _p_of_heap(survey, at, below + at + above)
    if p is None:
        return None

    finding = (
        f"{at:.1%} of readings are {size:g} mm, against {below:.1%} at {size - 1:g} and "
        f"{above:.1%} at {size + 1:g}."
    )
    beside = (below + above) / 2
    if p > ALARM or at < _LEAST_HEAP * beside:
        return Check("round_readings", "pass", finding)
    moved_to_positive = (at - beside) / 2
    if size == least_positive:
        moved_to_positive = -moved_to_positive
    corrected = survey.share() + moved_to_positive
    message = Message(
        f"{finding} Readers seem to favour that size. If half of the excess belongs across the "
        f"cut-off, the share positive is {corrected:.1%} and not {survey.share():.1%}.",
        "Compare the other cut-offs and the mirror estimate.",
    )
    return Check("round_readings", "warn", message)


def _p_of_heap(survey: Survey, share_at_size: float, share_at_three: float) -> float | None:
    """The binomial chance of so many readings at the middle one of three sizes; None if few."""
    assert survey.people is not None
    effective_people = survey.people.sum() / survey.design_effect
    at_size = round(share_at_size * effective_people)
    at_three = round(share_at_three * effective_people)
    if at_three < _FEWEST_READINGS:
        return None
    return bdtrc(at_size - 1, at_three, _FAIR_SHARE)
