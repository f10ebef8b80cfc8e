"""Joinpoints, the current trend, counts alone, rate ratios and named standards."""

import re
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

from benchmarks.calibration import trends
from benchmarks.joinpoints import nci_series
from estimation import InputError, forecast_incidence, forecast_mortality, run_analysis
from estimation.mortality.fitting import current_trend, joinpoint
from estimation.mortality.fitting.joinpoint import Points, fit_joinpoints
from estimation.reporting.report import report_of
from tests.support import CASES, checks, covers, external, first_sentence, one, rows, table

TRENDS = CASES / "trends"
ALONE = {"methods": ["joinpoint"]}
QUICK = {"backtest": False, "methods": ["bayes"]}


def in_per_cent(found):
    return 100 * found[["estimate", "lower", "upper"]].to_numpy(float)


def lead(result):
    return " ".join(result.to_dict()["summary"])


@pytest.mark.external
@pytest.mark.parametrize("bends", range(4))
def test_the_ncis_series_get_its_years_changes_and_limits(bends):
    segments = pd.read_csv(external("joinpoint_opioids_segments.txt"), sep=";")
    averages = pd.read_csv(external("joinpoint_opioids_averages.txt"), sep=";")
    by = ["opioid_type", "race"]
    options = {"by": by, "columns": {"rate": "std_rate"}, "joinpoints": bends, **ALONE}
    result = forecast_mortality(external("joinpoint_opioids.txt"), **options)
    for (kind, race), theirs in segments[segments.Model == bends].groupby(by):
        group = f"opioid_type={kind}, race={race}"
        ours = rows(result, "segment_change", group=group)
        assert ours.year.tolist() == theirs["Segment End"].tolist()
        # The file's rates are rounded. That moves one upper limit, of 404%, by 0.04 points.
        printed = theirs.iloc[:, 6:9].to_numpy(float)
        assert in_per_cent(ours) == approx(printed, abs=0.01, rel=1e-4)
        average = averages[(averages.opioid_type == kind) & (averages.race == race)]
        expected = average.iloc[0, 6:9].to_numpy(float)
        assert in_per_cent(one(result, "average_change", group=group)) == approx(expected, abs=0.01)


@pytest.mark.external
def test_the_weighted_bic_mostly_chooses_as_the_permutation_test_did():
    file = external("joinpoint_opioids.txt")
    theirs = pd.read_csv(file, sep=";").groupby(["opioid_type", "race"]).Joinpoints.first()
    agree = [
        len(fit_joinpoints(each).bends) == theirs[key] for key, each in nci_series(file).items()
    ]
    assert sum(agree) == 24


@pytest.mark.parametrize("seed", range(4))
def test_the_pruned_search_finds_what_trying_every_set_does(seed, monkeypatch):
    monkeypatch.setattr(joinpoint, "_FEWEST_PRUNED", 0)
    rng = np.random.default_rng(seed)
    years = np.cumsum(rng.integers(1, 3, 26)).astype(float)
    points = Points(
        years,
        rng.normal(size=26).cumsum() * (seed % 2) + rng.normal(size=26),
        rng.uniform(1, 9, 26),
    )
    every = np.array(list(combinations(range(26), 4)))
    every = every[joinpoint.are_allowed(every, 26)]
    assert points.best_bends(4)[-1].tolist() == every[points.squares(every).argmin()].tolist()


def test_the_average_over_turns_is_that_of_the_plain_formulas(monkeypatch):
    settings = {"_NOISE": [0.03], "_CORRELATIONS": {0.0: 1}, "_DRIFTS": {0.0: 1}}
    for name, value in (settings | {"_TURN_SDS": [0.1]}).items():
        monkeypatch.setattr(current_trend, name, value)
    times = np.arange(-6.0, 1)
    logs = np.array([0.3, 0.22, 0.2, 0.11, 0.1, 0.14, 0.15])
    logs -= logs.mean()
    weights, means = [], []
    for turns, odds in [([], 3), ([2], 2 / 3), ([3], 2 / 3), ([4], 2 / 3)]:
        columns = np.column_stack(
            [times**0, times, *(np.maximum(times - times[t], 0) for t in turns)]
        )
        prior = np.diag([100, 0.09] + [0.01] * len(turns))
        covariance = columns @ prior @ columns.T + 0.03**2 * np.eye(7)
        weights.append(odds * stats.multivariate_normal(cov=covariance).pdf(logs))
        means.append((prior @ columns.T @ np.linalg.solve(covariance, logs))[1:].sum())
    found = current_trend.current_trend(times, logs, np.zeros(7), [])
    assert found.last_turn[2:5] == approx(np.array(weights[1:]) / sum(weights))
    assert found.slopes.mean() == approx(np.average(means, weights=weights), abs=2e-4)


