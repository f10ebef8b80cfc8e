"""Files that were once misread, or could not be read: each kind, with its right answer."""

import shlex

import pandas as pd
import pytest
from pytest import approx

from tests.advice import follow, run
from tests.support import CASES, external

READING = CASES / "reading"


@pytest.fixture(autouse=True)
def _among_the_cases(monkeypatch):
    monkeypatch.chdir(READING)


def answer(line):
    status, printed = run(*shlex.split(line))
    assert status == 0, printed.get("error") or printed["checks"]
    accounting = printed["accounting"]
    left_out = sum(entry["count"] for entry in accounting["left_out"])
    assert accounting["in_file"] == approx(accounting["used"] + left_out)
    return printed


def refusal(line):
    status, printed = run(*shlex.split(line))
    assert status == 2
    return printed


def observed(printed, column):
    rows = [row for row in printed["tables"]["observed"] if row.get("age") is None]
    return {row["year"]: row[column] for row in rows}


def estimate_of(printed, quantity):
    return [row["estimate"] for row in printed["estimates"] if row["quantity"] == quantity][-1]


def headline(printed):
    return " ".join(printed["summary"])


SUMS = "--sum --country Japan"


@pytest.mark.parametrize(
    ("line", "column", "right"),
    [
        ("mortality large_capital.csv --sum", "count", {2019: 1085}),
        ("mortality large_capital.csv --sum --total district=Capital", "count", {2019: 549}),
        ("incidence unknown_ages.csv --where age!=Unknown", "rate", {2019: 14.7}),
        (f"incidence list_ends_in_april.csv {SUMS} --complete 2024:1", "count", {2024: 3}),
        ("mortality total_too_small.csv --no-total parish --sum", "rate", {2019: 27.8}),
        ("incidence unknown_ages.csv", "rate", {2019: 20.6}),
        ("incidence years_and_months.csv --country Norway --sum", "rate", {2019: 14.3}),
        (f"incidence list_case_id.csv {SUMS}", "rate", {2019: 0.0822}),
        (f"incidence list_with_copies.csv {SUMS}", "count", {2023: 84}),
        (f"incidence list_with_copies.csv {SUMS} --column id=", "count", {2023: 112}),
        (f"incidence list_with_two_dates.csv {SUMS}", "count", {2014: 140, 2023: 84}),
        (f"incidence list_with_birth_year.csv {SUMS}", "count", {2014: 140, 2023: 84}),
        ("mortality mmwr_start.csv --sum", "count", {2014: 1520, 2015: 1510}),
        ("mortality tz_months.csv --sum", "count", {2015: 210}),
        ("mortality mon_yy.csv --sum", "count", {2015: 210}),
        ("mortality dmy2.csv --sum", "count", {2016: 520}),
    ],
)
def test_the_right_people_are_counted(line, column, right):
    found = observed(answer(line), column)
    assert {year: found[year] for year in right} == approx(right, rel=0.003)


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("mortality large_capital.csv --sum", "--total district=Capital"),
        ("incidence unknown_ages.csv", "shared out in proportion"),
        ("incidence zero_years_absent.csv", "no row for 2010-2011 and 2013-2018"),
        (f"incidence list_with_copies.csv {SUMS}", "28 rows are exact copies"),
        (f"incidence list_ends_in_april.csv {SUMS}", "of 2024 (3) were left out"),
        ("survey body_weight.csv", "3.2%"),
        ("survey body_weight.csv --column weight=weight", "2.9%"),
        ("survey body_weight.csv", "--column weight=weight"),
        ("survey haven_spss_na.rds", "9% of the people (30) were left out"),
        ("incidence monthly_rates.csv --sum", "added up to give the year's"),
    ],
)
def test_a_guess_or_a_loss_stands_beside_the_headline(line, said):
    assert said in headline(answer(line))


def test_a_tidy_table_has_nothing_beside_its_headline():
    printed = answer("survey field_survey.csv --column cluster=school --where bcg=no")
    assert printed["settings"]["input"]["stated"] == []


