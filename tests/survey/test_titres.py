"""Titres without a cut-off."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import optimize, stats

from benchmarks.calibration import titres
from estimation import InputError, fit_survey
from estimation.reporting.report import report_of
from tests.support import CASES, ML, checks, covers, external, one, rows, width

OVERLAPPING = CASES / "prevalence" / "overlapping_titres.csv"
CONSTANT = {"mixture": True, "curves": ["constant"], "methods": [ML]}
SHAPES = ["negative_mean", "negative_sd", "positive_mean", "positive_sd"]


def error_of_log(row):
    return np.log(row.upper / row.lower) / 3.92


def test_both_methods_match_the_independent_fit(tmp_path):
    result = fit_survey(OVERLAPPING, mixture=True, cutoff=120)
    hazard = one(result, "hazard", ML)
    assert hazard.estimate == approx(0.03102, rel=0.003)
    assert error_of_log(hazard) == approx(0.085, abs=0.003)
    shapes = [one(result, name, ML).estimate for name in SHAPES]
    assert shapes == approx([3.001, 0.598, 4.820, 0.801], abs=0.004)
    bayes = one(result, "hazard", "bayes")
    assert covers(bayes, 0.03) and width(bayes) == approx(width(hazard), rel=0.15)
    assert one(result, "cutoff_risk", cutoff=120).estimate == approx(0.0125, abs=3e-4)
    assert "By the cut-off of 120" in " ".join(result.to_dict()["summary"]) and result.ok
    assert {"values", "prevalence"} <= {chart.name for chart in report_of(result).charts}


@pytest.mark.external
def test_vietnam_matches_the_independent_fit():
    columns = {"value": "Y", "year": "sampling_year"}
    result = fit_survey(external("vietnam_chikungunya.csv"), columns=columns, **CONSTANT)
    assert one(result, "hazard").estimate == approx(0.00408, rel=0.02)
    assert error_of_log(one(result, "hazard")) == approx(0.160, abs=0.015)
    shapes = [one(result, name).estimate for name in SHAPES]
    assert shapes == approx([1.485, 0.421, 2.971, 0.479], abs=0.02)


@pytest.mark.external
def test_congo_is_near_the_independent_fit_which_censors_nothing():
    options = {"year": 2018, "columns": {"value": "titre"}, **CONSTANT}
    hazard = one(fit_survey(external("congo_trachoma.csv"), **options), "hazard")
    assert covers(hazard, 0.0780) and error_of_log(hazard) == approx(0.049, abs=0.004)


def test_limits_are_censored_as_scipy_would_have_it():
    people = titres.titres(np.random.default_rng(3), gap=2.2, people=2000)
    logs = np.log(people.value).to_numpy()
    low, high = np.log([15, 400])

    def loss(point):
        infected = -np.expm1(-np.exp(point[0]) * (people.age + 0.5))
        chances = []
        for normal in (stats.norm(point[1], point[2]), stats.norm(point[3], point[4])):
            tails = [normal.cdf(low), normal.sf(high)]
            chances.append(np.select([logs < low, logs > high], tails, normal.pdf(logs)))
        return -np.log((1 - infected) * chances[0] + infected * chances[1]).sum()

    best = optimize.minimize(loss, [-3.5, 3, 0.6, 5, 0.8]).x
    written = people.value.astype(object).mask(logs < low, "<15").mask(logs > high, ">400")
    for values in (written, people.value.clip(15, 400)):
        result = fit_survey(people.assign(value=values), **CONSTANT)
        assert one(result, "hazard").estimate == approx(np.exp(best[0]), rel=0.005)
        assert [one(result, name).estimate for name in SHAPES] == approx(best[1:], abs=0.02)


def test_values_that_are_already_logs_give_the_same_hazard():
    people = pd.read_csv(OVERLAPPING)
    result = fit_survey(people.assign(value=np.log(people.value)), **CONSTANT)
    assert one(result, "hazard").estimate == approx(0.03102, rel=0.01)
    assert any("fit better than logs" in sentence for sentence in result.assumptions)


def test_clusters_of_copies_give_the_interval_of_the_originals():
    people = pd.read_csv(OVERLAPPING)
    copies = pd.concat([people.assign(cluster=people.index)] * 4)
    options = CONSTANT | {"methods": [ML, "bayes"]}
    alone, clustered = (fit_survey(data, **options) for data in (people, copies))
    for method in options["methods"]:
        expected = width(one(alone, "hazard", method))
        assert width(one(clustered, "hazard", method)) == approx(expected, rel=0.15)


def test_a_risk_factor_multiplies_the_hazard_within_the_mixture():
    rng = np.random.default_rng(1)
    usual = titres.titres(rng, gap=2, people=2000).assign(sex="F")
    exposed = titres.titres(rng, gap=2, people=2000).assign(sex="M")
    exposed["age"] = exposed.age // 2  # as many infections in half the time
    result = fit_survey(pd.concat([usual, exposed]), adjust=["sex"], **CONSTANT)
    assert covers(one(result, "adjusted_risk_ratio", group="sex=M"), 2)


def test_one_hump_fails_and_gives_no_risk(tmp_path):
    result = fit_survey(CASES / "prevalence" / "one_hump.csv", mixture=True)
    assert checks(result, "separation", "fail") and rows(result, "risk").empty
    assert report_of(result).main.name == "values" and result.save(tmp_path).exists()


def test_the_question_offers_a_cutoff_and_the_mixture():
    with pytest.raises(InputError, match=r"cutoff.*mixture"):
        fit_survey(OVERLAPPING)
    with pytest.raises(InputError, match="cannot be used with"):
        fit_survey(OVERLAPPING, mixture=True, sensitivity=0.9)


@pytest.mark.slow
@pytest.mark.parametrize("hump", titres.HUMPS)
def test_separation_fails_on_one_hump(hump):
    failures = [titres.one_hump(titres.HUMPS[hump], seed)[0]["alarm"] for seed in range(6)]
    assert sum(failures) >= 5
