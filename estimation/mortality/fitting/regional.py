"""A line for each region, summed by population, with the regions ranked into thirds."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.stats import rankdata

from estimation.errors import InputError, NotApplicable
from estimation.messages import blank
from estimation.mortality import outputs
from estimation.mortality.fitting import regression
from estimation.mortality.fitting.methods import Outcome
from estimation.mortality.methods import REGIONAL
from estimation.mortality.model.series import Forecast, Series
from estimation.mortality.plan import Plan
from estimation.mortality.study import GroupSeries
from estimation.results.findings import Findings
from estimation.tables.groups import Group


def add_regional(findings: Findings, regions: Mapping[Group, GroupSeries], plan: Plan) -> None:
    """`findings` is the total's. In the forecast, regions take the place of age bands."""
    future = _future_of_regions([region.future for region in regions.values()], plan)
    lines = [_line(group, region.fitted, future.years) for group, region in regions.items()]
    at_risk = [region.fitted.at_risk(region.future).sum(axis=1) for region in regions.values()]
    rng = plan.settings.rng(findings.group, REGIONAL.name)
    forecast = regression.forecast(lines, rng, np.column_stack(at_risk))

    _add_each_region(findings, list(regions), forecast, future.years, plan)
    shares = future.people / future.people.sum(axis=1, keepdims=True)
    as_one_band = forecast.weighted(shares).map(lambda rates: rates[..., None])
    outputs.add_outcome(findings, REGIONAL.name, Outcome(as_one_band, future), plan)
    findings.assume(
        "regional extends each region's line and weights it by that region's population. Rank 1 "
        "and third 1 have the lowest rates."
    )


def _future_of_regions(futures: list[Series], plan: Plan) -> Series:
    """The years to forecast, whose `people` have a column for each region."""
    years = futures[0].years
    if futures[0].of_counts:
        raise NotApplicable("it needs each region's population")
    if len(futures) < 2 or any(not np.array_equal(future.years, years) for future in futures):
        raise NotApplicable("it needs two regions or more, all with the same years")
    people = np.column_stack([future.people.sum(axis=1) for future in futures])
    if np.isnan(people[np.searchsorted(years, plan.to)]).any():
        reason = f"it needs each region's population in {plan.to}"
        remedy = (
            "Give "
            + blank("--population", "FILE")
            + " with the same region column, or add rows for that year with a population alone."
        )
        if plan.names(REGIONAL):
            raise InputError(f"The regional method cannot run: {reason}.", remedy)
        raise NotApplicable(reason, remedy)
    return replace(futures[0], people=people)


def _line(group: Group, series: Series, years: np.ndarray) -> regression.Line:
    try:
        return regression.crude_line(series, years)
    except NotApplicable as error:
        raise NotApplicable(f"for {group}, " + error.reason, error.remedy) from None


def _add_each_region(
    findings: Findings, groups: list[Group], forecast: Forecast, years: np.ndarray, plan: Plan
) -> None:
    """Its rates, and its rank among all regions in the target year."""
    target = int(np.searchsorted(years, plan.to))
    ranks = forecast.underlying.map(lambda rates: rankdata(rates[:, target], axis=1))
    for column, group in enumerate(groups):
        region_findings = findings.for_group(group)
        of_region = partial(np.take, indices=column, axis=-1)
        rate = forecast.observed.map(of_region)
        outputs.add_rates(region_findings, "rate", REGIONAL.name, rate, years, plan)
        rank = ranks.map(of_region)
        region_findings.report("rank", REGIONAL.name, rank, whole=True, year=plan.to)
        third = 1 + (rank.centre[0] - 0.5) * 3 // len(groups)
        region_findings.add("third", REGIONAL.name, third, year=plan.to)
