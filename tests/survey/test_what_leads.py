"""With no curve named, the data choose one answer, and everything follows it."""

import re

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import integrate, stats

from benchmarks.calibration.curves import surveyed
from estimation import InputError, fit_survey, simulate_survey
from estimation.curves.base import Window
from estimation.curves.free_in_age import FreeInAge
from estimation.inference.arrays import NUMPY
from estimation.inference.distributions import BetaBinomial
from estimation.reporting.report import report_of
from estimation.survey.fitting.likelihood import maximise
from estimation.survey.model.prevalence import SurveyModel
from estimation.survey.model.survey import Survey
from tests.support import (
    CASES,
    ML,
    checks,
    counted,
    covers,
    external,
    first_sentence,
    one,
    rows,
    table,
)

SURVEYS = CASES / "survey"


def leads(result, group=""):
    chosen = result.tables["leading"]
    return chosen.kind[chosen.group == group].item()


def test_schoolchildren_lead_with_the_usual_annual_risk_and_keep_s_and_c():
    result = fit_survey(SURVEYS / "schoolchildren.csv", country="Kenya")
    assert re.match(r".*is 1.7% \(95% interval 1.4 to 2.1%\), on average", first_sentence(result))
    assert one(result, "average_risk", ML).estimate == approx(0.01703, abs=5e-6)
    assert one(result, "hazard", ML).estimate == approx(0.017177, abs=5e-6)
    assert rows(result, "average_risk").method.tolist() == [ML, "bayes"]
    assert len(rows(result, "s")) == len(rows(result, "c")) == 4
    assert "no trend is clear" in result.to_dict()["details"][0]
    assert set(rows(result, "infected").curve) == {"constant"}
    assert rows(result, "eradication_year").empty
    assert "no year of eradication" in " ".join(result.to_dict()["summary"])
    assert {"s", "c", "constant_level"} <= set(result.posterior["posterior"])
    assert "s" not in set(result.tables["prior_and_posterior"].parameter)


def test_a_named_curve_leads_and_the_average_is_still_given():
    chosen = fit_survey(SURVEYS / "schoolchildren.csv", methods=[ML])
    named = fit_survey(SURVEYS / "schoolchildren.csv", methods=[ML], curves=["exponential"])
    assert "risk of infection in 2013 is" in first_sentence(named) and "leading" not in named.tables
    for quantity in ("s", "average_risk"):
        assert one(named, quantity).upper == one(chosen, quantity).upper
    with pytest.raises(InputError, match="takes no other curve"):
        fit_survey(SURVEYS / "schoolchildren.csv", curves=["auto", "constant"])


def test_the_average_risk_allows_for_the_test_and_the_design():
    test = {"sensitivity": 0.8, "specificity": 0.97, "reversion": 0.05}
    people = simulate_survey(risk=0.02, people=20_000, clusters=50, cluster_cv=0.3, **test)
    by_design = one(fit_survey(people, methods=[ML], **test), "average_risk")
    ignoring = fit_survey(people.drop(columns="cluster"), methods=[ML], **test)
    assert covers(by_design, 0.02)
    assert by_design.upper > one(ignoring, "average_risk").upper


def test_okinawa_leads_with_moris_decline_and_its_first_figure_is_the_data(okinawa):
    assert leads(okinawa) == "trend" and "falling by 10.9%" in first_sentence(okinawa)
    assert report_of(okinawa).main.name == "prevalence"


def test_a_fall_with_age_is_no_plateau():
    result = fit_survey(SURVEYS / "falling.csv", methods=[ML], country="Kenya")
    assert re.match(r"The share was 9\d.*at age", result.to_dict()["summary"][1])
    assert "swapped" in checks(result, "shape")[0].message
    assert checks(result, "shape", "warn") and not checks(result, "plateau", "warn")
    assert rows(result, "infected").empty and rows(result, "eradication_year").empty


def test_a_jump_between_surveys_is_fitted_as_an_outbreak():
    result = fit_survey(SURVEYS / "before_after.csv", methods=[ML])
    assert re.match(r"Of .* in 2017, 43.7% .* against 7.0% .* in 2013", first_sentence(result))
    assert one(result, "attack_rate").estimate == approx(0.40, abs=0.01)
    assert 2013 < one(result, "outbreak_year").estimate < 2017


def test_a_drop_between_surveys_is_no_outbreak():
    data = pd.read_csv(SURVEYS / "before_after.csv")
    result = fit_survey(data.replace({"year": {2013: 2021}}), methods=[ML])
    assert re.match(r"Of .* in 2021, 7.0% .* against 43.7% .* in 2017", first_sentence(result))
    assert rows(result, "attack_rate").empty


