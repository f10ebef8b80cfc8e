import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from pytest import approx
from scipy import stats

from benchmarks.mortality_backtest import forecasts, scores, trials
from estimation import InputError, forecast_mortality, simulate_mortality
from estimation.bundled import example_path
from tests.support import checks, covers, external, one, rows, table, width

BY_SEX, BY_AGE = "example:japan_tb_mortality_by_sex", "example:japan_tb_mortality_by_age"
PAPER = {"to": 1980, "fit": "1953:1967", "by": ["sex"]}
HAPPENED = {"sex=male": 8.2, "sex=female": 2.9}


@pytest.fixture(scope="module")
def by_sex():
    return forecast_mortality(BY_SEX, **PAPER)


@pytest.fixture(scope="module")
def by_age():
    return forecast_mortality(
        BY_AGE, to=1980, fit="1955:1965", by=["sex"], country="Japan", backtest=False
    )


def in_1980(result, method):
    return [one(result, "rate", method, group=g, year=1980, age=None).estimate for g in HAPPENED]


def by_ages(rates, ages, years, population=10**6):
    """Exact deaths from a function of age and year."""
    cells = [
        (year, label, rates(age, year) * population / 1e5)
        for year in years
        for label, age in ages.items()
    ]
    return pd.DataFrame(cells, columns=["year", "age", "deaths"]).assign(population=population)


def test_the_line_matches_the_check_values_and_the_report_shows_the_papers(by_sex):
    assert in_1980(by_sex, "log-linear") == approx([9.176, 2.719], abs=5e-4)
    assert by_sex.tables["published"].published.tolist()[:2] == [9, 3]
    assert "observed was 8.20" in " ".join(repr(by_sex).split())
    assert "too narrow" in checks(by_sex, "narrow_intervals", "warn")[0].message


@pytest.mark.external
def test_all_fifteen_years_match_the_check_values():
    result = forecast_mortality(external("japan_tb_mortality_annual.csv"), **PAPER)
    assert in_1980(result, "log-linear") == approx([8.859, 2.655], abs=5e-4)
    assert all(
        covers(one(result, "rate", "bayes", group=g, year=1980), x) for g, x in HAPPENED.items()
    )


def test_cohort_and_age_specific_match_the_check_values(by_age):
    assert in_1980(by_age, "cohort") == approx([10.52, 3.50], abs=0.005)
    assert in_1980(by_age, "age-specific") == approx([32.85, 9.99], abs=0.005)
    born_1926 = [(1970, "40-44"), (1975, "45-49"), (1980, "50-54")]
    path = [
        one(by_age, "rate", "cohort", group="sex=male", year=y, age=a).estimate
        for y, a in born_1926
    ]
    assert path == approx([17.6, 12.9, 10.7], abs=0.05)


def test_the_bayesian_interval_covers_what_happened(by_sex, by_age):
    for result in (by_sex, by_age):
        for group, rate in HAPPENED.items():
            assert covers(one(result, "rate", "bayes", group=group, year=1980, age=None), rate)


def test_the_regression_interval_is_statsmodels_prediction_interval(by_sex):
    years, rates = [1953, 1955, 1960, 1965, 1967], [74.6, 60.6, 43.1, 30.6, 23.9]
    predicted = sm.OLS(np.log(rates), sm.add_constant(years)).fit().get_prediction([1, 1980])
    for quantity, observed in (("rate", True), ("underlying_rate", False)):
        found = one(by_sex, quantity, "log-linear", group="sex=male", year=1980)
        assert [found.lower, found.upper] == approx(
            np.exp(predicted.conf_int(observed)[0]), rel=1e-3
        )


@pytest.mark.external
@pytest.mark.slow
def test_the_real_back_test():
    """The set that ends in the pandemic; `make backtests` has the others."""
    name = "all deaths to 2021"
    every = trials(external("more_forecast_trials.csv").parent)
    trial = next(trial for trial in every if trial.name == name)
    score = scores(forecasts(trial)).loc[name]
    assert score.coverage["with_drift"] < 0.2
    assert score.coverage["bayes"] >= 0.9 and score["interval score"]["bayes"] <= 0.6


