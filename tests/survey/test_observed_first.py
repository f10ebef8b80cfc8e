"""The table of prevalence, the lead that holds it, and several outcomes side by side."""

import re

import docx
import numpy as np
import pandas as pd
import pytest
from pytest import approx

from estimation import InputError, fit_survey, simulate_survey
from estimation.reporting.report import report_of
from tests.support import CASES, ML, checks, external, first_sentence, one, rows, table, width

PREVALENCE = CASES / "prevalence"
SKIN_TEST = {"year": 2012, "columns": {"induration": "TBDRUIND"}, "methods": [ML]}


def fitted(name, **options):
    return fit_survey(PREVALENCE / f"{name}.csv", **{"methods": [ML]} | options)


def lead(result):
    return " ".join(result.to_dict()["summary"])


def limits(found):
    return 100 * found[["estimate", "lower", "upper"]].to_numpy(float)


@pytest.mark.external
def test_nhanes_has_the_figures_of_rs_survey_package():
    ages = ["6-14", "15-24", "25-44", "45-64", "65+"]
    standard = table(age=ages, population=[150, 200, 300, 250, 100])
    file = external("nhanes_2011_persons.csv")
    result = fit_survey(file, adjust=["RIAGENDR"], population=standard, **SKIN_TEST)
    by_age = rows(result, "age_group_prevalence")
    assert by_age.age.tolist() == ages
    expected = [
        [0.761, 0.416, 1.387],
        [2.588, 1.516, 4.383],
        [5.147, 3.243, 8.076],
        [5.734, 3.981, 8.194],
        [3.933, 2.663, 5.774],
    ]
    assert limits(by_age) == approx(np.array(expected), abs=6e-4)
    men = one(result, "observed_prevalence", group="RIAGENDR=1")
    assert limits(men) == approx([4.509, 3.133, 6.451], abs=6e-4)
    assert one(result, "standardised_prevalence").estimate == approx(0.040026, abs=5e-7)
    assert report_of(result).main_table.rows[1][:3] == ["Age 6-14", "1,281", "14"]


@pytest.mark.external
def test_the_share_of_all_groups_keeps_the_weights_between_them():
    file = external("nhanes_2011_persons.csv")
    whole = one(fit_survey(file, **SKIN_TEST), "observed_prevalence", age=None)
    by_birth = fit_survey(file, by="DMDBORN4", where=["DMDBORN4=1,2"], **SKIN_TEST)
    everyone = by_birth.tables["shares"].query("group == ''").iloc[0]
    assert everyone.estimate == approx(whole.estimate, abs=2e-4)


@pytest.mark.external
def test_three_arboviruses_stand_side_by_side():
    columns = {"age": "D1-AGEX", "cluster": "HH_ID", "positive": "DengG,CHIKG,ZIKG"}
    people = pd.read_csv(external("dire_dawa_arboviruses.csv"))
    people["HH_ID"] = people.HH_ID.factorize()[0]  # R tells apart two that differ only in case
    result = fit_survey(people, year=2024, columns=columns, methods=[ML])
    expected = [[75.52, 70.18, 80.18], [44.08, 38.56, 49.75], [38.18, 33.09, 43.54]]
    assert limits(rows(result, "observed_prevalence", age=None)) == approx(
        np.array(expected), abs=0.011
    )
    assert report_of(result).main_table.header == ["", "DengG", "CHIKG", "ZIKG"]


def test_a_fall_with_age_is_shown_and_standardised():
    result = fitted("falls_with_age", population=PREVALENCE / "falls_with_age_population.csv")
    by_age = rows(result, "age_group_prevalence")
    assert by_age.estimate.tolist() == approx([0.2, 0.15, 0.1, 0.05])
    assert by_age.age.tolist() == ["0-19", "20-39", "40-59", "60-79"]
    standardised = one(result, "standardised_prevalence")
    weights = np.array([0.3, 0.3, 0.25, 0.15])
    variance = weights**2 @ (by_age.estimate * (1 - by_age.estimate) / [100, 200, 400, 1300])
    assert standardised.estimate == approx(0.1375)
    assert width(standardised) == approx(3.92 * variance**0.5, rel=0.01)
    assert first_sentence(result).startswith("Of 2,000 people tested in 2020, 7.8%")
    assert "flat" not in repr(result)


def test_a_population_with_sexes_standardises_by_sex_too():
    keys = {"age": ["0-19", "20-39"] * 2, "sex": ["F", "F", "M", "M"]}
    data = table(**keys, year=2020, tested=[100, 100, 400, 400], positive=[10, 20, 120, 200])
    standard = table(**keys, population=[1, 2, 3, 4])
    result = fit_survey(data, population=standard, methods=[ML])
    assert one(result, "standardised_prevalence").estimate == approx(0.01 + 0.04 + 0.09 + 0.2)


def test_age_groups_are_the_users_and_may_not_cut_a_band():
    result = fitted("households", age_groups=[6, 15, 25])
    assert rows(result, "age_group_prevalence").age.tolist() == ["1-5", "6-14", "15-24", "25+"]
    with pytest.raises(InputError, match="at 15, inside the band 0-19"):
        fitted("falls_with_age", age_groups=[0, 15])