def test_a_high_steady_risk_is_no_jump():
    rng = np.random.default_rng(1)
    both = [surveyed(lambda t, a: 0.1 + 0 * t, [*range(11)], 300, rng, y) for y in (2000, 2005)]
    assert leads(fit_survey(pd.concat(both), methods=[ML])) == "rounds"


def test_a_plateau_that_several_surveys_explain_by_age_keeps_its_risk():
    def hazard(year, age):
        return (0.05 + 0.3 * np.exp(-age / 5)) * np.exp(0.04 * (year - 2000))

    rng = np.random.default_rng(1)
    three = [surveyed(hazard, [*range(0, 21, 2)], 200, rng, year) for year in (1990, 1995, 2000)]
    assert checks(
        fit_survey(pd.concat(three), methods=[ML], curves=["constant"]), "plateau", "warn"
    )
    result = fit_survey(pd.concat(three), methods=[ML])
    assert leads(result) == "age" and covers(one(result, "age_adjusted_s"), 0.04)


def test_waning_is_fitted_without_a_second_run():
    result = fit_survey(SURVEYS / "reversion.csv", methods=[ML])
    assert one(result, "hazard", curve="waning").estimate == approx(0.10, abs=0.002)
    assert one(result, "reversion").estimate == approx(0.05, abs=0.002)
    assert rows(result, "attack_rate").empty


def test_a_high_risk_is_found_and_its_infants_are_left_out():
    result = fit_survey(SURVEYS / "high_risk.csv", methods=[ML])
    assert re.search(r"in 2015 is [56]\d%.*rising", first_sentence(result)) and result.ok
    assert "left out" in checks(result, "infants", "warn")[0].message
    named = fit_survey(SURVEYS / "high_risk.csv", methods=[ML], curves=["exponential"])
    assert named.tables["survey"].mean_age.min() < 1
    assert checks(named, "infants", "warn")[0].message.advice[0][0] == "--age-range"


def test_maternal_antibody_is_found_from_the_fall_within_the_first_year():
    def infants(early, late):
        ages = [0.25, 0.75, 1.5, 2.5, 3.5]
        data = table(year=2020, age=ages, tested=60, positive=[early, late, 57, 60, 60])
        return checks(fit_survey(data, methods=[ML]), "infants")[0]

    assert "falls from 66.7% under six months to 40.0%" in infants(40, 24).message
    assert infants(24, 47).status == "pass"


