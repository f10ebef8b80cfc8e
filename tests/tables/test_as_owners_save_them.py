"""Small made-up files, each in the shape of a public one that was once misread."""

import numpy as np
import pandas as pd
import pytest
from openpyxl import Workbook
from pytest import approx

from estimation import (
    InputError,
    estimate_hiv,
    fit_survey,
    forecast_incidence,
    forecast_mortality,
    inspect_table,
)
from estimation.tables.ages import parse_age
from tests.support import checks, one, table

LINE = {"to": 2030, "methods": ["log-linear"], "backtest": False}
CONSTANT = {"curves": ["constant"], "methods": ["maximum-likelihood"]}


def observed(result, year, column="rate"):
    seen = result.tables["observed"]
    return seen[seen.year == year][column].iloc[0]


def test_weeks_dated_beside_their_month_and_year_keep_their_population():
    dates = pd.date_range("2001-01-07", "2012-12-30", freq="7D")
    data = table(date=dates.strftime("%Y-%m-%d"), month=dates.month, year=dates.year)
    data = data.assign(cases=10, popsize=520_000)
    with pytest.raises(InputError) as refusal:
        forecast_incidence(data, **LINE)
    assert refusal.value.message.advice == [["--sum"]]
    assert observed(forecast_incidence(data, sum=True, **LINE), 2005) == approx(100)


def test_a_population_that_is_repeated_over_an_unknown_column_is_counted_once():
    parts = [table(year=range(2005, 2015), jenis=name, deaths=50) for name in ("paru", "lain")]
    result = forecast_mortality(pd.concat(parts).assign(population=1e6), sum=True, **LINE)
    assert observed(result, 2005) == approx(10)
    assert "counted once" in checks(result, "input", "warn")[0].message


def test_a_legend_beside_the_table_moves_no_header(tmp_path):
    book = Workbook()
    book.active.append(["Sort", "Sample number", "Age", "Result"])
    for number in range(1, 41):
        book.active.append([number, f"AT-{number}", 5 + number % 20, number % 2])
    book.active["F2"] = "Cut-off"
    book.active["G2"] = 100
    book.save(tmp_path / "legend.xlsx")
    result = fit_survey(tmp_path / "legend.xlsx", year=2016, **CONSTANT)
    assert result.settings["input"]["columns"] == {"age": "Age", "positive": "Result"}
    assert result.tables["survey"].tested.sum() == 40


@pytest.mark.parametrize(("per", "rate"), [("100 000", 40), ("10,000", 400)])
def test_a_corner_that_names_a_denominator_says_what_the_cells_hold(per, rate):
    years = {str(year): [40 - (year - 2000), 9] for year in range(2000, 2012)}
    data = pd.DataFrame({f"TB mortality (per {per} population)": ["India", "Spain"], **years})
    assert observed(forecast_mortality(data, country="India", **LINE), 2000) == approx(rate)


def test_a_year_that_is_a_round_of_the_study_gives_way():
    data = table(year=2, age=[5, 10, 20], tested=200, positive=[10, 19, 36])
    assert one(fit_survey(data, year=2016, **CONSTANT), "hazard").estimate == approx(0.01, abs=5e-4)


def test_people_without_a_date_are_counted_and_left_out():
    years = np.repeat(np.arange(2005, 2015), np.arange(20, 30)).astype(object)
    data = table(year=[*years[:50], None, None, *years[50:]], sex="male")
    result = forecast_incidence(data, sum=True, country="Malta", **LINE)
    assert observed(result, 2005, "count") == 20
    assert "date missing" in checks(result, "input", "warn")[0].message


def test_where_no_year_is_whole_both_meanings_are_offered():
    days = pd.date_range("2005-01-01", "2012-12-31")
    days = days[days.day != 13]
    data = table(date=days.strftime("%Y-%m-%d"), deaths=1, population=1e5)
    with pytest.raises(InputError, match="no year is whole") as refusal:
        forecast_mortality(data, sum=True, **LINE)
    as_zero, scaled = (advice[1::2] for advice in refusal.value.message.advice)
    for complete, count in ((as_zero, 353), (scaled, 365)):
        result = forecast_mortality(data, sum=True, complete=complete, **LINE)
        assert observed(result, 2005, "count") == approx(count, abs=0.5)


@pytest.mark.parametrize(
    ("cell", "band"),
    [
        ("80 ou mais", "80+"),
        ("80 anos e mais", "80+"),
        ("Menor 1 ano", "0"),
        ("A 40-49 years", "40-49"),
        ("03) 10+", "10+"),
    ],
)
def test_ages_in_portuguese_or_with_a_mark_for_sorting(cell, band):
    assert parse_age(cell).label == band


def test_each_way_to_give_the_results_is_offered_once():
    (stop,) = checks(
        inspect_table(table(age=[5, 9], tested=9, x=1), kind="survey"), "input", "warn"
    )
    assert stop.message.count("positive") == 1 and "value" in stop.message


def test_a_list_of_people_with_their_stage_in_spanish():
    stages = ["Asintom"] * 5 + ["PrimoInf", "SintNoSIDA", "SIDA", "SIDA", "Desconocido"]
    years = [table(año=year, estado=stages * (year - 2000)) for year in range(2005, 2017)]
    result = estimate_hiv(pd.concat(years), sum=True, methods=["tanaka"])
    first = result.tables["reports"].iloc[0]
    assert (first.hiv, first.aids) == (40, 10)


def test_the_positives_are_those_tested_who_are_not_negative():
    data = table(age=[5, 10, 20], tested=200, negative=[190, 181, 164])
    assert one(fit_survey(data, year=2016, **CONSTANT), "hazard").estimate == approx(0.01, abs=5e-4)


