"""A line for each region, summed by population, with the regions ranked into thirds."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy.stats import rankdata

from estimation.errors import InputError, NotApplicable
from estimation.mortality import outputs
from estimation.mortality.fitting import regression
from estimation.mortality.fitting.methods import Outcome
from estimation.mortality.model.series import Series
from estimation.mortality.plan import Plan
from estimation.results.findings import Findings


def add_regional(
    findings: Findings, regions: Mapping[str, tuple[Series, Series]], plan: Plan
) -> None:
    """`regions` holds each region's fitted series and its future. `findings` is their total's."""
    futures = [future for _, future in regions.values()]
    years = futures[0].years
    if len(regions) < 2 or any(not np.array_equal(future.years, years) for future in futures):
        raise NotApplicable("it needs two regions or more, all with the same years")
    people = np.column_stack([future.people.sum(axis=1) for future in futures])
    target = int(np.searchsorted(years, plan.to))
    if np.isnan(people[target]).any():
        reason = (
            f"it needs each region's population in {plan.to}. Give --population FILE with the "
            "same region column, or add rows for that year with a population alone"
        )
        if "regional" in (plan.options.methods or ()):
            raise InputError(f"The regional method cannot run: {reason}.")
        raise NotApplicable(reason)
    lines = []
    for label, (series, _) in regions.items():
        try:
            lines.append(regression.crude_line(series, years))
        except NotApplicable as reason:
            raise NotApplicable(f"for {label}, {reason}") from None
    at_risk = np.column_stack([past.at_risk(ahead).sum(axis=1) for past, ahead in regions.values()])
    forecast = regression.forecast(lines, plan.settings.rng(findings.group, "regional"), at_risk)
    assert forecast.point is not None
    ranks = rankdata(forecast.point[target])
    rank_draws = rankdata(forecast.underlying[:, target], axis=1)
    for column, label in enumerate(regions):
        own = findings.for_group(label)
        alone = forecast.weighted(np.eye(len(regions))[column])
        outputs.add_rates(own, "rate", "regional", alone, years, plan)
        own.summarise("rank", "regional", rank_draws[:, column], ranks[column], True, year=plan.to)
        own.add("third", "regional", 1 + (ranks[column] - 0.5) * 3 // len(regions), year=plan.to)
    total = forecast.weighted(people / people.sum(axis=1, keepdims=True))
    whole = replace(futures[0], people=people)
    assert total.point is not None
    stacked = type(total)(
        total.underlying[..., None], total.observed[..., None], total.point[:, None]
    )
    outputs.add_outcome(findings, "regional", Outcome(stacked, whole), plan)
    findings.assume(
        "regional extends each region's line and weights it by that region's population. Rank 1 "
        "and third 1 have the lowest rates."
    )