def test_single_years_are_used_where_the_file_has_bands_too():
    people = simulate_survey(risk=0.05, ages=(0, 19), people=500)
    years = people.age.astype(int)
    bands = (years // 5 * 5).astype(str) + "-" + (years // 5 * 5 + 4).astype(str)
    result = fit_survey(people.assign(age=bands, age_years=years), methods=[ML])
    assert len(result.tables["survey"]) == 20


def test_the_curve_that_is_free_in_age_matches_its_integrals():
    curve = FreeInAge((5, 15))._for(Window(1960, 1990, 2000, 40))
    values = {"s": np.array([[0.04]]), "level": np.log([[0.2]]), "age_step": np.log([[0.5, 0.2]])}

    def hazard(age, year):
        return [0.2, 0.1, 0.02][int(age >= 5) + int(age >= 15)] * np.exp(0.04 * (year - 1990))

    def summed(function, end):
        return integrate.quad(function, 0, end, points=[5, 15])[0]

    def uninfected(age):
        return np.exp(-summed(lambda younger: hazard(younger, 2000), age))

    found = curve.cumulative(values, np.array([1995.0]), np.array([20.0]), NUMPY)
    assert found.item() == approx(summed(lambda age: hazard(age, 1975 + age), 20))
    average = (1 - uninfected(40)) / summed(uninfected, 40)
    assert np.exp(curve.log_hazard(values, np.array([2000.0]))).item() == approx(average)


def test_the_people_infected_follow_the_risk_that_allows_for_age():
    result = fit_survey(SURVEYS / "two_identical_surveys.csv", methods=[ML], country="Kenya")
    assert leads(result) == "age" and "no clear trend" in first_sentence(result)
    assert one(result, "age_adjusted_s").estimate == approx(0, abs=1e-3)
    assert one(result, "s").estimate > 0.02
    projected = pd.concat([rows(result, "infected"), rows(result, "eradication_year")])
    assert set(projected.curve) == {"free-in-age"}


def test_small_groups_are_ranked_by_the_trend_that_they_share():
    def district(number):
        people = simulate_survey(risk=0.01, decline=0.06, band=3, people=1500, seed=number)
        return counted(people).assign(district=number)

    result = fit_survey(pd.concat(map(district, range(1, 9))), by="district", methods=[ML])
    assert "average" in set(result.tables["leading"].kind) and leads(result) == "trend"
    assert re.match(r"In all 8 groups together.*falling", first_sentence(result))


def test_lists_of_persons_get_the_same_beta_binomial():
    tested = np.array([1.0, 1, 1, 2, 7])
    positive = np.array([0.0, 1, 1, 1, 3])
    found = BetaBinomial(tested, np.full((1, 5), 0.3), np.full((1, 5), 10.0))
    expected = stats.betabinom.logpmf(positive, tested, 3, 7)
    assert found.log_density(positive, NUMPY)[0] == approx(expected)


@pytest.mark.external
def test_england_matches_the_check_values_in_three_bands():
    people = pd.read_csv(external("england_ev68.csv")).query("Age >= 1")
    ages = people.Age.to_numpy()
    ones = np.ones(len(people))
    positive = (people.final_Titre >= 16).to_numpy(dtype=float)
    years = people.Year.to_numpy(dtype=float)
    survey = Survey(ages, ages, years, ages, ones, positive, ones, ones)
    fit = maximise(SurveyModel.of(survey, FreeInAge((5, 15))))
    assert len(people) == 1398
    assert fit.model.curve.latest_hazards(fit.point)[0] == approx([0.751, 0.301, 0.343], abs=1e-3)
    assert fit.point["s"].item() == approx(0.043, abs=5e-4)
    assert 0.15 * fit.variances["s"].item() ** 0.5 == approx(0.011, abs=1e-3)


@pytest.mark.external
def test_plausible_follows_what_leads_on_england():
    options = {"cutoff": 16, "methods": [ML]}
    assert checks(fit_survey(external("england_ev68.csv"), **options), "plausible", "pass")
    earlier = fit_survey(external("england_ev68.csv"), curves=["exponential"], **options)
    assert checks(earlier, "plausible", "fail")


@pytest.mark.external
def test_the_dutch_eradication_year_rests_on_the_risk_that_leads():
    result = fit_survey(external("netherlands_tuberculin.csv"), country="NL", methods=[ML])
    assert set(rows(result, "eradication_year").curve) == {"free-in-age"}
    assert "Styblo" not in " ".join(result.to_dict()["summary"])


MID_AGE = {"columns": {"mean_age": "mid_age"}}
TITRES = {"cutoff": 9, "columns": {"value": "Y", "year": "sampling_year"}}
SKIN_TEST = {"year": 2012, "columns": {"induration": "TBDRUIND"}}
REAL_SURVEYS = {
    "belgium_hepatitis_a.dat": ({"year": 1993}, r"^Of .* people tested in 1993"),
    "bulgaria_hepatitis_a.csv": ({"year": 1964}, r"is 4.8% .*on average"),
    "chikungunya_2015.csv": ({}, r"in 2015, 45.7%"),
    "colombia_chagas.csv": ({}, r"in 2012 is 0.0\d+% .*falling by"),
    "congo_trachoma.csv": ({"year": 2018}, r"is 6.2% .*on average"),
    "dengue_indonesia.csv": ({"year": 2014, **MID_AGE}, r"is 13.[89]% .*on average"),
    "dengue_sites.csv": ({"year": 2000, **MID_AGE}, r"^Of 77,851 people"),
    "england_ev68.csv": ({"cutoff": 16}, r"in 2017 is 5[012]% .*rising by 4"),
    "flanders_varicella.dat": ({"year": 2000}, r"youngest children.* is 2\d.*cannot tell"),
    "kwazulu_natal_induration.csv": ({"year": 2013, "age": (6, 8)}, r"is 1.8% .*no trend"),
    "netherlands_tuberculin.csv": ({}, r"Allowing for age.*falling by 11"),
    "nhanes_2011_persons.csv": (SKIN_TEST, r"4.2% .*3.0 to 5.9%"),
    "uk_rubella.dat": ({"year": 1987}, r"youngest children.* is 1\d.*cannot tell"),
    "vietnam_chikungunya.csv": (TITRES, r"^Of 546 people tested in 2015, 15.6%"),
}


@pytest.mark.slow
@pytest.mark.external
@pytest.mark.parametrize("name", REAL_SURVEYS)
def test_real_surveys_get_a_short_true_first_sentence(name):
    options, pattern = REAL_SURVEYS[name]
    result = fit_survey(external(name), methods=[ML], **options)
    summary = result.to_dict()["summary"]
    assert re.search(pattern, summary[0]) and result.ok
    assert len(summary[0].split()) <= 35 and len(" ".join(summary).split()) <= 100
