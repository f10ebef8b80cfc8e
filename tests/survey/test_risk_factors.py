"""Crude and adjusted ratios, against statsmodels, R's survey package and simulated truth."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from pytest import approx
from scipy import stats

from benchmarks.calibration.choice import RATIOS, with_risk_factors
from estimation import InputError, fit_survey
from estimation.reporting.report import report_of
from tests.support import ML, checks, covers, external, one, rows, table

ADJUSTED = "adjusted_risk_ratio"
CONSTANT = {"curves": ["constant"], "methods": [ML]}


@pytest.fixture(scope="module")
def people():
    return with_risk_factors(40, 50, np.random.default_rng(1))


def test_categories_and_numbers_match_statsmodels(people):
    data = people.drop(columns="cluster").assign(rooms=np.arange(len(people)) % 13)
    result = fit_survey(data, adjust=["contact", "area", "rooms"], exact_ages=True, **CONSTANT)
    terms = table(contact=data.contact == "yes", area=data.area == "urban", rooms=data.rooms)

    def by_statsmodels(columns):
        design = sm.add_constant(terms[columns].astype(float))
        family = sm.families.Binomial(sm.families.links.CLogLog())
        fit = sm.GLM(data.positive, design, family, offset=np.log(data.age)).fit()
        return np.exp(fit.params[columns]).tolist()

    assert rows(result, ADJUSTED).group.tolist() == ["contact=yes", "area=urban", "rooms"]
    assert rows(result, ADJUSTED).estimate.tolist() == approx(by_statsmodels(list(terms)), rel=1e-4)
    crude = one(result, "crude_risk_ratio", group="area=urban").estimate
    assert [crude] == approx(by_statsmodels(["area"]), rel=1e-4)


def test_both_methods_hold_the_truth_and_the_overall_risk_is_everyones(people):
    result = fit_survey(people, adjust=["contact", "area"], draws=1000, level=0.99)
    for method in (ML, "bayes"):
        for level, truth in RATIOS.items():
            assert covers(one(result, ADJUSTED, method, group=level), truth)
    without = fit_survey(people, methods=[ML])
    assert one(result, "average_risk", ML).estimate == one(without, "average_risk").estimate
    assert "The reference level is area=rural." in result.assumptions
    headline, _, ratios, *_ = result.to_dict()["summary"]
    assert headline.startswith("The annual risk") and "contact yes against no" in ratios
    assert "adjusted_log_factor" in result.posterior["posterior"]
    assert "risk_factors" in {chart.name for chart in report_of(result).charts}


def test_each_group_has_its_own_ratios(people):
    both = fit_survey(people, by="area", adjust=["contact"], **CONSTANT)
    urban = fit_survey(people, where=["area=urban"], adjust=["contact"], **CONSTANT)
    ratio = one(both, ADJUSTED, group="area=urban, contact=yes")
    assert ratio.estimate == approx(one(urban, ADJUSTED).estimate)
    assert both.to_dict()["summary"][0].startswith("Across 2 groups")


def test_missing_values_are_counted_and_leave_only_the_ratios(people):
    data = people.assign(contact=people.contact.mask(people.index < 30))
    result = fit_survey(data, adjust=["contact"], **CONSTANT)
    assert any("leave out 30 of the 2,000 people" in text for text in result.assumptions)
    assert result.tables["survey"].tested.sum() == 2000
    assert result.tables["risk_factors"].tested.sum() == 1970


def villages(positive):
    return table(year=2020, age=10, village=["a", "b", "c"], tested=10_000, positive=positive)


def test_a_level_with_no_positives_gets_the_exact_limit():
    result = fit_survey(villages([20, 40, 0]), adjust=["village"], draws=1000)
    empty = one(result, ADJUSTED, ML, group="village=c")
    share = stats.binomtest(0, 20).proportion_ci().high  # of the positives in a and c
    assert (empty.estimate, empty.lower) == (0, 0)
    assert empty.upper == approx(share / (1 - share), rel=0.01)
    assert one(result, ADJUSTED, ML, group="village=b").estimate == approx(2, rel=0.01)
    assert one(result, ADJUSTED, "bayes", group="village=c").upper < 1


def test_a_lowest_level_with_no_positives_is_no_reference():
    result = fit_survey(villages([0, 20, 10_000]), adjust=["village"], methods=[ML])
    assert one(result, ADJUSTED, group="village=a").upper < 1
    assert one(result, ADJUSTED, group="village=c").lower > 100
    assert "at least" in repr(result) and "reference level is village=b" in str(result.assumptions)


def test_a_factor_that_another_settles_is_named_as_the_cause(people):
    result = fit_survey(people.assign(town=people.area), adjust=["area", "town"], **CONSTANT)
    assert "settled by the others" in checks(result, "risk_factors", "warn")[0].message
    assert rows(result, ADJUSTED).empty


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"adjust": ["smoker"]}, "smoker"),
        ({"adjust": ["age"]}, "is read as the age"),
        ({"adjust": ["area"], "by": ["area"]}, "cannot both"),
        ({"adjust": ["area"], "where": ["area=urban"]}, "nothing to compare"),
        ({"adjust": ["area"], "methods": ["styblo"]}, "by likelihood or by Bayes"),
        ({"adjust": ["bmi"]}, "'tall' is not a number"),
    ],
)
def test_bad_factors_are_refused(people, options, cause):
    bmi = ["tall", *(str(15 + row % 20) for row in range(1, len(people)))]
    with pytest.raises(InputError, match=cause):
        fit_survey(people.assign(bmi=bmi), **options)


@pytest.mark.external
def test_nhanes_matches_svyglm():
    data = pd.read_csv(external("nhanes_2011_persons.csv"))
    data["DMDBORN4"] = data.DMDBORN4.where(data.DMDBORN4 <= 2)
    options = {"year": 2012, "age_range": (0, 79), "columns": {"induration": "TBDRUIND"}}
    result = fit_survey(data, adjust=["RIAGENDR", "DMDBORN4"], **options, **CONSTANT)
    assert result.tables["risk_factors"].query("factor == 'RIAGENDR'").tested.sum() == 5878
    for level, ratio, error in (("RIAGENDR=2", 0.9436, 0.1168), ("DMDBORN4=2", 15.44, 0.2723)):
        found = one(result, ADJUSTED, group=level)
        assert found.estimate == approx(ratio, rel=5e-4)
        margin = stats.t.ppf(0.975, 17) * error
        assert np.log(found.upper / found.lower) / 2 == approx(margin, rel=0.01)
