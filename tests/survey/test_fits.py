"""Known simulated truth, and the edges of the plain model."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from pytest import approx

from estimation import InputError, fit_survey, simulate_survey
from tests.support import ML, OKINAWA, checks, counted, covers, one, rows, table, width


def survey(**truth):
    return counted(simulate_survey(**{"ages": (0, 29), "band": 5, "people": 100_000} | truth))


@pytest.mark.parametrize(
    ("risk", "decline", "people"),
    [(0.005, 0.08, 10**5), (0.01, 0.0, 10**5), (0.02, -0.05, 10**5), (0.00003, 0.1, 10**6)],
)
def test_every_method_recovers_the_truth(risk, decline, people):
    result = fit_survey(survey(risk=risk, decline=decline, people=people), level=0.99)
    assert len(rows(result, "annual_decline")) == 4
    for method in rows(result, "s").method:
        assert covers(one(result, "annual_decline", method), decline)
        assert covers(one(result, "risk", method, year=2020), risk)
    assert width(one(result, "s", ML)) < 0.1


def test_exact_prevalence_gives_back_its_curve_in_uneven_bands():
    edges = np.array([0, 1, 5, 7, 15, 30])
    ages = np.linspace(edges[:-1], edges[1:], 20_001)
    exposure = np.exp(-0.1 * 68 + 1.5) * (1 - np.exp(0.1 * ages)) / -0.1
    data = table(
        age_min=edges[:-1], age_max=edges[1:] - 1, prevalence=(1 - np.exp(-exposure)).mean(0)
    )
    result = fit_survey(data, year=1968, methods=["least-squares", ML, "bayes"])
    assert rows(result, "s").estimate.tolist() == approx([-0.1] * 3, abs=1e-4)
    assert rows(result, "c").estimate.tolist() == approx([1.5] * 3, abs=5e-3)


def test_constant_risk_equals_a_cloglog_regression_and_is_never_narrower():
    data = table(age=[2.5, 7.5, 12.5, 17.5], tested=1000, positive=[25, 72, 118, 161])
    family = sm.families.Binomial(sm.families.links.CLogLog())
    both = np.column_stack([data.positive, data.tested - data.positive])
    glm = sm.GLM(both, np.ones(4), family, offset=np.log(data.age.to_numpy())).fit()
    result = fit_survey(data, year=2000, curves=["constant"])
    c = one(result, "c", ML)
    assert c.estimate == approx(glm.params[0], abs=1e-6)
    assert [c.lower, c.upper] == approx(glm.conf_int()[0], abs=1e-4)  # too little scatter
    assert (rows(result, "c").pipe(width) >= width(c) - 1e-4).all()


def test_overdispersion_widens_every_interval_and_is_flagged():
    plain = fit_survey(survey(risk=0.01, band=1, scatter=0))
    rough = fit_survey(survey(risk=0.01, band=1, scatter=0.3))
    assert checks(plain, "overdispersion", "pass") and checks(rough, "overdispersion", "warn")
    for method in ("least-squares", ML, "bayes"):
        assert width(one(rough, "s", method)) > 3 * width(one(plain, "s", method))


def test_rows_with_no_positives_or_only_positives_are_fitted():
    data = table(age=[1, 5, 15, 30, 60], tested=40, positive=[0, 9, 27, 38, 40])
    result = fit_survey(data, year=2000)
    assert result.ok and set(rows(result, "s").method) == {"least-squares", ML, "bayes"}
    assert "Note: styblo was not run" in repr(result) and not checks(result, "applicability")
    named = fit_survey(data, year=2000, methods=["styblo", ML])
    assert checks(named, "applicability", "warn")[0].method == "styblo"


def test_only_positives_fails_and_leaves_other_groups_alone():
    good = survey(risk=0.01).assign(area="north")
    result = fit_survey(
        pd.concat([good, good.assign(area="south", positive=good.tested)]), by=["area"]
    )
    assert {check.group for check in result.checks if check.status == "fail"} == {"area=south"}
    assert len(rows(result, "s", group="area=north")) == 4


def test_one_age_group_gives_the_classic_risk_and_no_trend():
    result = fit_survey(table(age=["6-8"], tested=1000, positive=120), year=2010, country="Japan")
    risk = one(result, "risk", ML)
    assert risk.estimate == approx(1 - 0.88 ** (1 / 7.5))
    assert risk.year == 2010 - 3.75
    assert rows(result, "s").empty and rows(result, "eradication_year").empty
    assert "no trend" in checks(result, "trend")[0].message


def test_one_age_in_several_years_identifies_the_trend():
    years = [
        survey(risk=0.02 * 0.93**i, decline=0.07, year=2000 + i, ages=(6, 6), band=1, seed=i)
        for i in (0, 5, 10, 15)
    ]
    result = fit_survey(pd.concat(years), level=0.99)
    assert all(covers(row, 0.07) for row in rows(result, "annual_decline").itertuples())


def test_two_prevalences_without_counts_have_no_intervals():
    result = fit_survey(table(age=["0-9", "10-19"], prevalence=[0.05, 0.2]), year=2000)
    assert rows(result, "s").lower.isna().all() and rows(result, "s", "bayes").empty
    assert "no intervals" in checks(result, "overdispersion", "warn")[0].message


def test_an_open_band_is_closed_on_the_record_and_can_be_changed():
    data = survey(risk=0.01, ages=(0, 49), band=10).replace("40-49", "40+")
    guessed = fit_survey(data, methods=[ML])
    told = fit_survey(data, methods=[ML], oldest_age=79)
    assert "40-49" in checks(guessed, "input", "warn")[0].message
    assert one(told, "s").estimate > one(guessed, "s").estimate + 0.005


def test_a_falling_tail_is_flagged_and_an_age_range_removes_it():
    path = "example:japan_1930s_tuberculin"
    assert "0:29" in checks(fit_survey(path, year=1935), "falling_tail", "warn")[0].message
    assert checks(fit_survey(path, year=1935, age_range="0:29"), "falling_tail", "pass")


def test_groups_share_a_slope_and_give_their_risk_ratio():
    sexes = [
        survey(risk=risk, decline=0.1, seed=seed).assign(sex=sex)
        for seed, (sex, risk) in enumerate([("female", 0.004), ("male", 0.006)])
    ]
    result = fit_survey(pd.concat(sexes), by=["sex"], level=0.99)
    for method in ("least-squares", ML, "bayes"):
        assert covers(one(result, "risk_ratio", method, group="sex=male"), 1.5)
        assert covers(one(result, "shared_s", method), np.log(0.9))
    assert result.posterior["posterior"]["s"].dims == ("chain", "draw", "group")


def test_a_strong_prior_moves_the_answer_and_is_flagged(okinawa):
    result = fit_survey(OKINAWA, methods=["bayes"], priors={"s": (-0.05, 0.005)})
    assert one(result, "s").estimate > one(okinawa, "s", "bayes").upper
    assert checks(result, "prior_sensitivity", "warn") or checks(result, "identification", "warn")
    assert "SD 0.005" in result.settings["priors"]["s"]


def test_the_seed_fixes_the_numbers_and_the_level_narrows_them(okinawa):
    pd.testing.assert_frame_equal(fit_survey(OKINAWA, country="Japan").estimates, okinawa.estimates)
    other = fit_survey(OKINAWA, seed=2, level=0.8)
    assert one(other, "s", "bayes").estimate != one(okinawa, "s", "bayes").estimate
    for quantity in ("s", "risk", "prevalence", "prevalence_by_cohort"):
        assert (width(rows(other, quantity)).to_numpy() < width(rows(okinawa, quantity))).all()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"methods": ["bays"]}, "Did you mean 'bayes'"),
        ({"curves": ["piecewise"]}, "breaks="),
        ({"curves": ["piecewise"], "breaks": [1800]}, "between 1938 and 1968"),
        ({"sensitivity": 0.5, "specificity": 0.5}, "1 or less"),
        ({"sensitivity": "101/100"}, "not a proportion"),
        ({"reversion": -1}, "not a yearly rate"),
        ({"year": 1970}, "contradicts year=1970"),
        ({"age": "6-8"}, "contradicts"),
        ({"cutoff": 5}, "needs a column of indurations"),
        ({"pool": True}, "three groups"),
        ({"hold_population": 2010}, "Add country"),
        ({"priors": {"slope": (0, 1)}}, "Unknown prior"),
        ({"priors": {"s": (0, -1)}}, "positive SD"),
        ({"level": 95}, "level=95"),
        ({"age_range": "40:50"}, "no rows remain"),
        ({"curves": ["constant"], "fixed_s": -0.1}, "fixed_s is for"),
    ],
)
def test_bad_or_contradictory_options_name_their_cause(options, cause):
    with pytest.raises(InputError, match=cause):
        fit_survey(OKINAWA, **options)


def test_a_run_in_which_no_method_applies_fails():
    assert checks(fit_survey(OKINAWA, methods=["styblo"], curves=["constant"]), "estimates", "fail")


def test_the_answer_speaks_of_every_group():
    good = survey(risk=0.01, people=5000)
    groups = [
        good.assign(area="a", positive=good.tested),
        good.assign(area="b"),
        good[1:2].assign(area="c"),
    ]
    result = fit_survey(pd.concat(groups), by=["area"], methods=[ML])
    text = " ".join(repr(result).split())
    assert "For Area: a, there is no usable" in text and "For Area: b, the annual risk" in text
    assert "For Area: c, the annual risk of infection around 2014" in text
    assert "groups" in result.figures()


def test_styblo_gives_an_interval_for_a_table_that_levels_off():
    positive = [600, 900, 1000, 1010, 1012, 1013, 1014]
    data = table(year=1970, age=[2, 5, 10, 20, 40, 60, 80], tested=2000, positive=positive)
    s = one(fit_survey(data, methods=["styblo"]), "s")
    assert -3 < s.lower < 0 < s.estimate < s.upper < 3
