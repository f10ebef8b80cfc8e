"""Made-up tables in which somebody could be lost, or counted twice, without the user seeing it."""

import pandas as pd
import pytest
from pytest import approx

from estimation import InputError, estimate_hiv, fit_survey, forecast_mortality, inspect_table
from tests.support import ML, table

YEARS = range(2010, 2018)
PEOPLE = table(year=YEARS, population=100_000)


def line(data, **options):
    return forecast_mortality(data, to=2025, methods=["log-linear"], backtest=False, **options)


def last(result):
    row = result.tables["observed"].query("age.isna()").iloc[-1]
    return row.year, approx(row.rate)


def lead(result):
    return " ".join(result.to_dict()["summary"])


def places(**deaths):
    parts = [table(year=YEARS, region=name, deaths=count) for name, count in deaths.items()]
    return pd.concat(parts, ignore_index=True)


@pytest.mark.parametrize("total", [True, False])
def test_a_last_year_of_one_quarter_is_a_part_year_with_or_without_its_total(total):
    wide = table(Year=YEARS, Q1=range(20, 28), Q2=20, Q3=20, Q4=20).astype(float)
    wide.loc[7, ["Q2", "Q3", "Q4"]] = None
    if total:
        wide["Total"] = wide.iloc[:, 1:].sum(axis=1)
    result = line(wide, sum=True, population=PEOPLE, reading={"values": "deaths"})
    assert last(result) == (2016, 86) and "of 2017 (27) were left out" in lead(result)


def test_a_wide_tables_unknown_ages_are_counted():
    wide = pd.DataFrame({"Year": YEARS, "0-34": range(20, 28), "35+": 50, "Age not stated": 9})
    people = table(age=["0-34", "35+"], population=50_000)
    assert last(line(wide, population=people, reading={"values": "deaths"})) == (2017, 86)


def test_districts_that_are_added_up_need_the_same_districts_population():
    deaths = places(North=range(60, 68), South=40)
    people = table(region=["North", "South", "East"], population=[60_000, 40_000, 400_000])
    assert "also counts 'East'" in lead(line(deaths, sum=True, population=people))
    assert "has no 'South'" in lead(line(deaths, sum=True, population=people.head(1)))
    reading = {"for_table": ["population:where=region!=East"]}
    matched = line(deaths, sum=True, population=people, reading=reading)
    assert last(matched) == (2017, 107) and matched.settings["input"]["stated"] == []


def test_subtotals_beside_their_parts_are_asked_about():
    deaths = places(East=range(30, 38), A=range(10, 18), B=20, West=16, C=7, D=9)
    with pytest.raises(InputError, match="'East' and 'West' may count the same people") as asked:
        line(deaths, sum=True, population=PEOPLE)
    where = asked.value.message.advice[0][1::2]
    assert last(line(deaths, sum=True, population=PEOPLE, where=where)) == (2017, 53)


def test_a_district_that_stops_reporting_is_stated():
    deaths = places(North=range(60, 68), South=40).head(15)
    assert "fewer values of 'region' than others: 2017" in lead(
        line(deaths, sum=True, population=PEOPLE)
    )


def test_deaths_of_an_unknown_district_need_no_population():
    deaths = places(North=range(60, 68), South=40, Unknown=3)
    deaths["population"] = deaths.region.map({"North": 50_000, "South": 50_000})
    result = line(deaths, sum=True)
    assert last(result) == (2017, 110) and result.settings["input"]["stated"] == []


def test_a_total_that_most_years_lack_is_asked_about():
    deaths = places(North=range(60, 68), South=40, Total=range(100, 108)).head(18)
    with pytest.raises(InputError, match="has no total for") as asked:
        line(deaths, population=PEOPLE)
    assert asked.value.message.advice[0] == ["--where", "region!=Total", "--sum"]
    assert last(line(deaths, population=PEOPLE, where=["region!=Total"], sum=True)) == (2017, 107)


def test_one_shared_identifier_does_not_hide_exact_copies():
    listed = table(id=range(80), year=[*YEARS] * 10)
    listed = pd.concat([listed, listed.head(3), table(id=[5], year=2010)])
    accounting = line(listed, sum=True, population=PEOPLE).to_dict()["accounting"]
    assert (accounting["in_file"], accounting["used"]) == (84, 81)


def test_each_sex_may_have_its_own_columns():
    wide = pd.DataFrame({"year": 2015, "age": ["5-9", "10-14", "15-19"]})
    for sex, tested in (("Male", 200), ("Female", 300)):
        wide[f"{sex} tested"], wide[f"{sex} positive"] = tested, [10, 22, 35]
    result = fit_survey(wide, methods=[ML])
    assert result.tables["survey"].groupby("group").tested.sum().to_dict() == {
        "sex=Male": 600,
        "sex=Female": 900,
    }


def test_sexes_across_the_top_can_be_added_up():
    wide = table(year=YEARS, Male=range(40, 48), Female=30)
    with pytest.raises(InputError) as asked:
        line(wide, population=PEOPLE, reading={"values": "deaths"})
    assert ["--ignore", "sex", "--sum"] in asked.value.message.advice
    reading = {"values": "deaths", "ignore": ["sex"]}
    assert last(line(wide, population=PEOPLE, sum=True, reading=reading)) == (2017, 77)


def test_ages_can_be_added_up_where_the_population_has_none():
    deaths = places(a=range(60, 68), b=40).rename(columns={"region": "age"})
    deaths["age"] = deaths.age.map({"a": "0-49", "b": "50+"})
    with pytest.raises(InputError, match="add up the ages"):
        line(deaths, population=PEOPLE)
    assert last(line(deaths, population=PEOPLE, columns={"age": ""}, sum=True)) == (2017, 107)


def test_a_wide_hiv_table_may_have_a_row_of_totals():
    rows = [[name, *[count] * 8] for name, count in (("HIV", 50), ("AIDS", 10), ("Total", 60))]
    wide = pd.DataFrame(rows, columns=["Indicator", *YEARS])
    result = estimate_hiv(wide, methods=["tanaka"], counts="exclusive")
    assert result.to_dict()["accounting"]["used"] == 480


def test_a_condition_replaces_a_saved_one():
    deaths = places(North=range(60, 68), South=range(40, 48)).assign(population=100_000)
    reading = inspect_table(deaths, where=["region=North"]).settings["input"]["reading"]
    assert last(line(deaths, reading=reading, where=["region=South"])) == (2017, 47)
