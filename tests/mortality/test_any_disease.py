"""Epidemics, disasters and whole life tables; and what the answer says first."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

from estimation import InputError, forecast_incidence, forecast_mortality
from estimation.mortality import past
from estimation.mortality.fitting import methods
from tests.support import CASES, checks, covers, external, one, rows, table, troubles

FORECAST = CASES / "forecast"
QUICK = {"methods": ["bayes"], "backtest": False, "draws": 1000}
LINE = {"methods": ["log-linear"], "backtest": False}
YEARS = np.arange(2000, 2020)


def rate(result, year, quantity="rate"):
    return one(result, quantity, "bayes", year=year, age=None)


def summary(result):
    """The lead, which is held to its limits wherever a test reads it."""
    sentences = result.to_dict()["summary"]
    assert len(sentences[0].split()) <= 35 and len(" ".join(sentences).split()) <= 100
    return sentences


def everything_said(result):
    written = result.to_dict()
    return " ".join([written["title"], *written["summary"], *written["details"], repr(result)])


def test_epidemics_are_expected_again_and_the_answer_gives_their_range():
    result = forecast_incidence(FORECAST / "cycles.csv", fit="2001:2015", to=2017, **QUICK)
    assert covers(rate(result, 2017), 66)
    assert result.settings["samplers"] == ["importance"]
    assert troubles(result) == {"wide_forecast"}
    headline = summary(result)[0]
    assert "with no clear trend" in headline
    assert "ranged from 3.60 to 62.0, and cannot be forecast usefully" in headline


def test_without_long_tails_the_second_releases_forecast_is_given():
    options = QUICK | {"fit": "2001:2015", "to": 2017, "long_tails": False, "draws": 4000}
    found = rate(forecast_incidence(FORECAST / "cycles.csv", **options), 2017)
    assert [found.lower, found.estimate, found.upper] == approx([3.0, 6.7, 13.6], rel=0.08)


def test_a_prior_that_the_user_sets_is_not_widened():
    priors = {"noise": 0.1, "level_wander": 0.05}
    result = forecast_incidence(FORECAST / "cycles.csv", fit="2001:2015", priors=priors, **QUICK)
    assert rows(result, "roughness_factor").empty


def test_odd_years_recur_as_often_as_they_have():
    """One year in twenty was twice the trend, so the top 5% of a forecast is too."""
    rates = np.where(YEARS == 2008, 2, 1) * 50 * 0.99 ** (YEARS - 2000)
    data = table(year=YEARS, rate=rates)
    trend = 50 * 0.99**20
    options = QUICK | {"to": 2020, "draws": 4000}
    assert rate(forecast_mortality(data, **options), 2020).upper == approx(2 * trend, rel=0.04)
    assert rate(forecast_mortality(data, level=0.8, **options), 2020).upper < 1.05 * trend


@pytest.mark.slow
@pytest.mark.parametrize("shocks", [None, ("2011", "2020:2022")])
def test_a_disaster_moves_neither_the_forecast_nor_a_later_excess(shocks):
    options = QUICK | {"fit": "2008:2021", "to": 2024, "shocks": shocks}
    struck = forecast_mortality(FORECAST / "ages_with_spike.csv", **options)
    assert rate(struck, 2024).estimate == approx(1338, rel=0.015)
    assert covers(rate(struck, 2021, "excess"), 0)
    assert rate(struck, 2011, "excess").estimate == approx(0.005, abs=0.003)
    assert bool(checks(struck, "odd_year")) == (not shocks)


def test_no_disaster_is_found_where_there_is_none():
    options = QUICK | {"fit": "2008:2019", "draws": 400}
    result = forecast_mortality(FORECAST / "ages_without_spike.csv", **options)
    assert "departures" not in result.tables


def test_the_past_change_stays_and_the_year_to_forecast_is_ten_years_on():
    result = forecast_mortality(FORECAST / "falls_every_year.csv", **QUICK)
    assert result.settings["to"] == 2027
    assert one(result, "past_change").estimate == approx(-0.038, abs=0.001)
    assert "in 2017, falling by " in summary(result)[0]
    assert not troubles(result)


def test_the_change_of_a_known_path_is_that_of_least_squares():
    rng = np.random.default_rng(1)
    logs = -0.03 * (YEARS - 2000) + rng.normal(0, 0.2, len(YEARS))
    line = stats.linregress(YEARS, logs)
    expected = stats.t.interval(0.95, len(YEARS) - 2, line.slope, line.stderr)
    changes = past.yearly_change(YEARS, np.tile(np.exp(logs), (40_000, 1)), rng)
    assert np.quantile(changes, [0.025, 0.975]) == approx(np.expm1(expected), abs=5e-4)


def test_only_tuberculosis_is_given_its_thresholds():
    cancer = pd.read_csv(FORECAST / "cancer.csv")
    result = forecast_incidence(cancer, **QUICK)
    assert len(rows(result, "elimination_year")) == 1
    said = everything_said(result).lower()
    assert "tuberculosis" not in said and "elimination" not in said
    for data in (cancer.assign(disease="Tuberculosis"), cancer.assign(disease="Pulmonary TB")):
        assert "For tuberculosis" in everything_said(forecast_incidence(data, **LINE))


@pytest.mark.slow
def test_the_report_of_another_disease_has_no_word_of_tuberculosis(tmp_path):
    report = forecast_incidence(FORECAST / "cancer.csv", backtest=False, draws=1000).save(tmp_path)
    assert "tuberculosis" not in report.with_suffix(".md").read_text().lower()


def test_the_cautions_about_the_lines_stand_beside_them():
    result = forecast_mortality(CASES / "mortality" / "shock.csv", backtest=False, draws=1000)
    cautions = checks(result, "shock") + checks(result, "narrow_intervals")
    assert [check.message.concerns for check in cautions] == ["method", "method"]
    alone = forecast_mortality(CASES / "mortality" / "shock.csv", **LINE)
    assert checks(alone, "shock")[0].message.concerns == "answer"


def test_a_forecast_in_the_wrong_unit_fails_its_witness(monkeypatch):
    data = table(year=YEARS, rate=50 * 0.97 ** (YEARS - 2000))
    assert checks(forecast_mortality(data, **QUICK), "plausible", "pass")
    run = methods.run

    def per_million(*arguments):
        outcome = run(*arguments)
        return replace(outcome, forecast=outcome.forecast.times(10))

    monkeypatch.setattr(methods, "run", per_million)
    result = forecast_mortality(data, **QUICK)
    assert checks(result, "plausible", "fail")
    assert summary(result)[0].startswith("From 2015 to 2019, the rate was between 28 and 31.7")


def life_table(years=range(2000, 2010)):
    """Single ages to 110+, with Gompertz's rates, and nobody left after 104."""
    cells = pd.MultiIndex.from_product([years, range(111)], names=["year", "age"]).to_frame(False)
    hazard = 5e-5 * np.exp(0.09 * cells.age) * 0.98 ** (cells.year - years[0])
    people = np.where(cells.age > 104, 0, 1e5 * np.exp(-0.05 * cells.age))
    ages = cells.age.astype(str).replace("110", "110+")
    return cells.assign(age=ages, deaths=hazard * people, population=people)


