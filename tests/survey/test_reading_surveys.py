"""Survey files as laboratories and programmes write them."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from estimation import InputError, assess_vaccination, fit_survey, simulate_survey
from tests.support import CASES, ML, checks, counted, covers, external, one, rows, table

SURVEYS = CASES / "survey"


def constant(data, **options):
    data = SURVEYS / data if isinstance(data, str) else data
    return fit_survey(data, curves=["constant"], methods=[ML], **options)


def results(result):
    return result.tables["test_results"].drop(columns="group").iloc[0].tolist()


@pytest.mark.parametrize(
    "file, options, hazard",
    [
        ("equivocal.csv", {}, 0.0707),
        ("mean_age.csv", {}, 0.0200),
        ("count_and_percent.csv", {"year": 2020}, 0.0544),
    ],
)
def test_a_case_gives_its_hazard(file, options, hazard):
    assert one(constant(file, **options), "hazard").estimate == approx(hazard, rel=0.01)


def test_cases_of_layout():
    assert covers(one(constant("age_in_months.csv"), "risk", year=2018), 0.095)
    assert set(constant("birth_year.csv").tables["survey"].year) == {2010, 2015}
    assert constant("header_number.csv").settings["input"]["columns"]["tested"] == "Number"
    by_sex = constant("two_row_header.xlsx", year=2020).tables["survey"]
    assert by_sex.group.value_counts().to_dict() == {"sex=Male": 4, "sex=Female": 4}
    aligned = fit_survey(SURVEYS / "aligned.dat", year=2020, methods=[ML])
    assert one(aligned, "risk", year=2020).estimate == approx(0.156, abs=0.002)


@pytest.mark.parametrize(
    "columns",
    [
        {"positive/tested": ["18/120", "300/1,000"]},
        {"n/N (%)": ["18/120 (15.0)", "300/1000 (30.0)"]},
        {"prevalence (%)": ["15.0 (18/120)", "30.0 (300/1000)"]},
        {"tested": [120, 1000], "prevalence (%)": ["15.0 (9.1-22.7)", "30.0 (27.2-32.9)"]},
        {"tested": [125, 1010], "positive": [18, 300], "negative": [102, 700]},
        {"tested": [125, 1010], "positive": [18, 300], "equivocal": [5, 10]},
    ],
)
def test_ways_of_writing_the_same_counts(columns):
    cells = constant(pd.DataFrame({"age": ["0-4", "5-9"], **columns}), year=2020).tables["survey"]
    assert (cells.tested.tolist(), cells.prevalence.tolist()) == ([120, 1000], approx([0.15, 0.3]))


def test_people_who_are_neither_positive_nor_negative_are_named():
    data = table(age=["0-4", "5-9"], tested=[125, 200], positive=[18, 60], negative=[102, 140])
    assert "5 of the 325" in checks(constant(data, year=2020), "input", "warn")[0].message
    with pytest.raises(InputError, match="more than the number tested"):
        constant(data.assign(negative=150), year=2020)


def test_ages_that_may_be_months_are_asked_about():
    months = np.arange(6, 60)
    data = table(
        age=months, tested=1000, positive=(1000 * -np.expm1(-(months + 0.5) / 120)).round()
    )
    with pytest.raises(InputError, match='age_unit="months"'):
        constant(data, year=2020)
    hazards = [
        one(constant(data, year=2020, age_unit=unit), "hazard").estimate
        for unit in ("months", "years")
    ]
    assert hazards == approx([0.1, 0.1 / 12], rel=0.01)


def test_published_risks_are_told_from_test_results_whatever_else_is_lacking():
    with pytest.raises(InputError, match="seems to give published figures"):
        constant("published_risks.csv", age=6)
    with pytest.raises(InputError, match="no survey year was found"):
        constant(table(tested=[100], positive=[5], ARI=[0.01]), age=6)


def test_measured_values_may_be_negative_and_have_an_equivocal_zone():
    plain = constant("igra_values.csv", cutoff=0.35)
    assert results(plain) == [111, 489, 0] and covers(one(plain, "hazard"), 0.006)
    assert rows(plain, "infected_prevalence").empty  # mirror and mixture are for millimetres
    assert plain.tables["measured_values"].query("lower > 0.349").share.sum() == approx(111 / 600)
    values = pd.read_csv(SURVEYS / "igra_values.csv").iloc[:, -1]
    zoned = constant("igra_values.csv", cutoff=0.35, equivocal=(0.2, 0.7))
    assert results(zoned) == [(values > 0.7).sum(), (values < 0.2).sum(), 0, 20]
    for cutoff in (0.2, 0.7):
        again = one(constant("igra_values.csv", cutoff=cutoff), "risk", year=2020).estimate
        assert one(zoned, "cutoff_risk", cutoff=cutoff).estimate == approx(again)


def test_titres_and_limits():
    assert results(constant("titres.csv", cutoff=8)) == [8, 4, 0]  # four of its twelve are <8
    data = table(age=range(1, 8), titre=["<1:8", "1:8", "1:64", ">1024", "neg", "equivocal", ""])
    assert results(constant(data, year=2020, cutoff=16)) == [2, 3, 1]
    with pytest.raises(InputError, match="'<1:8' could lie on either side"):
        constant(data, year=2020, cutoff=4)
    with pytest.raises(InputError, match="least positive one, give cutoff"):
        constant(data, year=2020)


@pytest.mark.parametrize(
    "tb1, tb2, nil, mitogen, expected",
    [
        (0.45, 0.1, 0.1, 10, "positive"),  # 0.35 only once rounded
        (0.1, 0.5, 0.1, 0.1, "positive"),  # either tube, whatever the mitogen
        (2.4, 2.4, 2.0, 10, "negative"),  # under a quarter of nil
        (0.0, 0.0, 0.2, ">10", "negative"),
        (0.1, 0.1, 0.1, 0.5, "indeterminate"),
        (">10", ">10", 8.5, 10, "indeterminate"),
    ],
)
def test_the_quantiferon_rule(tb1, tb2, nil, mitogen, expected):
    people = [(5, 0.1, 0.1, 0.1, 10), (9, 3, 3, 0.1, 10), (7, tb1, tb2, nil, mitogen)]
    data = pd.DataFrame(people, columns=["age", "TB1", "TB2", "Nil", "Mitogen"])
    found = constant(data, year=2020).tables["test_results"].iloc[0]
    assert found[expected] == 1 + (expected != "indeterminate")


@pytest.mark.parametrize("rounded, status", [(0, "pass"), (0.5, "warn")])
def test_a_liking_for_round_readings_at_the_cutoff_is_flagged(rounded, status):
    rng = np.random.default_rng(1)
    mm = np.where(rng.random(4000) < 0.3, rng.normal(13, 4, 4000).round().clip(0), 0)
    mm = np.where(np.isin(mm, [8, 9, 11]) & (rng.random(4000) < rounded), 10, mm)
    assert checks(constant(table(induration=mm), year=2020, age=7), "round_readings", status)


def test_a_serosurvey_gives_each_group_its_own_r0():
    def town(name, risk):
        people = simulate_survey(risk=risk, decline=0, ages=(0, 19), band=2, people=8000)
        return counted(people).assign(town=name)

    data = pd.concat([town("A", 0.05), town("B", 0.15)])
    result = assess_vaccination(serosurvey=data, life_expectancy=70, by=["town"])
    for group, risk in (("town=A", 0.05), ("town=B", 0.15)):
        assert one(result, "r0", group=group).estimate == approx(1 - 70 * np.log1p(-risk), 0.06)
    headline = result.to_dict()["summary"][0]
    assert "Town A" in headline and "Town B" in headline


@pytest.mark.external
def test_nhanes_tubes_give_the_counts_of_the_rule():
    result = constant(external("nhanes_2011_persons.csv"), year=2012, columns={"antigen": "LBXTBA"})
    assert results(result) == [547, 6533, 27]
    assert one(result, "observed_prevalence", age=None).estimate == approx(0.05133, abs=1e-5)


@pytest.mark.external
@pytest.mark.parametrize("columns", [{}, {"induration": "Y"}])
def test_an_elisa_file_gets_no_mixture(columns):
    result = constant(external("vietnam_chikungunya.csv"), cutoff=9, columns=columns)
    assert results(result)[:2] == [85, 461] and rows(result, "infected_prevalence").empty


@pytest.mark.external
def test_an_r_file_is_its_csv():
    saved, text = (constant(external(f"chikungunya_2015.{end}")) for end in ("RData", "csv"))
    pd.testing.assert_frame_equal(saved.estimates, text.estimates)
