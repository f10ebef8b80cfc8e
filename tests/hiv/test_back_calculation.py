import numpy as np
import pytest
from pytest import approx

from benchmarks.calibration.hiv import FIRST, LAST, SHAPES, epidemic
from estimation import estimate_hiv, simulate_hiv
from estimation.hiv.model.epidemic import Incubation, expected
from estimation.inference.arrays import NUMPY
from tests.support import ML, checks, covers, one

BOTH = {"methods": [ML, "bayes"], "draws": 2000}


def test_the_convolution_matches_a_person_by_person_simulation():
    infections = np.r_[400_000, 0, 0, np.linspace(50_000, 300_000, 12)]
    testing = np.r_[0.3, 0, 0, np.linspace(0.05, 0.5, 12)]
    people = simulate_hiv(
        infections=infections, testing=testing, incubation_median=6, incubation_shape=2
    )
    steps = (np.repeat(rates, 2)[None] for rates in (infections, testing))
    found = expected(*steps, Incubation(6, 2).kernels(15), NUMPY)
    for name, column in (("hiv", "hiv"), ("aids", "aids"), ("undiagnosed", "true_undiagnosed")):
        assert found[name][0] == approx(people[column].to_numpy(), rel=0.015, abs=300)


def test_the_mean_time_to_diagnosis_has_a_closed_form_for_exponential_incubation():
    rates = np.array([0, 0.1, 0.7])
    assert Incubation(5, 1).mean_time_to_diagnosis(rates) == approx(
        1 / (rates + np.log(2) / 5), rel=0.02
    )


@pytest.mark.slow
def test_japan_is_near_the_published_figure_without_divergences():
    result = estimate_hiv("example:japan_hiv_aids")
    assert not checks(result, "convergence", "warn") and result.ok
    assert not result.posterior["sample_stats"]["diverging"].any()
    for method in (ML, "bayes"):
        assert 2642 < one(result, "undiagnosed", method, year=2022).estimate < 3710
        assert covers(one(result, "undiagnosed", method, year=2022), 3209)
    assert "Tanaka's sums" not in repr(result)
    assert result.tables["published"].published.tolist() == [3209]
    assert result.tables["incubation"].undiagnosed.is_monotonic_increasing
    assert set(result.figures()) == {
        "undiagnosed",
        "history",
        "infections",
        "sums",
        "hiv_reports",
        "aids_reports",
        "methods",
        "prior_and_posterior",
        "predictive_check",
    }


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.slow
def test_simulated_epidemics_are_recovered(shape):
    reports = epidemic(shape, seed=1)
    result = estimate_hiv(reports, through=LAST, level=0.99, **BOTH)
    assert result.ok
    for method in (ML, "bayes"):
        assert covers(
            one(result, "undiagnosed", method, year=LAST), reports.true_undiagnosed[LAST - FIRST]
        )
        assert covers(
            one(result, "hiv_reports", method, year=LAST + 2), reports.hiv[LAST - FIRST + 2]
        )


@pytest.mark.parametrize(
    "case", ["began before", "began with", "late testing", "small", "fractional"]
)
@pytest.mark.slow
def test_awkward_series(case):
    size = 6 if case == "small" else 400
    years = np.arange(36)
    infections = np.full(36, size) if case == "began with" else size / (1 + np.exp((8 - years) / 2))
    testing = 0.15 * (years >= (14 if case == "late testing" else 0))
    reports = simulate_hiv(infections=infections, testing=testing)[
        20 if case == "began before" else 0 :
    ]
    if case == "fractional":
        reports = reports.assign(hiv=reports.hiv * 1.001, aids=reports.aids * 1.001)
    result = estimate_hiv(reports, methods=["tanaka", "tanaka-bayes", ML], level=0.99)
    assert result.ok and covers(
        one(result, "undiagnosed", ML, year=2025), reports.true_undiagnosed[35]
    )