def test_two_editions_of_one_total_are_never_added():
    data = table(year=[*range(2005, 2015), 2012], sex="All", deaths=90, population=1e6)
    data.loc[10, "deaths"] = 93
    for options in ({}, {"sum": True}):
        with pytest.raises(InputError, match="Both are totals") as refusal:
            forecast_mortality(data, **options, **LINE)
        assert refusal.value.message.advice == []
    assert observed(forecast_mortality(data, where=["year!=2012"], **LINE), 2013) == approx(9)
    unlabelled = forecast_mortality(data.drop(columns="sex"), sum=True, **LINE)
    assert "Both were added" in checks(unlabelled, "input", "warn")[0].message


def test_a_table_without_a_header_loses_no_row(tmp_path):
    path = tmp_path / "bare.csv"
    path.write_text("".join(f"{year},{year - 1980},50000\n" for year in range(1990, 2002)))
    with pytest.raises(InputError, match=r"'column 2' \(10; 11; 12\)"):
        forecast_mortality(path, **LINE)
    roles = {"deaths": "column 2", "population": "column 3"}
    assert observed(forecast_mortality(path, columns=roles, **LINE), 1990) == approx(20)


def test_an_open_band_that_touches_the_last_closed_one_begins_after_it():
    data = table(age=["56-60", "61-65", "66-70", "70+"], tested=200, positive=[88, 93, 99, 104])
    ages = fit_survey(data, year=2016, **CONSTANT).tables["survey"].age.tolist()
    assert ages == ["56-60", "61-65", "66-70", "71+"]


def test_a_mean_age_may_stand_alone_in_brackets():
    assert parse_age("(10.4)") == parse_age("6-14 (10.4)") == parse_age("10.4")


def test_an_r_list_of_vectors_is_a_table(tmp_path):
    rdata = pytest.importorskip("rdata", minversion="1.0")  # which can write

    survey = {"age": np.array([5, 10, 20]), "tested": np.full(3, 200), "N": np.array([600])}
    survey["positive"] = np.array([10, 19, 36])
    rdata.write_rda(tmp_path / "list.rda", {"survey": survey})
    result = fit_survey(tmp_path / "list.rda", year=2016, **CONSTANT)
    assert one(result, "hazard").estimate == approx(0.01, abs=5e-4)


def test_a_region_may_be_the_country_itself():
    regions = [("Deutschland", "00"), ("Bayern", "09")]
    data = pd.concat(
        table(year=range(2005, 2015), Region=name, Region_Id=code, cases=8100)
        for name, code in regions
    )
    whole = forecast_incidence(data, country="Germany", where=["Region=Deutschland"], **LINE)
    assert observed(whole, 2010) == approx(10, rel=0.02)
    with pytest.raises(InputError, match="does not give apart"):
        forecast_incidence(data, country="Germany", where=["Region=Bayern"], **LINE)


def test_single_years_are_used_before_bands():
    ages = np.tile(np.arange(5, 15), 4)
    data = table(agegroup=np.where(ages < 10, "5-9", "10-14"), age_yrs=ages)
    result = fit_survey(data.assign(result=[0] * 30 + [1] * 10), year=2016, **CONSTANT)
    assert result.settings["input"]["columns"]["age"] == "age_yrs"


def two_ages(**counts):
    rows = pd.MultiIndex.from_product([range(2005, 2015), ["0-49", "50+"]], names=["year", "age"])
    return rows.to_frame(index=False).assign(**counts)


def test_an_age_with_nobody_in_it_costs_no_year():
    data = two_ages(deaths=[0, 100] * 10, population=[10.0, 1e5] * 10)
    data.loc[18, "population"] = 0
    seen = forecast_mortality(data, **LINE).tables["observed"]
    assert seen[seen.age.isna()].set_index("year").rate[2014] == approx(100, rel=1e-3)


def test_a_year_that_lacks_an_age_is_named():
    data = two_ages(deaths=100, population=1e5).drop(index=18)
    doubts = checks(forecast_mortality(data, **LINE), "input", "warn")
    assert any("Some ages are missing in 2014" in doubt.message for doubt in doubts)


def test_ages_at_which_nobody_is_listed_stay_at_risk():
    years = [table(year=year, age=[17, 42, 71] * (year - 2000)) for year in range(2005, 2015)]
    options = {"sum": True, "country": "Estonia", **LINE}
    by_age = forecast_incidence(pd.concat(years), **options).tables["observed"]
    without = forecast_incidence(pd.concat(years)[["year"]], **options)
    assert by_age[by_age.age.isna()].rate.iloc[0] == approx(observed(without, 2005))


def test_a_trend_needs_years_outside_the_shock():
    data = table(year=[2020, 2021, 2022], deaths=[4100, 6600, 1000], population=4e6)
    assert checks(forecast_mortality(data, backtest=False), "identification", "fail")
    counted = forecast_mortality(data, backtest=False, no_shock=True)
    assert not checks(counted, "identification", "fail")


def test_a_column_that_is_nearly_empty_is_not_suggested():
    data = table(age=np.tile(np.arange(5, 25), 10), earlier_result=[""] * 198 + ["yes", "no"])
    with pytest.raises(InputError) as refusal:
        fit_survey(data, year=2020)
    assert refusal.value.message.advice == []


def test_a_flag_headed_state_is_no_region():
    data = table(year=range(2005, 2015), cases=8100, state=0)
    assert observed(forecast_incidence(data, country="Germany", **LINE), 2010) == approx(10, 0.02)
