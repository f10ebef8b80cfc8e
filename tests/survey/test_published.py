"""Outside values: METHODS' independent checks, and published fits of real surveys."""

import numpy as np
import pytest
from pytest import approx

from estimation import fit_survey
from tests.support import ML, OKINAWA, checks, covers, external, one, rows, width


@pytest.mark.parametrize(
    ("method", "s", "c", "risk"),
    [
        ("styblo", -0.1104, 2.084, 0.0044),
        ("least-squares", -0.11672, 2.3838, 0.0039),
        (ML, -0.11533, 2.3134, 0.0040),
    ],
)
def test_okinawa_matches_the_check_values(okinawa, method, s, c, risk):
    assert one(okinawa, "s", method).estimate == approx(s, abs=5e-5)
    assert one(okinawa, "c", method).estimate == approx(c, abs=5e-4)
    assert one(okinawa, "risk", method, year=1968).estimate == approx(risk, abs=5e-5)


def test_okinawa_steps_match_each_reading_of_the_paper(okinawa):
    hazards = [0.00657, 0.00552, 0.01362, 0.02360, 0.03850, 0.07441]
    assert okinawa.tables["styblo_steps"].hazard.tolist() == approx(hazards, abs=1e-5)
    variants = okinawa.tables["styblo_variants"]
    assert variants.s.tolist() == approx([-0.1104, -0.1151, -0.1137], abs=5e-5)
    assert variants.c.tolist() == approx([2.084, 2.353, 2.272], abs=5e-4)


def test_okinawa_least_squares_at_midpoints_and_its_textbook_error(okinawa):
    midpoints = fit_survey(OKINAWA, methods=["least-squares"], exact_ages=True)
    assert one(midpoints, "s").estimate == approx(-0.11558, abs=1e-5)
    assert one(midpoints, "c").estimate == approx(2.3319, abs=1e-4)
    assert one(okinawa, "s_textbook_error").estimate == approx(0.0022, abs=5e-5)


def test_okinawa_intervals_hold_the_papers_values_which_the_report_shows(okinawa):
    assert all(covers(row, -0.112) for row in rows(okinawa, "s").itertuples())
    assert okinawa.tables["published"].published.tolist()[:2] == [-0.112, 2.060]
    assert "from the residuals" in repr(okinawa)


def test_okinawa_cohorts_have_about_70_percent_of_their_infections_by_age_ten(okinawa):
    cohort = rows(okinawa, "prevalence_by_cohort", cohort=1960).set_index("age").estimate
    assert cohort[10] / cohort[30] == approx(0.7, abs=0.03)


def test_okinawa_age_term_by_moris_own_regression():
    result = fit_survey(OKINAWA, curves=["age"], fixed_s=-0.112, methods=[ML])
    age_term = result.tables["age_term"].iloc[0]
    assert approx(0.168, abs=5e-4) == age_term.A
    assert approx(7.398, abs=5e-4) == age_term.B
    assert "cannot tell age from time" in checks(result, "age_and_time", "warn")[0].message


@pytest.mark.external
def test_netherlands_allows_for_overdispersion():
    path = external("netherlands_tuberculin.csv")
    result = fit_survey(path, country="Netherlands", curves=["exponential"])
    for method in (ML, "bayes"):
        s = one(result, "s", method)
        assert -0.156 < s.estimate < -0.132
        assert width(s) > 2 * (2 * 1.96 * 0.00165)
    assert one(result, "s", ML).estimate == approx(-0.15105, abs=5e-5)
    assert np.log(one(result, "risk", ML, year=1970).estimate) == approx(-8.4112, abs=2e-3)
    assert "7.2 times" in checks(result, "overdispersion", "warn")[0].message
    assert one(result, "eradication_year", ML, scenario="continues").estimate == approx(2025, abs=1)
    assert "rise from each age" in result.settings["notes"][0]


@pytest.mark.external
@pytest.mark.slow
def test_netherlands_by_nuts_has_no_divergences_on_five_seeds():
    path = external("netherlands_tuberculin.csv")
    for seed in range(5):
        result = fit_survey(
            path, curves=["exponential"], methods=["bayes"], sampler="nuts", seed=seed
        )
        assert not result.posterior["sample_stats"]["diverging"].any()
        assert checks(result, "convergence", "pass")
        assert one(result, "s").estimate == approx(-0.137, abs=0.001)


@pytest.mark.external
def test_bulgaria_matches_keiding():
    path = external("bulgaria_hepatitis_a.csv")
    result = fit_survey(path, year=1964, curves=["constant"], exact_ages=True)
    assert one(result, "hazard", ML).estimate == approx(0.0505004, abs=1e-7)
    assert width(one(result, "hazard", ML)) >= 2 * 1.96 * 0.002457


@pytest.mark.external
def test_nhanes_matches_the_r_package_survey():
    columns = {"age": "RIDAGEYR", "induration": "TBDRUIND", "weight": "WTMEC2YR"}
    columns |= {"stratum": "SDMVSTRA", "cluster": "SDMVPSU"}
    path = external("nhanes_2011_persons.csv")
    result = fit_survey(path, year=2012, columns=columns, curves=["constant"])
    overall = one(result, "observed_prevalence", age=None)
    assert overall.estimate == approx(0.042489, abs=1e-6)
    assert [overall.lower, overall.upper] == approx([0.03032, 0.05924], abs=1e-5)
    assert one(result, "design_effect", age=None).estimate == approx(6.86, abs=0.005)
    hazard = one(result, "hazard", ML)
    assert hazard.estimate == approx(0.0010526, abs=1e-7)
    assert np.log(hazard.upper / hazard.lower) / (2 * 2.10982) == approx(0.1723, abs=5e-4)
    assert width(one(result, "hazard", "bayes")) == approx(width(hazard), rel=0.1)
    assert result.settings["input"]["rows_used"] == 6128


@pytest.mark.external
def test_kwazulu_natal_matches_yates():
    path = external("kwazulu_natal_induration.csv")
    result = fit_survey(path, year=2013, age="6-8")
    risk = one(result, "risk", ML)
    assert [risk.estimate, risk.lower, risk.upper] == approx([0.017, 0.014, 0.021], abs=0.001)
    assert "competing solutions" in checks(result, "mixture", "warn")[0].message
    any_reaction = fit_survey(path, year=2013, age="6-8", cutoff=1, methods=[ML])
    assert one(any_reaction, "risk").estimate == approx(0.024, abs=0.0012)


@pytest.mark.external
def test_colombia_runs_with_serofois_column_names():
    result = fit_survey(external("colombia_chagas.csv"))
    assert result.ok
    assert result.settings["input"]["columns"]["positive"] == "n_seropositive"
    assert one(result, "s", ML).upper < 0
