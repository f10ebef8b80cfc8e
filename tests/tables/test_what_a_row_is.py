"""Unlike rows, totals, whose population, tables that are not yet yearly, and cells and units."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from estimation import (
    InputError,
    estimate_hiv,
    fit_risks,
    fit_survey,
    forecast_incidence,
    forecast_mortality,
    inspect_table,
    simulate_survey,
)
from estimation.tables.countries import country_name
from tests.support import CASES, ML, checks, counted, first_sentence, one, rows, table, troubles

TABLES = CASES / "tables"
LINE = {"to": 2030, "methods": ["log-linear"], "backtest": False}
CONSTANT = {"curves": ["constant"], "methods": [ML]}
TANAKA = {"methods": ["tanaka"], "counts": "exclusive"}


def notes(result):
    return " ".join(result.settings["input"]["notes"])


def doubts(result):
    return " ".join(result.settings["input"]["doubts"])


def observed(result, year, column="rate"):
    seen = result.tables["observed"]
    return seen[seen.age.isna() & (seen.year == year)][column].item()


def hazard(result, group=""):
    return rows(result, "hazard", ML, group=group).estimate.iloc[-1]


def test_three_antigens_are_not_one_risk():
    pooled = fit_survey(TABLES / "three_antigens.csv", **CONSTANT)
    (failure,) = checks(pooled, "mixed_rows", "fail")
    assert failure.message.advice == [["--by", "antigen"]]
    apart = fit_survey(TABLES / "three_antigens.csv", by=["antigen"], **CONSTANT)
    hazards = [hazard(apart, f"antigen={name}") for name in ("alpha", "beta", "gamma")]
    assert round(hazards[0], 3) == 0.004 and hazards[1:] == approx([0.047, 0.42], rel=0.02)
    assert "mixed_rows" not in troubles(apart)


def test_one_person_listed_twice_fails_under_any_header():
    people = simulate_survey(risk=0.03, decline=0, ages=(1, 20), people=600)[
        ["year", "age", "positive"]
    ]
    people["child_id"] = np.arange(len(people))
    twice = pd.concat([people.assign(sheet="left"), people.assign(sheet="right")])
    (failure,) = checks(fit_survey(twice, **CONSTANT), "mixed_rows", "fail")
    assert "each person is listed" in failure.message


def test_places_that_differ_make_the_first_sentence_an_average():
    result = fit_survey(TABLES / "districts.xlsx", year=2023, **CONSTANT)
    assert checks(result, "mixed_rows", "warn")[0].message.advice == [["--by", "District"]]
    assert all(words in first_sentence(result) for words in ("average", "0.89", "2.4%"))


@pytest.mark.parametrize("seed", range(4))
def test_clusters_and_like_sexes_are_no_mixture(seed):
    people = simulate_survey(
        risk=0.02, decline=0.03, ages=(5, 20), people=9000, clusters=30, cluster_cv=0.6, seed=seed
    )
    people["village"] = "village " + people.cluster.astype(str)
    people["sex"] = np.where(np.arange(len(people)) % 2, "male", "female")
    assert checks(fit_survey(people, **CONSTANT), "mixed_rows", "pass")
    assert checks(fit_survey(counted(people), **CONSTANT), "mixed_rows", "pass")
    assert checks(fit_survey(people.drop(columns="cluster"), **CONSTANT), "mixed_rows", "warn")


def test_published_risks_of_two_places_are_an_average():
    years = np.arange(1980, 2004, 4)
    risk = 0.02 * 0.95 ** (years - 1980) * np.array([1, 1.05, 0.97, 1.02, 0.95, 1])
    town = table(year=years, risk=risk, area="town")
    unlike = pd.concat([town, table(year=years + 1, risk=risk / 3, area="hills")])
    alike = pd.concat([town, table(year=years + 1, risk=risk * 0.95, area="hills")])
    assert checks(fit_risks(unlike, methods=["least-squares"]), "mixed_rows", "warn")
    assert checks(fit_risks(alike, methods=["least-squares"]), "mixed_rows", "pass")


def test_a_sum_of_measures_fails():
    years = np.arange(2005, 2015)
    parts = [table(year=years, deaths=50 + years % 7, population=1e5, metric=m) for m in "AB"]
    result = forecast_mortality(pd.concat(parts), sum=True, **LINE)
    assert checks(result, "mixed_rows", "fail")


def test_concurrent_aids_is_read_or_else_named():
    result = estimate_hiv(TABLES / "hiv_unused_column.csv", methods=[ML])
    assert one(result, "undiagnosed", ML, year=2023).estimate == approx(1294, rel=0.1)
    renamed = pd.read_csv(TABLES / "hiv_unused_column.csv").rename(
        columns={"Concurrent AIDS cases": "AIDS concurrent with diagnosis"}
    )
    (doubt,) = checks(inspect_table(renamed), "input", "warn")
    assert doubt.message.advice == [["--column", "concurrent=AIDS concurrent with diagnosis"]]


def test_margins_give_the_rows_in_which_every_column_says_all():
    result = estimate_hiv(TABLES / "hiv_margins_only.csv", methods=["tanaka"])
    reports = result.tables["reports"]
    assert (reports.hiv + reports.aids).iloc[[0, -1]].tolist() == [419, 403]
    assert "'Borough' is 'All' and 'Gender' is 'All'" in notes(result)


def test_an_empty_cell_or_a_name_of_its_own_may_be_the_total():
    by_sex = forecast_mortality(TABLES / "empty_sex.csv", by=["Sex"], **LINE)
    assert {"Sex=Male", "Sex=Female"} <= set(by_sex.estimates.group)
    assert observed(forecast_mortality(TABLES / "empty_sex.csv", **LINE), 2005) == approx(45.5)
    named = (
        pd.read_csv(TABLES / "empty_sex.csv").fillna("Ruritania").rename(columns={"Sex": "Area"})
    )
    assert observed(forecast_mortality(named, sum=True, **LINE), 2005, "count") == 910


def test_of_nested_ages_one_set_is_used_and_named():
    with_gap = forecast_incidence(TABLES / "nested_ages.csv", **LINE)
    assert observed(with_gap, 2005) == 14.1 and "'All Ages' do not overlap" in notes(with_gap)
    data = pd.read_csv(TABLES / "nested_ages.csv")
    middle = data[data.Age == "Ages 15-39"].assign(Age="Ages 40-64")
    whole = forecast_incidence(pd.concat([data, middle]), **LINE)
    assert set(whole.tables["observed"].age.dropna()) == {"0-14", "15-39", "40-64", "65+"}
    assert "'Ages < 20' overlap them" in notes(whole)


def test_a_district_has_its_sub_total_and_none_of_its_countrys_people():
    options = {"year": 2023, "by": ["District"], **CONSTANT}
    result = fit_survey(TABLES / "districts.xlsx", country="Kenya", **options)
    assert "total in row" not in doubts(result)
    assert rows(result, "infected").empty and len(rows(result, "infected_share"))
    ages = [f"{age}-{age + 9}" for age in range(0, 90, 10)]
    people = pd.concat(
        table(District=name, age=ages, population=1000) for name in ("Mombasa", "Kisumu", "Nakuru")
    )
    own = fit_survey(TABLES / "districts.xlsx", population=people, **options)
    infected = rows(own, "infected", age=None, scenario="continues")
    assert set(infected.group) == {"District=Mombasa", "District=Kisumu", "District=Nakuru"}
    assert infected.estimate.between(1000, 9000).all()
    one_district = fit_survey(
        TABLES / "districts.xlsx",
        year=2023,
        where=["District=Mombasa"],
        country="Kenya",
        **CONSTANT,
    )
    assert rows(one_district, "infected").empty


def test_each_country_has_its_own_people():
    both = forecast_mortality(TABLES / "owid_countries.csv", **LINE)
    assert one(both, "rate", group="Entity=India", year=2030).estimate == approx(15.6, abs=0.05)
    kenya = forecast_mortality(TABLES / "owid_countries.csv", country="KE", **LINE)
    as_group = one(both, "rate", group="Entity=Kenya", year=2030).estimate
    assert one(kenya, "rate", year=2030).estimate == approx(as_group)
    with pytest.raises(InputError, match="and not Peru"):
        forecast_mortality(TABLES / "owid_countries.csv", country="Peru", **LINE)


def test_a_provinces_deaths_are_not_divided_by_its_countrys_people():
    deaths = table(year=np.arange(2005, 2015), province="Coast", deaths=np.arange(100, 110))
    with pytest.raises(InputError, match="province 'Coast'"):
        forecast_mortality(deaths, country="Kenya", **LINE)


def test_country_picks_rows_in_every_command():
    reports = pd.read_csv(CASES / "hiv" / "control.csv")
    two = pd.concat([reports.assign(country="Korea, Rep."), reports.assign(country="Tanzania")])
    alone = rows(estimate_hiv(reports, **TANAKA), "undiagnosed").estimate.tolist()
    assert (
        rows(estimate_hiv(two, country="KOR", **TANAKA), "undiagnosed").estimate.tolist() == alone
    )
    survey = pd.read_csv(TABLES / "shared_ends.csv")
    surveys = pd.concat([survey.assign(geo="EL"), survey.assign(geo="FR", n_seropositive=3)])
    picked = fit_survey(surveys, country="Greece", **CONSTANT)
    assert hazard(picked) == approx(hazard(fit_survey(survey, **CONSTANT)))


@pytest.mark.parametrize(
    ("written", "name"),
    [
        ("Korea, Rep.", "Republic of Korea"),
        ("Tanzania", "United Republic of Tanzania"),
        ("EL", "Greece"),
        ("Gambia, The", "Gambia"),
        ("Congo, Dem. Rep.", "Democratic Republic of the Congo"),
        ("Trinidad & Tobago", "Trinidad and Tobago"),
    ],
)
def test_publishers_names_of_countries(written, name):
    assert country_name(written) == name


def test_months_are_summed_to_years():
    result = forecast_mortality(TABLES / "monthly.csv", country="Spain", sum=True, **LINE)
    assert [observed(result, year, "count") for year in (2012, 2019)] == approx([47456, 47995])


def weekly(written):
    mondays = pd.date_range("2017-01-02", "2021-11-29", freq="7D")
    iso = mondays.isocalendar()
    columns = {
        "date": {"date": mondays.strftime("%d/%m/%Y")},
        "label": {"period": [f"{year}-W{week:02d}" for year, week, _ in iso.to_numpy()]},
        "apart": {"year": iso.year.to_numpy(), "week": iso.week.to_numpy()},
    }
    return table(**columns[written], deaths=10, population=50_000)


@pytest.mark.parametrize("written", ["date", "label", "apart"])
def test_weeks_follow_iso_and_a_part_year_is_left_out_or_scaled(written):
    result = forecast_mortality(weekly(written), sum=True, **LINE)
    assert result.tables["observed"]["count"].tolist() == approx([520, 520, 520, 530])
    assert observed(result, 2017) == approx(1040)  # the people are not added up over the weeks
    (doubt,) = checks(result, "input", "warn")
    assert "2021 has 48 of 52 weeks" in doubt.message
    assert doubt.message.advice == [["--complete", "2021:0.923"]]
    scaled = forecast_mortality(weekly(written), sum=True, complete={2021: 48 / 52}, **LINE)
    assert observed(scaled, 2021, "count") == approx(520)


def test_the_rates_of_different_people_are_never_summed():
    places = [table(year=range(2005, 2015), rate=9.5, county=name) for name in "AB"]
    with pytest.raises(InputError, match="differ in 'county'") as refusal:
        forecast_mortality(pd.concat(places), **LINE)
    assert ["--sum"] not in refusal.value.message.advice
    with pytest.raises(InputError, match="cannot be added up"):
        forecast_mortality(pd.concat(places), sum=True, **LINE)


def test_causes_share_their_population_and_places_do_not():
    years = np.arange(2005, 2015)
    for column, people in (("cause", 1e5), ("county", 2e5)):
        parts = [table(year=years, deaths=50, population=1e5, **{column: name}) for name in "AB"]
        result = forecast_mortality(pd.concat(parts), sum=True, **LINE)
        assert observed(result, 2010) == approx(1e5 * 100 / people)


def test_a_year_without_a_case_in_a_list_is_zero():
    cases = table(year=[2010] * 3 + [2011] * 5 + [2013] * 2 + [2014] * 4, sex="both")
    result = forecast_incidence(
        cases, sum=True, country="Iceland", to=2020, methods=["bayes"], backtest=False
    )
    assert result.tables["observed"]["count"].tolist() == approx([3, 5, 0, 2, 4])


def test_a_list_that_ends_in_june_loses_that_year():
    days = pd.date_range("2015-01-01", "2019-06-30").repeat(2)[::3]
    result = forecast_incidence(table(date=days), sum=True, country="Iceland", **LINE)
    assert result.tables["observed"].year.max() == 2018 and "2019 has" in doubts(result)


def test_people_with_hiv_are_counted_by_year_stage_and_cd4():
    listed = pd.read_csv(TABLES / "hiv_line_list.csv")
    reports = estimate_hiv(TABLES / "hiv_line_list.csv", sum=True, methods=["tanaka"]).tables[
        "reports"
    ]
    by_stage = pd.crosstab(listed["Diagnosis year"], listed.Stage)
    assert reports.hiv.tolist() == by_stage["no AIDS"].tolist()
    assert reports.aids.tolist() == by_stage["AIDS"].tolist()
    listed["CD4 count"] = np.resize([600, 500, 499, 350, 200, 199, np.nan], len(listed))
    sums = inspect_table(listed, kind="hiv", sum=True).tables["first_rows"]
    early = listed[listed.Stage == "no AIDS"]["CD4 count"]
    expected = [
        (early >= 500).sum(),
        early.isin([499, 350]).sum(),
        (early == 200).sum(),
        (early == 199).sum(),
    ]
    assert [sums[f"cd4_{stage}"].astype(float).sum() for stage in range(1, 5)] == expected


@pytest.mark.parametrize("name", ["hiv_long_layout.csv", "hiv_with_or_without.csv"])
def test_inclusive_counts_say_what_they_lack(name):
    result = estimate_hiv(TABLES / name, methods=[ML])
    assert result.settings["counts"] == "inclusive"
    assert "concurrent" in checks(result, "identification", "fail")[0].message


def test_each_years_columns_are_read_together():
    survey = fit_survey(TABLES / "years_across.csv", columns={"positive": "prev"}, **CONSTANT)
    assert survey.tables["survey"].groupby("year").tested.sum().to_dict() == {2001: 900, 2002: 2740}


def test_a_named_rate_is_the_one_forecast():
    years = np.arange(2005, 2015)
    data = table(
        year=years, deaths=200, population=1e6, crude_rate=20, other=30 * 0.98 ** (years - 2005)
    )
    result = forecast_mortality(data, columns={"rate": "other"}, **LINE)
    assert one(result, "rate", year=2030).estimate == approx(30 * 0.98**25)


@pytest.mark.parametrize(
    ("name", "options", "ages"),
    [
        ("lower_bounds.csv", {}, ["0-9", "10-19", "20-29", "30-39", "40-49", "50-59"]),
        ("shared_ends.csv", {}, ["0-4", "5-9", "10-19", "20-39"]),
        ("age1_age2.csv", {"year": 2010}, ["1-4", "5-9", "10-14", "15-19", "20-24"]),
    ],
)
def test_bands_by_their_ends(name, options, ages):
    assert fit_survey(TABLES / name, **options, **CONSTANT).tables["survey"].age.tolist() == ages


def test_lower_ends_give_the_hazard_and_the_standardised_rate_of_their_bands():
    assert hazard(fit_survey(TABLES / "lower_bounds.csv", **CONSTANT)) == approx(0.030, abs=5e-4)
    starts = [0, 1, *range(5, 90, 5)]
    names = ["0", "1-4", *(f"{age}-{age + 4}" for age in range(5, 85, 5)), "85+"]

    def forecast(ages):
        years = [
            table(year=year, age=ages, rate=np.exp(np.array(starts) / 15) * (2030 - year))
            for year in (2000, 2001, 2002)
        ]
        return one(
            forecast_mortality(pd.concat(years), **LINE), "standardised_rate", year=2030
        ).estimate

    assert forecast(starts) == approx(forecast(names))


@pytest.mark.parametrize(
    ("name", "years"),
    [("short_birth_year.csv", {1968, 1970}), ("dhs_nepal.dta", {2016}), ("dates.rds", {2015})],
)
def test_years_as_they_are_written(name, years):
    assert set(fit_survey(TABLES / name, **CONSTANT).tables["survey"].year.astype(int)) == years


def test_r_value_labels_say_who_is_positive():
    assert rows(fit_survey(TABLES / "labelled.rds", **CONSTANT), "risk").estimate.iloc[
        -1
    ] == approx(0.051, abs=0.001)


def test_a_band_with_its_mean_age():
    result = fit_risks(TABLES / "band_with_mean.csv", methods=["least-squares"])
    assert result.tables["risks"].mean_age.tolist() == [8.5, 7.5, 6.5]


@pytest.mark.parametrize("options", [{}, {"country": "Kenya"}, {"where": ["iso3=KEN"]}])
def test_a_filter_never_changes_a_unit(options):
    with pytest.raises(InputError, match="percentage or a proportion"):
        fit_risks(TABLES / "risk_proportions.csv", methods=["least-squares"], **options)
    in_percent = pd.read_csv(TABLES / "risk_proportions.csv").assign(ari=lambda rows: rows.ari * 5)
    result = fit_risks(in_percent, methods=["least-squares"], **options)
    assert result.tables["risks"].risk.iloc[0] == approx(0.001)


@pytest.mark.parametrize(
    ("name", "first"),
    [
        ("eurostat_flag_i.tsv", 2.96),
        ("eurostat_confidential.tsv", 3.1),
        ("eurostat_codes_and_labels.csv", 3.09),
    ],
)
def test_eurostats_flags_and_labels(name, first):
    assert observed(forecast_mortality(TABLES / name, country="Greece", **LINE), 2011) == approx(
        first
    )


def test_other_cells_and_headers():
    missing = forecast_incidence(TABLES / "words_for_missing.csv", **LINE)
    assert missing.tables["observed"].year.max() == 2018
    portal = forecast_mortality(TABLES / "who_portal_headers.csv", **LINE)
    assert portal.settings["input"]["columns"]["deaths"] == "number"
    single_ages = forecast_mortality(TABLES / "rates_30_ages.csv", **LINE)
    assert single_ages.tables["observed"].year.nunique() == 15
    assert one(single_ages, "annual_change", age=None).estimate == approx(-0.015, abs=5e-4)


def test_a_negative_count_of_the_ecdc_tool_is_missing():
    data = pd.read_csv(CASES / "hiv" / "usual_columns.csv")
    data = table(
        **{"risk group": "all", "year": data.iloc[:, 0], "hiv": 100, "concurrent": 10, "aids": 20}
    )
    data.loc[3, "aids"] = -1
    assert checks(inspect_table(data), "input", "pass")


def months(**counts):
    first_days = pd.date_range("2005-01-01", "2016-12-01", freq="MS")
    return table(date=first_days.strftime("%Y-%m"), **counts)


def test_a_count_that_lacks_some_months_is_unknown_and_not_low():
    data = months(hiv=20.0, aids=5.0)
    data.loc[60:68, "aids"] = None
    result = estimate_hiv(data, sum=True, counts="exclusive", methods=["tanaka"])
    reports = result.tables["reports"].set_index("year")
    assert reports.aids[2011] == 60 and pd.isna(reports.aids[2010])
    assert "some months of 2010" in " ".join(c.message for c in checks(result, "input", "warn"))


@pytest.mark.parametrize(
    ("header", "rate"), [("Population aged 15 years and over", 120), ("Person-years", 10)]
)
def test_people_are_averaged_over_months_and_person_years_are_summed(header, rate):
    data = months(deaths=10, **{header: 100_000})
    result = forecast_mortality(data, sum=True, columns={"population": header}, **LINE)
    assert observed(result, 2010) == approx(rate)


def test_a_district_as_large_as_the_others_together_is_no_total():
    years = range(2005, 2015)
    districts = {"North": (50, 1_000_000), "South": (200, 500_000), "East": (150, 495_000)}
    data = pd.concat(
        table(year=years, district=name, deaths=deaths, population=people)
        for name, (deaths, people) in districts.items()
    )
    assert observed(forecast_mortality(data, sum=True, **LINE), 2005, "count") == 400


def test_a_year_without_its_total_is_named_even_in_one_group():
    keys = [range(2005, 2017), ["male", "female"], ["Total", "North", "South"]]
    data = pd.MultiIndex.from_product(keys, names=["year", "sex", "area"]).to_frame(index=False)
    data["population"] = data.area.map({"Total": 2e6, "North": 1e6, "South": 1e6})
    data["deaths"] = data.population / 1e4
    data = data.query("not (year == 2010 and sex == 'female' and area == 'Total')")
    doubts = checks(forecast_mortality(data, by=["sex"], **LINE), "input", "warn")
    assert any("has no total for" in doubt.message and "2010" in doubt.message for doubt in doubts)