def test_a_turn_leads_and_the_released_change_stays():
    result = forecast_incidence(TRENDS / "fell_then_rose.csv", **QUICK)
    assert re.search(r"in 2019, rising by 6.*a year since about 2013\.", first_sentence(result))
    assert in_per_cent(one(result, "current_change", "joinpoint")) == approx(
        [6.3, 5.6, 7], abs=0.05
    )
    assert rows(result, "turning_year", "joinpoint").estimate.iloc[-1] == 2013
    assert one(result, "probability_rising").estimate > 0.99 and len(rows(result, "past_change"))
    assert lead(result).count("a year") == 1


def test_joinpoint_alone_has_no_forecast_and_no_posterior(tmp_path):
    result = forecast_incidence(TRENDS / "fell_then_rose.csv", **ALONE)
    assert result.posterior is None and rows(result, "rate").empty
    assert report_of(result).main.name == "trend" and "orecast" not in repr(result)
    assert result.save(tmp_path).exists()
    with pytest.raises(InputError, match="which allow 5"):
        forecast_incidence(TRENDS / "fell_then_rose.csv", joinpoints=6, **ALONE)


@pytest.mark.parametrize("year", [2012, 2020])
def test_a_passing_dip_is_no_turn(year):
    years = np.arange(2004, 2024)
    rate = 50 * 0.97 ** (years - 2004) * np.random.default_rng(0).lognormal(0, 0.01, 20)
    rate[np.isin(years, [year, year + 1])] *= 0.75
    result = forecast_incidence(table(year=years, rate=rate), **ALONE)
    assert rows(result, "turning_year", "bayes").empty
    assert covers(one(result, "current_change", "bayes"), -0.03)


def test_with_ages_the_trend_is_that_of_the_standardised_rate():
    years = np.arange(2000, 2015)
    young = table(year=years, age="0-49", population=1e6)
    old = table(year=years, age="50+", population=2e5 * 1.1 ** (years - 2000))
    data = pd.concat([young.assign(deaths=100.0), old.assign(deaths=old.population / 100)])
    data["deaths"] *= 0.98 ** (data.year - 2000)
    result = forecast_mortality(data, **ALONE)
    assert one(result, "average_change").estimate == approx(-0.02)
    assert "allowing for age it is falling by 2" in first_sentence(result)


@pytest.mark.parametrize(
    ("name", "share_old"),
    [("who", 0.0824), ("segi", 0.07), ("europe-2013", 0.195), ("us-2000", 0.126386)],
)
def test_a_named_standard_has_its_published_share_over_65(name, share_old, tmp_path):
    data = table(year=[2000, 2001, 2002] * 2, age=["0-64"] * 3 + ["65+"] * 3)
    data["rate"] = [100] * 3 + [1100] * 3
    result = forecast_mortality(data, standard=name, **ALONE)
    assert result.tables["trend"].value.iloc[0] == approx(100 + 1000 * share_old, abs=0.1)
    if name == "segi":
        result.save(tmp_path)
        assert (
            run_analysis(tmp_path / "analysis.toml").tables["trend"].equals(result.tables["trend"])
        )


def test_regions_have_a_total_and_their_last_rates():
    result = forecast_incidence(TRENDS / "regions_that_turn.csv", by="region", **ALONE)
    assert re.match(
        r"All groups: .*42.6.*rising by (2.9|3).*since about 2014", first_sentence(result)
    )
    assert "Last rate" in repr(result) and "Current trend" in repr(result)


def test_causes_get_no_total():
    data = pd.read_csv(TRENDS / "regions_that_turn.csv").rename(columns={"region": "cause"})
    data = data[data.cause.isin(["Province 1", "Province 2"])]
    assert "" not in set(forecast_incidence(data, by="cause", **ALONE).estimates.group)


def test_counts_alone_get_a_trend_and_a_forecast_of_the_count():
    counts = pd.read_csv(TRENDS / "counts_only.csv")
    result = forecast_incidence(counts, backtest=False)
    assert re.match(r"The number of cases was 492 in 2019, falling by 3.4%", first_sentence(result))
    assert rows(result, "rate").empty and "100,000" not in repr(result)
    assert "growth of the population" in lead(result)
    with_people = forecast_incidence(counts, population="250,000", backtest=False)
    assert first_sentence(with_people).startswith("The case rate was 197 per 100,000")
    for method in ("bayes", "log-linear"):
        expected = one(with_people, "expected_cases", method, year=2029).estimate
        assert one(result, "expected_cases", method, year=2029).estimate == approx(
            expected, rel=0.03
        )


def test_large_counts_have_no_cap_and_ages_are_added_up():
    years = np.arange(2005, 2020)
    half = table(year=years, deaths=(4e5 * 1.02 ** (years - 2005)).round())
    data = pd.concat([half.assign(age="0-64"), half.assign(age="65+")])
    result = forecast_mortality(data, to=2025, backtest=False)
    for forecast in rows(result, "expected_deaths", year=2025).itertuples():
        assert forecast.estimate == approx(8e5 * 1.02**20, rel=0.02)
    assert result.ok and not checks(result, "ceiling")