@pytest.mark.external
@pytest.mark.slow
def test_norway_is_near_nordpred_at_first_and_covers_it_throughout():
    result = forecast_mortality(external("norway_colon.csv"), to=2018, backtest=False)
    nordpred = (
        pd.read_csv(external("norway_colon_expected.csv"))
        .groupby("period_start")
        .predicted_cases.sum()
    )
    ours = rows(result, "expected_deaths", "bayes").set_index("year")
    assert ours.estimate[1998] == approx(nordpred[1998], rel=0.06)
    assert all(covers(ours.loc[year], cases) for year, cases in nordpred.items())


@pytest.mark.external
@pytest.mark.slow
def test_denmark_with_its_zeros_runs_and_covers_what_followed():
    result = forecast_mortality(
        external("denmark_testis.csv"), to=1996, fit="1943:1986", backtest=False
    )
    observed = result.tables["observed"].query("year == 1996 and age.isna()").rate.item()
    assert result.ok and covers(one(result, "rate", "bayes", year=1996, age=None), observed)
    assert {note.split()[0] for note in result.settings["notes"]} == {"age-specific", "cohort"}


def test_a_known_trend_gives_its_change_threshold_deaths_and_back_test():
    deaths = simulate_mortality(rates=100 * 0.95 ** np.arange(31), population=10**7, noise=0.01)
    gappy = deaths.drop([3, 4, 11])
    result = forecast_mortality(gappy, to=2030, fit="2000:2020", threshold=20, level=0.99)
    for method in ("log-linear", "bayes"):
        assert covers(one(result, "annual_change", method), -0.05)
        assert covers(one(result, "threshold_year", method), 2032)
        assert covers(one(result, "expected_deaths", method, year=2030), deaths.deaths[30])
        assert one(result, "backtest_error", method).estimate < 0.1
    assert width(one(result, "rate", "bayes", year=2021)) > width(
        one(result, "underlying_rate", "bayes", year=2021)
    )
    assert set(result.figures()) >= {"forecast", "backtest", "methods"}


def test_zero_deaths_stop_the_line_but_not_the_count_model():
    deaths = simulate_mortality(rates=[10] * 20, population=15_000)
    assert (deaths.deaths == 0).any()
    as_rates = deaths.assign(rate=deaths.deaths / 0.15).drop(columns="population")
    for data in (deaths, as_rates):
        result = forecast_mortality(data, to=2022, backtest=False)
        assert "zero" in result.settings["notes"][0]
        assert result.ok and covers(one(result, "underlying_rate", "bayes", year=2022), 10)


def test_infant_bands_an_open_band_and_annual_windows():
    ages = {"0": 0.5, "1-4": 3, "5-9": 7, "10-14": 12, "15+": 17}
    data = by_ages(lambda age, year: (20 + age) * 0.9 ** (year - 1955), ages, range(1955, 1981))
    windows = {"cohort_from": "1961:1962", "cohort_to": "1966:1967", "cohort_start": 1965}
    result = forecast_mortality(data, to=1980, fit="1955:1967", backtest=False, **windows)
    truth = np.mean([20 + age for age in ages.values()]) * 0.9**25
    for method in ("log-linear", "age-specific", "cohort"):
        assert one(result, "rate", method, year=1980, age=None).estimate == approx(truth)
    assert covers(one(result, "rate", "bayes", year=1980, age=None), truth)
    assert one(result, "rate", "cohort", year=1980, age="0-4").estimate == approx(21.75 * 0.9**25)


def test_standardising_uses_the_standard_and_crude_rates_the_population():
    data = by_ages(
        lambda age, year: age * 0.9 ** (year - 2000), {"40-44": 10, "45-49": 30}, range(2000, 2005)
    )
    future = table(year=2010, age=["40-44", "45-49"], population=[3000, 1000])
    result = forecast_mortality(
        data,
        to=2010,
        population=pd.concat([future.assign(year=2005), future]),
        methods=["age-specific"],
    )
    assert one(result, "rate", year=2010, age=None).estimate == approx(15 * 0.9**10)
    who = (10 * 6.59 + 30 * 6.04) / (6.59 + 6.04)
    assert one(result, "standardised_rate", year=2010).estimate == approx(who * 0.9**10)


