"""Small made-up files, each in the shape of a public one that was once misread."""

import numpy as np
import pandas as pd
import pytest
import rdata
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
    as_zero, scaled = refusal.value.message.advice
    assert as_zero == ["--absent", "zero"]
    for given, count in (({"reading": {"absent": "zero"}}, 353), ({"complete": scaled[1::2]}, 365)):
        result = forecast_mortality(data, sum=True, **given, **LINE)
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
        inspect_table(table(year=2000, age=[5, 9], tested=9, x=1), kind="survey"), "input", "warn"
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
        assert refusal.value.message.advice == [["--where", "row!=11"], ["--where", "row!=8"]]
    assert observed(forecast_mortality(data, where=["row!=8"], **LINE), 2012) == approx(9.3)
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


def surveys_of_uneven_size():
    """A fifth are positive at every age, and the numbers tested differ from year to year."""
    tested = np.array([20, 200, 90, 15, 310, 120, 40, 260, 75])
    data = table(age=np.repeat([15, 16, 17], 3), year=np.tile([2003, 2004, 2005], 3), n=tested)
    return data.assign(prev=np.round(tested * np.tile([0.15, 0.2, 0.25], 3)))


def test_counts_under_the_name_of_prevalence_are_asked_about_and_doubted_as_percentages():
    data = surveys_of_uneven_size()
    with pytest.raises(InputError) as refusal:
        fit_survey(data, **CONSTANT)
    assert refusal.value.message.advice == [["--column", "positive=prev"]]
    insisted = fit_survey(data, reading={"units": "percent"}, **CONSTANT)
    assert any("as counts do" in check.message for check in checks(insisted, "input", "warn"))


def test_whole_percentages_are_offered_first_and_not_doubted():
    data = surveys_of_uneven_size().assign(prev=[12, 11, 13, 14, 12, 13, 15, 14, 16])
    with pytest.raises(InputError, match="positive") as refusal:
        fit_survey(data, **CONSTANT)
    assert refusal.value.message.advice == [["--units", "percent"]]
    assert not checks(fit_survey(data, reading={"units": "percent"}, **CONSTANT), "input", "warn")


def test_the_end_of_an_open_band_that_holds_most_people_is_asked_for():
    data = table(age=["2-4", "5+"], tested=[100, 2400], positive=[3, 800])
    with pytest.raises(InputError, match="96% of the people are in the open band 5"):
        fit_survey(data, year=2011, **CONSTANT)
    result = fit_survey(data, year=2011, oldest_age=80, **CONSTANT)
    assert one(result, "average_risk").estimate == approx(0.01, rel=0.1)


@pytest.mark.parametrize("whole", [1, 100])
def test_a_share_negative_beside_the_counts_is_not_taken_for_a_count(whole):
    data = table(age=[5, 10, 16], total=[134, 151, 184], seropositive=[6, 19, 40])
    data["seronegative"] = whole * (1 - data.seropositive / data.total).round(3)
    result = fit_survey(data, year=2013, **CONSTANT)
    assert result.tables["survey"].tested.sum() == 469


def test_percentages_under_the_name_of_positives_are_pointed_to_the_options_that_read_them():
    data = table(age=[4, 9, 14, 19], seropositive=[7.97, 15.8, 22.8, 31.5])
    with pytest.raises(InputError) as refusal:
        fit_survey(data, year=1990)
    assert "--column prevalence=seropositive --units percent" in refusal.value.message
    options = {"columns": {"prevalence": "seropositive"}, "reading": {"units": "percent"}}
    result = fit_survey(data, year=1990, **options, **CONSTANT)
    assert one(result, "average_risk").estimate == approx(0.018, rel=0.1)


