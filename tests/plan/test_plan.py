"""`estimate plan`: the precision and the size of a planned survey."""

import pytest
from pytest import approx

from estimation import plan_survey
from tests.support import one, rows


@pytest.mark.slow
def test_a_planned_size_reaches_its_precision():
    design = {"risk": 0.01, "decline": 0.08, "ages": "5:19", "cluster_size": 150, "runs": 60}
    result = plan_survey(clusters=30, precision=0.25, **design)
    assert rows(result, "risk_error").estimate.is_monotonic_decreasing
    assert (
        one(result, "power", clusters=120).estimate
        > 0.95
        > one(result, "power", clusters=8).estimate
    )
    needed = int(one(result, "clusters_for_risk").estimate)
    reached = one(plan_survey(clusters=needed, seed=2, **design), "risk_error", clusters=needed)
    assert reached.estimate == approx(0.25, rel=0.1)
