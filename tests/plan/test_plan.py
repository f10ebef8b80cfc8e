"""`estimate plan`: the precision and the size of a planned survey."""

import math
import re
import warnings

import numpy as np
import pytest
from pytest import approx
from scipy import stats
from statsmodels.genmod.families import Binomial
from statsmodels.genmod.families.links import CLogLog
from statsmodels.genmod.generalized_linear_model import GLM

from benchmarks import plan_check
from estimation import InputError, plan_survey
from estimation.plan import average
from estimation.plan.average import Design
from tests.support import checks, first_sentence, one, rows

SCHOOLS = {"risk": 0.01, "ages": 6, "clusters": 30, "cluster_size": 100}
Z = stats.norm.ppf(0.975)


def plan(**options):
    return plan_survey(**SCHOOLS | options)


def variance_of_one_child(risk, age):
    """Of the log hazard: the binomial p (1 - p), by the delta method."""
    prevalence = 1 - (1 - risk) ** age
    return prevalence / ((1 - prevalence) * math.log(1 - prevalence) ** 2)


@pytest.mark.parametrize("design_effect", [1, 2.5])
def test_a_single_age_needs_the_textbook_size(design_effect):
    result = plan(curve="constant", design_effect=design_effect, cluster_size=10, precision=0.1)
    risk_per_log_hazard = -0.99 * math.log(0.99) / 0.01
    textbook = (
        design_effect * variance_of_one_child(0.01, 6.5) * (Z * risk_per_log_hazard / 0.1) ** 2
    )
    assert one(result, "people_for_risk").estimate == approx(textbook, rel=0.01)


def test_two_surveys_need_the_textbook_size_for_two_proportions():
    result = plan(decline=0.05, repeat_after=5, design_effect=2, cluster_size=10, power=0.9)
    first = 1 - 0.99**6.5
    second = 1 - 0.99 ** (6.5 * 0.95**5)
    variances = first * (1 - first) + second * (1 - second)
    textbook = 2 * (Z + stats.norm.ppf(0.9)) ** 2 * variances / (first - second) ** 2
    assert one(result, "people_for_each_survey").estimate == approx(textbook, rel=0.02)


def test_the_design_effect_is_that_of_hayes_and_bennett_where_infection_is_rare():
    """Their variance of a cluster's share is p (1 - p) / m + (k p)^2."""
    result = plan(risk=0.0005, cluster_size=2000, cluster_cv=0.4)
    prevalence = one(result, "expected_prevalence").estimate
    expected = 1 + 2000 * 0.4**2 * prevalence / (1 - prevalence)
    assert one(result, "expected_design_effect").estimate == approx(expected, rel=0.01)


def test_several_ages_have_the_standard_error_of_a_cloglog_regression():
    ages = np.arange(1, 31) + 0.5
    prevalence = 1 - np.exp(-0.1 * ages)
    counts = 40 * np.column_stack([prevalence, 1 - prevalence])
    family = Binomial(CLogLog())
    with warnings.catch_warnings(action="ignore"):  # that expected counts fit perfectly
        fit = GLM(counts, np.ones(30), family, offset=np.log(ages)).fit()
    design = Design(0.1, (1, 30), cluster_size=120, cluster_cv=0)
    assert math.sqrt(design.variance(10)) == approx(fit.bse[0], rel=1e-4)


@pytest.mark.slow
def test_narrow_ages_lead_with_the_average_unless_a_trend_is_asked_for():
    narrow = {"ages": "6:8", "decline": 0.05, "clusters": 8, "runs": 20}
    result = plan(**narrow)
    people = one(result, "people_for_average_risk").estimate
    assert "average annual risk" in first_sentence(result)
    assert f"{people:,.0f} people" in first_sentence(result)
    assert people < 5000 and one(result, "people_for_risk").estimate > 5 * people
    assert "latest annual risk" in first_sentence(plan(curve="exponential", **narrow))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "To know the average annual risk within 25%"),
        ({"decline": 0.1, "repeat_after": 8}, "a second survey needs about"),
        ({"decline": -0.03, "repeat_after": 5}, "rise of 3% after 5 years.*each need about"),
    ],
)
def test_the_headline_answers_what_was_asked(options, words):
    found = plan(**options).to_dict()
    assert re.search(words, found["summary"][0])
    assert len(found["summary"][0].split()) <= 35 and len(found["key_figures"]) in (3, 4)


def test_few_positives_draw_a_warning():
    assert checks(plan(), "expected_results", "pass")
    assert checks(plan(clusters=4, cluster_size=20), "expected_results", "warn")
    (warning,) = checks(plan(decline=0.2, repeat_after=15), "expected_results", "warn")
    assert warning.message.startswith("The second survey")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"curve": "exponential", "decline": 0.05}, "cannot show a trend"),
        ({"curve": "exponential", "ages": "6:14"}, "needs a yearly decline"),
        ({"curve": "constant", "decline_precision": 0.02}, "has no decline"),
        ({"repeat_after": 5}, "needs a decline to detect"),
        ({"decline": 0.49, "repeat_after": 50}, "second survey would not find any positives"),
        ({"ages": "6.5:9"}, "not whole ages"),
        ({"ages": 90, "risk": 0.9}, "any negatives"),
        ({"ages": "6:14", "decline": 0.05, "design_effect": 90}, "cannot be simulated"),
    ],
)
def test_a_plan_that_cannot_be_made_is_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        plan(**options)


@pytest.mark.slow
def test_simulated_surveys_have_the_precision_and_the_power_of_the_formulas():
    runs = 300
    first = Design(0.017, (6, 9), cluster_size=60, cluster_cv=0.7)
    second = first.later(0.07, 8)
    before = plan_check.fitted(first, 40, range(runs))
    after = plan_check.fitted(second, 25, range(runs, 2 * runs))
    three_errors = 3 / math.sqrt(2 * runs)
    assert before.log_hazard.std() == approx(math.sqrt(first.variance(40)), rel=three_errors)
    assert np.median(before.risk_error) == approx(average.risk_error(first, 40, 0.95), rel=0.05)
    power = average.power_of_two(first, second, (40, 25), 0.95)
    detected = plan_check.share_detecting_a_fall(before, after, (40, 25))
    assert detected == approx(power, abs=3 * math.sqrt(power * (1 - power) / runs))


@pytest.mark.slow
def test_a_planned_size_reaches_its_precision():
    design = {"risk": 0.01, "decline": 0.08, "ages": "5:19", "cluster_size": 150, "runs": 60}
    result = plan_survey(clusters=30, precision=0.25, **design)
    assert rows(result, "risk_error").estimate.is_monotonic_decreasing
    assert (
        one(result, "power", clusters=120).estimate
        > 0.95
        > one(result, "power", clusters=8).estimate
    )
    needed = int(one(result, "clusters_for_risk").estimate)
    reached = one(plan_survey(clusters=needed, seed=2, **design), "risk_error", clusters=needed)
    assert reached.estimate == approx(0.25, rel=0.1)