@pytest.mark.parametrize(
    ("grades", "codes"),
    [
        (["Strongly Positive", "Positive", "Negative", "Strongly Negative"], None),
        (["high", "low", "trace", "nil"], "high,low:trace,nil"),
    ],
)
def test_graded_results_are_read(grades, codes):
    data = table(age=np.arange(40) % 7 + 10, result=np.repeat(grades, [2, 6, 12, 20]))
    survey = fit_survey(data, year=2024, codes=codes, **CONSTANT).tables["survey"]
    assert (survey.tested.sum(), (survey.tested * survey.prevalence).sum()) == approx((40, 8))


def test_a_rise_in_childhood_is_not_called_flat_for_the_sake_of_many_flat_adult_ages():
    ages = [f"{age}-{age + 4}" for age in range(0, 80, 5)]
    data = table(age=ages, tested=200, positive=[12, 26] + [42] * 14)
    result = fit_survey(data, year=2013, methods=["maximum-likelihood"])
    plateau = one(result, "plateau_prevalence")
    assert plateau.age > 9
    assert plateau.estimate == approx(0.21)


def observatory(indicator, number):
    places = [("AFR", "Africa", "KEN", "Kenya"), ("AFR", "Africa", "NGA", "Nigeria")]
    rows = [(indicator, *place, year) for place in places for year in range(2005, 2020)]
    names = ["Indicator", "ParentLocationCode", "ParentLocation", "SpatialDimValueCode", "Location"]
    data = pd.DataFrame(rows, columns=[*names, "Period"])
    return data.assign(FactValueNumeric=number, Value=f"{number} [1 - 99 999]")


def test_an_export_of_whos_observatory_gives_its_counts_or_its_rates():
    counts = observatory("Estimated number of malaria deaths", 5000)
    assert observed(forecast_mortality(counts, country="Kenya", **LINE), 2019) == approx(
        9.8, rel=0.02
    )
    rates = observatory("Malaria mortality rate (per 1000 population)", 0.3)
    assert observed(forecast_mortality(rates, country="Kenya", **LINE), 2019) == approx(30)


@pytest.mark.parametrize(("last_week", "is_whole"), [(52, True), (51, False)])
def test_52_weeks_are_a_whole_year_even_where_the_iso_calendar_has_53(last_week, is_whole):
    weeks = [(year, week) for year in range(2011, 2020) for week in range(1, 53)]
    names = [f"{year}-W{week:02}" for year, week in weeks if year != 2015 or week <= last_week]
    data = table(epi_week=names, cases=10, population=520_000)
    result = forecast_incidence(data, columns={"year": "epi_week"}, sum=True, **LINE)
    assert (2015 in result.tables["observed"].year.tolist()) == is_whole


def test_the_past_change_starts_where_reporting_did_and_its_step_is_named_once():
    cases = [0] * 13 + np.round(100 * 1.09 ** np.arange(12)).tolist()
    data = table(year=range(1995, 2020), cases=cases, population=1e8)
    result = forecast_incidence(data, methods=["bayes"], backtest=False)
    change = one(result, "past_change")
    assert (change.since, change.estimate) == approx((2008, 0.09), abs=0.015)
    assert result.tables["departures"].year.tolist() == [2008]


def test_totals_without_parts_get_one_warning_that_says_so():
    ages = [table(year=range(2005, 2015), age=age, deaths=50) for age in ("0-49", "50+")]
    nation = pd.concat(ages).assign(state="Whole", population=1e6)
    state = table(year=range(2005, 2015), age="All ages", deaths=7, state="Texas", population=1e5)
    result = forecast_mortality(pd.concat([nation, state, state.assign(state="Utah")]), **LINE)
    (doubt,) = checks(result, "input", "warn")
    assert "have no parts in the file" in doubt.message


def test_it_is_stated_where_the_fit_stands_in_for_missing_diagnoses():
    data = table(year=range(2000, 2015), hiv=200.0, aids=50.0)
    options = {"counts": "exclusive", "methods": ["maximum-likelihood"]}
    assert not any("stands in" in said for said in estimate_hiv(data, **options).assumptions)
    data.loc[3, "aids"] = np.nan
    stated = [said for said in estimate_hiv(data, **options).assumptions if "stands in" in said]
    assert "In 2003" in stated[0]
