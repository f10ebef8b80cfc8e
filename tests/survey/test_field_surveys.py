"""Persons, designs, imperfect tests and other curves: truths and neutral values."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.integrate import quad

from estimation import InputError, fit_survey, simulate_survey
from estimation.curves.base import Window
from estimation.inference.arrays import NUMPY
from estimation.inference.priors import from_scores, size_of
from estimation.survey.options import SurveyOptions
from estimation.survey.plan import CURVES
from tests.support import ML, checks, counted, covers, one, rows, table, width

TRUTH = {"risk": 0.01, "decline": 0.06, "ages": (0, 29)}
BOTH = {"methods": [ML, "bayes"], "level": 0.99}


def recovers(result, risk=0.01, decline=0.06):
    return all(
        covers(one(result, "risk", m, year=2020), risk)
        and covers(one(result, "annual_decline", m), decline)
        for m in rows(result, "s").method
    )


@pytest.fixture(scope="module")
def people():
    return simulate_survey(**TRUTH, people=6000)


@pytest.fixture(scope="module")
def plain(people):
    return one(fit_survey(people, methods=[ML]), "s")


def test_persons_equal_their_counts(people, plain):
    summed = one(fit_survey(counted(people), methods=[ML]), "s")
    assert [summed.estimate, summed.lower] == approx([plain.estimate, plain.lower])


@pytest.mark.parametrize(
    "spelling", [("Yes", "No"), ("+", "-"), ("陽性", "陰性"), (True, False), ("POS", "neg")]
)
def test_results_in_their_usual_spellings(people, plain, spelling):
    spelt = people.assign(positive=np.where(people.positive, *spelling))
    assert one(fit_survey(spelt, methods=[ML]), "s").estimate == approx(plain.estimate)


def test_missing_and_indeterminate_readings_are_counted_and_never_negative(people, plain):
    unread = table(year=2020, age=20, positive=[None] * 900 + ["indeterminate"] * 50)
    result = fit_survey(pd.concat([people, unread]), methods=[ML])
    assert one(result, "s").estimate == approx(plain.estimate)
    counts = {entry["reason"]: entry["count"] for entry in result.settings["input"]["left_out"]}
    assert counts == {"reading missing": 900, "reading indeterminate": 50}


def test_codes_one_and_two_are_not_guessed(people, plain):
    coded = people.assign(positive=2 - people.positive)
    with pytest.raises(InputError, match="codes="):
        fit_survey(coded)
    assert one(fit_survey(coded, codes="1:2", methods=[ML]), "s").estimate == approx(plain.estimate)


def test_where_restricts_the_analysis(people, plain):
    both = pd.concat([people.assign(bcg="no"), people.assign(bcg="yes", positive=1)])
    for condition in ("bcg=No", "bcg!=yes"):
        assert one(fit_survey(both, where=[condition], methods=[ML]), "s").estimate == approx(
            plain.estimate
        )


def test_clusters_and_informative_weights_give_the_populations_risk():
    data = simulate_survey(**TRUTH, people=60_000, clusters=300, cluster_cv=0.7, oversample=5)
    assert recovers(fit_survey(data, level=0.99, methods=["least-squares", ML, "bayes"]))
    assert not recovers(fit_survey(data.drop(columns="weight"), **BOTH))


def test_clusters_widen_the_bayesian_interval_as_they_do_the_frequentist():
    data = simulate_survey(**TRUTH, people=30_000, clusters=30, cluster_cv=0.5)
    naive = fit_survey(data.drop(columns="cluster"), **BOTH)
    design = fit_survey(data, **BOTH)
    by_design = width(one(design, "risk", ML, year=2010))
    assert by_design > 3 * width(one(naive, "risk", ML, year=2010))
    assert width(one(design, "risk", "bayes", year=2010)) == approx(by_design, rel=0.15)


def test_equal_weights_change_no_estimate_and_a_negative_one_is_refused(people, plain):
    weighted = fit_survey(people.assign(weight=250.0), methods=[ML])
    assert one(weighted, "s").estimate == approx(plain.estimate)
    assert one(weighted, "design_effect", age=None).estimate == approx(1)
    with pytest.raises(InputError, match=r"row 1, column 'weight'.*negative"):
        fit_survey(people.assign(weight=-1))


def test_the_design_variance_by_hand_with_repeated_cluster_numbers_and_a_lonely_stratum():
    data = table(
        stratum=list("aabbc"),
        cluster=[1, 2, 1, 2, 1],
        age=10,
        tested=100,
        positive=[10, 20, 30, 50, 40],
    )
    result = fit_survey(data, year=2000, methods=[ML])
    # Residual totals are -20, -10 | 0, 20 | 10. Two clusters give their squared difference.
    variance = (10**2 + 20**2 + 10**2) / 500**2
    assert one(result, "design_effect", age=None).estimate == approx(variance * 499 / 0.21)
    assert "single cluster: 1" in checks(result, "input", "warn")[0].message


@pytest.mark.parametrize(
    ("truth", "options"),
    [
        ({"sensitivity": 0.8, "specificity": 0.95}, {"sensitivity": 0.8, "specificity": 0.95}),
        (
            {"sensitivity": 0.8, "specificity": 0.95},
            {"sensitivity": "160/200", "specificity": "380/400"},
        ),
        ({"reversion": 0.04}, {"reversion": 0.04}),
        ({"reversion": 0.04}, {"reversion": "0.04:0.01"}),
    ],
)
def test_the_observation_model_recovers_what_the_plain_one_misses(truth, options):
    data = counted(simulate_survey(**TRUTH, **truth, people=200_000, band=2))
    result = fit_survey(data, level=0.99, **options)
    assert len(rows(result, "s")) == 3 and recovers(result)
    assert not recovers(fit_survey(data, **BOTH))
    assert "styblo was not run" in result.settings["notes"][0]
    assert bool(checks(result, "reversion", "warn")) == ("reversion" in truth)


def test_uncertain_accuracy_widens_the_interval(people):
    known = fit_survey(people, sensitivity=0.9, **BOTH)
    unsure = fit_survey(people, sensitivity="18/20", **BOTH)
    for method in (ML, "bayes"):
        if_known = width(one(known, "risk", method, year=2005))
        assert width(one(unsure, "risk", method, year=2005)) > 1.5 * if_known


@pytest.mark.parametrize(
    "neutral", [{"sensitivity": 1 - 1e-9}, {"specificity": 1 - 1e-9}, {"reversion": 1e-9}]
)
def test_neutral_values_give_the_plain_model(people, plain, neutral):
    assert one(fit_survey(people, methods=[ML], **neutral), "s").estimate == approx(
        plain.estimate, abs=1e-6
    )


def curve_named(name, **options):
    return CURVES[name](SurveyOptions("", **options))._for(Window(1970, 1990, 2000, 30))


@pytest.mark.parametrize("name", [name for name in CURVES if name != "outbreak"])
def test_each_curves_cumulative_hazard_is_the_integral_of_its_hazard(name):
    curve = curve_named(name, breaks=(1980, 1993), age_breaks=(7, 20))
    values = from_scores(
        curve.priors(), np.random.default_rng(1).normal(0, 0.5, size_of(curve.priors()))
    )

    def hazard(age):
        weight = curve.age_weights(values, np.array([age]))
        return (
            np.exp(curve.log_hazard(values, np.array([1973 + age])))
            * (1 if weight is None else weight)
        ).item()

    cumulative = curve.cumulative(values, np.array([1998.0]), np.array([25.0]), NUMPY).item()
    assert cumulative == approx(quad(hazard, 0, 25, points=[7, 20], epsrel=1e-5)[0], rel=1e-3)


@pytest.mark.parametrize(
    ("name", "neutral"),
    [
        ("age", "age_effect"),
        ("random-walk", "roughness"),
        ("exponential", "s"),
        ("piecewise", "jump"),
        ("age-and-time", "age_slope"),
    ],
)
def test_each_curve_reduces_to_a_simpler_one(name, neutral):
    at = (np.array([2000.0]), np.array([20.0]), NUMPY)
    curve = curve_named(name, breaks=(1985,))
    values = from_scores(curve.priors(), np.full(size_of(curve.priors()), -0.4))
    values[neutral] *= 0
    simpler = curve_named(
        "exponential" if name in ("age", "random-walk", "age-and-time") else "constant"
    )
    assert curve.cumulative(values, *at) == approx(simpler.cumulative(values, *at))


@pytest.mark.slow
def test_a_step_is_flagged_found_and_preferred_and_every_curve_reaches_eradication():
    step = {"hazard_factor": lambda t: np.where(t < 2005, 8.0, 1.0)}
    data = counted(simulate_survey(risk=0.004, ages=(0, 29), people=60_000, **step))
    assert "--curve" in checks(fit_survey(data), "fit", "warn")[0].message
    curves = ["exponential", "piecewise", "random-walk"]
    result = fit_survey(data, curves=curves, breaks=[2005], country="Japan", draws=2000, **BOTH)
    for method, criterion in ((ML, "aic_difference"), ("bayes", "loo_difference")):
        assert covers(one(result, "risk", method, curve="piecewise", year=2020), 0.004)
        assert covers(one(result, "risk", method, curve="random-walk", year=2014), 0.004)
        assert one(result, criterion, curve="piecewise").estimate == 0
        assert one(result, criterion, curve="exponential").lower > 0
    assert set(rows(result, "eradication_year").curve) == set(curves)
    assert result.ok


def test_surveys_from_several_years_recover_an_age_term():
    def hazard(age, born):
        return (0.2 * age + 2) * np.exp(-0.06 * (born + age - 1900))

    rng = np.random.default_rng(1)
    ages = np.arange(0.5, 30)
    surveys = []
    for year in (1980, 1990, 2000):
        cumulative = np.array([quad(hazard, 0, age, args=(year - age,))[0] for age in ages])
        positive = rng.binomial(3000, -np.expm1(-cumulative))
        surveys.append(table(year=year, age=ages, tested=3000, positive=positive))
    result = fit_survey(pd.concat(surveys), curves=["age"], **BOTH)
    for method in (ML, "bayes"):
        assert covers(one(result, "A", method), 0.2) and covers(one(result, "B", method), 2)
    assert not checks(result, "age_and_time")


@pytest.mark.slow
def test_pooling_brings_small_districts_nearer_their_truth():
    risks = 0.01 * np.exp(np.random.default_rng(1).normal(0, 0.3, 14))
    districts = [
        counted(
            simulate_survey(**TRUTH | {"risk": risk}, people=300, band=5, seed=i).assign(district=i)
        )
        for i, risk in enumerate(risks)
    ]
    result = fit_survey(pd.concat(districts), by=["district"], pool=True, draws=2000, **BOTH)
    for method in (ML, "bayes"):
        alone = rows(result, "risk", method, year=2020).estimate
        pooled = rows(result, "pooled_risk", method, year=2020).estimate
        assert np.abs(np.log(pooled / risks)).mean() < 0.7 * np.abs(np.log(alone / risks)).mean()
    assert covers(one(result, "pooled_spread", "bayes"), 0.3)
    assert result.ok and "groups" in result.figures()
    vague = {"level": (-5, 100), "s": (0, 10)}
    again = fit_survey(
        pd.concat(districts), by=["district"], pool=True, priors=vague, methods=["bayes"]
    )
    pooled = [c for c in checks(again, "convergence", "pass") if "The pooled fit" in c.message]
    assert pooled and covers(one(again, "pooled_spread"), 0.3)


def test_mirror_and_mixture_see_through_non_specific_reactions():
    rng = np.random.default_rng(1)
    sizes = (
        np.r_[np.zeros(13_000), rng.normal(6, 2.5, 5000), rng.normal(17, 3, 2000)].round().clip(0)
    )
    result = fit_survey(table(induration=sizes), year=2000, age=10, methods=[ML], level=0.99)
    assert one(result, "infected_prevalence", "cut-off").lower > 0.1
    assert covers(one(result, "infected_prevalence", "mirror"), 0.1)
    assert covers(one(result, "infected_prevalence", "mixture"), 0.1)
    assert "induration" in result.figures()


def test_repeat_tests_give_moris_ratio():
    data = table(
        year=[1965, 1966, 1965, 1966], age=[6, 7, 7, 8], tested=2000, positive=[100, 138, 140, 200]
    )
    risks = rows(fit_survey(data, repeat_tests=True, methods=[ML]), "repeat_risk")
    assert risks.estimate.tolist() == approx([1 - 1862 / 1900, 1 - 1800 / 1860])
    assert (risks.lower < risks.estimate).all() and set(risks.year) == {1965.5}


def test_weighted_counts_equal_the_weighted_persons_behind_them(people):
    persons = people.assign(weight=1 + np.arange(len(people)) % 2)
    summed = persons.groupby(["year", "age", "weight"], as_index=False).positive
    counts = summed.agg(tested="size", positive="sum")
    first = one(fit_survey(persons, methods=[ML]), "s")
    second = one(fit_survey(counts, methods=[ML]), "s")
    assert [first.estimate, first.lower] == approx([second.estimate, second.lower])


def test_weights_that_are_constant_in_each_group_leave_the_risk_ratio_alone(people):
    areas = pd.concat([people.assign(area="a", weight=50), people.assign(area="b", weight=1)])
    plain = one(fit_survey(areas.drop(columns="weight"), by=["area"], methods=[ML]), "risk_ratio")
    weighted = one(fit_survey(areas, by=["area"], methods=[ML]), "risk_ratio")
    assert width(weighted) == approx(width(plain), rel=0.25)


def test_an_s_borrowed_from_the_same_survey_is_paid_for_and_has_no_interval(people):
    result = fit_survey(people, curves=["exponential", "age"], methods=[ML])
    assert one(result, "aic_difference", curve="age").estimate == approx(2, abs=0.2)
    assert np.isnan(one(result, "s", curve="age").lower)


def test_a_bayesian_fit_that_the_data_do_not_determine_says_so():
    rounds = table(year=[2000, 2010], round=["a", "b"], age=7, tested=2000, positive=[200, 100])
    result = fit_survey(rounds, by=["round"], methods=["bayes"])
    assert "rest on priors" in checks(result, "identification", "warn")[0].message


def test_a_specificity_that_the_data_contradict_fails(people):
    result = fit_survey(people, specificity=0.6, methods=["bayes"])
    assert "--specificity" in checks(result, "accuracy", "fail")[0].message
    assert "No method gave a usable risk" in " ".join(repr(result).split())