def test_closing_a_table_keeps_every_death_and_says_so():
    data = life_table()
    data.loc[104, ["deaths", "population"]] = [1, 0.2]
    result = forecast_mortality(data, **LINE)
    totals = data.groupby("year")[["deaths", "population"]].sum()
    observed = result.tables["observed"].query("age.isna()")
    assert observed.rate.tolist() == approx((1e5 * totals.deaths / totals.population).tolist())
    assert any("closed at age 100" in sentence for sentence in result.assumptions)
    assert not checks(result, "input")


def test_more_deaths_than_people_are_still_refused_at_younger_ages():
    data = life_table()
    data.loc[50, "population"] = 1
    with pytest.raises(InputError, match="more than the population"):
        forecast_mortality(data, **LINE)


def test_rates_alone_are_closed_by_their_survivors_and_zeros_are_joined():
    data = life_table()
    age = data.age.str.rstrip("+").astype(int)
    rates = (1e5 * data.deaths / data.population).mask(age >= 100, 50_000).mask(age == 108)
    rates[age.between(5, 9) & (data.year == 2003)] = 0
    result = forecast_mortality(data[["year", "age"]].assign(rate=rates), **LINE)
    observed = result.tables["observed"]
    assert observed[observed.age == "100+"].rate.tolist() == approx([50_000] * 10)
    assert "5-14" in set(observed.age)


def test_a_long_table_is_fitted_to_its_last_thirty_years_unless_years_are_named():
    data = life_table(range(1970, 2010))

    def first_fitted(**options):
        observed = forecast_mortality(data, **LINE, **options).tables["observed"]
        return observed.year[observed.fitted].min()

    assert first_fitted() == 1980
    assert first_fitted(fit="1970:2009") == 1970


def test_a_central_rate_may_pass_one_and_the_total_leads():
    result = forecast_mortality(FORECAST / "hmd_mx_high.txt", **LINE)
    assert result.ok and summary(result)[0].startswith("All groups: The age-standardised")


@pytest.mark.slow
def test_deaths_and_exposures_in_the_layout_of_the_human_mortality_database():
    files = {"data": FORECAST / "hmd_deaths.txt", "population": FORECAST / "hmd_exposures.txt"}
    result = forecast_mortality(**files, where={"sex": "Female"}, to=2030, **QUICK)
    assert rate(result, 2030).estimate == approx(1040, rel=0.04)


@pytest.mark.external
@pytest.mark.slow
def test_japans_earthquake_does_not_inflate_the_pandemics_excess():
    result = forecast_mortality(
        external("jmd_japan_deaths.txt.xz"),
        population=external("jmd_japan_exposures.txt.xz"),
        where={"sex": "Total"},
        fit="2008:2021",
        to=2024,
        **QUICK,
    )
    assert rate(result, 2020, "excess").estimate == approx(-0.01, abs=0.02)
    assert rate(result, 2021, "excess").estimate == approx(0.02, abs=0.02)
    assert rate(result, 2024).estimate == approx(1299, rel=0.1)


@pytest.mark.external
@pytest.mark.slow
@pytest.mark.parametrize(
    "file, exposures",
    [("hmd_estonia_deaths.txt", "hmd_estonia_exposures.txt"), ("hmd_spain_rates.txt.xz", None)],
)
def test_real_life_tables_run_as_saved(file, exposures):
    population = external(exposures) if exposures else None
    result = forecast_mortality(
        external(file), population=population, where={"sex": "Male"}, **QUICK
    )
    assert result.ok and result.settings["samplers"] == ["importance"]
    assert one(result, "past_change").upper < 0
    assert "falling" in summary(result)[0]


@pytest.mark.external
def test_kenyas_answer_gives_the_present_rate_and_each_milestone():
    path = external("who_tb_burden.csv")
    result = forecast_incidence(path, where={"iso3": "KEN"}, end_tb=True, **QUICK)
    present = pd.read_csv(path).query("iso3 == 'KEN' and year == 2023").e_inc_100k.item()
    headline = summary(result)[0]
    assert f"{present:g} per 100,000 in 2023, falling by" in headline
    assert "The chance of the 2025 End TB milestone is" in headline
    assert "The 2020 End TB milestone was met." in summary(result)
    assert "End TB" in result.to_dict()["title"]