@pytest.mark.parametrize(
    ("line", "in_file", "used"),
    [
        ("survey stray_age_label.csv", 900, 900),
        ("survey province_total.csv", 8000, 4000),
        ("survey haven_full_na.rds", 330, 330),
        ("survey hmisc_number.rds", 330, 330),
        ("survey haven_spss_na.rds", 330, 300),
        ("survey repeated_children.csv --where virus=1998", 1600, 400),
    ],
)
def test_everyone_is_accounted_for(line, in_file, used):
    accounting = answer(line)["accounting"]
    assert (accounting["in_file"], accounting["used"]) == (in_file, used)


@pytest.mark.parametrize("name", ["Whole country", ""])
def test_an_exact_sum_is_a_total_under_any_name(tmp_path, name):
    provinces = pd.read_csv("province_total.csv")
    provinces.loc[provinces.index[-1], "district"] = name
    provinces.to_csv(tmp_path / "renamed.csv", index=False)
    line = f"survey {(tmp_path / 'renamed.csv').as_posix()}"
    assert answer(line)["accounting"]["used"] == 4000
    assert answer(f"{line} --no-total district")["accounting"]["used"] == 8000


@pytest.mark.parametrize(
    ("line", "asked", "offered"),
    [
        ("mortality total_too_small.csv", "fewer people", "--no-total parish --sum"),
        ("survey complements.csv", "add up to everyone", "--where class=2"),
        (f"incidence list_with_stray_date.csv {SUMS}", "row 22", "--where row!=22"),
        (
            "mortality long_called_wide.csv --country Japan",
            "no rate",
            "--column 'deaths=Total Deaths'",
        ),
        ("mortality age_words.csv", "is not an age", "--recode 'age:75plus years=75+'"),
        ("survey age_999.csv", "is not an age", "--recode age:999="),
        ("incidence monthly_rates.csv", "parts of years", "--sum"),
        ("incidence bad_unused_column.csv --country Norway", "negative", "--ignore incidence"),
        (
            "mortality country_with_a_suffix.csv --country Canada",
            "place of residence",
            "--recode 'GEO:Canada, place of residence=Canada'",
        ),
        (
            "incidence blank_margins.csv --column rate=Value --where GeoCode=E1",
            "several rows",
            "--where 'Country of birth=' --where 'Ethnic group='",
        ),
    ],
)
def test_a_question_has_the_right_choice_and_every_choice_works(line, asked, offered):
    printed = refusal(line)
    assert asked in printed["error"] and shlex.split(offered) in printed["advice"]
    assert all(end.status != 2 for end in follow(*shlex.split(line)))


def test_the_answers_to_questions_give_the_right_values():
    classes = answer("survey complements.csv --where class=2 --curve constant")
    assert estimate_of(classes, "hazard") == approx(0.12, abs=0.005)
    assert "3.2%" in headline(answer("survey age_999.csv --recode age:999="))
    england = answer(
        "incidence blank_margins.csv --column rate=Value --where GeoCode=E1 "
        "--where 'Country of birth=' --where 'Ethnic group='"
    )
    assert observed(england, "rate")[2019] == approx(5.9, abs=0.05)
    canada = answer(
        "mortality country_with_a_suffix.csv --country Canada "
        "--recode 'GEO:Canada, place of residence=Canada'"
    )
    assert pd.Series(observed(canada, "rate")).mean() == approx(0.24, abs=0.02)


def test_monthly_rates_add_up_or_are_averaged():
    added = answer("incidence monthly_rates.csv --sum")
    assert estimate_of(added, "annual_change") == approx(-0.05, abs=0.001)
    averaged = answer("incidence monthly_rates.csv --sum --per 1200000")
    assert observed(averaged, "rate")[2019] == approx(observed(added, "rate")[2019] / 12)


def test_two_margins_are_the_same_people():
    printed = answer("hiv two_margins.csv --counts exclusive --sum")
    assert printed["accounting"]["used"] == printed["accounting"]["in_file"] / 2
    assert estimate_of(printed, "undiagnosed") == approx(2680, rel=0.02)


