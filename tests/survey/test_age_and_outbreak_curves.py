"""The age-bands, age-and-time and outbreak curves, and their profile intervals."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import optimize, stats

from benchmarks.calibration import curves
from estimation import InputError, fit_survey
from tests.support import CASES, ML, OKINAWA, checks, covers, external, one, rows, table

ALL = ("least-squares", ML, "bayes")


def deviance(result):
    cells = result.tables["survey"]
    fitted = rows(result, "prevalence", ML).estimate.to_numpy()
    positive = (cells.tested * cells.prevalence).round()
    logs = (stats.binom.logpmf(positive, cells.tested, p).sum() for p in (cells.prevalence, fitted))
    return 2 * (next(logs) - next(logs))


@pytest.mark.external
def test_age_bands_match_the_check_values_on_uk_rubella(tmp_path):
    options = {"year": 1987, "curves": ["age-bands", "exponential"], "age_breaks": [15, 5]}
    result = fit_survey(external("uk_rubella.dat"), **options)
    found = rows(result, "hazard_by_age", ML)
    assert found.age.tolist() == ["0-4", "5-14", "15+"]
    assert found.estimate.tolist() == approx([0.09060, 0.15017, 0.04129], abs=1e-5)
    assert one(result, "loo_difference", curve="age-bands").estimate == 0
    alone = fit_survey(external("uk_rubella.dat"), **options | {"curves": ["age-bands"]})
    assert deviance(alone) == approx(42.55, abs=0.005) and "hazard_by_age" in alone.figures()


@pytest.mark.external
def test_age_and_time_matches_the_check_values_on_the_netherlands():
    data = pd.read_csv(external("netherlands_tuberculin.csv"))
    result = fit_survey(data, curves=["age-and-time"], methods=[ML])
    assert one(result, "s").estimate == approx(-0.1121, abs=1e-4)
    assert one(result, "age_slope").estimate == approx(0.1425, abs=2e-4)
    fitted = data.merge(rows(result, "prevalence").astype({"age": float}), on=["year", "age"])
    both = (data.positive / data.tested, fitted.estimate)
    logs = [stats.binom.logpmf(data.positive, data.tested, p).sum() for p in both]
    assert 2 * (logs[0] - logs[1]) == approx(553.5, abs=0.05)


@pytest.mark.external
def test_one_attack_rate_fits_chikungunya_and_its_date_is_barely_identified():
    result = fit_survey(external("chikungunya_2015.csv"), curves=["outbreak"])
    for method in ALL:
        assert one(result, "attack_rate", method).estimate == approx(0.457, abs=0.02)
    assert deviance(result) < 2.42  # which one attack rate at all ages gives
    assert one(result, "background_hazard", ML).estimate == 0
    assert "date is barely identified" in checks(result, "identification", "warn")[0].message


def test_two_surveys_separate_age_from_time_and_one_does_not():
    data = pd.read_csv(CASES / "survey/two_identical_surveys.csv")
    result = fit_survey(data, curves=["age-and-time"], country="Japan")
    for method in ALL:
        assert one(result, "s", method).estimate == approx(0, abs=2e-3)
        assert one(result, "age_slope", method).estimate == approx(-0.08, abs=4e-3)
    single = fit_survey(data[data.year == 2020], curves=["exponential", "age-and-time"])
    (failed,) = checks(single, "identification", "fail")
    assert failed.curve == "age-and-time" and set(rows(single, "s").curve) == {"exponential"}
    assert "One survey cannot tell" in repr(single)
    held = fit_survey(data[data.year == 2020], curves=["age-and-time"], fixed_s=0, methods=[ML])
    assert one(held, "age_slope").estimate == approx(-0.08, abs=2e-3)


def test_surveys_too_close_to_settle_it_hold_both_readings():
    data = pd.read_csv(CASES / "survey/age_effect.csv")
    data[["tested", "positive"]] //= 10
    result = fit_survey(pd.concat([data, data.assign(year=2021)]), curves=["age-and-time"])
    for method in ALL:
        assert covers(one(result, "s", method), 0) and covers(one(result, "s", method), 0.08)


def test_the_profile_limits_are_those_of_a_direct_search_even_at_zero():
    ages, positive = np.array([2.0, 4, 8, 12, 20, 30]), np.array([36, 66, 110, 126, 125, 128])
    data = table(year=2000, age=ages, tested=200, positive=positive)
    options = {"curves": ["age-bands"], "age_breaks": [10], "exact_ages": True, "methods": [ML]}
    found = rows(fit_survey(data, **options), "hazard_by_age")
    lived = np.array([np.minimum(ages, 10), np.maximum(ages - 10, 0)])

    def profile(band, value):
        def loss(other):
            hazards = np.insert([other], band, value)
            return -2 * stats.binom.logpmf(positive, 200, -np.expm1(-hazards @ lived)).sum()

        return optimize.minimize_scalar(loss, bounds=(0, 1), options={"xatol": 1e-9}).fun

    least = profile(0, found.estimate.iloc[0])
    assert found.lower.iloc[1] == 0
    for band, limit in (
        (0, found.lower.iloc[0]),
        (0, found.upper.iloc[0]),
        (1, found.upper.iloc[1]),
    ):
        assert profile(band, limit) - least == approx(3.841, abs=0.1)


def test_a_simulated_outbreak_is_found_and_preferred(tmp_path):
    def hazard(year, age):
        return 0.004 - 2 * np.log(0.6) * (np.abs(year - 1988) < 0.25)

    data = curves.surveyed(hazard, [*range(1, 41, 3)], 400, np.random.default_rng(1))
    result = fit_survey(data, curves=["outbreak", "exponential"], level=0.99, country="JP")
    for method in ALL:
        truths = {"attack_rate": 0.4, "outbreak_year": 1988, "background_hazard": 0.004}
        assert all(covers(one(result, name, method), truth) for name, truth in truths.items())
    assert one(result, "aic_difference", curve="exponential").estimate > 4
    assert "If there was one outbreak" in result.save(tmp_path).read_text()


def test_what_the_data_do_not_identify_says_so():
    steady = curves.surveyed(
        lambda t, a: 0.02 + 0 * t, [*range(1, 41, 5)], 200, np.random.default_rng(1)
    )
    result = fit_survey(steady, curves=["outbreak"], methods=[ML])
    assert "need no outbreak" in checks(result, "identification", "warn")[0].message
    result = fit_survey(OKINAWA, curves=["age-bands"], age_breaks=[26, 27, 28])
    assert "tell only 2 of its bands" in checks(result, "identification", "fail")[0].message
    full = table(year=2000, age=[2, 5, 12, 20], tested=50, positive=[20, 40, 50, 50])
    result = fit_survey(full, curves=["age-bands"], age_breaks=[10], methods=[ML])
    assert "ages 10+ is barely identified" in checks(result, "identification", "warn")[0].message


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"curves": ["age-bands"]}, "go together"),
        ({"age_breaks": [5]}, "go together"),
        ({"curves": ["age-bands"], "age_breaks": [40]}, "between 0 and 30"),
    ],
)
def test_bad_breaks_are_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        fit_survey(OKINAWA, **options)