@pytest.mark.external
def test_new_zealands_ratios_are_those_of_rs_quasi_poisson():
    columns = {"deaths": "injuries", "population": "popn"}
    options = {"columns": columns, "adjust": ["sex", "ethnicity"], **ALONE}
    result = forecast_mortality(external("new_zealand_injuries.rda"), **options)
    ratios = rows(result, "adjusted_rate_ratio", "log-linear")
    assert ratios.estimate.tolist() == approx([2.8394, 0.53112], rel=2e-5)
    errors = np.log(ratios.upper / ratios.estimate) / stats.t.ppf(0.975, 912 - 32)
    assert errors.tolist() == approx([0.02148, 0.02179], abs=1e-5)


def a_ratio_of_one_and_a_half(seed):
    """Group b is the younger, so its crude rate is the lower."""
    rng = np.random.default_rng(seed)
    keys = [range(2008, 2020), ["0-39", "40-79"], ["a", "b"]]
    data = pd.MultiIndex.from_product(keys, names=["year", "age", "ethnicity"]).to_frame(
        index=False
    )
    is_old = data.age == "40-79"
    is_b = data.ethnicity == "b"
    data["population"] = np.where(is_old & is_b, 2e4, 2e5)
    mean = data.population * np.where(is_old, 0.01, 0.001) * np.where(is_b, 1.5, 1)
    data["deaths"] = rng.poisson(mean * rng.gamma(200, 1 / 200, len(data)))
    return data


def test_the_ratios_interval_covers():
    """With a true coverage of 95%, more than 4 misses in 20 has a chance of 0.3%."""
    tables = map(a_ratio_of_one_and_a_half, range(20))
    results = [forecast_mortality(each, adjust=["ethnicity"], **ALONE) for each in tables]
    assert sum(covers(one(each, "adjusted_rate_ratio"), 1.5) for each in results) >= 16


def test_both_methods_find_a_ratio_that_age_would_hide():
    result = forecast_mortality(a_ratio_of_one_and_a_half(0), adjust=["ethnicity"], backtest=False)
    by_glm, by_bayes = in_per_cent(rows(result, "adjusted_rate_ratio"))
    assert by_bayes == approx(by_glm, rel=0.03) and by_bayes[1] > 130
    assert "for ethnicity b against a" in lead(result)


def test_a_first_years_shortfall_does_not_recur():
    result = forecast_mortality(TRENDS / "first_year_incomplete.csv", targets={2025: 0.8}, **QUICK)
    assert one(result, "rate", year=2025).lower > 4
    assert one(result, "probability_target_met").estimate < 0.01
    assert one(result, "segment_change").since == 2006


def test_a_short_last_year_is_named_even_in_a_shock():
    file = TRENDS / "last_year_incomplete.csv"
    result = forecast_mortality(file, **ALONE)
    assert "may be incomplete" in lead(result)
    assert "--complete 2021:0.5" in checks(result, "incomplete_year", "warn")[0].message
    assert not checks(forecast_mortality(file, complete=["2021:0.5"], **ALONE), "incomplete_year")


def test_excess_is_also_a_number():
    excess = rows(forecast_mortality(TRENDS / "excess.csv", **QUICK), "excess_count")
    assert all(map(covers, excess.itertuples(), [15_000, 22_000, 9_000]))


def test_the_cap_and_a_table_of_zeros_are_explained():
    steep = forecast_mortality(TRENDS / "steep_rise.csv", to=2040, **QUICK)
    assert "reaches its cap" in first_sentence(steep) and checks(steep, "ceiling", "warn")
    assert "Every rate is zero" in lead(forecast_mortality(TRENDS / "all_zero.csv"))


@pytest.mark.external
def test_joinpoints_find_brazil_and_rio_rising():
    options = {"reading": {"values": "cases"}, "population": external("brazil_population.csv")}
    result = forecast_incidence(external("brazil_tb_cases.csv"), **options, **ALONE)
    assert "46.0 per 100,000 in 2019" in first_sentence(result)
    assert one(result, "probability_rising").estimate > 0.5
    assert "rising by 3.5% (1.1 to 6.0%) a year since 2016" in lead(result)
    options |= {"by": ["UF de notificação"], **ALONE}
    states = forecast_incidence(external("brazil_tb_cases.csv"), **options)
    current = rows(states, "current_change", "joinpoint")
    rio = current[current.group.str.contains("Rio de Janeiro")]
    assert in_per_cent(rio)[0] == approx([1.9, 1.3, 2.5], abs=0.06) and rio.since.item() == 2014


@pytest.mark.slow
@pytest.mark.parametrize("name", trends.SETTINGS)
def test_a_slice_of_the_calibration(name):
    """With a true coverage of 90%, more than 6 misses in 20 has a chance of 0.2%."""
    runs = [trends.current(trends.SETTINGS[name], seed) for seed in range(20)]
    assert sum(by_bayes["covered"] for _, by_bayes, _ in runs) >= 14
