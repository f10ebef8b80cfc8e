import numpy as np
import pandas as pd
import pytest
from pytest import approx

from benchmarks.calibration import mortality, surveys
from estimation import InputError, fit_survey, simulate_hiv, simulate_mortality, simulate_survey
from tests.support import rows


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, 1 - 0.95**20.5),
        ({"clusters": 20_000, "cluster_cv": 1.0}, 1 - 0.95**20.5),
        ({"reversion": 0.1}, 0.0513 / 0.1513 * (1 - np.exp(-0.1513 * 20.5))),
        ({"sensitivity": 0.5, "specificity": 0.9}, 0.1 + 0.4 * (1 - 0.95**20.5)),
    ],
)
def test_prevalence_matches_closed_forms(options, expected):
    people = simulate_survey(risk=0.05, ages=(20, 20), people=200_000, **options)
    assert people.positive.mean() == approx(expected, abs=0.006)


def test_steady_infections_without_testing_leave_the_mean_incubation_undiagnosed():
    epidemic = simulate_hiv(
        infections=[20_000] * 40, testing=0, incubation_median=3, incubation_shape=1
    )
    assert epidemic.true_undiagnosed.iloc[-1] == approx(20_000 * 3 / np.log(2), rel=0.02)
    assert not epidemic.hiv.any()


def test_deaths_follow_their_rate_and_the_seed():
    first, again = (simulate_mortality(rates=[100] * 400, noise=0.2, seed=4) for _ in range(2))
    assert first.equals(again) and set(first.source) == {"simulated"}
    assert first.deaths.mean() == approx(1000, rel=0.03) and first.deaths.std() == approx(
        204, rel=0.15
    )


def test_an_impossible_truth_is_refused():
    with pytest.raises(InputError, match="risk between 0 and 1"):
        simulate_survey(risk=2)


@pytest.mark.parametrize(
    "run",
    [
        lambda seed: surveys.covers("informative weights", seed),
        lambda seed: mortality.series("straight", 30_000, seed),
    ],
)
@pytest.mark.slow
def test_a_slice_of_the_calibration_study(run):
    records = pd.DataFrame([record for seed in range(30) for record in run(seed)]).dropna(
        subset="method"
    )
    ran = records[~records.declined.astype(bool) & (records.method != "styblo")]
    # True coverage of 95% gives 25 of 30 or more with probability 0.997.
    assert (ran.groupby(["method", "quantity"]).covered.mean() >= 25 / 30).all()


@pytest.mark.slow
def test_styblos_interval_is_about_as_wide_as_its_estimates_scatter():
    truth = {"risk": 0.01, "decline": 0.05, "ages": (0, 29), "band": 3, "people": 20_000}
    fits = [fit_survey(simulate_survey(**truth, seed=n), methods=["styblo"]) for n in range(40)]
    found = pd.concat(rows(result, "s") for result in fits if result.ok)
    assert 0.8 < (found.upper - found.lower).median() / (3.92 * found.estimate.std()) < 1.6


def test_a_slice_of_the_wrong_models_is_caught():
    assert all(surveys.catches(name, seed=1)[0]["alarm"] for name in surveys.WRONG)