def test_the_corrected_share_is_rogan_and_gladens():
    known = fitted("households", sensitivity=0.9, specificity=0.95)
    observed = limits(one(known, "observed_prevalence", age=None))
    corrected = one(known, "corrected_prevalence", age=None)
    assert limits(corrected) == approx((observed - 5) / 0.85, abs=0.02)
    validated = fitted("households", sensitivity=(45, 50), specificity=0.95)
    assert width(one(validated, "corrected_prevalence", age=None)) > 1.5 * width(corrected)


def test_a_flat_survey_gives_its_regions_and_tells_no_story():
    said = lead(fitted("flat_in_two_regions"))
    assert "no clear change with age" in said and "14.9% for east to 43.2% for west" in said
    assert not re.search("falls|outbreak|wan|average", said)


def test_a_curve_that_bends_leads_where_transmission_has_ended():
    result = fitted("transmission_ended")
    assert one(result, "flexible_risk").upper < 0.0007 and result.ok
    assert "Of 4,000 people tested in 2022, 12.1%" in lead(result)
    forced = fitted("transmission_ended", curves=["exponential"])
    assert "692 children" in checks(forced, "plausible", "fail")[0].message
    assert "12.1%" in lead(forced) and "0.13%" not in lead(forced)


@pytest.mark.parametrize("name", ["cohort_effect", "unrelated_studies"])
def test_no_risk_leads_where_no_curve_fits(name):
    result = fitted(name)
    assert result.tables["leading"].kind.item() == "unfit" and checks(result, "fit", "warn")
    assert first_sentence(result).startswith("Of ") and "No annual risk" in lead(result)
    assert len(rows(result, "s")) == 1 and "falling" not in repr(result)


def test_a_risk_that_starts_late_is_given_from_that_age():
    result = fitted("no_risk_before_15")
    assert first_sentence(result).startswith("From age 15, the annual risk of infection is 3.8%")
    assert "--age-break 15" in checks(result, "age_and_time", "warn")[0].message
    bands = fitted("no_risk_before_15", curves=["age-bands"], age_breaks=[15])
    hazard = one(bands, "hazard_by_age", age="15+").estimate
    assert one(result, "flexible_risk").estimate == approx(-np.expm1(-hazard))


def test_five_positives_show_no_shape():
    data = table(year=2020, age=[5, 15, 25, 35, 45], tested=400, positive=[3, 2, 0, 0, 0])
    result = fit_survey(data, methods=[ML])
    assert not [c for name in ("plateau", "shape", "falling_tail") for c in checks(result, name)]


def test_word_has_the_table_by_age_first_and_no_table_twice(tmp_path):
    fitted("households", adjust=["sex"]).save(tmp_path)
    found = [
        tuple(cell.text for row in each.rows for cell in row.cells)
        for each in docx.Document(tmp_path / "report.docx").tables
    ]
    assert len(set(found)) == len(found)
    assert {"Tested", "Age 5-14", "Sex: F"} <= set(found[1])  # after the key figures


def test_another_assay_is_no_subgroup():
    result = fitted("two_assays", columns={"value": "typeA"}, cutoff=10)
    assert "typeB" not in repr(result) and checks(result, "mixed_rows", "pass")


def test_outcomes_are_fitted_as_they_would_be_alone_and_never_added_up():
    people = pd.read_csv(PREVALENCE / "households.csv").astype({"second": object})
    people.loc[:9, "second"] = ""
    both = fit_survey(people, columns={"positive": "positive,second"}, methods=[ML])
    alone = fit_survey(people, columns={"positive": "second"}, methods=[ML])
    of_both = one(both, "average_risk", group="outcome=second")
    assert limits(of_both) == approx(limits(one(alone, "average_risk")))
    assert rows(both, "risk_ratio").empty and not (both.estimates.group == "").any()
    assert both.to_dict()["accounting"] == {
        "unit": "people",
        "in_file": 600,
        "used": 600,
        "left_out": [],
    }
    assert dict(report_of(both).facts)["People tested"] == "600"
    again = fit_survey(people, reading=both.to_dict()["reading"], methods=[ML])
    assert again.estimates.equals(both.estimates)


def test_a_recoding_applies_to_its_own_outcome_and_a_header_may_have_a_comma():
    people = table(year=2020, age=[5, 15] * 20, a=[1, 0, 9, 0] * 10, b=[1, 0, 0, 0] * 10)
    reading = {"recode": ["a:9=1"]}
    result = fit_survey(people, columns={"positive": "a,b"}, reading=reading, methods=[ML])
    assert rows(result, "observed_prevalence", age=None).estimate.tolist() == [0.5, 0.25]
    one_column = people.rename(columns={"b": "IgG, final"})
    result = fit_survey(one_column, columns={"positive": "IgG, final"}, methods=[ML])
    assert set(result.estimates.group) == {""}


@pytest.mark.parametrize(("shares_people", "ratios"), [(True, 0), (False, 1)])
def test_a_long_table_is_compared_only_if_its_people_differ(shares_people, ratios):
    first = simulate_survey(risk=0.02, people=400).assign(id=range(400), part="A")
    second = simulate_survey(risk=0.04, people=400, seed=2).assign(id=range(400), part="B")
    if shares_people:
        second["age"] = first.age
    result = fit_survey(pd.concat([first, second]), by="part", methods=[ML])
    assert len(rows(result, "risk_ratio")) == ratios