def test_rates_of_hiv_need_their_population():
    line = (
        "hiv hiv_rates.csv --column hiv=hiv_rate_per_100000 "
        "--column concurrent=concurrent_rate_per_100000"
    )
    assert "--population" in refusal(line)["error"]
    first = answer(f"{line} --population 5000000")["tables"]["reports"][0]
    assert (first["diagnoses"], first["aids"]) == approx((17.4 * 50, 1.9 * 50))


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("mortality more_deaths_than_people.csv", "more than the population"),
        ("hiv nested.json", "this is JSON"),
        ("survey field_survey.csv --where 'bcg=no, sex=F'", "no row has"),
        ("survey field_survey.csv --total school=Nowhere", "no row of column 'school'"),
    ],
)
def test_what_cannot_be_so_is_refused(line, cause):
    assert cause in refusal(line)["error"]


@pytest.mark.parametrize(
    ("start", "kind"), [(b"%PDF-1.7", "PDF"), (b"\x89PNG\r\n\x1a\n", "picture")]
)
def test_a_file_that_is_no_table_is_named(tmp_path, start, kind):
    (tmp_path / "table.csv").write_bytes(start + bytes(100))
    assert kind in run("survey", tmp_path / "table.csv")[1]["error"]


def test_an_empty_year_may_repeat_the_one_above(tmp_path):
    rows = ["2002,5,90,4", ",9,90,9", "2008,5,90,3", "2008,9,90,6"]
    (file := tmp_path / "gaps.csv").write_text("\n".join(["year,age,tested,positive", *rows]))
    assert ["--fill-down", "year"] in run("survey", file)[1]["advice"]
    assert run("survey", file, "--fill-down", "year")[1]["accounting"]["used"] == 360


def test_people_who_were_tested_several_times_are_named(tmp_path):
    children = pd.read_csv("repeated_children.csv").drop(columns="virus")
    children["visit"] = range(len(children))
    children.to_csv(file := tmp_path / "again.csv", index=False)
    assert "400 different values in 1,600 rows" in headline(run("survey", file)[1])
    apart = answer("survey repeated_children.csv --by virus")
    assert apart["settings"]["input"]["stated"] == []


def test_a_registers_countries_may_be_places_of_birth(tmp_path):
    stages = ["AIDS", "no AIDS", "no AIDS"]
    listed = [
        (year, stage, country)
        for year in range(2005, 2017)
        for stage in stages * (year - 2000)
        for country in ("Spain", "Peru")
    ]
    people = pd.DataFrame(listed, columns=["year", "stage", "Country"])
    people.to_csv(file := tmp_path / "register.csv", index=False)
    options = ["hiv", file, "--sum", "--method", "tanaka"]
    assert "--ignore Country" in headline(run(*options)[1])
    assert run(*options, "--ignore", "Country")[1]["tables"]["reports"][0]["aids"] == 10


def test_only_true_duplicates_are_blamed():
    *_, asked = refusal("incidence one_true_duplicate.csv --column rate=Value")["questions"]
    assert asked["advice"] == [["--where", "row!=137"], ["--where", "row!=136"]]


def test_columns_of_words_are_offered_before_their_codes():
    line = "mortality coordinate.csv --column year=REF_DATE --column deaths=VALUE"
    asked = refusal(line)["questions"][0]
    assert set(asked["values"]) == {"Cause", "Characteristics"}


def test_an_encoding_is_offered_with_the_words_that_it_gives():
    assert "'發病年份', give --encoding big5" in refusal("incidence big5.csv")["error"]


def test_each_file_has_its_own_reading():
    line = "incidence wide_cases.csv --values cases --population wide_population.csv --by region"
    printed = answer(line)
    assert printed["reading"]["values"] == "cases"
    assert printed["reading"]["tables"]["population"]["values"] == "population"
    rates = pd.DataFrame(printed["tables"]["observed"]).groupby("group").rate.mean()
    assert rates.tolist() == approx([30, 25], abs=1)


def test_ages_that_are_set_aside_are_added_up():
    line = "mortality ages_set_aside.csv --values deaths --column age= --sum --country Iceland"
    assert answer(line)["accounting"]["used"] == 2014


def test_a_year_with_53_weeks_can_lack_one():
    assert 2020 not in observed(answer("mortality iso53_gap.csv --sum"), "count")


