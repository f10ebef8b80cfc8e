"""`plausible` and `mixed_rows` on published risks: each finds its fault, and is otherwise quiet."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from benchmarks.calibration import risks
from estimation import fit_risks
from estimation.risk import analysis
from tests.support import checks

LINE = {"methods": ["least-squares"]}


def simulated(seed):
    random = np.random.default_rng(seed)
    log_hazards, _ = risks.log_hazards(random)
    table = risks.surveys(log_hazards, count=12, scatter=0.3, rng=random)
    return table.assign(area=random.choice(["north", "south"], len(table)))


@pytest.mark.slow
def test_right_fits_are_left_in_peace():
    alarms = []
    for seed in range(100):
        result = fit_risks(simulated(seed), draws=200, **LINE)
        assert checks(result, "plausible")
        alarms += [check for check in checks(result, "plausible") if check.status != "pass"]
        alarms += [check for check in checks(result, "mixed_rows") if check.status != "pass"]
    assert len(alarms) <= 2


def test_a_fit_that_has_lost_its_unit_fails_and_the_crude_figure_leads(monkeypatch):
    fit_curve = analysis._fit_curve

    def a_hundredth(plan, points, *others):
        return fit_curve(plan, replace(points, log_hazard=points.log_hazard - np.log(100)), *others)

    monkeypatch.setattr(analysis, "_fit_curve", a_hundredth)
    result = fit_risks(simulated(0), **LINE)
    assert checks(result, "plausible", "fail") and not result.ok
    assert "The table's last risks are from" in result.to_dict()["summary"][0]


def test_two_places_with_unlike_risks_are_named():
    north = simulated(0).assign(area="north")
    south = simulated(0).assign(area="south", risk=north.risk * 4, tested=north.tested + 1)
    result = fit_risks(pd.concat([north, south]), **LINE)
    (warning,) = checks(result, "mixed_rows", "warn")
    assert ["--by", "area"] in warning.message.advice
