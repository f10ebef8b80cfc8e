"""What rests on the cut-off: the answer at other ones, and readers' liking for round numbers."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import bdtrc

from estimation.curves.constant import Constant
from estimation.results.checks import Check
from estimation.results.findings import Findings
from estimation.survey.fitting.likelihood import maximise
from estimation.survey.model.readings import Readings
from estimation.survey.model.survey import Survey
from estimation.survey.plan import Plan

_BINS = 40
_FAIR_SHARE = 0.36  # of three neighbouring sizes, for the middle one at the peak of a smooth curve


def add_cutoffs(findings: Findings, readings: Readings, plan: Plan) -> None:
    findings.table("test_results", readings.results.drop(columns="group"))
    if readings.unit != "mm" and len(readings.values):
        findings.table("measured_values", _histogram(readings))
    for cutoff, survey in readings.at_cutoff.items():
        findings.add("cutoff_prevalence", "design", survey.share(), cutoff=cutoff)
        if not 0 < survey.share() < 1:
            continue
        if len(survey.cells) == 1:
            model = plan.model(replace(survey, lower=survey.age, upper=survey.age), Constant())
            year = round(survey.window.centre, 3)
        else:
            model, year = plan.model(survey, plan.curves[0]), survey.window.last
        if model.why_unidentifiable() is None:
            risk = model.risk(maximise(model).point, years=np.array([year])).item()
            findings.add("cutoff_risk", "maximum-likelihood", risk, year=year, cutoff=cutoff)


def _histogram(readings: Readings) -> pd.DataFrame:
    """Bars that meet at the cut-off. The first and the last take the values beyond them too."""
    values, counts, cutoff = readings.values.value, readings.values["count"], readings.cutoff
    low, high = np.quantile(values, [0.005, 0.995], weights=counts, method="inverted_cdf")
    ratios = values.min() > 0 and cutoff > 0 and high > 30 * low
    scale, back = (np.log2, np.exp2) if ratios else (np.asarray, np.asarray)
    if not ratios and cutoff > 0:
        low, high = max(low, -3 * cutoff), min(high, 10 * cutoff)
    ends = scale(np.array([min(low, cutoff), max(high, cutoff)])) - scale(cutoff)
    width = 1.0 if ratios and len(values) < 15 else max(np.ptp(ends), 1e-9) / _BINS
    # A limit such as <8 is a hair under its number, and so falls in the bar below it.
    bars = pd.Series(np.floor((scale(values) - scale(cutoff)) / width + 1e-9), values.index)
    bars = bars.mask((values < cutoff) & (bars >= 0), -1)
    shares = counts.groupby(bars.clip(np.floor(ends[0] / width) - 1, ends[1] // width)).sum()
    edges = [back(scale(cutoff) + width * (shares.index.to_numpy() + side)) for side in (0, 1)]
    columns = {"lower": edges[0], "upper": edges[1], "share": shares.to_numpy() / counts.sum()}
    return pd.DataFrame(columns | {"log_scale": ratios})


def round_readings(survey: Survey, readings: Readings) -> Check | None:
    """A heap at a round size beside the cut-off holds people who belong on its other side."""
    assert survey.people is not None
    cutoff = np.ceil(readings.cutoff)
    size = cutoff - 1 if (cutoff - 1) % 5 == 0 and cutoff > 1 else cutoff
    values = readings.values
    shares = values["count"].groupby(np.floor(values.value)).sum() / values["count"].sum()
    below, at, above = shares.reindex([size - 1, size, size + 1], fill_value=0)
    people = survey.people.sum() / survey.design_effect
    heap, around = round(at * people), round((below + at + above) * people)
    if around < 15 or size < 2:
        return None
    beside = (below + above) / 2
    message = (
        f"{at:.1%} of readings are {size:g} mm, against {below:.1%} at {size - 1:g} and "
        f"{above:.1%} at {size + 1:g}."
    )
    if bdtrc(heap - 1, around, _FAIR_SHARE) > 0.01 or at < 1.5 * beside:
        return Check("round_readings", "pass", message)
    misplaced = (at - beside) / 2 * (-1 if size == cutoff else 1)
    return Check(
        "round_readings",
        "warn",
        f"{message} Readers seem to favour that size. If half of the excess belongs across the "
        f"cut-off, the share positive is {survey.share() + misplaced:.1%} and not "
        f"{survey.share():.1%}. Compare the other cut-offs and the mirror estimate.",
    )