@pytest.mark.parametrize(
    "line",
    [
        "incidence date_serial.csv",
        "mortality stata_tdfmt.dta",
        "incidence year_month.rds --country Norway",
    ],
)
def test_the_dates_of_other_programs_add_up_to_whole_years(line):
    printed = answer(f"{line} --sum")
    assert printed["accounting"]["left_out"] == []
    assert all(2000 < year < 2025 for year in observed(printed, "count"))


@pytest.mark.parametrize("file", ["estat_open.tsv", "estat_labels.csv"])
def test_eurostats_ages(file):
    assert answer(f"mortality {file}")["settings"]["input"]["columns"]["age"]


@pytest.mark.parametrize(
    ("line", "weight"),
    [
        ("survey nhanes_prp.csv", "WTMECPRP"),
        ("survey dhs_hiv.csv --column positive=hiv03 --column age=hv105", "hiv05"),
    ],
)
def test_a_survey_programmes_own_weight(line, weight):
    printed = run(*shlex.split(line))[1]
    assert printed["settings"]["input"]["columns"]["weight"] == weight


def test_nhanes_top_codes_age_at_85_in_its_first_years():
    read = answer("survey nhanes_85.csv")["settings"]["input"]
    assert "at 80" not in " ".join(read["notes"] + read["doubts"])


BAYES = "--method bayes --no-backtest --draws 1000"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "zeros", "fall"),
    [
        ("incidence zero_years_absent.csv --absent zero", [2010, 2018], (0.25, 0.37)),
        ("mortality wonder_zeros_hidden.txt", [2017, 2019, 2020], (0.19, 0.31)),
    ],
)
def test_absent_years_can_be_zeros(line, zeros, fall):
    printed = answer(f"{line} {BAYES}")
    assert [observed(printed, "count")[year] for year in zeros] == [0] * len(zeros)
    assert fall[0] < -estimate_of(printed, "past_change") < fall[1]


@pytest.mark.slow
def test_absent_ages_can_be_zeros():
    printed = answer(f"incidence zero_ages_absent.csv --column cases=deaths --absent zero {BAYES}")
    assert observed(printed, "rate")[2019] == approx(2.39, abs=0.005)


@pytest.mark.parametrize(
    ("command", "file", "options", "column", "year", "right"),
    [
        (
            "incidence",
            "ecdc_atlas_pertussis.csv.xz",
            "--country Austria --column year=Time --column cases=NumValue",
            *("count", 2016, 1291),
        ),
        (
            "incidence",
            "uk_tb_indicator.csv",
            "--where Country=England --where 'Country of birth=' --where 'Ethnic group='",
            *("rate", 2020, 7.3),
        ),
        (
            "mortality",
            "canada_causes.parquet",
            "--column year=REF_DATE --column deaths=VALUE "
            "--where 'Characteristics=Number of deaths' --country Canada "
            "--where 'Leading.causes.of.death..ICD.10.=Tuberculosis [A16-A19]' "
            "--recode 'GEO:Canada, place of residence=Canada'",
            *("count", 2022, 119),
        ),
        (
            "mortality",
            "scotland_stroke.csv.xz",
            "--recode 'AgeGroup:75plus years=75+' --where HBR=S92000003 "
            "--where 'Diagnosis=Cerebrovascular Disease'",
            *("rate", 2021, 70.0),
        ),
        (
            "incidence",
            "brazil_tb_cases.csv",
            "--values cases --population brazil_population.csv",
            *("rate", 2019, 46.0),
        ),
    ],
)
def test_real_series(monkeypatch, command, file, options, column, year, right):
    monkeypatch.chdir(external(file).parent)
    found = observed(answer(f"{command} {file} {options}"), column)
    assert found[year] == approx(right, abs=0.05)


def test_real_surveys_keep_their_people():
    peru = run("survey", external("peru_dengue.xlsx"), "--column", "positive=denv1_status")[1]
    assert peru["accounting"]["used"] == 3119
    argentina = run("risk", external("published_risks.csv"), "--country", "Argentina")[1]
    assert argentina["settings"]["input"]["rows_used"] == 8
