"""Shocks, odd years, steps, damping and targets, on made-up series whose truth is known."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from estimation import InputError, forecast_incidence, forecast_mortality, simulate_mortality
from tests.support import (
    CASES,
    checks,
    covers,
    external,
    one,
    rows,
    table,
    troubles,
)

SHOCK = CASES / "mortality" / "shock.csv"
QUICK = {"methods": ["bayes"], "backtest": False, "draws": 2000}
YEARS = np.arange(2000, 2020)


def series(factors=(), fall=0.03, first=100):
    rates = first * (1 - fall) ** (YEARS - 2000)
    for years, factor in factors:
        rates[np.isin(YEARS, years)] *= factor
    return simulate_mortality(rates=rates, population=10**7, noise=0.01)


def rate(result, quantity="rate", year=2030):
    return one(result, quantity, "bayes", year=year, age=None)


def test_the_pandemic_does_not_bend_the_trend_and_the_result_says_so():
    result = forecast_mortality(SHOCK, to=2030, backtest=False)
    assert rate(result).estimate == approx(713, rel=0.03) and covers(rate(result), 713)
    assert rows(result, "excess").estimate.tolist() == approx([0.17, 0.21], abs=0.015)
    assert "2020-2022 as a passing shock" in result.to_dict()["details"][-1]
    assert [check.method for check in checks(result, "shock", "warn")] == ["log-linear"]


def test_without_shocks_or_damping_the_first_releases_forecast_is_given_and_doubted():
    result = forecast_mortality(
        SHOCK, to=2030, no_shock=True, damping=False, long_tails=False, **QUICK
    )
    assert rate(result).estimate == approx(1147, rel=0.04)
    assert rate(result, "rate_if_passing").estimate == approx(713, rel=0.02)
    assert {"last_years", "posterior_predictive"} <= troubles(result)


def test_a_clean_series_gains_no_warning_and_a_steady_fall_is_hardly_damped():
    result = forecast_mortality(series(fall=0.1), to=2030, threshold=1, methods=["bayes"])
    assert not troubles(result)
    assert rate(result).estimate == approx(100 * 0.9**30, rel=0.06)
    assert one(result, "threshold_year").estimate == approx(2044, abs=1)
    assert one(result, "threshold_year_damped").estimate >= one(result, "threshold_year").estimate


@pytest.mark.parametrize(
    "years, factor, name, level",
    [([2010], 1.6, "odd_year", 1), ([2015, 2016], 0.6, "odd_year", 1), (YEARS[12:], 3, "step", 3)],
)
def test_a_departure_that_nobody_named_is_found_and_does_not_bend_the_trend(
    years, factor, name, level
):
    result = forecast_mortality(series([(years, factor)]), to=2030, **QUICK)
    assert troubles(result) == {name} and str(years[0]) in checks(result, name)[0].message
    assert rate(result).estimate == approx(level * 100 * 0.97**30, rel=0.08)
    assert result.settings["samplers"] == ["importance"]


def test_one_step_ahead_errors_catch_a_step_that_the_model_lacks():
    result = forecast_mortality(series([(YEARS[12:], 3)]), to=2030, no_shock=True, **QUICK)
    assert "2012 is far outside" in checks(result, "posterior_predictive", "warn")[0].message


def test_an_odd_last_year_is_forecast_both_ways():
    result = forecast_mortality(series([([2019], 1.4)]), to=2025, **QUICK)
    trend = 100 * 0.97**25
    assert rate(result, "rate_if_passing", 2025).estimate == approx(trend, rel=0.05)
    assert rate(result, "rate_if_lasting", 2025).estimate > 1.3 * trend
    assert rate(result, year=2025).estimate == approx(trend, rel=0.08)
    assert covers(rate(result, year=2025), 1.4 * trend) and "if it lasts" in " ".join(
        repr(result).split()
    )


def test_a_named_shock_may_differ_by_age():
    data = pd.concat(
        series([([2018, 2019], factor)], first=first).assign(age=age)
        for age, first, factor in (("40-59", 100, 1.05), ("60-79", 400, 1.4))
    )
    result = forecast_mortality(data, to=2025, shocks=[(2018, 2019)], **QUICK)
    for age, first in (("40-59", 100), ("60-79", 400)):
        assert one(result, "rate", year=2025, age=age).estimate == approx(
            first * 0.97**25, rel=0.08
        )


def test_the_back_test_is_judged_by_its_number_of_trials():
    turned = series([(YEARS[k:], 1.04) for k in range(14, 20)])
    result = forecast_mortality(turned, to=2025, methods=["bayes"], draws=1000)
    assert 0.3 < one(result, "backtest_coverage").estimate < 0.8
    assert checks(result, "backtest", "warn")


def test_end_tb_counts_the_rate_of_cases_but_the_number_of_deaths():
    years = np.arange(2010, 2024)
    people = 1e7 * 1.03 ** (np.arange(2010, 2036) - 2010)
    counts = np.r_[100 * 0.93 ** (years - 2010) * people[:14] / 1e5, [np.nan] * 12].round()
    data = table(year=range(2010, 2036), count=counts, population=people)
    cases = forecast_incidence(data, columns={"cases": "count"}, end_tb=True, **QUICK)
    deaths = forecast_mortality(data, columns={"deaths": "count"}, end_tb=True, **QUICK)
    assert cases.tables["targets"].status.tolist() == ["met", "ahead", "ahead", "ahead"]
    assert deaths.tables["targets"].status[0] == "missed"
    for result, left, yearly in ((cases, 0.2, 0.93), (deaths, 0.1, 0.93 * 1.03)):
        needed = (left / yearly**8) ** (1 / 7) - 1
        assert rate(result, "required_change").estimate == approx(needed, abs=0.003)
        assert rate(result, "recent_change").estimate == approx(yearly - 1, abs=0.005)
        assert rate(result, "probability_target_met").estimate < 0.02
    assert rate(cases, "expected_cases").estimate == approx(rate(cases).estimate * people[20] / 1e5)
    assert one(cases, "low_incidence_year").estimate == approx(2042, abs=2)


def test_a_target_on_the_trend_has_an_even_chance():
    options = {"targets": {2025: 1 - 0.97**10, 2030: 0.1}, "baseline": 2015, "damping": False}
    result = forecast_mortality(series(), **options, **QUICK)
    on_trend, easy = rows(result, "probability_target_met").estimate
    assert 0.25 < on_trend < 0.75 and easy > 0.95 and result.settings["to"] == 2030


def test_incidence_speaks_of_cases_and_never_takes_deaths_for_them(tmp_path):
    data = series(fall=0).rename(columns={"deaths": "cases"})
    result = forecast_incidence(data.assign(deaths=5), to=2030, **QUICK)
    assert result.settings["input"]["columns"]["cases"] == "cases"
    assert np.isnan(one(result, "elimination_year").estimate)
    text = forecast_incidence(data, to=2030, **QUICK).save(tmp_path).with_suffix(".md").read_text()
    assert "deaths" not in text and "ortality" not in text
    with pytest.raises(InputError, match='"cases"'):
        forecast_incidence(series().drop(columns="true_rate"), to=2030)


def test_a_series_own_limits_widen_its_rates_but_not_its_trend():
    data = table(year=YEARS, rate=100 * 0.97 ** (YEARS - 2000))
    plain = forecast_incidence(data, to=2020, **QUICK)
    wide = forecast_incidence(
        data.assign(lower=data.rate / 2, upper=data.rate * 1.5), to=2020, **QUICK
    )
    row = rate(wide, year=2020)
    assert [row.lower, row.upper] == approx(np.array([0.5, 1.5]) * row.estimate, rel=0.06)
    assert one(wide, "annual_change").upper == approx(one(plain, "annual_change").upper)


def test_each_country_has_its_own_population_and_a_rank():
    data = pd.concat(
        table(iso3=code, year=YEARS, cases=1000) for code in ("SWE", "JPN", "Atlantis")
    )
    result = forecast_incidence(data, to=2025, country_column="iso3", methods=["log-linear"])
    last = result.tables["observed"].query("year == 2015").rate
    assert last.tolist() == approx([1e8 / 9.8e6, 1e8 / 127e6], rel=0.01)
    assert "groups" in result.figures() and "Rank" in repr(result)
    assert "iso3=Atlantis" in {check.group for check in checks(result, "input", "warn")}


@pytest.mark.parametrize(
    "options, cause",
    [
        ({"targets": ["2030:80"]}, "write 2030:0.8"),
        ({"to": 2030, "baseline": 2015}, "baseline is for"),
        ({"to": 2030, "shocks": [2009], "no_shock": True}, "contradict"),
        ({"end_tb": True, "methods": ["log-linear"]}, "Only the bayes"),
    ],
)
def test_bad_options_name_their_cause(options, cause):
    with pytest.raises(InputError, match=cause):
        forecast_mortality(series(), **options)


@pytest.mark.external
def test_whos_file_gives_its_own_measure_limits_and_population():
    path = external("who_tb_burden.csv")
    theirs = pd.read_csv(path).query("iso3 == 'KEN'")
    cases = forecast_incidence(path, where={"iso3": "KEN"}, end_tb=True, **QUICK)
    assert cases.tables["observed"].upper.tolist() == approx(theirs.e_inc_100k_hi.tolist())
    deaths = forecast_mortality(path, where={"iso3": "KEN"}, end_tb=True, **QUICK)
    in_2015 = theirs.query("year == 2015").e_mort_num.item()
    assert deaths.tables["targets"].goal.iloc[-1] == approx(0.05 * in_2015, rel=0.05)