def test_simulated_regions_are_summed_by_population_and_ranked_into_thirds():
    regions = pd.concat(
        simulate_mortality(
            rates=30 * 1.5**i * (0.9 + 0.01 * i) ** np.arange(21),
            population=(i + 1) * 10**7,
            seed=i,
        ).assign(prefecture=f"r{i}")
        for i in range(6)
    )
    result = forecast_mortality(
        regions, to=2020, fit="2000:2012", methods=["regional"], level=0.99, threshold=55
    )
    last = regions[regions.year == 2020]
    assert covers(
        one(result, "rate", group="", year=2020),
        np.average(last.true_rate, weights=last.population),
    )
    assert rows(result, "third").estimate.tolist() == [1, 1, 2, 2, 3, 3]
    assert 2012 < one(result, "threshold_year").estimate <= 2020
    assert repr(result).count("are simulated") == 1


def test_a_one_off_year_is_flagged():
    rates = np.where(np.arange(40) == 25, 4, 1) * 100 * 0.97 ** np.arange(40)
    result = forecast_mortality(table(year=range(1980, 2020), rate=rates), to=2025, backtest=False)
    assert "2005" in checks(result, "odd_year", "warn")[0].message


@pytest.mark.parametrize(
    ("data", "options", "cause"),
    [
        (BY_SEX, {"to": 1990}, r"row 3.*several rows.*by=..sex"),
        (BY_SEX, {"to": 1940, "by": ["sex"]}, "before the end of the data"),
        (BY_SEX, {"to": 1990, "by": ["sex"], "fit": "1950:1953"}, "at least 3"),
        (BY_SEX, {"to": 1990, "by": ["sex"], "fit": "1967:1953"}, "FIRST:LAST"),
        (
            table(year=[2000, 2001], deaths=[1, 2]),
            {"to": 2005},
            "a trend needs at least 3",
        ),
        (
            table(year=[2000, 2001, 2002], deaths=[1, -2, 3], population=99),
            {"to": 2005},
            "row 2.*negative",
        ),
        (
            table(year=[2000, 2001, 2002], rate=1),
            {"to": 2005, "methods": ["regional"]},
            "needs regions",
        ),
    ],
)
def test_bad_input_names_its_cause(data, options, cause):
    with pytest.raises(InputError, match=cause):
        forecast_mortality(data, **options)


def test_a_towns_table_borrows_only_the_change_of_its_countrys_population():
    town = simulate_mortality(rates=[100] * 15, population=60_000)
    result = forecast_mortality(town, to=2015, country="Japan", methods=["log-linear"])
    assert one(result, "expected_deaths").estimate == approx(
        0.6 * one(result, "rate").estimate, rel=0.01
    )


def test_a_table_of_one_sex_takes_that_sexs_population(by_age):
    men = pd.read_csv(example_path(BY_AGE)).query("sex == 'male' and year <= 1965")
    result = forecast_mortality(men, to=1980, fit="1955:1965", country="Japan", methods=["cohort"])
    assert one(result, "rate", year=1980, age=None).estimate == approx(in_1980(by_age, "cohort")[0])


def test_cohort_windows_that_are_not_one_step_apart_are_flagged():
    options = {"by": ["sex"], "methods": ["cohort"], "fit": "1950:1965", "cohort_from": "1950"}
    assert checks(forecast_mortality(BY_AGE, to=1980, **options), "cohort_windows", "warn")


def test_a_line_that_falls_to_few_deaths_keeps_their_counting_error():
    # Deaths halve exactly, so the regression sees no scatter; 2010 expects 16 of them.
    halving = table(year=range(2000, 2005), deaths=2 ** np.arange(14, 9, -1), population=10**5)
    found = one(forecast_mortality(halving, to=2010, methods=["log-linear"]), "rate", year=2010)
    assert found.estimate == approx(16)
    assert [found.lower, found.upper] == approx(stats.poisson(16).interval(0.95), abs=1)


def test_counting_error_sums_over_ages_without_bias_and_follows_the_future_population():
    cells = [(year, f"{age}-{age + 4}") for year in range(2000, 2005) for age in range(0, 80, 5)]
    halving = pd.DataFrame(cells, columns=["year", "age"]).assign(population=10**5)
    halving["deaths"] = 2 ** (2014 - halving.year)
    future = halving.query("year == 2000").assign(year=2012, population=12_500, deaths=None)
    result = forecast_mortality(
        pd.concat([halving, future]), to=2012, methods=["age-specific"], backtest=False
    )
    found = one(result, "expected_deaths", year=2012)
    assert found.estimate == approx(8)  # half a death in each of 16 bands
    assert [found.lower, found.upper] == approx(stats.poisson(8).interval(0.95), abs=1.1)
